"""The sections that make tables of critical values: `[[table]]` and `[[calibration]]`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import InputError
from ppccsim.engine.draw_replicates import check_draws
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.simulate import null_cells
from ppccsim.engine.tally import TalliedDistribution, Tally
from ppccsim.experiments.config_values import AxisValues, FamilyKeys, StatisticKeys, distinct
from ppccsim.experiments.sections.section import Section, sorted_shapes
from ppccsim.inference.on_demand.calibrate import Calibration
from ppccsim.samples.censoring import Censoring, check_side
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.find_statistic import find_statistic
from ppccsim.statistics.identity import SEARCHES
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.grid import Grid
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table, precision_reached

_MARGIN = 1.1  # a factor on the replicates that seem needed, so that one more round is enough


class CriticalValuesSection(Section, FamilyKeys, StatisticKeys):
    quantiles: str = "exact"
    precision: float | None = None

    def model_for(self, estimator: str | None, side: str | None = None) -> NullModel:
        choices = self.positions, self.quantiles, estimator, side
        return NullModel.of(self.family, *choices, self.statistic, self.loc, self.scale)

    def with_more_replicates(self, result: Grid) -> Self | None:
        """Return the section with enough replicates for its precision, or None if it has them.

        The counts depend only on `result`, so that a repeated or resumed run chooses the same ones.
        """
        if self.precision is None or not isinstance(result, Table):
            return None
        excess = precision_reached(result) / self.precision
        if (excess <= 1).all():
            return None
        needed = np.ceil(result.replicates * _MARGIN * excess**2 / 1000) * 1000
        if needed.max() > checks.REPLICATES[1]:
            raise InputError(
                f"a precision of {self.precision:g} would take {needed.max():.2g} replicates, "
                f"and the limit is {checks.REPLICATES[1]:.0e}"
            )
        counts = np.where(excess > 1, needed, result.replicates)
        return self.model_copy(update={"n": result.n.tolist(), "replicates": counts.tolist()})


class TableSection(CriticalValuesSection):
    """A section that tabulates critical values for each n, shape and censored share."""

    kind = "table"

    shape: AxisValues | None = None
    estimator: str | None = None
    censored_share: AxisValues | None = None
    side: str | None = None

    @cached_property
    def model(self) -> NullModel:
        side = check_side(self.side, self.censored_share is not None)
        if side and self.censored_share is None:
            raise InputError("side says where values are censored, and needs censored_share")
        return self.model_for(self.estimator, side)

    @cached_property
    def shapes(self) -> list[float]:
        return sorted_shapes(self.model.family, self.shape)

    @cached_property
    def shares(self) -> list[float]:
        shares = sorted(distinct(self.censored_share or [0.0], "censored_share"))
        if not all(0 <= share < 1 for share in shares):
            raise InputError("censored_share must be from 0 to below 1, as 0.25 for a quarter")
        return shares

    def _weighted_ranks(self, n: int, share: float) -> dict[Ranks, float]:
        """Return the ranks with n × share values censored, rounded down and up, and their weights.

        Rounding to one whole number instead would make the table jump from one n to the next.
        """
        whole, fraction = divmod(round(n * share, 9), 1)
        weights = {int(whole): 1 - fraction, int(whole) + 1: fraction}
        side = self.model.side or ""
        return {Ranks(n, Censoring(side, k) if k else None): w for k, w in weights.items() if w}

    def count_cells(self) -> int:
        return len(self.shapes) * len(self.shares) * len(self.sizes)

    def check(self) -> None:
        model = self.model
        if self.shape_range and model.estimator not in SEARCHES:
            needed = f'estimator = "{model.statistic.estimator or "ppcc"}"'
            raise InputError(f"shape_range is where an estimate may lie, and needs {needed}")
        shapes = [model.simulated_shape(shape) for shape in self.shapes]
        for n, share in product(self.extreme_sizes, {self.shares[0], self.shares[-1]}):
            for ranks, shape in product(self._weighted_ranks(n, share), shapes):
                check_draws(model, Case.under_null(model, shape, ranks), ranks)

    def plan(self, seed: int) -> Table:
        shapes, shares = np.array(self.shapes), np.array(self.shares) if self.model.side else None
        plan = plan_table(self.name, self.kind, self.model, shapes, self.sizes, seed, shares)
        return replace(plan, precision=self.precision)

    def cells(self) -> list[Cell]:
        return [
            cell
            for (n, replicates), share in product(self.sizes.items(), self.shares)
            for ranks in self._weighted_ranks(n, share)
            for cell in null_cells(self.model, ranks, self.shapes, replicates)
        ]

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Table:
        plan = self.plan(seed)
        layout = len(self.shapes), len(self.shares), len(plan.n), len(plan.alpha)
        values, errors, unconverged = np.ones(layout), np.ones(layout), 0
        for (k, n), (j, share) in product(enumerate(self.sizes), enumerate(self.shares)):
            weights = self._weighted_ranks(n, share).values()  # of a geometric mean
            for weight, i in product(weights, range(len(self.shapes))):
                null = TalliedDistribution(next(tallies), self.model.statistic)
                values[i, j, k] *= null.quantile(plan.alpha) ** weight
                errors[i, j, k] *= null.standard_error(plan.alpha) ** weight
                unconverged += null.tally.unconverged
        return fill_table(plan, values, errors, unconverged)


class CalibrationSection(CriticalValuesSection):
    """A section that tabulates critical values for a test that estimates the shape."""

    kind = "calibration"

    @cached_property
    def model(self) -> NullModel:
        return self.model_for(find_statistic(self.statistic).estimator or "fit")

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.model, self.sizes)

    def count_cells(self) -> int:
        return len(self.calibration.truths) * len(self.sizes)

    def check(self) -> None:
        self.calibration.check()

    def plan(self, seed: int) -> Table:
        return replace(self.calibration.plan(self.name, seed), precision=self.precision)

    def cells(self) -> list[Cell]:
        return self.calibration.cells()

    def collect(self, seed: int, tallies: Iterator[Tally]) -> Table:
        return self.calibration.collect(self.plan(seed), tallies)
