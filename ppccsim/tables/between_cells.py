"""Points between the cells of a table, whatever its axes."""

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
"""By the name of an axis, where each case lies on it."""

_CASES_AT_ONCE = 128
_WIDEST_STEP = 1.1  # in ln(1 − r), between neighbouring cells
_MOST_DOUBT = 0.03  # likewise; it would make a level of 5% into about 5.6%


def distinct_cases(cases: Cases) -> tuple[Cases, Integers]:
    """Broadcast the cases. Returns the distinct ones, and which of them each element is."""
    columns = checks.broadcast(**cases)
    number = np.zeros(columns[0].size, np.int64)
    for column in columns:
        values, place = np.unique(column, return_inverse=True)
        number = number * len(values) + place.ravel()
    _, first, row = np.unique(number, return_index=True, return_inverse=True)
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
    """A row for each case, by a spline along each axis. `values` has one more dimension, last."""
    *outer, inner = (_weights(axis, cases[axis.name]) for axis in axes)
    rows = np.zeros((len(inner), values.shape[-1]))
    by_inner = np.moveaxis(values, -2, 0).reshape(inner.shape[1], -1)
    for start in range(0, len(rows), _CASES_AT_ONCE):
        own = slice(start, start + _CASES_AT_ONCE)
        left = (inner[own] @ by_inner).reshape(-1, *values.shape[:-2], values.shape[-1])
        for weights in outer:
            left = np.einsum("ij,ij...->i...", weights[own], left)
        rows[own] = left
    return rows


def _weights(axis: Axis, points: NDArray[Any]) -> Floats:
    if len(axis.values) == 1:
        return np.ones((len(points), 1))
    forward = axis.scale.forward
    return spline_weights(forward(axis.values), forward(axis.as_stored(points)))


def rough_axes(axes: Sequence[Axis], y: Floats, error: Floats, cases: Cases) -> list[Axis]:
    """Those along which a case lies in a gap that a spline cannot be trusted to bridge.

    `y` is ln(1 − r) at one level, and `error` its standard error.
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
    """The lines take a big step there, or a cubic and a parabola through them part ways."""
    middle = x[gap : gap + 2].mean(keepdims=True)
    three = slice(min(gap, len(x) - 3), min(gap, len(x) - 3) + 3)
    doubt = spline_weights(x, middle) @ lines - spline_weights(x[three], middle) @ lines[three]
    step = lines[gap + 1] - lines[gap]
    return np.abs(step).max() > _WIDEST_STEP or np.abs(doubt).max() > _MOST_DOUBT + 2 * error
