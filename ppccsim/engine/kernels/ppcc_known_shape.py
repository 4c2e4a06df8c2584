"""The kernel that computes 1 − r for a known shape, for several distributions at once.

A chunk of ranks is drawn once. Each distribution's variates are regressed on its theoretical
quantiles in the precision of its table, and the chunks are merged in float64.
tests/helpers/twins.py does the same in plain NumPy: it draws, sorts and correlates.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.sampling.exponentials import (
    CHUNK,
    GROUP,
    Exponentials,
    RankSteps,
    draw_chunks,
    grouped_ranks,
    on_lines,
    start_block,
)
from ppccsim.engine.sampling.parents import Parents, group_scores
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.horner import horner
from ppccsim.engine.simd.lanes import LANES, Lanes, convert, fill, fma, load, scratch, splat, store
from ppccsim.samples.moments import standardise

_Line = tuple[Lanes, Lanes, Lanes]
_Sums = tuple[Lanes, Lanes, Lanes]
"""The sums of the deviations d from a line: Σd, Σd × direction and Σd²."""

_MOST_LOSS = 300  # the factor by which the sum of squares may exceed the residuals' own
_MOST_REPEATS = 3  # each improves the line by about seven digits


class KnownShapeKernel(NamedTuple):
    """The known-shape kernel. It holds each chunk's quantiles Mᵢ as mean + length × direction."""

    means: Floats
    lengths: Floats
    directions: NDArray[Any]
    """The directions by parent and rank, padded for a short last group of ranks."""
    usual_lines: NDArray[Any]
    """The mean and the slope of a usual sample in each chunk, as a first guess at its line."""
    coefficients: NDArray[Any]
    """The parents' coefficients, changed to give each variate's deviation from that line."""

    @classmethod
    def of(cls, expected: Floats, usual: Floats, rank_steps: RankSteps, parents: Parents) -> Self:
        m = standardise(expected)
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
        dtype = parents.lines.dtype
        directions, lines = directions.astype(dtype), lines.astype(dtype, order="C")
        mean, slope = np.repeat(lines.astype(np.float64), sizes, axis=1).transpose(2, 0, 1)
        coefficients = _minus(parents, mean + slope * directions, grouped_ranks(rank_steps))
        padded = np.ascontiguousarray(np.pad(directions, [(0, 0), (0, GROUP - 1)]))
        return cls(means / norm, lengths / norm, padded, lines, coefficients)

    def nanoseconds(self, ranks: int) -> float:
        return 0.09 * ranks + 3

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> NDArray[Any]:
        """Simulate blocks of replicates, and return one row of 1 − r for each distribution."""
        count = len(self.means)
        out = np.empty((count, 1, len(states), rounds, LANES), np.float32)
        space = _Scratch(
            Exponentials.empty(CHUNK), scratch(4 * count, np.float64).reshape(count, 4, LANES)
        )
        known_shape(states, rank_steps, parents, self, space, out)
        return out


def _minus(parents: Parents, values: Floats, groups: Integers) -> NDArray[Any]:
    """Return the coefficients of the parents' polynomials minus a value for each parent and rank.

    The polynomials that only fill a short group become zero, so that they add nothing to a sum.
    """
    coefficients = parents.coefficients.copy()
    parent, group = np.nonzero(parents.spans[..., 1])
    first_rows, terms = parents.spans[parent, group].T
    coefficients[first_rows + terms - 1] -= values[parent[:, None], groups[group]]
    is_filler = np.diff(groups, prepend=-1)[group] == 0
    for i in np.flatnonzero(is_filler[:, -1]):
        coefficients[first_rows[i] : first_rows[i] + terms[i], is_filler[i]] = 0
    return coefficients


