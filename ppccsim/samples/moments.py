"""Moments and L-moments of samples, along the last axis, and the skews that they imply."""

from typing import Any

import numpy as np
import scipy

from ppccsim._support.checks import Floats
from ppccsim._support.root_finding import invert

LARGEST_SKEW = 25.0
"""Skew estimates are held within this: Kirby's factors stop increasing with p at 27.5."""

RATIO_ORDERS = {"lskewness": 3, "lkurtosis": 4}


def moment_skew(z: Floats) -> Floats:
    """G of standardised rows (Vogel & McMartin 1991, Eq. 12)."""
    return np.sqrt(z.shape[-1]) * np.sum(z * z * z, axis=-1)


def unbiasing_terms(n: int) -> tuple[float, float]:
    """The a and b of G_u = G(a + bG²) (Vogel & McMartin 1991, Eq. 13)."""
    return 1 + 6.51 / n + 20.2 / n**2, 1.48 / n + 6.77 / n**2


def unbiased_skew(z: Floats) -> Floats:
    """G_u of standardised rows."""
    g, (linear, cubic) = moment_skew(z), unbiasing_terms(z.shape[-1])
    return g * (linear + cubic * g**2)


def lmoment_weights(n: int, order: int) -> Floats:
    """Rows whose products with an ordered sample are its unbiased L-moments l₁ … l_order."""
    below = np.arange(n)
    rows = [np.ones(n), (2 * below - (n - 1)) / (n - 1)]
    for k in range(1, order - 1):  # the recurrence of the discrete Legendre polynomials
        step = (2 * k + 1) * (n - 1) * rows[1] * rows[k] - k * (n + k) * rows[k - 1]
        rows.append(step / ((k + 1) * (n - k - 1)))
    return np.array(rows[:order]) / n


def lratio_weights(n: int, order: int) -> Floats:
    """The two rows of `lmoment_weights` for l₂ and l_order."""
    return lmoment_weights(n, order)[[1, -1]]


def lratio(z: Floats, order: int) -> Floats:
    """l_order/l₂ of standardised rows: the L-skewness for 3, and the L-kurtosis for 4."""
    l2, higher = lratio_weights(z.shape[-1], order) @ z.T
    return higher / l2


def pearson3_lskew(skew: Any) -> Floats:
    """τ₃ of Pearson III: 6·I(⅓; α, 2α) − 3 with α = 4/γ², and its slope near zero skew."""
    size = np.maximum(np.abs(skew), 1e-3)
    alpha = 4 / size**2
    return (6 * scipy.special.betainc(alpha, 2 * alpha, 1 / 3) - 3) * skew / size


def pearson3_skew(lskew: Floats) -> Floats:
    """The inverse of `pearson3_lskew`, held within ±`LARGEST_SKEW`."""
    skew = invert(pearson3_lskew, lskew, -LARGEST_SKEW, LARGEST_SKEW)
    return np.where(np.isnan(skew), np.sign(lskew) * LARGEST_SKEW, skew)


def standardise(ordered: Floats) -> Floats:
    """Ordered rows, centred and of unit length. No location or scale overflows or cancels."""
    _, exponent = np.frexp(np.maximum(np.abs(ordered[..., :1]), np.abs(ordered[..., -1:])))
    z = np.ldexp(ordered, -exponent)
    z = z - z[..., ordered.shape[-1] // 2, None]
    z -= z.mean(axis=-1, keepdims=True)
    return z / np.sqrt(np.sum(z * z, axis=-1, keepdims=True))
