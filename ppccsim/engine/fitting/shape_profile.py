"""Fits the shape, by searching the profile of the objective over a grid of shapes.

The location and scale are fitted anew at each trial shape. The search ends when both neighbours of
the best shape are worse, and the estimate is the peak of the cubic through these and one more.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.fitting.location_and_scale import Problem, fit_at_shape
from ppccsim.engine.fitting.logit_lookup import (
    anchor_ranks,
    inside,
    rough_quantile,
)
from ppccsim.engine.fitting.workspace import BY_LOWER, BY_UPPER, DY, LOGIT, Workspace, X
from ppccsim.engine.simd.compilation import inlined, subroutine
from ppccsim.engine.simd.lanes import LANES, fma, load, store
from ppccsim.samples.rounding import TIE_TOLERANCE
from ppccsim.statistics.edf.logit_tables import LogitTables

_VALUE, _CONVERGED = range(2)  # the columns of `Workspace.trials`

_NONE = -1  # in place of the index of a shape
_MOST_GAPS_TO_A_BOUND = 1e8


class Starts(NamedTuple):
    """What picks the first trial shape: the gaps between five order statistics.

    A known location below the whole sample takes the place of the first of them.
    """

    ranks: Integers
    log_gaps: Floats
    """The logarithms of the four gaps between the quantiles at each shape, minus their mean."""
    from_loc: bool
    stride: int
    """The distance from the first trial shape to the second, which is about a standard error."""


class Peak(NamedTuple):
    position: float
    """The estimate's position on the grid of shapes. It is NaN if the sample cannot be fitted."""
    best: int
    converged: bool


@inlined
def fit_sample(space: Workspace, tables: LogitTables, starts: Starts, problem: Problem) -> Peak:
    """Fit the workspace's sample, and leave the fitted logits in the column LOGIT."""
    trials, last = space.trials, len(tables.forms) - 1
    trials[:, _VALUE] = np.nan
    best = _first_feasible(
        space, tables, problem, _first_trial(space, starts, problem.loc) if last else 0
    )
    if best == _NONE:
        return Peak(np.nan, 0, True)
    left, right, second, third = -1, last + 1, _NONE, _NONE
    while right - left > 2:
        trial = _next_trial(trials, best, second, third, left, right, starts.stride)
        value = _try(space, tables, problem, trial, best, second)
        if value > trials[best, _VALUE]:
            left, right = (best, right) if trial > best else (left, best)
            best, second, third = trial, best, second
            continue
        left, right = (left, trial) if trial > best else (trial, right)
        if value > -np.inf and (second == _NONE or value > trials[second, _VALUE]):
            second, third = trial, second
        elif value > -np.inf and (third == _NONE or abs(trial - best) < abs(third - best)):
            third = trial
    middle = min(max(best, 1), last - 1) if last else 0
    if middle != best:
        _try(space, tables, problem, 2 * middle - best, middle, best)
    converged = trials[best, _CONVERGED] > 0
    if not last or min(trials[middle - 1, _VALUE], trials[middle + 1, _VALUE]) == -np.inf:
        _interpolate_logits(space, best, 0.0)
        return Peak(float(best), best, converged and not last)  # a peak at a cliff is unresolved
    vertex = _vertex(trials, middle - 1, middle, middle + 1)
    if abs(vertex - middle) < 1:
        fourth = _fourth_trial(space, tables, problem, middle)
        vertex += _cubic_correction(trials, middle, fourth, vertex - middle)
    position = float(best) if math.isnan(vertex) else min(max(vertex, 0.0), float(last))
    _interpolate_logits(space, middle, position - middle)
    return Peak(position, best, converged)


@inlined
def _first_trial(space: Workspace, starts: Starts, loc: float) -> int:
    """Return the shape whose gaps between quantiles are most like the sample's."""
    x, ranks = space.by_rank[X], starts.ranks
    a = math.log(x[ranks[1]] - (loc if starts.from_loc else x[ranks[0]]))
    b, c = math.log(x[ranks[2]] - x[ranks[1]]), math.log(x[ranks[3]] - x[ranks[2]])
    d = math.log(x[ranks[4]] - x[ranks[3]])
    nearest, least = len(starts.log_gaps) // 2, np.inf
    for shape in range(len(starts.log_gaps)):
        own = starts.log_gaps[shape]
        distance = (a - own[0]) ** 2 + (b - own[1]) ** 2 + (c - own[2]) ** 2 + (d - own[3]) ** 2
        if distance < least:
            nearest, least = shape, distance
    return nearest


@inlined
def _first_feasible(space: Workspace, tables: LogitTables, problem: Problem, start: int) -> int:
    """Return the shape nearest to `start` whose support can hold the sample, if there is one."""
    count = len(tables.forms)
    for k in range(2 * count):
        shape = start + (k + 1) // 2 * (1 if k % 2 else -1)
        if 0 <= shape < count and _try(space, tables, problem, shape, _NONE, _NONE) > -np.inf:
            return shape
    return _NONE


@inlined
def _next_trial(
    trials: Floats, best: int, second: int, third: int, left: int, right: int, stride: int
) -> int:
    """Return the next shape to try, which lies between `left` and `right` and is not `best`."""
    if second == _NONE:
        aim = float(best + (stride if right - best > best - left else -stride))
    else:
        aim = np.nan if third == _NONE else _vertex(trials, second, best, third)
        reach = max(abs(best - second), stride)
        if math.isnan(aim):
            aim = float(best + (reach if third == _NONE else 2 * reach) * np.sign(best - second))
        aim = min(max(aim, best - 4 * reach), best + 4 * reach)
    if aim <= left or aim >= right:  # halve the bracket, or go to the end of the grid
        end = left if aim <= left else right
        aim = (best + end) / 2 if 0 <= end < len(trials) else aim
    trial = min(max(round(aim), left + 1), right - 1)
    if trial != best:
        return trial
    return best + 1 if best + 1 < right and (aim > best or best - 1 == left) else best - 1


