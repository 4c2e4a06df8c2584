"""`test` and `critical` with other statistics, and with several tests at once."""

import numpy as np
import pytest
from scipy import stats

import ppccsim

X = stats.gamma(3, scale=2).rvs(30, random_state=1)


@pytest.fixture
def data(tmp_path):
    np.savetxt(tmp_path / "x.csv", X)
    return tmp_path / "x.csv"


def test_the_command_gives_what_python_does(cli, data):
    options = "-d", "scipy:gamma", "--statistic", "ad", "--loc", 0
    found = cli("test", data, *options, "--format", "json").json()
    result = ppccsim.gof_test(X, "scipy:gamma", loc=0)
    for key in "statistic", "pvalue", "loc", "scale", "shape", "estimator", "statistic_name":
        assert found[key] == getattr(result, key)
    assert cli("test", data, *options).out == f"{result}\n"


def test_several_distributions_and_statistics_make_one_table(cli, data, tmp_path):
    options = "-d", "normal", "-d", "gev", "--statistic", "ppcc", "--statistic", "ad"
    header, *rows = cli("test", data, *options, "--plot", tmp_path / "p.png").out.splitlines()
    assert " ".join(header.split()) == "distribution statistic n shape loc scale value p verdict"
    pairs = [("normal", "ppcc"), ("normal", "ad"), ("gev", "ppcc"), ("gev", "ad")]
    for row, (family, statistic) in zip(rows, pairs, strict=False):
        assert row.split()[:2] == [family, statistic]
        assert f"{ppccsim.gof_test(X, family, statistic=statistic).statistic:.5f}" in row
    assert "largest p-value does not identify the true family" in rows[-1]
    found = cli("test", data, *options, "--format", "json").json()
    assert [(own["distribution"], own["statistic_name"]) for own in found["tests"]] == pairs
    assert "largest p-value" in cli("test", data, *options, "--format", "csv").err


def test_a_test_that_cannot_be_made_is_named_and_the_others_stand(cli, data):
    outcome = cli(
        "test", data, "-d", "normal", "--statistic", "ppcc", "--statistic", "ad", "--below", 9
    )
    assert "left out normal by ad: A² needs a whole sample" in outcome.err
    assert outcome.out.splitlines()[1].split()[:2] == ["normal", "ppcc"]
    assert cli("test", data, "-d", "normal", "--statistic", "ad", "--below", 9).refused(
        "whole sample"
    )


def test_a_weak_result_names_the_flag_of_the_other_test(cli, data):
    assert "try Anderson–Darling too, with --statistic ad" in cli("test", data, "-d", "gev").out
    assert "gev: r has little power" in cli("test", data, "-d", "gev", "-d", "normal").out


def test_data_outside_the_support_give_valid_json_and_a_plot(cli, data, tmp_path):
    options = "-d", "gpa", "--statistic", "ad", "--loc", 3, "--plot", tmp_path / "p.png"
    found = cli("test", data, *options, "--format", "json").json()
    assert (found["pvalue"], found["outside_support"], found["statistic"]) == (0, True, None)


def test_critical_takes_a_statistic(cli):
    value = ppccsim.critical_value("gev", 40, statistic="ad", shape=0.1, estimator="fit")
    options = "-n", 40, "--statistic", "ad", "--shape", 0.1, "--estimator", "fit"
    assert cli("critical", "gev", *options).out == f"{value:.4f}\n"
    assert cli("critical", "gev", *options[:2], *options[4:]).refused("with the statistic ad")
