"""`ppccsim test` on samples that are no records of flow, and the reference files."""

import csv

import numpy as np
import pandas as pd
import pytest
from reading_aids import table
from scipy import stats

X = np.random.default_rng(1).normal(0, 80, 24).round(1)


def r_of(x):
    n = len(x)
    return np.corrcoef(np.sort(x), stats.norm.ppf((np.arange(1, n + 1) - 0.375) / (n + 0.25)))[0, 1]


@pytest.fixture
def run(cli, tmp_path):
    def call(columns, *options):
        (tmp_path / "x.csv").write_text(table(columns, zip(*columns.values(), strict=True)))
        return cli("test", tmp_path / "x.csv", "-d", "normal", "--format", "json", *options)

    return call


def judged(shown, x):
    return (shown["n"], shown["statistic"]) == (len(x), pytest.approx(r_of(x)))


@pytest.mark.parametrize(
    "beside",
    [
        {"year": [2001, 2002, 2003] * 8},
        {"date": pd.date_range("2001-01-01", periods=24, freq="QS").strftime("%d/%m/%Y")},
        {"date": pd.date_range("2001-01-01", periods=24).date},
        {"date": ["2001-05-01", "spring", "", "2001-02-30"] * 6},
        {"site": ["a", "b"] * 12, "flow": range(24)},
        {"parameter": ["lead", "zinc"] * 12},
        {"smoker": [0, 1] * 12},
        {"other": ["NA", *range(20), "", "", ""]},
        {"start date": ["2001-05-01"] * 24, "start date 2": ["2001-05-02"] * 24},
    ],
)
def test_a_named_column_is_taken_whole(run, beside):
    assert judged(run(beside | {"x": X}, "--column", "x").json(), X)


def test_only_a_plain_code_is_missing(run):
    assert judged(run({"x": [*X, -99]}).json(), [*X, -99])
    assert judged(run({"x": [*X, -9999]}).json(), X)
    assert judged(run({"x": [*abs(X), -99]}).json(), abs(X))


def test_only_long_daily_flows_need_an_annual_series(run):
    days, x = pd.date_range("2001-01-01", periods=400).date, np.random.default_rng(1).random(400)
    assert run({"date": days, "flow": x}, "--column", "flow").refused("--annual")
    assert run({"date": days, "value": x}).refused("--annual", "--column")
    assert judged(run({"date": days, "value": x}, "--column", "value").json(), x)
    assert judged(run({"date": days, "return": x}).json(), x)
    assert judged(run({"date": days[:30], "flow": x[:30]}).json(), x[:30])


def test_groups(run, tmp_path):
    columns = {"year": [2001, 2002] * 11 + [2003, ""], "x": X}
    outcome = run(columns, "--by", "year", "--plot", tmp_path / "p.png")
    shown = outcome.json()
    assert list(shown["groups"]) == ["2001", "2002"]
    assert judged(shown["groups"]["2001"], X[:22:2])
    assert judged(shown["groups"]["2002"], X[1:22:2])
    assert list(shown["left_out"]) == ["2003", "(blank)"]
    assert "left out group 2003" in outcome.err
    assert run({"site": ["a", "b"] * 12, "x": X}).refused("--site", "--by")


def check_row(cli, folder, row):
    command, *options = row["command"].split()
    is_test = command in ("test", "regional")
    options += [] if is_test else ["-p", "LP3-MM", "--replicates", 0]
    outcome = cli(command, folder / row["file"], *options, "--format", "json")
    if outcome.code and row.get("or_refusal_names"):
        assert outcome.refused(row["or_refusal_names"])
        return
    words = row.get("or_message_has")
    if words and words in outcome.err.replace(str(folder / row["file"]), ""):
        return
    assert row["n"], f"no message has {words!r}: {outcome.err}"
    shown, expected = outcome.json(), float(row.get("value") or row["flow"])
    assert shown["n"] == int(row["n"]), row
    if is_test:
        assert shown["statistic"] == pytest.approx(expected, abs=5e-6), row
    else:
        flow = shown["fits"]["LP3-MM"]["quantiles"]["10" if command == "lowflow" else "100"]
        assert flow == pytest.approx(expected, rel=5e-5), row


@pytest.mark.parametrize(
    ("folder", "fewest"), [("awkward", 16), ("records", 16), ("misleading", 11)]
)
def test_every_reference_file(cli, shared, folder, fewest):
    with (shared / folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= fewest
    failures = {}
    for row in rows:
        try:
            check_row(cli, shared / folder, row)
        except AssertionError as error:
            failures[f"{row['file']}: {row['command']}"] = str(error)
    assert not failures, list(failures)
