"""A shortcut to A², W² and D of the normal with a fitted mean and standard deviation.

This fit needs no search, so sixteen replicates can stay in step. At each rank, the standardised
value keeps to a narrow window, in which one polynomial gives that rank's part of the statistic.
A block in which any value leaves its window is left to the general kernel of `edf.py`.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim.engine.fitting.edf_sums import NAMES
from ppccsim.engine.kernels.unit_vectors import centre
from ppccsim.engine.sampling.exponentials import Exponentials, RankSteps, draw_chunks, start_block
from ppccsim.engine.sampling.parents import Parents, fill_variates
from ppccsim.engine.simd.compilation import kernel
from ppccsim.engine.simd.lanes import (
    any_above,
    at_least,
    fill,
    fma,
    load,
    scratch,
    splat,
    sqrt,
    store,
)

_TERMS = 12
_BEYOND_A_WINDOW = 1e-6  # on each side, for a rank's value before it is standardised
_TOLERANCE = 1e-4  # for the errors of all ranks together
_POINTS = np.cos(np.linspace(0, np.pi, 2 * _TERMS + 1))
_POWERS = np.vander(_POINTS, _TERMS)
_PROJECTION = np.round(np.linalg.pinv(_POWERS), 10)  # rounded, so that all LAPACK libraries agree


class NormalShortcut(NamedTuple):
    """A polynomial for each rank, in u = slope × z + offset, whose window is from −1 to 1."""

    slopes: Floats
    offsets: Floats
    polynomials: Floats
    """They give each rank's term of A², or for W² and D its Fᵢ − (i − ½)/n."""
    statistic: int

    @classmethod
    def of(cls, statistic: str, n: int) -> "NormalShortcut | None":
        """Return the shortcut, or None if n is so small that the polynomials are not accurate."""
        i, special = np.arange(1, n + 1)[:, None], scipy.special
        low = special.ndtri(special.betaincinv(i, n + 1 - i, _BEYOND_A_WINDOW))
        middle, half = (low - low[::-1]) / 2, -(low + low[::-1]) / 2
        z, p = middle + half * _POINTS, (i - 0.5) / n
        parts = special.ndtr(z) - p
        if statistic == "ad":
            parts = -2 * (p * special.log_ndtr(z) + (1 - p) * special.log_ndtr(-z)) - 1
        polynomials = np.einsum("ik,jk->ij", parts, _PROJECTION)
        errors = np.abs(np.einsum("ij,kj->ik", polynomials, _POWERS) - parts).max(axis=1)
        if errors.sum() > _TOLERANCE:
            return None
        return cls(1 / half.ravel(), (-middle / half).ravel(), polynomials, NAMES.index(statistic))

    def run(
        self,
        states: NDArray[np.uint32],
        rank_steps: RankSteps,
        parents: Parents,
        parent: int,
        out: Floats,
    ) -> NDArray[np.bool_]:
        """Write the statistic into `out[block]`. Return a mask of the blocks left undone."""
        n, left = len(self.slopes), np.zeros(len(states), dtype=bool)
        drawn, z = Exponentials.empty(n), scratch(n, np.float64)
        _by_polynomials(states, rank_steps, parents, parent, self, drawn, z, out, left)
        return left


@kernel
def _by_polynomials(
    states: NDArray[np.uint32],
    rank_steps: RankSteps,
    parents: Parents,
    parent: int,
    shortcut: NormalShortcut,
    drawn: Exponentials,
    z: Floats,
    out: Floats,
    left: NDArray[np.bool_],
) -> None:
    chunks = len(rank_steps.weights)
    for block in range(len(states)):
        source, round_ = start_block(states, block, drawn), 0
        while round_ < out.shape[1] // z.shape[1] and not left[block]:
            source, _, strayed = draw_chunks(source, fill(0.0), rank_steps, 0, chunks, drawn)
            fill_variates(drawn, strayed, rank_steps, parents, parent, z)
            per_length, _ = centre(z, rank_steps.edges, rank_steps.weights, rank_steps.total_weight)
            per_deviation = per_length * np.sqrt(len(z) - 1)
            total = squares = largest = farthest = fill(0.0)
            for rank in range(len(z)):
                terms = shortcut.polynomials[rank]
                standardised = load(z, rank) * per_deviation
                u = fma(standardised, splat(shortcut.slopes, rank), splat(shortcut.offsets, rank))
                part = splat(terms, 0)
                for term in range(1, _TERMS):
                    part = fma(part, u, splat(terms, term))
                total, squares = total + part, fma(part, part, squares)
                largest, farthest = at_least(part * part, largest), at_least(u * u, farthest)
            left[block] = any_above(farthest, 1.0)
            values = total, squares + 1 / (12 * len(z)), sqrt(largest) + 1 / (2 * len(z))
            store(out[block], round_, values[shortcut.statistic])
            round_ += 1
