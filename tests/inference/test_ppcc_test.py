import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import twins
from hypothesis import given, strategies as st
from scipy import optimize, stats

import ppccsim
from ppccsim import InputError, PpccWarning, ppcc_test

X = np.random.default_rng(1).gumbel(10, 2, (30, 4))
R_NAMES = {
    "qnorm": "normal", "qlnorm": "lognormal3", "qunif": "uniform", "qexp": "exponential",
    "qcauchy": "cauchy", "qlogis": "logistic", "qgumbel": "gumbel", "qrayleigh": "rayleigh",
    "qweibull": "weibull3", "qpearson3": "pearson3", "qgev": "gev", "qkappa2": "kappa2",
    "qglogis": "glo", "log qnorm": "lognormal", "log qpearson3": "logpearson3",
    "neglog qgumbel": "weibull",
}  # fmt: skip


def test_all_78_cases_of_rs_ppcc_package(shared):
    published = json.loads((shared / "published/r_ppcc_results.json").read_text())
    spellings = {"Gringorton": "gringorten", "Cunane": "cunnane", "ppoints": "hazen"}
    assert len(published["results"]) == 78
    for case in published["results"]:
        result = ppcc_test(
            published["samples"][case["sample"]],
            R_NAMES[f"{case['transform']} {case['qfn']}".removeprefix("none ")],
            shape=1 if case["qfn"] == "qlnorm" else case["shape"],
            positions=spellings.get(case["ppos"], case["ppos"]),
        )
        assert result.statistic == pytest.approx(case["r"], abs=1e-10)
        p = result.pvalue
        error = np.sqrt(p * (1 - p) * (1 / published["mc"] + 1e-6))
        if result.pvalue_relation == "<":
            assert case["p_value"] < p + 4 * error
        else:
            assert case["p_value"] == pytest.approx(p, abs=4 * error)


def test_r_is_scipys():
    result = ppcc_test(X[:, 0], "normal", positions="filliben")
    assert result.statistic == pytest.approx(stats.probplot(X[:, 0])[1][2], abs=1e-14)
    assert "a simulation (1,000,000 replicates, seed 0)" in str(result)


def test_the_printed_result_states_hypothesis_verdict_and_source():
    text = " ".join(str(ppcc_test(X[:, 0], "gev", shape=-0.1)).split())
    for words in (
        "gev distribution, with kappa = -0.1 (given), and with any location and scale",
        "not rejected at the 5%",
        "atlas",
    ):
        assert words in text
    outlier = ppcc_test([*X[:, 0], 1e4], "normal")
    assert (outlier.pvalue, outlier.pvalue_relation) == (1e-10, "<")
    assert "p < 1e-10" in str(outlier)
    assert "of 4 samples rejected" in str(ppcc_test(X, "gumbel"))


@pytest.mark.parametrize("family", ["gumbel", "logpearson3"])
def test_every_container_gives_the_same_result(family):
    singles = [ppcc_test(column.tolist(), family) for column in X.T]
    for data, axis in (
        (X, 0),
        (X.T, -1),
        (pd.DataFrame(X), 0),
        (np.ma.array(X), 0),
        (X.T.reshape(2, 2, 30), 2),
    ):
        result = ppcc_test(data, family, axis=axis)
        assert result.pvalue.ravel() == pytest.approx([single.pvalue for single in singles])
        assert result.critical_value(0.1).ravel() == pytest.approx(
            [s.critical_value(0.1) for s in singles]
        )
    assert ppcc_test(X, family, axis=None).n == 120


def test_results_can_be_pickled():
    result, surface = (
        ppcc_test(X[:, 0], "pearson3"),
        ppccsim.fit_surface(ppccsim.open_tables()["logpearson3"], n_range=(10, 100)),
    )
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert pickle.loads(pickle.dumps(surface))(30, 1) == surface(30, 1)


def test_missing_values():
    holed = X.copy()
    holed[:3, 1] = np.nan
    expected = ppcc_test(X[3:, 1], "gev").pvalue
    nullable = pd.DataFrame(holed).astype("Float64")
    for data, policy in (holed, "omit"), (np.ma.masked_invalid(holed), "raise"), (nullable, "omit"):
        result = ppcc_test(data, "gev", nan_policy=policy)
        assert (result.n.tolist(), result.pvalue[1]) == ([30, 27, 30, 30], pytest.approx(expected))
    assert ppcc_test(list(np.ma.masked_invalid(holed).T), "gev", axis=1).pvalue[1] == pytest.approx(
        expected
    )
    result = ppcc_test(holed, "lognormal", nan_policy="propagate")
    assert (
        np.isnan([result.pvalue, result.critical_value()]).tolist()
        == [[False, True, False, False]] * 2
    )
    assert "NaN" in str(ppcc_test(holed[:, 1], "normal", nan_policy="propagate"))


