import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors

import ppccsim
from ppccsim import InputError, PpccWarning, gof_test, ppcc_test

X = stats.gamma(4, scale=3).rvs(40, random_state=1)


def printed(result):
    return " ".join(str(result).split())


@pytest.mark.filterwarnings("ignore::FutureWarning")  # SciPy asks for a method of p-values
@pytest.mark.parametrize(
    ("ours", "theirs", "known"),
    [
        ("normal", "norm", {}),
        (stats.norm, "norm", {}),
        ("gumbel", "gumbel_r", {}),
        ("logistic", "logistic", {}),
        ("exponential", "expon", {"loc": 0}),
    ],
)
@pytest.mark.parametrize("x", [X, X**2, np.round(X), np.append(X, 900)], ids=range(4))
def test_a_squared_equals_scipys(x, ours, theirs, known):
    expected = stats.anderson(x, theirs).statistic
    assert gof_test(x, ours, **known).statistic == pytest.approx(expected, rel=1e-3)


def test_the_logistic_is_fitted_even_where_scipys_anderson_fails_to():
    """Its root finder stops far from the maximum for this sample, but `logistic.fit` does not."""
    x = np.sort(X**3)
    p = stats.logistic(*stats.logistic.fit(x)).cdf(x)
    expected = -len(x) - np.mean(np.arange(1, 2 * len(x), 2) * np.log(p * (1 - p[::-1])))
    assert gof_test(x, "logistic").statistic == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("ours", "theirs"), [("normal", "norm"), ("scipy:expon(loc=0)", "exp")])
def test_d_equals_statsmodels_lilliefors(ours, theirs):
    statistic, _ = lilliefors(X, theirs)
    assert gof_test(X, ours, statistic="ks").statistic == pytest.approx(statistic, rel=1e-3)


@pytest.mark.parametrize(
    "stated",
    [
        stats.norm(11, 5),
        stats.norm(11, 5).ppf,
        "scipy:norm(loc=11, scale=5)",
        partial(stats.norm, loc=11, scale=5),
        stats.Normal(mu=11, sigma=5),
        ppccsim.define_family(stats.norm(11, 5), name="mine"),
    ],
)
def test_a_stated_location_and_scale_count_as_known(stated):
    result, expected = gof_test(X, stated, statistic="ks"), stats.kstest(X, stats.norm(11, 5).cdf)
    assert (result.loc, result.scale, result.known, result.estimator) == (
        11,
        5,
        ("loc", "scale"),
        None,
    )
    assert result.statistic == pytest.approx(expected.statistic)
    error = np.sqrt(expected.pvalue * (1 - expected.pvalue) / 200_000)
    assert result.pvalue == pytest.approx(expected.pvalue, abs=4 * error)


def test_the_result_gives_the_fit_and_says_how_it_was_made():
    result, (shape, _, scale) = gof_test(X, stats.gamma, loc=0), stats.gamma.fit(X, floc=0)
    assert (result.shape, result.loc, result.scale) == pytest.approx((shape, 0, scale), rel=2e-3)
    assert (result.estimator, result.statistic_name) == ("maximum likelihood", "ad")
    assert f"(estimated), and with loc = 0 (given) and scale = {result.scale:.6g} (" in printed(
        result
    )
    assert "Fit: by maximum likelihood" in printed(result)
    assert "Verdict: not rejected at the 5% level (critical A² = 0.7" in printed(result)
    normal = gof_test(X, "lognormal")
    assert (normal.loc, normal.scale) == pytest.approx((np.log(X).mean(), np.log(X).std(ddof=1)))
    assert normal.estimator == "mean and standard deviation"


def test_many_samples_give_what_each_gives_alone():
    x = np.random.default_rng(2).gumbel(size=(3, 30))
    x[1, 4] = x[2, 0] = np.nan
    together = gof_test(x, "gev", axis=1, nan_policy="omit")
    for i, row in enumerate(x):
        alone = gof_test(row[~np.isnan(row)], "gev")
        for name in "statistic", "pvalue", "shape", "loc", "scale", "n":
            assert getattr(together, name)[i] == pytest.approx(getattr(alone, name))
    propagated = gof_test(x, "gev", axis=1, nan_policy="propagate")
    assert np.isnan(propagated.pvalue).tolist() == [False, True, True]
    with pytest.raises(InputError, match="sample 1 holds NaN"):
        gof_test(x, "gev", axis=1)


