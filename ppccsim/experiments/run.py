"""The function `run`, which simulates a config's sections and writes them to a table file."""

import os
from collections.abc import Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ppccsim._support.checks import IN_COMMAND, InputError, check_jobs
from ppccsim._support.progress import Progress, progress_reporter
from ppccsim._support.warnings import warn
from ppccsim.engine.execution import dask_cluster
from ppccsim.engine.execution.cells import ExecutionOptions, tally_cells
from ppccsim.engine.execution.checkpoint import Checkpoint, open_checkpoint
from ppccsim.experiments.config import Config, config_from, read_config
from ppccsim.statistics.null_distributions import warn_of_unconverged
from ppccsim.tables.files import TableFile, advice_to_force, earlier_contents, write_tables
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import Table, count_samples, precision_reached


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | bool | None = None,
) -> TableFile:
    """Simulate the tables and studies of a config into an HDF5 file, and return them.

    Work is saved in `OUTPUT.checkpoint` as it is done. The same call resumes after any
    interruption, and a config with more replicates or cells reuses what is there.

    Parameters
    ----------
    config : path or dict
        This is a TOML file, or a dict with the same keys, which may also hold families and arrays.
    output : path, optional
        This is the file to write. The default is the config's name with `.h5`, in the current
        folder. With a dict and no output, nothing is written.
    n_jobs : int, optional
        This is the number of cores to use, as in joblib. It does not change the result. It is not
        used with a `scheduler`, and a warning says so.
    scheduler : str, optional
        This is the address of a Dask scheduler, whose workers then do the work.
    force : bool
        Replace the whole output, whatever it holds. This deletes every table and cell in it that
        this config does not make.
    progress : bool or callable, optional
        As in `simulate`.

    Examples
    --------
    >>> table = {"name": "gumbel", "distribution": "gumbel", "n": range(10, 51, 10)}
    >>> tables = ppccsim.run({"seed": 1, "precision": 0.01, "table": [table]}, "gumbel.h5")
    >>> tables["gumbel"].n.tolist()
    [10, 20, 30, 40, 50]
    """
    if isinstance(config, Mapping):
        checked, path = config_from(config), None if output is None else Path(output)
    elif isinstance(config, str | os.PathLike):
        checked, path = read_config(Path(config)), Path(output or default_output(config))
        if path.is_file() and path.samefile(config):
            raise InputError(f"cannot write {path}: it is the config")
    else:
        raise InputError(f"config must be a TOML file's path or a dict, not {config!r}")
    if scheduler is None:
        execution = ExecutionOptions(check_jobs(n_jobs))
    else:
        execution = ExecutionOptions(-1, dask_cluster.TASK_SECONDS)
    if scheduler is not None and n_jobs is not None:
        jobs = "--jobs" if IN_COMMAND.get() else "n_jobs"
        warn(f"{jobs} is not used with a scheduler: the run uses every thread of its workers")
    _check_output(path, checked, force)
    backend = nullcontext() if scheduler is None else dask_cluster.on_cluster(scheduler)
    with backend, open_checkpoint(path and path.resolve()) as checkpoint:
        _check_output(path, checked, force)  # again, now that no other run can write it
        with progress_reporter(progress, "simulating") as advance:
            grids = simulate_sections(checked, execution, advance, checkpoint)
        checkpoint.flush()
        contents = TableFile(grids, checked.text)
        if path is not None:
            _write(path, contents)
        return contents


def default_output(config: str | os.PathLike[str]) -> Path:
    return Path(f"{Path(config).stem}.h5")


def simulate_sections(
    config: Config, execution: ExecutionOptions, progress: Progress, checkpoint: Checkpoint | None
) -> dict[str, Grid]:
    """Simulate the sections, and add replicates in rounds until each has the precision it asks."""

    def advance(done: int, total: int) -> None:
        if done < total:  # the end of a round may not be the end of the work
            progress(done, total)

    grids: dict[str, Grid] = {}
    sections, seed = config.sections, config.seed
    while sections:
        cells = [cell for section in sections for cell in section.cells()]
        with closing(tally_cells(cells, seed, execution, advance, checkpoint)) as tallies:
            grids |= {section.name: section.collect(seed, tallies) for section in sections}
        extended = (section.with_more_replicates(grids[section.name]) for section in sections)
        sections = [section for section in extended if section]
    for name, grid in grids.items():
        if isinstance(grid, Table):
            warn_of_unconverged(name, grid.unconverged, count_samples(grid))
    variates = sum(cell.n * cell.replicates for cell in cells)
    progress(variates, variates)
    return grids


def _write(path: Path, contents: TableFile) -> None:
    target = path.resolve()
    try:
        write_tables(target, contents, target.with_name(f"{target.name}.checkpoint-output"))
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror}); the work is saved, "
            "and the same command finishes it"
        ) from error


def _check_output(path: Path | None, config: Config, force: bool) -> None:
    """Raise an error if the file cannot be written or, unless forced, if results would be lost.

    This reads the old file's axes and settings, and never its config, which may name code to run.
    """
    earlier = path and earlier_contents(path, force)
    if earlier and not force and (loss := _describe_loss(earlier, config)):
        raise InputError(f"{path} came from another config, {loss}; {advice_to_force()}")


def _describe_loss(earlier: TableFile, config: Config) -> str | None:
    plans = {section.name: section.plan(config.seed) for section in config.sections}
    for name, grid in earlier.items():
        if grid.seed != config.seed:
            return f"with seed {grid.seed}"
        plan = plans.get(name)
        if plan is None or not _has_same_settings(grid, plan):
            if plan and (plan.kind, plan.settings) == (grid.kind, grid.settings):
                return f"or from one whose function for {name!r} has since changed"
            return f"whose {name!r} this one does not make"
        lacking = [axis for axis in grid.axes if not _includes(plan, grid, axis)]
        if lacking == ["alpha"] and isinstance(grid, Table):
            return f"whose {name!r} has levels that this one has too few replicates for"
        if lacking or not _is_as_precise(plan, grid):
            return f"whose {name!r} has cells or replicates that this one lacks"
    return None


def _has_same_settings(grid: Grid, plan: Grid) -> bool:
    if isinstance(grid, Table) and isinstance(plan, Table):
        return grid.kind == plan.kind and grid.identity.agrees_with(plan.identity)
    settings = {key: value for key, value in grid.settings.items() if key != "unconverged"}
    return grid.kind == plan.kind and settings.items() <= plan.settings.items()


def _includes(plan: Grid, grid: Grid, axis: str) -> bool:
    if axis not in plan.axes:
        return False
    values, planned = grid.axes[axis], plan.axes[axis]
    if values.dtype.kind != "f":
        return bool(np.isin(values, planned).all())
    matches = np.isclose(values[:, None], planned, rtol=1e-12, atol=1e-14, equal_nan=True)
    return bool(matches.any(axis=1).all())


def _is_as_precise(plan: Grid, grid: Grid) -> bool:
    enough = plan.replicates[np.isin(plan.axes["n"], grid.axes["n"])] >= grid.replicates
    if isinstance(plan, Table) and isinstance(grid, Table) and plan.precision:
        enough |= plan.precision <= (grid.precision or precision_reached(grid))
    return bool(enough.all())
