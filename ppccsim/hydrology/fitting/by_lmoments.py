"""Fits by Hosking's L-moment relations. Each function takes ordered samples, one in each row."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel, gammaln

from ppccsim._support.checks import Floats
from ppccsim._support.root_finding import invert
from ppccsim.hydrology.fitting.distributions import Estimates
from ppccsim.samples.moments import lmoment_weights

_MOST_LSKEW = 0.99
_TOO_SKEWED = "the L-skewness is too near ±1"
_LN2, _LN3 = np.log(2), np.log(3)


def lmoments(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each sample's first two L-moments, l₁ and l₂, and its L-skewness."""
    l1, l2, l3 = lmoment_weights(x.shape[-1], 3) @ x.T
    return l1, l2, l3 / l2


def normal(x: Floats) -> Estimates:
    l1, l2, _ = lmoments(x)
    return Estimates(l1, np.sqrt(np.pi) * l2)


def exponential(x: Floats) -> Estimates:
    l1, l2, _ = lmoments(x)
    return Estimates(l1 - 2 * l2, 2 * l2)


def gumbel(x: Floats) -> Estimates:
    l1, l2, _ = lmoments(x)
    return Estimates(l1 - np.euler_gamma * l2 / _LN2, l2 / _LN2)


def gamma(x: Floats) -> Estimates:
    """Fit a gamma whose bound is zero, by solving l₂/l₁ = Γ(α + ½)/(√π Γ(α + 1)) for α."""
    l1, l2, _ = lmoments(x)

    def log_cv(log_alpha: Floats) -> Floats:
        return gammaln(np.exp(log_alpha) + 0.5) - gammaln(np.exp(log_alpha) + 1) - np.log(np.pi) / 2

    alpha = np.exp(invert(log_cv, np.log(l2 / l1), -7, 16))
    fitted = Estimates(np.zeros_like(l1), l1 / alpha, alpha)
    return fitted.unless(np.isnan(alpha), "the L-moment ratio l2/l1 is out of its range")


def gev(x: Floats, kappa: float | None = None) -> Estimates:
    """Fit a GEV. Unless κ is given, it is the exact root of τ₃ = 2(1 − 3^−κ)/(1 − 2^−κ) − 3."""
    l1, l2, t3, extreme = _clipped_lmoments(x)

    def lskewness(k: Floats) -> Floats:
        return 2 * _LN3 * exprel(-k * _LN3) / (_LN2 * exprel(-k * _LN2)) - 3

    k = _not_zero(invert(lskewness, t3, -0.995, 9) if kappa is None else np.full(len(x), kappa))
    scale = l2 * np.exp(-gammaln(1 + k)) / (_LN2 * exprel(-k * _LN2))
    location = l1 + scale * np.expm1(gammaln(1 + k)) / k
    return Estimates(location, scale, k).unless(extreme, _TOO_SKEWED)


def glo(x: Floats) -> Estimates:
    l1, l2, t3, extreme = _clipped_lmoments(x)
    kappa = _not_zero(-t3)
    scale = l2 * np.sinc(kappa)
    return Estimates(l1 - (scale - l2) / kappa, scale, kappa).unless(extreme, _TOO_SKEWED)


def gpa(x: Floats) -> Estimates:
    l1, l2, t3, extreme = _clipped_lmoments(x)
    kappa = (1 - 3 * t3) / (1 + t3)
    fitted = Estimates(l1 - (2 + kappa) * l2, (1 + kappa) * (2 + kappa) * l2, kappa)
    return fitted.unless(extreme, _TOO_SKEWED)


def _clipped_lmoments(x: Floats) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
    """Return l₁, l₂, the L-skewness clipped short of ±1, and a mask of the rows clipped."""
    l1, l2, t3 = lmoments(x)
    return l1, l2, np.clip(t3, -_MOST_LSKEW, _MOST_LSKEW), np.abs(t3) > _MOST_LSKEW


def _not_zero(kappa: Floats) -> Floats:
    return np.where(np.abs(kappa) < 1e-7, 1e-7, kappa)
