"""The true levels of a closed form, read from the null distributions in its table."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ppccsim._support.checks import Floats, Range
from ppccsim._support.scales import LOGIT, evenly_chosen, logit
from ppccsim._support.text import percent_range
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import InterpolatedDistributions, distinct_cases
from ppccsim.tables.table import Table, log_distances_at

_POOR = np.log(1.25)  # an error in the logit of a level, which makes 5% into 4% or 6.2%
_MOST_LEVELS, _MOST_VALUES = 9, 65  # on one axis
_SLOPE_SPAN = 0.4  # in the logit of the level


@dataclass(frozen=True, eq=False)
class TrueLevels:
    """The points at which a closed form is judged, and what its values there do to the level.

    A closed form enters as y, the logarithms of its critical distances at the `points`.
    """

    table: Table
    points: dict[str, Floats]
    """The closed form's arguments at the table's cells, and halfway between them."""
    nominal: Floats
    """The level that is wanted at each point."""

    clips_shape: ClassVar[bool] = False

    @classmethod
    def of(cls, table: Table, ranges: dict[str, Range], alpha: float | None) -> Self:
        axes = [axis for axis in table.dimensions if axis.name in ranges]
        values = [_cells_and_midpoints(axis, ranges[axis.name]) for axis in axes]
        grids = np.meshgrid(*values, indexing="ij")
        points = {axis.name: grid.ravel() for axis, grid in zip(axes, grids, strict=True)}
        return cls(table, points, points.get("alpha", np.full(grids[0].size, alpha)))

    @cached_property
    def _null(self) -> InterpolatedDistributions:
        table = self.table
        arguments = {axis.name: self.points.get(axis.name, axis.values) for axis in table.case_axes}
        cases, row = distinct_cases(arguments)
        logs = log_distances_at(table, cases)
        return InterpolatedDistributions.through(table.statistic, table.alpha, logs, row)

    def _logs_at(self, logits: Floats) -> Floats:
        return -self._null.curves.at(self._null.row, logits)

    @cached_property
    def in_table(self) -> Floats:
        """The table's own y."""
        return self._logs_at(logit(self.nominal))

    @cached_property
    def slopes(self) -> Floats:
        """The fall in the logit of the level at each point, for a unit rise in y."""
        low, high = (
            np.clip(logit(self.nominal) + span, *logit(self.table.alpha[[0, -1]]))
            for span in (-_SLOPE_SPAN, _SLOPE_SPAN)
        )
        return (high - low) / np.maximum(self._logs_at(low) - self._logs_at(high), 1e-6)

    def rates(self, y: Floats) -> Floats:
        """Return the share of true samples that are rejected, in each case that is judged."""
        return LOGIT.inverse(self._null.curves.inverse(self._null.row, -y))

    @property
    def wanted(self) -> Floats:
        """The nominal level of each of the `rates`."""
        return self.nominal

    def linearised(self, design: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Return A and b, such that coefficients c miss the levels' logits by about b − Ac.

        This holds for closed forms near `y`. The columns of `design` are the terms at the points.
        """
        return self.slopes[:, None] * design, self.slopes * self.in_table

    def worst_miss(self, y: Floats) -> float:
        """Return the largest error in the logit of a level."""
        return float(np.abs(logit(self.rates(y)) - logit(self.wanted)).max())

    def summarise(self, rates: Floats) -> tuple[Range, str]:
        """Return the least and the greatest rate at the level nearest 5%, and a phrase for them."""
        level = self.wanted[np.abs(logit(self.wanted) - logit(0.05)).argmin()]
        own = rates[self.wanted == level]
        ends = float(own.min()), float(own.max())
        words = f"true levels of {percent_range(ends)}"
        if "alpha" in self.points:
            words += f" at alpha = {level:g}"
        return ends, words + self._proviso()

    def _proviso(self) -> str:
        if self.table.kind == "calibration":
            return " at the worst, if the calibration is exact"
        name = self.table.shape_name
        return f" if it is read at the true {name}" if self.table.identity.estimator else ""

    def _excess(self, rates: Floats) -> Floats:
        """Return each rate's error in its logit, less what Monte Carlo error could explain."""
        variance = 1 / (self.table.replicates.min() * self.wanted * (1 - self.wanted))
        return np.abs(logit(rates) - logit(self.wanted)) - 2 * np.sqrt(variance)

    def are_poor(self, rates: Floats) -> bool:
        return bool(self._excess(rates).max() > _POOR)

    def describe_worst(self, rates: Floats) -> str:
        level = self.wanted[self._excess(rates).argmax()]
        own = rates[self.wanted == level]
        return f"true levels of {percent_range((own.min(), own.max()))} at alpha = {level:g}"


def _cells_and_midpoints(axis: Axis, ends: Range) -> Floats:
    inside = axis.values[(ends[0] < axis.values) & (axis.values < ends[1])]
    values = np.unique([*ends, *inside])
    if axis.name != "alpha" and len(values) > 1:
        middles = axis.scale.inverse(np.convolve(axis.scale.forward(values), [0.5, 0.5], "valid"))
        values = np.union1d(values, np.round(middles) if axis.name == "n" else middles)
    count = _MOST_LEVELS if axis.name == "alpha" else _MOST_VALUES
    kept = values[evenly_chosen(len(values), count)]
    return np.union1d(kept, values[values == 0.05]) if axis.name == "alpha" else kept
