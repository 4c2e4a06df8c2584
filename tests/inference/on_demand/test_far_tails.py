"""P-values and critical values from 0.0001 down to 10⁻¹⁰."""

import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import ppccsim
from ppccsim import InputError, PpccWarning, critical_value, gof_test, ppcc_test, pvalue

KNOWN = {"loc": 0, "scale": 1}
TWO_HUMPS = np.append(
    stats.norm.rvs(size=25, random_state=1), stats.norm(8).rvs(25, random_state=2)
)


@pytest.mark.filterwarnings("ignore:.*off the atlas")
def test_d_follows_its_exact_distribution_to_the_end():
    """A run's p-values scatter by about 10% at these levels, so four errors are a factor of 1.5."""
    levels = np.array([1e-5, 1e-6, 1e-8, 1e-10])
    values = critical_value("uniform", 30, levels, statistic="ks", **KNOWN)
    assert np.abs(np.log(stats.kstwo(30).sf(values) / levels)).max() < 0.4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*off the atlas")
@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("normal", {}),
        (stats.norm, {"positions": "blom"}),
        ("normal", {"censored": 3, "side": "left"}),
    ],
)
def test_r_agrees_with_plain_numpy_at_one_in_a_hundred_thousand(family, options):
    first, rng, count = options.get("censored", 0), np.random.default_rng(1), 0
    m = stats.zscore(stats.norm.ppf((np.arange(1, 15) - 0.375) / 14.25)[first:])
    limit = critical_value(family, 14, 1e-5, **options)
    for _ in range(300):
        x = np.sort(rng.standard_normal((100_000, 14)))[:, first:]
        count += np.count_nonzero(x @ m / x.std(axis=1) / len(m) < limit)
    assert count == pytest.approx(300, abs=4 * np.hypot(np.sqrt(300), 0.05 * 300))


@pytest.mark.slow
def test_a_cause_of_misfit_that_is_rare_at_first_is_not_lost():
    """One outlier leaves a Cauchy sample of 30 with r above 0.648, and other causes go lower."""
    plain = ppccsim.simulate("cauchy", 30, replicates=3 * 10**8, rng=1, n_jobs=2)
    r = plain.critical_value(1e-6)
    assert r < 0.645
    assert abs(np.log(pvalue("cauchy", 30, r) / 1e-6)) < 4 * np.hypot(300**-0.5, 0.1)


@given(st.sampled_from(["normal", "uniform", "gumbel"]), st.integers(10, 10_000))
def test_pvalues_are_monotone_continuous_and_undo_critical_values(family, n):
    levels = np.sort([*np.geomspace(1.01e-10, 1e-3, 40), 0.99999e-4, 1.00001e-4])
    r = critical_value(family, n, levels)
    assert (np.diff(r) > 0).all()
    assert pvalue(family, n, r) == pytest.approx(levels, rel=1e-5)
    assert np.diff(critical_value(family, n, [0.99999e-4, 1.00001e-4])) < 1e-5


def test_grossly_wrong_rows_survive_a_false_discovery_rate():
    x = np.random.default_rng(1).standard_normal((20_000, 50))
    x[:30] = np.exp(1.5 * x[:30])
    with pytest.warns(PpccWarning, match=r"\d+ of the p-values lie below 1e-10, and are given as"):
        result = ppcc_test(x, "normal", axis=1)
    assert (stats.false_discovery_control(result.pvalue)[:30] < 0.05).all()
    assert "lie below 1e-10" in str(result)
    assert not result.pvalue_approximate.any()


@pytest.mark.parametrize("statistic", ["ppcc", "ad"])
def test_with_an_estimated_shape_they_are_marked_approximate(statistic):
    result = gof_test(TWO_HUMPS, "gev", statistic=statistic)
    assert 1e-10 < result.pvalue < 1e-4
    assert (result.pvalue_approximate, result.pvalue_relation) == (True, "=")
    assert f"p ≈ {result.pvalue:.3g}" in str(result)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.critical_value(result.pvalue) == pytest.approx(result.statistic)
    assert not gof_test(TWO_HUMPS[:25], "gev", statistic=statistic).pvalue_approximate


def test_a_users_statistic_has_them_too():
    def grubbs(x):
        return (x[:, -1] - x.mean(axis=1)) / x.std(axis=1, ddof=1)

    x = np.append(stats.norm.ppf(np.arange(0.5, 19) / 19), 9)
    result = gof_test(x, statistic=grubbs)
    t = np.sqrt(18 * 20 * result.statistic**2 / (19**2 - 20 * result.statistic**2))
    assert abs(np.log(result.pvalue / (20 * stats.t(18).sf(t)))) < 0.4  # exact for so large a value


def test_small_samples_and_a_users_table_keep_the_usual_bound():
    with pytest.warns(PpccWarning, match="below 0.0001"):
        assert pvalue("normal", 9, 0.6) == 1e-4
    with pytest.warns(PpccWarning, match="below 1e-10 or 0.0001"):
        pvalue("normal", [8, 30], [0.62, 0.4])
    with pytest.raises(InputError, match=r"at least 10 observed values.*n = 8"):
        critical_value("normal", [30, 8], 1e-6)
    result = ppcc_test(np.exp(TWO_HUMPS), "normal", table=ppccsim.open_tables()["normal"])
    assert (result.pvalue, result.pvalue_relation) == (1e-4, "<")
    with pytest.raises(InputError, match="alpha must be at least 1e-10"):
        critical_value("normal", 20, 1e-11)
