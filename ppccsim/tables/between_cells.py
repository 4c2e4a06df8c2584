"""Interpolation between the cells of a table, along any number of axes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import Floats, Integers
from ppccsim._support.splines import gaps_of, spline_weights
from ppccsim.tables.between_levels import SLACK
from ppccsim.tables.grid import Axis

Cases: TypeAlias = Mapping[str, NDArray[Any]]
"""The points at which a table is read: for each axis name, an array of their coordinates."""

_CASES_AT_ONCE = 128
_LARGEST_STEP = 1.1  # in the log of the distance, between neighbouring cells
_LARGEST_DISCREPANCY = 0.03  # in the same units; it would turn a level of 5% into about 5.6%


def distinct_cases(cases: Cases) -> tuple[Cases, Integers]:
    """Broadcast the cases, and return the distinct ones and each element's index among them."""
    columns = checks.broadcast(**cases)
    code = np.zeros(columns[0].size, np.int64)
    for column in columns:
        values, index = np.unique(column, return_inverse=True)
        code = code * len(values) + index.ravel()
    _, first, row = np.unique(code, return_index=True, return_inverse=True)
    distinct = {name: column.ravel()[first] for name, column in zip(cases, columns, strict=True)}
    return distinct, row.reshape(columns[0].shape)


def select(cases: Cases, index: Any) -> Cases:
    return {name: values[index] for name, values in cases.items()}


def inside(axes: Sequence[Axis], cases: Cases) -> NDArray[np.bool_]:
    within = np.ones(len(cases["n"]), dtype=bool)
    for axis in axes:
        if not axis.is_blank:
            values = axis.as_stored(cases[axis.name])
            within &= (axis.values[0] - SLACK <= values) & (values <= axis.values[-1] + SLACK)
    return within


def interpolate(axes: Sequence[Axis], values: Floats, cases: Cases) -> Floats:
    """Return the row of `values` (its last dimension) at each case, by a spline on each axis."""
    *outer, inner = (_weights(axis, cases[axis.name]) for axis in axes)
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
    """Return whether the values jump between two cells, or a cubic and a parabola differ there."""
    middle = x[gap : gap + 2].mean(keepdims=True)
    three = slice(min(gap, len(x) - 3), min(gap, len(x) - 3) + 3)
    discrepancy = (
        spline_weights(x, middle) @ lines - spline_weights(x[three], middle) @ lines[three]
    )
    step = lines[gap + 1] - lines[gap]
    allowed = _LARGEST_DISCREPANCY + 2 * error
    return np.abs(step).max() > _LARGEST_STEP or np.abs(discrepancy).max() > allowed
