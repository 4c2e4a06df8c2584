"""Points between the cells of a table, whatever its axes."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppccsim import _checks
from ppccsim._checks import Floats, Integers
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import gaps_of, spline_weights
from ppccsim.tables.laws import SLACK

Cases: TypeAlias = Mapping[str, NDArray[Any]]
"""By the name of an axis, where each case lies on it."""

_WIDEST_STEP = 1.1  # in ln(1 − r), between neighbouring cells


def distinct_cases(cases: Cases) -> tuple[Cases, Integers]:
    """Broadcast the cases. Returns the distinct ones, and which of them each element is."""
    columns = _checks.broadcast(**cases)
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
    for cell in np.ndindex(values.shape[: len(outer)]):
        weight = np.prod([weights[:, [i]] for weights, i in zip(outer, cell, strict=True)], axis=0)
        rows += weight * (inner @ values[cell])
    return rows


def _weights(axis: Axis, points: NDArray[Any]) -> Floats:
    if len(axis.values) == 1:
        return np.ones((len(points), 1))
    forward = axis.scale.forward
    return spline_weights(forward(axis.values), forward(axis.as_stored(points)))


def rough_axes(axes: Sequence[Axis], y: Floats, cases: Cases) -> list[Axis]:
    """Those along which a case lies in a gap with too few cells for a cubic, or a big step of y."""
    rough = []
    for dimension, axis in enumerate(axes):
        points, nodes = axis.as_stored(cases[axis.name]), axis.values
        on_a_node = np.isclose(points[:, None], nodes, rtol=SLACK, equal_nan=True).any(axis=1)
        if not on_a_node.all():
            gaps = np.unique(gaps_of(nodes, points[~on_a_node]))
            steps = np.diff(y, axis=dimension).take(gaps, axis=dimension)
            if len(nodes) < 4 or np.abs(steps).max() > _WIDEST_STEP:
                rough.append(axis)
    return rough
