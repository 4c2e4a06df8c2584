import pickle

import numpy as np
import pytest
from scipy import stats

import ppccsim
from ppccsim import InputError, define_statistic, gof_test

LEVELS = np.array([0.01, 0.05, 0.1])
X = np.random.default_rng(1).gumbel(size=20)


def grubbs(x):
    return (x[:, -1] - x.mean(axis=1)) / x.std(axis=1, ddof=1)


def test_grubbs_statistic_has_its_exact_critical_values():
    """Grubbs's formula is exact when only one value can exceed it, as at n = 10."""
    null = ppccsim.simulate("normal", 10, statistic=define_statistic(grubbs), rng=1)
    g = null.critical_value(LEVELS)
    rates = 10 * stats.t(8).sf(np.sqrt(80 * g**2 / (81 - 10 * g**2)))
    assert (np.abs(rates - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / null.replicates)).all()
    assert "critical grubbs at  5%: 2.1" in str(null)


def test_the_documented_shapiro_wilk_test_gives_scipys_pvalue(root):
    names = {}
    page = (root / "docs/statistics.md").read_text("utf-8").partition("## Your own statistic")[2]
    exec(page.partition("```python")[2].partition("```")[0], names)
    result, expected = gof_test(X, "normal", statistic=names["shapiro_wilk"]), stats.shapiro(X)
    assert result.statistic == pytest.approx(1 - expected.statistic)
    assert result.pvalue == pytest.approx(expected.pvalue, rel=0.05)  # SciPy's is an approximation


def test_it_serves_a_known_shape_and_refuses_an_estimated_one():
    x = stats.genextreme(-0.2).rvs((15, 20_000), random_state=2)
    rate = np.mean(gof_test(x, "gev", shape=-0.2, statistic=grubbs).pvalue < 0.05)
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 * (1 / 20_000 + 1 / 200_000)))
    with pytest.raises(InputError, match="grubbs cannot allow for an estimated shape"):
        gof_test(X, "gev", statistic=grubbs)
    with pytest.raises(InputError, match="grubbs needs a known shape"):
        ppccsim.simulate("gev", 20, shape=0, estimator="fit", statistic=grubbs)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: -grubbs(x), "must not be negative"),
        (lambda x: grubbs(x) / 0, "must be finite"),
        (lambda x: np.ptp(x, axis=1), "changes with the scale"),
        (lambda x: np.abs(x[:, -1]) / x.std(axis=1), "changes with the location"),
        (lambda x: np.ptp(x, axis=1) / x.std(), "depends on the other rows"),
        (lambda x: grubbs(x).mean(), "one number for each row"),
        (lambda x: x.nothing, "raised AttributeError"),
        (lambda x: 1e-20 * grubbs(x), "rescale it"),
        (3, "must be a function"),
    ],
)
def test_a_function_that_is_no_statistic_is_refused_with_the_reason(function, reason):
    with pytest.raises(InputError, match=reason):
        define_statistic(function, name="mine")


def test_a_fault_that_shows_only_in_a_simulation_is_refused_there():
    rarely_negative = define_statistic(lambda x: np.where(grubbs(x) < 0.7, -1, grubbs(x)))
    with pytest.raises(InputError, match="must not be negative, but is -1 for a sample of 4"):
        ppccsim.simulate("normal", 4, statistic=rarely_negative, n_jobs=2)


def test_a_table_remembers_the_function_by_its_values(tmp_path):
    mine, path = define_statistic(grubbs), tmp_path / "t.h5"
    ppccsim.save_tables(path, ppccsim.make_table("normal", 20, statistic=mine, replicates=2000))
    assert gof_test(X, statistic=pickle.loads(pickle.dumps(mine)), table=path).source == "table"
    with pytest.raises(InputError, match="another statistic that is also called 'grubbs'"):
        gof_test(X, statistic=define_statistic(lambda x: 2 * grubbs(x), name="grubbs"), table=path)
    with pytest.raises(InputError, match="was made for the statistic 'grubbs', not 'ad'"):
        gof_test(X, table=path)


def test_a_function_that_reads_a_changed_variable_is_simulated_again():
    factor = [1]
    mine = define_statistic(lambda x: factor[0] * grubbs(x), name="scaled")
    before = gof_test(X, statistic=mine)
    factor[0] = 2
    after = gof_test(X, statistic=mine)
    assert (after.statistic, after.pvalue) == pytest.approx((2 * before.statistic, before.pvalue))


def test_a_config_and_a_command_name_it_by_its_module(cli, config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "outliers.py").write_text(
        "def grubbs(x):\n    return (x[:, -1] - x.mean(axis=1)) / x.std(axis=1, ddof=1)\n"
    )
    np.savetxt("x.csv", X)
    assert cli("run", config(statistic='"python:outliers:grubbs"'), "-o", "t.h5").code == 0
    options = "--statistic", "python:outliers:grubbs", "--table", "t.h5", "--format", "json"
    result = cli("test", "x.csv", "-d", "normal", *options).json()
    assert (result["statistic_name"], result["statistic"]) == (
        "grubbs",
        pytest.approx(grubbs(np.sort(X)[None])[0]),
    )
    by_name = cli("critical", "-n", 20, "--statistic", "grubbs", "--table", "t.h5")
    assert float(by_name.out) == pytest.approx(result["critical_value"], abs=1e-3)


def test_a_statistic_that_is_small_for_a_bad_fit_is_questioned():
    def squared_r(x):
        m = stats.norm.ppf((np.arange(x.shape[1]) + 0.5) / x.shape[1])
        return (x @ m) ** 2 / (m @ m) / x.var(axis=1) / len(m)

    with pytest.warns(ppccsim.PpccWarning, match="check that it is large for a bad fit"):
        ppccsim.gof_test(stats.expon.rvs(size=100, random_state=0), statistic=squared_r)


def test_a_statistic_that_ties_make_zero_is_of_the_spread_values():
    def gap(x):
        return (x[:, -1] - x[:, -2]) / (x[:, -1] - x[:, 0])

    result = ppccsim.gof_test([0, 2, 3, 3, 4, 5, 5, 5, 6, 7, 8, 8], statistic=gap, resolution=1)
    assert result.statistic == pytest.approx(0.5 / 8.25)
    assert 0.3 < result.critical_value(0.05) < 0.45  # Dixon gives 0.376 for unrounded values


@pytest.mark.parametrize("n", [50, 500])
def test_the_smallest_spacing_has_its_exact_law(n):
    """An exponential sample's spacings, each times the number above it, are exponential."""

    def closeness(x):
        spacings = np.diff(x) * np.arange(x.shape[1] - 1, 0, -1)
        return -np.log(spacings.min(axis=1) / spacings.sum(axis=1))

    statistic, replicates = ppccsim.define_statistic(closeness, name="closeness"), 100_000
    null = ppccsim.simulate("exponential", n, statistic=statistic, replicates=replicates, rng=1)
    alpha = np.array([0.001, 0.01, 0.1, 0.5])
    smallest = np.exp(-null.critical_value(alpha))
    true_levels = 1 - (1 - (n - 1) * smallest) ** (n - 2)
    assert (np.abs(true_levels - alpha) < 4 * np.sqrt(alpha * (1 - alpha) / replicates)).all()
