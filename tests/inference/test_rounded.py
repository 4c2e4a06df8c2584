"""Samples that were rounded."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ppccsim
from ppccsim import InputError, ppcc_test
from ppccsim.distributions.rounding import Rounding, find_rounding

X = np.random.default_rng(1).lognormal(3, 1.2, size=60)


def to_figures(x, figures):
    return np.vectorize(lambda value: float(f"{value:.{figures}g}"))(x)


@pytest.mark.parametrize(
    ("x", "step", "figures"),
    [
        (np.ceil(X), 1, 0),
        (np.ceil(X / 5) * 5, 5, 0),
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


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("normal", lambda rng, size: rng.normal(0.3, 1, size).round()),
        ("lognormal", lambda rng, size: rng.lognormal(1.6, 0.5, size).round()),
        ("gev", lambda rng, size: (rng.gumbel(0, 1.2, size)).round()),
    ],
)
def test_rounded_samples_hold_their_level(family, draw):
    count, alpha = 300, np.array([0.05, 0.3])
    result = ppcc_test(draw(np.random.default_rng(2), (count, 30)), family, axis=1)
    rates = np.mean(result.pvalue[:, None] < alpha, axis=0)
    assert (np.abs(rates - alpha) < 0.015 + 3 * np.sqrt(alpha * (1 - alpha) / count)).all()
    for level in 0.01, 0.05, 0.3:
        assert ((result.pvalue < level) == (result.statistic < result.critical_value(level))).all()


@pytest.mark.filterwarnings("ignore:.*heavy ties")  # one step can hold most of a sample
def test_steps_that_hide_the_skew_do_not_bias_the_test_of_an_estimated_shape():
    count = 150
    x = stats.genextreme(-0.2, scale=0.5).rvs((count, 150), random_state=np.random.default_rng(2))
    below = np.mean(ppcc_test(x.round(), "gev", axis=1).pvalue < 0.5)
    assert below == pytest.approx(0.5, abs=3 * np.sqrt(0.25 / count))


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
