"""Draws ordered samples into the rows of an array, for statistics that need a whole sample.

Such a statistic may depend on the spacings of neighbouring values, or on their distance from a
bound. Polynomials and single precision would blur those, so t is summed in double precision, and
goes through the parent's table of lines.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.random_streams import load_state, log2_of, next_bits, uniform_parts
from ppccsim.engine.sampling.exponentials import RankSteps, on_lines
from ppccsim.engine.sampling.parents import Parents
from ppccsim.engine.simd.compilation import kernel
from ppccsim.engine.simd.lanes import (
    LANES,
    at_least,
    at_most,
    convert,
    fill,
    scratch,
    splat,
    store,
    take_four,
)

_LOG2_NEAREST_TO_1 = -2e-8  # the mean for the uniforms that round to 1, which would make a tie


def sample_rows(
    states: NDArray[np.uint32],
    rounds: int,
    rank_steps: RankSteps,
    parents: Parents,
    parent: int,
    limits: tuple[float, float],
) -> Iterator[Floats]:
    """Yield each block's samples, by replicate and rank, in an array that the next block reuses.

    The values lie within `limits`. Rows are padded to a multiple of `LANES`. If there are no
    blocks, one array with no rows is yielded, so that the caller's compiled code is compiled too.
    """
    n = len(rank_steps.steps)
    vectors, count = -(-n // LANES), rounds * LANES if len(states) else 0
    space = _Scratch(np.zeros((vectors * LANES, LANES)), LANES * np.arange(LANES))
    rows = scratch(count * vectors, np.float64).reshape(count, vectors, LANES)
    for block in states if len(states) else np.zeros((1, 4, LANES), np.uint32):
        _draw_rows(block[None], rank_steps.steps, parents, parent, limits, space, rows)
        yield rows.reshape(count, vectors * LANES)


class _Scratch(NamedTuple):
    x: Floats
    """Sixteen samples, by rank and lane."""
    starts: Integers
    """Where each of sixteen consecutive ranks starts in `x`."""


@kernel
def _draw_rows(
    states: NDArray[np.uint32],
    steps: NDArray[np.float32],
    parents: Parents,
    parent: int,
    limits: tuple[float, float],
    space: _Scratch,
    rows: Floats,
) -> None:
    state, (x, starts) = load_state(states, 0), space
    lines, shift = parents.lines[parents.first_lines[parent] :], parents.shifts[parent]
    for first in range(0, len(rows), LANES):
        t, value = fill(0.0), fill(limits[0])
        for rank in range(len(steps)):
            bits, state = next_bits(state)
            log_uniform = at_most(log2_of(uniform_parts(bits)), _LOG2_NEAREST_TO_1)
            t += convert(log_uniform * splat(steps, rank), np.float64)
            drawn = at_most(on_lines(t, lines, shift), limits[1])
            value = at_least(drawn, value)  # rounding must not undo the order
            store(x, rank, value)
        for k in range(rows.shape[1]):
            for lane in range(0, LANES, 4):
                for offset, ranks in enumerate(take_four(x[k * LANES, lane:], starts)):
                    store(rows[first + lane + offset], k, ranks)
