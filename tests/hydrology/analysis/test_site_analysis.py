import csv

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import ppccsim
from ppccsim import InputError

X = np.random.default_rng(1).lognormal(3, 0.5, 40)
QUICK = {"procedures": ["LP3-MM", "LN2-MLE"], "replicates": 0}


def test_the_moments_of_the_real_records(shared):
    with (shared / "records/expected.csv").open() as file:
        for row in csv.DictReader(file):
            analyse = getattr(ppccsim, row["command"])
            found = analyse(shared / "records" / row["file"], procedures=["LP3-MM"], replicates=0)
            assert found.zeros == int(row["zeros"])
            for name, value in found.fits["LP3-MM"].parameters.items():
                assert value == pytest.approx(float(row[name]), abs=5.1e-5)


@pytest.mark.parametrize(
    ("file", "code", "words"),
    [
        ("daily/ColoradoRiver2Gages.rdb", 0, "site 09071750: it has no daily mean discharge"),
        ("daily/yr_hwy113_full.txt", 0, "kept 10 negative values"),
        ("api/waterservices_dv.txt", 2, "no complete year"),
        ("api/daily_06214500_00060_ice_null.json", 2, "no complete year"),
        ("annual/new_england_7day_minima.csv", 0, "21 sites"),
        ("peaks/mt_carmel.txt", 2, "use `flood`"),
    ],
)
def test_the_other_real_files(shared, cli, file, code, words):
    outcome = cli("lowflow", shared / "records" / file, "--replicates", 0, "-p", "LN2-MLE")
    assert (outcome.code, words in outcome.err) == (code, True)


def test_zero_years_by_conditional_probability():
    analysis = ppccsim.lowflow([*X, *[0] * 10], return_periods=[2, 5, 10], **QUICK)
    y = np.log(X)
    assert (analysis.n, analysis.zeros) == (50, 10)
    median = np.exp(
        stats.pearson3.ppf(0.3 / 0.8, stats.skew(y, bias=False), y.mean(), y.std(ddof=1))
    )
    assert analysis.fits["LP3-MM"].quantiles == {2: pytest.approx(median), 5: 0, 10: 0}
    flood = ppccsim.flood([*X, *[0] * 10], **QUICK).fits["LN2-MLE"].quantiles[100]
    assert flood == pytest.approx(np.exp(stats.norm.ppf(0.79 / 0.8, y.mean(), y.std())))


def test_the_ranking_goes_by_the_familys_pvalue_and_survives_infeasible_fits():
    x = 100 - np.random.default_rng(1).gamma(3, 4, 40)
    analysis = ppccsim.lowflow(x, replicates=0)
    ranked = [analysis.fits[name] for name in analysis.ranking]
    assert [fit.pvalue for fit in ranked] == [
        ppccsim.ppcc_test(x, fit.distribution).pvalue for fit in ranked
    ]
    assert ranked == sorted(ranked, key=lambda fit: (-fit.pvalue, -fit.r))
    failed = analysis.fits["LN3-MM"]
    assert (failed.feasible, failed.reason, failed.quantiles) == (
        False,
        "it needs a positive skew",
        {},
    )
    assert "LN3-MM" not in analysis.ranking


def test_condie_and_nix_take_the_first_fit_with_a_bound_in_range():
    taken = set()
    for x in stats.weibull_min(1.3, 1, 10).rvs((40, 12), random_state=1):
        names = ["W3-MLE", "W3-MSOD", "W3-MM"]
        fits = ppccsim.lowflow(x, procedures=[*names, "W3-CN"], replicates=0).fits
        first = next(
            (k for k in names if 0 <= fits[k].parameters.get("bound", -1) <= x.min()), "W3-MM"
        )
        assert fits["W3-CN"].parameters == fits[first].parameters
        taken.add(first)
        if len(taken) == 3:
            break
    assert len(taken) == 3


def test_lognormal_intervals_are_the_exact_ones():
    """The limits of a normal quantile follow from the noncentral t."""
    fit = ppccsim.flood(X, procedures=["LN2-MLE"], replicates=20_000).fits["LN2-MLE"]
    y, n = np.log(X), len(X)
    scores = (np.log(fit.intervals[100]) - y.mean()) / y.std(ddof=1) * np.sqrt(n)
    levels = stats.nct.cdf(scores, n - 1, stats.norm.ppf(0.99) * np.sqrt(n))
    assert levels == pytest.approx([0.05, 0.95], abs=4 * np.sqrt(0.05 * 0.95 / 20_000))


