"""Piles of equal values at an end of a sample."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

from ppccsim import PpccWarning, ppcc_test

LIVES = np.random.default_rng(1).lognormal(13.8, 1, 40).round(-3)
STOPPED = np.minimum(LIVES, 2e6)
RUN_OUTS = np.count_nonzero(LIVES >= 2e6)
NORMAL = np.random.default_rng(2).normal(50, 10, 100)


def pile_warning(x, family="normal", **options):
    """Return the warning that speaks of censoring, or an empty string."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        ppcc_test(x, family, **options)
    return "".join(str(warning.message) for warning in caught if "censored" in str(warning.message))


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("lognormal", {}),
        ("lognormal", {"resolution": 0}),
        ("lognormal", {"resolution": 1000}),
        ("uniform", {}),
        ("gev", {}),
        ("logpearson3", {"method": "vogel-mcmartin"}),
    ],
)
def test_run_outs_get_the_warning_whatever_the_options(family, options):
    message = pile_warning(STOPPED, family, **options)
    assert f"{RUN_OUTS} values equal the maximum (2000000)" in message
    assert "censored=(x >= 2000000), side='right'" in message


def test_two_equal_values_are_a_pile_in_unrounded_data():
    second = np.sort(NORMAL)[1]
    message = pile_warning(np.maximum(NORMAL, second))
    assert f"2 values equal the minimum ({second})" in message
    assert f"censored=(x <= {second}), side='left'" in message


def test_a_round_limit_does_not_pass_for_significant_figures():
    scores = np.minimum(NORMAL + 40, 100).round()
    assert f"{np.sum(scores == 100)} values equal the maximum (100)" in pile_warning(scores)


@pytest.mark.parametrize("family", ["normal", "gev"])
def test_half_of_a_rounded_sample_at_a_limit_is_a_pile(family):
    x = np.maximum(NORMAL, 50).round()
    assert f"{np.sum(x == 50)} values equal the minimum (50)" in pile_warning(x, family)


def lognormal(seed, mean, sd, size):
    return np.random.default_rng(seed).lognormal(mean, sd, size)


def test_a_third_of_a_rounded_sample_at_a_detection_limit_is_a_pile():
    message = pile_warning(np.maximum(lognormal(7, 0, 1, 40).round(1), 0.5), "lognormal")
    assert "14 values equal the minimum (0.5)" in message
    assert "censored=(x <= 0.5), side='left'" in message


@pytest.mark.parametrize("substitute", [0.25, 0.5 / np.sqrt(2), 0.1])
def test_a_substitute_off_the_grid_or_beyond_a_gap_is_a_pile(substitute):
    x = lognormal(0, 0, 1, 40).round(1)
    message = pile_warning(np.where(x < 0.5, substitute, x), "lognormal")
    assert f"{np.sum(x < 0.5)} values equal the minimum ({substitute})" in message


def test_zeros_set_to_the_first_step_are_a_pile():
    x = (4 * np.random.default_rng(0).weibull(0.7, 100)).round()
    message = pile_warning(np.maximum(x, 1), "weibull")
    assert f"{np.sum(x <= 1)} values equal the minimum (1)" in message


def test_the_general_warning_of_heavy_ties_gives_the_remedy():
    message = pile_warning((NORMAL / 10).round(), resolution=0)
    assert "does not allow for" in message
    assert message.endswith("If they stand for values beyond a limit, mark them as censored")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("lognormal", lambda seed: np.maximum(lognormal(seed, 0, 1, 40).round(1), 0.5)),
        ("lognormal", lambda seed: np.maximum(lognormal(seed, 2.3, 1, 50).round(), 5)),
        ("lognormal", lambda seed: np.minimum(lognormal(seed, 4.3, 0.6, 30).round(-1), 120)),
        ("normal", lambda seed: np.random.default_rng(seed).normal(0, 5, 30).round().clip(-7, 7)),
    ],
)
def test_a_sample_with_a_pile_is_seldom_rejected_without_the_warning(family, draw):
    """It must happen less often than a true sample without a pile is rejected."""
    unwarned = [x for x in map(draw, range(100)) if not pile_warning(x, family)]
    assert sum(ppcc_test(x, family).pvalue < 0.05 for x in unwarned) < 5


def test_a_large_pile_that_an_estimated_j_shape_could_explain_is_still_heavy_ties():
    with pytest.warns(PpccWarning, match="heavy ties"):
        ppcc_test(np.maximum(NORMAL, 50).round(), "pearson3")


