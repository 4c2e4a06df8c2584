"""Samples that were rounded."""

import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import ppccsim
from ppccsim import InputError, PpccWarning, ppcc_test
from ppccsim.samples.rounding import Rounding, find_rounding, fit_declared_step

X = np.random.default_rng(1).lognormal(3, 1.2, size=60)


def to_figures(x, figures):
    return np.vectorize(lambda value: float(f"{value:.{figures}g}"))(x)


@pytest.mark.parametrize(
    ("x", "step", "figures"),
    [
        (np.ceil(X), 1, 0),
        (np.ceil(X / 5) * 5, 5, 0),
        (np.array([60.0, 75, 80, 80, 85, 90, 100, 100]), 5, 0),
        (np.ceil(X) / 100 + 1e3, 0.01, 0),
        ((np.ceil(X) / 10).astype(np.float32), 0.1, 0),
        (np.ceil(X) / 7, 1 / 7, 0),
        (np.ceil(X) * 0.3 + 0.123456, 0.3, 0),
        (to_figures(X * 100, 2), 1, 2),
        (to_figures(X, 1), 0.1, 1),
        (X, 0, 0),
    ],
)
def test_the_result_says_what_rounding_it_found(x, step, figures):
    result = ppcc_test(x, "lognormal")
    assert result.significant_figures == figures
    assert figures or result.resolution == pytest.approx(step, rel=1e-6)


def test_ties_are_spread_evenly_across_their_interval():
    spread = Rounding(1).spread(np.array([[1.0, 2, 2, 4], [4, 4, 4, 4]]))
    assert spread.tolist() == [[1, 1.75, 2.25, 4], [3.625, 3.875, 4.125, 4.375]]
    assert Rounding(1, figures=2).spread(np.array([99.0, 100, 100])) == pytest.approx(
        [99, 100.875, 103.625]
    )


@given(st.floats(0.01, 100), st.floats(-100, 100), st.sets(st.integers(2, 60), min_size=2))
def test_any_step_is_found(step, origin, multiples):
    found = find_rounding(origin + step * np.array([0, 1, *sorted(multiples)]))
    assert found.widths(np.array(origin + step)) == pytest.approx(step, rel=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*heavy ties")  # a few true samples in a thousand get it
@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("normal", lambda rng, size: rng.normal(0.3, 1, size).round()),
        ("lognormal", lambda rng, size: rng.lognormal(1.6, 0.5, size).round()),
        ("gev", lambda rng, size: (rng.gumbel(0, 1.2, size)).round()),
    ],
)
def test_rounded_samples_hold_their_level(family, draw):
    count, alpha = 2000, np.array([0.05, 0.3])
    result = ppcc_test(draw(np.random.default_rng(2), (count, 30)), family, axis=1)
    rates = np.mean(result.pvalue[:, None] < alpha, axis=0)
    assert (np.abs(rates - alpha) < 3 * np.sqrt(alpha * (1 - alpha) / count)).all()
    for level in 0.01, 0.05, 0.3:
        assert ((result.pvalue < level) == (result.statistic < result.critical_value(level))).all()


@pytest.mark.filterwarnings("ignore:.*heavy ties")  # one step can hold most of a sample
def test_steps_that_hide_the_skew_do_not_bias_the_test_of_an_estimated_shape():
    count = 150
    x = stats.genextreme(-0.2, scale=0.5).rvs((count, 150), random_state=np.random.default_rng(2))
    below = np.mean(ppcc_test(x.round(), "gev", axis=1).pvalue < 0.5)
    assert below == pytest.approx(0.5, abs=3 * np.sqrt(0.25 / count))


@pytest.mark.filterwarnings("ignore:.*heavy ties")  # a normal cannot explain the ties at 1
def test_power_survives_rounding():
    count = 150
    x = np.random.default_rng(3).gamma(4, size=(count, 100)).round()
    power = np.mean(ppcc_test(x, "normal", axis=1).pvalue < 0.05)
    assert power > 0.85 - 3 * np.sqrt(0.85 * 0.15 / count)


def test_the_statistic_is_of_the_data_as_given():
    x = np.random.default_rng(4).normal(10, 3, 50).round()
    auto, declared = (ppcc_test(x, positions="filliben", resolution=step) for step in ("auto", 1))
    assert auto.statistic == pytest.approx(stats.probplot(x)[1][2])
    assert auto.pvalue == declared.pvalue > ppccsim.pvalue("normal", 50, auto.statistic)
    assert "to steps of 1, which the test allows for" in str(auto)


def test_fine_rounding_changes_nothing():
    x = np.random.default_rng(5).normal(size=200).round(2)
    result = ppcc_test(x)
    assert (result.pvalue, result.rounding_allowed_for) == (
        ppcc_test(x, resolution=0).pvalue,
        False,
    )
    assert "steps of 0.01, which is too fine to matter" in str(result)


