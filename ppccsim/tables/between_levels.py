"""Laws of r, known at some levels and read between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Integers
from ppccsim._support.scales import LOGIT, logit
from ppccsim._support.splines import RisingCurves
from ppccsim._support.warnings import warn

_TAIL = np.array([
    0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025,
    0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45,
])  # fmt: skip
LEVELS = np.concatenate([_TAIL, [0.5], np.round(1 - _TAIL[::-1], 4)])

SLACK = 1e-12  # lets an end of a range pass after a round trip through 1 − x or a logarithm


def levels_for(replicates: int) -> Floats:
    """The levels with at least one replicate in either tail."""
    return LEVELS[np.minimum(LEVELS, 1 - LEVELS) * replicates > 1 - 1e-9]


@dataclass(frozen=True, eq=False)
class InterpolatedDistributions:
    """The law of r for each element of an array of cases."""

    curves: RisingCurves
    """−ln(1 − r) against logit α."""
    row: Integers
    levels: tuple[float, float]

    @classmethod
    def through(
        cls, levels: Floats, log_one_minus_r: Floats, row: Integers
    ) -> "InterpolatedDistributions":
        return cls(
            RisingCurves(logit(levels), _rising(log_one_minus_r)), row, (levels[0], levels[-1])
        )

    def logs(self) -> Floats:
        """ln(1 − r) by case and level."""
        return -self.curves.y[self.row]

    def replaced(self, cases: Integers, logs: Floats) -> "InterpolatedDistributions":
        """With other `logs` for some of a flat array of cases."""
        row = self.row.copy()
        row[cases] = len(self.curves.y) + np.arange(len(cases))
        curves = RisingCurves(self.curves.x, np.vstack([self.curves.y, _rising(logs)]))
        return InterpolatedDistributions(curves, row, self.levels)

    def critical_value(self, alpha: Floats) -> Floats:
        row, alpha = checks.broadcast(cases=self.row, alpha=alpha)
        refuse_outside("alpha", alpha, *self.levels)
        return -np.expm1(-self.curves.at(row, logit(alpha)))

    def pvalue(self, r: Floats) -> tuple[Floats, NDArray[np.str_]]:
        """P-values, and how the truth relates to each: '=', or '<' or '>' beyond the levels."""
        row, r = checks.broadcast(cases=self.row, r=r)
        lowest, highest = (-np.expm1(-self.curves.y[row, end]) for end in (0, -1))
        relation = np.where(r < lowest - 1e-15, "<", np.where(r > highest + 1e-15, ">", "="))
        with np.errstate(divide="ignore"):
            p = LOGIT.inverse(self.curves.inverse(row, -np.log1p(-r)))
        ends = [relation == "<", relation == ">"]
        return np.select(ends, self.levels, np.clip(p, *self.levels)), relation


def _rising(log_one_minus_r: Floats) -> Floats:
    """The negative of the rows, nudged apart where they tie."""
    gap = 1e-9 * np.arange(log_one_minus_r.shape[1])
    return np.maximum.accumulate(-log_one_minus_r - gap, axis=1) + gap


def warn_of_bounds(p: Floats, relation: NDArray[np.str_]) -> None:
    for sign, side in ("<", "below"), (">", "above"):
        if (beyond := p[relation == sign]).size:
            subject = "the p-value is" if p.size == 1 else f"{beyond.size} of the p-values are"
            message = f"{subject} {side} {beyond[0]:g}, which is given as a bound"
            warn(message)


def refuse_outside(what: str, values: NDArray[Any], low: float, high: float) -> None:
    outside = (values < low - SLACK) | (values > high + SLACK)
    if outside.any():
        further = "Python's `ppccsim.simulate`" if IN_COMMAND.get() else "`simulate`"
        raise InputError(
            f"{what} = {values[outside][0]:g} is outside the table, which runs from "
            f"{low:g} to {high:g}; {further} reaches further"
        )
