"""What a family of distributions is: a quantile function, and perhaps a shape parameter."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError, Range, as_floats
from ppccsim._support.scales import LINEAR, Scale

Quantile = Callable[[Floats, Floats], Floats]

DEFAULT_POSITIONS = "cunnane"
"""Of a family that is not built in. They are nearly unbiased for a wide range of distributions."""


@dataclass(frozen=True)
class Search:
    """How a shape is estimated."""

    ends: Range
    scale: Scale = LINEAR
    index_statistic: str = "lskewness"
    """The statistic at which a calibration is read: lskewness, lkurtosis, or the `best` shape."""
    is_derived: bool = field(default=False, compare=False)
    """The scale and the guide were found from the family's values, and must follow any change."""

    def shapes_at(self, place: Any) -> Floats:
        """The shapes at places in the range, from 0 at its lower end to 1 at its upper."""
        return self.scale.spread(self.ends, place)


@dataclass(frozen=True)
class Shape:
    """A family's shape parameter."""

    name: str
    search: Search | None = None
    """None until it is needed, if nobody declared a range."""
    positive: bool = False
    mirrored: bool = False
    """Changing the sign mirrors the distribution."""


@dataclass(frozen=True, repr=False)
class Family:
    """A distribution, up to location and scale. `define_family` makes one.

    Attributes
    ----------
    name : str
    positions : str or float
        The plotting positions that are used unless a call names others.
    log : bool
        Whether the distribution is that of ln x.
    shape_name : str or None
        None if the family has no shape.
    shape_range : (float, float) or None
        Where an estimate of the shape may lie, if that was declared.

    Examples
    --------
    >>> from scipy import stats
    >>> ppccsim.define_family(stats.t, shape_range=(2, 100))
    <family scipy:t: df from 2 to 100, cunnane positions>
    """

    name: str
    quantile: Callable[..., Floats]
    """Takes p, 1 − p and, if the family has one, the shape."""
    positions: str | float
    shape: Shape | None = None
    cdf: Callable[[Floats, Any], Floats] | None = None
    """The inverse of `quantile`, at a shape. Only a family that hydrology fits needs it."""
    support: Callable[[Any], tuple[Any, Any]] | None = None
    """Beside a `cdf`, it gives the ends of the support at a shape, unless both are infinite."""
    log: bool = False
    shares_tables_with: str | None = None
    """A family whose r has the same null law, under symmetric plotting positions."""
    is_own: bool = False
    """It is a user's own, so its name does not say what it is: only its values do."""
    probe: bytes = field(default=b"")
    """A digest of those values at the shapes in use. See `probed_at`."""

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
        """The quantile function at one shape, or at a column of them."""
        return self.quantile if self.shape is None else lambda p, q: self.quantile(p, q, shape)

    def check_shapes(self, shape: Any) -> Floats:
        """`shape` as an array. A family without a shape gets NaN, as in table files."""
        if self.shape is None:
            if shape is not None:
                hint = "; an argument with a default is no shape" if self.is_own else ""
                raise InputError(f"{self.name} takes no shape, but was given {shape!r}{hint}")
            return np.array(np.nan)
        if shape is None:
            raise InputError(f"{self.name} needs a shape ({self.shape.name})")
        shapes = as_floats(shape, "shape")
        if self.shape.positive and (shapes <= 0).any():
            raise InputError(
                f"the shape of {self.name} ({self.shape.name}) must be positive, "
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