@pytest.mark.parametrize(
    ("resolution", "message"), [(-1, "positive"), ("yes", "auto"), (5, "not rounded")]
)
def test_a_wrong_resolution_is_refused(resolution, message):
    with pytest.raises(InputError, match=message):
        ppcc_test(np.ceil(X), resolution=resolution)


def test_frequency_analyses_allow_for_it():
    flows = np.random.default_rng(6).lognormal(1.5, 0.4, 60).round()
    fit = ppccsim.lowflow(flows, procedures=["LN2-MLE"], replicates=0).fits["LN2-MLE"]
    assert fit.pvalue == ppcc_test(flows, "lognormal", resolution=1).pvalue


def test_ties_at_a_power_of_ten_spread_alike_on_both_sides_of_zero():
    rounding, ties = Rounding(0.1, figures=2), np.full(3, 10.0)
    expected = 9.95 + 0.55 * np.array([1, 3, 5]) / 6
    assert rounding.spread(ties) == pytest.approx(expected)
    assert rounding.spread(-ties) == pytest.approx(-expected[::-1])


def in_celsius(fahrenheit, decimals=1):
    return ((fahrenheit - 32) * 5 / 9).round(decimals)


@pytest.mark.parametrize(
    ("step", "offset", "decimals", "family"),
    [
        (5 / 9, -160 / 9, 1, "normal"),
        (5 / 9, -160 / 9, 2, "gev"),
        (5 / 9, -160 / 9, 14, "normal"),
        (2.54, 0, 0, "gumbel"),
        (1.609344, 0, 0, "weibull"),
        (0.514444, 0, 1, "weibull"),
        (0.0283168, 0, 3, "lognormal"),
        (0.0283168, 0, 6, "lognormal"),
    ],
)
def test_converted_data_get_the_p_value_of_their_first_unit(step, offset, decimals, family):
    whole = np.random.default_rng(7).normal(30, 3, 150).round()
    x, expected = (offset + step * whole).round(decimals), ppcc_test(whole, family).pvalue
    for resolution in "auto", step, float(f"{step:.2g}"):
        result = ppcc_test(x, family, resolution=resolution)
        assert result.resolution == pytest.approx(step, rel=0.02)
        assert result.pvalue == pytest.approx(expected, rel=0.1)
        assert result.statistic == ignoring_rounding(x, family).statistic


def ignoring_rounding(x, family):
    with warnings.catch_warnings(action="ignore", category=PpccWarning):
        return ppcc_test(x, family, resolution=0)


@given(st.floats(0.21, 30), st.floats(-50, 50), st.sets(st.integers(2, 80), min_size=2))
def test_any_converted_step_can_be_declared(step, origin, multiples):
    x = (origin + step * np.array([0, 1, *sorted(multiples)])).round(1)
    assert fit_declared_step(x, step).step == pytest.approx(step, rel=0.05)


@pytest.mark.parametrize(
    ("x", "step"),
    [
        (in_celsius(np.arange(90.0, 105)), 0.7),
        (in_celsius(np.arange(90.0, 105)), 1),
        (np.random.default_rng(8).normal(20, 1, 50).round(1), 0.5556),
        (np.random.default_rng(8).normal(20, 1, 50), 0.5556),
        (np.array([4.0, 5, 8, 13, 20, 27]), 2),
    ],
)
def test_a_step_that_the_data_contradict_is_refused(x, step):
    with pytest.raises(InputError, match="not rounded as"):
        ppcc_test(x, resolution=step)


def test_ordinary_rounding_is_seldom_taken_for_a_conversion():
    rng = np.random.default_rng(9)
    samples = [rng.gamma(3, scale, n).round() for scale in (1, 5, 20) for n in (10, 25, 60) * 200]
    found = [find_rounding(np.sort(x)) for x in samples]
    assert sum(bool(rounding and rounding.converted) for rounding in found) <= len(found) / 1000


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*heavy ties")  # a few true samples in a thousand get it
@pytest.mark.parametrize("resolution", ["auto", 0.56])
def test_converted_samples_hold_their_level(resolution):
    count = 1400
    x = in_celsius(np.random.default_rng(10).normal(98, 2, (count, 60)).round())
    level = np.mean(ppcc_test(x, axis=1, resolution=resolution).pvalue < 0.05)
    assert level == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / count))


def test_fahrenheit_as_celsius_in_a_file(cli, shared):
    path = shared / "misleading" / "fahrenheit_as_celsius.csv"
    result = cli("test", path, "-d", "normal", "--resolution", 0.5556, "--format", "json").json()
    assert (result["n"], result["statistic"]) == (100, pytest.approx(0.97885, abs=5e-6))


def test_the_papers_equation_says_that_it_does_not_use_a_resolution():
    with pytest.warns(PpccWarning, match="resolution=1.0 had no effect"):
        ppcc_test(np.ceil(X), "pearson3", shape=2, method="vogel-mcmartin", resolution=1)
