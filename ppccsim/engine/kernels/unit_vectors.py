"""Samples as unit vectors, and their projections, for the kernels that need whole samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim.engine.sampling.exponentials import RankSteps
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import Lanes, convert, fill, fma, load, splat, sqrt, store


@inlined
def centre(z: NDArray[Any], rank_steps: RankSteps) -> tuple[Lanes, Lanes]:
    """Subtract the means from the samples in `z[rank, lane]`, and apply the ranks' weights.

    Return the factor that makes each a unit vector, as in `Ranks.unit_vectors`, and its skew G.
    """
    total = squares = cubes = convert(fill(0.0), z.dtype)
    for chunk, weight in enumerate(rank_steps.weights):
        for rank in range(rank_steps.edges[chunk], rank_steps.edges[chunk + 1]):
            total = fma(load(z, rank), weight, total)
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
    """Write `matrix @ vectors` into `out`. Two rows are summed at once, to keep the CPU busy."""
    for row in range(0, len(matrix), 2):
        other = min(row + 1, len(matrix) - 1)
        first, second = matrix[row], matrix[other]
        a = b = convert(fill(0.0), out.dtype)
        for i in range(len(first)):
            vector = load(vectors, i)
            a, b = fma(vector, splat(first, i), a), fma(vector, splat(second, i), b)
        store(out, row, a)
        store(out, other, b)
