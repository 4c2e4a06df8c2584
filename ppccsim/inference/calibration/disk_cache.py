"""Makes a calibration when a test first needs it, and keeps it in the user's cache folder."""

import os
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import platformdirs

from ppccsim._support.checks import InputError
from ppccsim._support.progress import progress_reporter
from ppccsim._support.warnings import warn
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel, versioned_digest
from ppccsim.tables.files import TableFile, open_table, write_tables
from ppccsim.tables.table import Table

SEED = 0
_FOLDER_VARIABLE = "PPCCSIM_CACHE_DIR"


def calibration_replicates(ranks: Ranks) -> int:
    """Return the number of replicates for each true shape, which is less for a large sample."""
    return int(np.clip(round(8 * 10**6 // len(ranks.weights), -3), 10_000, 40_000))


def calibration_for(model: NullModel, ranks: Ranks) -> Table:
    """Return the calibration for one size and censoring, from the cache if it is there."""
    folder = os.environ.get(_FOLDER_VARIABLE) or platformdirs.user_cache_dir("ppccsim", False)
    return _cached(model.censored_as(ranks), ranks, Path(folder, "calibrations"))


@lru_cache(maxsize=256)
def _cached(model: NullModel, ranks: Ranks, folder: Path) -> Table:
    name = versioned_digest(f"{model.key(np.array(model.search.ends))} {ranks}")
    path = folder / f"{name}.h5"
    with suppress(InputError, OSError):  # what is missing or damaged is made again
        if table := open_table(path, name):
            return table
    table = _calibrate(model, ranks, name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_tables(path, TableFile({name: table}))
    except OSError as error:
        warn(
            f"cannot keep calibrations in the cache {folder} ({error.strerror}), so each process "
            f"will make them again; set {_FOLDER_VARIABLE} to a folder that you can write to"
        )
    return table


def _calibrate(model: NullModel, ranks: Ranks, name: str) -> Table:
    # These are imported late, since a cached calibration must not wait for numba.
    from ppccsim.engine.execution.cells import ExecutionOptions, tally_cells
    from ppccsim.inference.calibration.critical_curves import Calibration

    work = Calibration(model, {ranks.n: calibration_replicates(ranks)}, lambda n: ranks)
    with (
        progress_reporter(None, f"calibrating {model.family.name} at n = {ranks.n:,}") as advance,
        closing(tally_cells(work.cells(), SEED, ExecutionOptions(n_jobs=-1), advance)) as tallies,
    ):
        return work.collect(work.plan(name, SEED), tallies)
