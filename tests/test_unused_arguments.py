"""An argument is used, or the user is told that it was not."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import ppccsim
from ppccsim import InputError, PpccWarning, ppcc_test

X = np.random.default_rng(1).normal(50, 9, size=30)


@pytest.mark.parametrize(
    ("distribution", "stated"),
    [
        (stats.norm(0, 1), "loc=0, scale=1"),
        (stats.norm(scale=2), "scale=2"),
        (stats.t(5, 1), "loc=1"),
        ("scipy:gamma(a=2, loc=0)", "loc=0.0"),
        (partial(stats.gamma, a=2, loc=0), "loc=0"),
        (stats.norm(0, 1).ppf, "loc=0, scale=1"),
        (partial(stats.norm.ppf, loc=3), "loc=3"),
        (stats.Normal(mu=0, sigma=1), "mu=0.0, sigma=1.0"),
        (stats.Uniform(a=0, b=1), "a=0.0, b=1.0"),
        (2 * stats.make_distribution(stats.t)(df=5) + 1, "loc=1.*, scale=2.*"),
    ],
)
def test_a_stated_location_or_scale_is_not_tested_in_silence(distribution, stated):
    with pytest.warns(
        PpccWarning, match=f"^{stated} had no effect, because r cannot see a location"
    ):
        ppccsim.simulate(distribution, 10, replicates=100)


@pytest.mark.parametrize("distribution", [stats.t(5), stats.norm(), stats.Normal(), stats.norm.ppf])
def test_a_distribution_that_states_neither_gives_no_warning(distribution, recwarn):
    ppccsim.simulate(distribution, 10, replicates=100)
    assert not recwarn


def test_a_test_warns_once_and_names_the_family_that_fixes_the_bound():
    with pytest.warns(PpccWarning, match="'lognormal' holds the lower bound at zero") as caught:
        ppcc_test(X, "scipy:lognorm(loc=0)", shape=0.2)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("family", "free"),
    [
        ("normal", "normal distribution, with any location and scale Result"),
        ("weibull", "weibull distribution, with any location and scale of ln x Result"),
        ("gev", "(estimated), and with any location and scale Searched"),
    ],
)
def test_the_hypothesis_says_what_is_free(family, free):
    assert free in " ".join(str(ppcc_test(X, family)).split())
    region = ppccsim.regional_test([X, X**2, X**3], family)
    assert "each with any location and scale" in " ".join(str(region).split())


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("loglogistic", "did you mean 'scipy:fisk'"),
        ("scipy:log-logistic", "did you mean 'scipy:fisk'"),
        ("halfnormal", "did you mean 'scipy:halfnorm'"),
        ("logcauchy", "choose from"),
        ("logexponential", "choose from"),
        ("logistc", "did you mean 'logistic'"),
    ],
)
def test_the_advice_on_a_name_is_not_another_distribution(name, advice):
    with pytest.raises(InputError, match=advice):
        ppcc_test(X, name)


def study(kind, top=None, **keys):
    usual = {"name": "s", "n": 10} | ({} if top else {"replicates": 100})
    if kind == "power":
        usual |= {"distribution": "normal", "alternatives": [{"distribution": "uniform"}]}
    return lambda: ppccsim.run({kind: usual | keys} | (top or {}))


ATLAS = ppccsim.open_tables()
NARROW_PEARSON3 = ppccsim.define_family("pearson3", shape_range=(0, 2))
PAPERS_TEST = {"method": "vogel-mcmartin"}


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: ppcc_test(X, side="left"), "side='left'"),
        (lambda: ppccsim.simulate("normal", 10, side="right", replicates=100), "side='right'"),
        (lambda: ppccsim.critical_value("normal", 10, side="left"), "side='left'"),
        (lambda: ppccsim.pvalue("normal", 10, 0.95, side="left"), "side='left'"),
        (
            lambda: ppccsim.make_table("gev", 10, estimator="ppcc", side="left", replicates=100),
            "side='left'",
        ),
        (lambda: ppcc_test(X, NARROW_PEARSON3, **PAPERS_TEST), "shape_range"),
        (lambda: ppcc_test(X.round(), "pearson3", resolution=1, **PAPERS_TEST), "resolution=1.0"),
        (lambda: ppccsim.fit_surface(ATLAS["normal"], alpha_range=(0.01, 0.1)), "alpha_range"),
        (
            lambda: ppccsim.fit_surface(
                ATLAS["pearson3"],
                form="vogel-mcmartin",
                n_range=(20, 50),
                shape_range=(1, 2),
                max_terms=3,
            ),
            "max_terms",
        ),
        (study("bias", shape=1, estimators=["moments"], quantiles="kirby"), "quantiles"),
        (study("power", {"precision": 0.01}), "precision"),
        (
            study("power", distribution="gev", shape_range=[0, 1], tests=[{"shape": 0}]),
            "shape_range",
        ),
        (
            study(
                "power", alternatives=[{"distribution": "gev", "shape": 0, "shape_range": [0, 1]}]
            ),
            "shape_range",
        ),
        (study("table", distribution="scipy:norm", parameters={"loc": 1}), "loc=1.0"),
    ],
)
def test_a_keyword_that_has_no_effect_is_named(call, argument):
    with pytest.warns(PpccWarning, match=f"{argument} had no effect, because "):
        call()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    power = {"name": "power", "distribution": "normal", "n": 10, "alpha": [0.05, 0.1]}
    power["alternatives"] = [{"distribution": "uniform"}]
    bias = {"name": "bias", "n": 10, "shape": 1, "estimators": ["moments"]}
    table = {"name": "table", "distribution": "normal", "n": [10, 20, 30]}
    path = tmp_path_factory.mktemp("unused") / "file.h5"
    ppccsim.run({"replicates": 1000, "power": power, "bias": bias, "table": table}, path)
    return path


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        (
            "show table --across shape",
            "--across shape had no effect, because the table has no shape",
        ),
        ("show table --scale 1000 --format json", "--scale 1000 had no effect, because JSON"),
        ("show power --scale 1000", "--scale 1000 had no effect, because a study"),
        (
            "show power --alpha 0.2",
            "--alpha 0.2 had no effect, because the study has only 0.05, 0.1",
        ),
        ("show bias --alpha 0.05", "--alpha had no effect"),
        ("fit table --alpha-range 0.01 0.1", "--alpha-range had no effect"),
    ],
)
def test_a_flag_that_has_no_effect_is_named(cli, file, arguments, note):
    command, *rest = arguments.split()
    outcome = cli(command, file, *rest)
    assert (outcome.code, note in outcome.err) == (0, True)


def test_show_picks_the_levels_of_a_study(cli, file):
    shown = cli("show", file, "power", "--alpha", 0.1, "--format", "json").json()
    whole = ppccsim.open_tables(file)["power"].arrays["power"]
    assert (shown["alpha"], shown["power"]) == ([0.1], whole[..., 1:].tolist())


def test_show_scales_the_errors_with_the_values(cli, file):
    table = ppccsim.open_tables(file)["table"]
    level = table.alpha.tolist().index(0.05)
    options = "--alpha", 0.05, "--scale", 1000, "--errors", "--format", "csv"
    _, value, error = map(float, cli("show", file, "table", *options).out.split("\n")[1].split(","))
    assert value == pytest.approx(1000 * table.one_minus_r[0, 0, level], abs=0.05)
    assert error == pytest.approx(1000 * table.standard_error[0, 0, level], rel=0.05)
