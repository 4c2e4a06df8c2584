"""The kernel that draws each replicate's plot at the shape that maximises r.

r is found on a grid of shapes, as the sample's product with a unit vector for each, and its peak
is interpolated. Those vectors span few dimensions, so the sample is projected on a basis first.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces
from ppccsim.engine.kernels.order_statistics import RankSteps
from ppccsim.engine.kernels.variates import Parents
from ppccsim.engine.kernels.whole_samples import centre, draw_sample, multiply
from ppccsim.engine.random_streams import load_state
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import LANES, at_least, fill, load, scratch, store, where_above
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel

_LEFT_OUT = 1e-4  # of a grid's vector by the basis, times 1/√n, which is about a sample's residual

_climb = inlined(shape_search.climb)


class BestFit(NamedTuple):
    projection: Floats
    """The weights of the guide's two L-moments, and then the basis."""
    grid: Floats
    """Each shape's vector in that basis."""
    index_statistic: shape_search.IndexStatistic

    @classmethod
    @lru_cache(maxsize=4)  # for the other true shapes of one size
    def of(cls, model: NullModel, ranks: Ranks) -> "BestFit":
        rows = shape_search.grid_rows(model, ranks)
        basis, guide = (
            _basis(rows, _LEFT_OUT / np.sqrt(ranks.n)),
            shape_search.IndexStatistic.of(model, ranks),
        )
        projection = ranks.as_drawn(np.vstack([guide.weights, basis]))
        # A few rows at a time, since Ctrl-C is not answered during a call.
        grid = [np.einsum("ik,jk->ij", rows[piece], basis) for piece in pieces(len(rows), 16)]
        return cls(projection, np.concatenate(grid), guide)

    def nanoseconds(self, ranks: int) -> float:
        return 0.5 * ranks + 0.05 * (self.projection.size + self.grid.size) + 30

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> Floats:
        """For each parent: rows of 1 − r, its place in the search range, and the guide's place."""
        out = np.empty((len(parents.shifts), 3, len(states), rounds, LANES))
        sizes = len(rank_steps.steps), len(self.projection), len(self.grid), 7
        space = _Space(
            scratch(sizes[0], np.float32), *(scratch(rows, np.float64) for rows in sizes)
        )
        by_best_fit(states, rank_steps, parents, self.projection, self.grid, space, out)
        out[:, 2] = self.index_statistic.places(out[:, 1], out[:, 2])
        return np.fmax(out, 0, out=out)  # NaN is from samples lost in ties


def _basis(rows: Floats, tolerance: float) -> Floats:
    """Gram-Schmidt, each time on the row that the basis so far leaves most of."""
    left, basis = rows.copy(), np.empty((0, rows.shape[1]))
    while (sizes := np.linalg.norm(left, axis=1)).max() > tolerance:
        # Rounded, so that the tie between a shape and its mirror image is broken alike everywhere.
        vector = left[np.round(sizes / sizes.max(), 4).argmax()]
        vector = vector - np.einsum("ji,jk,k->i", basis, basis, vector, optimize=True)
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
        left -= np.outer(np.einsum("ij,j->i", left, basis[-1]), basis[-1])
    return basis


class _Space(NamedTuple):
    scores: NDArray[np.float32]
    z: Floats
    projected: Floats
    r: Floats
    peak: Floats
    """Five values of r around the highest; the middle one's index; the highest's offset from it."""


@kernel
def by_best_fit(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    projection: Floats,
    grid: Floats,
    space: _Space,
    out: Floats,
) -> None:
    """Write 1 − r, its place and an L-moment ratio into `out[parent, :, block, round, lane]`."""
    projected, peak = space.projected, space.peak
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[3]):
            state, strayed = draw_sample(state, rank_steps, space.scores)
            for parent in range(len(out)):
                scale, _ = centre(space.scores, strayed, rank_steps, parents, parent, space.z)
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
        centre = min(max(int(peak[6, lane]), 2), len(r) - 3)
        for k in range(5):
            peak[k, lane] = r[np.uintp(centre - 2 + k), lane]
        peak[5, lane] = centre
        peak[6, lane] -= centre
