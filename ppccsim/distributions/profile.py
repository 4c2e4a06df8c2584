"""The profile of r against the shape: its grid, and the search for its highest point.

The functions of single values also run in the compiled kernel, so they use plain arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._checks import Floats, as_count
from ppccsim.distributions import moments
from ppccsim.distributions.families import Shape
from ppccsim.distributions.positions import plotting_positions
from ppccsim.distributions.quantiles import kirby
from ppccsim.distributions.statistic import LARGEST_SKEW, Method, standardise

SIZES = (4, 100_000)
"""With an estimated shape: three values fit any plot, and the grid holds n quantiles a shape."""


def shape_of(method: Method) -> Shape:
    assert method.family.shape is not None
    return method.family.shape


def shapes_at(shape: Shape, fraction: Any) -> Floats:
    """The shapes at fractions of the way through the search range."""
    assert shape.search is not None
    low, high = shape.scale.forward(np.array(shape.search, dtype=np.float64))
    shapes = shape.scale.inverse(low + (high - low) * np.asarray(fraction))
    return np.where(
        fraction <= 0, shape.search[0], np.where(fraction >= 1, shape.search[1], shapes)
    )


def grid_shapes(method: Method, n: int) -> Floats:
    """The shapes between which r is interpolated. Kirby's factors have kinks, and need more."""
    shape, density = shape_of(method), 4 if method.quantiles == "kirby" else 1
    if method.estimator == "ppcc":
        density = max(density, 1 + (n > 200) + (n > 2000))  # a long sample has a sharper peak
        return shapes_at(shape, np.linspace(0, 1, 64 * density + 1))
    end = shape.scale.forward(LARGEST_SKEW)
    skews = shape.scale.inverse(np.linspace(-end, end, 128 * density + 1))
    skews = np.clip(skews, -LARGEST_SKEW, LARGEST_SKEW)[:, None]
    if method.quantiles != "kirby":
        return skews[:, 0]
    # Far past its range of ±9, Kirby's formula puts every rank on its floor. The grid ends there.
    ends = plotting_positions(method.positions, n, skews)[..., [0, -1]]
    return skews[np.diff(kirby(ends, 1 - ends, skews)) > 0]


def check_size(n: int) -> None:
    as_count(n, "with an estimated shape, n", SIZES)


def grid_rows(method: Method, n: int) -> Floats:
    """Unit vectors whose products with a standardised sample are r at `grid_shapes`."""
    check_size(n)
    return standardise(method.expected(n, grid_shapes(method, n)))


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


class Estimates(NamedTuple):
    best: Floats
    """The shape at the global maximum of r."""
    matched: Floats
    """The shape whose plot has the sample's L-skewness. A calibration is read at this one."""


def estimate_shapes(method: Method, ordered: Floats) -> Estimates:
    z, rows = standardise(ordered), grid_rows(method, ordered.shape[1])
    places = _highest_places(z @ rows.T), lskew_places(rows, moments.lskew(z))
    return Estimates(*(shapes_at(shape_of(method), place) for place in places))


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


def lskew_places(rows: Floats, lskew: Floats) -> Floats:
    """Where in the search range the `grid_rows` have each L-skewness; or the nearer end."""
    knots = moments.lskew(rows)
    sign = np.sign(knots[-1] - knots[0])
    return np.interp(
        sign * lskew, np.maximum.accumulate(sign * knots), np.linspace(0, 1, len(rows))
    )
