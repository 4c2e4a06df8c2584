"""Fits the location and the scale at one shape, by Newton's method with halved steps.

With both unknown, the parameters are the two anchors. With one known, both anchors are linear in a
single parameter. Each parameter moves on the logarithm of its distance from the ends of its
interval, so no step can leave the support.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ppccsim.engine.fitting.logit_lookup import (
    Anchors,
    anchor_ranks,
    at_odds,
    inside,
    look_up_logits,
)
from ppccsim.engine.fitting.objectives import Objective, log_likelihood, log_spacings
from ppccsim.engine.fitting.workspace import BY_LOWER, BY_UPPER, DY, LOGIT, Workspace, X
from ppccsim.engine.simd.compilation import inlined
from ppccsim.statistics.edf.logit_tables import LogitTables

_MOST_PASSES = 100
_LONGEST_STEP = 2.0  # in the logit of either anchor's probability, or more in a far tail
_STALLED = 1e-6  # a gain so small that, if no step achieves it, the top must be a corner


class Problem(NamedTuple):
    """What is known about a sample's distribution, and how the rest is fitted."""

    loc: float
    """The known location, or NaN if it is fitted. The same goes for `scale`."""
    scale: float
    by_spacings: bool
    tolerance: float
    """Newton's method ends with a step whose square, in standard errors, is less than this."""


class Solution(NamedTuple):
    value: float
    """The objective's maximum. It is −∞ if no location and scale put the sample in the support."""
    last_steps: tuple[float, float]
    """The steps that the two parameters have taken since the workspace was filled."""
    converged: bool


class _Line(NamedTuple):
    """The anchors as start + slope × t, for a parameter t between `low` and `high`."""

    lower_start: float
    lower_slope: float
    upper_start: float
    upper_slope: float
    low: float
    high: float


@inlined
def fit_at_shape(
    space: Workspace, tables: LogitTables, shape: int, problem: Problem, lower: float, upper: float
) -> Solution:
    """Maximise the objective at one shape, starting from near the given anchors."""
    form = tables.forms[shape]
    is_free = math.isnan(problem.loc) and math.isnan(problem.scale)
    is_fixed = not (math.isnan(problem.loc) or math.isnan(problem.scale))
    line, first, second, low, high = _line(space, form, problem), lower, upper, form.low, form.high
    if not is_free:  # then the two parameters are the same one
        low, high = line.low, line.high
        first = second = 1 / problem.scale if is_fixed else _start_on(line, form, lower, upper)
        if not low < first < high:
            return Solution(-np.inf, (0.0, 0.0), True)
    best, base, steps, gain = -np.inf, (first, second), (0.0, 0.0), np.inf
    boost = 1.0  # steps grow while the objective is not concave, as it is not beside a cusp
    for _ in range(_MOST_PASSES):
        first, second = _moved(base[0], steps[0], low, high), _moved(base[1], steps[1], low, high)
        anchors = _anchors(line, first, second, low, high)
        found = _evaluate(space, tables, shape, problem, anchors)
        if is_fixed:
            return Solution(found.value, (0.0, 0.0), True)
        if not found.value > best:
            if gain < _STALLED or best == -np.inf:
                return Solution(max(best, -1e300), (0.0, 0.0), best > -np.inf)
            steps, gain, boost = (steps[0] / 2, steps[1] / 2), gain / 2, 1.0
            continue
        if found.value < best + _STALLED:
            return Solution(found.value, (0.0, 0.0), True)
        best, base = found.value, (first, second)
        steps, is_newton = _step(found, _bend(first, low, high), _bend(second, low, high), is_free)
        boost = 1.0 if is_newton else 2 * boost
        shortening = _shortening(space, form, steps, boost)
        steps = steps[0] * shortening, steps[1] * shortening
        gain = found.l * steps[0] + found.u * steps[1]
        if gain < (problem.tolerance if is_newton and shortening == 1 else _STALLED):
            return Solution(best + gain / 2, steps, True)
    return Solution(max(best, -1e300), (0.0, 0.0), False)


@inlined
def _evaluate(
    space: Workspace, tables: LogitTables, shape: int, problem: Problem, anchors: Anchors
) -> Objective:
    if not anchors.lower < anchors.upper:
        return Objective(-np.inf, 0.0, 0.0, 0.0, 0.0, 0.0)
    look_up_logits(space, tables, shape, anchors)
    if problem.by_spacings:
        return log_spacings(space)
    return log_likelihood(space, tables.forms[shape], anchors)


