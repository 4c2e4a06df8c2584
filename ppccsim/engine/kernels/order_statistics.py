"""Ordered samples without sorting.

With independent unit exponentials Eᵢ, tᵢ = tᵢ₋₁ + Eᵢ/(n − i + 1) are the order statistics of an
exponential sample (Rényi 1953). Every distribution's are a function of those. Under progressive
censoring the same holds, with the number still at risk in place of n − i + 1.

At a given rank √t is nearly normal, and stays in a narrow window. So t is passed on as a score u:
√t, less its mean, over its spread.
"""

from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.random_streams import State, log2_of, next_bits, uniform_parts
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import (
    Lanes,
    any_above,
    at_least,
    at_most,
    convert,
    fill,
    fma,
    load,
    splat,
    sqrt,
    store,
    take_pair,
    view,
)
from ppccsim.families.quantile_tables import (
    FIRST_NODE,
    LARGEST_T,
    SMALLEST_T,
    USUAL_SHIFT,
    gamma_lines,
)
from ppccsim.samples.ranks import Ranks

CHUNK = 128
"""Ranks go by in chunks that stay in the first-level cache."""

WINDOW = 4.5
"""A few scores in a million lie beyond ± this."""

_LN2 = 0.6931471805599453
_NO_WINDOW = 1024.0  # a spread so large that no score strays


class RankSteps(NamedTuple):
    """The steps from each plotted rank to the next. It depends on no distribution."""

    steps: NDArray[np.float32]
    """−ln 2 times the mean step, which turns log2 of a uniform into a step of t."""
    scale: NDArray[np.float32]
    offset: NDArray[np.float32]
    """u = scale × √t + offset. The offset is 0 for the lowest ranks, which have no window."""
    spread: NDArray[np.float32]
    """1/scale."""
    edges: Integers
    weights: Floats
    """Where each chunk starts, and the weight that its ranks share."""
    total_weight: float
    leaps: Integers
    gammas: NDArray[np.float32]
    """A step over several ranks is a sum of exponentials. If there are any such steps,
    `leaps` picks the lines that turn one exponential into the mean of so many."""


@lru_cache(maxsize=4)
def make_rank_steps(ranks: Ranks) -> RankSteps:
    single_steps = 1 / ranks.at_risk
    mean, variance, third = (ranks.of(np.cumsum(single_steps**power)) for power in (1, 2, 3))
    centre, spread = _windows(mean, variance, 2 * third)
    spans, steps = ranks.spans, ranks.mean_steps
    lengths, leaps = np.unique(spans if ranks.condensed else spans[:0], return_inverse=True)
    runs = np.flatnonzero(np.diff(ranks.weights, prepend=0, append=0))
    starts = np.concatenate([np.arange(*pair, CHUNK) for pair in pairwise(runs)])
    return RankSteps(
        steps=(-_LN2 * steps).astype(np.float32),
        scale=(1 / spread).astype(np.float32),
        offset=(-centre / spread).astype(np.float32),
        spread=spread.astype(np.float32),
        edges=np.append(starts, len(steps)),
        weights=ranks.weights[starts].astype(np.float64),
        total_weight=float(ranks.weights.sum()),
        leaps=leaps.astype(np.int64),
        gammas=np.array([gamma_lines(int(m)) for m in lengths] or np.empty((0, 0, 2)), np.float32),
    )


def _windows(mean: Floats, variance: Floats, third: Floats) -> tuple[Floats, Floats]:
    """The centre and spread of √t, from the cumulants of t. A skewed rank gets more room."""
    variation = np.sqrt(variance) / mean
    skew = third / (variance * np.sqrt(variance)) - 1.5 * variation
    centre = np.sqrt(mean) * (1 - variation * variation / 8)
    spread = np.sqrt(mean) * variation / 2 * (1 + 0.5 * np.abs(skew))
    fits = centre > (WINDOW + 0.1) * spread
    return np.where(fits, centre, 0.0), np.where(fits, spread, _NO_WINDOW)


@inlined
def on_lines(t: Lanes, lines: NDArray[Any], shift: int) -> Lanes:
    """A tabulated function of t. The leading bits of t name its line, which must be gathered."""
    t = at_most(at_least(t, SMALLEST_T), LARGEST_T)
    intercept, slope = take_pair(lines, (view(t, np.uint32) - FIRST_NODE) >> shift)
    return fma(slope, convert(t, lines.dtype), intercept)


@inlined
def t_of(u: Lanes, rank_steps: RankSteps, rank: int) -> Lanes:
    root = (u - splat(rank_steps.offset, rank)) * splat(rank_steps.spread, rank)
    return root * root


@inlined
def draw_chunk(
    state: State, reached: Lanes, rank_steps: RankSteps, chunk: int, us: NDArray[np.float32]
) -> tuple[State, Lanes, bool]:
    """Fill `us` with a chunk's scores, going on from the t `reached`.

    Returns the state, the t now reached, and whether any score strayed from its window. Each stage
    is a loop of its own: in one long loop the CPU cannot look far enough ahead to stay busy.
    """
    first = rank_steps.edges[chunk]
    size = rank_steps.edges[chunk + 1] - first
    for i in range(size):
        bits, state = next_bits(state)
        store(us, i, view(uniform_parts(bits), np.float32))
    for i in range(size):
        store(us, i, log2_of(view(load(us, i), np.int32)))
    for i, leap in enumerate(rank_steps.leaps[first : first + size]):
        mean = on_lines(load(us, i) * -_LN2, rank_steps.gammas[leap], USUAL_SHIFT)
        store(us, i, mean * (-1 / _LN2))
    base = convert(reached, np.float32)
    rise = farthest = fill(np.float32(0))
    for i in range(size):
        rise = fma(load(us, i), splat(rank_steps.steps, first + i), rise)
        u = fma(
            sqrt(base + rise),
            splat(rank_steps.scale, first + i),
            splat(rank_steps.offset, first + i),
        )
        store(us, i, u)
        farthest = at_least(farthest, u * u)
    return state, reached + convert(rise, np.float64), any_above(farthest, WINDOW**2)
