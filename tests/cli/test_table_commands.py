import csv
import io

import pytest
from markdown_it import MarkdownIt

import ppccsim
from ppccsim.output.text_table import Format, TextTable


def rows(outcome):
    return list(csv.DictReader(io.StringIO(outcome.out)))


def test_both_scales_show_the_stored_values(cli, made):
    path = made("vogel_kroll_1989")
    r = ppccsim.open_tables(path)["uniform"].critical_value(50, 0.05)
    as_r = rows(cli("show", path, "uniform", "--format", "csv"))[8]
    scaled = rows(cli("show", path, "uniform", "--format", "csv", "--scale", "1000", "--errors"))[8]
    assert (as_r["n"], float(as_r["0.05"])) == ("50", pytest.approx(r, abs=5e-6))
    assert float(scaled["0.05"]) == pytest.approx(1000 * (1 - r), abs=5e-3)
    assert 0 < float(scaled["se 0.05"]) < 0.1


def test_json_has_the_attributes_names(cli, made):
    path = made("vogel_mcmartin_1991")
    shown, table = (
        cli("show", path, "method1", "--format", "json").json(),
        ppccsim.open_tables(path)["method1"],
    )
    for key in "shape", "n", "alpha", "one_minus_r", "standard_error", "replicates":
        assert shown[key] == getattr(table, key).tolist()


def test_several_tables_make_one_csv(cli, made):
    table = rows(cli("show", made("new_distribution"), "--format", "csv", "--alpha", 0.05))
    assert len(table) == 7 + 8 * 7
    assert [(row["table"], row["shape"]) for row in (table[0], table[-1])] == [
        ("beta", ""),
        ("student", "30"),
    ]


@pytest.mark.parametrize(
    ("style", "mark"),
    [("text", "\n 100  0.98"), ("markdown", "|  100 | 0.98"), ("latex", "\n100 & 0.98")],
)
def test_other_formats(cli, made, style, mark):
    assert mark in cli("show", made("handbook_1993"), "normal", "--format", style).out


def test_a_users_text_stays_text():
    table = TextTable("title\n\\input{x}", ["site", "r"], [["=1+1", "-0.5"], [r"a&b_\x|<b>", "1"]])
    assert table.render(Format.CSV).splitlines()[1] == "'=1+1,-0.5"
    assert r"a\&b\_\textbackslash{}x\textbar{}\textless{}b" in table.render(Format.LATEX)
    assert "% \\input{x}" in table.render(Format.LATEX)


@pytest.mark.parametrize(
    "text",
    ["$x$ and $$y$$", "~~a~~", "&amp; &#60; R&D", "a|b <b> `c`", "*a* _b_ __c__", "![a](b) \\",
     "# a #", "> a", "- a", "1. a", "===", "+ a"],
)  # fmt: skip
def test_markdown_shows_a_users_text_as_it_is(text):
    source = TextTable(text, [text], [[text]], f"{text}\n{text}").render(Format.MARKDOWN)
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(source)
    inline = [child for token in tokens for child in token.children or []]
    assert [child.content for child in inline if child.type != "hardbreak"] == [text] * 5
    assert [token.tag for token in tokens if token.level == 0 and token.nesting == 1] == [
        "h3",
        "table",
        "p",
    ]
    assert source.count("$") == source.count("\\$")  # mathematics, on GitHub and in notebooks


def test_the_refit_stands_beside_the_printed_equation(cli, made, tmp_path):
    path = made("vogel_mcmartin_1991")
    text = cli("fit", path, "method2", "--form", "vogel-mcmartin").out
    assert all(part in text for part in ("Eq. 19", "3.77", "-0.758", "Largest error"))
    assert cli("show", path, "--plot", tmp_path / "figure.png").code == 0
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_mistakes_get_one_message(cli, made, tmp_path):
    path = made("handbook_1993")
    assert cli("show", path, "normel").refused("did you mean 'normal'")
    assert cli("show", tmp_path / "none.h5").refused("does not exist")
    assert cli("show", path, "--plot", tmp_path / "figure.doc").refused(".png")
    assert cli("show", path, "--plot", tmp_path / "no/figure.png").refused("No such file")
    assert cli("show", path, "--format", "word").refused("--format")
    assert cli("fit", path, "normal", "--form", "vogel-mcmartin").refused("for Pearson III")
    assert cli("compare", made("vogel_mcmartin_1991")).refused("--against")
    assert cli("compare", path, "--against", "x.csv").refused("name the table")


def test_papers_layout_has_n_down_and_the_shape_across(cli, made):
    path = made("new_distribution")
    lines = cli("show", path, "student", "--across", "shape").out.splitlines()
    assert lines[0].endswith("r at alpha = 0.05")
    assert lines[1].split()[:7] == ["n", "df", "=", "3", "df", "=", "4"]
    n, _, value, *_ = lines[4].split()
    expected = ppccsim.open_tables(path)["student"].critical_value(20, shape=4)
    assert (n, float(value)) == ("20", pytest.approx(expected, abs=5e-5))
    both = ["--alpha", 0.01, "--alpha", 0.05, "--format", "csv"]
    row = rows(cli("show", path, "student", "--across", "shape", *both))[9]
    assert (row["alpha"], row["n"], row["shape = 4"]) == ("0.05", "20", value)


def test_no_repeated_option_is_dropped_in_silence(cli):
    found = rows(
        cli(
            "critical", "gev", "-n", 20, "-n", 30, "--shape", 0.1, "--shape", 0.2, "--format", "csv"
        )
    )
    assert len(found) == 4
    for row in found:
        expected = ppccsim.critical_value("gev", int(row["n"]), shape=float(row["shape"]))
        assert float(row["0.05"]) == pytest.approx(expected, abs=5e-6)
    outcome = cli("fit", "atlas", "normal", "--alpha", 0.01, "--alpha", 0.1)
    assert "--alpha takes one value, so only the last of 2 is used" in outcome.err


def test_the_help_lists_families_and_positions_and_warns_of_fitting_first(cli):
    text = " ".join(cli("test", "--help").out.split())
    for words in "weibull3, kappa2", "gringorten, hazen", "python:MODULE:NAME", "far too seldom":
        assert words in text
