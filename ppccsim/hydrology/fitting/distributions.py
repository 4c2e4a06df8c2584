"""The distributions that procedures fit: x, or ln x, is location + scale × quantile(p, shape)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGARITHMIC
from ppccsim.families import quantile_functions
from ppccsim.families.family import FAMILIES, Search, Shape

Parameters = dict[str, float]
Ends = tuple[Any, Any]


def _unbounded(shape: Any) -> Ends:
    return -np.inf, np.inf


def _from_zero(shape: Any) -> Ends:
    return 0.0, np.inf


def _ending_at(end: Any) -> Ends:
    """A bound below if it is negative, and above if it is positive."""
    return np.where(end < 0, end, -np.inf), np.where(end > 0, end, np.inf)


def _pearson3_support(skew: Any) -> Ends:
    with np.errstate(divide="ignore"):
        return _ending_at(np.divide(-2, skew))


def _hosking_support(kappa: Any) -> Ends:
    with np.errstate(divide="ignore"):
        return _ending_at(np.divide(1, kappa))


def _pareto_support(kappa: Any) -> Ends:
    return 0.0, _hosking_support(kappa)[1]


@dataclass(frozen=True, eq=False)
class Form:
    family: str | None
    """The family whose PPCC test judges it."""
    quantile: Callable[..., Floats]
    """Of p, 1 − p and the shape."""
    cdf: Callable[[Floats, Any], Floats]
    """Of the standardised value and the shape."""
    parameters: Callable[[float, float, float], Parameters]
    """Location, scale and shape, under the field's names."""
    shape: Shape | None = None
    log: bool = False
    support: Callable[[Any], Ends] = _unbounded
    """Of the standardised value, at a shape."""

    def __reduce__(self) -> str:
        """It pickles as its name in this module, since its functions have none."""
        return next(name for name, value in globals().items() if value is self)

    def standard(self, p: Any, shape: Any) -> Floats:
        p = np.asarray(p, dtype=np.float64)
        return self.quantile(p, 1 - p, shape) if self.shape else self.quantile(p, 1 - p) + 0 * shape


@dataclass(frozen=True, eq=False)
class Estimates:
    """Parameters for each row of a batch of samples.

    They are finite even where the fit fails, so that a bootstrap can see how far off it is.
    """

    location: Floats
    scale: Floats
    shape: Any = 0.0
    failures: tuple[tuple[Any, str], ...] = ()

    def unless(self, failed: Any, reason: str) -> "Estimates":
        """The same fit, infeasible in the rows that `failed`."""
        return replace(self, failures=(*self.failures, (failed, reason)))

    def columns(self) -> tuple[Floats, ...]:
        """Location, scale and shape, ready to broadcast against rows."""
        return tuple(x[:, None] for x in np.broadcast_arrays(self.location, self.scale, self.shape))


def _form(
    family: str, cdf: Callable[[Floats, Any], Floats], parameters: Any, **changes: Any
) -> Form:
    named = FAMILIES[family]
    return replace(Form(family, named.quantile, cdf, parameters, named.shape, named.log), **changes)


def _names(*names: str) -> Callable[[float, float, float], Parameters]:
    return lambda *values: dict(zip(names, values, strict=False))


def _above_zero(z: Floats) -> Floats:
    return np.maximum(z, 1e-300)


def _reduced(z: Floats, kappa: Any) -> Floats:
    """The y of z = (1 − e^(−κy))/κ. It is very large or small beyond the bound."""
    kappa = np.where(np.abs(kappa) < 1e-9, 1e-9, kappa)
    return np.clip(-np.log1p(np.maximum(-kappa * z, -1 + 1e-16)) / kappa, -700, 700)


def _pearson3_cdf(z: Floats, skew: Any) -> Floats:
    skew = np.where(np.abs(skew) < 1e-4, 1e-4, skew)
    lower = special.gammainc(4 / skew**2, _above_zero(4 / skew**2 + 2 * z / skew))
    return np.where(skew > 0, lower, 1 - lower)


def _in_log10(mean: float, sd: float, skew: float) -> Parameters:
    return {"log10_mean": mean / np.log(10), "log10_sd": sd / np.log(10), "log10_skew": skew}


NORMAL = _form("normal", lambda z, _: special.ndtr(z), _names("mean", "sd"))
LOGNORMAL = _form("lognormal", NORMAL.cdf, _names("ln_mean", "ln_sd"))
EXPONENTIAL = _form(
    "exponential",
    lambda z, _: -np.expm1(-_above_zero(z)),
    _names("bound", "scale"),
    support=_from_zero,
)
GUMBEL = _form(
    "gumbel", lambda z, _: np.exp(-np.exp(-np.maximum(z, -700))), _names("location", "scale")
)
WEIBULL = _form(
    "weibull",
    lambda z, _: 1 - GUMBEL.cdf(-z, None),
    lambda location, scale, _: {"scale": np.exp(location), "k": 1 / scale},
)
PEARSON3 = _form(
    "pearson3",
    _pearson3_cdf,
    _names("mean", "sd", "skew"),
    quantile=quantile_functions.pearson3_factor,
    support=_pearson3_support,
)
LOGPEARSON3 = replace(PEARSON3, family="logpearson3", parameters=_in_log10, log=True)
# The gamma is Pearson III with its bound at zero, and takes that family's test.
GAMMA = Form(
    "pearson3",
    quantile_functions.gamma,
    lambda z, alpha: special.gammainc(alpha, _above_zero(z)),
    lambda _, scale, alpha: {"scale": scale, "alpha": alpha},
    Shape("alpha", Search((0.05, 1e6), LOGARITHMIC)),
    support=_from_zero,
)
_HOSKING = _names("location", "scale", "kappa")
GEV = _form(
    "gev", lambda z, kappa: GUMBEL.cdf(_reduced(z, kappa), None), _HOSKING, support=_hosking_support
)
GLO = _form(
    "glo", lambda z, kappa: special.expit(_reduced(z, kappa)), _HOSKING, support=_hosking_support
)
GPA = _form(
    "gpa",
    lambda z, kappa: EXPONENTIAL.cdf(_reduced(z, kappa), None),
    _HOSKING,
    support=_pareto_support,
)
WEIBULL3 = _form(
    "weibull3",
    lambda z, k: WEIBULL.cdf(k * np.log(_above_zero(z)), None),
    _names("bound", "scale", "k"),
    support=_from_zero,
)
LOGNORMAL3 = _form(
    "lognormal3",
    lambda z, sigma: special.ndtr(np.log(_above_zero(z)) / sigma),
    lambda bound, scale, sigma: {"bound": bound, "ln_mean": np.log(scale), "ln_sd": sigma},
    support=_from_zero,
)
PEARSON5 = _form(
    "pearson5",
    lambda z, alpha: special.gammaincc(alpha, 1 / _above_zero(z)),
    _names("bound", "scale", "alpha"),
    support=_from_zero,
)
# Loaiciga & Mariño 1988, Eq. 1. It describes only the lower tail, so no family's test applies.
POWER_TAIL = Form(
    None,
    lambda p, q, c: p ** (1 / c),
    lambda z, c: np.clip(z, 0, 1) ** c,
    _names("a", "b", "c"),
    Shape("c", Search((0.2, 200), LOGARITHMIC)),
    support=_from_zero,
)