def test_each_sample_may_have_its_own_known_parameters():
    result = gof_test(np.column_stack([X, 2 * X + 5]), "exponential", loc=[0, 5])
    assert result.statistic[0] == pytest.approx(result.statistic[1])
    assert result.scale == pytest.approx([X.mean(), 2 * X.mean()], rel=1e-4)


@pytest.mark.parametrize("statistic", ["ad", "ks"])
@pytest.mark.parametrize(
    ("distribution", "known", "reason"),
    [
        (
            "scipy:gamma",
            {"loc": 5},
            f"the value {X.min():g} is outside the support, which lies above 5",
        ),
        (
            "uniform",
            {"loc": 0, "scale": 9},
            f"the value {X.max():g} is outside the support, which lies below 9",
        ),
        ("uniform", {"scale": 9}, "the data spread beyond any support"),
        ("exponential", {"loc": X.min()}, "is outside the support"),
    ],
)
def test_data_outside_a_known_support_are_rejected(distribution, known, reason, statistic):
    result = gof_test(X, distribution, statistic=statistic, **known)
    assert (result.statistic, result.pvalue, result.outside_support) == (np.inf, 0, True)
    assert "rejected at every level (p = 0), since" in printed(result)
    assert reason in printed(result)


def test_a_sample_with_no_logarithm_is_rejected_and_the_others_are_tested():
    result = gof_test(np.column_stack([X, X - 5]), "lognormal")
    assert result.pvalue.tolist() == [gof_test(X, "lognormal").pvalue, 0]
    assert "1 of them lie outside the support" in printed(result)


