"""Estimates a shape in two ways: by maximising r, and by matching an L-moment ratio.

A unit shape is a shape's position in the range that is searched, from 0 at its lower end to 1 at
its upper end. r is computed on an even grid of unit shapes, and its peak is interpolated.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, as_count
from ppccsim.families.quantile_functions import kirby
from ppccsim.families.shape_ranges import choose_index_statistic
from ppccsim.samples import moments
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.plotting_positions import EXACT_MEDIAN, EXPECTED, plotting_positions
from ppccsim.samples.ranks import Ranks

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel

SIZES = (4, 100_000)
"""The limits on n when a shape is estimated. Three values would fit any family's plot."""


def grid_shapes(model: "NullModel", n: int) -> Floats:
    """Return the grid of shapes at which r is computed. It is finer for Kirby's kinked factors."""
    search, density = model.search, 4 if model.quantiles == "kirby" else 1
    if model.estimator == "ppcc":
        sharpness = 1 if n <= 200 else 2 if n <= 2000 else 3  # r's peak narrows as n grows
        return search.from_unit_shapes(np.linspace(0, 1, 64 * max(density, sharpness) + 1))
    end = search.scale.forward(LARGEST_SKEW)
    skews = search.scale.inverse(np.linspace(-end, end, 128 * density + 1))
    skews = np.clip(skews, -LARGEST_SKEW, LARGEST_SKEW)[:, None]
    if model.quantiles != "kirby":
        return skews[:, 0]
    # Far past its range of ±9, Kirby's formula puts every rank on its floor. The grid ends there.
    rule = EXACT_MEDIAN if model.positions == EXPECTED else model.positions
    ends = plotting_positions(rule, n, skews)[..., [0, -1]]
    return skews[np.diff(kirby(ends, 1 - ends, skews)) > 0]


def check_size(ranks: Ranks) -> None:
    """Raise an error if a sample is too small or too large for its shape to be estimated."""
    as_count(ranks.n, "with an estimated shape, n", SIZES)
    ranks.check_observed(SIZES[0])


@lru_cache(maxsize=8)  # for the other true shapes of one size
def grid_rows(model: "NullModel", ranks: Ranks) -> Floats:
    """Return unit vectors whose products with a sample's unit vector are r at the `grid_shapes`."""
    check_size(ranks)
    return ranks.unit_vectors(model.expected(ranks, grid_shapes(model, ranks.n)))


def climb(
    r0: Any, r1: Any, r2: Any, r3: Any, r4: Any, start: Any, minimum: Any, maximum: Any
) -> tuple[Any, Any]:
    """Return the position and height of the peak of the quartic through five values at −2 … 2.

    The peak is sought within one step of `start`. The kernel compiles this function too, so it uses
    only plain arithmetic, and the `minimum` and `maximum` that suit its arguments.
    """
    a1 = (8 * (r3 - r1) - (r4 - r0)) / 12
    a2 = (16 * (r3 + r1) - (r4 + r0) - 30 * r2) / 24
    a3 = ((r4 - r0) - 2 * (r3 - r1)) / 12
    a4 = ((r4 + r0) - 4 * (r3 + r1) + 6 * r2) / 24
    low, high, x = maximum(start - 1.0, -2.0), minimum(start + 1.0, 2.0), start
    for _ in range(3):  # Newton's steps; where the curve is not concave they run uphill to a limit
        slope = a1 + x * (2 * a2 + x * (3 * a3 + x * 4 * a4))
        bend = minimum(2 * a2 + x * (6 * a3 + x * 12 * a4), -1e-300)
        x = minimum(maximum(x - slope / bend, low), high)
    return x, r2 + x * (a1 + x * (a2 + x * (a3 + x * a4)))


def estimate_unit_shapes(
    model: "NullModel", ranks: Ranks, ordered: Floats
) -> tuple[Floats, Floats]:
    """Return two estimates of each row's unit shape: by maximising r, and by an L-moment ratio.

    A result reports the first, and a calibration is read at the second.
    """
    z, index = ranks.unit_vectors(ranks.select_plotted(ordered)), IndexStatistic.of(model, ranks)
    best = _highest_unit_shapes(z @ grid_rows(model, ranks).T)
    return best, index.unit_shapes(best, _ratio(index.weights, z))


def best_shapes(model: "NullModel", ordered: Floats) -> Floats:
    """Return the shape that maximises r for each whole ordered row."""
    ranks = Ranks.condensed_if_large(ordered.shape[1])
    best, _ = estimate_unit_shapes(model, ranks, ordered)
    return model.search.from_unit_shapes(best)


def highest_r(r: Floats) -> Floats:
    """Return the top of the highest peak in each row of r, which is given at the `grid_shapes`."""
    return _refine_peaks(r, np.arange(len(r)), r.argmax(axis=1))[1]


def _refine_peaks(r: Floats, row: Any, peak: Any) -> tuple[Floats, Floats]:
    """Interpolate peaks of r between grid points, and return their positions and heights."""
    centre = np.clip(peak, 2, r.shape[1] - 3)
    r0, r1, r2, r3, r4 = (r[row, centre + step] for step in range(-2, 3))
    offset, top = climb(r0, r1, r2, r3, r4, peak - centre, np.minimum, np.maximum)
    return centre + offset, top


def _highest_unit_shapes(r: Floats) -> Floats:
    """Return the unit shape at which each row of r is highest, trying all its local peaks."""
    padded = np.pad(r, ((0, 0), (1, 1)), constant_values=-np.inf)
    row, peak = np.nonzero((r > padded[:, :-2]) & (r >= padded[:, 2:]))
    index, top = _refine_peaks(r, row, peak)
    by_height = np.lexsort((-top, row))
    highest = by_height[np.unique(row[by_height], return_index=True)[1]]
    return index[highest] / (r.shape[1] - 1)


class IndexStatistic(NamedTuple):
    """The L-moment ratio from which a calibration estimates a sample's shape."""

    weights: Floats
    """Two rows of weights, which give l₂ and the higher L-moment of the ratio."""
    knots: Floats | None
    """The ratio at each of the `grid_shapes`, or None if no ratio tells the shapes apart."""

    @classmethod
    def of(cls, model: "NullModel", ranks: Ranks) -> "IndexStatistic":
        name = model.search.index_statistic
        if ranks.censoring:  # the observed part of a family may be told apart by another ratio
            name = choose_index_statistic(grid_rows(model, ranks) / np.sqrt(ranks.weights))
        order = moments.RATIO_ORDERS.get(name)
        weights = ranks.convert_weights(moments.lratio_weights(ranks.observed, order or 3))
        return cls(weights, _ratio(weights, grid_rows(model, ranks)) if order else None)

    def unit_shapes(self, best: Floats, ratio: Floats) -> Floats:
        """Return the unit shapes that have these ratios, or the nearer end of the range.

        If no ratio tells the shapes apart, the `best` fits are returned instead.
        """
        if self.knots is None:
            return best
        sign = np.sign(self.knots[-1] - self.knots[0])
        rising = np.maximum.accumulate(sign * self.knots)
        return np.interp(sign * ratio, rising, np.linspace(0, 1, len(rising)))


def _ratio(weights: Floats, z: Floats) -> Floats:
    l2, higher = weights @ z.T
    return higher / l2
