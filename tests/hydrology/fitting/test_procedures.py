import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import ppccsim
from ppccsim.hydrology.fitting.procedures import PROCEDURES, estimate

BY_NAME = {procedure.name: procedure for procedure in PROCEDURES}

# Each prefix has the distribution of x, or of ln x, and its location, scale and shape in ppccsim.
PARENTS = {
    "LP3": (stats.pearson3(-0.5, 3, 0.4), (3, 0.4, -0.5)),
    "LN2": (stats.norm(3, 0.4), (3, 0.4, 0)),
    "W2": (stats.gumbel_l(3, 0.4), (3, 0.4, 0)),
    "LN3": (stats.lognorm(0.4, 5, 20), (5, 20, 0.4)),
    "W3": (stats.weibull_min(2.3, 5, 20), (5, 20, 2.3)),
    "P3": (stats.pearson3(0.8, 50, 10), (50, 10, 0.8)),
    "P5": (stats.invgamma(25, 5, 400), (5, 400, 25)),
    "NORMAL": (stats.norm(50, 5), (50, 5, 0)),
    "EXPONENTIAL": (stats.expon(5, 20), (5, 20, 0)),
    "GAMMA": (stats.gamma(3, 0, 20), (0, 20, 3)),
    "GUMBEL": (stats.gumbel_r(50, 10), (50, 10, 0)),
    "GEV": (stats.genextreme(-0.15, 50, 10), (50, 10, -0.15)),
    "GLO": (stats.fisk(5, 0, 50), (50, 10, -0.2)),
    "GPA": (stats.genpareto(-0.2, 5, 20), (5, 20, 0.2)),
}


def fit(x, name, **options):
    return ppccsim.lowflow(x, procedures=[name], **{"replicates": 0} | options).fits[name]


@pytest.fixture(scope="module")
def american(root):
    return pd.read_csv(root / "examples/american_river_annual_runoff.csv", index_col=0).iloc[:, 0]


@pytest.mark.parametrize("name", BY_NAME)
def test_each_estimator_recovers_its_parameters(name):
    """The tolerance comes from the standard error of the mean of twelve fits."""
    parent, truth = PARENTS[name.partition("-")[0]]
    samples = np.sort(parent.rvs((12, 4000), random_state=1))
    estimates = np.array(
        [np.hstack(estimate(BY_NAME[name], x[None]).columns())[0] for x in samples]
    )
    error = estimates.std(axis=0, ddof=1) / np.sqrt(12)
    assert (np.abs(estimates.mean(axis=0) - truth) <= stats.t.isf(5e-5, 11) * error).all()
    family, p = BY_NAME[name].family, np.array([0.01, 0.5, 0.99])
    assert truth[0] + truth[1] * family.standard_quantile(p, truth[2]) == pytest.approx(
        parent.ppf(p)
    )
    assert family.cdf(family.standard_quantile(p, truth[2]), truth[2]) == pytest.approx(p)


@pytest.mark.parametrize(
    ("name", "generator", "parent"),
    [
        ("W2-MLE", stats.gumbel_l, stats.gumbel_l(3, 0.4)),
        ("W3-MLE", stats.weibull_min, stats.weibull_min(2, 5, 20)),
        ("LN3-MLE", stats.lognorm, stats.lognorm(0.5, 5, 20)),
        ("P5-MLE", stats.invgamma, stats.invgamma(6, 5, 100)),
        ("P3-MLE", stats.pearson3, stats.pearson3(0.9, 50, 10)),
        ("P3-MLE", stats.pearson3, stats.pearson3(-0.5, 50, 10)),
    ],
)
def test_likelihood_fits_are_no_worse_than_scipys(name, generator, parent):
    compared = 0
    for x in np.sort(parent.rvs((12, 45), random_state=2)):
        fitted = estimate(BY_NAME[name], x[None])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = generator(
                *generator.fit(x, *parent.args[:-2], loc=parent.args[-2], scale=parent.args[-1])
            )
        if np.abs(np.subtract(theirs.support(), x[[0, -1]])).min() > 1e-6:  # not on the singularity
            location, scale, shape = np.hstack(fitted.columns())[0]
            ours = generator(*[shape][: generator.numargs], location, scale)
            assert not any(failed[0] for failed, _ in fitted.failures)
            assert ours.logpdf(x).sum() >= theirs.logpdf(x).sum() - 1e-7
            compared += 1
    assert compared >= 10


def test_moment_fits_have_the_samples_moments(american):
    moments = american.mean(), american.var(), stats.skew(american, bias=False)
    for name, make in {
        "P3-MM": lambda mean, sd, skew: stats.pearson3(skew, mean, sd),
        "W3-MM": lambda bound, scale, k: stats.weibull_min(k, bound, scale),
        "LN3-MM": lambda bound, mu, sigma: stats.lognorm(sigma, bound, np.exp(mu)),
        "P5-MM": lambda bound, scale, alpha: stats.invgamma(alpha, bound, scale),
    }.items():
        assert make(*fit(american, name).parameters.values()).stats("mvs") == pytest.approx(moments)


