"""Spreads the tied values at an end of a sample, where the support may end among them.

Spread evenly over their whole rounding interval, they would make a step in the density, or lie
beyond a known bound. A fit would see that as a fault of the family. So they are spread in the way
that the counts in the next intervals suggest.
"""

from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.samples.rounding import Rounding
from ppccsim.statistics.edf.fitting_rule import known_support, widest_and_narrowest_support
from ppccsim.statistics.null_model import NullModel

_POWERS = (0.1, 3.0)  # the range of a, if the probability within d of a known bound grows as dᵃ
_MANY = 12


class End(NamedTuple):
    inwards: int
    """This is 1 at the lower end, and −1 at the upper end."""
    bound: float
    """The known bound, or NaN if it is fitted."""

    def respread(self, rounded: Floats, spread: Floats, rounding: Rounding) -> Floats:
        """Return the `spread` rows, with the values in this end's last interval placed anew."""
        x = self.inwards * rounded[..., :: self.inwards]  # now the end is the lower one
        # Significant figures change their step at a power of ten, so take the one just inside.
        width = rounding.widths(x[..., :1] + 1e-6 * np.abs(x[..., :1]))
        edge = x[..., :1] + width / 2
        count, in_two, in_three = (
            np.sum(x < edge + k * width, -1, keepdims=True) for k in range(3)
        )
        share = (np.arange(x.shape[-1]) + 0.5) / count
        is_moved = share < 1
        if np.isnan(self.bound):  # the interval is as densely filled as the next two
            reach = width * count / np.maximum((in_three - count) / 2, count)
        else:
            reach = edge - self.inwards * self.bound
            is_moved &= (reach > 0) & (reach < 1.001 * width)
            with np.errstate(all="ignore"):
                power = np.log(in_two / count) / np.log1p(width / reach)
                share = np.minimum(share, 1) ** (1 / np.clip(power, *_POWERS))
        start = edge - reach if np.isnan(self.bound) else self.inwards * self.bound
        placed = (self.inwards * (start + reach * share))[..., :: self.inwards]
        return np.where(is_moved[..., :: self.inwards], placed, spread)

    def edge_of_empty_interval(self, ordered: Floats, rounding: Rounding) -> float | None:
        """Return the inner edge of the interval at a known bound, if it is suspiciously empty."""
        x, bound = self.inwards * ordered[:: self.inwards], self.inwards * self.bound
        width = float(np.min(rounding.widths(x[:1])))
        first, second = np.diff(np.searchsorted(x, x[0] + width * np.array([-0.5, 0.5, 1.5])))
        is_next_to_bound = np.isclose(x[0] - bound, width)
        # Unless the density rises from the bound, half an interval should hold half as many.
        if is_next_to_bound and first >= max(second, _MANY):
            return float(self.inwards * (x[0] - width / 2))
        return None


def bounded_ends(model: NullModel, shape: float, loc: float, scale: float) -> tuple[End, ...]:
    """Return the ends at which the support may stop, given the known parameters or NaN."""
    _, narrowest = widest_and_narrowest_support(model, shape)
    known = known_support(model, shape, loc, scale)
    return tuple(
        End(inwards, bound if np.isfinite(bound) else np.nan)
        for inwards, end, bound in zip((1, -1), narrowest, known, strict=True)
        if np.isfinite(end)
    )
