"""The commands ask the same questions about a file, and their advice gives the right answer."""

import re

import numpy as np
import pytest
from reading_aids import table
from scipy import stats

from ppccsim import ppcc_test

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
        assert outcome.refused("'20', which is marked as censored", "`ppccsim test`")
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


@pytest.mark.parametrize("command", ["regional", "lowflow", "flood"])
def test_the_advice_on_a_status_works_where_nothing_can_be_censored(run, command):
    gauge = run(command, {"flow": FLOWS, "station_status": ["active"] * 17 + ["suspended"] * 3})
    assert size(gauge) == 20
    assert "3 'suspended'); pass --censored none" in gauge.err
    lives = {"flow": FLOWS, "status": ["failed"] * 17 + ["suspended"] * 3}
    advice = "; pass --censored none to take every value as observed, since this analysis cannot"
    assert run(command, lives).refused(advice)
    assert size(run(command, lives, "--censored", "none")) == 20
    marked = run(command, lives, "--censored", "status=suspended")
    assert marked.refused(f"line 19 has '{FLOWS[17]}', which is marked as censored{advice}")


@pytest.mark.parametrize("options", [[], ["--column", "cycles"]])
def test_the_values_may_be_their_own_status(cli, tmp_path, options):
    limits = {"a": 180, "b": 160}
    rows = [(site, min(life, limit)) for site, limit in limits.items() for life in FLOWS]
    (tmp_path / "x.csv").write_text(table(["site", "cycles"], rows))
    marks = ["--by", "site", "--censored", "cycles=180,1.6e2", "--side", "right", *options]
    shown = cli("test", tmp_path / "x.csv", "-d", "normal", "--format", "json", *marks).json()
    for site, limit in limits.items():
        censored = limit < FLOWS
        expected = ppcc_test(FLOWS.clip(max=limit), "normal", censored=censored, side="right")
        assert shown["groups"][site]["censored"] == censored.sum() > 0
        assert shown["groups"][site]["statistic"] == pytest.approx(expected.statistic)


def test_zeros_that_a_limit_censors_are_not_dropped(run):
    outcome = run("test", {"flow": [0] * 5 + FLOWS[5:].tolist()}, "--above", 60, "--drop-zeros")
    assert (size(outcome), outcome.json()["censored"]) == (20, 5)
    assert "--drop-zeros had no effect, because --above censored the zeros" in outcome.err
    assert outcome.err.count("no effect") == 1


@pytest.mark.parametrize(
    ("command", "flag", "idle"),
    [
        ("test", "--below", FLOWS.max()),
        ("test", "--above", FLOWS.min()),
        ("flood", "--low-threshold", FLOWS.min()),
        ("lowflow", "--low-threshold", 1),
    ],
)
def test_a_limit_beyond_every_value_is_named(run, command, flag, idle):
    outcome = run(command, {"flow": FLOWS}, flag, idle, "--format", "csv")
    assert re.search(f"{flag} .*had no effect, because no .* lies", outcome.err)
    assert outcome.err.count("no effect") == 1
    assert "no effect" not in run(command, {"flow": FLOWS}, flag, 140).err


def test_a_threshold_that_admits_a_daily_non_detect_has_had_an_effect(cli, tmp_path):
    days = np.arange("1990-10-01", "2002-10-01", dtype="M8[D]")
    flows = np.random.default_rng(2).lognormal(5, 0.3, len(days)).round(1)
    rows = zip(days, ["<1", *flows[1:]], strict=True)
    (tmp_path / "x.csv").write_text(table(["date", "flow"], rows))
    outcome = cli("flood", tmp_path / "x.csv", *QUICK, "--low-threshold", 1, "--format", "json")
    assert size(outcome) == 12
    assert "no effect" not in outcome.err


def test_years_of_another_era_are_said_to_be_unused_and_are_no_site(cli, tmp_path):
    rows = zip(range(2530, 2570, 2), FLOWS, FLOWS[::-1] + 1, FLOWS**2, strict=True)
    (tmp_path / "x.csv").write_text(table(["year", "A", "B", "C"], rows))
    outcome = cli("regional", tmp_path / "x.csv", "-d", "normal", "--format", "json")
    assert list(outcome.json()["sites"]) == ["A", "B", "C"]
    assert re.search("did not take 'year' as years.* sites as independent", outcome.err)
