"""Draws ordered samples without sorting. The distribution they come from is called the parent.

With independent unit exponentials Eᵢ, tᵢ = tᵢ₋₁ + Eᵢ/(n − i + 1) are the order statistics of an
exponential sample (Rényi 1953). Those of any parent are a function of them. Under progressive
censoring the same holds, with the number still at risk in place of n − i + 1.

At a given rank √t is nearly normal, and stays in a narrow window. So t is passed on as a score u,
which is √t minus its mean, divided by its spread. A score outside the window has "strayed".

Each rank has a polynomial that turns u into the parent's variate x. All SIMD lanes share its
coefficients, which is faster than a table look-up for each lane. The parent's table of straight
lines is used at ranks where no polynomial is accurate enough, and in a chunk with a stray score.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.kernels.rank_polynomials import FEW_TERMS, TERMS, WINDOW, fit_polynomials
from ppccsim.engine.random_streams import State, log2_of, next_bits, uniform_parts
from ppccsim.engine.simd import lanes
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import Lanes, convert, fill, fma, load, splat, store, view
from ppccsim.families import quantile_tables
from ppccsim.families.quantile_tables import FIRST_NODE, LARGEST_T, SMALLEST_T, USUAL_SHIFT
from ppccsim.samples.ranks import Ranks

CHUNK = 128
"""The most ranks that are processed together, so that they stay in the first-level cache."""

_LN2 = 0.6931471805599453
_NO_WINDOW = 1024.0  # a spread so large that no score strays


class RankSteps(NamedTuple):
    """The constants for stepping from each plotted rank to the next, for any distribution."""

    steps: NDArray[np.float32]
    """Each rank's mean step of t, times −ln 2. Its product with log2 of a uniform is a step."""
    scale: NDArray[np.float32]
    offset: NDArray[np.float32]
    """Each rank's constant term in u = scale × √t + offset. It is 0 at low ranks with no window."""
    spread: NDArray[np.float32]
    """The reciprocal of each rank's `scale`."""
    edges: Integers
    """The index of the first rank of each chunk, followed by the number of plotted ranks."""
    weights: Floats
    """Each chunk's weight in the statistic, which all the ranks of the chunk share."""
    total_weight: float
    multi_rank_steps: Integers
    """The table of gamma variates from which each step over several ranks takes its length."""
    gammas: NDArray[np.float32]
    """Tables for steps over m ranks, which turn one exponential into the mean of m exponentials."""


@lru_cache(maxsize=4)
def make_rank_steps(ranks: Ranks) -> RankSteps:
    single_steps = 1 / ranks.at_risk
    sums = [np.cumsum(single_steps**power) for power in (1, 2, 3)]
    mean, variance, third = map(ranks.select_plotted, sums)
    middle, spread = _windows(mean, variance, 2 * third)
    spans, steps = ranks.step_lengths, ranks.mean_steps
    lengths, tables = np.unique(spans if ranks.condensed else spans[:0], return_inverse=True)
    gammas = [quantile_tables.gamma_lines(int(m)) for m in lengths]
    runs = np.flatnonzero(np.diff(ranks.weights, prepend=0, append=0))
    starts = np.concatenate([np.arange(*pair, CHUNK) for pair in pairwise(runs)])
    return RankSteps(
        steps=(-_LN2 * steps).astype(np.float32),
        scale=(1 / spread).astype(np.float32),
        offset=(-middle / spread).astype(np.float32),
        spread=spread.astype(np.float32),
        edges=np.append(starts, len(steps)),
        weights=ranks.weights[starts].astype(np.float64),
        total_weight=float(ranks.weights.sum()),
        multi_rank_steps=tables.astype(np.int64),
        gammas=np.array(gammas or np.empty((0, 0, 2)), np.float32),
    )


def _windows(mean: Floats, variance: Floats, third: Floats) -> tuple[Floats, Floats]:
    """Return the centre and spread of √t from t's cumulants. The spread is widened for skewness."""
    variation = np.sqrt(variance) / mean
    skew = third / (variance * np.sqrt(variance)) - 1.5 * variation
    middle = np.sqrt(mean) * (1 - variation * variation / 8)
    spread = np.sqrt(mean) * variation / 2 * (1 + 0.5 * np.abs(skew))
    fits = middle > (WINDOW + 0.1) * spread
    return np.where(fits, middle, 0.0), np.where(fits, spread, _NO_WINDOW)


@inlined
def _on_lines(t: Lanes, lines: NDArray[Any], shift: int) -> Lanes:
    """Evaluate a table of straight lines at t. The leading bits of t are the index of its line."""
    t = lanes.at_most(lanes.at_least(t, SMALLEST_T), LARGEST_T)
    intercept, slope = lanes.take_pair(lines, (view(t, np.uint32) - FIRST_NODE) >> shift)
    return fma(slope, convert(t, lines.dtype), intercept)


