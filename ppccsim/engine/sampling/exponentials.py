"""Draws the order statistics t of exponential samples, and their scores. All parents share them."""

from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.random_streams import (
    State,
    load_state,
    log2_of,
    next_bits,
    parts_of,
    uniform_parts,
)
from ppccsim.engine.sampling.rank_windows import RankWindows
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import Lanes, convert, fill, fma, load, scratch, splat, store, view
from ppccsim.families import quantile_tables
from ppccsim.families.quantile_tables import FIRST_NODE, LARGEST_T, SMALLEST_T, USUAL_SHIFT
from ppccsim.samples.ranks import Ranks

CHUNK = 128
"""The most ranks that are processed together, so that they stay in the first-level cache.
It is a power of two."""

GROUP = 4
"""The number of consecutive ranks whose polynomials are evaluated in step, to keep the CPU busy.
The code that evaluates a group is written out for four."""

Source = tuple[State, int]
"""The generator's state, and the number of a block's uniform variates that have been used."""

_LN2 = 0.6931471805599453


class RankSteps(NamedTuple):
    """The constants for stepping from each plotted rank to the next, for any distribution."""

    steps: NDArray[np.float32]
    """Each rank's mean step of t, times −ln 2. Its product with log2 of a uniform is a step."""
    score_of_log: NDArray[np.float32]
    """The scale and offset that turn log₂ t into the score, at the lowest ranks of chunk 0."""
    score_of_root: NDArray[np.float32]
    """The scale and offset that turn √t into the score. They are 0 at those lowest ranks."""
    edges: Integers
    """The index of the first rank of each chunk, followed by the number of plotted ranks."""
    first_groups: Integers
    """The index of each chunk's first group of ranks. A chunk's last group may be short."""
    weights: Floats
    """Each chunk's weight in the statistic, which all the ranks of the chunk share."""
    total_weight: float
    step_tables: Integers
    """For each plotted rank of a condensed sample, the index in `geometric_means` of the table for
    the number of ranks that its step spans. A step of one rank has index 0, and needs no table.
    The array is empty if the sample is not condensed."""
    geometric_means: NDArray[np.float32]
    """A table of lines for each number m of ranks that a step spans. It turns one exponential
    variate into a variate distributed as the geometric mean of m uniforms."""


