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
    """The K of x = mean + K × standard deviation, at a return period.

    Parameters
    ----------
    distribution : {"normal", "gumbel", "pearson3", "lognormal3"}
        The last two need the `skew`.
    return_period, skew : array_like
        They broadcast.
    low : bool
        x is the flow that is not reached once in the period.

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
    p, q, skews = checks.broadcast(
        return_period=p, complement=q, skew=checks.as_floats(skew, "skew")
    )
    if name == "pearson3":
        return unwrap(quantile_functions.pearson3_factor(p, q, skews))
    cv = by_moments.lognormal_cv(_positive(skews))
    sigma = np.sqrt(np.log1p(cv**2))
    return unwrap(np.expm1(sigma * quantile_functions.normal(p, q) - sigma**2 / 2) / cv)


def lower_limits(skew: ArrayLike) -> dict[str, Numbers]:
    """Each family's lower bound at a skew, in standard deviations from the mean.

    These are Matalas's Eq. 63 to 66, for `weibull3`, `lognormal3`, `pearson3` and `pearson5`.

    Parameters
    ----------
    skew : array_like
        Positive.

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
    """The large-sample efficiency of moments against likelihood for Pearson III.

    These are Matalas's Eq. 77 to 79, for the `bound`, the `scale` and the `shape`. The first takes
    the other two as known, and the second the shape. From a skew of √2 the likelihood's bound
    converges faster than any moment's, and its efficiency is 0.

    Parameters
    ----------
    skew : array_like
        Above 0, and at most 2.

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
