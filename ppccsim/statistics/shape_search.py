"""The profile of r against the shape: its grid, and the search for its highest point.

The functions of single values also run in the compiled kernel, so they use plain arithmetic.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, as_count
from ppccsim.families.quantile_functions import kirby
from ppccsim.families.shape_ranges import choose_index_statistic
from ppccsim.samples import moments
from ppccsim.samples.moments import LARGEST_SKEW
from ppccsim.samples.plotting_positions import plotting_positions
from ppccsim.samples.ranks import Ranks

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel

SIZES = (4, 100_000)
"""With an estimated shape: three values fit any plot, and the grid holds n quantiles a shape."""


def grid_shapes(model: "NullModel", n: int) -> Floats:
    """The shapes between which r is interpolated. Kirby's factors have kinks, and need more."""
    search, density = model.search, 4 if model.quantiles == "kirby" else 1
    if model.estimator == "ppcc":
        sharpness = 1 if n <= 200 else 2 if n <= 2000 else 3  # of the peak of r
        return search.shapes_at(np.linspace(0, 1, 64 * max(density, sharpness) + 1))
    end = search.scale.forward(LARGEST_SKEW)
    skews = search.scale.inverse(np.linspace(-end, end, 128 * density + 1))
    skews = np.clip(skews, -LARGEST_SKEW, LARGEST_SKEW)[:, None]
    if model.quantiles != "kirby":
        return skews[:, 0]
    # Far past its range of ±9, Kirby's formula puts every rank on its floor. The grid ends there.
    ends = plotting_positions(model.positions, n, skews)[..., [0, -1]]
    return skews[np.diff(kirby(ends, 1 - ends, skews)) > 0]


def check_size(ranks: Ranks) -> None:
    as_count(ranks.n, "with an estimated shape, n", SIZES)
    ranks.check_observed(SIZES[0])


@lru_cache(maxsize=8)  # for the other true shapes of one size
def grid_rows(model: "NullModel", ranks: Ranks) -> Floats:
    """Unit vectors whose products with a sample's are r at `grid_shapes`."""
    check_size(ranks)
    return ranks.unit(model.expected(ranks, grid_shapes(model, ranks.n)))


def climb(r0: Any, r1: Any, r2: Any, r3: Any, r4: Any, start: Any) -> tuple[Any, Any]:
    """The top of the quartic through five values at −2 … 2, within one step of `start`."""
    a1 = (8 * (r3 - r1) - (r4 - r0)) / 12
    a2 = (16 * (r3 + r1) - (r4 + r0) - 30 * r2) / 24
    a3 = ((r4 - r0) - 2 * (r3 - r1)) / 12
    a4 = ((r4 + r0) - 4 * (r3 + r1) + 6 * r2) / 24
    low, high, x = np.maximum(start - 1.0, -2.0), np.minimum(start + 1.0, 2.0), start + 0.0
    for _ in range(3):  # Newton's steps; where the curve is not concave they run uphill to a limit
        slope = a1 + x * (2 * a2 + x * (3 * a3 + x * 4 * a4))
        bend = np.minimum(2 * a2 + x * (6 * a3 + x * 12 * a4), -1e-300)
        x = np.minimum(np.maximum(x - slope / bend, low), high)
    return x, r2 + x * (a1 + x * (a2 + x * (a3 + x * a4)))


class UnitShapes(NamedTuple):
    """Of each sample in the search range."""

    best: Floats
    """At the global maximum of r."""
    matched: Floats
    """Where the family's guide points. A calibration is read at this one."""


def estimate_unit_shapes(model: "NullModel", ranks: Ranks, ordered: Floats) -> UnitShapes:
    z, guide = ranks.unit(ranks.of(ordered)), IndexStatistic.of(model, ranks)
    best = _highest_places(z @ grid_rows(model, ranks).T)
    return UnitShapes(best, guide.places(best, _ratio(guide.weights, z)))


def best_shapes(model: "NullModel", ordered: Floats) -> Floats:
    ranks = Ranks.for_tests(ordered.shape[1])
    return model.search.shapes_at(estimate_unit_shapes(model, ranks, ordered).best)


def highest_r(r: Floats) -> Floats:
    """Return the top of the highest peak in each row of r, which is given at the `grid_shapes`."""
    peak = r.argmax(axis=1)
    centre = np.clip(peak, 2, r.shape[1] - 3)
    r0, r1, r2, r3, r4 = (r[np.arange(len(r)), centre + step] for step in range(-2, 3))
    return climb(r0, r1, r2, r3, r4, peak - centre)[1]


def _highest_places(r: Floats) -> Floats:
    last = r.shape[1] - 1
    padded = np.pad(r, ((0, 0), (1, 1)), constant_values=-np.inf)
    row, peak = np.nonzero((r > padded[:, :-2]) & (r >= padded[:, 2:]))
    centre = np.clip(peak, 2, last - 2)
    r0, r1, r2, r3, r4 = (r[row, centre + step] for step in range(-2, 3))
    x, top = climb(r0, r1, r2, r3, r4, peak - centre)
    by_height = np.lexsort((-top, row))
    highest = by_height[np.unique(row[by_height], return_index=True)[1]]
    return (centre + x)[highest] / last


class IndexStatistic(NamedTuple):
    """Finds the place in the search range whose plot has a sample's L-moment ratio."""

    weights: Floats
    """Of l₂ and of a higher L-moment."""
    knots: Floats | None
    """The ratio of each of the `grid_rows`. None if no ratio tells the shapes apart."""

    @classmethod
    def of(cls, model: "NullModel", ranks: Ranks) -> "IndexStatistic":
        name = model.search.index_statistic
        if ranks.censoring:  # what is left of a family may call for another
            name = choose_index_statistic(grid_rows(model, ranks) / np.sqrt(ranks.weights))
        order = moments.RATIO_ORDERS.get(name)
        weights = ranks.functionals(moments.lratio_weights(ranks.observed, order or 3))
        return cls(weights, _ratio(weights, grid_rows(model, ranks)) if order else None)

    def places(self, best: Floats, ratio: Floats) -> Floats:
        """Beyond the knots, the nearer end. Without them, the place of the `best` fit."""
        if self.knots is None:
            return best
        sign = np.sign(self.knots[-1] - self.knots[0])
        rising = np.maximum.accumulate(sign * self.knots)
        return np.interp(sign * ratio, rising, np.linspace(0, 1, len(rising)))


def _ratio(weights: Floats, z: Floats) -> Floats:
    l2, higher = weights @ z.T
    return higher / l2
