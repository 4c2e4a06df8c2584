"""The levels at which a table holds critical values, and interpolation between those levels."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Integers
from ppccsim._support.scales import LOGIT, logit
from ppccsim._support.splines import RisingCurves
from ppccsim._support.warnings import warn
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.statistic import Statistic

_TAIL = np.array([
    0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025,
    0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45,
])  # fmt: skip
LEVELS = np.concatenate([_TAIL, [0.5], np.round(1 - _TAIL[::-1], 4)])

SLACK = 1e-12  # keeps the end of a range inside it, despite rounding in 1 − x or a logarithm


def levels_for(replicates: int) -> Floats:
    """Return the standard levels at which each tail would hold at least one replicate."""
    return LEVELS[np.minimum(LEVELS, 1 - LEVELS) * replicates > 1 - 1e-9]


@dataclass(frozen=True, eq=False)
class InterpolatedDistributions(NullDistributions):
    """Null distributions whose quantiles are known at some levels and interpolated between them."""

    statistic: Statistic
    curves: RisingCurves
    """Each curve gives minus the logarithm of the critical distance, against logit α."""
    row: Integers
    """The index of each case's curve."""
    levels: tuple[float, float]
    """The lowest and the highest level that the curves cover."""

    @classmethod
    def through(cls, statistic: Statistic, levels: Floats, logs: Floats, row: Integers) -> Self:
        """Build null distributions from the logarithms of critical distances, by row and level."""
        curves = RisingCurves(logit(levels), _strictly_increasing(logs))
        return cls(statistic, curves, row, (levels[0], levels[-1]))

    def logs(self) -> Floats:
        """Return the logarithms of the critical distances, by case and level."""
        return -self.curves.y[self.row]

    def replaced(self, cases: Integers, logs: Floats) -> Self:
        """Return a copy in which some cases, of a flat array, have new log critical distances."""
        row = self.row.copy()
        row[cases] = len(self.curves.y) + np.arange(len(cases))
        curves = RisingCurves(self.curves.x, np.vstack([self.curves.y, _strictly_increasing(logs)]))
        return replace(self, curves=curves, row=row)

    def take(self, cases: Integers) -> Self:
        return replace(self, row=self.row[cases])

    def critical_value(self, alpha: Floats) -> Floats:
        row, alpha = checks.broadcast(cases=self.row, alpha=alpha)
        refuse_outside("alpha", alpha, *self.levels)
        return self.statistic.from_log_distance(-self.curves.at(row, logit(alpha)))

    def pvalue(self, values: Floats) -> tuple[Floats, NDArray[np.str_]]:
        statistic = self.statistic
        row, values = checks.broadcast(cases=self.row, **{statistic.symbol: values})
        farthest, nearest = (statistic.from_log_distance(-self.curves.y[row, j]) for j in (0, -1))
        is_below = statistic.is_beyond(values, farthest, 1e-15)
        is_above = statistic.is_beyond(nearest, values, 1e-15)
        p = LOGIT.inverse(self.curves.inverse(row, -statistic.log_distance(values)))
        p = np.select([is_below, is_above], self.levels, np.clip(p, *self.levels))
        return p, np.select([is_below, is_above], ["<", ">"], "=")


def _strictly_increasing(logs: Floats) -> Floats:
    """Return the negated rows, with ties between neighbouring levels broken so that each rises."""
    gap = 1e-9 * np.arange(logs.shape[1])
    return np.maximum.accumulate(-logs - gap, axis=1) + gap


def warn_of_bounds(p: Floats, relation: NDArray[np.str_]) -> None:
    for sign, side in ("<", "below"), (">", "above"):
        if (beyond := p[relation == sign]).size:
            subject = "the p-value is" if p.size == 1 else f"{beyond.size} of the p-values are"
            warn(f"{subject} {side} {beyond[0]:g}, which is given as a bound")


def refuse_outside(what: str, values: NDArray[Any], low: float, high: float) -> None:
    outside = (values < low - SLACK) | (values > high + SLACK)
    if outside.any():
        further = "Python's `ppccsim.simulate`" if IN_COMMAND.get() else "`simulate`"
        raise InputError(
            f"{what} = {values[outside][0]:g} is outside the table, which runs from "
            f"{low:g} to {high:g}; {further} reaches further"
        )
