"""Fits by maximum likelihood. Each takes ordered samples, one in each row.

With a free bound, the likelihood rises without limit as the bound nears the smallest value. The
estimate is the highest local maximum away from there, found on the profile over the bound.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import digamma, gammaln

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting.by_moments import moments
from ppccsim.hydrology.fitting.distributions import Estimates

Profile = Callable[[Floats], Floats]
"""From the gap between each row's bound and smallest value, to its log-likelihood per value."""

_NO_MAXIMUM = "its likelihood has no maximum"
_GAPS = (1e-9, 2e3)  # searched, in standard deviations
_QUICK_GAP = 1e-3


def normal(x: Floats) -> Estimates:
    """Vogel & Kroll's LN2-MLE, given ln x. The variance is divided by n."""
    return Estimates(x.mean(axis=1), x.std(axis=1))


def smallest_gumbel(y: Floats) -> Estimates:
    """The two-parameter Weibull, given ln x."""
    k, log_scale, _ = _weibull(y, steps=30)
    return Estimates(log_scale, 1 / k)


def weibull3(x: Floats) -> Estimates:
    """Vogel & Kroll's W3-MLE: the two-parameter fit of x − bound, at the best bound."""
    rise, steps = x - x[:, :1], 12 if len(x) == 1 else 2
    gap, found = _best_gap(lambda gap: _weibull(np.log(rise + gap), steps)[2], x)
    k, log_scale, _ = _weibull(np.log(rise + gap[:, None]), 2 * steps)
    return Estimates(x[:, 0] - gap, np.exp(log_scale), k).unless(~found, _NO_MAXIMUM)


def lognormal3(x: Floats) -> Estimates:
    """With y = ln(x − bound), the log-likelihood per value is −ȳ − ln s(y), less a constant."""
    rise = x - x[:, :1]

    def profile(gap: Floats) -> Floats:
        y = np.log(rise + gap)
        return -y.mean(axis=1) - np.log(y.std(axis=1))

    gap, found = _best_gap(profile, x)
    y = np.log(rise + gap[:, None])
    return Estimates(x[:, 0] - gap, np.exp(y.mean(axis=1)), y.std(axis=1)).unless(
        ~found, _NO_MAXIMUM
    )


def pearson3(x: Floats) -> Estimates:
    """Matalas 1963, Eq. 86 to 88. A negative skew is the mirror image, with an upper bound."""
    sign = np.where(moments(x)[2] < 0, -1.0, 1.0)
    sides = [_pearson3_side(x, side) for side in ([sign, -sign] if len(x) == 1 else [sign])]
    return max(sides, key=lambda side: side[1][0])[0]


def pearson5(x: Floats) -> Estimates:
    """1/(x − bound) is a gamma variate."""
    rise = x - x[:, :1]

    def profile(gap: Floats) -> Floats:
        return _gamma(1 / (rise + gap))[2] - 2 * np.log(rise + gap).mean(axis=1)

    gap, found = _best_gap(profile, x)
    alpha, mean, _ = _gamma(1 / (rise + gap[:, None]))
    return Estimates(x[:, 0] - gap, alpha / mean, alpha).unless(~found, _NO_MAXIMUM)


def lower_tail(x: Floats, size: int, bound: float | None) -> Estimates:
    """Loaiciga & Mariño 1988, Eq. 9 to 12, on the `size` lowest values. A free bound is ≥ 0."""
    n, rise = x.shape[1], x[:, :size] - x[:, :1]

    def profile(gap: Floats) -> Floats:
        y = np.log(rise + gap)
        return -np.log(y[:, -1] - y.mean(axis=1)) - y.mean(axis=1)

    if bound is None:
        gap, found = _best_gap(profile, x[:, :size], widest=x[:, 0])
    else:
        gap, found = x[:, 0] - bound, np.ones(len(x), dtype=bool)
    y = np.log(rise + gap[:, None])
    c = 1 / (y[:, -1] - y.mean(axis=1))
    b = ((n - size) / size) ** (1 / c) * (rise[:, -1] + gap)
    return (
        Estimates(np.maximum(x[:, 0] - gap, 0) if bound is None else x[:, 0] - gap, b, c)
        .unless(rise[:, -1] == 0, "the values in the tail are all equal")
        .unless(gap <= 0, "its bound is not below the smallest value")
        .unless(~found, _NO_MAXIMUM)
    )


