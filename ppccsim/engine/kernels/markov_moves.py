"""The kernel that moves samples a little, in a way that keeps their distribution.

A sample is a function of independent normal scores z, one for each step between its ranks. Each
score gives an exponential variate, and their running sum t gives the order statistics, as in
`engine/sampling/`. The move z ← √(1 − s²) z + s ε, with a normal ε, leaves the scores normal.
"""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.random_streams import load_state, log2_of, next_bits, uniform_parts
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import LANES, Lanes, convert, fma, load, splat, store, view
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Quantile
from ppccsim.families.quantile_tables import check_increasing
from ppccsim.samples.ranks import Ranks

# A parent's usual table does not reach far enough, so these lines run from p = 10⁻¹⁷ to 1 − 10⁻²¹.
_LEAST_T, _MOST_T, _SHIFT = 2.0**-56, 48.0, 17
_FIRST, _LAST = (int(np.float32(t).view(np.uint32)) for t in (_LEAST_T, _MOST_T))
_BITS = np.arange(_FIRST, _LAST + (2 << _SHIFT), 1 << _SHIFT, dtype=np.uint32)
_T = _BITS.view(np.float32).astype(np.float64)

_MOST_SCORE, _LINES_PER_UNIT = 9, 64
_SCORE_LINES = 2 * _MOST_SCORE * _LINES_PER_UNIT + 1
_ROUNDER = (
    2**23 + _MOST_SCORE * _LINES_PER_UNIT
)  # a float32 this large has its units in its low bits
_LN2 = float(np.log(2))


class Mover(NamedTuple):
    """The tables of straight lines, as intercepts and slopes, that turn scores into samples."""

    normal: NDArray[np.float32]
    """The normal's quantiles as a function of t."""
    gammas: NDArray[np.float32]
    """The mean of m exponentials as a function of a score, for each m that a step spans."""
    spans: Integers
    steps: NDArray[np.float32]
    parent: Floats

    @classmethod
    def of(cls, quantile: Quantile, label: str, ranks: Ranks) -> Self:
        lengths, spans = np.unique(ranks.step_lengths, return_inverse=True)
        return cls(
            _lines_in_t(FAMILIES["normal"].quantile, "normal", False).astype(np.float32),
            np.array([_gamma_lines(m) for m in lengths.tolist()], np.float32),
            spans,
            ranks.mean_steps.astype(np.float32),
            _lines_in_t(quantile, label, ranks.mirrored),
        )

    def move(
        self, scores: NDArray[np.float32], sizes: NDArray[np.float32], rng: np.random.Generator
    ) -> tuple[NDArray[np.float32], Floats]:
        """Return moved scores and their samples. These have a row per rank, and a column per chain.

        `sizes` holds each chain's s. The number of chains must be a multiple of `LANES`.
        """
        states = rng.integers(2**32, size=(1, 4, LANES), dtype=np.uint32)
        moved, x = np.empty(scores.shape, np.float32), np.empty(scores.shape)
        kept, t = np.sqrt(1 - sizes * sizes), np.zeros(len(sizes), np.float32)
        _move(states, self, np.ascontiguousarray(scores), kept, sizes, t, moved, x)
        return moved, x


def _lines(nodes: Floats, values: Floats) -> Floats:
    slopes = np.diff(values) / np.diff(nodes)
    return np.column_stack([values[:-1] - slopes * nodes[:-1], slopes])


def _lines_in_t(quantile: Quantile, label: str, mirrored: bool) -> Floats:
    p, q = -np.expm1(-_T), np.exp(-_T)
    with np.errstate(all="ignore"):
        x, _ = check_increasing(-quantile(q, p) if mirrored else quantile(p, q), p, q, label)
    return _lines(_T, np.clip(x, -1e140, 1e140))


@lru_cache(maxsize=32)
def _gamma_lines(count: int) -> Floats:
    z, special = (np.arange(_SCORE_LINES + 1) - 0.5) / _LINES_PER_UNIT - _MOST_SCORE, scipy.special
    lower = special.gammaincinv(count, special.ndtr(z))
    return _lines(z, np.where(z < 0, lower, special.gammainccinv(count, special.ndtr(-z))) / count)


@inlined
def _at(t: Lanes, lines: NDArray[Any]) -> Lanes:
    t = lanes.at_most(lanes.at_least(t, _LEAST_T), _MOST_T)
    intercept, slope = lanes.take_pair(lines, (view(t, np.uint32) - _FIRST) >> _SHIFT)
    return fma(slope, convert(t, lines.dtype), intercept)


@kernel
def _move(
    states: NDArray[np.uint32],
    mover: Mover,
    scores: NDArray[np.float32],
    kept: NDArray[np.float32],
    sizes: NDArray[np.float32],
    t: NDArray[np.float32],
    moved: NDArray[np.float32],
    x: Floats,
) -> None:
    state = load_state(states, 0)
    for rank in range(len(scores)):
        gamma = mover.gammas[mover.spans[rank]]
        for k in range(len(t) // LANES):
            bits, state = next_bits(state)
            noise = _at(log2_of(uniform_parts(bits)) * -_LN2, mover.normal)
            z = fma(load(kept, k), load(scores[rank], k), load(sizes, k) * noise)
            z = lanes.at_most(lanes.at_least(z, -_MOST_SCORE), _MOST_SCORE)
            line = view(fma(z, _LINES_PER_UNIT, _ROUNDER), np.uint32) & 0xFFFF
            intercept, slope = lanes.take_pair(gamma, line)
            reached = fma(fma(slope, z, intercept), splat(mover.steps, rank), load(t, k))
            store(t, k, reached)
            store(moved[rank], k, z)
            store(x[rank], k, _at(reached, mover.parent))
