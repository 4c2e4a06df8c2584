"""The commands that read a user's data."""

import csv
import io
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import ppccsim

HOSTILE = '=1+1<script>&"$x^$_\\'


@pytest.fixture(scope="module")
def american(root):
    return root / "examples/american_river_annual_runoff.csv"


@pytest.fixture(scope="module")
def daily(tmp_path_factory):
    days = pd.date_range("1980-01-01", "2000-12-31", name="date")
    flows = pd.Series(
        np.random.default_rng(1).lognormal(3, 1, len(days)).round(2), days, name="flow"
    )
    flows["1988-08-01":"1988-08-20"], flows["1990-08-01"] = 0, -999
    path = tmp_path_factory.mktemp("daily") / "daily.csv"
    flows.to_csv(path)
    return path


@pytest.fixture
def region(tmp_path):
    flows = np.random.default_rng(1).lognormal(size=(25, 3))
    pd.DataFrame(flows, pd.RangeIndex(1980, 2005, name="year"), ["Ash", "Elm", HOSTILE]).to_csv(
        tmp_path / "region.csv"
    )
    return tmp_path / "region.csv"


@pytest.mark.parametrize(
    ("family", "r", "p"), [("normal", 0.98845, 0.160), ("lognormal", 0.97105, 0.003)]
)
def test_the_american_river(cli, american, family, r, p):
    outcome = cli("test", american, "-d", family, "--format", "json")
    result = outcome.json()
    assert (round(result["statistic"], 5), result["n"]) == (r, 76)
    assert result["pvalue"] == pytest.approx(p, abs=0.0005 + 4 * np.sqrt(p * (1 - p) / 10**6))
    assert "read column 'runoff_kaf'" in outcome.err


def test_standard_input(american):
    command = [sys.executable, "-m", "ppccsim", "test", "-", "-d", "normal"]
    done = subprocess.run(command, input=american.read_bytes(), capture_output=True, check=True)
    assert b"r = 0.98845" in done.stdout


def test_daily_flows_are_never_tested_as_they_are(cli, daily, tmp_path):
    assert cli("test", daily, "-d", "normal").refused("--annual min")
    assert cli("regional", daily, "-d", "normal").refused("--annual min")
    assert cli("test", daily, "-d", "lognormal", "--annual", "min").refused("--drop-zeros")
    options = [
        "--annual",
        "min",
        "--days",
        3,
        "--drop-zeros",
        "--format",
        "json",
        "--plot",
        tmp_path / "p.pdf",
    ]
    outcome = cli("test", daily, "-d", "lognormal", *options)
    minima = ppccsim.annual_minima(daily, 3)
    assert outcome.json()["pvalue"] == ppccsim.ppcc_test(minima[minima > 0], "lognormal").pvalue
    for words in "1 '-999.0'", "left out 1991: days are missing", "1 zero (1989)":
        assert words in outcome.err
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")


def test_regional(cli, region, american, tmp_path):
    result = cli(
        "regional", region, "-d", "logpearson3", "--format", "json", "--plot", tmp_path / "p.png"
    ).json()
    expected = ppccsim.regional_test(pd.read_csv(region, index_col=0), "logpearson3")
    assert (result["fisher_pvalue"], list(result["sites"])) == (
        pytest.approx(expected.fisher_pvalue),
        list(expected.sites),
    )
    assert "all 4 sites" in cli("regional", region, american, "--wide", "-d", "normal").out
    assert cli("regional", american, american, "-d", "normal").refused("is in both")
    assert cli("test", region, "--wide", "-d", "normal").refused("--site")


def test_lowflow_is_short_by_default_and_whole_on_request(cli, daily):
    short, whole = cli("lowflow", daily).out, cli("lowflow", daily, "--all", "--replicates", 0).out
    assert all(
        words in short for words in ("7Q10", "90% intervals", "1 of them with zero flow", "LP3-MM")
    )
    assert len(short.splitlines()) < 40
    assert all(name in whole for name in ppccsim.lowflow(daily, replicates=0).fits)
    assert "not Bulletin 17C" in cli("flood", daily, "-p", "gev-lmom", "-T", 100).out


def test_json_and_csv_carry_the_python_results(cli, american):
    fit = ppccsim.flood(american, procedures=["GEV-LMOM"], return_periods=[2.33, 100]).fits[
        "GEV-LMOM"
    ]
    command = ["flood", american, "-p", "GEV-LMOM", "-T", 100, "-T", 2.33, "--format"]
    shown = cli(*command, "json").json()["fits"]["GEV-LMOM"]
    assert (shown["quantiles"]["2.33"], shown["intervals"]["100"]) == (
        fit.quantiles[2.33],
        list(fit.intervals[100]),
    )
    last = list(csv.DictReader(io.StringIO(cli(*command, "csv").out)))[-1]
    assert float(last["upper"]) == pytest.approx(fit.intervals[100][1])


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_in_order(cli, daily, tmp_path):
    assert (
        cli("lowflow", daily, "--report", tmp_path / "r.html", "--plot", tmp_path / "p.png").code
        == 0
    )
    page = Page(tmp_path / "r.html")
    parts = [
        "The 7Q10",
        "Design flows",
        "Other families",
        "The series",
        "Ranking",
        "Record checks",
        "Left out 1991",
        "Methods",
    ]
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    sources = [
        value
        for _, attributes in page.tags
        for key, value in attributes.items()
        if key in ("src", "href")
    ]
    assert {source[:10] for source in sources} == {"data:image"}
    assert cli("lowflow", daily, "--replicates", 0, "--report", daily).refused(".html")


