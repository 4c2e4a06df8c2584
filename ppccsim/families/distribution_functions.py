"""Cumulative distribution functions and supports of the families that can be fitted to data.

Each takes standardised values z, on the scale of the family's quantile function, and the shape.
"""

from typing import Any

import numpy as np
import scipy

from ppccsim._support.checks import Floats


def normal(z: Floats, shape: Any = None) -> Floats:
    return scipy.special.ndtr(z)


def exponential(z: Floats, shape: Any = None) -> Floats:
    return -np.expm1(-_above_zero(z))


def gumbel(z: Floats, shape: Any = None) -> Floats:
    return np.exp(-np.exp(-np.maximum(z, -700)))


def smallest_gumbel(z: Floats, shape: Any = None) -> Floats:
    return 1 - gumbel(-z)


def gev(z: Floats, kappa: Any) -> Floats:
    return gumbel(_reduced(z, kappa))


def glo(z: Floats, kappa: Any) -> Floats:
    return scipy.special.expit(_reduced(z, kappa))


def gpa(z: Floats, kappa: Any) -> Floats:
    return exponential(_reduced(z, kappa))


def weibull3(z: Floats, k: Any) -> Floats:
    return smallest_gumbel(k * np.log(_above_zero(z)))


def lognormal3(z: Floats, sigma: Any) -> Floats:
    return normal(np.log(_above_zero(z)) / sigma)


def gamma(z: Floats, alpha: Any) -> Floats:
    return scipy.special.gammainc(alpha, _above_zero(z))


def pearson5(z: Floats, alpha: Any) -> Floats:
    return scipy.special.gammaincc(alpha, 1 / _above_zero(z))


def pearson3_factor(z: Floats, skew: Any) -> Floats:
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew)
    lower = gamma(4 / skew**2 + 2 * z / skew, 4 / skew**2)
    return np.where(skew > 0, lower, 1 - lower)


def positive_support(shape: Any) -> tuple[Any, Any]:
    return 0.0, np.inf


@np.errstate(divide="ignore")
def hosking_support(kappa: Any) -> tuple[Any, Any]:
    """Return the ends of a support that stops at 1/κ: below if κ < 0, and above if κ > 0."""
    end = np.divide(1, kappa)
    return np.where(end < 0, end, -np.inf), np.where(end > 0, end, np.inf)


def gpa_support(kappa: Any) -> tuple[Any, Any]:
    return 0.0, hosking_support(kappa)[1]


def pearson3_factor_support(skew: Any) -> tuple[Any, Any]:
    return hosking_support(np.divide(skew, -2))


def _above_zero(z: Floats) -> Floats:
    return np.maximum(z, 1e-300)


def _reduced(z: Floats, kappa: Any) -> Floats:
    """Return the reduced variate y, where z = (1 − e^(−κy))/κ. It is finite for every z."""
    kappa = np.where(np.abs(kappa) < 1e-9, 1e-9, kappa)
    return np.clip(-np.log1p(np.maximum(-kappa * z, -1 + 1e-16)) / kappa, -700, 700)
