"""The kernel that computes 1 − r for a known shape, for several distributions at once.

A chunk of ranks is drawn once. Each distribution's variates are regressed on its theoretical
quantiles in the precision of its table, and the chunks are merged in float64. tests/twins.py does
the same in plain NumPy: it draws, sorts and correlates.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.engine.kernels.ordered_samples import CHUNK, Parents, RankSteps, draw_chunk, variate
from ppccsim.engine.random_streams import load_state
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import LANES, Lanes, convert, fill, fma, load, scratch, splat, store
from ppccsim.samples.moments import standardise

_Line = tuple[Lanes, Lanes, Lanes]


class KnownShapeKernel(NamedTuple):
    """The known-shape kernel. It holds each chunk's quantiles Mᵢ as mean + length × direction."""

    means: Floats
    lengths: Floats
    directions: NDArray[Any]

    @classmethod
    def of(cls, expected: Sequence[Floats], rank_steps: RankSteps, dtype: Any) -> Self:
        m = standardise(np.array(expected))
        starts, sizes = rank_steps.edges[:-1], np.diff(rank_steps.edges)
        # Measured from its first value, a chunk of equal values is exactly 0, not rounding error.
        rise = m - np.repeat(m[:, starts], sizes, axis=1)
        mean_rise = np.add.reduceat(rise, starts, axis=1) / sizes
        centred = rise - np.repeat(mean_rise, sizes, axis=1)
        lengths = np.sqrt(np.add.reduceat(centred**2, starts, axis=1))
        directions = centred / np.repeat(np.where(lengths > 0, lengths, np.inf), sizes, axis=1)
        means = np.ascontiguousarray(m[:, starts] + mean_rise)
        means -= np.average(means, 1, sizes * rank_steps.weights, keepdims=True)
        squares = sizes * means**2 + lengths**2
        norm = np.sqrt(np.sum(rank_steps.weights * squares, 1, keepdims=True))
        return cls(means / norm, lengths / norm, directions.astype(dtype, order="C"))

    def nanoseconds(self, ranks: int) -> float:
        return 0.25 * ranks + 12

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> NDArray[Any]:
        """Simulate blocks of replicates, and return one row of 1 − r for each distribution."""
        count = len(self.means)
        out = np.empty((count, 1, len(states), rounds, LANES), np.float32)
        space = _Scratch(
            scratch(CHUNK, np.float32),
            scratch(CHUNK, parents.lines.dtype),
            scratch(4 * count, np.float64).reshape(count, 4, LANES),
        )
        known_shape(states, rank_steps, parents, self, space, out)
        return out


class _Scratch(NamedTuple):
    scores: NDArray[np.float32]
    variates: NDArray[Any]
    sums: Floats
    """The running sums of each distribution over the chunks so far, as `_merge` lays them out."""


@kernel
def known_shape(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    m: KnownShapeKernel,
    space: _Scratch,
    out: NDArray[np.float32],
) -> None:
    """Write 1 − r into `out[parent, 0, block, round, lane]`."""
    scores = space.scores
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[3]):
            reached = fill(0.0)
            for chunk in range(len(rank_steps.weights)):
                state, reached, strayed = draw_chunk(state, reached, rank_steps, chunk, scores)
                for parent in range(len(out)):
                    line = _regress(rank_steps, chunk, parents, parent, strayed, m, space)
                    _merge(line, rank_steps, chunk, m, parent, space.sums[parent])
            for parent in range(len(out)):
                sums = space.sums[parent]
                total, squares, products = load(sums, 1), load(sums, 2), load(sums, 3)
                r = products / lanes.sqrt(squares - total * total * (1 / rank_steps.total_weight))
                one_minus_r = 1 - lanes.at_most(r, 1)  # r is NaN if all the values tie
                store(out[parent, 0, block], round_, convert(one_minus_r, np.float32))


@inlined
def _regress(
    rank_steps: RankSteps,
    chunk: int,
    parents: Parents,
    parent: int,
    strayed: bool,
    m: KnownShapeKernel,
    space: _Scratch,
) -> _Line:
    """Regress a chunk's variates on its quantiles. Return the mean, slope and residual squares.

    The residuals are summed in a second pass, which keeps the digits of a small 1 − r.
    """
    first, xs = rank_steps.edges[chunk], space.variates
    direction = m.directions[parent, first : rank_steps.edges[chunk + 1]]
    total = slope = squares = other_squares = convert(fill(0.0), xs.dtype)
    for i in range(len(direction)):
        x = variate(load(space.scores, i), rank_steps, first + i, parents, parent, strayed)
        store(xs, i, x)
        total += x
        slope = fma(x, splat(direction, i), slope)
    mean = total * (1 / len(direction))
    for i in range(len(direction)):
        residual = fma(slope, splat(direction, i), mean - load(xs, i))
        # Two sums alternate, so that the CPU need not wait for each addition to finish.
        squares, other_squares = other_squares, fma(residual, residual, squares)
    wide = np.float64
    return convert(mean, wide), convert(slope, wide), convert(squares + other_squares, wide)


@inlined
def _merge(
    line: _Line, rank_steps: RankSteps, chunk: int, m: KnownShapeKernel, parent: int, sums: Floats
) -> None:
    """Add a chunk of ranks to the running sums Σx, Σx² and ΣxM, in rows 1 to 3 of `sums`.

    x is measured from the mean of the first chunk, which is kept in row 0.
    """
    mean, slope, residual_squares = line
    size, weight = rank_steps.edges[chunk + 1] - rank_steps.edges[chunk], rank_steps.weights[chunk]
    if chunk == 0:
        store(sums, 0, mean)
        for row in 1, 2, 3:
            store(sums, row, fill(0.0))
    offset = mean - load(sums, 0)
    total = offset * size
    squares = fma(total, offset, fma(slope, slope, residual_squares))
    products = fma(total, m.means[parent, chunk], slope * m.lengths[parent, chunk])
    store(sums, 1, fma(total, weight, load(sums, 1)))
    store(sums, 2, fma(squares, weight, load(sums, 2)))
    store(sums, 3, fma(products, weight, load(sums, 3)))
