"""Families from functions, SciPy and modules."""

import functools
import math
import pickle
import sys

import numpy as np
import pytest
import twins
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy import special, stats

import ppccsim
from ppccsim import InputError, define_family
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.shape_search import best_shapes

X = np.random.default_rng(1).gamma(3, size=20)
P = twins.positions(20, 0.4)


class Steep(stats.rv_continuous):
    def _cdf(self, x, k):
        return x**k


@pytest.mark.parametrize(
    ("distribution", "shape", "name", "reference"),
    [
        (twins.tukey, 0.3, "lam", stats.tukeylambda(0.3)),
        (lambda p, c: math.pow(-math.log1p(-p), 1 / c), 2, "c", stats.weibull_min(2)),
        (np.vectorize(twins.tukey), 0.3, "lam", stats.tukeylambda(0.3)),
        (special.boxcox, 2, "shape", stats.powerlaw(0.5)),
        (stats.gamma, 2.5, "a", stats.gamma(2.5)),
        (stats.gamma.ppf, 2.5, "a", stats.gamma(2.5)),
        ("t", 4, "df", stats.t(4)),
        ("beta(b=2)", 3, "a", stats.beta(3, 2)),
        (functools.partial(stats.beta, a=3), 2, "b", stats.beta(3, 2)),
        (stats.make_distribution(stats.gamma), 2.5, "a", stats.gamma(2.5)),
        (functools.partial(stats.make_distribution(stats.beta), b=2), 3, "a", stats.beta(3, 2)),
        (Steep(a=0, b=1, name="gamma"), 3, "k", stats.powerlaw(3)),
        ("scipy:exponnorm", 1.5, "K", stats.exponnorm(1.5)),
        (stats.Normal, None, None, stats.norm()),
        ("gumbel_l", None, None, stats.gumbel_l()),
        (functools.partial(twins.tukey, lam=0), None, None, stats.logistic()),
    ],
)
def test_every_way_to_name_a_family_gives_its_plot(distribution, shape, name, reference):
    family = define_family(distribution)
    plot = NullModel.of(family).expected(Ranks(20), family.check_shape(shape))
    assert family.shape_name == name
    assert standardise(plot) == pytest.approx(standardise(reference.ppf(P)), abs=1e-9)


def test_a_users_family_has_the_null_distribution_of_a_plain_simulation(tukey):
    null, reference = ppccsim.simulate(tukey, 20, shape=-0.2, rng=1), stats.tukeylambda(-0.2)
    twin = twins.simulate(twins.sampler(reference), reference.ppf(P), 20, 60_000, seed=2)
    assert np.abs(twins.level_scores(null, twin, [0.01, 0.05, 0.5])).max() < 4
    assert "tukey, lam known, cunnane positions" in str(null)


def test_positions_and_logarithms_belong_to_the_family():
    family = define_family(special.ndtri, name="mine", positions="hazen", log=True)
    result = ppccsim.ppcc_test(X, family)
    m = stats.norm.ppf(twins.positions(20, 0.5))
    assert 1 - result.statistic == pytest.approx(twins.correlate(np.sort(np.log(X)), m))
    assert "the data's logarithms follow the mine distribution" in str(result)


def test_a_function_with_a_built_in_name_does_not_use_its_tables():
    def normal(p):
        return p

    result = ppccsim.ppcc_test(X, define_family(normal, positions="blom"))
    assert (result.distribution, result.source) == ("normal", "simulation")


def test_a_function_that_changes_is_not_given_old_results():
    power = [1.0]
    family = define_family(lambda p: p ** power[0])
    before = ppccsim.simulate(family, 20, rng=1).critical_value()
    power[0] = 6.0
    fresh = ppccsim.simulate(lambda p: p**6.0, 20, rng=1).critical_value()
    assert before != ppccsim.simulate(family, 20, rng=1).critical_value() == fresh


@pytest.mark.parametrize(
    ("distribution", "usual"),
    [
        (stats.gamma, (0.1, 500)),
        (stats.t, (1, 100)),
        (stats.genextreme, (-1, 1)),
        (stats.lognorm, (0.02, 2)),
        (stats.triang, (0.1, 0.9)),
        (twins.tukey, (-1, 1)),
    ],
)
def test_a_default_range_holds_the_usual_shapes(distribution, usual):
    low, high = NullModel.of(distribution, estimator="ppcc").search.ends
    assert low <= usual[0] < usual[1] <= high
    assert distribution is not twins.tukey or high < 2  # where it is the uniform again


@given(st.integers(-750, 950), st.integers(8, 300))
def test_the_best_shape_of_exact_quantiles_is_their_own(tukey, thousandths, n):
    lam = thousandths / 1000
    x = twins.tukey(twins.positions(n, 0.4), lam)
    assert best_shapes(NullModel.of(tukey, estimator="ppcc"), x[None]) == pytest.approx(
        lam, abs=2e-3
    )


