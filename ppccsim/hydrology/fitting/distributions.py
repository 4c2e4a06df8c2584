"""The families that are fitted to flows, their estimated parameters, and their frequency curves.

In each family x, or ln x, is location + scale × quantile(p, shape).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGARITHMIC
from ppccsim.engine.numpy_sampler import SCORES, OrderedUniforms
from ppccsim.families import distribution_functions, quantile_functions
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family, Shape, ShapeSearch
from ppccsim.hydrology.fitting.many_shapes import across_shapes

Parameters = dict[str, float]


@dataclass(frozen=True, kw_only=True, repr=False)
class FittedFamily(Family):
    """A family of distributions that can be fitted, with hydrologists' names for its parameters."""

    cdf: Callable[[Floats, Any], Floats]
    parameters: Callable[[float, float, float], Parameters]
    """The function that turns the location, scale and shape into the named parameters."""
    tested_as: str | None
    """The name of the built-in family whose PPCC test is applied to the fit, or None."""

    @property
    def is_slow(self) -> bool:
        """Whether its quantiles come from the gamma's, which are found by iteration."""
        return self.tested_as in ("pearson3", "logpearson3", "pearson5")

    def __reduce__(self) -> str:
        """Pickle the family by its name in this module, because lambdas cannot be pickled."""
        return next(name for name, value in globals().items() if value is self)

    def standard_quantile(self, p: Any, shape: Any) -> Floats:
        """Return the quantiles at location 0 and scale 1, broadcast against the shape."""
        p = np.asarray(p, dtype=np.float64)
        if self.shape and self.shape.search and self.is_slow:
            return across_shapes(self.quantile, self.shape.search.scale, p, shape)
        if self.shape:
            return self.quantile(p, 1 - p, shape)
        return self.quantile(p, 1 - p) + np.zeros_like(shape)

    def samples(
        self, uniforms: OrderedUniforms, shape: Any, location: Any = 0.0, scale: Any = 1.0
    ) -> Floats:
        """Turn ordered uniform variates into ordered samples with the given parameters."""
        return uniforms.through(location + scale * self.standard_quantile(ndtr(SCORES), shape))


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fitted parameters of each row of a batch of samples, and the reasons why fits failed.

    The parameters are finite even where a fit fails, so that the bootstrap can measure its error.
    """

    location: Floats
    scale: Floats
    shape: Any = 0.0
    failures: tuple[tuple[Any, str], ...] = ()

    def unless(self, failed: Any, reason: str) -> "Estimates":
        """Return the same estimates, marked infeasible for `reason` in the rows that `failed`."""
        return replace(self, failures=(*self.failures, (failed, reason)))

    def columns(self) -> tuple[Floats, ...]:
        """Return the location, scale and shape as columns, with one row for each sample."""
        return tuple(x[:, None] for x in np.broadcast_arrays(self.location, self.scale, self.shape))


def _fitted(name: str, parameters: Any, **changes: Any) -> FittedFamily:
    return FittedFamily(**vars(FAMILIES[name]) | changes, parameters=parameters, tested_as=name)


def _names(*names: str) -> Callable[[float, float, float], Parameters]:
    return lambda *values: dict(zip(names, values, strict=False))


def _in_log10(mean: float, sd: float, skew: float) -> Parameters:
    return {"log10_mean": mean / np.log(10), "log10_sd": sd / np.log(10), "log10_skew": skew}


# The built-in Pearson III is measured from its bound, but a fit's location is the mean.
_FREQUENCY_FACTOR = {
    "quantile": quantile_functions.pearson3_factor,
    "cdf": distribution_functions.pearson3_factor,
    "support": distribution_functions.pearson3_factor_support,
}

NORMAL = _fitted("normal", _names("mean", "sd"))
LOGNORMAL = _fitted("lognormal", _names("ln_mean", "ln_sd"))
EXPONENTIAL = _fitted("exponential", _names("bound", "scale"))
GUMBEL = _fitted("gumbel", _names("location", "scale"))
WEIBULL = _fitted("weibull", lambda location, scale, _: {"scale": np.exp(location), "k": 1 / scale})
PEARSON3 = _fitted("pearson3", _names("mean", "sd", "skew"), **_FREQUENCY_FACTOR)
LOGPEARSON3 = _fitted("logpearson3", _in_log10, **_FREQUENCY_FACTOR)
GEV = _fitted("gev", _names("location", "scale", "kappa"))
GLO = _fitted("glo", _names("location", "scale", "kappa"))
GPA = _fitted("gpa", _names("location", "scale", "kappa"))
WEIBULL3 = _fitted("weibull3", _names("bound", "scale", "k"))
LOGNORMAL3 = _fitted(
    "lognormal3",
    lambda bound, scale, sigma: {"bound": bound, "ln_mean": np.log(scale), "ln_sd": sigma},
)
PEARSON5 = _fitted("pearson5", _names("bound", "scale", "alpha"))
# The gamma is Pearson III with its bound at zero, so it takes that family's test.
GAMMA = _fitted(
    "pearson3",
    lambda _, scale, alpha: {"scale": scale, "alpha": alpha},
    quantile=quantile_functions.gamma,
    cdf=distribution_functions.gamma,
    support=distribution_functions.positive_support,
    shape=Shape("alpha", ShapeSearch((0.05, 1e6), LOGARITHMIC)),
)
# Loaiciga & Mariño 1988, Eq. 1. It describes only the lower tail, so no family's test applies.
POWER_TAIL = FittedFamily(
    "power tail",
    lambda p, q, c: p ** (1 / c),
    "weibull",
    Shape("c", ShapeSearch((0.2, 200), LOGARITHMIC)),
    cdf=lambda z, c: np.clip(z, 0, 1) ** c,
    support=distribution_functions.positive_support,
    parameters=_names("a", "b", "c"),
    tested_as=None,
)


def is_above_low_share(p: Any, low_share: Any) -> Any:
    """Return whether `p` exceeds, by more than rounding, the share of years too low to fit."""
    return p > low_share + 1e-12


@dataclass(frozen=True, eq=False)
class FrequencyCurve:
    """Flow as a function of non-exceedance probability. Array parameters give a curve per row."""

    family: FittedFamily
    location: Any
    scale: Any
    shape: Any
    low_share: Any
    """The share p₀ of years whose flow is zero, or is below the user's threshold."""
    reach: float = 1.0
    """The highest (p − p₀)/(1 − p₀) at which the curve is valid. It is below 1 for a tail fit."""

    def flows(self, p: Floats) -> Floats:
        """Return the fitted quantiles at the conditional probabilities (p − p₀)/(1 − p₀).

        A flow is 0 where p ≤ p₀ or the curve is negative, and NaN beyond the end of a tail fit.
        """
        conditional = (p - self.low_share) / (1 - self.low_share)
        flowing = is_above_low_share(p, self.low_share)
        standard = self.family.standard_quantile(np.where(flowing, conditional, 0.5), self.shape)
        x = np.where(flowing, np.maximum(self._flow(standard), 0), 0.0)
        return np.where(conditional <= self.reach, x, np.nan)

    def bounds(self) -> tuple[Any, Any]:
        """Return the fitted distribution's lower and upper bounds, which may be infinite."""
        lower, upper = self.family.support(self.shape) if self.family.support else (-np.inf, np.inf)
        return self._flow(lower), self._flow(upper)

    def _flow(self, standard: Any) -> Floats:
        x = self.location + self.scale * np.asarray(standard)
        with np.errstate(over="ignore"):
            return np.exp(x) if self.family.log else x
