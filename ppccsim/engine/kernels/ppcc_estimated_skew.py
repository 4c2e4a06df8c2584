"""The kernel that draws each replicate's Pearson III plot at a skew from its moments or L-moments.

No quantile is computed per replicate. The plot's unit vector is a smooth function of the skew, so
it is interpolated on a grid of skews.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces
from ppccsim._support.splines import spline_weights
from ppccsim.engine.kernels.order_statistics import RankSteps
from ppccsim.engine.kernels.variates import Parents
from ppccsim.engine.kernels.whole_samples import centre, draw_sample, multiply
from ppccsim.engine.random_streams import load_state
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    convert,
    fill,
    fma,
    load,
    scratch,
    store,
    take,
    take_four,
    where_above,
)
from ppccsim.samples import moments
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel

_STEPS = 512  # between knots: straight lines then err by a few parts in a million
_LONGEST_IN_FLOAT32 = 1000  # a longer sum would lose its small terms


class SkewFit(NamedTuple):
    """A statistic of the sample points to a skew on the grid."""

    linear: float
    cubic: float
    """The statistic is G(linear + cubic × G²), unless there are `lmoments`."""
    lmoments: NDArray[Any]
    """The weights of l₂ and l₃, whose ratio is then the statistic; or no rows."""
    knots: Floats
    """The statistic's value at each of the grid's `skews`."""
    skews: Floats
    plots: NDArray[Any]
    """The plot's unit vector at each knot, as `[rank // 2, knot, rank % 2]`. Four neighbours are
    then all that a lane needs for two ranks."""

    @classmethod
    @lru_cache(maxsize=4)
    def of(cls, model: NullModel, ranks: Ranks, precision: Any) -> "SkewFit":
        n, dtype = ranks.n, precision if ranks.n <= _LONGEST_IN_FLOAT32 else np.float64
        skews, rows = shape_search.grid_shapes(model, n), shape_search.grid_rows(model, ranks)
        if model.quantiles != "kirby":  # smooth, so a spline is as good as more quantiles
            scale, grid = model.search.scale, skews
            skews = scale.spread((grid[0], grid[-1]), np.linspace(0, 1, _STEPS + 1))
            rows = spline_weights(scale.forward(grid), scale.forward(skews)) @ rows
        knots, terms, lmoments = skews, (1.0, 0.0), np.empty((0, n))
        if model.estimator == "unbiased":
            terms = moments.unbiasing_terms(n)
        elif model.estimator == "lmoments":
            knots, lmoments = moments.pearson3_lskew(skews), moments.lratio_weights(n, 3)
        return cls(*terms, lmoments.astype(dtype), knots, skews, _by_pairs(rows, dtype))

    def nanoseconds(self, ranks: int) -> float:
        return 0.8 * ranks + 20

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> Floats:
        """For each parent: rows of 1 − r and of the skew."""
        out = np.empty((len(parents.shifts), 2, len(states), rounds, LANES))
        n, dtype = len(rank_steps.steps), self.plots.dtype
        space = _Space(
            scores=scratch(n, np.float32),
            z=scratch(n + n % 2, dtype),
            lmoments=scratch(2, dtype),
            start=np.empty(LANES, np.intp),
        )
        space.z[-1] = 0
        by_skew(states, rank_steps, parents, self, space, out)
        return out


def _by_pairs(rows: Floats, dtype: Any) -> NDArray[Any]:
    """Rearrange `[knot, rank]` as `[rank // 2, knot, rank % 2]`, padding an odd n with zeros."""
    pairs = np.zeros(((rows.shape[1] + 1) // 2, len(rows), 2), dtype)
    for parity in 0, 1:
        by_rank = rows.T[parity::2]
        for piece in pieces(len(by_rank)):  # at the largest n, one copy would take a second
            pairs[: len(by_rank)][piece, :, parity] = by_rank[piece]
    return pairs


class _Space(NamedTuple):
    scores: NDArray[np.float32]
    z: NDArray[Any]
    """Padded with a zero to whole pairs of ranks."""
    lmoments: NDArray[Any]
    start: NDArray[np.intp]
    """For each lane, where its four neighbours start."""


@kernel
def by_skew(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    fit: SkewFit,
    space: _Space,
    out: Floats,
) -> None:
    """Write 1 − r and the skew into `out[parent, :, block, round, lane]`."""
    z = space.z[: len(space.scores)]
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[3]):
            state, strayed = draw_sample(state, rank_steps, space.scores)
            for parent in range(len(out)):
                scale, sample_skew = centre(space.scores, strayed, rank_steps, parents, parent, z)
                below, share = _locate(_statistic(sample_skew, fit, space), fit.knots)
                store(space.start, 0, below * 2)
                one_minus_r = _half_squared_distance(scale, convert(share, z.dtype), fit, space)
                store(out[parent, 0, block], round_, at_least(one_minus_r, 0))  # NaN if all tie
                lower, upper = take(fit.skews, below), take(fit.skews, below + 1)
                store(out[parent, 1, block], round_, fma(upper - lower, share, lower))


@inlined
def _half_squared_distance(scale: Lanes, share: Lanes, fit: SkewFit, space: _Space) -> Lanes:
    """Between the standardised sample and its interpolated plot: 1 − r, with no digits lost."""
    z = space.z
    squares = convert(fill(0.0), z.dtype)
    for pair in range(len(fit.plots)):
        even, odd, next_even, next_odd = take_four(fit.plots[pair], space.start)
        first = fma(load(z, 2 * pair), 0 - scale, fma(next_even - even, share, even))
        second = fma(load(z, 2 * pair + 1), 0 - scale, fma(next_odd - odd, share, odd))
        squares = fma(first, first, fma(second, second, squares))
    return convert(squares, np.float64) * 0.5


@inlined
def _statistic(sample_skew: Lanes, fit: SkewFit, space: _Space) -> Lanes:
    """Held within the knots."""
    if len(fit.lmoments):
        multiply(fit.lmoments, space.z, space.lmoments)
        statistic = convert(load(space.lmoments, 1) / load(space.lmoments, 0), np.float64)
    else:
        g = convert(sample_skew, np.float64)
        statistic = g * fma(g * g, fit.cubic, fit.linear)
    return at_most(at_least(statistic, fit.knots[0]), fit.knots[-1])


@inlined
def _locate(statistic: Lanes, knots: Floats) -> tuple[Lanes, Lanes]:
    """The knot below each lane, by binary search, and how far the lane lies towards the next."""
    below, span = fill(np.intp(0)), len(knots) - 1
    while span > 1:
        middle = below + span // 2
        below = where_above(statistic, take(knots, middle), middle, below)
        span -= span // 2
    lower = take(knots, below)
    return below, (statistic - lower) / (take(knots, below + 1) - lower)
