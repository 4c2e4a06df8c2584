"""Tests and look-ups that read a user's table."""

import numpy as np
import pytest
import twins
from scipy import stats

import ppccsim
from ppccsim import InputError, define_family, make_table, ppcc_test

X = np.random.default_rng(1).gamma(3, size=20)


@pytest.fixture(scope="module")
def tables(tukey):
    few = {"replicates": 2000, "rng": 1}
    return {
        "known": make_table(tukey, [10, 20], shape=[0, 0.14], positions="hazen", **few),
        "calibrated": make_table(tukey, 20, estimator="ppcc", **few),
        "gumbel": make_table("gumbel", 20, **few),
        "gamma": make_table("scipy:gamma", 20, shape=3, **few),
        "unbiased": make_table("pearson3", 20, shape=1, estimator="unbiased", **few),
    }


@pytest.fixture(scope="module")
def file(tables, tmp_path_factory):
    path = tmp_path_factory.mktemp("own") / "own.h5"
    ppccsim.save_tables(path, tables)
    return path


def test_the_table_supplies_the_law_and_the_positions(tukey, tables, file, nothing_is_simulated):
    m = twins.tukey(twins.positions(20, 0.5), 0.14)
    r = 1 - twins.correlate(np.sort(X), m)
    for table in tables["known"], tables, file, f"{file}:known":
        result = ppcc_test(X, tukey, shape=0.14, table=table)
        assert (result.positions, result.source) == ("hazen", "table")
        assert result.pvalue == pytest.approx(tables["known"].pvalue(20, r, shape=0.14))
        looked_up = ppccsim.critical_value(tukey, 20, shape=0.14, table=table)
        assert (
            result.critical_value() == looked_up == tables["known"].critical_value(20, shape=0.14)
        )
    assert "the calibration 'calibrated'" in str(ppcc_test(X, tukey, table=file))
    region = ppccsim.regional_test([X, X**2, X**0.5], tukey, table=file)
    assert region.sites[0].pvalue == ppcc_test(X, tukey, table=file).pvalue


def test_a_table_serves_any_family_with_its_quantiles(tables, nothing_is_simulated):
    assert ppcc_test(X, stats.tukeylambda, shape=0, table=tables).source == "table"
    assert ppcc_test(X, "weibull", table="atlas").pvalue == ppcc_test(X, "weibull").pvalue
    assert ppcc_test(X, stats.gumbel_r, table=tables).positions == "gringorten"


IMPOSTOR = define_family(lambda p, lam: twins.tukey(p**1.01, lam), name="tukey")


@pytest.mark.parametrize(
    ("name", "family", "options", "message"),
    [
        ("gumbel", "normal", {}, "made for gumbel, not for normal"),
        ("gumbel", "weibull", {}, "made for gumbel, not for weibull"),
        ("known", define_family(twins.tukey, log=True), {"shape": 0}, "only one is of ln x"),
        ("gumbel", stats.gumbel_l, {}, "not for scipy:gumbel_l"),
        ("gumbel", "gumbel", {"positions": "blom"}, "the positions gringorten, not blom"),
        ("gamma", stats.gamma(2), {}, "made for scipy:gamma, not"),
        ("gamma", stats.lognorm, {"shape": 3}, "not for scipy:lognorm"),
        ("gamma", stats.gamma, {}, "known shape, with no estimator"),
        ("gamma", stats.gamma, {"shape": 4}, "outside the table"),
        ("known", IMPOSTOR, {"shape": 0}, "another family that is also called tukey"),
        ("calibrated", twins.tukey, {"shape": 0}, "estimator 'ppcc', not for a known one"),
        ("calibrated", twins.tukey, {"method": "bootstrap"}, "serves the calibrated test"),
        ("calibrated", define_family(twins.tukey, shape_range=(0, 1)), {}, "-0.8 to 1, not 0 to 1"),
        ("unbiased", "pearson3", {}, "estimator 'unbiased', not 'ppcc'"),
        ("unbiased", "pearson3", {"shape": 1}, "estimator 'unbiased'"),
    ],
)
def test_a_table_for_another_statistic_is_refused(tables, name, family, options, message):
    with pytest.raises(InputError, match=message):
        ppcc_test(X, family, table=tables[name], **options)


def test_the_commands_pick_a_files_table(cli, file, tables, tmp_path, tukey):
    expected = tables["known"].critical_value(20, shape=0.14)
    for naming in ["tukey"], ["known"], ["python:twins:tukey"], []:
        table = file if naming else f"{file}:known"
        found = cli("critical", *naming, "-n", 20, "--shape", 0.14, "--table", table)
        assert float(found.out) == pytest.approx(expected, abs=5e-6)
    assert cli("critical", "-n", 20, "--table", file).refused("several tables", "FILE:NAME")
    assert cli("critical", "normal", "-n", 20, "--table", file).refused("none for normal")
    assert cli("critical", "-n", 20).refused("name a distribution")
    np.savetxt(tmp_path / "x.txt", X)
    found = cli(
        "test", tmp_path / "x.txt", "-d", "python:twins:tukey", "--table", file, "--format", "json"
    )
    assert cli("test", tmp_path / "x.txt", "-d", "tukey", "--table", file).refused("python:MODULE")
    assert found.json()["pvalue"] == pytest.approx(ppcc_test(X, tukey, table=file).pvalue)


def test_a_file_never_runs_what_it_names(cli, config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module, output = tmp_path / "noisy_law.py", tmp_path / "out.h5"
    module.write_text("def f(p): return p * p")
    ppccsim.run(config(distribution='"python:noisy_law:f"', n=[10, 15, 20, 30]), output)
    module.write_text("import pathlib; pathlib.Path('ran').touch()")
    for command in (
        ["show", output],
        ["fit", output, "t"],
        ["critical", "-n", 10, "--table", output],
    ):
        assert cli(*command).code == 0
    assert cli("run", config(), "-o", output).refused("another config")
    assert cli("run", config(), "-o", output, "--force").code == 0
    assert not (tmp_path / "ran").exists()
