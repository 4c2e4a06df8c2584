"""What the kernels that estimate a shape share: whole centred samples, and their products."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim.engine.kernels.order_statistics import RankSteps, draw_chunk
from ppccsim.engine.kernels.variates import Parents, variate
from ppccsim.engine.random_streams import State
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import Lanes, convert, fill, fma, load, splat, sqrt, store


@inlined
def draw_sample(
    state: State, rank_steps: RankSteps, scores: NDArray[np.float32]
) -> tuple[State, bool]:
    """Fill `scores[rank, lane]`. Returns the state, and whether any strayed from its window."""
    reached, any_strayed = fill(0.0), False
    for chunk in range(len(rank_steps.weights)):
        own = scores[rank_steps.edges[chunk] :]
        state, reached, strayed = draw_chunk(state, reached, rank_steps, chunk, own)
        any_strayed |= strayed
    return state, any_strayed


@inlined
def centre(
    scores: NDArray[np.float32],
    strayed: bool,
    rank_steps: RankSteps,
    parents: Parents,
    parent: int,
    z: NDArray[Any],
) -> tuple[Lanes, Lanes]:
    """Fill `z[rank, lane]` with a parent's samples, less their means.

    Returns the scale that makes them the unit vectors of `Ranks.unit`, and the skew G.
    """
    total = squares = cubes = convert(fill(0.0), z.dtype)
    for chunk, weight in enumerate(rank_steps.weights):
        for rank in range(rank_steps.edges[chunk], rank_steps.edges[chunk + 1]):
            x = convert(
                variate(load(scores, rank), rank_steps, rank, parents, parent, strayed), z.dtype
            )
            store(z, rank, x)
            total = fma(x, weight, total)
    mean = total * (1 / rank_steps.total_weight)
    for chunk, weight in enumerate(rank_steps.weights):
        root = np.sqrt(weight)
        shift = mean * -root
        for rank in range(rank_steps.edges[chunk], rank_steps.edges[chunk + 1]):
            deviation = fma(load(z, rank), root, shift)
            store(z, rank, deviation)
            squares = fma(deviation, deviation, squares)
            cubes = fma(deviation * deviation, deviation, cubes)
    scale = 1 / sqrt(squares)
    return scale, cubes * scale * scale * scale * np.sqrt(len(z))


@inlined
def multiply(matrix: NDArray[Any], vectors: NDArray[Any], out: NDArray[Any]) -> None:
    """`out = matrix @ vectors`, two rows at a time, since one sum would wait on its last step."""
    for row in range(0, len(matrix), 2):
        other = min(row + 1, len(matrix) - 1)
        first, second = matrix[row], matrix[other]
        a = b = convert(fill(0.0), out.dtype)
        for i in range(len(first)):
            vector = load(vectors, i)
            a, b = fma(vector, splat(first, i), a), fma(vector, splat(second, i), b)
        store(out, row, a)
        store(out, other, b)
