"""The kernel for a known shape: the 1 − r of ordered samples, from several parents at once.

A chunk of ranks is drawn once, and regressed for each parent in the precision of its table. The
chunks merge in float64. tests/twins.py has the same in plain NumPy: draw, sort, correlate.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.engine.kernels.order_statistics import CHUNK, RankSteps, draw_chunk
from ppccsim.engine.kernels.variates import Parents, variate
from ppccsim.engine.random_streams import load_state
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import (
    LANES,
    Lanes,
    at_most,
    convert,
    fill,
    fma,
    load,
    scratch,
    splat,
    sqrt,
    store,
)
from ppccsim.samples.moments import standardise


class KnownShapes(NamedTuple):
    """Each parent's standardised Mᵢ, as mean + length × direction within each chunk."""

    means: Floats
    lengths: Floats
    directions: NDArray[Any]

    @classmethod
    def of(cls, expected: Sequence[Floats], rank_steps: RankSteps, dtype: Any) -> "KnownShapes":
        m, starts, sizes = (
            standardise(np.array(expected)),
            rank_steps.edges[:-1],
            np.diff(rank_steps.edges),
        )
        # Measured from its first value, a chunk of equal values is exactly 0, not rounding error.
        rise = m - np.repeat(m[:, starts], sizes, axis=1)
        mean_rise = np.add.reduceat(rise, starts, axis=1) / sizes
        centred = rise - np.repeat(mean_rise, sizes, axis=1)
        lengths = np.sqrt(np.add.reduceat(centred**2, starts, axis=1))
        directions = centred / np.repeat(np.where(lengths > 0, lengths, np.inf), sizes, axis=1)
        means = np.ascontiguousarray(m[:, starts] + mean_rise)
        means -= np.average(means, 1, sizes * rank_steps.weights, keepdims=True)
        norm = np.sqrt(
            np.sum(rank_steps.weights * (sizes * means**2 + lengths**2), 1, keepdims=True)
        )
        return cls(means / norm, lengths / norm, directions.astype(dtype, order="C"))

    def nanoseconds(self, ranks: int) -> float:
        """A rough cost of one parent's replicate, less the drawing."""
        return 0.25 * ranks + 12

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> NDArray[Any]:
        """For each parent, a row of 1 − r."""
        count = len(self.means)
        out = np.empty((count, 1, len(states), rounds, LANES), np.float32)
        space = _Space(
            scratch(CHUNK, np.float32),
            scratch(CHUNK, parents.lines.dtype),
            scratch(4 * count, np.float64).reshape(count, 4, LANES),
        )
        known_shape(states, rank_steps, parents, self, space, out)
        return out


class _Space(NamedTuple):
    scores: NDArray[np.float32]
    variates: NDArray[Any]
    sums: Floats
    """For each parent, over the chunks so far: see `_merge`."""


@kernel
def known_shape(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    m: KnownShapes,
    space: _Space,
    out: NDArray[np.float32],
) -> None:
    """Write 1 − r into `out[parent, 0, block, round, lane]`."""
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[3]):
            reached = fill(0.0)
            for chunk in range(len(rank_steps.weights)):
                state, reached, strayed = draw_chunk(
                    state, reached, rank_steps, chunk, space.scores
                )
                for parent in range(len(out)):
                    line = _regress(rank_steps, chunk, parents, parent, strayed, m, space)
                    _merge(line, rank_steps, chunk, m, parent, space.sums[parent])
            for parent in range(len(out)):
                sums = space.sums[parent]
                total, squares, products = load(sums, 1), load(sums, 2), load(sums, 3)
                r = products / sqrt(squares - total * total * (1 / rank_steps.total_weight))
                one_minus_r = 1 - at_most(r, 1)  # r is NaN if all the values tie
                store(out[parent, 0, block], round_, convert(one_minus_r, np.float32))


@inlined
def _regress(
    rank_steps: RankSteps,
    chunk: int,
    parents: Parents,
    parent: int,
    strayed: bool,
    m: KnownShapes,
    space: _Space,
) -> tuple[Lanes, Lanes, Lanes]:
    """A chunk's mean, its slope along its direction, and the squares of what they leave over.

    Summing residuals in a second pass keeps the digits of a small 1 − r.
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
        # Two sums take turns, since one alone would wait on its own last step.
        squares, other_squares = other_squares, fma(residual, residual, squares)
    wide = np.float64
    return convert(mean, wide), convert(slope, wide), convert(squares + other_squares, wide)


@inlined
def _merge(
    line: tuple[Lanes, Lanes, Lanes],
    rank_steps: RankSteps,
    chunk: int,
    m: KnownShapes,
    parent: int,
    sums: Floats,
) -> None:
    """Add a chunk to Σx, Σx² and ΣxM (rows 1 to 3), with x from the first chunk's mean (row 0)."""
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
