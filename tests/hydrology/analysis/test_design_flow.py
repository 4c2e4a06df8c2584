"""The design flow, the analyst's choices, and what the verdict says."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppccsim
from ppccsim import InputError

X = pd.Series(np.random.default_rng(1).lognormal(7, 0.5, 40).round(), range(1971, 2011))
QUICK = {"procedures": ["LP3-MM"], "replicates": 0}


def lp3(x, p, skew=None):
    y = np.log(x)
    skew = stats.skew(y, bias=False) if skew is None else skew
    return np.exp(stats.pearson3.ppf(p, skew, y.mean(), y.std(ddof=1)))


def flood_100(x, **choices):
    return ppccsim.flood(x, **QUICK | choices).fits["LP3-MM"].quantiles[100]


def numbers(text):
    return [float(n.replace(",", "")) for n in re.findall(r"(?<![\w-])\d[\d,]*(?:\.\d+)?", text)]


def test_the_raccoon_river(cli, shared):
    file = shared / "records/annual/raccoon_05484500_annual_q7.csv"
    assert "low flow is 41.71 (90% interval" in cli("lowflow", file).out.splitlines()[1]
    assert "is 82.5" in cli("lowflow", file, "--years", "1965:2012", "-p", "LP3-MM").out
    intervals = ppccsim.lowflow(file, procedures="P3-MM").fits["P3-MM"].intervals
    assert (np.diff([high for _, high in intervals.values()]) < 0).all()


def test_back_creek(shared):
    analysis = ppccsim.flood(shared / "records/annual/b17b_back_01614000.csv", **QUICK)
    assert analysis.low_outliers == {1969: 536}
    assert "under 946: 536 in 1969" in analysis.warnings[0]


def test_the_design_procedure_is_chosen_in_advance():
    names = ["GEV-LMOM", "LN2-MLE"]
    assert ppccsim.flood(X, replicates=0).design == "LP3-MM"
    assert ppccsim.flood(X, procedures=names, replicates=0).design == "GEV-LMOM"
    other = ppccsim.flood(X, procedures=names, design="w2-mle", replicates=0)
    assert (other.design, list(other.fits)) == ("W2-MLE", ["W2-MLE", *names])


def test_the_verdict_gives_the_flow_its_interval_and_the_test():
    ideal = stats.pearson3(0.3, 7, 0.5).ppf((np.arange(40) + 0.5) / 40)
    x = np.exp(ideal + 0.06 * np.sin(np.arange(40) ** 2))
    analysis = ppccsim.flood(x, procedures=["LP3-MM"], replicates=200)
    assert re.sub(r"(?<![\w-])\d[\d,]*(\.\d+)?", "#", analysis.verdict) == (
        "The #-year flood is # (#% interval # to #), by LP3-MM. "
        "The PPCC test does not reject LP3-MM's family, logpearson3, at the #% level (p = #)."
    )
    low, high = analysis.fits["LP3-MM"].intervals[100]
    p = ppccsim.ppcc_test(x, "logpearson3").pvalue
    assert numbers(analysis.verdict) == pytest.approx(
        [100, lp3(x, 0.99), 90, low, high, 5, p], 2e-3
    )
    assert low < lp3(x, 0.99) < high


def test_a_rejection_comes_first_and_points_to_fits_that_are_not_rejected():
    x = stats.norm(100, 35).ppf((np.arange(60) + 0.5) / 60)
    names = ["LN2-MLE", "EXPONENTIAL-LMOM", "NORMAL-LMOM", "GPA-LMOM", "LN3-MM"]
    analysis = ppccsim.lowflow(x, procedures=names, replicates=200)
    assert analysis.verdict.startswith("The PPCC test rejects LN2-MLE's family, lognormal,")
    assert analysis.fits["GPA-LMOM"].lower_bound > x[0]
    assert analysis.alternatives == ["NORMAL-LMOM"]
    flow = analysis.fits["NORMAL-LMOM"].quantiles[10]
    assert analysis.verdict.endswith(
        f"Not rejected by any test: NORMAL-LMOM, with a 10-year low flow of {flow:.2f}."
    )
    infeasible = ppccsim.lowflow(x, procedures=names[::-1], replicates=0).verdict
    assert infeasible.startswith("LN3-MM is infeasible, and gives no 10-year low flow: it needs a")
    bounded = ppccsim.lowflow(x[1:-1], procedures=names[3:], replicates=0).verdict
    assert bounded.index("does not fit the record: its lower bound") < bounded.index("would be")


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_the_alternatives_are_the_first_unrejected_fit_of_each_other_family(seed):
    x = np.random.default_rng(seed).gamma(3, 50, 35)
    names = ["LP3-MM", "LN2-MLE", "W2-MLE", "P3-MM", "GAMMA-LMOM", "GPA-LMOM", "GUMBEL-LMOM"]
    analysis, expected = ppccsim.flood(x, procedures=names, replicates=200), {}
    for fit in map(analysis.fits.get, analysis.ranking):
        ratios = [
            c.pvalue for k, c in analysis.checks.items() if k.endswith("_" + fit.distribution)
        ]
        lowest_p = min(fit.pvalue, fit.ks_pvalue, fit.chi_square_pvalue, *ratios)
        in_bounds = (fit.lower_bound or 0) <= x.min() and x.max() <= (fit.upper_bound or np.inf)
        if lowest_p >= 0.05 and in_bounds:
            expected.setdefault(fit.distribution, fit.procedure)
    assert analysis.alternatives == [name for name in expected.values() if name != "LP3-MM"]


@pytest.mark.parametrize(
    ("choices", "kept"),
    [
        ({"years": (1980, 2000)}, range(1980, 2001)),
        ({"years": "1980:2000"}, range(1980, 2001)),
        ({"years": range(1980, 2001)}, range(1980, 2001)),
        ({"years": "1995:"}, range(1995, 2011)),
        ({"exclude": [1971, "1973:2000,2010"]}, [1972, *range(2001, 2010)]),
        ({"years": (None, 1980), "exclude": 1975}, [1971, 1972, 1973, 1974, *range(1976, 1981)]),
    ],
)
def test_years_and_exclusions(choices, kept):
    analysis = ppccsim.flood(X, **QUICK, **choices)
    assert analysis.flows.index.tolist() == list(kept)
    assert analysis.fits["LP3-MM"].quantiles[100] == pytest.approx(lp3(X[list(kept)], 0.99))
    assert ppccsim.flood(X, **analysis.settings).verdict == analysis.verdict


def test_an_exclusion_is_accounted_for():
    analysis = ppccsim.flood(X, exclude=[1975, 1875], **QUICK)
    assert analysis.left_out == {1975: "excluded by the analyst"}
    assert "the record has no 1875 to exclude" in analysis.warnings


def test_a_regional_skew_is_used_and_tested_as_a_known_one():
    analysis = ppccsim.flood(X, procedures=["LP3-MM"], skew=1.2, replicates=4000)
    fit, y = analysis.fits["LP3-MM"], np.log(X)
    assert fit.quantiles[100] == pytest.approx(lp3(X, 0.99, 1.2))
    assert fit.pvalue == ppccsim.ppcc_test(X, "logpearson3", shape=1.2).pvalue
    assert "logpearson3 with a skew of 1.2" in analysis.verdict
    # With the skew known, (true quantile − mean)/sd has one distribution for any mean and sd.
    fit = ppccsim.flood(X, procedures=["LP3-MM"], skew=0.2, replicates=4000).fits["LP3-MM"]
    z = stats.pearson3(0.2).rvs((40_000, len(X)), random_state=1)
    pivots = (stats.pearson3.ppf(0.99, 0.2) - z.mean(axis=1)) / z.std(axis=1, ddof=1)
    levels = [np.mean(pivots < (end - y.mean()) / y.std()) for end in np.log(fit.intervals[100])]
    assert levels == pytest.approx(
        [0.05, 0.95], abs=4 * np.sqrt(0.05 * 0.95 * (1 / 4000 + 1 / 40_000))
    )


def test_a_regional_kappa_keeps_the_first_two_lmoments():
    fit = ppccsim.flood(X, procedures=["GEV-LMOM"], kappa=-0.1, replicates=0).fits["GEV-LMOM"]
    location, scale, kappa = fit.parameters.values()
    distribution = stats.genextreme(kappa, location, scale)
    l2 = distribution.expect(lambda x: x * (2 * distribution.cdf(x) - 1))
    assert [kappa, distribution.mean(), l2] == pytest.approx([-0.1, *stats.lmoment(X, [1, 2])])


def test_flows_below_a_threshold_count_as_zeros_do():
    threshold = np.sort(X)[6]
    above = X[threshold <= X]
    assert flood_100(X, low_threshold=threshold) == pytest.approx(lp3(above, (0.99 - 0.15) / 0.85))
    low = ppccsim.lowflow(X, low_threshold=threshold, **QUICK)
    assert (low.n, low.zeros, low.fits["LP3-MM"].quantiles[10]) == (40, 0, 0)
    assert low.verdict.startswith(f"The 10-year low flow is below the threshold of {threshold:g},")
    assert "at 10, 20, 50, 100 years the flow is only known to lie below" in low.warnings[0]


def test_non_detects_need_a_threshold(tmp_path):
    (tmp_path / "x.csv").write_text("\n".join(["flow", "<100", *map(str, X), ""]))
    with pytest.raises(InputError, match=r"non-detect; low_threshold=100") as refusal:
        ppccsim.lowflow(tmp_path / "x.csv")
    assert "missing" not in str(refusal.value)
    assert flood_100(tmp_path / "x.csv", low_threshold=100) == pytest.approx(flood_100([0, *X]))


def test_low_outliers_by_the_bulletins_table():
    """K_N is 2.682 for 40 years. The lowest peak is put 2.67, then 2.70, deviations down."""
    y = np.log(X.to_numpy())
    trials = np.linspace(y.mean() - 1, y.mean() - 2, 1000)
    depths = [-stats.zscore([low, *y[1:]], ddof=1)[0] for low in trials]
    for depth, is_outlier in (2.67, False), (2.70, True):
        peak = np.exp(np.interp(depth, depths, trials)).round()
        analysis = ppccsim.flood(X.mask(X.index == 1971, peak), **QUICK)
        assert (analysis.low_outliers.get(1971) == peak) == is_outlier
    assert numbers(analysis.warnings[0])[-1] == pytest.approx(flood_100([0, *X[1:]]), rel=1e-3)
    assert ppccsim.lowflow(analysis.flows, **QUICK).low_outliers == {}


def test_a_mostly_dry_river_gets_the_flows_that_its_zeros_imply(tmp_path):
    flows = [0, 0, 0.02, 0, 0, 0, 0.5, 0, 0, 0.1, 0, 0]
    analysis = ppccsim.lowflow(flows, return_periods=[1.2, 1.5, 10])
    assert analysis.fits["LP3-MM"].quantiles == {1.5: 0, 10: 0}
    assert analysis.fits["LP3-MM"].intervals == {10: (0, 0)}
    assert analysis.verdict.startswith(
        "The 10-year low flow is 0 (90% interval 0 to 0), since 9 of"
    )
    assert ppccsim.flood(flows).verdict.startswith("LP3-MM is infeasible, and gives no 100-year")
    ppccsim.write_report(ppccsim.lowflow([0] * 8), tmp_path / "dry.html")
    assert "since 8 of the 8 years are zero" in (tmp_path / "dry.html").read_text("utf-8")
    with pytest.raises(InputError, match="0 years of flow above zero"):
        ppccsim.flood([0] * 8)


def test_the_share_of_zeros_is_as_uncertain_as_jeffreys_says():
    """With nearly equal flows only p₀ is uncertain, so a limit is 0 while p₀ may exceed p."""
    flows, share = [*np.linspace(100, 101, 30), *[0] * 10], stats.beta(10.5, 30.5)
    levels = np.array([0.02, 0.08, 0.92, 0.98])  # 0.03 is over four standard errors
    periods = (1 / share.ppf(levels)).tolist()
    fit = ppccsim.lowflow(flows, procedures=["LN2-MLE"], return_periods=periods).fits["LN2-MLE"]
    flowing = [tuple(np.greater(fit.intervals[period], 0)) for period in periods]
    assert flowing == [(False, False), (False, True), (False, True), (True, True)]


def test_no_limit_rests_on_a_bound_that_excludes_an_observed_flow():
    x = np.exp(stats.norm(5, 0.7).ppf((np.arange(96) + 0.5) / 96))
    uppers = [
        high for _, high in ppccsim.lowflow(x, procedures="P3-MM").fits["P3-MM"].intervals.values()
    ]
    assert (np.diff(uppers) < 0).all()
    assert uppers[-1] < np.quantile(x, 0.3)
    peaks = X.mask(X.index == 1971, 250)
    lowers = [
        low
        for low, _ in ppccsim.flood(peaks, procedures="LP3-MM").fits["LP3-MM"].intervals.values()
    ]
    assert (np.diff(np.log(lowers)) > 0.01).all()


def test_lmoment_ratio_tests_against_a_plain_simulation():
    names, count = ["GUMBEL-LMOM", "LN2-MLE", "GLO-LMOM"], 4000
    checks = ppccsim.flood(X, procedures=names, replicates=count).checks
    u = np.random.default_rng(2).random((count, len(X)))

    def ratios(x):
        return stats.lmoment(x, [3, 4], axis=-1)

    def off_the_glo_curve(x):
        t3, t4 = ratios(x)
        return t4 - (1 + 5 * t3**2) / 6

    t3, t4 = ratios(X)
    cases = {
        "lskewness_gumbel": (t3, t3, ratios(stats.gumbel_r.ppf(u))[0]),
        "lskewness_lognormal": (*[ratios(np.log(X))[0]] * 2, ratios(stats.norm.ppf(u))[0]),
        "lkurtosis_glo": (
            t4,
            off_the_glo_curve(X),
            off_the_glo_curve(((u / (1 - u)) ** t3 - 1) / t3),
        ),
    }
    for key, (statistic, observed, simulated) in cases.items():
        tail = min(np.mean(simulated < observed), np.mean(simulated > observed))
        assert checks[key].statistic == pytest.approx(statistic)
        error = 2 * np.sqrt(2 * tail * (1 - tail) / count)
        assert checks[key].pvalue == pytest.approx(2 * tail, abs=4 * error)
    assert checks["lskewness_gumbel"].description == "L-skewness, against 0.170 for gumbel"


@pytest.mark.parametrize(
    ("data", "choices", "message"),
    [
        (X, {"years": "2012:1965"}, "backwards"),
        (X, {"years": "65:12"}, "four digits"),
        (X, {"years": 1965}, "first and last year"),
        (X, {"years": (1900, 1910)}, "runs from 1971 to 2010"),
        (X.tolist(), {"exclude": [1975]}, "undated"),
        (X, {"exclude": "wet ones"}, "four digits"),
        (X, {"skew": 0.1, "procedures": ["GEV-LMOM"]}, "is for LP3-MM"),
        (X, {"skew": 20}, "from -9 to 9"),
        (X, {"low_threshold": -1}, "negative"),
        (X, {"low_threshold": 10**6}, "above the threshold"),
        (X, {"design": "best"}, "unknown procedure"),
    ],
)
def test_impossible_choices_are_refused(data, choices, message):
    with pytest.raises(InputError, match=message):
        ppccsim.flood(data, **choices)


def test_no_interval_claims_to_know_the_flows_below_the_threshold():
    threshold = np.sort(X)[16]
    fit = ppccsim.lowflow(X, procedures="LN2-MLE", low_threshold=threshold, replicates=100).fits[
        "LN2-MLE"
    ]
    assert fit.intervals[50] == (0, threshold)
    assert f"50-year:  < {threshold:,.0f} (0 to {threshold:,.0f})" in str(fit)
    few = ppccsim.lowflow(X, low_threshold=np.sort(X)[4], return_periods=[9.9], **QUICK)
    assert 0 < few.fits["LP3-MM"].quantiles[9.9] < np.sort(X)[4]
    assert "the curve falls below the threshold" in few.warnings[0]


def test_without_replicates_only_the_ppcc_test_is_claimed():
    x = stats.norm(100, 35).ppf((np.arange(60) + 0.5) / 60)
    verdict = ppccsim.lowflow(x, procedures=["LN2-MLE", "NORMAL-LMOM"], replicates=0).verdict
    assert "Not rejected by the PPCC test, the only one run: NORMAL-LMOM" in verdict


def test_the_verdict_says_when_no_other_fit_can_serve():
    x = stats.norm(100, 35).ppf((np.arange(60) + 0.5) / 60)
    verdict = ppccsim.lowflow(x, procedures=["LN2-MLE", "EXPONENTIAL-LMOM"], replicates=0).verdict
    assert verdict.endswith(
        "Every other ranked fit is rejected by a test or excludes an observed flow."
    )


@pytest.mark.slow
def test_an_interval_near_a_bound_keeps_its_coverage():
    """Half the distributions that match an exponential's L-moments exclude its smallest value."""
    parent, count, held = stats.expon(50, 30), 1500, 0
    for k, x in enumerate(parent.rvs((count, 40), random_state=1)):
        analysis = ppccsim.lowflow(x, procedures="EXPONENTIAL-LMOM", replicates=200, rng=k)
        low, high = analysis.fits["EXPONENTIAL-LMOM"].intervals[100]
        held += low <= parent.ppf(0.01) <= high
    assert held / count == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / count))
