"""Expected order statistics, exact medians and a user's own rule for plotting positions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy import special, stats

import ppccsim
from ppccsim import InputError, ppcc_test
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

X = np.sort(stats.genextreme(-0.1).rvs(30, random_state=1))


def by_shape(i, n, kappa):
    return (i - 0.35 - 0.2 * np.tanh(kappa)) / (n + 0.1)


def expected(family, n, shape=np.nan, censoring=None):
    return NullModel.of(family, "expected").expected(Ranks(n, censoring), shape)


def correlation(x, m):
    return np.corrcoef(x, m)[0, 1]


@pytest.mark.parametrize("n", [3, 10, 513, 5000, 200_000])
def test_expected_order_statistics_are_exact_for_the_exponential_and_the_uniform(n):
    sums = np.cumsum(1 / np.arange(n, 0, -1))
    assert np.abs(expected("exponential", n) - sums).max() < 1e-8
    assert np.abs(expected(lambda p: -np.log(1 - p), n) - sums).max() < 1e-8
    assert np.abs(expected("uniform", n) - np.arange(1, n + 1) / (n + 1)).max() < 1e-8


@given(st.integers(3, 300), st.floats(0.05, 0.95))
def test_they_are_exact_for_a_heavy_pareto_tail(n, xi):
    exact = np.cumprod(1 / (1 - xi / np.arange(n, 0, -1)))
    assert 1 + xi * expected("gpa", n, -xi) == pytest.approx(exact, rel=1e-7)


def test_they_give_shapiro_and_francias_statistic():
    ordered = stats.order_statistic(stats.Normal(), r=np.arange(1, 31), n=30)
    result = ppcc_test(X, "normal", positions="expected")
    assert result.statistic == pytest.approx(correlation(X, ordered.mean()), abs=1e-9)
    ticks = ppccsim.probability_plot(result, Figure().subplots()).get_xticklabels()
    assert {tick.get_text(): tick.get_position()[0] for tick in ticks}["0.9"] == pytest.approx(
        stats.norm.ppf(0.9), abs=1e-3
    )


@pytest.mark.parametrize(("family", "shape"), [("cauchy", None), ("gev", -1), ("scipy:t", 0.8)])
def test_an_expectation_that_does_not_exist_is_refused(family, shape):
    with pytest.raises(InputError, match=r"expected order statistics .* do not all exist"):
        ppccsim.simulate(family, 20, shape=shape, positions="expected")


def test_only_the_observed_ranks_need_an_expectation():
    exact = np.cumprod(1 / (1 - 1.5 / np.arange(10, 2, -1)))
    assert 1 + 1.5 * expected("gpa", 10, -1.5, Censoring("right", 2)) == pytest.approx(exact)


def test_a_default_range_keeps_to_the_shapes_that_have_one():
    assert ppcc_test(X, "gev", positions="expected").shape_range == (-0.89, 2.5)
    with pytest.raises(InputError, match=r"kappa = -1\.2.* do not all exist"):
        ppcc_test(X, ppccsim.define_family("gev", shape_range=(-1.2, 1)), positions="expected")


@pytest.mark.parametrize("n", [7, 30])
def test_exact_medians_are_those_of_the_beta_distribution(n):
    i = np.arange(1, n + 1)
    m = stats.norm.ppf(stats.beta(i, n + 1 - i).median())
    result = ppcc_test(X[:n], "normal", positions="exact-median")
    assert result.statistic == pytest.approx(correlation(X[:n], m), abs=1e-12)


def test_with_several_limits_a_rule_is_read_at_the_mean_ranks():
    censored = np.isin(np.arange(5), [1, 3])
    ranks = np.array([1, 2.25, 4.125])  # Johnson's, for a failure, suspension, failure and so on
    m = stats.norm.ppf(special.betaincinv(ranks, 6 - ranks, 0.5))
    options = {"censored": censored, "side": "right", "positions": "exact-median"}
    found = ppcc_test(X[:5], "normal", **options).statistic
    assert found == pytest.approx(correlation(X[:5][~censored], m))


def test_a_rule_that_equals_a_built_in_one_gives_the_same_simulation():
    def one_at_a_time(i, n):
        return (float(i) - 0.4) / (n + 0.2)

    ours, usual = (
        ppccsim.simulate("gumbel", 25, positions=rule, rng=1) for rule in (one_at_a_time, 0.4)
    )
    assert ours.critical_value() == usual.critical_value()
    assert ours.positions == "one_at_a_time()"


@pytest.mark.parametrize("family", ["gev", stats.genextreme])
def test_a_rule_gets_the_shape_whether_known_or_estimated(family):
    def r(kappa):
        return correlation(X, stats.genextreme(kappa).ppf(by_shape(np.arange(1, 31), 30, kappa)))

    assert ppcc_test(X, family, shape=0.3, positions=by_shape).statistic == pytest.approx(r(0.3))
    best = ppcc_test(X, family, positions=by_shape)
    assert best.statistic == pytest.approx(max(map(r, np.linspace(-0.5, 0.5, 401))), abs=1e-6)


@pytest.mark.parametrize("shape", [-0.2, None])
@pytest.mark.parametrize("rule", [by_shape, "expected", "exact-median"])
@pytest.mark.slow
def test_the_level_holds(rule, shape):
    x = stats.genextreme(-0.2).rvs((30, 10_000), random_state=2)
    rate = np.mean(ppcc_test(x, "gev", shape=shape, positions=rule).pvalue < 0.05)
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 * (1 / 10_000 + 1 / 40_000)))


def test_a_rule_is_not_taken_to_be_symmetric():
    x = stats.pearson3(-2).rvs((20, 40_000), random_state=2)
    result = ppcc_test(x, "pearson3", shape=-2, positions=lambda i, n: (i - 0.9) / (n + 0.9))
    assert np.mean(result.pvalue < 0.05) == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 / 40_000))


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (lambda i, n: i / n, "between 0 and 1, but at n = 30 rank 30 gets 1"),
        (lambda i, n: 1 - i / (n + 1), "must increase with the rank"),
        (lambda i, n: np.nan * i, "rank 1 gets nan"),
        (lambda i, n: {}[i], "raised KeyError"),
        (lambda i: i, r"takes \(i, n\) or \(i, n, shape\)"),
        (by_shape, "take a shape, but normal has none"),
    ],
)
def test_a_faulty_rule_is_refused(rule, reason):
    with pytest.raises(InputError, match=reason):
        ppcc_test(X, "normal", positions=rule)


def test_a_table_remembers_the_rule(tmp_path):
    made = ppccsim.make_table("gev", [20, 30], shape=[-0.2, 0], positions=by_shape, rng=1)
    ppccsim.save_tables(tmp_path / "t.h5", made)
    options = {"shape": -0.2, "table": tmp_path / "t.h5"}
    value = made.critical_value(30, shape=-0.2)
    assert ppccsim.critical_value("gev", 30, **options) == value
    same = ppcc_test(X, "gev", positions=lambda i, n, k: by_shape(i, n, k), **options)
    assert same.critical_value() == value
    assert same.statistic == ppcc_test(X, "gev", shape=-0.2, positions=by_shape).statistic
    with pytest.raises(InputError, match="give that function again"):
        ppcc_test(X, "gev", **options)

    def other(i, n, kappa):
        return by_shape(i, n, kappa / 2)

    other.__name__ = "by_shape"
    with pytest.raises(InputError, match="other positions that are also called by_shape"):
        ppcc_test(X, "gev", positions=other, **options)
    with pytest.raises(InputError, match=r"for the positions by_shape\(\), not cunnane"):
        ppcc_test(X, "gev", positions="cunnane", **options)


def test_a_rule_whose_variable_changes_is_simulated_again():
    def rule(i, n):
        return (i - a) / (n + 1 - 2 * a)

    for a in 0.0, 0.45:
        ours, usual = (ppcc_test(X, "cauchy", positions=own).pvalue for own in (rule, a))
        assert ours == usual


def test_a_calibration_with_a_users_functions_can_be_pickled():
    family = ppccsim.define_family(lambda p, k: p**k, shape_range=(0.5, 2))
    options = {"positions": lambda i, n: i / (n + 1), "estimator": "ppcc", "replicates": 1000}
    table = ppccsim.make_table(family, 10, **options)
    assert pickle.loads(pickle.dumps(table)).critical_value(10, shape=1) == table.critical_value(
        10, shape=1
    )


def test_a_config_and_a_command_name_a_rule(tmp_path, cli, monkeypatch):
    (tmp_path / "rules.py").write_text("def mine(i, n):\n    return (i - 0.2) / (n + 0.6)\n")
    keys = 'name = "t"\ndistribution = "gumbel"\nn = 20\npositions = "python:rules:mine"\n'
    (tmp_path / "c.toml").write_text("[[table]]\n" + keys)
    table = ppccsim.run(tmp_path / "c.toml", tmp_path / "c.h5")["t"]
    usual = ppccsim.simulate("gumbel", 20, positions=0.2, rng=0).critical_value()
    assert table.critical_value(20) == pytest.approx(usual)
    monkeypatch.chdir(tmp_path)
    done = cli("critical", "--table", "c.h5", "-n", 20, "--positions", "python:rules:mine")
    assert float(done.out) == pytest.approx(usual, abs=1e-5)


def test_a_shape_with_a_default_is_still_passed():
    def optional(i, n, kappa=0.0):
        return by_shape(i, n, kappa)

    ours, usual = (ppcc_test(X, "gev", shape=0.3, positions=own) for own in (optional, by_shape))
    assert ours.statistic == usual.statistic
