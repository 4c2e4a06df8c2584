"""The named families. A new family is one entry in `FAMILIES`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppccsim._checks import Floats, InputError, as_floats
from ppccsim.distributions import quantiles

Quantile = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class Scale:
    """A coordinate along which a family changes at an even pace, for grids and interpolation.

    `formula` spells it for closed forms, with the shape as `s`.
    """

    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    formula: str


def _half_arcsinh(skew: Any) -> Any:
    return np.arcsinh(skew / 2)


def _twice_sinh(u: Any) -> Any:
    return 2 * np.sinh(u)


def _minus_reciprocal(x: Any) -> Any:
    return -1 / x


def _minus_inverse_root(shape: Any) -> Any:
    return -(shape**-0.5)


def _inverse_square(u: Any) -> Any:
    return u**-2.0


# Named functions, not lambdas, so that results can be pickled.
LINEAR = Scale(np.asarray, np.asarray, "s")
LOGARITHMIC = Scale(np.log, np.exp, "ln(s)")
_SKEW = Scale(_half_arcsinh, _twice_sinh, "ln(s/2 + sqrt(1 + s*s/4))")
_RECIPROCAL = Scale(_minus_reciprocal, _minus_reciprocal, "-1/s")
_ROOT = Scale(_minus_inverse_root, _inverse_square, "-1/sqrt(s)")


@dataclass(frozen=True)
class Shape:
    """A family's shape parameter."""

    symbol: str
    search: tuple[float, float] | None = None
    """Where the estimator that maximises r looks."""
    scale: Scale = LINEAR
    positive: bool = False
    mirrored: bool = False
    """Changing the sign mirrors the distribution."""


@dataclass(frozen=True)
class Family:
    """A distribution, up to location and scale."""

    name: str
    quantile: Callable[..., Floats]
    """Takes p, 1 − p and, if the family has one, the shape."""
    positions: str
    shape: Shape | None = None
    log: bool = False
    """The distribution is that of ln x."""
    same_law_as: str | None = None
    """A family whose r has the same null law, under symmetric plotting positions."""

    @property
    def law(self) -> str:
        return self.same_law_as or self.name

    def at(self, shape: Any) -> Quantile:
        """The quantile function at one shape, or at a column of them."""
        return self.quantile if self.shape is None else lambda p, q: self.quantile(p, q, shape)

    def check_shapes(self, shape: Any) -> Floats:
        """`shape` as an array. A family without a shape gets NaN, as in table files."""
        if self.shape is None:
            if shape is not None:
                raise InputError(f"{self.name} takes no shape, but was given {shape!r}")
            return np.array(np.nan)
        if shape is None:
            raise InputError(f"{self.name} needs a shape ({self.shape.symbol})")
        shapes = as_floats(shape, "shape")
        if self.shape.positive and (shapes <= 0).any():
            raise InputError(
                f"the shape of {self.name} ({self.shape.symbol}) must be positive, "
                f"not {shapes.min():g}"
            )
        return shapes

    def check_shape(self, shape: Any) -> float:
        shapes = self.check_shapes(shape)
        if shapes.ndim:
            raise InputError(f"shape must be a single number, not {shape!r}")
        return float(shapes)

    def label(self, shape: float) -> str:
        """The family's name with its shape, for messages and titles."""
        return (
            self.name if self.shape is None else f"{self.name} ({self.shape.symbol} = {shape:.4g})"
        )


SKEW = Shape("skew", (-9, 9), _SKEW, mirrored=True)

FAMILIES = {
    family.name: family
    for family in [
        Family("normal", quantiles.normal, "blom"),
        Family("lognormal", quantiles.normal, "blom", log=True, same_law_as="normal"),
        Family("uniform", quantiles.uniform, "weibull"),
        Family("logistic", quantiles.logistic, "blom"),
        Family("laplace", quantiles.laplace, "blom"),
        Family("cauchy", quantiles.cauchy, "gringorten"),
        Family("exponential", quantiles.exponential, "gringorten"),
        Family("rayleigh", quantiles.rayleigh, "gringorten"),
        Family("gumbel", quantiles.gumbel, "gringorten"),
        Family("weibull", quantiles.smallest_gumbel, "gringorten", log=True, same_law_as="gumbel"),
        Family("pearson3", quantiles.pearson3, "blom", SKEW),
        Family("logpearson3", quantiles.pearson3, "blom", SKEW, log=True, same_law_as="pearson3"),
        Family("gev", quantiles.gev, "cunnane", Shape("kappa", (-1.5, 2.5))),
        Family("glo", quantiles.glo, "gringorten", Shape("kappa", (-1.5, 1.5), mirrored=True)),
        Family("gpa", quantiles.gpa, "gringorten", Shape("kappa", (-1.5, 4))),
        Family(
            "weibull3", quantiles.weibull3, "gringorten", Shape("k", (0.3, 100), _RECIPROCAL, True)
        ),
        Family("kappa2", quantiles.kappa2, "gringorten", Shape("k", (0.6, 100), LOGARITHMIC, True)),
        Family("lognormal3", quantiles.lognormal3, "blom", Shape("sigma", (0.01, 3), LINEAR, True)),
        Family("pearson5", quantiles.pearson5, "blom", Shape("alpha", (0.6, 10_000), _ROOT, True)),
    ]
}
