"""Moments and L-moments of samples, along the last axis, and the estimates of skew from them."""

from typing import Any

import numpy as np
import scipy

from ppccsim._support.checks import Floats
from ppccsim._support.root_finding import invert

LARGEST_SKEW = 25.0
"""The largest magnitude of a skew estimate. At 27.5, Kirby's quantiles cease to rise with p."""

RATIO_ORDERS = {"lskewness": 3, "lkurtosis": 4}


def moment_skew(z: Floats) -> Floats:
    """Return the sample skew G of each standardised row (Vogel & McMartin 1991, Eq. 12)."""
    return np.sqrt(z.shape[-1]) * np.sum(z * z * z, axis=-1)


def unbiasing_terms(n: int) -> tuple[float, float]:
    """Return a and b in the unbiased skew G(a + bG²) (Vogel & McMartin 1991, Eq. 13)."""
    return 1 + 6.51 / n + 20.2 / n**2, 1.48 / n + 6.77 / n**2


def unbiased_skew(z: Floats) -> Floats:
    """Return the sample skew of each standardised row, corrected for its bias."""
    g, (linear, cubic) = moment_skew(z), unbiasing_terms(z.shape[-1])
    return g * (linear + cubic * g**2)


def lmoment_weights(n: int, order: int) -> Floats:
    """Return the matrix that turns an ordered sample into its first `order` unbiased L-moments."""
    below = np.arange(n)
    rows = [np.ones(n), (2 * below - (n - 1)) / (n - 1)]
    for k in range(1, order - 1):  # the recurrence of the discrete Legendre polynomials
        step = (2 * k + 1) * (n - 1) * rows[1] * rows[k] - k * (n + k) * rows[k - 1]
        rows.append(step / ((k + 1) * (n - k - 1)))
    return np.array(rows[:order]) / n


def lratio_weights(n: int, order: int) -> Floats:
    """Return the weights that give an ordered sample's L-moments of order 2 and of `order`."""
    return lmoment_weights(n, order)[[1, -1]]


def lratio(z: Floats, order: int) -> Floats:
    """Return each standardised row's L-skewness if `order` is 3, or its L-kurtosis if it is 4."""
    l2, higher = lratio_weights(z.shape[-1], order) @ z.T
    return higher / l2


def pearson3_lskew(skew: Any) -> Floats:
    """Return the L-skewness of Pearson III with a given skew, taken as linear very near zero."""
    size = np.maximum(np.abs(skew), 1e-3)
    alpha = 4 / size**2
    return (6 * scipy.special.betainc(alpha, 2 * alpha, 1 / 3) - 3) * skew / size


def pearson3_skew(lskew: Floats) -> Floats:
    """Return the skew of Pearson III with a given L-skewness, limited to ±`LARGEST_SKEW`."""
    skew = invert(pearson3_lskew, lskew, -LARGEST_SKEW, LARGEST_SKEW)
    return np.where(np.isnan(skew), np.sign(lskew) * LARGEST_SKEW, skew)


def standardise(ordered: Floats) -> Floats:
    """Centre each ordered row and scale it to a unit vector, avoiding overflow and cancellation."""
    _, exponent = np.frexp(np.maximum(np.abs(ordered[..., :1]), np.abs(ordered[..., -1:])))
    z = np.ldexp(ordered, -exponent)
    z = z - z[..., ordered.shape[-1] // 2, None]
    z -= z.mean(axis=-1, keepdims=True)
    return z / np.sqrt(np.sum(z * z, axis=-1, keepdims=True))
