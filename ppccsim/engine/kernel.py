"""The kernel for a known shape: ordered samples without sorting, and their 1 − r.

With independent unit exponentials Eᵢ, tᵢ = tᵢ₋₁ + Eᵢ/(n − i + 1) are the order statistics of an
exponential sample (Rényi), and a table turns each into x(tᵢ). Ranks go by in chunks that stay in
the first-level cache. A chunk is summed in the table's precision, and chunks merge in float64.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats
from ppccsim.distributions.statistic import standardise
from ppccsim.distributions.tabulate import FIRST_NODE, LARGEST_T, SMALLEST_T, QuantileTable
from ppccsim.engine.compiling import inlined, kernel
from ppccsim.engine.lanes import (
    LANES,
    Lanes,
    at_most,
    convert,
    fill,
    fma,
    load,
    sqrt,
    store,
    take_pair,
    view,
)
from ppccsim.engine.streams import State, load_state, log2_uniform, next_bits

CHUNK = 128


class Sampler(NamedTuple):
    """What it takes to draw ordered samples of one size from one distribution."""

    steps: NDArray[np.float32]
    """−ln 2/(n − i + 1), which turns log2 of a uniform into a step of t."""
    lines: NDArray[Any]
    shift: int


class Abscissae(NamedTuple):
    """The standardised Mᵢ, as mean + length × direction within each chunk."""

    means: Floats
    lengths: Floats
    directions: NDArray[Any]


def make_sampler(table: QuantileTable, n: int) -> Sampler:
    steps = (-np.log(2) / np.arange(n, 0, -1)).astype(np.float32)
    return Sampler(steps, table.lines(n), table.shift)


def make_abscissae(expected: Floats, dtype: Any) -> Abscissae:
    m = standardise(expected)
    starts = np.arange(0, len(m), CHUNK)
    sizes = np.diff(starts, append=len(m))
    # Measured from its first value, a chunk of equal values is exactly zero, not rounding error.
    rise = m - np.repeat(m[starts], sizes)
    mean_rise = np.add.reduceat(rise, starts) / sizes
    centred = rise - np.repeat(mean_rise, sizes)
    lengths = np.sqrt(np.add.reduceat(centred**2, starts))
    directions = centred / np.repeat(np.where(lengths > 0, lengths, np.inf), sizes)
    return Abscissae(m[starts] + mean_rise, lengths, directions.astype(dtype))


@inlined
def scratch(rows: int, dtype: Any) -> NDArray[Any]:
    """Rows of lanes that start on a cache line."""
    raw = np.empty((rows + 1) * LANES, dtype)
    skip = (64 - np.intp(raw.ctypes.data) % 64) // raw.itemsize
    return raw[skip : skip + rows * LANES].reshape(rows, LANES)


@inlined
def draw_chunk(
    state: State, reached: Lanes, steps: NDArray[np.float32], ts: NDArray[np.float32]
) -> tuple[State, Lanes]:
    """Fill `ts` with the next order statistics after `reached`, one for each step."""
    base, rise = convert(reached, np.float32), fill(np.float32(0))
    for i in range(len(steps)):
        bits, state = next_bits(state)
        rise = fma(log2_uniform(bits), steps[i], rise)
        store(ts, i, at_most(base + rise, LARGEST_T))
    return state, reached + convert(rise, np.float64)


@inlined
def variate(t: Lanes, lines: NDArray[Any], shift: int) -> Lanes:
    intercept, slope = take_pair(lines, (view(t, np.uint32) - FIRST_NODE) >> shift)
    return fma(slope, convert(t, lines.dtype), intercept)


@inlined
def _regress_chunk(
    ts: NDArray[np.float32], sampler: Sampler, direction: NDArray[Any], xs: NDArray[Any]
) -> tuple[Lanes, Lanes, Lanes]:
    """A chunk's mean, its slope along `direction`, and the squares of what they leave over.

    Summing residuals in a second pass keeps the digits of a small 1 − r.
    """
    total = slope = residual_squares = convert(fill(0.0), xs.dtype)
    for i in range(len(direction)):
        x = variate(load(ts, i), sampler.lines, sampler.shift)
        store(xs, i, x)
        total += x
        slope = fma(x, direction[i], slope)
    mean = total * (1 / len(direction))
    for i in range(len(direction)):
        residual = fma(slope, direction[i], mean - load(xs, i))
        residual_squares = fma(residual, residual, residual_squares)
    wide = np.float64
    return convert(mean, wide), convert(slope, wide), convert(residual_squares, wide)


@kernel
def known_shape(
    states: NDArray[np.uint32], sampler: Sampler, m: Abscissae, out: NDArray[np.float32]
) -> None:
    """Write 1 − r into `out[block, round, lane]`."""
    n = len(sampler.steps)
    ts, xs = scratch(CHUNK, np.float32), scratch(CHUNK, sampler.lines.dtype)
    for block in range(len(states)):
        state, results = load_state(states, block), out[block]
        for round_ in range(len(results)):
            reached = fill(SMALLEST_T)
            origin = total = squares = products = fill(0.0)
            for chunk in range(len(m.means)):
                ranks = slice(chunk * CHUNK, min(n, (chunk + 1) * CHUNK))
                size = ranks.stop - ranks.start
                state, reached = draw_chunk(state, reached, sampler.steps[ranks], ts)
                mean, slope, residual_squares = _regress_chunk(ts, sampler, m.directions[ranks], xs)
                if chunk == 0:
                    origin = mean
                offset = mean - origin
                total += offset * size
                squares += offset * offset * size + slope * slope + residual_squares
                products += offset * (size * m.means[chunk]) + slope * m.lengths[chunk]
            r = products / sqrt(squares - total * total * (1 / n))
            store(results, round_, convert(1 - at_most(r, 1), np.float32))  # NaN, for all ties
