"""Seeds, streams of random numbers, and the generator that the kernels use.

The replicates of a simulation are numbered, and divided into blocks. A block's random numbers
depend only on the stream, n and the block's number. So results do not depend on the workers, the
order of the work, interruptions or other simulations. Simulations that differ only in distribution
or shape use common random numbers, which makes tables smooth.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import as_generator
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import LANES, Lanes, convert, fma, load, view

State = tuple[Lanes, Lanes, Lanes, Lanes]

_VARIATES_PER_BLOCK = 2**17

# log2(1 + z)/z on [√½ − 1, √2 − 1], from the highest power down; relative error 7.5e-06.
_LOG2 = (-0.206191072, 0.318199922, -0.366491705, 0.479811854, -0.72120639, 1.44270162)
_ROOT_HALF = 0x3F3504F3  # the bits of √½ as a float32
_MANTISSA_BITS = 23


class Stream(NamedTuple):
    seed: int
    branch: tuple[int, ...] = ()
    """Numbers that select one of a seed's independent streams. It is empty when making a table."""


CALIBRATION_BRANCH, POWER_BRANCH, CLOSED_FORM_BRANCH, FAR_TAIL_BRANCH = 1, 2, 3, 4


def seed_of(rng: Any) -> int:
    """Return the seed that an `rng` argument stands for. A generator is advanced, as in SciPy."""
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    return int.from_bytes(as_generator(rng).bytes(16))


def rounds_per_block(n: int) -> int:
    """Return how many rounds a block has, where a round draws one sample in each SIMD lane."""
    return max(1, _VARIATES_PER_BLOCK // (n * LANES))


def block_states(stream: Stream, n: int, blocks: range) -> NDArray[np.uint32]:
    """Return a xoshiro128+ state for each lane of each block, from the counter-based Philox."""
    sequence = np.random.SeedSequence(stream.seed, spawn_key=(n, *stream.branch))
    key = sequence.generate_state(2, np.uint64)
    words = 2 * LANES  # 64-bit words in a block; Philox gives four for each count
    philox = np.random.Philox(key=key, counter=blocks.start * words // 4)
    return philox.random_raw(len(blocks) * words).view(np.uint32).reshape(-1, 4, LANES)


@inlined
def load_state(states: NDArray[np.uint32], block: int) -> State:
    words = states[block]
    return load(words, 0), load(words, 1), load(words, 2), load(words, 3)


@inlined
def next_bits(state: State) -> tuple[Lanes, State]:
    """Return 32 random bits and the next state of Blackman and Vigna's xoshiro128+ generator."""
    a, b, c, d = state
    ac, bd = a ^ c, b ^ d
    return a + d, (a ^ bd, b ^ ac, ac ^ (b << 9), (bd << 11) | (bd >> 21))


@inlined
def uniform_parts(bits: Lanes) -> Lanes:
    """Return the `parts_of` a uniform variate, made of the upper 31 bits, which are the best."""
    return parts_of(convert(bits >> 1, np.float32)) - (31 << _MANTISSA_BITS)


@inlined
def parts_of(x: Lanes) -> Lanes:
    """Split a float32 for `log2_of`, as 2^k (1 + z) with 1 + z between √½ and √2.

    The result holds k where a float32 has its exponent. Its low bits are the bit pattern of 1 + z
    minus that of √½. A zero counts as 2⁻¹²⁷.
    """
    return view(x, np.int32) - _ROOT_HALF


@inlined
def log2_of(parts: Lanes) -> Lanes:
    """Return the base-2 logarithm of a number from its parts. Up to 1, it is never positive."""
    k = convert(parts >> _MANTISSA_BITS, np.float32)
    z = view((parts & ((1 << _MANTISSA_BITS) - 1)) + _ROOT_HALF, np.float32) - 1
    series = fma(z, _LOG2[0], _LOG2[1])
    for coefficient in _LOG2[2:]:
        series = fma(series, z, coefficient)
    return fma(series, z, k)
