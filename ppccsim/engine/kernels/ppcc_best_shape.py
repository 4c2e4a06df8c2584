"""The kernel that computes 1 − r at the shape that maximises each sample's r.

r is computed on a grid of shapes, as the sample's product with a unit vector for each shape, and
its peak is interpolated. Those vectors span few dimensions, so the sample is first projected on a
basis for them.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces
from ppccsim.engine.kernels.unit_vectors import centre, multiply
from ppccsim.engine.sampling.exponentials import Exponentials, RankSteps, draw_chunks, start_block
from ppccsim.engine.sampling.parents import Parents, fill_variates
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import (
    LANES,
    Lanes,
    at_least,
    at_most,
    fill,
    lane_numbers,
    load,
    scratch,
    store,
    take,
    truncate,
    where_above,
)
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel

_BASIS_ERROR = 1e-4  # allowed in a shape's vector, relative to a sample's usual residual of 1/√n

_climb = inlined(shape_search.climb)


class BestShapeKernel(NamedTuple):
    projection: Floats
    """The weights of the index statistic's two L-moments, followed by the rows of the basis."""
    grid: Floats
    """The unit vector of each shape on the grid, in the coordinates of the basis."""
    index_statistic: shape_search.IndexStatistic

    @classmethod
    @lru_cache(maxsize=4)  # other true shapes at the same n reuse it
    def of(cls, model: NullModel, ranks: Ranks) -> "BestShapeKernel":
        rows = shape_search.grid_rows(model, ranks)
        basis = _basis(rows, _BASIS_ERROR / np.sqrt(ranks.n))
        index_statistic = shape_search.IndexStatistic.of(model, ranks)
        projection = ranks.as_drawn(np.vstack([index_statistic.weights, basis]))
        # A few rows at a time, since Ctrl-C is not answered during a call.
        grid = [np.einsum("ik,jk->ij", rows[piece], basis) for piece in pieces(len(rows), 16)]
        return cls(projection, np.concatenate(grid), index_statistic)

    def nanoseconds(self, ranks: int) -> float:
        return 0.5 * ranks + 0.05 * (self.projection.size + self.grid.size) + 30

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> Floats:
        """Return rows of 1 − r, and of the unit shapes estimated from r and from L-moments."""
        out = np.empty((len(parents.shifts), 3, len(states), rounds, LANES))
        space = _Scratch(
            drawn=Exponentials.empty(len(rank_steps.steps)),
            z=scratch(len(rank_steps.steps), np.float64),
            projected=scratch(len(self.projection), np.float64),
            r=scratch(len(self.grid), np.float64),
        )
        by_best_fit(states, rank_steps, parents, self.projection, self.grid, space, out)
        out[:, 2] = self.index_statistic.unit_shapes(out[:, 1], out[:, 2])
        return np.fmax(out, 0, out=out)  # a sample whose values all tie gives NaN


def _basis(rows: Floats, tolerance: float) -> Floats:
    """Return an orthonormal basis for the rows, by Gram-Schmidt on the largest residual first."""
    left, basis = rows.copy(), np.empty((0, rows.shape[1]))
    while (sizes := np.linalg.norm(left, axis=1)).max() > tolerance:
        # Rounded, so that the tie between a shape and its mirror image is broken alike everywhere.
        vector = left[np.round(sizes / sizes.max(), 4).argmax()]
        vector = vector - np.einsum("ji,jk,k->i", basis, basis, vector, optimize=True)
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
        left -= np.outer(np.einsum("ij,j->i", left, basis[-1]), basis[-1])
    return basis


class _Scratch(NamedTuple):
    drawn: Exponentials
    z: Floats
    projected: Floats
    r: Floats


@kernel
def by_best_fit(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    projection: Floats,
    grid: Floats,
    space: _Scratch,
    out: Floats,
) -> None:
    """Write each replicate's 1 − r, best unit shape and L-moment ratio into `out[parent, :3]`."""
    drawn, z, projected, r = space
    chunks = len(rank_steps.weights)
    for block in range(len(states)):
        source = start_block(states, block, drawn)
        for round_ in range(out.shape[3]):
            source, _, strayed = draw_chunks(source, fill(0.0), rank_steps, 0, chunks, drawn)
            for parent in range(len(out)):
                fill_variates(drawn, strayed, rank_steps, parents, parent, z)
                scale, _ = centre(z, rank_steps.edges, rank_steps.weights, rank_steps.total_weight)
                multiply(projection, z, projected)
                multiply(grid, projected[2:], r)
                unit_shape, highest = _peak(r)
                store(out[parent, 0, block], round_, 1 - highest * scale)
                store(out[parent, 1, block], round_, unit_shape)
                store(out[parent, 2, block], round_, load(projected, 1) / load(projected, 0))


@inlined
def _peak(r: Floats) -> tuple[Lanes, Lanes]:
    """Return the position of each lane's peak on the grid, from 0 to 1, and the peak's height."""
    highest, best = load(r, 0), fill(0.0)
    for j in range(1, len(r)):
        best = where_above(load(r, j), highest, j, best)
        highest = at_least(load(r, j), highest)
    middle = at_most(at_least(best, 2), len(r) - 3)  # of the five values that are interpolated
    at = truncate(middle) * LANES + lane_numbers()
    r0, r1, r2 = take(r, at - 2 * LANES), take(r, at - LANES), take(r, at)
    r3, r4 = take(r, at + LANES), take(r, at + 2 * LANES)
    steps, height = _climb(r0, r1, r2, r3, r4, best - middle, at_most, at_least)
    return (middle + steps) / (len(r) - 1), height
