"""Fits a calibration's curves: critical values that hold their level with an estimated shape.

r is computed at the shape that maximises it. But its critical value is looked up at another
estimate, the shape that has the sample's L-moment ratio. The first estimate is not used for this,
because one outlier changes both it and r, and then no smooth curve holds the 1% level. A
statistic that uses a fit is looked up at the fitted shape.

Let y be the logarithm of the distance, such as ln(1 − r). The critical y is a spline in that
estimate. It starts as the quantile of y when the true shape equals the estimate, or after a fit as
the quantile of y among the replicates that have that estimate. Penalised least squares then moves
it until the rejection rate is α at every true shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.scales import logit
from ppccsim._support.splines import spline_weights
from ppccsim.engine.tally import Tally

# The sizes expected of each kind of residual, which set its weight. An exact level is out of reach:
# chasing it would make the curve oscillate.
_MISS = 0.02  # in the logit of a rejection rate
_ITERATIONS = 30
_LEAST_SPREAD = 0.01  # of y
_SLOPE_SPAN = 0.05  # in y; slopes over a single bin would be noisy in the tails

# At these levels, a rejection rate may be at most so many times the level, beyond its error.
_GUARDED_LEVELS, _MOST_EXCESS = (0.005, 0.2), 1.15
_RAISE, _MOST_RAISES = 0.05, 1000  # in y

# Curves must not cross, so each is held between those before it. The levels in most use go first.
_FIRST_LEVELS = (0.05, 0.01, 0.1, 0.025, 0.2, 0.005, 0.5, 0.001)
_GAP = 0.02  # the least distance in y between two curves, for each unit between their logits


@dataclass(frozen=True, eq=False)
class Grids:
    """How finely a calibration divides the true shape, its estimate and y."""

    nodes: Floats
    """The unit shapes of the spline's nodes, which are also the true shapes that are simulated."""
    estimates: int
    """The number of bins of the estimate."""
    edges: Floats
    """The edges of the bins of y."""
    adjustment: float
    """The size expected of the change in y from the starting curve."""
    bend: float
    """The size expected of that change's second differences."""
    is_pooled: bool = False
    """Whether y has nearly one distribution at all shapes, apart from its location and spread. The
    first and last nodes then lie apart from the smooth curve, for the estimates that stop there."""

    @cached_property
    def spline(self) -> Floats:
        return spline_weights(self.nodes, np.linspace(0, 1, self.estimates))

    @cached_property
    def roughness(self) -> Floats:
        identity = np.eye(len(self.nodes))
        smooth = identity[1:-1] if self.is_pooled else identity
        bends = np.diff(smooth, 2, axis=0) / self.bend
        return bends.T @ bends

    @cached_property
    def penalty(self) -> Floats:
        return self.roughness + np.eye(len(self.nodes)) / self.adjustment**2


GRIDS = {
    "ppcc": Grids(np.linspace(0, 1, 65), 193, np.linspace(-22, 0, 881), 0.5, 0.025),
    "fit": Grids(
        np.union1d(np.linspace(0, 1, 17), [1 / 128, 127 / 128]),
        129,
        np.linspace(-8, 6, 561),
        0.1,
        0.02,
        is_pooled=True,
    ),
}
"""The grids for each estimator. After a fit, a statistic changes little with the shape."""


class _JointDistributions(NamedTuple):
    """The joint distribution of y and the estimated shape, at each true shape."""

    edges: Floats
    """The edges of the bins of y that hold any replicate."""
    above: NDArray[np.float32]
    """The share of replicates in each bin of the estimate whose y is above each edge. Its axes are
    the edge, the estimated shape and the true shape."""
    replicates: int
    grids: Grids

    @classmethod
    def of(cls, tallies: Sequence[Tally], grids: Grids) -> "_JointDistributions":
        estimates, replicates = grids.estimates, int(tallies[0].counts.sum())
        first = min(tally.first for tally in tallies) // estimates
        last = max(tally.first + len(tally.counts) - 1 for tally in tallies) // estimates
        above = np.zeros((last - first + 2, estimates, len(tallies)), np.float32)
        for node, tally in enumerate(tallies):
            start = tally.first - first * estimates
            column = above.reshape(-1, len(tallies))[:, node]
            column[start : start + len(tally.counts)] = tally.counts / replicates
        for edge in reversed(range(len(above) - 1)):
            above[edge] += above[edge + 1]
        return cls(grids.edges[first : last + 2], above, replicates, grids)

    def shares_above(self, y: Floats) -> Floats:
        """Return the share of replicates that a curve `y` rejects, by true shape and estimate."""
        at = np.interp(y, self.edges, np.arange(len(self.edges)))
        low, estimate = np.minimum(at.astype(int), len(self.edges) - 2), np.arange(len(y))
        lower, upper = self.above[low, estimate].T, self.above[low + 1, estimate].T
        return lower * (low + 1 - at) + upper * (at - low)

    def rates(self, curve: Floats) -> Floats:
        """Return a curve's rejection rate at each true shape, kept away from 0 and 1."""
        least = 0.5 / self.replicates
        return np.clip(self.shares_above(self.grids.spline @ curve).sum(axis=1), least, 1 - least)


