"""Runs a config: from its checked sections, through the checkpoint, to a table file."""

import hashlib
import os
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from importlib.metadata import version
from pathlib import Path

from ppccsim import __version__
from ppccsim._checks import InputError
from ppccsim.engine import runner
from ppccsim.engine.tally import Tally
from ppccsim.experiments import cluster
from ppccsim.experiments.checkpoint import Checkpoint, open_checkpoint
from ppccsim.experiments.config import Config, parse_config, read_config
from ppccsim.experiments.sections import Cell
from ppccsim.tables.files import TableFile, open_tables, write_tables
from ppccsim.tables.table import levels_for

Progress = Callable[[int, int], object]


def run(
    config: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> TableFile:
    """Simulate the tables and studies of a TOML config into an HDF5 file, and return them.

    Work is saved in `OUTPUT.checkpoint` as it is done. The same call carries on after any
    interruption, and a config with more replicates or cells reuses what is there.

    Parameters
    ----------
    config : path
    output : path, optional
        By default, the config's name with `.h5`, in the current folder.
    n_jobs : int, optional
        How many cores to use, as in joblib. It does not change the result.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the work.
    force : bool
        Replace the output even if it holds results that this config does not make.
    progress : callable, optional
        Called with the number of variates done, and the number in all.
    """
    plan, n_jobs = read_config(Path(config)), runner.check_jobs(n_jobs)
    path = default_output(config) if output is None else Path(output)
    _check_output(path, plan, Path(config), force)
    target = path.resolve()
    backend = nullcontext() if scheduler is None else cluster.on_cluster(scheduler)
    pace = (n_jobs, runner.TASK_SECONDS) if scheduler is None else (-1, cluster.TASK_SECONDS)
    with backend, open_checkpoint(target) as checkpoint:
        _check_output(path, plan, Path(config), force)  # again, now that no other run can write it
        with closing(_tallies(plan, checkpoint, *pace, progress)) as tallies:
            grids = {section.name: section.collect(tallies) for section in plan.sections}
        checkpoint.flush()
        try:
            temporary = target.with_name(f"{target.name}.checkpoint-output")
            write_tables(target, TableFile(grids, plan.seed, plan.text, _versions()), temporary)
        except OSError as error:
            raise InputError(
                f"cannot write {path} ({error.strerror}); the work is saved, "
                "and the same command finishes it"
            ) from error
        return open_tables(target)


def default_output(config: str | os.PathLike[str]) -> Path:
    return Path(f"{Path(config).stem}.h5")


def _check_output(path: Path, plan: Config, config: Path, force: bool) -> None:
    if not path.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    if not path.exists():
        return
    if not path.is_file() or path.samefile(config):
        raise InputError(
            f"cannot write {path}: it is {'the config' if path.is_file() else 'not a file'}"
        )
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if force or path.stat().st_size == 0:
        return
    advice = "choose another output, or pass --force to replace it"
    try:
        earlier = parse_config(open_tables(path).config)
    except InputError as error:
        raise InputError(f"{str(error).partition('; ')[0]}; {advice}") from error
    if loss := _loss(earlier, plan):
        raise InputError(f"{path} came from another config, {loss}; {advice}")


def _loss(earlier: Config, plan: Config) -> str | None:
    """What writing `plan` over `earlier` would destroy."""
    if earlier.seed != plan.seed:
        return f"with seed {earlier.seed}"
    planned = {
        (s.name, cell.description): cell.replicates for s in plan.sections for cell in s.cells()
    }
    fewest = {section.name: min(section.sizes.values()) for section in plan.sections}
    for section in earlier.sections:
        if any(
            planned.get((section.name, c.description), 0) < c.replicates for c in section.cells()
        ):
            return f"whose {section.name!r} has cells or replicates that this one lacks"
        if len(levels_for(fewest[section.name])) < len(levels_for(min(section.sizes.values()))):
            return f"whose {section.name!r} has levels that this one has too few replicates for"
    return None


def _tallies(
    plan: Config,
    checkpoint: Checkpoint,
    n_jobs: int | None,
    task_seconds: float,
    progress: Progress | None,
) -> Generator[Tally, None, None]:
    """Each cell's whole tally, in order: what the checkpoint has, plus what is simulated now."""
    cells = [cell for section in plan.sections for cell in section.cells()]
    keys = _keys(cells, plan.seed)
    starts = [checkpoint.done(key, cell.replicates) for key, cell in zip(keys, cells, strict=True)]
    work = (
        (cell.prepare(plan.seed), range(start, cell.replicates))
        for cell, start in zip(cells, starts, strict=True)
        if start < cell.replicates
    )
    report = progress or (lambda done, total: None)
    total = sum(cell.n * cell.replicates for cell in cells)
    variates = sum(cell.n * start for cell, start in zip(cells, starts, strict=True))
    report(variates, total)
    with closing(runner.run_jobs(work, n_jobs, task_seconds)) as pieces:
        for cell, key, done in zip(cells, keys, starts, strict=True):
            tally = checkpoint.load(key) if done else Tally()
            while done < cell.replicates:
                replicates, piece = next(pieces)
                tally, done = tally + piece, replicates.stop
                checkpoint.save(key, done, tally)
                variates += cell.n * len(replicates)
                report(variates, total)
            yield tally


def _keys(cells: list[Cell], seed: int) -> list[str]:
    """Checkpoint keys. A cell that occurs again gets its own, since its length may differ."""
    # SciPy's quantiles feed the kernel, so its version is part of a tally's identity.
    prefix = f"{__version__} {version('scipy')} {seed}"
    seen: dict[str, int] = {}
    keys = []
    for cell in cells:
        seen[cell.description] = seen.get(cell.description, 0) + 1
        text = f"{prefix} {cell.description} {seen[cell.description]}"
        keys.append(hashlib.sha256(text.encode()).hexdigest()[:32])
    return keys


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "h5py")}
    return {"ppccsim": __version__} | libraries
