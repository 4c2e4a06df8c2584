"""Ctrl-C is answered promptly: no call of compiled code is long, and no compilation drops it."""

import signal
import sys
import threading

import numpy as np
import pytest
import scipy.special
from scipy import stats

import ppccsim
from ppccsim.engine.kernels.ppcc_best_shape import by_best_fit
from ppccsim.engine.simd import compilation
from ppccsim.families import quantile_functions
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel


@pytest.mark.parametrize("family", ["pearson3", "pearson5"])
def test_the_grid_of_a_large_sample_is_never_one_long_call(monkeypatch, family):
    sizes, inverse = [], scipy.special.gammaincinv

    def interrupted_at_last(shape, p):
        sizes.append(p.size)
        if sum(sizes) > 200_000:
            raise KeyboardInterrupt
        return inverse(shape, p)

    monkeypatch.setattr("scipy.special.gammaincinv", interrupted_at_last)
    with pytest.raises(KeyboardInterrupt):
        ppccsim.simulate(family, 100_000, shape=5, estimator="ppcc")
    assert max(sizes) <= 4096  # of the 19 million in the grid


def test_an_own_function_is_never_given_all_the_ranks_of_a_large_sample():
    sizes = []

    def exponential(p):
        sizes.append(len(p))
        return -np.log1p(-p)

    model = NullModel.of(exponential)
    sizes.clear()
    model.expected(Ranks(10_000), np.nan)
    assert sizes == [4096, 4096, 1808]


@pytest.mark.parametrize(
    "family",
    [
        stats.t,
        stats.weibull_min,
        lambda p, c: p**c - (1 - p) ** c,
    ],
)
@pytest.mark.parametrize(
    ("n", "shape"),
    [(70_001, 2.0), (4097, np.arange(1, 18) / 2), (1000, np.arange(1, 71).reshape(7, 10) / 8)],
)
def test_quantiles_in_pieces_have_the_bits_of_one_call(family, n, shape):
    model, ranks = NullModel.of(family), Ranks(n)
    column = shape[..., None] if np.ndim(shape) else shape
    p = ranks.positions(model.positions, column)
    np.testing.assert_array_equal(model.expected(ranks, shape), model.family.at(column)(p, 1 - p))


def test_gamma_quantiles_in_pieces_have_the_bits_of_scipys():
    p, shapes = np.linspace(0.001, 0.998, 5001), np.array([[0.5], [4.0]])
    expected = scipy.special.gammaincinv(shapes, p)
    np.testing.assert_array_equal(quantile_functions.gamma(p, 1 - p, shapes), expected)


@pytest.mark.parametrize("callback", ["_raw_object_cache_notify", "__del__"])
def test_ctrl_c_in_a_callback_of_the_compiler_is_not_lost(tmp_path, monkeypatch, callback):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))

    def add_one(x):
        x[0] += 1

    def press_ctrl_c(frame, kind, _):
        in_llvmlite = "llvmlite" in frame.f_code.co_filename
        if kind == "call" and frame.f_code.co_name == callback and in_llvmlite:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    x, compiled = np.ones(1), compilation.kernel(add_one)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.setprofile(press_ctrl_c)
    try:
        with pytest.raises(KeyboardInterrupt):
            compiled(x)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGINT, earlier)
    compiled(x)  # the compiler is unharmed
    assert x[0] == 2


def test_a_kernel_is_first_called_in_the_thread_that_ctrl_c_reaches(monkeypatch):
    calls = []

    def noted(states, *arguments):
        calls.append((threading.current_thread(), len(states)))
        by_best_fit(states, *arguments)

    monkeypatch.setattr("ppccsim.engine.kernels.ppcc_best_shape.by_best_fit", noted)
    ppccsim.simulate("gev", 50, shape=0.1, estimator="ppcc", rng=1, n_jobs=2)
    assert calls[0] == (threading.main_thread(), 0)
