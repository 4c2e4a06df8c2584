from itertools import pairwise

import numba
import numpy as np
import pytest
from hypothesis import given, strategies as st

from ppccsim.engine import random_streams
from ppccsim.engine.draw_replicates import Case, Draws
from ppccsim.engine.simd.lanes import LANES, load, store
from ppccsim.engine.tally import TalliedDistribution, Tally, tally_distances
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import PPCC


@numba.njit
def bits_of(states, out):
    state = random_streams.load_state(states, 0)
    for i in range(len(out)):
        bits, state = random_streams.next_bits(state)
        store(out, i, bits)


@numba.njit
def logs_of(bits, out):
    for i in range(len(out)):
        store(out, i, random_streams.log2_of(random_streams.uniform_parts(load(bits, i))))


def test_the_generator_is_xoshiro128_plus():
    states = np.repeat(np.arange(1, 5, dtype=np.uint32), LANES).reshape(1, 4, LANES)
    out = np.empty((50, LANES), np.uint32)
    bits_of(states, out)
    s, expected = [1, 2, 3, 4], []
    for _ in out:  # Blackman and Vigna's steps, in plain integers
        expected.append((s[0] + s[3]) % 2**32)
        t = (s[1] << 9) % 2**32
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = (s[3] << 11 | s[3] >> 21) % 2**32
    assert out[:, -1].tolist() == expected


def test_the_logarithm_is_right_to_its_stated_error():
    bits = np.geomspace(2, 2**32 - 1, 4000 * LANES).astype(np.uint32).reshape(-1, LANES)
    out = np.empty(bits.shape, np.float32)
    logs_of(bits, out)
    exact = np.log2((bits >> 1).astype(np.float32).astype(float) / 2**31)
    assert (np.abs(out - exact) <= (7.5e-6 + 2**-22) * np.abs(exact)).all()


def test_a_blocks_stream_depends_only_on_its_identity():
    together = random_streams.block_states(random_streams.Stream(7), 50, range(6))
    assert (
        random_streams.block_states(random_streams.Stream(7), 50, range(4, 6)) == together[4:]
    ).all()
    others = [
        together,
        random_streams.block_states(random_streams.Stream(7, (1,)), 50, range(6)),
        random_streams.block_states(random_streams.Stream(8), 50, range(6)),
        random_streams.block_states(random_streams.Stream(7), 51, range(6)),
    ]
    words = np.concatenate(others).view(np.uint64)
    assert len(np.unique(words)) == words.size


@given(st.integers(3, 300), st.lists(st.integers(0, 30_000), max_size=4))
def test_work_can_be_cut_anywhere(n, cuts):
    model = NullModel.of("logistic")
    draws = Draws.of(
        model,
        Ranks(n),
        [Case(tabulate_quantiles(model.family, np.nan), np.nan)],
        random_streams.Stream(1),
    )
    ends = [0, *sorted(cuts), 30_000]
    pieces = [draws.tallies(range(*pair))[0] for pair in pairwise(ends)]
    assert sum(reversed(pieces), Tally()).to_bytes() == draws.tallies(range(30_000))[0].to_bytes()
    assert sum(piece.counts.sum() for piece in pieces) == 30_000


@given(st.lists(st.integers(0, 2**62) | st.integers(0, 300), max_size=20))
def test_a_tally_survives_storage(values):
    vector = np.array(values, dtype=np.int64)
    assert Tally.from_bytes(Tally.of(vector).to_bytes()).dense(len(values)).tolist() == values


@pytest.mark.parametrize("beyond", [1, 3, 7, 29, 57])
def test_a_level_of_a_whole_number_of_replicates_leaves_that_many_beyond(beyond):
    distances = np.append(np.full(9900, 0.001), np.geomspace(0.01, 1, 100))
    null = TalliedDistribution(tally_distances(distances), PPCC)
    assert null.quantile(np.array(beyond / 10_000)) == pytest.approx(
        distances[-beyond - 1], rel=3e-4
    )
