"""Finds the critical curves that give a test its level at every true shape.

The critical value of y = ln(1 − r) is a spline in an estimate of the shape, and starts as the
bootstrap's: the quantile of y when the estimate is the truth. Penalised least squares then moves
it until the rejection rate is α at every true shape.
"""

from typing import Any

import numpy as np

from ppccsim._checks import Floats
from ppccsim.distributions.scales import logit
from ppccsim.tables.interpolation import spline_weights

# Places in the search range: the spline's nodes, which are the true shapes; the estimates' bins.
NODES, _PLACES = np.linspace(0, 1, 65), np.linspace(0, 1, 193)
EDGES = np.linspace(-22, 0, 881)  # of the bins of y
BINS = (len(_PLACES), len(EDGES) - 1)

# The sizes expected of each kind of residual, which set its weight. An exact level is out of reach:
# chasing it would make the curve oscillate.
_MISS = 0.02  # in the logit of a rejection rate
_ADJUSTMENT, _BEND = 0.5, 0.025  # of y, and of that adjustment's second differences
_ITERATIONS = 30
_SLOPE_SPAN = 0.05  # in y; slopes over a single bin would be noisy in the tails


def critical_curves(counts: Any, alpha: Floats) -> Floats:
    """Critical y by node and level, from counts by true shape, estimate and y."""
    replicates = counts[0].sum()
    from_top = np.cumsum(np.pad(counts[..., ::-1], ((0, 0), (0, 0), (1, 0))), axis=2)
    above = from_top[..., ::-1] / replicates
    bootstrap = [np.interp(-alpha, -shares, EDGES) for shares in above.sum(axis=1)]
    smooth = spline_weights(NODES[::2], NODES)
    starts = smooth @ np.linalg.lstsq(smooth, np.array(bootstrap))[0]
    curves = [
        _adjust(start, above, level, replicates)
        for start, level in zip(starts.T, alpha, strict=True)
    ]
    return np.sort(curves, axis=0)[::-1].T  # monotone in α


def _adjust(start: Any, above: Floats, level: float, replicates: int) -> Floats:
    """Gauss-Newton on the logits of the rejection rates, halving any step that does not help."""
    spline, identity = spline_weights(NODES, _PLACES), np.eye(len(NODES))
    penalty = np.vstack([np.diff(identity, 2, axis=0) / _BEND, identity / _ADJUSTMENT])
    weight = 1 / np.sqrt(_MISS**2 + 1 / (replicates * level * (1 - level)))

    def rates(curve: Floats) -> Floats:
        total = _shares_above(above, spline @ curve).sum(axis=1)
        return np.clip(total, 0.5 / replicates, 1 - 0.5 / replicates)

    def residuals(curve: Floats) -> Floats:
        misses = weight * (logit(rates(curve)) - logit(np.array(level)))
        return np.concatenate([misses, penalty @ (curve - start)])

    curve, left = start, residuals(start)
    for _ in range(_ITERATIONS):
        y, now = spline @ curve, rates(curve)
        change = _shares_above(above, y + _SLOPE_SPAN) - _shares_above(above, y - _SLOPE_SPAN)
        jacobian = (weight / (now * (1 - now) * 2 * _SLOPE_SPAN))[:, None] * change @ spline
        step = np.linalg.lstsq(np.vstack([jacobian, penalty]), left)[0]
        trials = (
            (trial, residuals(trial)) for trial in curve - 0.5 ** np.arange(8)[:, None] * step
        )
        better = next((pair for pair in trials if pair[1] @ pair[1] < left @ left - 0.01), None)
        if better is None:
            break
        curve, left = better
    return curve


def _shares_above(above: Floats, y: Floats) -> Floats:
    """By true shape and estimate: the share of replicates above that estimate's y."""
    at = np.interp(y, EDGES, np.arange(len(EDGES)))
    low, place = np.minimum(at.astype(int), BINS[1] - 1), np.arange(BINS[0])
    return above[:, place, low] * (low + 1 - at) + above[:, place, low + 1] * (at - low)
