"""A user's program, written against release 0.1.0. It is never changed, and must keep working."""

import contextlib
import io
import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd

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


def keys(*arguments):
    return set(json.loads(command(*arguments, "--format", "json")))


null = ppccsim.simulate(
    "pearson3", 50, shape=1.0, replicates=20_000, positions="blom", quantiles="kirby",
    estimator=None, rng=7, n_jobs=1,
)  # fmt: skip
assert abs(null.critical_value(0.05) - 0.9694) < 0.002 > null.standard_error(0.05)
assert (null.n, null.replicates, null.seed, 0.03 < null.pvalue(0.9694) < 0.07) == (
    50,
    20_000,
    7,
    True,
)
assert (
    abs(
        ppccsim.pvalue("gev", 37, ppccsim.critical_value("gev", 37, 0.05, shape=-0.1), shape=-0.1)
        - 0.05
    )
    < 1e-6
)

Path("t.toml").write_text("""
seed = 1
replicates = 5000
[[table]]
name = "t"
distribution = "normal"
n = [10, 15, 20, 30, 40, 50]
[[table]]
name = "beta"
distribution = "scipy:beta"
parameters = { a = 2, b = 3 }
n = 10
positions = "hazen"
""")
table = ppccsim.run("t.toml", "t.h5", n_jobs=1, force=False)["t"]
assert table.one_minus_r.shape == table.standard_error.shape == (1, 6, len(table.alpha))
assert ppccsim.open_tables("t.h5")["t"].critical_value(20, 0.05) == table.critical_value(20, 0.05)
assert ppccsim.compare(table).cells[0].status == "agrees"
surface = ppccsim.fit_surface(table, alpha=0.05, form="polynomial", n_range=(10, 50))
assert abs(surface(20) - 0.951) < 0.003
assert "critical_value" in surface.formula("python")

x = np.random.default_rng(1).lognormal(5, 0.5, 40)
result = ppccsim.ppcc_test(
    x, "logpearson3", positions=None, method="calibrated", axis=0, nan_policy="omit"
)
assert result.statistic > result.critical_value(0.05)
assert (result.n, result.shape_estimated, result.pvalue_relation) == (40, True, "=")
assert abs(result.shape - ppccsim.ppcc_skew(np.log(x))) < 1e-6
assert 0 < ppccsim.moment_skew(x) < ppccsim.unbiased_skew(x)
assert ppccsim.lmoment_skew(x) > 0
region = ppccsim.regional_test({"a": x[:20], "b": x[20:], "c": x[10:30]}, "lognormal", alpha=0.1)
assert list(region.sites) == ["a", "b", "c"]
assert 0 < region.fisher_pvalue <= 1
assert ppccsim.probability_plot(result).lines
assert ppccsim.shape_plot(x, "gev").lines

days = pd.date_range("1990-01-01", "2005-12-31", name="date")
daily = pd.Series(np.random.default_rng(2).lognormal(3, 1, len(days)), days, name="flow")
daily.to_csv("daily.csv")
(record,) = ppccsim.read_records(
    "daily.csv", column="flow", missing=[-1], date_order="ymd"
).values()
assert (record.site, record.step, record.column, record.left_out) == ("daily", "day", "flow", {})
minima = ppccsim.annual_minima(daily, 7, year_start="04-01", season=None)
assert list(minima.attrs["left_out"]) == [1990, 2006]
assert ppccsim.annual_maxima(record)[1995] == record.flows["1994-10":"1995-09"].max()
low = ppccsim.lowflow(
    record, 7, procedures=["LN2-MLE", "TAIL2-MLE"], return_periods=[10], confidence=0.8,
    replicates=100, rng=1, split=1998, negatives="omit", tail_size=8, tail_bound=0.0,
)  # fmt: skip
fit, y = low.fits[low.ranking[0]], np.log(minima)
assert abs(np.log(fit.quantiles[10]) - (y.mean() - 1.2815516 * y.std(ddof=0))) < 1e-6
assert fit.intervals[10][0] < fit.quantile(0.1) < fit.intervals[10][1]
assert (low.kind, low.days, low.n, low.zeros, low.checks["trend"].pvalue > 0) == (
    "lowflow",
    7,
    15,
    0,
    True,
)
assert "LN2-MLE" in low.verdict
assert ppccsim.flood(x, procedures="GEV-LMOM", replicates=0).fits["GEV-LMOM"].feasible
assert round(ppccsim.frequency_factor("pearson3", 100, skew=1.0), 3) == 3.023
assert ppccsim.lower_limits(1.0)["pearson3"] == -2
assert round(ppccsim.moment_efficiency(1.0)["shape"], 2) == 0.15
assert callable(ppccsim.write_report)
assert issubclass(ppccsim.InputError, ValueError)
assert issubclass(ppccsim.PpccWarning, UserWarning)

assert abs(float(command("critical", "normal", "-n", 50, "--alpha", 0.05)) - 0.9765) < 0.001
command("run", "t.toml", "-o", "u.h5", "--jobs", 1, "--force")
assert {"n", "alpha", "one_minus_r", "standard_error", "replicates"} <= keys("show", "u.h5", "t")
assert {"coefficients", "terms", "max_error", "ranges"} <= keys("fit", "u.h5", "t", "--alpha", 0.1)
assert keys("compare", "u.h5", "t") == {"t"}
assert {"statistic", "pvalue", "n", "shape", "critical_value", "site", "column", "notes"} <= keys(
    "test", "daily.csv", "-d", "gev", "--annual", "min", "--days", 3, "--drop-zeros", "--alpha", 0.1
)
assert {"kind", "site", "n", "zeros", "verdict", "ranking", "warnings", "fits", "checks", "flows"} <= keys(
    "flood", "daily.csv", "-p", "LP3-MM", "-T", 100, "--replicates", 0, "--seed", 1,
    "--year-start", "10-01", "--negatives", "zero", "--column", "flow", "--duplicates", "mean",
)  # fmt: skip
pd.DataFrame(x.reshape(10, 4), pd.RangeIndex(1990, 2000, name="year"), list("abcd")).to_csv("w.csv")
assert {"statistic", "pvalue", "fisher_pvalue", "sites"} <= keys(
    "regional", "w.csv", "-d", "normal"
)
text = command("lowflow", "w.csv", "--wide", "-p", "LN2-MLE", "--replicates", 0, "--format", "csv")
assert text.startswith(
    "site,procedure,return_period,flow,lower,upper,r,pvalue,remark\na,LN2-MLE,2,"
)
