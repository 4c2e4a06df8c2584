"""`ppccsim test` on files with non-detects, suspensions and counts."""

import csv

import numpy as np
import pytest

import ppccsim

X = np.array([263.8, 541.4, 1072.2, 213.0, 786.5, 968.5, 517.0, 402.1, 655.3, 120.9])


@pytest.fixture
def run(cli, tmp_path):
    def call(heading, rows, *options):
        (tmp_path / "x.csv").write_text("\n".join([heading, *rows, ""]))
        return cli("test", tmp_path / "x.csv", "-d", "weibull", "--format", "json", *options)

    return call


def same(outcome, x, censored, side):
    shown, result = outcome.json(), ppccsim.ppcc_test(x, "weibull", censored=censored, side=side)
    assert (shown["n"], shown["censored"], shown["side"]) == (len(x), np.sum(censored), result.side)
    assert [shown["statistic"], shown["pvalue"]] == pytest.approx(list(result))


def test_limits_written_in_the_cells(run):
    same(run("lead", [f"{x}" if x > 600 else "<600" for x in X]), X, X < 600, "left")
    same(run("hours", [f"{x}" if x < 700 else "> 700" for x in X]), X, X > 700, "right")
    dated = [f"2020-{k + 1:02}-15,{x if x > 300 else 'ND'}" for k, x in enumerate(X)]
    outcome = run("date,lead", dated)
    same(outcome, X, X < 300, "left")
    assert "3 non-detects with no limit to lie below all observed values" in outcome.err
    assert run("lead", [f"{x}" if x > 300 else "ND" for x in X], "--missing", "ND").json()["n"] == 7
    same(run("remark,value", [f"{'<' * (x < 500)},{x}" for x in X.tolist()]), X, X < 500, "left")


@pytest.mark.parametrize(
    ("heading", "observed", "censored"),
    [
        ("status", "F", "S"),
        ("x", "failed", "suspended"),
        ("event", "1", "0"),
        ("cens", "FALSE", "TRUE"),
    ],
)
def test_a_status_column_is_used_or_asked_about(run, heading, observed, censored):
    mask = np.arange(10) % 3 == 0
    table = (
        f"hours,{heading}",
        [f"{x},{censored if m else observed}" for x, m in zip(X, mask, strict=True)],
    )
    assert run(*table).refused("looks like a status", "--censored")
    same(run(*table, "--censored", f"{heading}={censored}", "--side", "right"), X, mask, "right")
    assert run(*table, "--censored", "none", "--column", "hours").json()["censored"] == 0
    assert run(*table, "--censored", f"{heading}=Z", "--side", "right").refused("has no 'z'")


def test_an_agencys_approval_is_no_status(run):
    rows = [f"{1990 + k},{x},{'Approved' if k < 8 else 'Provisional'}" for k, x in enumerate(X)]
    assert run("year,flow,status", rows).json()["n"] == 10


def test_a_count_column_repeats_its_rows(run):
    counts, mask = np.array([1, 1, 9, 1, 0, 1, 1, 4, 1, 1]), np.isin(np.arange(10), [2, 7])
    rows = [f"{x},{k},{'FC'[m]}" for x, k, m in zip(X, counts, mask.tolist(), strict=True)]
    options = ["--count", "units", "--censored", "kind=C"]
    outcome = run("time,units,kind", rows, *options, "--side", "right")
    same(outcome, X.repeat(counts), mask.repeat(counts), "right")
    assert run("time,units,kind", rows, *options).refused("--side left", "--side right")
    assert run("time,units", ["1.5,2", "2.5,x", "4.5,1"], *options[:2]).refused("where a count")


def test_one_tail(run):
    rows = [str(x) for x in X]
    same(run("x", rows, "--below", 600), X, X > 600, "right")
    same(run("x", rows, "--above", 300), X, X < 300, "left")
    assert run("x", rows, "--above", 300, "--below", 600).refused("both sides")
    assert run("x", [*rows, "<100", ">2000"]).refused("both sides")
    assert run("x", rows, "--below", 220).refused("too few observed")


def test_the_shared_awkward_files(cli, shared):
    names = ("less_than", "nondetect", "suspensions", "time_quantity")
    with (shared / "awkward/expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(names)]
    assert len(rows) == 6
    for row in rows:
        command, *options = row["command"].split()
        outcome = cli(command, shared / "awkward" / row["file"], *options, "--format", "json")
        if row["or_refusal_names"]:
            assert outcome.refused(row["or_refusal_names"])
        else:
            found = outcome.json()
            assert found["n"] == int(row["n"])
            assert found["statistic"] == pytest.approx(float(row["value"]), abs=5e-6)