@inlined
def _line(space: Workspace, form: Any, problem: Problem) -> _Line:
    """Return the line of anchors that the known parameters allow, and its part in the support."""
    ranks = anchor_ranks(space, form)
    x_lower, x_upper = space.by_rank[X, ranks[0]], space.by_rank[X, ranks[1]]
    if math.isnan(problem.loc):
        if math.isnan(problem.scale):
            return _Line(0.0, 1.0, 0.0, 1.0, form.low, form.high)
        gap = (x_upper - x_lower) / problem.scale
        if math.isinf(form.low):  # t is the anchor that lies next to a bound, to keep its digits
            return _Line(-gap, 1.0, 0.0, 1.0, form.low, form.high)
        return _Line(0.0, 1.0, gap, 1.0, form.low, form.high - gap)
    lower, upper = x_lower - problem.loc, x_upper - problem.loc  # t is 1/scale
    low, high = 0.0, np.inf
    for slope, room in (-lower, form.origin - form.low), (upper, form.high - form.origin):
        if slope > 0:  # slope × t must be less than the room
            high = min(high, room / slope)
        elif room <= 0:
            low = max(low, room / slope) if slope < 0 else np.inf
    return _Line(form.origin, lower, form.origin, upper, low, high)


@inlined
def _start_on(line: _Line, form: Any, lower: float, upper: float) -> float:
    """Return a point of the line, inside the support, that resembles the given anchors."""
    by_lower = (lower - line.lower_start) / line.lower_slope
    by_upper = (upper - line.upper_start) / line.upper_slope
    if line.lower_slope == line.upper_slope:
        t = by_upper if math.isinf(form.low) else by_lower
    else:
        t = by_upper if abs(line.upper_slope) > abs(line.lower_slope) else by_lower
    if line.low < t < line.high:
        return t
    if math.isfinite(line.high - line.low):
        return (line.low + line.high) / 2
    return line.low + (upper - lower) / (line.upper_slope - line.lower_slope)


@inlined
def _anchors(line: _Line, first: float, second: float, low: float, high: float) -> Anchors:
    return Anchors(
        line.lower_start + line.lower_slope * first,
        line.upper_start + line.upper_slope * second,
        line.lower_slope * _reach(first, low, high),
        line.upper_slope * _reach(second, low, high),
    )


@inlined
def _moved(t: float, step: float, low: float, high: float) -> float:
    """Return `t` after a step in θ = ln(t − low) − ln(high − t), or in t if it has no bounds."""
    if step == 0 or (math.isinf(low) and math.isinf(high)):
        return t + step
    growth = math.exp(step)
    if math.isinf(high):
        return inside(low + (t - low) * growth, low, high)
    if math.isinf(low):
        return inside(high - (high - t) / growth, low, high)
    return at_odds((t - low) / (high - t) * growth, low, high)


@inlined
def _reach(t: float, low: float, high: float) -> float:
    """Return dt/dθ."""
    if math.isinf(low):
        return 1.0 if math.isinf(high) else high - t
    return t - low if math.isinf(high) else (t - low) * ((high - t) / (high - low))


@inlined
def _bend(t: float, low: float, high: float) -> float:
    """Return (d²t/dθ²)/(dt/dθ)."""
    if math.isinf(low):
        return 0.0 if math.isinf(high) else -1.0
    return 1.0 if math.isinf(high) else (low + high - 2 * t) / (high - low)


@inlined
def _step(
    found: Objective, lower_bend: float, upper_bend: float, is_free: bool
) -> tuple[tuple[float, float], bool]:
    """Return an uphill step, and whether it is Newton's, which needs a concave objective."""
    ll, lu, uu = -found.ll - lower_bend * found.l, -found.lu, -found.uu - upper_bend * found.u
    if not is_free:
        curvature = ll + 2 * lu + uu
        step = (found.l + found.u) / max(abs(curvature), 1e-12)
        return (step, step), curvature > 0
    is_concave = ll > 0 and ll * uu > lu * lu
    if not is_concave:
        ll, uu = max(abs(ll), 1e-12), max(abs(uu), 1e-12)
        limit = 0.7 * math.sqrt(ll * uu)
        lu = min(max(lu, -limit), limit)
    per_determinant = 1 / (ll * uu - lu * lu)
    lower, upper = uu * found.l - lu * found.u, ll * found.u - lu * found.l
    return (lower * per_determinant, upper * per_determinant), is_concave


@inlined
def _shortening(space: Workspace, form: Any, steps: tuple[float, float], factor: float) -> float:
    """Return a step's factor, reduced if need be so that no anchor's probability moves far."""
    for rank in anchor_ranks(space, form):
        allowed = max(_LONGEST_STEP, abs(space.by_rank[LOGIT, rank]) / 2)
        factor = min(factor, allowed / abs(_logit_change(space, rank, steps)))
    return factor


@inlined
def _logit_change(space: Workspace, rank: int, steps: tuple[float, float]) -> float:
    """Return how much the steps change the logit at one rank, to first order."""
    own = space.by_rank[:, rank]
    return own[DY] * (own[BY_LOWER] * steps[0] + own[BY_UPPER] * steps[1])
