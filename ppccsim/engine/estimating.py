"""The kernels that estimate the shape from each replicate, and draw its plot at the estimate.

No quantile is computed per replicate. r is a smooth function of the shape, so it is found on a
grid of shapes, as the sample's product with a unit vector for each, and interpolated.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats
from ppccsim.distributions import moments, profile
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.tabulate import SMALLEST_T
from ppccsim.engine.compiling import inlined, kernel
from ppccsim.engine.kernel import CHUNK, Sampler, draw_chunk, scratch, variate
from ppccsim.engine.lanes import LANES, Lanes, convert, fill, fma, load, sqrt, store, take
from ppccsim.engine.streams import State, load_state

_climb = inlined(profile.climb)


class SkewRule(NamedTuple):
    """A statistic of the sample that points to a skew on the grid."""

    linear: float
    cubic: float
    """The statistic is G(linear + cubic × G²), unless there are `lmoments`."""
    lmoments: Floats
    """The weights of l₂ and l₃, whose ratio is then the statistic; or no rows."""
    knots: Floats
    """The statistic's value at each of the grid's `skews`."""
    skews: Floats


def make_skew_rule(model: NullModel, n: int) -> SkewRule:
    skews = profile.grid_shapes(model, n)
    if model.estimator == "lmoments":
        weights = moments.lratio_weights(n, 3)
        return SkewRule(0.0, 0.0, weights, moments.pearson3_lskew(skews), skews)
    linear, cubic = moments.unbiasing_terms(n) if model.estimator == "unbiased" else (1.0, 0.0)
    return SkewRule(linear, cubic, np.empty((0, n)), skews, skews)


@inlined
def _draw_standardised(state: State, sampler: Sampler, ts: NDArray[np.float32], z: Floats) -> State:
    """Fill `z[rank, lane]` with ordered samples of zero mean and unit length."""
    n = len(z)
    reached, total, squares = fill(SMALLEST_T), fill(0.0), fill(0.0)
    for start in range(0, n, CHUNK):
        steps = sampler.steps[start : start + CHUNK]
        state, reached = draw_chunk(state, reached, steps, ts)
        for i in range(len(steps)):
            x = convert(variate(load(ts, i), sampler.lines, sampler.shift), np.float64)
            store(z, start + i, x)
            total += x
    mean = total * (1 / n)
    for i in range(n):
        deviation = load(z, i) - mean
        squares = fma(deviation, deviation, squares)
    scale = 1 / sqrt(squares)
    for i in range(n):
        store(z, i, (load(z, i) - mean) * scale)
    return state


@inlined
def _two_products(z: Floats, first: Floats, second: Floats) -> tuple[Lanes, Lanes]:
    """Two at a time, since one sum alone would wait on its own last step."""
    a = b = fill(0.0)
    for i in range(len(z)):
        row = load(z, i)
        a, b = fma(row, first[i], a), fma(row, second[i], b)
    return a, b


@inlined
def _skew_statistic(z: Floats, rule: SkewRule) -> Lanes:
    if len(rule.lmoments):
        l2, l3 = _two_products(z, rule.lmoments[0], rule.lmoments[1])
        return l3 / l2
    cubes = fill(0.0)
    for i in range(len(z)):
        row = load(z, i)
        cubes = fma(row * row, row, cubes)
    g = cubes * np.sqrt(len(z))
    return g * fma(g * g, rule.cubic, rule.linear)


@kernel
def by_skew(
    states: NDArray[np.uint32], sampler: Sampler, rows: Floats, rule: SkewRule, out: Floats
) -> None:
    """Write 1 − r and the skew estimate into `out[0 and 1, block, round, lane]`."""
    n, knots = len(sampler.steps), rule.knots
    ts, z = scratch(CHUNK, np.float32), scratch(n, np.float64)
    statistic, r = scratch(1, np.float64), scratch(4, np.float64)
    first = np.empty((1, LANES), np.int32)  # of the four grid rows around each lane's estimate
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[2]):
            state = _draw_standardised(state, sampler, ts, z)
            store(statistic, 0, _skew_statistic(z, rule))
            for lane in range(LANES):
                above = np.searchsorted(knots, statistic[0, lane])
                first[0, lane] = min(max(above - 2, 0), len(knots) - 4)
            for k in range(4):
                start, product = (load(first, 0) + k) * n, fill(0.0)
                for i in range(n):
                    product = fma(load(z, i), take(rows, start + i), product)
                store(r, k, product)
            for lane in range(LANES):
                at, j = min(max(statistic[0, lane], knots[0]), knots[-1]), first[0, lane]
                one_minus_r = skew = 0.0
                for k in range(4):  # Lagrange's cubic
                    numerator = denominator = 1.0
                    for other in range(4):
                        if other != k:
                            numerator *= at - knots[j + other]
                            denominator *= knots[j + k] - knots[j + other]
                    one_minus_r += numerator / denominator * (1 - r[k, lane])
                    skew += numerator / denominator * rule.skews[j + k]
                out[0, block, round_, lane], out[1, block, round_, lane] = one_minus_r, skew


@inlined
def _highest(r: Floats, lane: int) -> tuple[float, float]:
    """The global maximum of a lane's profile, and its fraction of the way along the grid."""
    last, best, where = len(r) - 1, -1.0, 0.0
    for j in range(last + 1):
        here = r[j, lane]
        if (j == 0 or here > r[j - 1, lane]) & (j == last or here >= r[j + 1, lane]):
            centre = min(max(j, 2), last - 2)
            five = r[centre - 2 : centre + 3, lane]
            x, top = _climb(five[0], five[1], five[2], five[3], five[4], j - centre)
            if top > best:
                best, where = top, (centre + x) / last
    return best, where


@kernel
def by_best_fit(
    states: NDArray[np.uint32], sampler: Sampler, rows: Floats, lmoments: Floats, out: Floats
) -> None:
    """Write the least 1 − r, its place and an L-moment ratio into `out[:, block, round, lane]`."""
    ts, z = scratch(CHUNK, np.float32), scratch(len(sampler.steps), np.float64)
    r = scratch(len(rows), np.float64)
    for block in range(len(states)):
        state = load_state(states, block)
        for round_ in range(out.shape[2]):
            state = _draw_standardised(state, sampler, ts, z)
            l2, l3 = _two_products(z, lmoments[0], lmoments[1])
            store(out[2, block], round_, l3 / l2)
            for j in range(0, len(rows), 2):
                k = min(j + 1, len(rows) - 1)
                at_j, at_k = _two_products(z, rows[j], rows[k])
                store(r, j, at_j)
                store(r, k, at_k)
            for lane in range(LANES):
                best, where = _highest(r, lane)
                out[0, block, round_, lane], out[1, block, round_, lane] = 1 - best, where
