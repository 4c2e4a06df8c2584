"""The sections that make tables of critical values: `[[table]]` and `[[calibration]]`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ppccsim import _checks
from ppccsim._checks import InputError
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.ranks import Ranks
from ppccsim.distributions.tabulate import tabulate
from ppccsim.engine.cells import Cell
from ppccsim.engine.empirical import EmpiricalLaw
from ppccsim.engine.jobs import Case, check_draws
from ppccsim.engine.simulate import null_cells
from ppccsim.engine.tally import Tally
from ppccsim.experiments.keys import AxisValues, FamilyKeys, sorted_shapes
from ppccsim.experiments.sections import Section
from ppccsim.inference.calibration import Calibration
from ppccsim.tables.grid import Grid
from ppccsim.tables.planning import filled, plan_table
from ppccsim.tables.table import Table, precision_reached

FIRST_REPLICATES = 10_000
"""Where a section that asks for a precision starts: the fewest that reach every level."""

_PRECISIONS = (1e-5, 0.5)
_MARGIN = 1.1  # on the replicates that a precision seems to need, so that one more round is enough


def check_precision(precision: Any) -> float:
    value = _checks.as_float(precision, "precision")
    if not _PRECISIONS[0] <= value <= _PRECISIONS[1]:
        raise InputError(
            "precision is a relative standard error of 1 - r, such as 0.005, and must be "
            f"from {_PRECISIONS[0]:g} to {_PRECISIONS[1]:g}, not {value:g}"
        )
    return value


class CriticalValuesSection(Section, FamilyKeys):
    positions: Any = None
    quantiles: str = "exact"
    precision: float | None = None

    def extended(self, result: Grid) -> Self | None:
        """Each count follows from the tallies at the last one, so a run repeats and resumes."""
        if self.precision is None or not isinstance(result, Table):
            return None
        excess = precision_reached(result) / self.precision
        if (excess <= 1).all():
            return None
        needed = np.ceil(result.replicates * _MARGIN * excess**2 / 1000) * 1000
        if needed.max() > _checks.REPLICATES[1]:
            raise InputError(
                f"a precision of {self.precision:g} would take {needed.max():.2g} replicates, "
                f"and the limit is {_checks.REPLICATES[1]:.0e}"
            )
        counts = np.where(excess > 1, needed, result.replicates)
        return self.model_copy(update={"n": result.n.tolist(), "replicates": counts.tolist()})


class TableSection(CriticalValuesSection):
    """Critical values at every pair of n and shape."""

    kind = "table"

    shape: AxisValues | None = None
    estimator: str | None = None

    @cached_property
    def model(self) -> NullModel:
        return NullModel.of(self.family, self.positions, self.quantiles, self.estimator)

    @cached_property
    def shapes(self) -> list[float]:
        return sorted_shapes(self.model.family, self.shape)

    def count_cells(self) -> int:
        return len(self.shapes) * len(self.sizes)

    def check(self) -> None:
        if self.shape_range and self.model.estimator != "ppcc":
            raise InputError(
                'shape_range is where an estimate may lie, and needs estimator = "ppcc"'
            )
        for shape in map(self.model.simulated_shape, self.shapes):
            check_draws(
                self.model, Case(tabulate(self.model.family, shape), shape), list(self.sizes)
            )

    def plan(self, seed: int) -> Table:
        plan = plan_table(self.name, self.kind, self.model, np.array(self.shapes), self.sizes, seed)
        return replace(plan, precision=self.precision)

    def cells(self) -> list[Cell]:
        return [
            cell
            for n, replicates in self.sizes.items()
            for cell in null_cells(self.model, Ranks(n), self.shapes, replicates)
        ]

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Table:
        plan = self.plan(seed)
        values, errors = np.empty((2, *map(len, plan.axes.values())))
        for size, *others in np.ndindex(len(plan.n), *values.shape[:-2]):
            cell, law = (*others, size), EmpiricalLaw(next(tallies))
            values[cell], errors[cell] = law.quantile(plan.alpha), law.standard_error(plan.alpha)
        return filled(plan, values, errors)


class CalibrationSection(CriticalValuesSection):
    """Critical values for a shape that is estimated."""

    kind = "calibration"

    @cached_property
    def model(self) -> NullModel:
        return NullModel.of(self.family, self.positions, self.quantiles, "ppcc")

    @property
    def work(self) -> Calibration:
        return Calibration(self.model, self.sizes)

    def count_cells(self) -> int:
        return len(self.work.truths) * len(self.sizes)

    def check(self) -> None:
        self.work.check()

    def plan(self, seed: int) -> Table:
        return replace(self.work.plan(self.name, seed), precision=self.precision)

    def cells(self) -> list[Cell]:
        return self.work.cells()

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Table:
        return self.work.collect(self.plan(seed), tallies)