def test_the_two_fits_from_order_statistics(american):
    x, n = np.sort(american), 76
    median = np.median(x)
    bound = (x[0] * x[-1] - median**2) / (x[0] + x[-1] - 2 * median)
    stedinger = fit(x, "LN3-STLB")
    assert stedinger.parameters["bound"] == pytest.approx(bound)
    scores = stats.norm.ppf((np.arange(1, 77) - 0.375) / 76.25)
    assert stedinger.r == pytest.approx(np.corrcoef(np.log(x - bound), scores)[0, 1])

    def excess(k):
        g1, g2 = special.gamma(1 + 1 / k), special.gamma(1 + 2 / k)
        return g1 * (1 - n ** (-1 / k)) / np.sqrt(g2 - g1**2) - (x.mean() - x[0]) / x.std(ddof=1)

    assert fit(x, "W3-MSOD").parameters["k"] == pytest.approx(optimize.brentq(excess, 0.5, 20))


@pytest.mark.parametrize(
    ("m", "b", "c", "flows", "free"),
    [
        (20, 2194.3, 3.1262, [547, 682, 777, 852, 915, 970, 1019, 1063], 0),
        (25, 2583.0, 2.3796, [416, 557, 660, 745, 818, 884, 943, 997], 194),
        (30, 2643.7, 2.1698, [357, 492, 592, 677, 749, 815, 876, 931], 249),
        (35, 2750.3, 1.8701, [270, 390, 485, 566, 637, 703, 763, 819], 306),
    ],
)
def test_table_2_of_loaiciga_and_marino(american, m, b, c, flows, free):
    fixed = fit(american, "TAIL2-MLE", tail_size=m)
    assert (round(fixed.parameters["b"], 1), round(fixed.parameters["c"], 4)) == (b, c)
    assert fixed.quantile(np.arange(1, 9) / 77) == pytest.approx(flows, abs=1)
    assert 2 not in fixed.quantiles  # the median is beyond the tail
    assert round(fit(american, "TAIL3-MLE", tail_size=m).parameters["a"]) == free


def test_record_checks_match_loaiciga_and_marino_and_scipy(american):
    checks = ppccsim.lowflow(american, procedures=["LN2-MLE"], replicates=0, split=1940).checks
    assert (checks["trend"].statistic, checks["runs"].statistic) == (73_839.5, 40)
    assert checks["trend"].pvalue == pytest.approx(2 * (1 - 0.53), abs=0.01)
    even = sum(2 * special.comb(37, k - 1) ** 2 for k in range(1, 21))  # Eq. 20 and 21
    odd = sum(2 * special.comb(37, k) * special.comb(37, k - 1) for k in range(1, 20))
    assert checks["runs"].pvalue == pytest.approx((even + odd) / special.comb(76, 38))
    z = american.to_numpy() - american.mean()
    assert checks["lag_one"].statistic == pytest.approx(z[1:] @ z[:-1] / (z @ z))
    first, second = american.loc[:1939], american.loc[1940:]
    for name, equal in ("mean_change", True), ("mean_change_welch", False):
        assert checks[name].pvalue == pytest.approx(
            stats.ttest_ind(first, second, equal_var=equal).pvalue
        )
    assert checks["variance_change"].pvalue == pytest.approx(
        2 * stats.f.sf(first.var() / second.var(), 34, 40)
    )
    assert checks["skew"].statistic == pytest.approx(stats.skew(american, bias=False))
    assert checks["kurtosis"].statistic == pytest.approx(stats.kurtosis(american, bias=False))


@pytest.mark.parametrize(
    ("skew", "weibull", "lognormal"),
    [
        (1.38, 1.3, 2.31),
        (1.13, 1.42, 2.78),
        (1.62, 1.15, 2.0),
        (1.85, 1.03, 1.80),
        (0.581, 2.00, 5.20),
        (0.725, 1.82, 4.20),
    ],
)
def test_table_5_of_matalas(skew, weibull, lognormal):
    """Matalas read the table off a graph, to about half a unit in its second digit."""
    limits = ppccsim.lower_limits(skew)
    assert (-limits["weibull3"], -limits["lognormal3"]) == pytest.approx(
        (weibull, lognormal), abs=0.05
    )
    assert limits["pearson3"] == -2 / skew
    alpha = limits["pearson5"] ** 2 + 2
    assert stats.invgamma.stats(alpha, moments="s") == pytest.approx(skew)


def test_table_6_of_matalas():
    printed = {"bound": [0, 0.5, 0.954], "scale": [0.25, 0.571, 0.937], "shape": [0, 0.154, 0.821]}
    for name, values in ppccsim.moment_efficiency([2, 1, 0.3]).items():
        assert values == pytest.approx(printed[name], abs=0.0011)  # one unit in the last digit


def test_frequency_factors():
    periods = np.array([2, 10, 100])
    for name, skew, distribution in [
        ("normal", None, stats.norm()),
        ("gumbel", None, stats.gumbel_r()),
        ("pearson3", -0.6, stats.pearson3(-0.6)),
        ("lognormal3", stats.lognorm(0.5).stats("s"), stats.lognorm(0.5)),
    ]:
        for low, flows in (
            (False, distribution.isf(1 / periods)),
            (True, distribution.ppf(1 / periods)),
        ):
            factors = ppccsim.frequency_factor(name, periods, skew=skew, low=low)
            assert factors == pytest.approx((flows - distribution.mean()) / distribution.std())
