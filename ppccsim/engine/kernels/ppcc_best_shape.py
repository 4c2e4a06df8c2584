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
from ppccsim.engine.random_streams import load_state
from ppccsim.engine.sampling.exponentials import Exponentials, RankSteps, draw_sample
from ppccsim.engine.sampling.parents import Parents, fill_variates
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import LANES, at_least, fill, load, scratch, store, where_above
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
            peak=scratch(7, np.float64),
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
    peak: Floats
    """The peak of r on the grid. Rows 0 to 4 hold five consecutive values of r around it. Row 5
    holds the grid index of the middle value, and row 6 the steps from there to the highest
    value."""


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
    projected, peak = space.projected, space.peak
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[3]):
            state, strayed = draw_sample(state, rank_steps, space.drawn)
            for parent in range(len(out)):
                fill_variates(space.drawn, strayed, rank_steps, parents, parent, space.z)
                scale, _ = centre(space.z, rank_steps)
                multiply(projection, space.z, projected)
                for row in range(len(projected)):
                    store(projected, row, load(projected, row) * scale)
                multiply(grid, projected[2:], space.r)
                _find_peak(space.r, peak)
                for lane in range(LANES):
                    r = peak[:, lane]
                    x, top = _climb(r[0], r[1], r[2], r[3], r[4], r[6])
                    out[parent, 0, block, round_, lane] = 1 - top
                    out[parent, 1, block, round_, lane] = (r[5] + x) / (len(grid) - 1)
                store(out[parent, 2, block], round_, load(projected, 1) / load(projected, 0))


@inlined
def _find_peak(r: Floats, peak: Floats) -> None:
    highest, index = load(r, 0), fill(0.0)
    for j in range(1, len(r)):
        index = where_above(load(r, j), highest, j, index)
        highest = at_least(load(r, j), highest)
    store(peak, 6, index)
    for lane in range(LANES):
        middle = min(max(int(peak[6, lane]), 2), len(r) - 3)
        for k in range(5):
            peak[k, lane] = r[np.uintp(middle - 2 + k), lane]
        peak[5, lane] = middle
        peak[6, lane] -= middle
