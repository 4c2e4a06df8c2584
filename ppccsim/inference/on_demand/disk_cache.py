"""Makes a table when a test first needs it, and keeps it in the user's cache folder."""

import os
from collections.abc import Callable, Hashable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.progress import Progress, progress_reporter
from ppccsim._support.warnings import warn
from ppccsim.families.fingerprints import hashed_at
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel, versioned_digest
from ppccsim.statistics.user_statistic import UserStatistic
from ppccsim.tables.files import TableFile, open_table, write_tables
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table

SEED = 0
_FOLDER_VARIABLE = "PPCCSIM_CACHE_DIR"


@dataclass(frozen=True)
class Effort:
    """How a test runs a simulation. It never changes the result, so caches see all as equal."""

    n_jobs: int | None = field(default=-1, compare=False)
    progress: Progress | bool | None = field(default=None, compare=False)

    def __reduce__(self) -> tuple[type, tuple[int | None]]:
        return Effort, (self.n_jobs,)  # a result can be pickled, but a progress function may not be


def calibration_replicates(model: NullModel, ranks: Ranks) -> int:
    """Return the number of replicates for each true shape, which is less for a large sample."""
    if model.statistic.uses_fit:  # its calibration is smooth, so the true shapes pool their samples
        return int(np.clip(round(350_000 // (ranks.n + 16), -3), 5000, 10_000))
    return int(np.clip(round(8 * 10**6 // len(ranks.weights), -3), 10_000, 40_000))


def simulation_replicates(model: NullModel, ranks: Ranks) -> int:
    """Return how many replicates to simulate at one shape: a million, or fewer to save time."""
    most = 100_000 if model.estimator or ranks.has_many_limits else 10**6
    variates = 2 * 10**8 if model.estimator else 10**9
    if not model.statistic.uses_plot:  # each variate costs over ten times as much
        most, variates = most // 5, variates // 20
    return min(max(round(variates // len(ranks.weights), -4), 10_000), most)


def calibration_for(model: NullModel, ranks: Ranks, effort: Effort) -> Table:
    """Return the calibration for one size and censoring, from the cache if it is there."""
    return _cached(_calibrate, model.censored_as(ranks), ranks, None, _folder(), effort)


def simulation_for(model: NullModel, ranks: Ranks, shape: float, effort: Effort) -> Table:
    """Return a table of one cell, at a true shape that is NaN if the family has none.

    It is kept on disk if the statistic uses a fit. Others are quick, or call a user's function.
    """
    folder = _folder() if model.statistic.uses_fit and not model.estimator else None
    digest = hashed_at(model.family, shape).digest
    return _cached(_simulate, model, ranks, repr(shape), folder, effort, digest)


def far_tail_for(model: NullModel, ranks: Ranks, shape: float, effort: Effort) -> Table:
    """Return a table of one cell's far tail. Only a user's statistic keeps it off the disk."""
    model = model.censored_as(ranks)
    folder = None if isinstance(model.statistic, UserStatistic) else _folder()
    shape, digest = model.simulated_shape(shape), hashed_at(model.family, shape).digest
    return _cached(_split, model, ranks, repr(shape), folder, effort, digest)


def _folder() -> Path:
    folder = os.environ.get(_FOLDER_VARIABLE) or platformdirs.user_cache_dir("ppccsim", False)
    return Path(folder, "calibrations")


@lru_cache(maxsize=1024)
def _cached(
    make: Callable[[NullModel, Ranks, Floats, str, Effort], Table],
    model: NullModel,
    ranks: Ranks,
    shape: str | None,
    folder: Path | None,
    effort: Effort,
    digest: Hashable = None,
) -> Table:
    """Return a calibration, or a table at a shape. The shape is text, as NaN cannot key a cache."""
    shapes = np.array(model.search.ends if shape is None else [float(shape)])
    if folder is None:
        return make(model, ranks, shapes, "simulation", effort)
    name = versioned_digest(f"{make.__name__} {model.key(shapes)} {ranks}")
    path = folder / f"{name}.h5"
    with suppress(InputError, OSError):  # what is missing or damaged is made again
        if table := open_table(path, name):
            return table
    table = make(model, ranks, shapes, name, effort)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_tables(path, TableFile({name: table}))
    except OSError as error:
        warn(
            f"cannot keep calibrations in the cache {folder} ({error.strerror}), so each process "
            f"will make them again; set {_FOLDER_VARIABLE} to a folder that you can write to"
        )
    return table


def _calibrate(model: NullModel, ranks: Ranks, ends: Floats, name: str, effort: Effort) -> Table:
    # These are imported late, since a cached table must not wait for numba.
    from ppccsim.engine.execution.cells import ExecutionOptions, tally_cells
    from ppccsim.inference.on_demand.calibrate import Calibration

    work = Calibration(model, {ranks.n: calibration_replicates(model, ranks)}, lambda n: ranks)
    label = f"calibrating {model.family.name} at n = {ranks.n:,}"
    execution = ExecutionOptions(effort.n_jobs)
    with (
        progress_reporter(effort.progress, label) as advance,
        closing(tally_cells(work.cells(), SEED, execution, advance)) as tallies,
    ):
        return work.collect(work.plan(name, SEED), tallies)


def _simulate(model: NullModel, ranks: Ranks, shapes: Floats, name: str, effort: Effort) -> Table:
    from ppccsim.engine.simulate import simulate_tallies

    count = simulation_replicates(model, ranks)
    null = simulate_tallies(model, ranks, shapes[0], count, SEED, effort.n_jobs, effort.progress)
    plan = plan_table(name, "table", model, shapes, {ranks.n: count}, SEED)
    values, errors = null.quantile(plan.alpha), null.standard_error(plan.alpha)
    return fill_table(plan, values, errors, null.tally.unconverged)


def _split(model: NullModel, ranks: Ranks, shapes: Floats, name: str, effort: Effort) -> Table:
    from ppccsim.inference.on_demand.far_simulation import far_table, simulate_far_tail

    label = f"simulating the far tail of {model.family.label(shapes[0])} at n = {ranks.n:,}"
    with progress_reporter(effort.progress, label) as advance:
        distances, chains = simulate_far_tail(model, ranks, shapes[0], SEED, progress=advance)
    return far_table(name, model, shapes, {ranks.n: chains}, distances, SEED)
