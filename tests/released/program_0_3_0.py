"""A user's program, written against release 0.3.0. It is never changed, and must keep working."""

import contextlib
import io
import json
import pickle
import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import ppccsim


def command(*arguments):
    sys.argv, out = ["ppccsim", *map(str, arguments)], io.StringIO()
    with contextlib.redirect_stdout(out):
        try:
            runpy.run_module("ppccsim", run_name="__main__")
        except SystemExit as stop:
            code = stop.code
    assert not code
    return out.getvalue()


def as_json(*arguments):
    return json.loads(command(*arguments, "--format", "json"))


def has(thing, names):
    return all(hasattr(thing, name) for name in names.split())


rng = np.random.default_rng(3)
x = rng.lognormal(5, 0.5, 40)

# Simulation and tables.
null = ppccsim.simulate(
    "gev", 20, shape=0.1, estimator="ppcc", replicates=2000, rng=1, progress=False
)
assert has(null, "distribution n shape positions quantiles estimator censored side replicates seed")
table = ppccsim.make_table(
    "scipy:t", n=[10, 15, 20, 30, 40], shape=[3, 4, 6, 10], replicates=5000, rng=1
)
assert has(
    table, "name distribution kind settings shape n alpha censored_share shape_name one_minus_r"
)
assert has(table, "standard_error axes arrays replicates precision seed")
assert table.settings == {"distribution": "scipy:t", "positions": "cunnane", "quantiles": "exact"}
assert (list(table.axes), list(table.arrays)) == (
    ["shape", "n", "alpha"],
    ["one_minus_r", "standard_error"],
)
assert list(table.to_frame()) == [
    "df",
    "n",
    "alpha",
    "critical_value",
    "one_minus_r",
    "standard_error",
]
assert abs(table.pvalue(20, table.critical_value(20, 0.1, shape=4), shape=4) - 0.1) < 1e-9
ppccsim.save_tables("t.h5", {"t": table})
ppccsim.save_tables("t.h5", {"student": table}, force=True)
file = ppccsim.open_tables("t.h5")
assert (list(file), file.seed, file.config, "numpy" in file.versions) == (["student"], 1, "", True)
surface = ppccsim.fit_surface(
    table, None, alpha_range=(0.01, 0.1), shape_range=(3, 10), max_terms=30
)
assert has(
    surface, "table form caption alpha ranges terms coefficients max_error cross_validated_error"
)
assert abs(surface(20, 4, alpha=0.05) - table.critical_value(20, shape=4)) < 0.02
assert all(surface.formula(language) for language in ["r", "spreadsheet", "latex", "text"])
Path("printed.csv").write_text("n,0.05\n20,0.951\n50,0.977\n")
comparison = ppccsim.compare(ppccsim.open_tables()["normal"], "printed.csv", replicates=10_000)
assert (comparison.agrees, comparison.scale, comparison.source) == (True, "r", "printed.csv")
assert has(comparison.cells[0], "n alpha published simulated standard_error z status")
power = {
    "name": "p",
    "distribution": "normal",
    "n": 20,
    "alternatives": [{"distribution": "exponential"}],
}
bias = {"name": "b", "n": 20, "shape": 1, "estimators": ["moments", "unbiased"]}
studies = ppccsim.run(
    {"replicates": 1000, "power": [power], "bias": [bias]}, "s.h5", progress=False
)
assert has(studies["p"], "name kind settings axes arrays replicates seed")
assert 0.7 < studies["p"].arrays["power"].item() < 0.9
assert {"bias", "rmse", "dropped"} <= set(studies["b"].to_frame())

# Tests.
result = ppccsim.ppcc_test(x, "gev", method="bootstrap", resolution=0)
assert has(
    result, "distribution statistic pvalue pvalue_relation n shape shape_name shape_estimated"
)
assert has(result, "shape_range positions censored side resolution significant_figures")
assert (result.source, result.rounding_allowed_for, result.shape_range) == (
    "bootstrap",
    False,
    (-1.5, 2.5),
)
assert pickle.loads(pickle.dumps(result)).critical_value(0.1) == result.critical_value(0.1)
assert ppccsim.probability_plot(result, band="pointwise").lines
frozen = ppccsim.ppcc_test(x, stats.gamma(4, loc=0, scale=2))
assert frozen.statistic == ppccsim.ppcc_test(x, "scipy:gamma(a=4)").statistic
assert ppccsim.ppcc_test(x, partial(stats.beta, b=9), shape=2).shape_name == "a"
frame = pd.DataFrame(x.reshape(10, 4), pd.RangeIndex(1990, 2000, name="year"), list("abcd"))
region = ppccsim.regional_test(frame, "gev", shape=dict.fromkeys("abcd", -0.1), resolution=0)
assert has(
    region, "distribution statistic pvalue pvalue_relation fisher_pvalue fisher_pvalue_relation"
)
assert has(
    region, "mean_pvalue sd_pvalue alpha rejections expected_rejections correlation dependent"
)
assert (region.independent, region.left_out) == (False, {})