class _Scratch(NamedTuple):
    drawn: Exponentials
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
    drawn = space.drawn
    for block in range(len(states)):
        source = start_block(states, block, drawn)
        for round_ in range(out.shape[3]):
            reached = fill(0.0)
            for chunk in range(len(rank_steps.weights)):
                source, reached, strayed = draw_chunks(
                    source, reached, rank_steps, chunk, chunk + 1, drawn
                )
                for parent in range(len(out)):
                    line = _regress(drawn, rank_steps, chunk, parents, parent, strayed, m)
                    _merge(line, rank_steps, chunk, m, parent, space.sums[parent])
            for parent in range(len(out)):
                sums = space.sums[parent]
                total, squares, products = load(sums, 1), load(sums, 2), load(sums, 3)
                r = products / lanes.sqrt(squares - total * total * (1 / rank_steps.total_weight))
                one_minus_r = 1 - lanes.at_most(r, 1)  # r is NaN if all the values tie
                store(out[parent, 0, block], round_, convert(one_minus_r, np.float32))


@inlined
def _regress(
    drawn: Exponentials,
    rank_steps: RankSteps,
    chunk: int,
    parents: Parents,
    parent: int,
    strayed: bool,
    m: KnownShapeKernel,
) -> _Line:
    """Regress a chunk's variates on its quantiles. Return the mean, slope and residual squares.

    One pass sums the deviations from a guessed line, and corrects the guess. If the correction is
    far larger than the residuals, digits were lost, and the pass is repeated with the new line. The
    polynomials serve only the first guess, so a later pass uses the table of lines.

    Only the ends of a sample need this. Further in, a chunk's deviations are no larger than the
    residuals of the whole sample, however small its own residuals are.
    """
    first, last = rank_steps.edges[chunk], rank_steps.edges[chunk + 1]
    size, is_at_an_end = last - first, chunk == 0 or last > len(rank_steps.steps) - CHUNK
    spans = parents.spans[parent, rank_steps.first_groups[chunk] :]
    direction, guess = m.directions[parent, first:], m.usual_lines[parent, chunk]
    mean, slope = splat(guess, 0), splat(guess, 1)
    zero = convert(fill(0.0), direction.dtype)
    only_lines, repeats = strayed, _MOST_REPEATS if is_at_an_end else 0
    while True:
        sums, needs_lines = (zero, zero, zero), True
        if not only_lines:
            sums, needs_lines = _by_polynomials(
                drawn.scores, size, spans, m.coefficients, direction
            )
        total, products, squares = sums
        if needs_lines:
            lines, line_shift = parents.lines[parents.first_lines[parent] :], parents.shifts[parent]
            for i in range(size):
                if only_lines or spans[i // GROUP, 1] == 0:
                    along = splat(direction, i)
                    d = on_lines(load(drawn.t, i), lines, line_shift) - fma(slope, along, mean)
                    total += d
                    products, squares = fma(d, along, products), fma(d, d, squares)
        shift = total * (1 / size)
        residual_squares = squares - fma(total, shift, products * products)
        if not (repeats and lanes.any_above(fma(residual_squares, -_MOST_LOSS, squares), 0)):
            break
        mean, slope, only_lines, repeats = mean + shift, slope + products, True, repeats - 1
    wide = np.float64
    return (
        convert(mean, wide) + convert(shift, wide),
        convert(slope, wide) + convert(products, wide),
        convert(residual_squares, wide),
    )


@inlined
def _by_polynomials(
    scores: NDArray[np.float32],
    size: int,
    spans: Integers,
    coefficients: NDArray[Any],
    direction: NDArray[Any],
) -> tuple[_Sums, bool]:
    """Return the sums over the groups that have polynomials, and whether any has none."""
    total = products = squares = convert(fill(0.0), direction.dtype)
    needs_lines = False
    for group in range((size + GROUP - 1) // GROUP):
        first_row, terms, i = spans[group, 0], spans[group, 1], GROUP * group
        if terms == 0:
            needs_lines = True
            continue
        d0, d1, d2, d3 = horner(coefficients, first_row, terms, group_scores(scores, i))
        m0, m1 = splat(direction, i), splat(direction, i + 1)
        m2, m3 = splat(direction, i + 2), splat(direction, i + 3)
        total += (d0 + d1) + (d2 + d3)
        products += fma(d0, m0, fma(d1, m1, fma(d2, m2, d3 * m3)))
        squares += fma(d0, d0, fma(d1, d1, fma(d2, d2, d3 * d3)))
    return (total, products, squares), needs_lines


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
