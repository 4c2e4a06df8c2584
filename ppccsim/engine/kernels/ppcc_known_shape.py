"""The kernel that computes 1 − r for a known shape, for several distributions at once.

A chunk of ranks is drawn once. Each distribution's variates are regressed on its theoretical
quantiles in the precision of its table, and the chunks are merged in float64.
tests/helpers/twins.py does the same in plain NumPy: it draws, sorts and correlates.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.engine.kernels.ordered_samples import (
    CHUNK,
    Parents,
    RankSteps,
    by_all_terms,
    by_few_terms,
    by_lines,
    draw_chunk,
)
from ppccsim.engine.random_streams import load_state
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import LANES, Lanes, convert, fill, fma, load, scratch, splat, store
from ppccsim.samples.moments import standardise

_Line = tuple[Lanes, Lanes, Lanes]
_Sums = tuple[Lanes, Lanes, Lanes]
"""The sums of the deviations d from a line: Σd, Σd × direction and Σd²."""

_MOST_LOSS = 300  # the factor by which the sum of squares may exceed the residuals' own


class KnownShapeKernel(NamedTuple):
    """The known-shape kernel. It holds each chunk's quantiles Mᵢ as mean + length × direction."""

    means: Floats
    lengths: Floats
    directions: NDArray[Any]
    usual_lines: NDArray[Any]
    """The mean and the slope of a usual sample in each chunk, as a first guess at its line."""

    @classmethod
    def of(
        cls, expected: Sequence[Floats], usual: Sequence[Floats], rank_steps: RankSteps, dtype: Any
    ) -> Self:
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
        usual_means = np.add.reduceat(usual, starts, axis=1) / sizes
        lines = np.stack([usual_means, np.add.reduceat(usual * directions, starts, axis=1)], axis=2)
        typed = (values.astype(dtype, order="C") for values in (directions, lines))
        return cls(means / norm, lengths / norm, *typed)

    def nanoseconds(self, ranks: int) -> float:
        return 0.15 * ranks + 10

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> NDArray[Any]:
        """Simulate blocks of replicates, and return one row of 1 − r for each distribution."""
        count = len(self.means)
        out = np.empty((count, 1, len(states), rounds, LANES), np.float32)
        space = _Scratch(
            scratch(CHUNK, np.float32),
            scratch(4 * count, np.float64).reshape(count, 4, LANES),
        )
        known_shape(states, rank_steps, parents, self, space, out)
        return out


class _Scratch(NamedTuple):
    scores: NDArray[np.float32]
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
                    line = _regress(scores, rank_steps, chunk, parents, parent, strayed, m)
                    _merge(line, rank_steps, chunk, m, parent, space.sums[parent])
            for parent in range(len(out)):
                sums = space.sums[parent]
                total, squares, products = load(sums, 1), load(sums, 2), load(sums, 3)
                r = products / lanes.sqrt(squares - total * total * (1 / rank_steps.total_weight))
                one_minus_r = 1 - lanes.at_most(r, 1)  # r is NaN if all the values tie
                store(out[parent, 0, block], round_, convert(one_minus_r, np.float32))


@inlined
def _regress(
    scores: NDArray[np.float32],
    rank_steps: RankSteps,
    chunk: int,
    parents: Parents,
    parent: int,
    strayed: bool,
    m: KnownShapeKernel,
) -> _Line:
    """Regress a chunk's variates on its quantiles. Return the mean, slope and residual squares.

    One pass sums the deviations from a guessed line, and corrects the guess. If that would lose the
    digits of a tiny 1 − r, as only a small sample can have, the pass is repeated with the new line.
    """
    guess, size = (
        m.usual_lines[parent, chunk],
        rank_steps.edges[chunk + 1] - rank_steps.edges[chunk],
    )
    mean, slope = splat(guess, 0), splat(guess, 1)
    may_repeat = len(rank_steps.weights) == 1
    while True:
        total, products, squares = _deviations(
            scores, rank_steps, chunk, parents, parent, strayed, m, mean, slope
        )
        shift = total * (1 / size)
        residual_squares = squares - fma(total, shift, products * products)
        if not (may_repeat and lanes.any_above(fma(residual_squares, -_MOST_LOSS, squares), 0)):
            break
        mean, slope, may_repeat = mean + shift, slope + products, False
    wide = np.float64
    return (
        convert(mean, wide) + convert(shift, wide),
        convert(slope, wide) + convert(products, wide),
        convert(residual_squares, wide),
    )


@inlined
def _deviations(
    scores: NDArray[np.float32],
    rank_steps: RankSteps,
    chunk: int,
    parents: Parents,
    parent: int,
    strayed: bool,
    m: KnownShapeKernel,
    mean: Lanes,
    slope: Lanes,
) -> _Sums:
    """Return the sums of the variates' deviations from a line.

    Each run of ranks that are drawn in the same way has a loop of its own, with no branch in it.
    """
    first, last = rank_steps.edges[chunk], rank_steps.edges[chunk + 1]
    direction, polynomials = m.directions[parent], parents.polynomials[parent]
    zero = convert(fill(0.0), direction.dtype)
    sums, start = (zero, zero, zero), first
    while start < last:
        stop, leading = min(parents.run_ends[parent, start], last), polynomials[start, 0]
        if strayed or np.isnan(leading):
            for rank in range(start, stop):
                x = by_lines(load(scores, rank - first), rank_steps, rank, parents, parent)
                sums = _add(sums, x, splat(direction, rank), mean, slope)
        elif leading == 0:
            for rank in range(start, stop):
                x = by_few_terms(load(scores, rank - first), polynomials[np.uintp(rank)])
                sums = _add(sums, x, splat(direction, rank), mean, slope)
        else:
            for rank in range(start, stop):
                x = by_all_terms(load(scores, rank - first), polynomials[np.uintp(rank)])
                sums = _add(sums, x, splat(direction, rank), mean, slope)
        start = stop
    return sums


@inlined
def _add(sums: _Sums, x: Lanes, direction: Lanes, mean: Lanes, slope: Lanes) -> _Sums:
    total, products, squares = sums
    deviation = x - fma(slope, direction, mean)
    return (
        total + deviation,
        fma(deviation, direction, products),
        fma(deviation, deviation, squares),
    )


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