@lru_cache(maxsize=4)
def make_rank_steps(ranks: Ranks) -> RankSteps:
    windows, spanned, steps = RankWindows.of(ranks), ranks.step_lengths, ranks.mean_steps
    of_root = np.column_stack(windows.scale_and_offset).astype(np.float32)
    of_log = of_root[: windows.logarithms].copy()
    of_root[: windows.logarithms] = 0
    lengths, tables = np.unique(spanned if ranks.condensed else spanned[:0], return_inverse=True)
    means = [quantile_tables.geometric_mean_lines(int(m)) for m in lengths]
    runs = np.flatnonzero(np.diff(ranks.weights, prepend=0, append=0))
    starts = np.concatenate([np.arange(*pair, CHUNK) for pair in pairwise(runs)])
    edges = np.append(starts, len(steps))
    return RankSteps(
        steps=(-_LN2 * steps).astype(np.float32),
        score_of_log=of_log,
        score_of_root=of_root,
        edges=edges,
        first_groups=np.append(0, np.cumsum(-(-np.diff(edges) // GROUP))),
        weights=ranks.weights[starts].astype(np.float64),
        total_weight=float(ranks.weights.sum()),
        step_tables=tables.astype(np.int64),
        geometric_means=np.array(means or np.empty((0, 0, 2)), np.float32),
    )


def grouped_ranks(rank_steps: RankSteps) -> Integers:
    """Return a row of ranks for each group. A short group's row is filled with its last rank."""
    edges, first_groups = rank_steps.edges, rank_steps.first_groups
    chunk = np.repeat(np.arange(len(edges) - 1), np.diff(first_groups))
    starts = edges[chunk] + GROUP * (np.arange(len(chunk)) - first_groups[chunk])
    return np.minimum(starts[:, None] + np.arange(GROUP), edges[chunk + 1, None] - 1)


class Exponentials(NamedTuple):
    """Scratch space for the drawn order statistics and their scores, by rank and lane."""

    t: NDArray[np.float32]
    scores: NDArray[np.float32]
    uniforms: NDArray[np.int32]
    """A ring that holds the parts of the next uniform variates. The generator runs this far ahead,
    so that the CPU has work to do while it waits for each logarithm and square root."""

    @classmethod
    def empty(cls, ranks: int) -> Self:
        scores = scratch(ranks + GROUP - 1, np.float32)
        scores[:] = 0  # a short group reads past its last rank, and must find finite numbers
        return cls(scratch(ranks, np.float32), scores, scratch(CHUNK, np.int32))


@inlined
def on_lines(t: Lanes, lines: NDArray[Any], shift: int) -> Lanes:
    """Evaluate a table of straight lines at t. The leading bits of t are the index of its line."""
    t = lanes.at_most(lanes.at_least(t, SMALLEST_T), LARGEST_T)
    bits = view(convert(t, np.float32), np.uint32)
    intercept, slope = lanes.take_pair(lines, (bits - FIRST_NODE) >> shift)
    return fma(slope, convert(t, lines.dtype), intercept)


@inlined
def start_block(states: NDArray[np.uint32], block: int, out: Exponentials) -> Source:
    """Fill the ring of uniforms with a block's first random numbers."""
    state = load_state(states, block)
    for slot in range(len(out.uniforms)):
        bits, state = next_bits(state)
        store(out.uniforms, slot, uniform_parts(bits))
    used: Any = np.intp(0)  # a plain 0 has a type of its own, which would be compiled separately
    return state, used


@inlined
def draw_chunks(
    source: Source, reached: Lanes, rank_steps: RankSteps, start: int, stop: int, out: Exponentials
) -> tuple[Source, Lanes, bool]:
    """Fill `out` with the chunks from `start` to before `stop`, going on from the t `reached`.

    Return the source of later random numbers, the new t, and whether any score left its window.
    """
    of_root, of_log, edges = rank_steps.score_of_root, rank_steps.score_of_log, rank_steps.edges
    (state, used), origin, farthest = source, edges[start], fill(np.float32(0))
    for chunk in range(start, stop):
        first, last = edges[chunk], edges[chunk + 1]
        if len(rank_steps.step_tables):  # a step over m ranks takes the mean of m exponentials
            for rank in range(first, last):
                table, slot = rank_steps.step_tables[rank], (used + rank - origin) & (CHUNK - 1)
                if table > 0:
                    exponential = log2_of(load(out.uniforms, slot)) * -_LN2
                    mean = on_lines(exponential, rank_steps.geometric_means[table], USUAL_SHIFT)
                    store(out.uniforms, slot, parts_of(mean))
        base, rise = convert(reached, np.float32), fill(np.float32(0))
        for rank in range(first, last):
            slot = (used + rank - origin) & (CHUNK - 1)
            rise = fma(log2_of(load(out.uniforms, slot)), splat(rank_steps.steps, rank), rise)
            t = base + rise
            u = fma(lanes.sqrt(t), splat(of_root, 2 * rank), splat(of_root, 2 * rank + 1))
            store(out.t, rank - origin, t)
            store(out.scores, rank - origin, u)
            farthest = lanes.at_least(farthest, u * u)
            bits, state = next_bits(state)  # to refill the slot, for its next turn in the ring
            store(out.uniforms, slot, uniform_parts(bits))
        reached += convert(rise, np.float64)
    if start == 0:  # the lowest ranks take their scores from log t instead
        for rank in range(len(of_log)):
            log_t = log2_of(parts_of(load(out.t, rank)))
            u = fma(log_t, splat(of_log, 2 * rank), splat(of_log, 2 * rank + 1))
            store(out.scores, rank, u)
            farthest = lanes.at_least(farthest, u * u)
    return (state, used + edges[stop] - origin), reached, lanes.any_above(farthest, 1)