def _weibull(y: Floats, steps: int) -> tuple[Floats, Floats, Floats]:
    """From ordered logarithms: k, ln scale and the log-likelihood per value, by Newton's method.

    k solves 1/k + mean(y) = Σ y e^(ky) / Σ e^(ky), and then scale^k = mean(e^(ky)).
    """
    top = y[:, -1]
    y = y - top[:, None]
    mean, k = y.mean(axis=1), 1.28 / y.std(axis=1)
    for _ in range(steps):
        weights = np.exp(k[:, None] * y)
        total, weighted = weights.sum(axis=1), weights * y
        first = weighted.sum(axis=1) / total
        slope, bend = (
            1 / k + mean - first,
            1 / k**2 + np.einsum("ij,ij->i", weighted, y) / total - first**2,
        )
        log_mean = np.log(total / y.shape[1])
        # The value after this step, to second order, saves a further pass over the data.
        likelihood = np.log(k) - log_mean + (k - 1) * mean - top + slope**2 / bend / 2
        log_scale = top + log_mean / k
        k = k * np.exp(np.clip(slope / bend / k, -1, 1))
    return k, log_scale, likelihood


def _pearson3_side(x: Floats, sign: Floats) -> tuple[Estimates, Floats]:
    """The fit with a skew of this sign, and its log-likelihood per value."""
    z = np.where(sign[:, None] > 0, x, -x[:, ::-1])
    rise = z - z[:, :1]
    gap, found = _best_gap(lambda gap: _gamma(rise + gap)[2], z)
    alpha, mean, likelihood = _gamma(rise + gap[:, None])
    fitted = Estimates(x.mean(axis=1), mean / np.sqrt(alpha), sign * 2 / np.sqrt(alpha))
    return fitted.unless(~found, _NO_MAXIMUM), np.where(found, likelihood, -np.inf)


def _gamma(x: Floats) -> tuple[Floats, Floats, Floats]:
    """A gamma's shape α, its mean, and the log-likelihood per value."""
    mean = x.mean(axis=1)
    s = -np.log(x / mean[:, None]).mean(axis=1)
    alpha = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    # For a large α the differences below would cancel, and Stirling's series takes over.
    for _ in range(8 if len(x) == 1 else 2):  # solves ln α − ψ(α) = s, whose left is nearly 1/2α
        series = 1 / (2 * alpha) + 1 / (12 * alpha**2)
        alpha = alpha * np.where(alpha > 1e4, series, np.log(alpha) - digamma(alpha)) / s
    series = np.log(alpha / (2 * np.pi)) / 2 - 1 / (12 * alpha) + 1 / (360 * alpha**3)
    constant = np.where(alpha > 100, series, alpha * np.log(alpha) - alpha - gammaln(alpha))
    return alpha, mean, constant - (alpha - 1) * s - np.log(mean)


def _best_gap(profile: Profile, x: Floats, widest: Floats | None = None) -> tuple[Floats, Any]:
    """The gap at the highest local maximum, and whether there is one; if not, the better end.

    `widest` is a limit at which the maximum may lie. One sample gets a fine search, and a batch
    for the bootstrap a quick one.
    """
    sd, rows = x.std(axis=1), np.arange(len(x))
    nodes, halvings, narrowest = (200, 22, _GAPS[0]) if len(x) == 1 else (12, 1, _QUICK_GAP)
    high = np.log(_GAPS[1] * sd if widest is None else widest)
    low = np.minimum(np.log(narrowest * sd), high - 3)
    step = (high - low) / (nodes - 1)

    def at(log_gap: Floats) -> Floats:
        return profile(np.exp(np.minimum(log_gap, high))[:, None])

    scan = np.array([at(low + j * step) for j in range(nodes)])
    walled = np.pad(
        scan,
        ((1, 1), (0, 0)),
        constant_values=((np.inf, np.inf if widest is None else -np.inf), (0, 0)),
    )
    peaks = np.where((scan > walled[:-2]) & (scan >= walled[2:]), scan, -np.inf)
    found = peaks.max(axis=0) > -np.inf
    j = np.where(found, peaks.argmax(axis=0), np.where(scan[-1] > scan[-2], nodes - 1, 0))
    best, top = low + j * step, scan[j, rows]
    left, right = scan[np.maximum(j - 1, 0), rows], scan[np.minimum(j + 1, nodes - 1), rows]
    step = step * found
    for _ in range(halvings):
        step = step / 2
        five = np.array([left, at(best - step), top, at(best + step), right])
        move = np.where(five[1:4].max(axis=0) > top, five[1:4].argmax(axis=0), 1)
        best, (left, top, right) = (
            best + (move - 1) * step,
            (five[move + i, rows] for i in range(3)),
        )
    bend = np.minimum(left + right - 2 * top, -1e-300)  # the top of a parabola through the three
    vertex = best + step * np.clip((left - right) / bend / 2, -1, 1) * (best < high)
    return np.exp(np.minimum(vertex, high)), found
