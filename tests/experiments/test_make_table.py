"""Tables from Python, and a precision in place of replicates."""

import io
import sys
import tomllib

import numpy as np
import pytest
import twins

import ppccsim
from ppccsim import InputError, make_table


def test_a_table_is_what_run_and_simulate_give(tukey, tmp_path):
    table = make_table(tukey, np.array([20, 10]), shape=(0.5, 0), replicates=5000, rng=7)
    keys = {"name": "t", "distribution": tukey, "n": range(10, 21, 10), "shape": np.array([0, 0.5])}
    config = {"seed": 7, "replicates": 5000, "table": [keys]}
    for output in None, tmp_path / "t.h5":
        file = ppccsim.run(config, output)
        np.testing.assert_array_equal(file["t"].one_minus_r, table.one_minus_r)
    assert tomllib.loads(file.config)["table"][0]["distribution"] == "tukey"
    null = ppccsim.simulate(tukey, 10, shape=0.5, replicates=5000, rng=7)
    assert table.critical_value(10, shape=0.5) == pytest.approx(null.critical_value(), abs=1e-7)


def test_the_spread_over_seeds_is_the_precision_asked_for():
    seeds, precision = 60, 0.004
    values = [
        1 - make_table("gumbel", 10, precision=precision, rng=seed).critical_value(10)
        for seed in range(seeds)
    ]
    spread = np.std(values, ddof=1) / np.mean(values)
    assert precision / 2 < spread < precision * (1 + 3 / np.sqrt(2 * seeds))


def precise(precision):
    table = {"name": "t", "distribution": "gev", "n": [10, 40], "shape": [-0.3, 0.2]}
    return {"seed": 3, "precision": precision, "table": [table]}


def test_a_precision_is_met_repeats_and_resumes(tmp_path):
    def stop_halfway(done, total):
        if total > 2 * 50 * 10_000 and done > total / 2:  # past the first round
            raise KeyboardInterrupt

    whole, broken, shares = tmp_path / "whole.h5", tmp_path / "broken.h5", []
    table = ppccsim.run(precise(0.003), whole, n_jobs=2)["t"]
    assert ((table.standard_error / table.one_minus_r)[..., table.alpha == 0.05] <= 0.003).all()
    with pytest.raises(KeyboardInterrupt):
        ppccsim.run(precise(0.003), broken, progress=stop_halfway)
    ppccsim.run(precise(0.003), broken, progress=lambda done, total: shares.append(done / total))
    assert shares[0] > 0.5
    assert broken.read_bytes() == whole.read_bytes()
    with pytest.raises(InputError, match="replicates that this one lacks"):
        ppccsim.run(precise(0.01), whole)
    assert (ppccsim.run(precise(0.002), whole)["t"].replicates > table.replicates).all()


def test_a_changed_function_meets_neither_its_old_file_nor_its_old_work(tmp_path):
    def config(function):
        family = ppccsim.define_family(function, name="mine")
        return {"table": [{"name": "t", "distribution": family, "n": 10, "shape": [1, 2]}]}

    def changed(p, lam):
        return twins.tukey(p, lam + 3)

    ppccsim.run(config(twins.tukey), tmp_path / "t.h5")
    with pytest.raises(InputError, match="function for 't' has since changed"):
        ppccsim.run(config(changed), tmp_path / "t.h5")
    forced = ppccsim.run(config(changed), tmp_path / "t.h5", force=True)["t"]
    np.testing.assert_array_equal(forced.one_minus_r, ppccsim.run(config(changed))["t"].one_minus_r)


@pytest.mark.parametrize(
    ("stream", "shown"),
    [
        (type("Terminal", (io.StringIO,), {"isatty": lambda self: True}), True),
        (type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"}), True),
        (io.StringIO, False),
    ],
)
def test_progress_shows_in_a_terminal_or_a_notebook(monkeypatch, stream, shown):
    monkeypatch.setattr("ppccsim._support.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    make_table("normal", 10)
    assert ("tabulating normal:   0%" in sys.stderr.getvalue()) is shown


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": []}, "n is empty"),
        ({"n": "ten"}, "valid number"),
        ({"shape": None}, r"needs a shape \(kappa\)"),
        ({"replicates": 1000, "precision": 0.01}, "only one of them"),
        ({"precision": 0}, "precision is a relative standard error"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_keywords_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        make_table("gev", **{"n": 10, "shape": 0.1} | options)
