"""Each choice is used, or the user is told that it was not."""

import numpy as np
import pandas as pd
import pytest

import ppccsim
from ppccsim import InputError, PpccWarning

X = pd.Series(np.random.default_rng(1).lognormal(3, 0.5, 40), range(1971, 2011))
QUICK = {"procedures": ["TAIL3-MLE"], "replicates": 0}


@pytest.mark.parametrize(
    ("procedure", "choice", "message"),
    [
        ("LP3-MM", {"confidence": 0.8}, "skips the bootstrap, so confidence=0.8 had no effect"),
        ("LP3-MM", {"rng": 3}, "replicates=0 skips the bootstrap, so rng had no effect"),
        ("LP3-MM", {"rng": np.random.default_rng(1)}, "so rng had no effect"),
        ("LP3-MM", {"tail_size": 10}, "among the procedures, so tail_size=10 had no effect"),
        ("TAIL3-MLE", {"tail_bound": 1}, "TAIL2-MLE is not among .* tail_bound=1 had no effect"),
    ],
)
def test_a_choice_that_another_disables_warns_and_changes_nothing(procedure, choice, message):
    plain = ppccsim.lowflow(X, procedures=procedure, replicates=0)
    with pytest.warns(PpccWarning, match=message):
        analysis = ppccsim.lowflow(X, procedures=procedure, replicates=0, **choice)
    assert analysis.fits[procedure].quantiles == plain.fits[procedure].quantiles


def test_a_split_is_used_or_named():
    analysis = ppccsim.lowflow(np.sort(X), split=20, **QUICK)
    assert "no change was tested for, so split=20 had no effect" in analysis.warnings
    with pytest.raises(InputError, match="split must be a whole number"):
        ppccsim.lowflow(X, split=1990.5, **QUICK)


def test_real_negative_flows_are_said_to_be_kept():
    days = pd.date_range("2000-04-01", "2003-03-31")
    backwater = pd.Series(np.random.default_rng(1).normal(1, 1, len(days)), days)
    with pytest.warns(PpccWarning, match="negatives='zero' had no effect, .* were kept"):
        minima = ppccsim.annual_minima(backwater, 1, negatives="zero")
    assert minima.min() == backwater.min()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--seed", 3], "--replicates 0 skips the bootstrap, so --seed had no effect"),
        (["--all", "--format", "csv"], "so --all had no effect"),
        (["--all", "--format", "json"], "so --all had no effect"),
        (["--tail-size", 20], "which are not shown; add --all"),
        (["--tail-size", 20, "-p", "LN2-MLE"], "so --tail-size 20 had no effect"),
        (["--tail-size", 20, "--all"], None),
        (["--tail-bound", 20, "--design", "TAIL2-MLE"], None),
    ],
)
def test_the_command_notes_a_flag_without_effect(cli, root, flags, words):
    file = root / "examples/american_river_annual_runoff.csv"
    outcome = cli("lowflow", file, "--replicates", 0, *flags)
    notes = [line for line in outcome.err.splitlines() if line.startswith("note:")]
    assert (outcome.code, [words in note for note in notes]) == (0, [True] if words else [])
