"""The check that a run will not overwrite results that it does not make again.

It reads the old file's axes and settings, and never its config, which may name code to run.
"""

from pathlib import Path

import numpy as np

from ppccsim._support.checks import InputError
from ppccsim.experiments.config import Config
from ppccsim.tables.files import TableFile, advice_to_force, earlier_contents
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import Table, precision_reached


def check_output(path: Path | None, config: Config, force: bool) -> None:
    """Raise an error if the file cannot be written or, unless forced, if results would be lost."""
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
    return grid.kind == plan.kind and grid.settings.items() <= plan.settings.items()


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
