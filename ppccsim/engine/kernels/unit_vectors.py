"""Samples as unit vectors, and their projections, for the kernels that need whole samples."""

import math
from typing import Any

from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import Lanes, convert, fill, fma, load, splat, sqrt, store


@inlined
def centre(
    z: NDArray[Any], edges: Integers, weights: Floats, total_weight: float
) -> tuple[Lanes, Lanes]:
    """Subtract the means from the samples in `z[rank, lane]`, and apply the ranks' weights.

    Return the factor that makes each a unit vector, as in `Ranks.unit_vectors`, and its skew G.
    """
    total = squares = cubes = convert(fill(0.0), z.dtype)
    for chunk in range(len(weights)):
        for rank in range(edges[chunk], edges[chunk + 1]):
            total = fma(load(z, rank), weights[chunk], total)
    mean = total * (1 / total_weight)
    for chunk in range(len(weights)):
        root = math.sqrt(weights[chunk])
        shift = mean * -root
        for rank in range(edges[chunk], edges[chunk + 1]):
            deviation = fma(load(z, rank), root, shift)
            store(z, rank, deviation)
            squares = fma(deviation, deviation, squares)
            cubes = fma(deviation * deviation, deviation, cubes)
    scale = 1 / sqrt(squares)
    return scale, cubes * scale * scale * scale * math.sqrt(len(z))


@inlined
def multiply(matrix: NDArray[Any], vectors: NDArray[Any], out: NDArray[Any]) -> None:
    """Write `matrix @ vectors` into `out`. Two rows are summed at once, to keep the CPU busy."""
    for row in range(0, len(matrix), 2):
        other = row + 1 if row + 1 < len(matrix) else row
        first, second = matrix[row], matrix[other]
        a = b = convert(fill(0.0), out.dtype)
        for i in range(len(first)):
            vector = load(vectors, i)
            a, b = fma(vector, splat(first, i), a), fma(vector, splat(second, i), b)
        store(out, row, a)
        store(out, other, b)