def test_text_from_a_file_stays_text(cli, region, tmp_path):
    command = ["flood", region, "--wide", "-p", "LN2-MLE", "--replicates", 0]
    outcome = cli(*command, "--format", "csv")
    cli(*command, "--site", HOSTILE, "--report", tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert HOSTILE in page.text
    assert "script" not in dict(page.tags)
    assert list(csv.reader(io.StringIO(outcome.out)))[-1][0] == "'" + HOSTILE
    assert r'\&"\$x' in cli(*command, "--format", "latex").out
    assert "r by site and procedure" in cli(*command).out


@pytest.mark.parametrize(("alpha", "verdict"), [(0.1, "not rejected"), (0.2, "rejected")])
def test_every_format_gives_the_verdict_at_the_level_asked(cli, american, alpha, verdict):
    """The normal has p = 0.16."""
    command = ["test", american, "-d", "normal", "--alpha", alpha]
    critical = ppccsim.critical_value("normal", 76, alpha)
    assert (
        f":    {verdict} at the {alpha:.0%} level (critical r = {critical:.5f})"
        in cli(*command).out
    )
    (row,) = csv.DictReader(io.StringIO(cli(*command, "--format", "csv").out))
    assert [row[key] for key in ("n", "r", "p", "verdict")] == ["76", "0.98845", "0.16", verdict]
    assert cli(*command, "--format", "json").json()["critical_value"] == pytest.approx(critical)


@pytest.mark.parametrize(
    ("family", "verdict"), [("lognormal", "not rejected"), ("normal", "rejected")]
)
def test_a_regions_text_gives_each_verdict_and_counts_them(cli, region, family, verdict):
    text = cli("regional", region, "-d", family, "--independent").out
    p = [ppccsim.ppcc_test(x, family).pvalue for _, x in pd.read_csv(region, index_col=0).items()]
    shown = [line.rsplit("  ", 1)[1] for line in text.splitlines()[1:4]]
    assert shown == ["rejected" if value < 0.05 else "not rejected" for value in p]
    assert f"Rejections:    {shown.count('rejected')} at the 5% level, where 0.15 are" in text
    assert f"mean {np.mean(p):.3f} and standard deviation {np.std(p, ddof=1):.3f}" in text
    assert re.search(f"Fisher's test: p . [^:]+: {verdict} at the 5% level", text)


def test_the_annual_options_reach_test_and_regional(cli, daily):
    options = [
        "--annual",
        "max",
        "--days",
        3,
        "--year-start",
        "01-01",
        "--season",
        "3:9",
        "--max-missing",
        1,
    ]
    shown = cli(
        "test", daily, "-d", "gumbel", "--positions", "hazen", *options, "--format", "json"
    ).json()
    flows = pd.read_csv(daily, index_col=0, parse_dates=True)["flow"].replace(-999, np.nan)
    maxima = (
        flows[flows.index.month.isin(range(3, 10))]
        .groupby(lambda day: day.year)
        .agg(lambda x: x.rolling(3).mean().max())
    )
    assert (shown["n"], shown["statistic"]) == (
        21,
        pytest.approx(ppccsim.ppcc_test(maxima, "gumbel", positions="hazen").statistic),
    )


@pytest.mark.parametrize(
    ("policy", "n", "note"),
    [("omit", 5, "leaving out 1 year (1991)"), ("zero", 6, "taken as zero")],
)
def test_the_test_command_treats_negative_years_as_asked(cli, tmp_path, policy, n, note):
    (tmp_path / "x.csv").write_text("year,flow\n1990,3\n1991,-2\n1992,5\n1993,8\n1994,4\n1995,7\n")
    outcome = cli(
        "test", tmp_path / "x.csv", "-d", "normal", "--negatives", policy, "--format", "json"
    )
    assert (outcome.json()["n"], note in outcome.err) == (n, True)


def test_files_of_one_name_stay_apart_and_a_site_with_zeros_is_left_out(cli, american, tmp_path):
    files = []
    for folder in "abcd":
        (tmp_path / folder).mkdir()
        files.append(tmp_path / folder / "flows.csv")
        lines = american.read_text().splitlines()[: 12 + 5 * len(files)]
        files[-1].write_text("\n".join([*lines, "2000,0" if folder == "d" else ""]))
    shown = cli("regional", *files, "-d", "lognormal", "--independent", "--format", "json").json()
    assert [site["n"] for site in shown["sites"].values()] == [16, 21, 26]
    assert list(shown["left_out"]) == [str(files[3])]