def critical_curves(tallies: Sequence[Tally], alpha: Floats, grids: Grids) -> Floats:
    """Return the critical log distance y at each spline node and level, fitted to the tallies.

    Each tally is for one true shape, and counts the replicates by y and by estimated shape.
    """
    joint = _JointDistributions.of(tallies, grids)
    starts = _pooled_curves(joint, alpha) if grids.is_pooled else _bootstrap_curves(joint, alpha)
    curves, room = np.full(starts.shape, np.nan), _GAP * logit(alpha)
    first = [np.abs(alpha - level).argmin() for level in _FIRST_LEVELS]
    for j in dict.fromkeys([*first, *np.abs(logit(alpha)).argsort()]):
        limits = curves + room - room[j]
        floor = np.fmax.reduce(limits[:, j + 1 :], axis=1, initial=-np.inf)
        ceiling = np.fmin.reduce(limits[:, :j], axis=1, initial=np.inf)
        curves[:, j] = _critical_curve(joint, alpha[j], starts[:, j], floor, ceiling)
    return curves


def _bootstrap_curves(joint: _JointDistributions, alpha: Floats) -> Floats:
    """Return the smoothed quantiles of y at each true shape."""
    nodes, shares = joint.grids.nodes, joint.above.sum(axis=1, dtype=np.float64).T
    bootstrap = np.array([np.interp(-alpha, -own, joint.edges) for own in shares])
    smooth = spline_weights(nodes[::2], nodes)
    return smooth @ np.linalg.lstsq(smooth, bootstrap)[0]


def _pooled_curves(joint: _JointDistributions, alpha: Floats) -> Floats:
    """Return the quantiles of y given the estimate, as mean + spread × one standardised quantile.

    Every true shape's replicates serve all the curves, which gives precise tails from few of them.
    """
    spline, y = joint.grids.spline, (joint.edges[1:] + joint.edges[:-1])[:, None] / 2
    counts = (
        -np.diff(joint.above.sum(axis=2, dtype=np.float64), axis=0).clip(max=0) * joint.replicates
    )
    information = spline.T @ (counts.sum(axis=0)[:, None] * spline) + joint.grids.roughness / 4

    def smoothed_mean(values: Floats) -> Floats:
        return np.linalg.lstsq(information, spline.T @ np.sum(values * counts, axis=0))[0]

    mean = smoothed_mean(y)
    deviations = y - spline @ mean
    spread = np.maximum(smoothed_mean(np.maximum(deviations, 0)), _LEAST_SPREAD)
    scores = (deviations / np.maximum(spline @ spread, _LEAST_SPREAD))[counts > 0]
    order = np.argsort(-scores)
    weights = counts[counts > 0][order]
    shares = (np.cumsum(weights) - weights / 2) / weights.sum()
    return mean[:, None] + np.outer(spread, np.interp(alpha, shares, scores[order]))


def _critical_curve(
    joint: _JointDistributions, level: float, start: Floats, floor: Floats, ceiling: Floats
) -> Floats:
    """Fit the critical curve for one level. Raise it where it rejects too often, then refit it."""
    curve = _adjust(joint, level, start, floor, ceiling)
    if not _GUARDED_LEVELS[0] <= level <= _GUARDED_LEVELS[1]:
        return curve
    raised = _without_excess(joint, level, curve, ceiling)
    if (raised > curve).any():
        floor = np.where(raised > curve, raised, floor)
        curve = _adjust(joint, level, np.maximum(start, floor), floor, ceiling)
    return _without_excess(joint, level, curve, ceiling)


def _without_excess(
    joint: _JointDistributions, level: float, curve: Floats, ceiling: Floats
) -> Floats:
    """Raise the curve, a little at a time, until no true shape is rejected far too often.

    Where a small sample says little about its shape, no smooth curve has the level at every true
    shape. The test should then err towards rejecting too seldom.
    """
    spline = joint.grids.spline
    most = level * _MOST_EXCESS + 4 * np.sqrt(level * (1 - level) / joint.replicates)
    for _ in range(_MOST_RAISES):
        if not (excessive := joint.rates(curve) > most).any():
            break
        rejections = joint.shares_above(spline @ curve)[excessive].sum(axis=0)
        worst = np.argmax(rejections @ np.abs(spline))
        bump = np.maximum(1 - np.abs(np.arange(len(curve)) - worst) / 2, 0)
        curve = np.minimum(curve + _RAISE * bump, ceiling)
    return curve


def _adjust(
    joint: _JointDistributions, level: float, start: Floats, floor: Floats, ceiling: Floats
) -> Floats:
    """Return the fitted curve, by Gauss-Newton steps on the logits of the rejection rates."""
    spline, penalty = joint.grids.spline, joint.grids.penalty
    weight = 1 / np.sqrt(_MISS**2 + 1 / (joint.replicates * level * (1 - level)))

    def assess(curve: Floats) -> tuple[Floats, Floats, float]:
        rates = joint.rates(curve)
        misses = weight * (logit(rates) - logit(level))
        return rates, misses, misses @ misses + (curve - start) @ penalty @ (curve - start)

    curve = np.clip(start, floor, ceiling)
    rates, misses, cost = assess(curve)
    for _ in range(_ITERATIONS):
        y = spline @ curve
        change = joint.shares_above(y + _SLOPE_SPAN) - joint.shares_above(y - _SLOPE_SPAN)
        jacobian = (weight / (rates * (1 - rates) * 2 * _SLOPE_SPAN))[:, None] * change @ spline
        gradient = jacobian.T @ misses + penalty @ (curve - start)
        held = np.where(gradient > 0, curve <= floor, curve >= ceiling)
        step = np.zeros(len(curve))
        curvature = (jacobian.T @ jacobian + penalty)[np.ix_(~held, ~held)]
        step[~held] = np.linalg.solve(curvature, gradient[~held])
        for halvings in range(6):
            trial = np.clip(curve - step / 2**halvings, floor, ceiling)
            if (outcome := assess(trial))[2] < cost - 0.05:
                curve, (rates, misses, cost) = trial, outcome
                break
        else:
            break
    return curve
