"""The shipped tables that spare a test its simulation."""

from functools import cache

from ppccsim.families.built_in import FAMILIES
from ppccsim.statistics.edf.statistics import AD
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import PPCC
from ppccsim.tables.files import ANDERSON_DARLING, ATLAS, CALIBRATION, FAR_TAILS, open_table
from ppccsim.tables.table import Table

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


def _shipped_name(model: NullModel) -> str | None:
    """Return the name of a family's tables, unless the model departs from its usual settings."""
    family = model.family
    usual = None if family.is_custom else FAMILIES.get(family.name)
    if usual is None or (model.statistic.uses_plot and model.positions != usual.positions):
        return None
    return None if model.estimator and family.shape != usual.shape else usual.table_name
