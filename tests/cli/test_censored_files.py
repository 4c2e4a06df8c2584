"""`ppccsim test` on files with non-detects, suspensions and counts."""

import numpy as np
import pytest
from reading_aids import one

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
        ("result", "fracture", "runout"),
        ("D_lead", "1", "0"),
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


@pytest.mark.parametrize(
    "spelling", ["500 U", "500U", "ND(500)", "ND<500", "LT 500", "N/D", "n.n."]
)
def test_other_spellings_of_a_non_detect_beside_a_label(run, spelling):
    rows = [f"W{k},{x if x > 500 else spelling}" for k, x in enumerate(X)]
    same(run("well,lead", rows), X, X < 500, "left")


def test_a_non_detect_takes_its_limit_from_a_column_of_limits(run):
    limits = np.array([300, 600] * 5)
    rows = [f"{x if x > limit else 'ND'},{limit}" for x, limit in zip(X, limits, strict=True)]
    same(run("result,RL", rows, "--column", "result"), np.maximum(X, limits), limits > X, "left")
    rows = [f"W{k},{x}," if x > 300 else f"W{k},,<" for k, x in enumerate(X)]
    same(run("well,result,qualifier", rows), X, X < 300, "left")


def test_another_analytes_signs_are_not_this_ones(run):
    rows = [f"{'<' * (x < 500)},{x},{x + 1}" for x in X.tolist()]
    same(run("r_lead,lead,zinc", rows, "--column", "lead"), X, X < 500, "left")
    assert run("r_lead,lead,zinc", rows, "--column", "zinc").json()["censored"] == 0
    assert run("remark,lead,zinc", rows, "--column", "zinc").refused("looks like a status")


def test_no_column_of_states_and_no_star_is_passed_over_in_silence(run):
    rows = [f"{x},{['Pb', 'Zn', 'Cu'][k % 3]}" for k, x in enumerate(X)]
    assert "did not use 'what' (4 'Pb', 3 'Zn', 3 'Cu')" in run("x,what", rows).err
    assert (
        "took 3 starred values as observed"
        in run("x", [f"{x}{'*' * (x > 700)}" for x in X.tolist()]).err
    )
    same(run("x", [f"{x}{'+' * (x > 700)}" for x in X.tolist()]), X, X > 700, "right")


def test_an_agencys_approval_is_no_status(run):
    rows = [f"{1990 + k},{x},{'Approved' if k < 8 else 'Provisional'}" for k, x in enumerate(X)]
    assert run("year,flow,status", rows).json()["n"] == 10
    outcome = run("year,flow,regulated", [f"{1990 + k},{x},{k % 2}" for k, x in enumerate(X)])
    assert (outcome.json()["n"], "did not use 'regulated'" in outcome.err) == (10, True)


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


@pytest.mark.parametrize("sign", ["<", "<=", "≤", ">", ">=", "≥"])
def test_each_sign_has_its_side_in_a_cell_or_a_column(sign):
    side = "left" if sign[0] in "<≤" else "right"
    for text in f"x\n{sign}3\n1.5\n4\n", f"remark,x\n{sign},3\n,1.5\n,4\n":
        record = one(text, limits=True)
        assert (record.flows.tolist(), record.side) == ([3, 1.5, 4], side)
        assert record.censored.tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("state", "side"),
    [
        ("S", "right"),
        ("runout", "right"),
        ("alive", "right"),
        ("U", "left"),
        ("below limit", "left"),
    ],
)
def test_a_status_that_implies_its_side_needs_none_given(state, side):
    assert one(f"x,state\n3,{state}\n1.5,ok\n4,ok\n", censored=f"state={state}").side == side


def test_a_value_at_a_tails_limit_is_observed(run):
    rows = [str(x) for x in X]
    same(run("x", rows, "--below", 655.3), X, X > 655.3, "right")
    same(run("x", rows, "--above", 263.8), X, X < 263.8, "left")
    assert run("x", [*rows, "<100"], "--below", 600).refused("both sides")
