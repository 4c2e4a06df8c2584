"""The true levels and the power of `gof_test`, on plain SciPy samples."""

import numpy as np
import pytest
from scipy import stats

import ppccsim

pytestmark = pytest.mark.filterwarnings("ignore::ppccsim.PpccWarning")

AT_ZERO = {"loc": 0}
CASES = [
    ("gev", stats.genextreme(-0.2), {}),
    ("gev", stats.genextreme(0.3), {}),
    ("gpa", stats.genpareto(0.2), {}),
    ("gpa", stats.genpareto(-0.4), {}),
    ("pearson3", stats.pearson3(0.5), {}),
    ("pearson3", stats.pearson3(2.5), {}),
    ("weibull3", stats.weibull_min(0.9), {}),
    ("weibull3", stats.weibull_min(3), {}),
    ("lognormal3", stats.lognorm(0.6), {}),
    ("scipy:gamma", stats.gamma(2), AT_ZERO),
    ("scipy:genpareto", stats.genpareto(0.1), AT_ZERO),
    ("scipy:weibull_min", stats.weibull_min(1.5), AT_ZERO),
]


def rejected(family, reference, n, count, step=None, **options):
    x = reference.rvs((n, count), random_state=n)
    result = ppccsim.gof_test(np.round(x / step) * step if step else x, family, **options)
    return np.mean(result.pvalue < 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 50, 150])
@pytest.mark.parametrize(("family", "reference", "known"), CASES)
def test_the_level_holds_with_a_fitted_shape(family, reference, known, n):
    """The promised range is 0.7% either way, which is 5.6 standard errors of this rate."""
    assert 0.043 <= rejected(family, reference, n, 30_000, **known) <= 0.057


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "reference", "options"),
    [
        ("scipy:t", stats.t(4), {}),
        ("scipy:fisk", stats.fisk(3), AT_ZERO),
        ("scipy:nakagami", stats.nakagami(2), {"statistic": "cvm"}),
        ("scipy:beta(b=3)", stats.beta(2, 3), {"statistic": "ks"}),
        ("scipy:lomax", stats.lomax(3), AT_ZERO),
        ("gev", stats.genextreme(0.1), {"scale": 1}),
        ("pearson3", stats.pearson3(0.8), AT_ZERO),
        ("gev", stats.genextreme(0.1), {"shape": 0.1}),
        ("cauchy", stats.cauchy(), {}),
    ],
)
def test_other_families_hold_it_without_tuning(family, reference, options):
    assert 0.043 <= rejected(family, reference, 30, 30_000, **options) <= 0.057


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "reference", "step", "options"),
    [
        ("normal", stats.norm(), 0.5, {"statistic": "ks"}),
        ("gev", stats.genextreme(-0.1), 0.3, {}),
        ("exponential", stats.expon(), 0.25, AT_ZERO),
        ("uniform", stats.uniform(), 0.1, {}),  # this looks like one significant figure
    ],
)
def test_rounded_samples_hold_it(family, reference, step, options):
    """The promised range is 1.5% either way, which is 2.7 standard errors of this rate."""
    assert 0.035 <= rejected(family, reference, 30, 1500, step, **options) <= 0.065


@pytest.mark.slow
def test_a_very_large_sample_with_a_fitted_bound_is_not_rejected_for_its_size():
    rate = rejected("gev", stats.genextreme(0.23), 60_000, 150)
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 150))


@pytest.mark.parametrize(("n", "least"), [(100, 0.35), (500, 0.95)])
@pytest.mark.slow
def test_the_gev_test_sees_exponential_data(n, least):
    assert rejected("gev", stats.expon(), n, 4000) >= least


@pytest.mark.slow
def test_a_power_study_counts_what_the_tests_reject():
    tests = [{"statistic": "ad"}, {"statistic": "ks", "shape": 0, "loc": 0.5}, {}]
    study = {"name": "p", "distribution": "gev", "n": 40, "tests": tests, "replicates": 20_000}
    study["alternatives"] = [{"distribution": "exponential"}]
    result = ppccsim.run({"power": [study]})["p"]
    assert result.axes["test"].tolist() == ["ad", "ks, loc = 0.5, kappa = 0", "calibrated"]
    for power, options in zip(result.arrays["power"].ravel(), tests, strict=True):
        direct = rejected("gev", stats.expon(), 40, 20_000, **({"statistic": "ppcc"} | options))
        assert power == pytest.approx(direct, abs=4 * np.sqrt(direct * (1 - direct) / 10_000))