def test_a_rounded_value_on_a_known_bound_is_no_ground_for_rejection():
    x = np.round(np.random.default_rng(3).exponential(size=60), 1)
    result = gof_test(x, "exponential", loc=0)
    assert (x.min(), result.rounding_allowed_for, result.outside_support) == (0, True, False)
    assert result.pvalue > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"censored": X > 20, "side": "right"},
            "A² needs a whole sample, but these values are right",
        ),
        ({"statistic": "anderson"}, "unknown statistic 'anderson'"),
        ({"statistic": 3}, "statistic must be 'ppcc', 'ad', 'cvm', 'ks' or come from"),
        ({"scale": 0}, "scale must be positive"),
        ({"loc": np.nan}, "loc must be finite"),
        ({"loc": [1, 2]}, "loc must be one number, or one for each sample"),
        ({"distribution": stats.norm(1, 2), "loc": 3}, "loc is given twice"),
        ({"distribution": "pearson3", "method": "vogel-mcmartin"}, "is of r, not of A²"),
        ({"n_jobs": 0}, "the number of jobs must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        gof_test(X, **options)


def test_an_argument_that_the_statistic_ignores_is_named():
    with pytest.warns(PpccWarning, match="positions='hazen' had no effect, because A² uses no"):
        gof_test(X, positions="hazen")
    with pytest.warns(PpccWarning, match="loc=0 had no effect, because r cannot see a location"):
        result = gof_test(X, statistic="ppcc", loc=0)
    assert tuple(result) == tuple(ppcc_test(X))


def test_a_shape_beyond_the_range_is_not_rejected_in_silence():
    with pytest.warns(PpccWarning, match="fits a shape beyond the range searched"):
        gof_test(stats.gamma(1e5).rvs(40, random_state=1), "scipy:gamma", loc=0)


@pytest.mark.parametrize("test", [partial(gof_test, statistic="cvm"), ppcc_test])
def test_a_test_reports_the_progress_of_its_simulation(test):
    calls = []
    result = test(X[:23], "scipy:hypsecant", n_jobs=1, progress=lambda *pair: calls.append(pair))
    assert calls[-1][0] == calls[-1][1] > 0
    assert result.source == "simulation"


@pytest.mark.parametrize(
    "family",
    [name for name in ppccsim.open_tables() if "-" not in name] + ["weibull", "logpearson3"],
)
def test_the_atlas_serves_every_built_in_family(family, nothing_is_simulated):
    result = gof_test(X, family)
    assert result.source == ("atlas" if result.shape is None else "calibration")
    options = {"shape": result.shape, "estimator": "fit"} if result.shape_estimated else {}
    assert ppccsim.pvalue(family, 40, result.statistic, statistic="ad", **options) == result.pvalue


def test_a_look_up_and_a_cached_case_need_no_numba():
    code = (
        "import sys, warnings, ppccsim; warnings.simplefilter('ignore');"
        "ppccsim.critical_value('gev', 30, statistic='ad', shape=0.1, estimator='fit');"
        "ppccsim.gof_test([1, 4, 2, 8, 5, 7]);"
        "print(ppccsim.critical_value('gumbel', 9, statistic='cvm'));"
        "assert not {'numba', 'scipy.stats', 'pandas', 'matplotlib'} & set(sys.modules)"
    )
    with pytest.warns(PpccWarning, match="off the atlas"):
        value = ppccsim.critical_value("gumbel", 9, statistic="cvm")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert float(done.stdout) == value


@pytest.mark.parametrize(
    ("family", "shape", "is_weak"),
    [
        ("gev", None, True),
        ("gpa", None, True),
        ("gev", -0.2, True),
        ("cauchy", None, True),
        ("normal", None, False),
        ("uniform", None, False),
        ("gev", 0.2, False),
    ],
)
def test_a_weak_ppcc_test_names_the_other(family, shape, is_weak):
    x = stats.beta(2, 3).ppf(np.arange(0.5, 12) / 12)
    result = ppcc_test(x, family, shape=shape)
    line = "r has little power for this hypothesis; try Anderson–Darling too, with gof_test"
    assert "not rejected" in str(result)
    assert str(result).endswith(f"\n  Note:       {line}") == is_weak == ("Anderson" in str(result))


def test_a_ppcc_test_that_rejects_gives_no_such_advice():
    result = ppcc_test(-(X**3), "gev", shape=-0.2)
    assert "Verdict: rejected" in printed(result)
    assert "Anderson" not in str(result)


@pytest.mark.parametrize("frozen", [stats.norm(), stats.Normal()])
def test_a_distribution_frozen_at_its_defaults_is_said_to_be_fitted(frozen):
    with pytest.warns(ppccsim.PpccWarning, match="give loc=0 and scale=1 to test the standard"):
        assert gof_test(X, frozen).loc == pytest.approx(X.mean())
    assert gof_test(X, frozen, loc=0, scale=1).estimator is None


def test_a_location_of_zero_for_ln_x_is_questioned():
    with pytest.warns(ppccsim.PpccWarning, match="weibull already has its lower bound at zero"):
        gof_test(X, "weibull", loc=0)


def test_a_strict_threshold_on_rounded_peaks_is_noticed():
    peaks = (30 + stats.genpareto(0.1, scale=5).rvs(300, random_state=1)).round()
    with pytest.warns(ppccsim.PpccWarning, match="then the bound is 30.5"):
        gof_test(peaks[peaks > 30], "exponential", loc=30)
    assert gof_test(peaks[peaks > 30], "exponential", loc=30.5).rounding_allowed_for


@pytest.mark.parametrize("spread", [1e-3, 1, 30, 300, 3000])
def test_values_close_to_a_round_number_are_not_rounded_to_it(spread):
    z = stats.norm.rvs(size=50, random_state=0)
    for test in gof_test, ppcc_test:
        expected = test(z, "normal").pvalue
        assert test(1.7e9 + spread * z, "normal").pvalue == pytest.approx(expected, rel=0.01)


def test_d_is_finite_for_a_value_on_a_bound():
    x = np.append(stats.uniform.rvs(size=40, random_state=1), [0, 1])
    result = gof_test(x, "uniform", loc=0, scale=1, statistic="ks")
    assert result.statistic == pytest.approx(stats.kstest(x, "uniform").statistic)
    assert gof_test(np.append(x, 1.01), "uniform", loc=0, scale=1, statistic="ks").pvalue == 0