def test_piles_at_both_ends_have_no_test():
    message = pile_warning(NORMAL.clip(38, 62))
    assert f"{np.sum(NORMAL < 38)} values equal the minimum (38) and " in message
    assert f"{np.sum(NORMAL > 62)} values equal the maximum (62)" in message
    assert "no test for censoring on both sides" in message


def test_a_pile_is_found_beside_declared_censoring():
    x = NORMAL.clip(38, 62)
    message = pile_warning(x, censored=x == 38, side="left")
    assert "maximum (62)" in message
    assert "already left-censored, and there is no test for censoring on both sides" in message
    message = pile_warning(np.minimum(NORMAL, 62), censored=NORMAL > 68, side="right")
    assert "censored=censored | (x >= 62), side='right'" in message


def test_a_batch_says_how_many_samples_have_a_pile_and_describes_one():
    x = np.array([NORMAL, np.minimum(NORMAL, 62), np.maximum(NORMAL, 38), NORMAL])
    x[1, np.argmin(NORMAL)] = np.nan
    message = pile_warning(x, axis=1, nan_policy="omit")
    assert message.startswith("2 of the samples have")
    assert f"in sample 1, {np.sum(NORMAL > 62)} values equal the maximum (62)" in message


@pytest.mark.parametrize(("x", "side"), [(STOPPED, "right"), (1e12 / STOPPED, "left")])
def test_the_commands_advice_censors_the_pile(cli, tmp_path, x, side):
    path = tmp_path / "lives.csv"
    np.savetxt(path, x, fmt="%.17g", header="cycles", comments="")
    command = "test", path, "-d", "lognormal", "--format", "json"
    advice = re.search(r"--(below|above) \S+", cli(*command).err)
    followed = cli(*command, *advice.group().split())
    expected = ppcc_test(x, "lognormal", censored=LIVES >= 2e6, side=side)
    assert followed.json()["pvalue"] == pytest.approx(expected.pvalue)
    assert "ties" not in followed.err.replace(str(path), "")


def test_unmarked_run_outs_in_a_file(cli, shared):
    outcome = cli("test", shared / "misleading" / "runouts_unmarked.csv", "-d", "lognormal")
    assert "6 values equal the maximum (3000000)" in outcome.err
    assert "mark them as censored" in outcome.err


def test_rounded_values_on_another_scale_have_no_pile():
    x = np.log(np.repeat([1, 2, 3, 4, 5, 6, 8], [5, 12, 14, 9, 5, 3, 2]))
    assert "values equal" not in pile_warning(x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "parent"),
    [
        ("normal", stats.norm(50, 10)),
        ("uniform", stats.uniform(0, 40)),
        ("exponential", stats.expon(0, 10)),
        ("weibull", stats.weibull_min(0.7, scale=10)),
        ("weibull3", stats.weibull_min(0.5, scale=10)),
        ("pearson3", stats.gamma(0.15, scale=40)),
        ("gpa", stats.genpareto(0.2, scale=10)),
    ],
)
def test_under_one_percent_of_true_rounded_samples_get_the_warning(family, parent):
    """The rate is pooled over 3,600 samples, so its standard error is at most 0.17 points."""
    rng, count, warned = np.random.default_rng(3), 400, []
    for n in 10, 50, 1000:
        for step in 0.1, 1, 5:
            x = np.ceil(parent.rvs((count, n), random_state=rng) / step) * step
            message = pile_warning(x[np.ptp(x, axis=1) > 0], family, axis=1, resolution=0)
            warned.append(int(message.split()[0]) if "cannot explain" in message else 0)
    assert np.mean(warned) / count < 0.01


@pytest.mark.slow
def test_the_lenient_criteria_for_rejected_samples_warn_under_one_percent_of_true_ones():
    """A rate of 1% has a standard error of 0.26 points in 1,500 samples."""
    x = np.random.default_rng(4).normal(0, 5, (1500, 30)).round()
    counts = re.findall(r"(\d+) of the samples", pile_warning(x, axis=1))
    assert sum(map(int, counts)) / len(x) < 0.01


@pytest.mark.parametrize(
    ("family", "parent", "step"),
    [
        ("weibull3", stats.weibull_min(0.5, scale=20), 20),
        ("pearson3", stats.gamma(0.4, scale=20), 5),
    ],
)
def test_the_steep_end_of_a_coarsely_rounded_j_shape_is_no_pile(family, parent, step):
    x = (parent.ppf((np.arange(2000) + 0.5) / 2000) / step).round() * step
    assert not pile_warning(x, family)
