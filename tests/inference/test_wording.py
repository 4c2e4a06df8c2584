"""What a printed result says, where its samples differ from one another."""

import numpy as np
import pytest
from scipy import stats

from ppccsim import InputError, PpccWarning, critical_value, ppcc_test, pvalue

NORMAL = stats.norm.ppf((np.arange(30) + 0.5) / 30) + 0.02 * np.sin(np.arange(30) ** 2)
SKEWED = np.exp(3 * NORMAL)


def lines(result):
    text = " ".join(str(result).split())
    return text.partition("test ")[2]


def test_many_samples_are_counted_without_those_that_hold_nan():
    samples = np.array([NORMAL, SKEWED, SKEWED, np.r_[NORMAL[1:], np.nan]])
    result = ppcc_test(samples, "normal", axis=1, nan_policy="propagate")
    assert "Verdict: 2 of 3 samples rejected at the 5% level; 0.2 would be expected" in lines(
        result
    )
    assert np.isnan(result.critical_value()).tolist() == [False, False, False, True]
    assert "none, since the sample holds NaN" in str(ppcc_test(samples[3], nan_policy="propagate"))


def test_the_hypothesis_says_where_the_shape_came_from():
    assert "pearson3 distribution, with skew = 1.5 (given)" in lines(
        ppcc_test(NORMAL, "pearson3", shape=1.5)
    )
    estimated = ppcc_test(NORMAL, "gev")
    assert (
        f"with kappa = {estimated.shape:.4g} (estimated), and with any location and scale "
        "Searched: kappa from -1.5 to 2.5" in lines(estimated)
    )
    assert "(estimated), at the end of the range searched" in lines(
        ppcc_test(-SKEWED, "lognormal3")
    )


def test_censoring_is_stated_with_its_count_side_and_kind():
    ranks = np.arange(30)
    one = ppcc_test(NORMAL, "normal", censored=ranks >= 22, side="right")
    assert "Censoring: 8 of the 30 values are right-censored; r is of the others" in lines(one)
    several = ppcc_test(NORMAL, "normal", censored=ranks % 10 == 3, side="left")
    assert "3 of the 30 values are left-censored, among the observed ones;" in lines(several)


def test_each_case_has_its_own_source_and_one_off_the_atlas_is_enough_to_warn():
    result = ppcc_test([NORMAL, NORMAL], "gev", shape=[0.1, 0.9], axis=1)
    assert result.source.tolist() == ["atlas", "simulation"]
    with pytest.warns(PpccWarning, match="off the atlas"):
        assert result.critical_value() == pytest.approx(critical_value("gev", 30, shape=[0.1, 0.9]))


def test_bounds_on_both_sides_keep_their_signs():
    straight = np.linspace(0, 1, 30)
    result = ppcc_test([straight, SKEWED, NORMAL], "uniform", axis=1)
    assert result.pvalue_relation.tolist() == [">", "<", "="]
    assert result.pvalue[:2].tolist() == pytest.approx([0.9999, 1e-10])
    with pytest.warns(PpccWarning, match="below 1e-10"):
        pvalue("uniform", 30, result.statistic[1:])


@pytest.mark.parametrize(
    ("n", "skew", "is_outside"),
    [(10, 5, False), (500, -5, False), (9, 1, True), (501, 1, True), (50, -5.1, True)],
)
def test_the_papers_equation_warns_only_beyond_its_range(n, skew, is_outside, recwarn):
    result = ppcc_test(np.arange(n) ** 1.5, "pearson3", shape=skew, method="vogel-mcmartin")
    assert ["extrapolated" in str(warning.message) for warning in recwarn] == [True] * is_outside
    with pytest.raises(InputError, match="only the 5% level"):
        result.critical_value([0.05, 0.1])


def test_rounding_is_allowed_for_in_only_the_samples_that_have_it():
    result = ppcc_test([NORMAL, (2 * NORMAL).round() / 2], "normal", axis=1)
    assert (result.resolution.tolist(), result.rounding_allowed_for.tolist()) == (
        [0, 0.5],
        [False, True],
    )
    assert result.pvalue[0] == ppcc_test(NORMAL, "normal").pvalue
    assert "Rounding: allowed for in 1 of the samples" in lines(result)
