"""The shipped tables that spare a test its simulation."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.families.built_in import FAMILIES
from ppccsim.samples.censoring import Censoring
from ppccsim.statistics.edf.statistics import AD
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import PPCC
from ppccsim.tables.files import ANDERSON_DARLING, ATLAS, CALIBRATION, FAR_TAILS, open_table
from ppccsim.tables.interpolation import Cases, select_cases
from ppccsim.tables.table import Table, covers, log_distances_at

_read = cache(open_table)


def shipped_table(model: NullModel) -> Table | None:
    """Return the atlas's table or the shipped calibration for a model, if there is one."""
    if (name := _shipped_name(model)) is None:
        return None
    if model.statistic == PPCC:
        return _read(CALIBRATION if model.estimator else ATLAS, name)
    is_all_fitted = not model.known and (model.estimator or model.family.shape is None)
    return (
        _read(ANDERSON_DARLING, f"{name}-ad") if model.statistic == AD and is_all_fitted else None
    )


def shipped_far_tails(model: NullModel) -> Table | None:
    """Return the shipped far tails for a model. They are of r, with a known shape."""
    name = _shipped_name(model)
    return (
        _read(FAR_TAILS, name) if name and model.statistic == PPCC and not model.estimator else None
    )


def read_shipped(
    table: Table, cases: Cases, censorings: Sequence[Censoring | None], logs: Floats
) -> NDArray[np.bool_]:
    """Fill the rows of `logs` for uncensored cases that a table covers, and return their mask."""
    whole = np.array([kind is None for kind in censorings])[cases["censoring"]]
    if (shipped := whole & covers(table, cases)).any():
        logs[shipped] = log_distances_at(table, select_cases(cases, shipped))
    return shipped


def _shipped_name(model: NullModel) -> str | None:
    """Return the name of a family's tables, unless the model departs from its usual settings."""
    family = model.family
    usual = None if family.is_custom else FAMILIES.get(family.name)
    if usual is None or (model.statistic.uses_plot and model.positions != usual.positions):
        return None
    return None if model.estimator and family.shape != usual.shape else usual.table_name