@inlined
def draw_chunk(
    state: State, reached: Lanes, rank_steps: RankSteps, chunk: int, us: NDArray[np.float32]
) -> tuple[State, Lanes, bool]:
    """Fill `us` with the scores of one chunk of ranks, continuing from the value of t `reached`.

    Return the generator's state, the new t, and whether any score left its window. Each stage has
    its own loop, because in one long loop the CPU cannot look far enough ahead to stay busy.
    """
    first = rank_steps.edges[chunk]
    size = rank_steps.edges[chunk + 1] - first
    for i in range(size):
        bits, state = next_bits(state)
        store(us, i, view(uniform_parts(bits), np.float32))
    for i in range(size):
        store(us, i, log2_of(view(load(us, i), np.int32)))
    for i, table in enumerate(rank_steps.multi_rank_steps[first : first + size]):
        mean = _on_lines(load(us, i) * -_LN2, rank_steps.gammas[table], USUAL_SHIFT)
        store(us, i, mean * (-1 / _LN2))
    base = convert(reached, np.float32)
    rise = farthest = fill(np.float32(0))
    for i in range(size):
        rise = fma(load(us, i), splat(rank_steps.steps, first + i), rise)
        root = lanes.sqrt(base + rise)
        u = fma(root, splat(rank_steps.scale, first + i), splat(rank_steps.offset, first + i))
        store(us, i, u)
        farthest = lanes.at_least(farthest, u * u)
    return state, reached + convert(rise, np.float64), lanes.any_above(farthest, WINDOW**2)


class Parents(NamedTuple):
    """The distributions to draw samples from. They share random numbers and one precision."""

    polynomials: NDArray[Any]
    """The coefficients by parent and rank, from the highest power down. The first is NaN where the
    table of lines must be used, and 0 where the polynomial has only `FEW_TERMS` terms."""
    run_ends: NDArray[np.uint32]
    """The next rank at which another of those three kinds begins, by parent and rank."""
    lines: NDArray[Any]
    first_lines: Integers
    shifts: Integers


def make_parents(
    tables: Sequence[quantile_tables.LineSegments], rank_steps: RankSteps, keep_bounds: bool = False
) -> Parents:
    """Return the parents' polynomials and lines.

    A polynomial does not keep the digits of a value's distance from a bound. So if `keep_bounds`
    is true, a parent that has a bound uses only its lines.
    """
    lines = np.concatenate([table.pairs for table in tables])
    polynomials = np.empty((len(tables), len(rank_steps.steps), TERMS), lines.dtype)
    for table, own in zip(tables, polynomials, strict=True):
        fitted = np.full(own.shape, np.nan)
        if not (keep_bounds and table.table.has_bound):
            fitted = fit_polynomials(table, rank_steps.offset, rank_steps.scale)
        own[:] = table.precision.without_subnormals(fitted)
        seems_short = (own[:, 0] == 0) & own[:, : TERMS - FEW_TERMS].any(axis=1)
        own[seems_short, 0] = np.nan
    first_lines = np.cumsum([0] + [len(table.pairs) for table in tables[:-1]])
    shifts = np.array([table.shift for table in tables])
    return Parents(polynomials, _run_ends(polynomials[..., 0]), lines, first_lines, shifts)


def _run_ends(first_terms: NDArray[Any]) -> NDArray[np.uint32]:
    kinds, count = np.isnan(first_terms) + 2 * (first_terms == 0), first_terms.shape[1]
    ends = np.where(np.diff(kinds, append=-1) != 0, np.arange(1, count + 1), count)
    return np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1].astype(np.uint32, order="C")


@inlined
def variate(
    u: Lanes, rank_steps: RankSteps, rank: int, parents: Parents, parent: int, strayed: bool
) -> Lanes:
    """Return the parent's variate that has the score `u` at this rank."""
    terms = parents.polynomials[np.uintp(parent), np.uintp(rank)]
    if strayed or np.isnan(terms[0]):
        return by_lines(u, rank_steps, rank, parents, parent)
    if terms[0] == 0:
        return by_few_terms(u, terms)
    return by_all_terms(u, terms)


@inlined
def by_lines(u: Lanes, rank_steps: RankSteps, rank: int, parents: Parents, parent: int) -> Lanes:
    lines = parents.lines[parents.first_lines[parent] :]
    root_t = (u - splat(rank_steps.offset, rank)) * splat(rank_steps.spread, rank)
    return _on_lines(root_t * root_t, lines, parents.shifts[parent])


def _horners_rule(count: int) -> Callable[[Lanes, NDArray[Any]], Lanes]:
    """Return code for the last `count` terms. LLVM unrolls a loop only if its bounds are fixed."""

    @inlined
    def polynomial(u: Lanes, terms: NDArray[Any]) -> Lanes:
        x, wide_u = splat(terms, TERMS - count), convert(u, terms.dtype)
        for term in range(TERMS - count + 1, TERMS):
            x = fma(x, wide_u, splat(terms, term))
        return x

    return polynomial


by_few_terms, by_all_terms = _horners_rule(FEW_TERMS), _horners_rule(TERMS)


@inlined
def draw_sample(
    state: State, rank_steps: RankSteps, scores: NDArray[np.float32]
) -> tuple[State, bool]:
    """Fill `scores[rank, lane]`. Return the generator's state, and whether any score strayed."""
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
    """Fill `z[rank, lane]` with samples from one distribution, minus their means.

    Return the factor that makes each a unit vector, as in `Ranks.unit_vectors`, and its skew G.
    """
    total = squares = cubes = convert(fill(0.0), z.dtype)
    for chunk, weight in enumerate(rank_steps.weights):
        for rank in range(rank_steps.edges[chunk], rank_steps.edges[chunk + 1]):
            u = load(scores, rank)
            x = convert(variate(u, rank_steps, rank, parents, parent, strayed), z.dtype)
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
    scale = 1 / lanes.sqrt(squares)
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
