"""The commands ask the same questions about a file, and their advice gives the right answer."""

import re

import numpy as np
import pytest
from reading_aids import table
from scipy import stats

FLOWS = np.random.default_rng(1).lognormal(5, 0.3, 20).round(1)
QUICK = ["-p", "LN2-MLE", "--replicates", 0]
COMMANDS = {
    "test": ["-d", "normal"],
    "regional": ["-d", "normal", "--independent"],
    "lowflow": QUICK,
    "flood": QUICK,
}


@pytest.fixture(params=COMMANDS)
def command(request):
    return request.param


@pytest.fixture
def run(cli, tmp_path):
    """Run a command on annual columns; `regional` gets the same file for each of three sites."""

    def call(command, columns, *options):
        rows = zip(range(1980, 2000), *columns.values(), strict=True)
        text = table(["year", *columns], rows)
        files = [tmp_path / f"{name}.csv" for name in ("abc" if command == "regional" else "a")]
        for file in files:
            file.write_text(text)
        return cli(command, *files, *COMMANDS[command], "--format", "json", *options)

    return call


def size(outcome):
    shown = outcome.json()
    return shown.get("sites", {"a": shown})["a"]["n"]


@pytest.mark.parametrize("code", [-9, -1, -7777777])
def test_a_negative_code(run, command, code):
    columns = {"flow": [code] * 4 + FLOWS[4:].tolist()}
    assert run(command, columns).refused(f"--missing {code} ")
    assert size(run(command, columns, "--missing", code)) == 16
    assert f"--missing {code}" in run(command, {"flow": [code, *FLOWS[1:]]}).err


def test_a_test_may_keep_or_censor_a_recurring_negative_value(run):
    columns = {"x": [-1] * 4 + FLOWS[4:].tolist()}
    assert size(run("test", columns, "--negatives", "keep")) == 20
    assert run("test", columns, "--above", 0).json()["censored"] == 4
    assert "--missing" not in run("test", {"x": FLOWS - 150.05}).err


def test_negative_values_are_omitted_beside_non_detects(run):
    shown = run("test", {"x": ["ND", "ND", -2.5, *FLOWS[3:]]}, "--negatives", "omit").json()
    assert (shown["n"], shown["censored"]) == (19, 2)


def test_a_status_column(run, command):
    columns = {"flow": FLOWS, "censored": ["yes", "no", "no", "no"] * 5}
    assert run(command, columns).refused("looks like a status", "--censored")
    assert size(run(command, columns, "--censored", "none")) == 20
    graded = run(command, {"flow": FLOWS, "status": ["good", "fair"] * 10})
    assert "looks like a status" in graded.err
    assert graded.code == (2 if command == "test" else 0)


def test_a_column_of_signs_is_as_good_as_signs_in_the_cells(run, command):
    columns = {"remark": ["<", "<"] + [""] * 18, "flow": [20, 50, *FLOWS[2:]]}
    outcome = run(command, columns)
    if command == "test":
        assert outcome.json()["censored"] == 2
    elif command == "regional":
        assert outcome.refused("'<20'", "`ppccsim test`")
    else:
        assert outcome.refused("--low-threshold 50.0")
        assert run(command, columns, "--low-threshold", 50).json()["zeros"] == 2


@pytest.mark.parametrize("heading", ["n_events", "Frequency", "numFailures", "count"])
def test_a_count_column(run, command, heading):
    columns = {"flow": FLOWS, heading: [1, 3, 2, 1] * 5}
    assert f"--count {heading}" in run(command, columns, "--column", "flow").err
    assert size(run(command, columns, "--count", heading)) == 35


def test_the_advice_on_calms_keeps_the_lower_tail(cli, tmp_path):
    speeds = stats.weibull_min(2, scale=5).rvs(150, random_state=1).round(3)
    calm = speeds < 1.2
    (tmp_path / "x.csv").write_text(table(["speed"], np.where(calm, 0, speeds)[:, None]))
    command = ["test", tmp_path / "x.csv", "-d", "weibull", "--format", "json"]
    limit = re.search(r"--above ([\d.]+)", cli(*command).err)[1]
    shown = cli(*command, "--above", limit).json()
    assert (float(limit), shown["n"], shown["censored"]) == (speeds[~calm].min(), 150, calm.sum())
    assert f"--above {limit}" in cli(*command, "--drop-zeros").err


@pytest.mark.parametrize(
    "options",
    [
        ["--band", "pointwise"],
        ["--side", "left"],
        ["--drop-zeros"],
        ["--negatives", "zero"],
        ["--annual", "max"],
        ["--sheet", "flows"],
    ],
)
def test_a_flag_with_no_effect_is_named(run, options):
    outcome = run("test", {"flow": FLOWS}, *options)
    assert size(outcome) == 20
    assert re.search(f"{options[0]} .*had no effect", outcome.err)


def test_no_flag_is_named_where_none_was_given(run, command):
    assert "no effect" not in run(command, {"flow": FLOWS}).err
    assert "had no effect" in run(command, {"flow": FLOWS}, "--negatives", "omit").err


def test_every_where_applies(run):
    columns = {"a": ["p", "q"] * 10, "b": ["u"] * 10 + ["v"] * 10, "flow": FLOWS}
    outcome = run("test", columns, "--where", "a=p", "--where", "b=v", "--column", "flow")
    assert size(outcome) == 5
