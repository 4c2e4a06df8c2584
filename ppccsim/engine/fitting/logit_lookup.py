"""Reads the tables of `statistics/edf/logit_tables.py` at every rank of a sample.

A location and a scale are held as the standardised values z of two ranks, the anchors. They are
the sample's extremes, so that a fit keeps every value inside the support by keeping its anchors
inside. If both tails are heavy, the extremes say little, and the anchors are the quartiles.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ppccsim.engine.fitting.workspace import (
    BEND,
    BY_LOWER,
    BY_UPPER,
    D2Y,
    D3Y,
    DY,
    LOGIT,
    RATE,
    Workspace,
    X,
)
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.elementary import absolute, log
from ppccsim.engine.simd.lanes import Lanes, at_least, fill, fma, load, store, view, where_above
from ppccsim.statistics.edf.logit_tables import (
    ASINH,
    COARSE_LOGITS,
    LAST_KNOT,
    PIECE_BITS,
    PLAIN,
    LogitTables,
)

_SHIFT = 52 - PIECE_BITS
_FIRST_PIECE = int(np.float64(1).view(np.int64)) >> _SHIFT
_FIRST_LOGIT, _LOGIT_STEP = COARSE_LOGITS[0], COARSE_LOGITS[1] - COARSE_LOGITS[0]
_TINY = 1e-300


class Anchors(NamedTuple):
    """The standardised values of the two anchors, and their derivatives by the fit's parameters."""

    lower: float
    upper: float
    lower_reach: float
    upper_reach: float


@inlined
def anchor_ranks(space: Workspace, form: Any) -> tuple[int, int]:
    """Return the ranks of the two anchors, counting from 0."""
    x, last = space.by_rank[X], space.n - 1
    inset = space.n // 4 if form.kind == ASINH else 0
    return (inset, last - inset) if x[inset] < x[last - inset] else (0, last)


@inlined
def look_up_logits(space: Workspace, tables: LogitTables, shape: int, anchors: Anchors) -> None:
    """Fill the columns from LOGIT to D3Y, for the table of one shape."""
    _set_coordinates(space, tables.forms[shape], anchors)
    _read_cubics(space, tables, shape)


@inlined
def _set_coordinates(space: Workspace, form: Any, anchors: Anchors) -> None:
    columns, (lower, upper) = space.columns, anchor_ranks(space, form)
    x_lower, x_upper = space.by_rank[X, lower], space.by_rank[X, upper]
    per_x = 1 / (x_upper - x_lower)
    for k in range(columns.shape[1]):
        x = load(columns[X], k)
        # Each share is computed from its own anchor, so that it keeps its digits next to a bound.
        of_lower, of_upper = (x_upper - x) * per_x, (x - x_lower) * per_x
        if form.kind == PLAIN:
            v = fma(of_lower, anchors.lower, of_upper * anchors.upper)
            rate, bend = fill(1.0), fill(0.0)
        elif form.kind == ASINH:
            v, rate, bend = _asinh(fma(of_lower, anchors.lower, of_upper * anchors.upper), form)
        else:
            v, rate, bend = _log_ratio(of_lower, of_upper, anchors, form)
        store(columns[LOGIT], k, v)
        store(columns[RATE], k, rate)
        store(columns[BEND], k, bend)
        store(columns[BY_LOWER], k, rate * anchors.lower_reach * of_lower)
        store(columns[BY_UPPER], k, rate * anchors.upper_reach * of_upper)


@inlined
def _asinh(z: Lanes, form: Any) -> tuple[Lanes, Lanes, Lanes]:
    u = (z - form.median) * (1 / form.iqr)
    size = lanes.at_most(absolute(u), 1e150)
    root = lanes.sqrt(fma(size, size, 1))
    v, per_root = log(size + root), 1 / root
    return where_above(u, 0, v, 0.0 - v), per_root * (1 / form.iqr), 0.0 - u * per_root


@inlined
def _log_ratio(
    of_lower: Lanes, of_upper: Lanes, anchors: Anchors, form: Any
) -> tuple[Lanes, Lanes, Lanes]:
    above_low = fma(of_lower, anchors.lower - form.low, of_upper * (anchors.upper - form.low))
    below_high = fma(of_lower, form.high - anchors.lower, of_upper * (form.high - anchors.upper))
    above_low, below_high = at_least(above_low, _TINY), at_least(below_high, _TINY)
    if math.isinf(form.high):
        return log(above_low), 1 / above_low, fill(-1.0)
    if math.isinf(form.low):
        return 0.0 - log(below_high), 1 / below_high, fill(1.0)
    span, per_product = form.high - form.low, 1 / (above_low * below_high)
    v = log(above_low * per_product * above_low)
    return v, per_product * span, (above_low - below_high) * (1 / span)


@inlined
def _read_cubics(space: Workspace, tables: LogitTables, shape: int) -> None:
    columns, form, cubics = space.columns, tables.forms[shape], tables.cubics[shape]
    per_width = 1 / form.width
    for k in range(columns.shape[1]):
        w = (load(columns[LOGIT], k) - form.centre) * per_width
        m = absolute(w) + 1
        piece = view(lanes.at_most(m, LAST_KNOT), np.int64) >> _SHIFT
        side = (view(w, np.int64) >> 63) & 1
        store(space.pieces, k, (((piece - _FIRST_PIECE) << 1) + side) << 2)
        store(columns[LOGIT], k, m - view(piece << _SHIFT, np.float64))
        store(columns[DY], k, view(view(fill(per_width), np.int64) | (side << 63), np.float64))
    for k in range(columns.shape[1]):
        c0, c1, c2, c3 = lanes.take_four(cubics, space.pieces[k])
        t, dm_dv = load(columns[LOGIT], k), load(columns[DY], k)
        store(columns[LOGIT], k, fma(fma(fma(c3, t, c2), t, c1), t, c0))
        third = c3 * 3
        half_second = fma(third, t, c2)
        store(columns[DY], k, fma(half_second + c2, t, c1) * dm_dv)
        store(columns[D2Y], k, half_second * (2 * per_width**2))
        store(columns[D3Y], k, third * dm_dv * (2 * per_width**2))


@inlined
def rough_quantile(tables: LogitTables, shape: int, logit: float) -> float:
    """Return roughly the z that has this logit, which is good enough to start a fit from."""
    form, coordinates = tables.forms[shape], tables.coordinates[shape]
    position = min(max((logit - _FIRST_LOGIT) / _LOGIT_STEP, 0.0), len(coordinates) - 1.001)
    below = int(position)
    v = coordinates[below] + (position - below) * (coordinates[below + 1] - coordinates[below])
    if form.kind == PLAIN:
        return v
    if form.kind == ASINH:
        return form.median + form.iqr * math.sinh(v)
    if math.isinf(form.high):
        return inside(form.low + math.exp(v), form.low, form.high)
    if math.isinf(form.low):
        return inside(form.high - math.exp(-v), form.low, form.high)
    return at_odds(math.exp(v), form.low, form.high)


@inlined
def at_odds(odds: float, low: float, high: float) -> float:
    """Return the z for which (z − low)/(high − z) equals `odds`."""
    step = (high - low) / (1 + odds)
    return inside(low + step * odds if odds < 1 else high - step, low, high)


@inlined
def inside(z: float, low: float, high: float) -> float:
    """Return `z`, moved strictly inside an interval if rounding has put it on an end."""
    if z <= low + 1e-290:
        return low + max(3e-16 * abs(low), 1e-290)
    return high - max(3e-16 * abs(high), 1e-290) if z >= high - 1e-290 else z
