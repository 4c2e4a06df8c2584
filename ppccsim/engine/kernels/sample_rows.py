"""Draws ordered samples into the rows of an array, for statistics that need a whole sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.sampling.exponentials import Exponentials, RankSteps, draw_chunks, start_block
from ppccsim.engine.sampling.parents import Parents, fill_variates
from ppccsim.engine.simd.compilation import kernel
from ppccsim.engine.simd.lanes import (
    LANES,
    at_least,
    at_most,
    fill,
    load,
    scratch,
    store,
    take_four,
)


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
    space = _Scratch(
        Exponentials.empty(n), np.zeros((vectors * LANES, LANES)), LANES * np.arange(LANES)
    )
    rows = scratch(count * vectors, np.float64).reshape(count, vectors, LANES)
    for block in states if len(states) else np.zeros((1, 4, LANES), np.uint32):
        _draw_rows(block[None], rank_steps, parents, parent, limits, space, rows)
        yield rows.reshape(count, vectors * LANES)


class _Scratch(NamedTuple):
    drawn: Exponentials
    x: Floats
    """Sixteen samples, by rank and lane."""
    starts: Integers
    """Where each of sixteen consecutive ranks starts in `x`."""


@kernel
def _draw_rows(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    parent: int,
    limits: tuple[float, float],
    space: _Scratch,
    rows: Floats,
) -> None:
    drawn, x, starts = space
    source, chunks = start_block(states, 0, drawn), len(rank_steps.weights)
    for first in range(0, len(rows), LANES):
        source, _, strayed = draw_chunks(source, fill(0.0), rank_steps, 0, chunks, drawn)
        fill_variates(drawn, strayed, rank_steps, parents, parent, x)
        value = fill(limits[0])
        for rank in range(len(rank_steps.steps)):  # rounding must not undo the order
            value = at_least(at_most(load(x, rank), limits[1]), value)
            store(x, rank, value)
        for k in range(rows.shape[1]):
            for lane in range(0, LANES, 4):
                for offset, ranks in enumerate(take_four(x[k * LANES, lane:], starts)):
                    store(rows[first + lane + offset], k, ranks)
