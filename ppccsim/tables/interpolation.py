"""A table's standard levels, and interpolation between its levels and between its cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Integers
from ppccsim._support.scales import LOGIT, logit
from ppccsim._support.splines import MonotoneCurves, gaps_of, spline_weights
from ppccsim._support.warnings import warn
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.statistic import Statistic
from ppccsim.tables.grid import Axis

_TAIL = np.array([
    0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025,
    0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45,
])  # fmt: skip
LEVELS = np.concatenate([_TAIL, [0.5], np.round(1 - _TAIL[::-1], 4)])
FAR_LEVELS = np.append([float(f"{x}e-{k}") for k in range(10, 5, -1) for x in (1, 3)], [1e-5, 1e-4])
"""The levels that multilevel splitting reaches. The last is the first of the usual `LEVELS`."""

SLACK = 1e-12  # keeps the end of a range inside it, despite rounding in 1 − x or a logarithm


def levels_for(replicates: int) -> Floats:
    """Return the standard significance levels that this many replicates are enough to estimate."""
    return LEVELS[np.minimum(LEVELS, 1 - LEVELS) * replicates > 1 - 1e-9]


@dataclass(frozen=True, eq=False)
class InterpolatedDistributions(NullDistributions):
    """Null distributions whose quantiles are known at some levels and interpolated between them."""

    statistic: Statistic
    curves: MonotoneCurves
    """Each curve gives minus the logarithm of the critical distance, against logit α."""
    row: Integers
    """The row of `curves` that applies at each point where the table is read."""
    levels: tuple[float, float]
    """The lowest and the highest level that the curves cover."""

    @classmethod
    def through(cls, statistic: Statistic, levels: Floats, logs: Floats, row: Integers) -> Self:
        """Build null distributions from the logarithms of critical distances, by row and level."""
        curves = MonotoneCurves(logit(levels), _strictly_increasing(logs))
        return cls(statistic, curves, row, (levels[0], levels[-1]))

    def logs(self) -> Floats:
        """Return the logarithms of the critical distances, by case and level."""
        return -self.curves.y[self.row]

    def replaced(self, cases: Integers, logs: Floats) -> Self:
        """Return a copy in which the cases at flat indices `cases` have log distances `logs`."""
        row = self.row.copy()
        row[cases] = len(self.curves.y) + np.arange(len(cases))
        y = np.vstack([self.curves.y, _strictly_increasing(logs)])
        return replace(self, curves=MonotoneCurves(self.curves.x, y), row=row)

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
    """Return `-logs`, with ties nudged apart so that each row rises strictly with the level."""
    gap = 1e-9 * np.arange(logs.shape[1])
    return np.maximum.accumulate(-logs - gap, axis=1) + gap


def warn_of_bounds(p: Floats, relation: NDArray[np.str_]) -> None:
    for sign, side in ("<", "below"), (">", "above"):
        if (beyond := p[relation == sign]).size:
            subject = "the p-value is" if p.size == 1 else f"{beyond.size} of the p-values are"
            limits = " or ".join(f"{limit:g}" for limit in np.unique(beyond))
            warn(f"{subject} {side} {limits}, which is given as a bound")


def refuse_outside(what: str, values: NDArray[Any], low: float, high: float) -> None:
    outside = (values < low - SLACK) | (values > high + SLACK)
    if outside.any():
        further = "Python's `ppccsim.simulate`" if IN_COMMAND.get() else "`simulate`"
        raise InputError(
            f"{what} = {values[outside][0]:g} is outside the table, which runs from "
            f"{low:g} to {high:g}; {further} reaches further"
        )


Cases: TypeAlias = Mapping[str, NDArray[Any]]
"""The points at which a table is read: for each axis name, an array of their coordinates."""

_CASES_AT_ONCE = 128
_LARGEST_STEP = 1.1  # in the log of the distance, between neighbouring cells
_LARGEST_DISCREPANCY = 0.03  # in the same units; it would turn a level of 5% into about 5.6%


def distinct_cases(cases: Cases) -> tuple[Cases, Integers]:
    """Return the distinct points to look up, and the position of each given point among them."""
    columns = checks.broadcast(**cases)
    code = np.zeros(columns[0].size, np.int64)
    for column in columns:
        values, index = np.unique(column, return_inverse=True)
        code = code * len(values) + index.ravel()
    _, first, row = np.unique(code, return_index=True, return_inverse=True)
    distinct = {name: column.ravel()[first] for name, column in zip(cases, columns, strict=True)}
    return distinct, row.reshape(columns[0].shape)


def select_cases(cases: Cases, index: Any) -> Cases:
    return {name: values[index] for name, values in cases.items()}


def inside(axes: Sequence[Axis], cases: Cases) -> NDArray[np.bool_]:
    within = np.ones(len(cases["n"]), dtype=bool)
    for axis in axes:
        if not axis.is_blank:
            values = axis.as_stored(cases[axis.name])
            within &= (axis.values[0] - SLACK <= values) & (values <= axis.values[-1] + SLACK)
    return within


def interpolate(axes: Sequence[Axis], values: Floats, cases: Cases) -> Floats:
    """Interpolate `values` at the given points by splines, keeping its last dimension whole."""
    return _weighted_sums([_weights(axis, cases[axis.name]) for axis in axes], values)


def interpolation_errors(axes: Sequence[Axis], values: Floats, cases: Cases) -> Floats:
    """Return a generous estimate of the error of `interpolate`, which is 0 at the table's cells.

    Along each axis, it is the spline's larger difference from the parabolas through nearby cells.
    """
    weights = [_weights(axis, cases[axis.name]) for axis in axes]
    best = _weighted_sums(weights, values)
    errors = np.zeros(best.shape)
    for k, axis in enumerate(axes):
        if len(axis.values) > 1:
            cruder = (_local_weights(axis, cases[axis.name], side) for side in (0, 1))
            others = [_weighted_sums([*weights[:k], w, *weights[k + 1 :]], values) for w in cruder]
            errors += np.abs(np.array(others) - best).max(axis=0)
    return errors


def _local_weights(axis: Axis, points: NDArray[Any], side: int) -> Floats:
    """Return the weights of the parabola through a gap's cells and the next one on a side.

    At an end of the axis there is no such cell, and the curve is a straight line.
    """
    x, at = axis.scale.forward(axis.values), axis.scale.forward(axis.as_stored(points))
    gaps, weights = gaps_of(x, at), np.zeros((len(at), len(x)))
    for gap in set(gaps.tolist()):
        rows, window = gaps == gap, slice(max(gap - side, 0), gap - side + 3)
        weights[rows, window] = spline_weights(x[window], at[rows])
    return weights


def _weighted_sums(by_axis: Sequence[Floats], values: Floats) -> Floats:
    *outer, inner = by_axis
    rows = np.zeros((len(inner), values.shape[-1]))
    by_inner = np.moveaxis(values, -2, 0).reshape(inner.shape[1], -1)
    for start in range(0, len(rows), _CASES_AT_ONCE):
        batch = slice(start, start + _CASES_AT_ONCE)
        sums = (inner[batch] @ by_inner).reshape(-1, *values.shape[:-2], values.shape[-1])
        for weights in outer:
            sums = np.einsum("ij,ij...->i...", weights[batch], sums)
        rows[batch] = sums
    return rows


def _weights(axis: Axis, points: NDArray[Any]) -> Floats:
    if len(axis.values) == 1:
        return np.ones((len(points), 1))
    forward = axis.scale.forward
    return spline_weights(forward(axis.values), forward(axis.as_stored(points)))


def rough_axes(axes: Sequence[Axis], y: Floats, error: Floats, cases: Cases) -> list[Axis]:
    """Return the axes on which some case lies between cells too far apart for a reliable spline.

    `y` is the logarithm of the critical distance at one level, and `error` is its standard error.
    """
    rough = []
    for dimension, axis in enumerate(axes):
        points, nodes = axis.as_stored(cases[axis.name]), axis.values
        on_a_node = np.isclose(points[:, None], nodes, rtol=SLACK, equal_nan=True).any(axis=1)
        if not on_a_node.all():
            lines = np.moveaxis(y, dimension, 0).reshape(len(nodes), -1)
            gaps, x = np.unique(gaps_of(nodes, points[~on_a_node])), axis.scale.forward(nodes)
            if len(nodes) < 4 or any(_is_rough(x, lines, error.max(), gap) for gap in gaps):
                rough.append(axis)
    return rough


def _is_rough(x: Floats, lines: Floats, error: float, gap: int) -> bool:
    """Return whether interpolation between the cells `gap` and `gap + 1` is unreliable."""
    middle = x[gap : gap + 2].mean(keepdims=True)
    three = slice(min(gap, len(x) - 3), min(gap, len(x) - 3) + 3)
    cubic = spline_weights(x, middle) @ lines
    parabola = spline_weights(x[three], middle) @ lines[three]
    step = lines[gap + 1] - lines[gap]
    allowed = _LARGEST_DISCREPANCY + 2 * error
    return np.abs(step).max() > _LARGEST_STEP or np.abs(cubic - parabola).max() > allowed