@inlined
def _vertex(trials: Floats, a: int, b: int, c: int) -> float:
    """Return the peak of the parabola through three trials, or NaN if it has none."""
    slope = (trials[b, _VALUE] - trials[a, _VALUE]) / (b - a)
    bend = ((trials[c, _VALUE] - trials[b, _VALUE]) / (c - b) - slope) / (c - a)
    return (a + b) / 2 - slope / (2 * bend) if bend < 0 else np.nan


@inlined
def _fourth_trial(space: Workspace, tables: LogitTables, problem: Problem, middle: int) -> int:
    """Return a shape that was tried near the three around `middle`. Try one if there is none."""
    for step in 2, -2, 3, -3, 4, -4:
        if 0 <= middle + step < len(space.trials) and space.trials[middle + step, _VALUE] > -np.inf:
            return middle + step
    side = 1 if middle + 2 < len(space.trials) else -1
    _try(space, tables, problem, middle + 2 * side, middle + side, middle)
    return middle + 2 * side


@inlined
def _cubic_correction(trials: Floats, middle: int, fourth: int, t: float) -> float:
    """Return how far a fourth trial moves the peak of the parabola, which is at `middle` + t."""
    below, top, above = (
        trials[middle - 1, _VALUE],
        trials[middle, _VALUE],
        trials[middle + 1, _VALUE],
    )
    bend, d = (below + above) / 2 - top, fourth - middle
    cubic = (trials[fourth, _VALUE] - top - d * (above - below) / 2 - d * d * bend) / (d**3 - d)
    correction = cubic * (1 - 3 * t * t) / (2 * bend + 6 * cubic * t)
    return correction if abs(correction) < 0.5 else 0.0


@subroutine
def _try(
    space: Workspace, tables: LogitTables, problem: Problem, shape: int, near: int, other: int
) -> float:
    """Fit at one shape, starting from what two earlier trials suggest, and record the result."""
    n, trial = space.n, space.trials[shape]
    ranks = anchor_ranks(space, tables.forms[shape])
    lower = rough_quantile(tables, shape, _likely_logit(space, ranks[0], shape, near, other))
    upper = rough_quantile(tables, shape, _likely_logit(space, ranks[1], shape, near, other))
    if not lower < upper:
        lower = rough_quantile(tables, shape, _usual_logit(n, ranks[0]))
        upper = rough_quantile(tables, shape, _usual_logit(n, ranks[1]))
    lower, upper = _near_bounds(space, tables.forms[shape], lower, upper)
    found = fit_at_shape(space, tables, shape, problem, lower, upper)
    trial[_VALUE], trial[_CONVERGED] = found.value, found.converged
    _keep_logits(space, shape, found.last_steps)
    return found.value


@inlined
def _near_bounds(space: Workspace, form: Any, lower: float, upper: float) -> tuple[float, float]:
    """Move an anchor towards its bound, if rounding would hide the gap next to that anchor."""
    x, last = space.by_rank[X], space.n - 1
    reach = _MOST_GAPS_TO_A_BOUND * (upper - lower) / (x[last] - x[0])
    if x[1] - x[0] > TIE_TOLERANCE * abs(x[1]) and math.isfinite(form.low):
        lower = inside(min(lower, form.low + reach * (x[1] - x[0])), form.low, form.high)
    if x[last] - x[last - 1] > TIE_TOLERANCE * abs(x[last]) and math.isfinite(form.high):
        upper = inside(max(upper, form.high - reach * (x[last] - x[last - 1])), form.low, form.high)
    return lower, upper


@inlined
def _likely_logit(space: Workspace, rank: int, shape: int, near: int, other: int) -> float:
    """Predict an anchor's fitted logit at a shape, from its logits at up to two other shapes."""
    n, trials = space.n, space.trials
    if near == _NONE or not trials[near, _CONVERGED] or trials[near, _VALUE] == -np.inf:
        return _usual_logit(n, rank)
    at_rank = space.trial_logits[:, rank // LANES, rank % LANES]
    logit = at_rank[near]
    if other != _NONE and trials[other, _CONVERGED]:
        change = (at_rank[other] - logit) * (shape - near) / (other - near)
        logit += min(max(change, -1.0), 1.0)
    return logit if math.isfinite(logit) else _usual_logit(n, rank)


@inlined
def _usual_logit(n: int, rank: int) -> float:
    return math.log((rank + 1) / (n - rank))


@inlined
def _keep_logits(space: Workspace, shape: int, steps: tuple[float, float]) -> None:
    """Keep a trial's logits, after moving them by the last step of its fit."""
    columns, kept = space.columns, space.trial_logits[shape]
    for k in range(len(kept)):
        move = fma(load(columns[BY_LOWER], k), steps[0], load(columns[BY_UPPER], k) * steps[1])
        store(kept, k, fma(load(columns[DY], k), move, load(columns[LOGIT], k)))


@inlined
def _interpolate_logits(space: Workspace, middle: int, t: float) -> None:
    """Write the parabola through three trials' logits, at `middle` + t, into the column LOGIT."""
    kept, out = space.trial_logits, space.columns[LOGIT]
    for k in range(len(out)):
        y = load(kept[middle], k)
        if t != 0:
            below, above = load(kept[middle - 1], k) - y, load(kept[middle + 1], k) - y
            y = fma(below, t * (t - 1) / 2, fma(above, t * (t + 1) / 2, y))
        store(out, k, y)