@given(
    st.sets(st.integers(-(10**6), 10**6), min_size=8, max_size=60),
    st.sampled_from(["normal", "gev"]),
)
@pytest.mark.filterwarnings("ignore:.*beyond the range searched")
def test_r_ignores_location_scale_and_order(values, family):
    x = np.array(list(values), dtype=float)
    r = ppcc_test(x, family).statistic
    for changed in x + 1e9, x * 1e150, x * 1e-150, x * 1e302, x[::-1]:
        assert ppcc_test(changed, family).statistic == pytest.approx(r, abs=1e-12)


@pytest.mark.parametrize(
    ("x", "family", "message"),
    [
        ([1, 1, 1], "normal", "constant"),
        ([1, 2, np.nan, 4], "normal", "holds NaN"),
        ([1, 2, -np.inf], "normal", "infinite"),
        ([1, 2], "normal", "at least 3 values"),
        ([], "normal", "at least 3 values"),
        (np.ma.array([1, 2, 3], mask=[0, 0, 1]), "normal", "not missing"),
        ([0, 1, 2], "lognormal", "holds zeros"),
        ([-1, 1, 2], "weibull", "negative"),
        ([[1, 2], [2, 2], [3, 2]], "normal", "sample 1 is constant"),
        (["a", "b", "c"], "normal", "real numbers"),
        ([1, 2, 3j], "normal", "real numbers"),
        (pd.Series(pd.date_range("2000", periods=5)), "normal", "real numbers"),
        ([1, 2, 4], "gev", "with an estimated shape"),
    ],
)
def test_each_fault_in_the_data_has_its_own_message(x, family, message):
    with pytest.raises(InputError, match=message):
        ppcc_test(x, family)


def test_only_heavy_ties_that_are_not_allowed_for_get_a_warning():
    x = np.random.default_rng(1).normal(size=200)
    assert ppcc_test(x.round(2), "normal", resolution=0).n == ppcc_test(x.round(), "normal").n
    for tied, options, message in (
        (x.round(), {"resolution": 0}, "does not allow for"),
        (np.where(np.abs(x) < 0.6, 0, x).round(1), {}, "does not allow for"),
        (np.maximum(x, 0), {}, "rounding cannot explain"),
        (np.maximum(x, 0).round(1), {}, "rounding cannot explain"),
    ):
        with pytest.warns(PpccWarning, match=f"heavy ties that .*{message}"):
            ppcc_test(tied, "normal", **options)


@pytest.mark.parametrize(
    ("family", "n", "parent"),
    [
        ("pearson3", 11, stats.pearson3(-0.7)),
        ("pearson3", 58, stats.gamma(4 / 3.1**2)),
        ("gev", 29, stats.genextreme(-0.21)),
        ("gev", 93, stats.genextreme(0.33)),
        ("glo", 23, stats.fisk(5)),
        ("gpa", 23, stats.genpareto(-0.2)),
        ("weibull3", 23, stats.weibull_min(1.6)),
        ("kappa2", 23, stats.kappa3(5)),
        ("lognormal3", 23, stats.lognorm(0.45)),
        ("pearson5", 23, stats.invgamma(9)),
    ],
)
def test_an_estimated_shape_keeps_the_promised_level(family, n, parent):
    count, alpha, promised = 25_000, np.array([0.01, 0.05, 0.1]), np.array([0.003, 0.005, 0.01])
    result = ppcc_test(parent.rvs((n, count), random_state=1), family)
    rates = np.mean(result.pvalue[:, None] < alpha, axis=0)
    assert (np.abs(rates - alpha) < promised + 3 * np.sqrt(alpha * (1 - alpha) / count)).all()
    assert ((result.pvalue < 0.05) == (result.statistic < result.critical_value(0.05))).all()
    assert set(result.source) == {"calibration"}


