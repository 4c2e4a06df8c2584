"""Formulas that need no record: frequency factors, and Matalas's lower limits and efficiencies."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import polygamma

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Numbers, choose, unwrap
from ppccsim.families import quantile_functions
from ppccsim.hydrology.fitting import by_moments


def frequency_factor(
    distribution: str, return_period: ArrayLike, *, skew: ArrayLike | None = None, low: bool = False
) -> Numbers:
    """Return the factor K for which a return period's flow is mean + K × standard deviation.

    Parameters
    ----------
    distribution : {"normal", "gumbel", "pearson3", "lognormal3"}
        The flows belong to this family.
    return_period : array_like
        The return period is in years, and must be more than 1.
    skew : array_like, optional
        Only "pearson3" and "lognormal3" take a skew, and they need one. It is broadcast against
        `return_period`.
    low : bool
        If true, the flow is a low flow, which years fall below once in the period on average.

    Examples
    --------
    >>> round(ppccsim.frequency_factor("pearson3", 100, skew=1.0), 3)
    3.023
    """
    name = choose(distribution, ["normal", "gumbel", "pearson3", "lognormal3"], "distribution")
    periods = checks.as_floats(return_period, "return_period")
    if (periods <= 1).any():
        raise InputError("a return period must be more than 1 year")
    p, q = (1 / periods, 1 - 1 / periods) if low else (1 - 1 / periods, 1 / periods)
    if (skew is None) != (name in ("normal", "gumbel")):
        raise InputError(f"{name} {'needs a' if skew is None else 'takes no'} skew")
    if name == "normal":
        return unwrap(quantile_functions.normal(p, q))
    if name == "gumbel":
        return unwrap((quantile_functions.gumbel(p, q) - np.euler_gamma) * np.sqrt(6) / np.pi)
    skews = checks.as_floats(skew, "skew")
    p, q, skews = checks.broadcast(return_period=p, complement=q, skew=skews)
    if name == "pearson3":
        return unwrap(quantile_functions.pearson3_factor(p, q, skews))
    cv = by_moments.lognormal_cv(_positive(skews))
    sigma = np.sqrt(np.log1p(cv**2))
    return unwrap(np.expm1(sigma * quantile_functions.normal(p, q) - sigma**2 / 2) / cv)


def lower_limits(skew: ArrayLike) -> dict[str, Numbers]:
    """Return four families' lower bounds at a given skew, in standard deviations from the mean.

    The keys are `weibull3`, `lognormal3`, `pearson3` and `pearson5` (Matalas 1963, Eq. 63 to 66).

    Parameters
    ----------
    skew : array_like
        The skew must be positive.

    Examples
    --------
    >>> ppccsim.lower_limits(1.0)["pearson3"]
    -2.0
    """
    skews = _positive(checks.as_floats(skew, "skew"))
    mean, sd, _ = by_moments.weibull_moments(by_moments.weibull_inverse_k(skews))
    distances = {
        "weibull3": mean / sd,
        "lognormal3": 1 / by_moments.lognormal_cv(skews),
        "pearson3": 2 / skews,
        "pearson5": by_moments.pearson5_root(skews),
    }
    return {family: unwrap(-distance) for family, distance in distances.items()}


def moment_efficiency(skew: ArrayLike) -> dict[str, Numbers]:
    """Return the large-sample efficiency of moments, against maximum likelihood, for Pearson III.

    The keys are `bound`, `scale` and `shape` (Matalas 1963, Eq. 77 to 79). The first assumes that
    the scale and shape are known, and the second that the shape is. At a skew of √2 or more the
    bound's efficiency is 0, because its likelihood estimate converges faster than any moment.

    Parameters
    ----------
    skew : array_like
        The skew must be above 0, and at most 2.

    Examples
    --------
    >>> round(ppccsim.moment_efficiency(1.0)["shape"], 2)
    0.15
    """
    b = 4 / _positive(checks.as_floats(skew, "skew")) ** 2 - 1
    if (b < 0).any():
        raise InputError("the likelihood has no maximum above a skew of 2")
    with np.errstate(divide="ignore"):
        information = 2 * polygamma(1, b + 1) + (1 - 2 * b) / b**2
    shape = 1 / (3 * information * (b + 1) * (b + 2) * (b + 6))
    values = {"bound": np.maximum(1 - 2 / (b + 1), 0), "scale": 1 - 3 / (b + 4), "shape": shape}
    return {name: unwrap(value) for name, value in values.items()}


def _positive(skews: Floats) -> Floats:
    if (skews <= 0).any():
        raise InputError(f"the skew must be positive, not {skews.min():g}")
    return skews
