"""Fits by moments or order statistics. Each function takes ordered samples, one in each row."""

import numpy as np
from scipy.special import gammaln

from ppccsim._support.checks import Floats
from ppccsim._support.root_finding import invert
from ppccsim.hydrology.fitting.distributions import Estimates

_LEAST_SKEW = 1e-3
_INVERSE_K_RANGE = (2e-3, 8.0)
_NEEDS_SKEW = "it needs a positive skew"


def moments(x: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean, standard deviation and bias-corrected skew (Matalas 1963, Eq. 2 to 7)."""
    n, mean = x.shape[-1], x.mean(axis=-1)
    deviations = x - mean[..., None]
    squares = deviations * deviations
    sd = np.sqrt(squares.sum(axis=-1) / (n - 1))
    return mean, sd, n / ((n - 1) * (n - 2)) * np.sum(squares * deviations, axis=-1) / sd**3


def kurtosis(x: Floats) -> float:
    """Return the kurtosis β₂, as estimated from one sample (Matalas 1963, Eq. 3 and 70)."""
    n, (mean, sd, _) = len(x), moments(x)
    return float(n * n * (n + 1) / ((n - 1) * (n - 2) * (n - 3)) * np.mean(((x - mean) / sd) ** 4))


def kurtosis_by_family(skew: Floats) -> dict[str, Floats]:
    """Return each family's kurtosis at a positive skew (Matalas 1963, Eq. 18, 32, 44 and 57)."""
    inverse_k = weibull_inverse_k(skew)
    g1, g2, g3, g4 = (np.exp(gammaln(1 + j * inverse_k)) for j in (1, 2, 3, 4))
    square, b = lognormal_cv(skew) ** 2, pearson5_root(skew) ** 2 + 3
    return {
        "Pearson III": 3 + 1.5 * skew**2,
        "lognormal": 3 + square * (square**3 + 6 * square**2 + 15 * square + 16),
        "Pearson V": np.where(b > 5, 3 + 6 * (5 * b - 16) / ((b - 4) * (b - 5)), np.nan),
        "Weibull": (g4 - 4 * g3 * g1 + 6 * g2 * g1**2 - 3 * g1**4) / (g2 - g1**2) ** 2,
    }


def weibull_moments(inverse_k: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a unit Weibull's mean, standard deviation and skew (Matalas 1963, Eq. 13 to 17)."""
    first = gammaln(1 + inverse_k)
    second, third = (np.expm1(gammaln(1 + j * inverse_k) - j * first) for j in (2, 3))
    return np.exp(first), np.exp(first) * np.sqrt(second), (third - 3 * second) / second**1.5


def weibull_inverse_k(skew: Floats) -> Floats:
    """Return 1/k, where k is the shape of the Weibull with this skew, or NaN if none has it."""
    return invert(lambda u: np.arcsinh(weibull_moments(u)[2]), np.arcsinh(skew), *_INVERSE_K_RANGE)


def lognormal_cv(skew: Floats) -> Floats:
    """Return a lognormal's coefficient of variation at this skew (Matalas 1963, Eq. 31)."""
    return 2 * np.sinh(np.arcsinh(skew / 2) / 3)


def pearson5_root(skew: Floats) -> Floats:
    """Return √(b − 3), where b is Pearson V's shape at this skew (Matalas 1963, Eq. 56)."""
    return (2 + np.sqrt(4 + skew**2)) / skew


def pearson3(x: Floats, skew: float | None = None) -> Estimates:
    mean, sd, own_skew = moments(x)
    return Estimates(mean, sd, own_skew if skew is None else skew)


def lognormal3(x: Floats) -> Estimates:
    """Fit a three-parameter lognormal by its moments (Matalas 1963, Eq. 31 to 35)."""
    mean, sd, skew = moments(x)
    cv = lognormal_cv(np.maximum(skew, _LEAST_SKEW))
    fitted = Estimates(mean - sd / cv, sd / cv / np.sqrt(1 + cv**2), np.sqrt(np.log1p(cv**2)))
    return _check_bound(fitted.unless(skew < _LEAST_SKEW, _NEEDS_SKEW), x)


def lognormal3_quantile_bound(x: Floats) -> Estimates:
    """Fit a lognormal by the moments of ln(x − bound), with Stedinger's estimate of the bound."""
    median = np.median(x, axis=1)
    below, above = median - x[:, 0], x[:, -1] - median
    # The bound, (x₁xₙ − median²)/(x₁ + xₙ − 2·median), lies this far below x₁.
    gap = np.maximum(below, 1e-9 * above) ** 2 / np.maximum(above - below, 1e-3 * below)
    mean, sd, _ = moments(np.log(x - x[:, :1] + gap[:, None]))
    why = "it needs the median nearer the smallest value than the largest"
    fitted = Estimates(x[:, 0] - gap, np.exp(mean), sd).unless(above - below < 1e-3 * below, why)
    return fitted.unless(below == 0, "half the values equal the smallest")


def weibull3(x: Floats) -> Estimates:
    """Fit a three-parameter Weibull by its moments (Matalas 1963, Eq. 17 to 20)."""
    inverse_k = weibull_inverse_k(moments(x)[2])
    return _check_bound(_weibull_at(x, inverse_k, "it needs a skew above -1.13"), x)


def weibull3_smallest_drought(x: Floats) -> Estimates:
    """Fit the Weibull whose mean, standard deviation and expected minimum are the sample's."""
    n, (mean, sd, _) = x.shape[1], moments(x)

    def log_drop_to_minimum(inverse_k: Floats) -> Floats:
        unit_mean, unit_sd, _ = weibull_moments(inverse_k)
        return np.log(unit_mean * -np.expm1(-inverse_k * np.log(n)) / unit_sd)

    inverse_k = invert(log_drop_to_minimum, np.log((mean - x[:, 0]) / sd), *_INVERSE_K_RANGE)
    return _weibull_at(x, inverse_k, "the smallest value lies too far below the mean")


def pearson5(x: Floats) -> Estimates:
    """Fit Pearson V by its moments (Matalas 1963, Eq. 56 to 59, where b is α + 1)."""
    mean, sd, skew = moments(x)
    root = pearson5_root(np.maximum(skew, _LEAST_SKEW))
    fitted = Estimates(mean - sd * root, sd * (root**2 + 1) * root, root**2 + 2)
    return fitted.unless(skew < _LEAST_SKEW, _NEEDS_SKEW)


def _weibull_at(x: Floats, inverse_k: Floats, why_unsolved: str) -> Estimates:
    """Return the Weibull of the given shape that has the sample's mean and standard deviation."""
    mean, sd, _ = moments(x)
    unsolved = np.isnan(inverse_k)
    inverse_k = np.where(unsolved, _INVERSE_K_RANGE[0], inverse_k)
    unit_mean, unit_sd, _ = weibull_moments(inverse_k)
    fitted = Estimates(mean - sd * unit_mean / unit_sd, sd / unit_sd, 1 / inverse_k)
    return fitted.unless(unsolved, why_unsolved)


def _check_bound(fitted: Estimates, x: Floats) -> Estimates:
    """Mark a fit infeasible unless its bound is below every x, since ln(x − bound) is plotted."""
    return fitted.unless(fitted.location >= x[:, 0], "its lower bound exceeds the smallest value")
