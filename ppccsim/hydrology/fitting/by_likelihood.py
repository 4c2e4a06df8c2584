"""Fits by maximum likelihood. Each function takes ordered samples, one in each row.

If the lower bound is fitted, the likelihood rises without limit as the bound nears the smallest
value. So the estimate is the highest local maximum of the bound's profile likelihood.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting.by_moments import moments
from ppccsim.hydrology.fitting.distributions import Estimates

_NO_MAXIMUM = "its likelihood has no maximum"
_MOST_GAP = 2e3  # in standard deviations


class _Search(NamedTuple):
    nodes: int
    least_gap: float
    divisions: tuple[int, ...]
    """The number of parts into which each refinement divides the step before it."""


_FINE_SEARCH, _QUICK_SEARCH = _Search(200, 1e-9, (16, 16, 16, 32, 32)), _Search(12, 1e-3, (2,))


def normal(x: Floats) -> Estimates:
    """Fit a normal, with n as the variance's divisor. On ln x it is Vogel & Kroll's LN2-MLE."""
    return Estimates(x.mean(axis=1), x.std(axis=1))


def smallest_gumbel(y: Floats) -> Estimates:
    """Fit the Gumbel for minima to y = ln x, which fits a two-parameter Weibull to x."""
    k, log_scale, _ = _weibull(y, steps=30)
    return Estimates(log_scale, 1 / k)


def weibull3(x: Floats) -> Estimates:
    """Fit a Weibull to x − bound, at the most likely bound (Vogel & Kroll's W3-MLE)."""
    steps = 12 if len(x) == 1 else 2
    gap, found = _best_gap(lambda excess: _weibull(np.log(excess), steps)[2], x)
    k, log_scale, _ = _weibull(np.log(_excess(x, gap)), 2 * steps)
    return Estimates(x[:, 0] - gap, np.exp(log_scale), k).unless(~found, _NO_MAXIMUM)


def lognormal3(x: Floats) -> Estimates:
    """Fit a normal to y = ln(x − bound), at the bound that maximises −mean(y) − ln sd(y)."""

    def likelihood(excess: Floats) -> Floats:
        y = np.log(excess)
        return -y.mean(axis=1) - np.log(y.std(axis=1))

    gap, found = _best_gap(likelihood, x)
    logs = normal(np.log(_excess(x, gap)))
    return Estimates(x[:, 0] - gap, np.exp(logs.location), logs.scale).unless(~found, _NO_MAXIMUM)


def pearson3(x: Floats) -> Estimates:
    """Fit Pearson III by maximum likelihood (Matalas 1963, Eq. 86 to 88).

    Both signs of skew are tried for a single sample. In a batch, each row keeps its own sign.
    """
    sign = np.where(moments(x)[2] < 0, -1.0, 1.0)
    fitted, likelihood = _pearson3_with_sign(x, sign)
    if len(x) > 1:
        return fitted
    opposite, opposite_likelihood = _pearson3_with_sign(x, -sign)
    return opposite if opposite_likelihood[0] > likelihood[0] else fitted


def pearson5(x: Floats) -> Estimates:
    """Fit Pearson V, in which 1/(x − bound) has a gamma distribution."""
    steps = _gamma_steps(x)

    def likelihood(excess: Floats) -> Floats:
        *_, of_reciprocals, mean_log = _gamma(1 / excess, steps)
        return of_reciprocals + 2 * mean_log

    gap, found = _best_gap(likelihood, x)
    alpha, mean, *_ = _gamma(1 / _excess(x, gap), steps)
    return Estimates(x[:, 0] - gap, alpha / mean, alpha).unless(~found, _NO_MAXIMUM)


def lower_tail(x: Floats, size: int, bound: float | None) -> Estimates:
    """Fit a power law to the `size` lowest values (Loaiciga & Mariño 1988, Eq. 9 to 12).

    If `bound` is None, the lower bound is estimated too, and cannot be negative.
    """
    n, tail = x.shape[1], x[:, :size]

    def likelihood(excess: Floats) -> Floats:
        y = np.log(excess)
        return -np.log(y[:, -1] - y.mean(axis=1)) - y.mean(axis=1)

    if bound is None:
        gap, found = _best_gap(likelihood, tail, widest=x[:, 0])
    else:
        gap, found = x[:, 0] - bound, np.ones(len(x), dtype=bool)
    excess = _excess(tail, gap)
    y = np.log(excess)
    c = 1 / (y[:, -1] - y.mean(axis=1))
    b = ((n - size) / size) ** (1 / c) * excess[:, -1]
    return (
        Estimates(np.maximum(x[:, 0] - gap, 0) if bound is None else x[:, 0] - gap, b, c)
        .unless(tail[:, -1] == tail[:, 0], "the values in the tail are all equal")
        .unless(gap <= 0, "its bound is not below the smallest value")
        .unless(~found, _NO_MAXIMUM)
    )


def _excess(x: Floats, gap: Floats) -> Floats:
    """Return x − bound, for a bound that lies `gap` below each row's smallest value."""
    return x - x[:, :1] + gap[:, None]


def _weibull(y: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
    """Return a Weibull's k, log scale and mean log-likelihood, given ordered logarithms y.

    Newton's method solves 1/k + mean(y) = Σ y e^(ky) / Σ e^(ky), and then scale^k = mean(e^(ky)).
    """
    top = y[:, -1]
    y = y - top[:, None]
    squares, mean = y * y, y.mean(axis=1)
    k = 1.28 / np.sqrt(squares.mean(axis=1) - mean**2)
    for _ in range(steps):
        weights = np.exp(k[:, None] * y)
        total = weights.sum(axis=1)
        first = np.einsum("ij,ij->i", weights, y) / total
        slope = 1 / k + mean - first
        curvature = 1 / k**2 + np.einsum("ij,ij->i", weights, squares) / total - first**2
        log_mean = np.log(total / y.shape[1])
        # Predicting the likelihood after this step, to second order, saves a pass over the data.
        likelihood = np.log(k) - log_mean + (k - 1) * mean - top + slope**2 / curvature / 2
        log_scale = top + log_mean / k
        k = k * np.exp(np.clip(slope / curvature / k, -1, 1))
    return k, log_scale, likelihood


def _pearson3_with_sign(x: Floats, sign: Floats) -> tuple[Estimates, Floats]:
    """Return the Pearson III fit whose skew has the given sign, and its mean log-likelihood."""
    z = np.where(sign[:, None] > 0, x, -x[:, ::-1])  # a negative skew is the mirror image
    steps = _gamma_steps(x)
    gap, found = _best_gap(lambda excess: _gamma(excess, steps)[2], z)
    alpha, mean, likelihood, _ = _gamma(_excess(z, gap), steps)
    fitted = Estimates(x.mean(axis=1), mean / np.sqrt(alpha), sign * 2 / np.sqrt(alpha))
    return fitted.unless(~found, _NO_MAXIMUM), np.where(found, likelihood, -np.inf)


def _gamma_steps(x: Floats) -> int:
    """Return how many steps to spend on a gamma's shape: fewer in a batch for the bootstrap."""
    return 8 if len(x) == 1 else 2


def _gamma(x: Floats, steps: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit a gamma to each row. Return its shape α, mean, mean log-likelihood and mean logarithm."""
    mean = x.mean(axis=1)
    s = -np.log(x * (1 / mean[:, None])).mean(axis=1)
    alpha = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    # For a large α the differences below would cancel, so Stirling's series replaces them.
    for _ in range(steps):  # solves ln α − ψ(α) = s, which is nearly 1/2α = s
        series = 1 / (2 * alpha) + 1 / (12 * alpha**2)
        alpha = alpha * np.where(alpha > 1e4, series, np.log(alpha) - digamma(alpha)) / s
    series = np.log(alpha / (2 * np.pi)) / 2 - 1 / (12 * alpha) + 1 / (360 * alpha**3)
    constant = np.where(alpha > 100, series, alpha * np.log(alpha) - alpha - gammaln(alpha))
    return alpha, mean, constant - (alpha - 1) * s - np.log(mean), np.log(mean) - s


def _best_gap(
    likelihood: Callable[[Floats], Floats], x: Floats, widest: Floats | None = None
) -> tuple[Floats, Any]:
    """Return each row's most likely gap, min(x) − bound, and a mask of rows with a local maximum.

    `likelihood` takes x − bound. A row with no local maximum gets the better end of the range
    searched. `widest` limits the gap, and the maximum may lie at that limit. A single sample gets
    a fine search, and a batch for the bootstrap a quick one.
    """
    # With the rows side by side in memory, each sum along a row is a few long vector additions.
    sd, rows, rise = x.std(axis=1), np.arange(len(x)), np.asfortranarray(x - x[:, :1])
    nodes, narrowest, divisions = _FINE_SEARCH if len(x) == 1 else _QUICK_SEARCH
    high = np.log(_MOST_GAP * sd if widest is None else widest)
    low = np.minimum(np.log(narrowest * sd), high - 3)
    step = (high - low) / (nodes - 1)

    def at(log_gaps: Floats) -> Floats:
        """Return the likelihoods of gaps that have a column for each sample."""
        gaps = np.exp(np.minimum(log_gaps, high))
        if len(x) == 1:
            return likelihood(rise + gaps)[:, None]
        return np.array([likelihood(rise + own[:, None]) for own in gaps])

    scan = at(low + np.arange(nodes)[:, None] * step)
    wall = np.full(len(x), np.inf)  # it stops an end of the scan from counting as a peak
    walled = np.vstack([wall, scan, wall if widest is None else -wall])
    peaks = np.where((scan > walled[:-2]) & (scan >= walled[2:]), scan, -np.inf)
    found = peaks.max(axis=0) > -np.inf
    j = np.where(found, peaks.argmax(axis=0), np.where(scan[-1] > scan[-2], nodes - 1, 0))
    best, top = low + j * step, scan[j, rows]
    left, right = scan[np.maximum(j - 1, 0), rows], scan[np.minimum(j + 1, nodes - 1), rows]
    step = np.where(found, step, 0)
    for parts in divisions:
        step, moves = step / parts, np.arange(1, parts)[:, None]
        inner = np.vstack([at(best - moves[::-1] * step), top, at(best + moves * step)])
        j = np.where(inner.max(axis=0) > top, inner.argmax(axis=0), parts - 1)
        best = best + (j - (parts - 1)) * step
        points = np.vstack([left, inner, right])
        left, top, right = (points[j + i, rows] for i in range(3))
    # Finish at the vertex of the parabola through the last three points.
    curvature = np.minimum(left + right - 2 * top, -1e-300)
    vertex = best + step * np.clip((left - right) / curvature / 2, -1, 1) * (best < high)
    return np.exp(np.minimum(vertex, high)), found