@pytest.mark.slow
def test_intervals_cover_and_tests_of_fit_hold_their_level():
    parent, count = stats.pearson3(0.4, 5, 0.5), 1000
    samples = np.exp(parent.rvs((count, 30), random_state=1))
    fits = [
        ppccsim.flood(x, procedures=["LP3-MM"], replicates=200, rng=k).fits["LP3-MM"]
        for k, x in enumerate(samples)
    ]
    low, high = np.log([fit.intervals[100] for fit in fits]).T
    covered = np.mean((low < parent.ppf(0.99)) & (parent.ppf(0.99) < high))
    assert covered == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / count))
    assert np.mean([fit.ks_pvalue < 0.3 for fit in fits]) == pytest.approx(
        0.3, abs=4 * np.sqrt(0.21 / count)
    )
    # Counts tie, which can only make the chi-square test reject less often.
    assert (
        0 < np.mean([fit.chi_square_pvalue < 0.3 for fit in fits]) < 0.3 + 4 * np.sqrt(0.21 / count)
    )


def test_the_statistics_of_fit_are_scipys():
    fit = ppccsim.flood(X, procedures=["GEV-LMOM"]).fits["GEV-LMOM"]
    location, scale, kappa = fit.parameters.values()
    distribution = stats.genextreme(kappa, location, scale)
    assert fit.ks_statistic == pytest.approx(stats.kstest(X, distribution.cdf).statistic)
    assert fit.chi_square_statistic == pytest.approx(
        stats.chisquare(np.histogram(distribution.cdf(X), 8, (0, 1))[0]).statistic
    )
    assert (fit.lower_bound or -np.inf, fit.upper_bound or np.inf) == pytest.approx(
        distribution.support()
    )


@settings(max_examples=10)
@given(st.lists(st.sampled_from([0, 1, 2, 1e4]) | st.floats(1e-3, 1e6), min_size=5, max_size=30))
def test_any_record_gives_ordered_flows_or_a_reason(values):
    flowing = [value for value in values if value]
    if len(flowing) < 5 or np.ptp(flowing) < 1e-6:
        return
    for fit in ppccsim.lowflow(values, replicates=100).fits.values():
        flows = list(fit.quantiles.values())
        assert fit.reason or (np.isfinite([*flows, fit.r]).all() and flows == sorted(flows)[::-1])
        assert all(low <= high for low, high in fit.intervals.values())


def test_units_change_nothing_but_the_flows():
    small, large = (ppccsim.lowflow(X * unit, replicates=100) for unit in (1e-4, 1e7))
    assert small.ranking == large.ranking
    for a, b in ((small.fits[name], large.fits[name]) for name in small.ranking):
        assert np.array([a.quantiles[10], *a.intervals[10]]) * 1e11 == pytest.approx(
            [b.quantiles[10], *b.intervals[10]], rel=1e-4
        )


def test_a_curve_below_zero_gives_zero_and_says_so():
    fit = ppccsim.lowflow(X, procedures=["NORMAL-LMOM"], return_periods=[2, 1000]).fits[
        "NORMAL-LMOM"
    ]
    assert (fit.quantiles[1000], fit.intervals[1000][0]) == (0, 0)
    assert "below zero at 1000 years" in fit.warnings[0]


def test_warnings_about_the_record():
    assert any("trend" in text for text in ppccsim.flood(X + np.arange(40), **QUICK).warnings)
    assert any("sorted" in text for text in ppccsim.flood(np.sort(X), **QUICK).warnings)
    assert ppccsim.lowflow([*X, -1], negatives="zero", **QUICK).zeros == 1
    assert ppccsim.lowflow([*X, -1], negatives="omit", **QUICK).n == 40


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2, 3, 4], {}, "at least 5"),
        ([3] * 10, {}, "the same flow"),
        ([*X, -1], {}, "negative flow"),
        (X, {"return_periods": [1]}, "more than 1 year"),
        (X, {"procedures": ["LP3-MOM"]}, "procedure 'LP3-MOM'"),
        (X, {"confidence": 90}, "between 0 and 1"),
        (X, {"replicates": 5}, "replicates"),
        (X, {"split": 1900}, "on each side"),
        (X, {"tail_size": 40}, "tail size"),
        (X, {"season": "6:9"}, "does not hold daily flows"),
    ],
)
def test_impossible_analyses_are_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        ppccsim.lowflow(data, **options)