def fails_above_a_half(p, k):
    if k > 0.5:
        raise KeyError("out of my depth")
    return p**k


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda p, k: k * p + k, {"shape_range": (1, 2)}, r"\(k\) changes nothing"),
        (fails_above_a_half, {"shape_range": (0.1, 1)}, r"k = 0.5.*KeyError: 'out of my depth'"),
        (lambda p, k: (p**k - 1) / k, {"shape_range": (0, 1)}, r"\(k = 0\) are not finite"),
        (lambda p, k: p**k, {"shape_range": (-1, 1)}, r"\(k = -1\) do not increase"),
        (lambda p, a, b: p, {}, "only one shape"),
        (lambda p: p, {"shape_range": (0, 1)}, "has no shape"),
        (lambda p: -p, {}, "not increasing"),
        (twins.tukey, {"shape_range": (1, 0)}, r"a pair \(low, high\)"),
        (twins.tukey, {"name": 'a"""b'}, "name may hold"),
        (twins.tukey, {"log": "yes"}, "True or False"),
        (stats.gamma, {"shape_range": (-1, 5)}, r"does not allow scipy:gamma\(a=-1.0\)"),
        (stats.beta, {}, "or all but one of them"),
        ("gumbel-l", {}, "did you mean 'scipy:gumbel_l'"),
        ("poisson", {}, "discrete"),
    ],
)
def test_a_faulty_family_is_refused_by_cause(function, options, message):
    with pytest.raises(InputError, match=message):
        define_family(function, **options)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p, k: p + k, "changes nothing"),
        (lambda p, k: np.round(p * k), "found no range"),
        (lambda p, k: p.no_such_thing, "found no range .* raised AttributeError"),
        (special.gammaincinv, "shape first"),
        (lambda a, p: p**a, "shape first"),
        (functools.partial(stats.beta, 2), "by name"),
    ],
)
def test_a_shape_with_no_usable_range_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        ppccsim.ppcc_test(X, function)


def test_results_for_open_families_pickle(tukey):
    for family, shape in (tukey, 0.1), (stats.gamma, 3):
        result = ppccsim.ppcc_test(X, family, shape=shape)
        assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_each_config_gets_the_module_beside_it(tmp_path):
    for folder, power in ("one", 1), ("two", 5):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "my_family.py").write_text(f"def f(p): return p**{power}")
        config = tmp_path / folder / "c.toml"
        config.write_text('[[table]]\nname = "t"\ndistribution = "python:my_family:f"\nn = 10')
        table = ppccsim.run(config, tmp_path / folder / "t.h5")["t"]
        null = ppccsim.simulate(lambda p, power=power: p**power, 10, rng=0)
        assert table.critical_value(10) == pytest.approx(null.critical_value(), abs=1e-7)
    assert str(tmp_path / "one") not in sys.path


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import not_installed", "No module named 'not_installed'"),
        ("def f(p) return p", "SyntaxError"),
        ("def ff(p): return p", "has no 'f'; did you mean 'ff'"),
        ("f = 3", "not 3"),
    ],
)
def test_a_faulty_module_gets_one_message(cli, tmp_path, monkeypatch, code, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "faulty.py").write_text(code)
    assert cli("critical", "python:faulty:f", "-n", 10).refused(words)


def test_a_function_that_changes_at_one_shape_is_not_given_old_results():
    at_zero = [lambda p: p]

    def quantile(p, lam):
        return at_zero[0](p) if lam == 0 else twins.tukey(p, lam)

    def results(function):
        family = define_family(function, name="f", shape_range=(-0.5, 0.5))
        table = ppccsim.make_table(family, 20, shape=[0, 0.3], replicates=2000, rng=1)
        known, estimated = ppccsim.ppcc_test(X, family, shape=0), ppccsim.ppcc_test(X, family)
        band = ppccsim.probability_plot(known, Figure().subplots()).collections[0].get_paths()[0]
        values = table.critical_value(20, shape=0), known.pvalue, estimated.critical_value()
        return np.array([*values, band.vertices[:, 1].max()])

    before = results(quantile)
    at_zero[0] = special.logit
    after = results(quantile)
    assert (after != before).all()
    assert after == pytest.approx(results(twins.tukey), rel=1e-6)


def test_a_defined_family_is_calibrated_as_its_function_now_is():
    skewness = [0.0]

    def quantile(p, lam):
        return special.boxcox(p, lam) - (1 + skewness[0]) * special.boxcox(1 - p, lam)

    family = define_family(quantile, shape_range=(-0.5, 0.9))
    skewness[0] = 3.0
    afresh = define_family(quantile, shape_range=(-0.5, 0.9))
    assert ppccsim.ppcc_test(X, family).pvalue == ppccsim.ppcc_test(X, afresh).pvalue