# Records and frequency analyses.
rows = pd.DataFrame({"batch": ["a", "b"] * 20, "rig": ["p"] * 20 + ["q"] * 20, "hours": x.round(1)})
rows.to_csv("lives.csv", index=False)
groups = ppccsim.read_records("lives.csv", sample=True, column="hours", by="batch", where="rig=p")
assert {name: len(group.flows) for name, group in groups.items()} == {"a": 10, "b": 10}
assert has(groups["a"], "site source column flows step name peaks left_out notes censored side")
days = pd.date_range("1990-01-01", "2009-12-31", name="date")
daily = pd.Series(rng.lognormal(3, 1, len(days)), days, name="flow").drop(days[900])
daily.to_csv("daily.csv")
assert len(ppccsim.annual_maxima(daily, year_start=1, max_missing=1)) == 20
peaks = pd.Series(x, range(1971, 2011))
analysis = ppccsim.flood(
    peaks, design="GEV-LMOM", procedures=["LP3-MM", "GEV-LMOM"], years=(1975, 2010), exclude=[1980],
    skew=0.1, kappa=-0.1, low_threshold=10, replicates=100, confidence=0.8,
)  # fmt: skip
assert (analysis.design, analysis.n, analysis.settings["skew"]) == ("GEV-LMOM", 35, 0.1)
assert has(
    analysis, "kind site days zeros verdict alternatives ranking confidence warnings low_outliers"
)
assert has(analysis, "fits checks left_out notes flows")
assert has(analysis.fits["LP3-MM"], "parameters r quantiles intervals ks_pvalue chi_square_pvalue")
assert pickle.loads(pickle.dumps(analysis)).verdict == analysis.verdict
ppccsim.write_report(analysis, "report.html")
assert "GEV-LMOM" in Path("report.html").read_text("utf-8")

# Commands.
found = as_json("critical", "-n", 20, "-n", 30, "--shape", 4, "--table", "t.h5:student")
assert {"distribution", "shape", "n", "alpha", "critical_value", "source"} <= set(found)
assert command(
    "show", "t.h5", "--across", "shape", "--scale", 1000, "--errors", "--format", "latex"
)
assert "def critical_value" in command(
    "fit", "t.h5", "student", "--max-terms", 8, "--format", "python"
)
tested = as_json(
    "test", "lives.csv", "-d", "weibull", "--column", "hours", "--by", "batch", "--below", 250
)
assert (tested["by"], list(tested["groups"]), tested["groups"]["a"]["side"]) == (
    "batch",
    ["a", "b"],
    "right",
)
tested = as_json(
    "test",
    "lives.csv",
    "-d",
    "normal",
    "--column",
    "hours",
    "--where",
    "rig=q",
    "--resolution",
    0.1,
)
assert (tested["n"], tested["resolution"]) == (20, 0.1)
low = as_json(
    "lowflow", "daily.csv", "--design", "LN2-MLE", "-p", "LN2-MLE", "--years", "1992:2008", "--exclude", 2000,
    "--max-missing", 1, "--replicates", 0, "--season", "06-01:10-31", "--all",
)  # fmt: skip
assert (low["design"], low["n"]) == ("LN2-MLE", 16)
assert {"alternatives", "low_outliers", "settings", "left_out", "notes"} <= set(low)
frame.to_csv("wide.csv")
sites = as_json("flood", "wide.csv", "--wide", "-p", "GUMBEL-LMOM", "--replicates", 0)
assert set(sites) == {"design", "sites", "regional", "left_out"}
assert as_json("regional", "wide.csv", "-d", "normal", "--independent")["independent"]
