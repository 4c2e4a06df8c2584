"""The class `Family`, which holds a quantile function and describes any shape parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError, Range, as_floats
from ppccsim._support.scales import LINEAR, Scale
from ppccsim.samples.plotting_positions import Positions

Quantile = Callable[[Floats, Floats], Floats]

DEFAULT_POSITIONS = "cunnane"
"""The plotting positions of a family that is not built in, chosen as usually nearly unbiased."""


@dataclass(frozen=True)
class ShapeSearch:
    """The range in which a shape is estimated, and the scale on which trial shapes are spaced."""

    ends: Range
    scale: Scale = LINEAR
    index_statistic: str = "lskewness"
    """What matches a sample to a shape: "lskewness", "lkurtosis", or "best" for the highest r."""
    is_derived: bool = field(default=False, compare=False)
    """Whether this search was derived from the family's quantiles, and is stale if they change."""

    def from_unit_shapes(self, unit_shapes: Any) -> Floats:
        """Convert unit shapes, which run from 0 to 1 across the range, to values of the shape."""
        return self.scale.spread(self.ends, unit_shapes)

    def to_unit_shapes(self, shapes: Any) -> Floats:
        low, high = self.scale.forward(np.array(self.ends, dtype=np.float64))
        return (self.scale.forward(shapes) - low) / (high - low)


@dataclass(frozen=True)
class Shape:
    name: str
    search: ShapeSearch | None = None
    """How the shape is estimated. Without a declared range, it is None until a search is needed."""
    positive: bool = False
    mirrored: bool = False
    """Whether changing the sign of the shape gives the distribution's mirror image."""


@dataclass(frozen=True)
class Stated:
    """A location and a scale that were stated on a SciPy distribution. One may be None."""

    loc: float | None
    scale: float | None
    text: str
    """The parameters as the user wrote them, for a warning."""
    is_in_quantiles: bool = False
    """Whether the family's quantile function has already been shifted and scaled by them."""


@dataclass(frozen=True, repr=False)
class Family:
    """A family of distributions, with any location and scale. See `define_family`.

    Attributes
    ----------
    name : str
        The name that is shown in results, tables and plots.
    positions : str, float or rule
        The plotting positions that are used unless a call names others.
    log : bool
        If true, the distribution is that of ln x, so tests take the logarithms of the data.
    shape_name : str or None
        The name of the shape parameter, or None if the family has no shape.
    shape_range : tuple of float or None
        The lowest and highest values that an estimate of the shape may take, if they were declared.

    Examples
    --------
    >>> from scipy import stats
    >>> ppccsim.define_family(stats.t, shape_range=(2, 100))
    <family scipy:t: df from 2 to 100, cunnane positions>
    """

    name: str
    quantile: Callable[..., Floats]
    """The quantile function. It takes p, 1 − p and, if the family has one, the shape."""
    positions: Positions
    shape: Shape | None = None
    cdf: Callable[[Floats, Any], Floats] | None = None
    """The distribution function of a value and a shape. Only fitting procedures need it."""
    support: Callable[[Any], tuple[Any, Any]] | None = None
    """A function from a shape to the support's ends. It is needed only to fit a bounded family."""
    log: bool = False
    shares_tables_with: str | None = None
    """The name of a family with the same null distribution under symmetric plotting positions."""
    is_custom: bool = False
    """Whether a user defined the family, so that only its quantiles, not its name, identify it."""
    digest: bytes = b""
    """A hash of a user-defined family's quantiles, which lets caches notice a changed function."""
    origin: Callable[[Floats], Floats] | None = None
    """A function from a shape to the quantile at which the location lies, if that is not 0."""
    stated: Stated | None = None
    """The location and scale that the user's SciPy distribution came with, if any."""

    @property
    def shape_name(self) -> str | None:
        return self.shape.name if self.shape else None

    @property
    def shape_range(self) -> Range | None:
        return self.shape.search.ends if self.shape and self.shape.search else None

    @property
    def table_name(self) -> str:
        return self.shares_tables_with or self.name

    def at(self, shape: Any) -> Quantile:
        """Return the quantile function with its shape fixed at one value or a column of values."""
        return self.quantile if self.shape is None else lambda p, q: self.quantile(p, q, shape)

    def origin_at(self, shapes: Floats) -> Floats:
        """Return the quantile at which the location parameter lies, for each shape."""
        return self.origin(shapes) if self.origin else np.zeros(shapes.shape)

    def check_shapes(self, shape: Any) -> Floats:
        """Return a user's shapes as a checked array, or NaN if the family has no shape."""
        if self.shape is None:
            if shape is not None:
                hint = "; an argument with a default is no shape" if self.is_custom else ""
                raise InputError(f"{self.name} takes no shape, but was given {shape!r}{hint}")
            return np.array(np.nan)
        if shape is None:
            raise InputError(f"{self.name} needs a shape ({self.shape.name})")
        shapes = as_floats(shape, "shape")
        if self.shape.positive and (shapes <= 0).any():
            subject = f"the shape of {self.name} ({self.shape.name})"
            raise InputError(f"{subject} must be positive, not {shapes.min():g}")
        return shapes

    def check_shape(self, shape: Any) -> float:
        shapes = self.check_shapes(shape)
        if shapes.ndim:
            raise InputError(f"shape must be a single number, not {shape!r}")
        return float(shapes)

    def label(self, shape: float) -> str:
        """Return the family's name with the value of its shape, for messages and titles."""
        return self.name if self.shape is None else f"{self.name} ({self.shape.name} = {shape:.4g})"

    def __repr__(self) -> str:
        parts = [f"{self.positions} positions"]
        if self.shape_range:
            parts.insert(0, "{} from {:g} to {:g}".format(self.shape_name, *self.shape_range))
        elif self.shape:
            parts.insert(0, f"shape {self.shape_name}")
        if self.log:
            parts.append("of ln x")
        return f"<family {self.name}: {', '.join(parts)}>"
