"""Censored samples, in simulations, look-ups, tests and tables."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
import twins
from hypothesis import given, strategies as st
from scipy import stats

import ppccsim
from ppccsim import InputError, critical_value, make_table, ppcc_test, simulate

LEVELS = [0.01, 0.05, 0.5, 0.95]
MASK = np.array([0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 0, 0, 1], dtype=bool)
X = np.random.default_rng(1).lognormal(size=30)


def test_the_published_samples(shared):
    for sample in json.loads((shared / "censored/results.json").read_text()).values():
        for case in sample["tests"]:
            options = {"censored": sample["censored"], "side": sample["side"], "resolution": 0}
            with warnings.catch_warnings(action="ignore"):  # of ties
                result = ppcc_test(sample["x"], case["distribution"], **options)
            assert result.statistic == pytest.approx(case["r"], abs=1e-8)
            p = result.pvalue
            error = np.sqrt(p * (1 - p) * (1 / 200_000 + 1 / 100_000))
            if p < 1e-4:  # the reference, from 200,000 replicates, reaches little further
                assert case["p_progressive"] < 1e-4 + 4 * np.sqrt(1e-4 / 200_000)
            else:
                assert case["p_progressive"] == pytest.approx(p, abs=4 * error)


@pytest.mark.parametrize(
    ("family", "shape", "reference", "a"),
    [
        ("normal", None, stats.norm(), 0.375),
        ("weibull", None, stats.gumbel_l(), 0.44),
        ("pearson3", -2.5, stats.pearson3(-2.5), 0.375),
        ("gev", -0.3, stats.genextreme(-0.3), 0.4),
    ],
)
@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("mask", [np.arange(16) >= 9, MASK], ids=["one limit", "several"])
def test_the_law_is_the_twins(family, shape, reference, a, side, mask):
    sign, p = 1 if side == "right" else -1, twins.michael_schucany(mask, a)
    draw = twins.sampler(reference)
    x = twins.progressive(lambda rng, size: sign * draw(rng, size), mask, 20_000, seed=2)
    twin = twins.correlate(x, reference.ppf(p) if side == "right" else -reference.isf(p))
    null = simulate(family, 16, shape=shape, censored=mask[::sign], side=side, rng=1)
    assert np.abs(twins.level_scores(null, twin, LEVELS)).max() < 4
    assert (null.censored, null.side) == (mask.sum(), side)


def test_piled_values_keep_their_digits_when_only_they_are_observed():
    reference = stats.gamma(1 / 16)
    x = np.sort(reference.rvs((40_000, 40), random_state=2))[:, :6]
    twin = twins.correlate(x, reference.ppf(twins.positions(40, 0.375)[:6]))
    null = simulate("pearson3", 40, shape=8, censored=34, side="right", rng=1)
    assert np.abs(twins.level_scores(null, twin, [0.01, 0.05, 0.3])).max() < 4


@pytest.mark.parametrize(("family", "parent"), [("gev", stats.genextreme(-0.1)), ("t", stats.t(5))])
@pytest.mark.parametrize("side", ["left", "right"])
def test_an_estimated_shape_keeps_its_level(family, parent, side):
    count, x = 5000, np.sort(parent.rvs((5000, 20), random_state=3))
    mask = np.broadcast_to(np.arange(20) < 7 if side == "left" else np.arange(20) >= 13, x.shape)
    result = ppcc_test(x, family, censored=mask, side=side, axis=1)
    error = np.sqrt(0.05 * 0.95 / count)
    assert np.mean(result.pvalue < 0.05) == pytest.approx(0.05, abs=0.005 + 3 * error)


@given(
    st.lists(st.booleans(), min_size=6, max_size=14).filter(lambda mask: sum(mask) <= len(mask) - 4)
)
def test_left_censoring_is_the_mirror_image_of_right(mask):
    x, mask = np.sort(X[: len(mask)]), np.array(mask)
    right = ppcc_test(x, "normal", censored=mask, side="right")
    left = ppcc_test(-x, "normal", censored=mask, side="left")
    m = stats.norm.ppf(twins.michael_schucany(mask, 0.375))
    assert [left.statistic, right.statistic] == pytest.approx(
        [1 - twins.correlate(x[~mask], m)] * 2
    )
    assert left.pvalue == pytest.approx(right.pvalue, rel=0.01)


def test_every_way_to_say_it_gives_one_result():
    x, mask = np.maximum(X, 0.8), X < 0.8
    result = ppcc_test(x, "lognormal", censored=mask, side="left")
    assert (result.n, result.censored, result.side) == (30, mask.sum(), "left")
    assert f"{mask.sum()} of the 30 values are left-censored" in str(result)
    others = [
        ppcc_test(stats.CensoredData.left_censored(x, mask), "lognormal"),
        ppcc_test(np.where(mask, -np.inf, x), "lognormal", censored=mask * 1, side="left"),
        ppcc_test(
            [*x, np.nan], "lognormal", censored=[*mask, False], side="left", nan_policy="omit"
        ),
    ]
    assert [other.pvalue for other in others] == [result.pvalue] * 3
    for censored in mask.sum(), np.sort(mask)[::-1]:
        looked_up = ppccsim.pvalue(
            "lognormal", 30, result.statistic, censored=censored, side="left"
        )
        assert looked_up == result.pvalue
    both = ppcc_test(np.c_[x, X], "lognormal", censored=np.c_[mask, mask & False], side="left")
    assert both.pvalue == pytest.approx(
        [result.pvalue, ppcc_test(X, "lognormal").pvalue], rel=1e-12
    )
    assert both.source.tolist() == ["simulation", "atlas"]


def test_a_limit_that_equals_an_observed_value_lies_on_its_censored_side():
    x, mask = np.array([1.0, 2, 3, 3, 5, 8]), np.array([0, 0, 1, 0, 0, 0], dtype=bool)
    for side, nudge in ("left", -1e-6), ("right", 1e-6):
        tied, apart = (ppcc_test(x + d * mask, censored=mask, side=side) for d in (0, nudge))
        assert tied.statistic == apart.statistic


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X, {"censored": X < 1}, "say which side"),
        (X, {"censored": X < 1, "side": "both"}, "both sides at once"),
        (X, {"censored": np.sort(X)[-2] > X, "side": "left"}, "too few observed"),
        (np.where(X < 1, np.nan, X), {"censored": X < 1, "side": "left"}, "give its limit"),
        (pd.Series(X).sort_values(), {"censored": pd.Series(X < 1), "side": "left"}, "reindex"),
        (X, {"censored": 3, "side": "left"}, "a mask of the data's shape"),
        (X, {"censored": X, "side": "left"}, "only True and False"),
        (stats.CensoredData(X, left=[1], right=[2]), {}, "both sides at once"),
        (stats.CensoredData(X, interval=[[1, 2]]), {}, "intervals"),
        (stats.CensoredData(X, left=[1]), {"side": "right"}, "censored on the left"),
    ],
)
def test_what_cannot_be_tested_is_refused(x, options, message):
    with pytest.raises(InputError, match=message):
        ppcc_test(x, "normal", **options)


def test_look_ups_refuse_too_few_observed_values():
    for call in simulate, critical_value:
        for censored in 8, 12:
            with pytest.raises(InputError, match="too few are observed"):
                call("normal", 10, censored=censored, side="right")


@pytest.fixture(scope="module")
def table():
    shares = [0, 0.05, 0.15, 0.3, 0.45, 0.6]
    return make_table("weibull", [15, 20, 30, 40, 60], censored_share=shares, side="right", rng=1)


def test_a_tables_cells_are_simulations_and_lie_between_whole_counts(table):
    def value(n, count):
        return 1 - simulate("weibull", n, censored=count, side="right", rng=1).critical_value()

    assert 1 - table.critical_value(20, censored_share=0.3) == pytest.approx(value(20, 6), rel=1e-6)
    between = np.sqrt(value(15, 4) * value(15, 5))
    assert 1 - table.critical_value(15, censored_share=0.3) == pytest.approx(between, rel=1e-6)
    assert table.to_frame(0.05).loc[20, 0.3] == pytest.approx(1 - value(20, 6))


def test_a_table_and_its_closed_form_hold_their_level_between_cells(table, tmp_path):
    ppccsim.save_tables(tmp_path / "t.h5", table)
    count, surface = 50_000, ppccsim.fit_surface(table)
    x = np.sort(np.random.default_rng(2).weibull(2, (count, 25)))
    mask = np.broadcast_to(np.arange(25) >= 16, x.shape)
    result = ppcc_test(x, "weibull", censored=mask, side="right", table=tmp_path / "t.h5", axis=1)
    scope = {}
    exec(surface.formula(), scope)
    for rejected in result.pvalue < 0.05, result.statistic < scope["critical_value"](25, 0.36):
        assert rejected.mean() == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 * (1 / count + 1e-5)))
    assert "weibull (r of ln x), right-censored, gringorten" in surface.caption


def test_a_table_for_other_censoring_is_refused(table):
    for options, message in [
        ({"censored": X < 1, "side": "left", "table": table}, "made for right-censored samples"),
        ({"censored": X > 1, "side": "right", "table": "atlas"}, "made for whole samples"),
        ({"censored": X[::-1] > 2, "side": "right", "table": table}, "single limit"),
        ({"censored": X > 0.7, "side": "right", "table": table}, "censored_share = .* outside"),
    ]:
        with pytest.raises(InputError, match=message):
            ppcc_test(X, "weibull", **options)
