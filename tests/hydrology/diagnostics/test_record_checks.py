"""The checks of a record, and the bounds of each fit, are compared with reference values."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppccsim

QUICK = {"procedures": ["LN2-MLE"], "replicates": 0}
NOISE = np.random.default_rng(1).gamma(4, 10, 40)


@pytest.mark.parametrize(("slope", "word"), [(1, "upward"), (-1, "downward")])
def test_a_trend_has_its_direction(slope, word):
    x = NOISE + 50 + slope * np.arange(40)
    trend = ppccsim.flood(x, **QUICK).checks["trend"]
    rho = stats.spearmanr(x, np.arange(40)).statistic
    assert trend.description == f"trend in the ranks, D ({word})"
    assert trend.statistic == pytest.approx((1 - rho) * 40 * (40**2 - 1) / 6)
    assert trend.pvalue == pytest.approx(2 * stats.norm.sf(abs(rho) * np.sqrt(39)))


def test_matalas_tests_of_skew_and_kurtosis():
    checks, skew = ppccsim.flood(NOISE, **QUICK).checks, stats.skew(NOISE, bias=False)
    kurtosis = stats.kurtosis(NOISE, bias=False)
    assert (checks["skew"].statistic, checks["kurtosis"].statistic) == pytest.approx(
        (skew, kurtosis)
    )
    assert checks["skew"].pvalue == pytest.approx(2 * stats.norm.sf(abs(skew), 0, (6 / 43) ** 0.5))
    assert checks["kurtosis"].pvalue == pytest.approx(
        2 * stats.norm.sf(abs(kurtosis), 0, (24 / 45) ** 0.5)
    )


@pytest.mark.parametrize("n", [11, 40, 600])
def test_the_runs_test_is_the_exact_count(n):
    x = np.random.default_rng(n).gamma(4, 10, n)
    high = x > np.median(x)
    a, b, runs = int(high.sum()), int((~high).sum()), 1 + int(np.sum(high[1:] != high[:-1]))
    ways = sum(
        math.comb(a - 1, j - 1) * math.comb(b - 1, k - 1) * (2 if j == k else 1)
        for j in range(1, runs)
        for k in (j - 1, j, j + 1)
        if k >= 1 and j + k <= runs
    )
    check = ppccsim.flood(x, **QUICK).checks["runs"]
    assert (check.statistic, check.pvalue) == (runs, pytest.approx(ways / math.comb(n, a)))


def test_the_lag_one_correlation_skips_a_gap_and_a_split_starts_its_period():
    years = np.r_[1950:1970, 1980:2000]
    checks = ppccsim.flood(pd.Series(NOISE, years), split=1960, **QUICK).checks
    z = stats.zscore(NOISE)
    r = np.delete(z[:-1] * z[1:], 19).mean() * 39 / 40
    assert checks["lag_one"].statistic == pytest.approx(r)
    assert checks["lag_one"].pvalue == pytest.approx(2 * stats.norm.sf(abs(r + 1 / 40) * 38**0.5))
    welch = stats.ttest_ind(NOISE[:10], NOISE[10:], equal_var=False)
    check = checks["mean_change_welch"]
    assert (check.statistic, check.pvalue) == pytest.approx((welch.statistic, welch.pvalue))
    assert "before and from 1960" in check.description


@pytest.mark.parametrize("x", [NOISE, 150 - NOISE])
def test_each_fits_bounds_are_scipys(x):
    supports = {
        "P3-MM": lambda mean, sd, skew: sorted([mean - 2 * sd / skew, np.sign(skew) * np.inf]),
        "GEV-LMOM": lambda at, scale, kappa: stats.genextreme.support(kappa, at, scale),
        "GPA-LMOM": lambda at, scale, kappa: stats.genpareto.support(-kappa, at, scale),
        "EXPONENTIAL-LMOM": lambda bound, scale: (bound, np.inf),
        "GAMMA-LMOM": lambda scale, alpha: (0, np.inf),
        "GUMBEL-LMOM": lambda at, scale: (-np.inf, np.inf),
        "LP3-MM": lambda mean, sd, skew: (
            10 ** np.sort([mean - 2 * sd / skew, np.sign(skew) * np.inf])
        ),
    }
    for name, fit in ppccsim.flood(x, procedures=list(supports), replicates=0).fits.items():
        low, high = supports[name](*fit.parameters.values())
        expected = [pytest.approx(end) if np.isfinite(end) else None for end in (low, high)]
        assert [fit.lower_bound, fit.upper_bound] == expected, name
        assert fit.meets_lower_limit == (0 <= low <= x.min())
        assert len(fit.warnings) == sum([low > x.min(), high < x.max()])


@pytest.mark.parametrize(("n", "classes"), [(15, 4), (30, 6), (100, 13)])
def test_chi_squares_classes_grow_with_the_record(n, classes):
    x = np.random.default_rng(1).lognormal(size=n)
    fit = ppccsim.flood(x, procedures="LN2-MLE", replicates=100).fits["LN2-MLE"]
    counts = np.histogram(stats.norm.cdf(stats.zscore(np.log(x))), classes, (0, 1))[0]
    assert fit.chi_square_statistic == pytest.approx(stats.chisquare(counts).statistic)
