"""The quantile functions of the built-in families, and Pearson III's frequency factors.

Each takes the probability twice, as `p` and as `q` = 1 − p, so that both tails keep their digits.
All arguments broadcast. `scipy.special` loads on first use, which a table look-up never reaches.
"""

import numpy as np
import scipy

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import in_pieces

Shapes = Floats | float

_NEARLY_NORMAL = 0.01
"""The skew below which a series replaces the gamma quantile, whose shape 4/γ² becomes huge."""


def exponential(p: Floats, q: Floats) -> Floats:
    """Return −ln(1 − p), accurately in both tails."""
    return np.where(p < 0.5, -np.log1p(-np.minimum(p, 0.5)), -np.log(q))


def normal(p: Floats, q: Floats) -> Floats:
    return np.sign(q - p) * scipy.special.ndtri(np.minimum(p, q))


def uniform(p: Floats, q: Floats) -> Floats:
    return p


def logistic(p: Floats, q: Floats) -> Floats:
    return np.log(p / q)


def laplace(p: Floats, q: Floats) -> Floats:
    return np.sign(q - p) * np.log(2 * np.minimum(p, q))


def cauchy(p: Floats, q: Floats) -> Floats:
    return np.sign(p - q) / np.tan(np.pi * np.minimum(p, q))


def gumbel(p: Floats, q: Floats) -> Floats:
    return -smallest_gumbel(q, p)


def smallest_gumbel(p: Floats, q: Floats) -> Floats:
    """Return quantiles of the logarithm of a Weibull variate (Vogel & Kroll 1989, Eq. 18)."""
    return np.log(exponential(p, q))


def rayleigh(p: Floats, q: Floats) -> Floats:
    return np.sqrt(2 * exponential(p, q))


def gev(p: Floats, q: Floats, kappa: Shapes) -> Floats:
    return _hosking(gumbel(p, q), kappa)


def glo(p: Floats, q: Floats, kappa: Shapes) -> Floats:
    return _hosking(logistic(p, q), kappa)


def gpa(p: Floats, q: Floats, kappa: Shapes) -> Floats:
    return _hosking(exponential(p, q), kappa)


def lognormal3(p: Floats, q: Floats, sigma: Shapes) -> Floats:
    return np.exp(sigma * normal(p, q))


def weibull3(p: Floats, q: Floats, k: Shapes) -> Floats:
    return exponential(p, q) ** (1 / k)


def kappa2(p: Floats, q: Floats, k: Shapes) -> Floats:
    """Return quantiles of Mielke's two-parameter kappa distribution: (k pᵏ / (1 − pᵏ))^(1/k)."""
    return p * (k / -np.expm1(-k * exponential(q, p))) ** (1 / k)


def pearson5(p: Floats, q: Floats, shape: Shapes) -> Floats:
    return 1 / gamma(q, p, shape)


def gamma(p: Floats, q: Floats, shape: Shapes) -> Floats:
    p, q, shape = np.broadcast_arrays(p, q, shape)
    lower = p < 0.999  # the complementary inverse is slow, and only the far tail needs it
    x = np.empty(p.shape)
    x[lower] = in_pieces(scipy.special.gammaincinv, shape[lower], p[lower])
    x[~lower] = in_pieces(scipy.special.gammainccinv, shape[~lower], q[~lower])
    return x


def pearson3(p: Floats, q: Floats, skew: Shapes) -> Floats:
    """Return Pearson III quantiles with unit variance, measured from the distribution's bound.

    At high skew most of the mass lies within rounding error of the bound, so measuring from the
    mean would collapse small samples into ties. The mean is used only near zero skew.
    """
    size = np.maximum(np.abs(skew), _NEARLY_NORMAL)
    lower, upper = np.where(skew < 0, q, p), np.where(skew < 0, p, q)
    from_bound = np.sign(skew) * size / 2 * gamma(lower, upper, 4 / size**2)
    return np.where(np.abs(skew) < _NEARLY_NORMAL, _cornish_fisher(normal(p, q), skew), from_bound)


def pearson3_factor(p: Floats, q: Floats, skew: Shapes) -> Floats:
    """Return exact frequency factors: quantiles of Pearson III with mean 0 and variance 1."""
    return pearson3(p, q, skew) - pearson3_mean(skew)


def pearson3_mean(skew: Shapes) -> Floats:
    """Return the mean of the quantiles that `pearson3` gives."""
    return 2 / np.where(np.abs(skew) < _NEARLY_NORMAL, np.inf, skew)


def wilson_hilferty(p: Floats, q: Floats, skew: Shapes) -> Floats:
    """Return Wilson–Hilferty factors (Vogel & Kroll 1989, Eq. 19), in a form valid at zero skew."""
    y = normal(p, q) - skew / 6
    w = skew * y / 6
    return y * (1 + w + w**2 / 3)


def kirby(p: Floats, q: Floats, skew: Shapes) -> Floats:
    """Return Kirby's frequency factors (Vogel & McMartin 1991, Eq. 8), mirrored if skew < 0."""
    sign = np.where(skew < 0, -1.0, 1.0)
    g = np.maximum(np.abs(skew), 1e-6)
    a = np.maximum(2 / g, 0.40)
    b = g - 0.063 * np.maximum(0, g - 1) ** 1.85
    c = 1 + 0.0144 * np.maximum(0, g - 2.25) ** 2
    h = np.cbrt(c - 2 / g / a)
    return sign * a * (np.maximum(h, 1 - (b / 6) ** 2 + b / 6 * sign * normal(p, q)) ** 3 - c)


def _hosking(y: Floats, kappa: Shapes) -> Floats:
    """Return (1 − e^(−κy))/κ, which is y at κ = 0."""
    return y * scipy.special.exprel(-kappa * y)


def _cornish_fisher(z: Floats, skew: Shapes) -> Floats:
    second, third = z * (z * z - 7) / 144, (16 - z * z * (7 + 3 * z * z)) / 6480
    return z + skew * ((z * z - 1) / 6 + skew * (second + skew * third))
