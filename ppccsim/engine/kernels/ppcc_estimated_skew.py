"""The kernel that computes 1 − r for Pearson III, at a skew estimated by moments or L-moments.

No quantile is computed for a replicate. The unit vector of the theoretical quantiles is a smooth
function of the skew, so it is interpolated on a grid of skews.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces
from ppccsim._support.splines import spline_weights
from ppccsim.engine.kernels.unit_vectors import centre, multiply
from ppccsim.engine.sampling.exponentials import Exponentials, RankSteps, draw_chunks, start_block
from ppccsim.engine.sampling.parents import Parents, fill_variates
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import LANES, Lanes, convert, fill, fma, load, scratch, store, take
from ppccsim.samples import moments
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel

_STEPS = 512  # intervals of the grid; linear interpolation then errs by a few parts in a million
_LONGEST_IN_FLOAT32 = 1000  # a longer sum would lose its small terms


class EstimatedSkewKernel(NamedTuple):
    """The tables that lead from a sample's measure of skewness to a skew and its quantiles."""

    linear: float
    cubic: float
    """A coefficient in the skewness measure G(linear + cubic × G²), where G is the sample skew."""
    lmoments: NDArray[Any]
    """The weights of the L-moments l₂ and l₃. It is empty unless the measure is L-skewness."""
    knots: Floats
    """The value of the measure of skewness at each of the grid's `skews`."""
    skews: Floats
    plots: NDArray[Any]
    """The unit vector of theoretical quantiles at each knot, as `[rank // 2, knot, rank % 2]`. A
    lane can then interpolate two ranks from four consecutive numbers."""

    @classmethod
    @lru_cache(maxsize=4)
    def of(cls, model: NullModel, ranks: Ranks, precision: Any) -> "EstimatedSkewKernel":
        n = ranks.n
        dtype = precision if n <= _LONGEST_IN_FLOAT32 else np.float64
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
        """Simulate blocks of replicates, and return rows of 1 − r and of the estimated skew."""
        out = np.empty((len(parents.shifts), 2, len(states), rounds, LANES))
        n, dtype = len(rank_steps.steps), self.plots.dtype
        space = _Scratch(
            drawn=Exponentials.empty(n),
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


class _Scratch(NamedTuple):
    drawn: Exponentials
    z: NDArray[Any]
    """The centred samples, padded with a zero to an even number of ranks."""
    lmoments: NDArray[Any]
    start: NDArray[np.intp]
    """The position, in a row of `plots`, of the four numbers that each lane interpolates."""


@kernel
def by_skew(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    fit: EstimatedSkewKernel,
    space: _Scratch,
    out: Floats,
) -> None:
    """Write 1 − r and the skew into `out[parent, :, block, round, lane]`."""
    z, chunks = space.z[: len(rank_steps.steps)], len(rank_steps.weights)
    for block in range(len(states)):
        source = start_block(states, block, space.drawn)
        for round_ in range(out.shape[3]):
            source, _, strayed = draw_chunks(source, fill(0.0), rank_steps, 0, chunks, space.drawn)
            for parent in range(len(out)):
                fill_variates(space.drawn, strayed, rank_steps, parents, parent, z)
                scale, sample_skew = centre(
                    z, rank_steps.edges, rank_steps.weights, rank_steps.total_weight
                )
                below, share = _locate(_skewness(sample_skew, fit, space), fit.knots)
                store(space.start, 0, below * 2)
                one_minus_r = _half_squared_distance(scale, convert(share, z.dtype), fit, space)
                one_minus_r = lanes.at_least(one_minus_r, 0)  # it is NaN if all the values tie
                store(out[parent, 0, block], round_, one_minus_r)
                lower, upper = take(fit.skews, below), take(fit.skews, below + 1)
                store(out[parent, 1, block], round_, fma(upper - lower, share, lower))


@inlined
def _half_squared_distance(
    scale: Lanes, share: Lanes, fit: EstimatedSkewKernel, space: _Scratch
) -> Lanes:
    """Return 1 − r without losing digits, as half the squared distance between unit vectors."""
    z = space.z
    squares = convert(fill(0.0), z.dtype)
    for pair in range(len(fit.plots)):
        even, odd, next_even, next_odd = lanes.take_four(fit.plots[pair], space.start)
        first = fma(load(z, 2 * pair), 0 - scale, fma(next_even - even, share, even))
        second = fma(load(z, 2 * pair + 1), 0 - scale, fma(next_odd - odd, share, odd))
        squares = fma(first, first, fma(second, second, squares))
    return convert(squares, np.float64) * 0.5


@inlined
def _skewness(sample_skew: Lanes, fit: EstimatedSkewKernel, space: _Scratch) -> Lanes:
    """Return each sample's measure of skewness, clipped to the range of the knots."""
    if len(fit.lmoments):
        multiply(fit.lmoments, space.z, space.lmoments)
        skewness = convert(load(space.lmoments, 1) / load(space.lmoments, 0), np.float64)
    else:
        g = convert(sample_skew, np.float64)
        skewness = g * fma(g * g, fit.cubic, fit.linear)
    return lanes.at_most(lanes.at_least(skewness, fit.knots[0]), fit.knots[-1])


@inlined
def _locate(skewness: Lanes, knots: Floats) -> tuple[Lanes, Lanes]:
    """Return the index of the knot below each value, and its fraction of the way to the next."""
    below, span = fill(np.intp(0)), len(knots) - 1
    while span > 1:  # a binary search
        middle = below + span // 2
        below = lanes.where_above(skewness, take(knots, middle), middle, below)
        span -= span // 2
    lower = take(knots, below)
    return below, (skewness - lower) / (take(knots, below + 1) - lower)