def test_the_bootstrap_simulates_at_the_estimate_and_says_so():
    result = ppcc_test(X[:, 0], "gev", positions="hazen", method="bootstrap")
    null = ppccsim.simulate(
        "gev", 30, shape=result.shape, positions="hazen", estimator="ppcc", rng=1
    )
    p = null.pvalue(result.statistic)
    assert result.pvalue == pytest.approx(p, abs=4 * np.sqrt(2 * p * (1 - p) / 10**5))
    assert result.source == "bootstrap"
    assert "its level is approximate" in " ".join(str(result).split())


def test_the_papers_test_by_name():
    x, n = np.sort(X[:, 0]), 30
    g = twins.unbiased_skew(x)[0]
    result = ppcc_test(x, "pearson3", method="vogel-mcmartin")
    assert result.shape == pytest.approx(g)
    assert 1 - result.statistic == pytest.approx(
        twins.correlate(x, twins.kirby(twins.positions(n, 0.375), g))
    )
    printed = np.exp(2.97 - 0.0307 * g**2 - 0.000796 * n) * n ** (0.103 * abs(g) - 0.652)
    assert result.critical_value(0.05) == pytest.approx(1 - printed / 100)
    assert "Eq. 18" in str(result)
    with pytest.raises(InputError, match="only the 5% level"):
        result.critical_value(0.01)
    with pytest.warns(PpccWarning, match="extrapolated"):
        ppcc_test(x[:8], "pearson3", method="vogel-mcmartin")


def test_the_moment_estimators_are_scipys():
    assert ppccsim.moment_skew(X) == pytest.approx(stats.skew(X))
    assert ppccsim.unbiased_skew(X) == pytest.approx(twins.unbiased_skew(X.T)[:, 0])
    for skew, sample in zip(ppccsim.lmoment_skew(X), X.T, strict=True):
        law = stats.pearson3(skew)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # quadrature at the bound
            l2, l3 = (
                law.expect(lambda x, k=k, law=law: x * np.polyval(k, law.cdf(x)))
                for k in ([2, -1], [6, -6, 1])
            )
        assert l3 / l2 == pytest.approx(stats.lmoment(sample, 3), abs=1e-6)


@pytest.mark.parametrize("n", [5, 12, 60])
def test_g_r_is_the_global_maximum(n):
    samples = np.sort(
        np.random.default_rng(n).standard_cauchy((25, n))
    )  # with outliers at both ends
    p, skews = twins.positions(n, 0.375), np.linspace(-9, 9, 360)

    def distance(skew, x):
        return twins.correlate(
            x, np.sign(skew) * stats.gamma.ppf(p if skew > 0 else 1 - p, 4 / skew**2)
        )

    profiles = np.array([distance(skew, samples) for skew in skews]).T
    for x, profile, ours in zip(samples, profiles, ppccsim.ppcc_skew(samples, axis=1), strict=True):
        around = np.clip(skews[profile.argmin()] + np.array([-0.06, 0.06]), -9, 9)
        best = optimize.minimize_scalar(distance, bounds=around, args=(x,)).fun
        assert distance(ours, x) <= best + 1e-7


@pytest.mark.parametrize("estimator", ["lmoments", "ppcc"])
def test_the_kernels_estimators_are_the_public_ones(estimator):
    def abscissae(x):
        skews = {"lmoments": ppccsim.lmoment_skew, "ppcc": ppccsim.ppcc_skew}[estimator](x, axis=1)
        return stats.pearson3.ppf(twins.positions(20, 0.375), skews[:, None])

    null = ppccsim.simulate("pearson3", 20, shape=1.5, estimator=estimator, rng=1)
    twin = twins.simulate(twins.gamma_of_skew(1.5), abscissae, 20, 30_000, seed=2)
    assert np.abs(twins.level_scores(null, twin, [0.01, 0.05, 0.5, 0.95])).max() < 4


@pytest.mark.parametrize(("positions", "a"), [("weibull", 0), ("hazen", 0.5)])
def test_g_r_is_found_at_the_positions_asked_for(positions, a):
    x, skews = np.sort(np.random.default_rng(1).gamma(2, size=15)), np.arange(0.01, 4, 0.01)
    distances = twins.correlate(x, stats.pearson3.ppf(twins.positions(15, a), skews[:, None]))
    assert ppccsim.ppcc_skew(x, positions=positions) == pytest.approx(
        skews[distances.argmin()], abs=0.01
    )
