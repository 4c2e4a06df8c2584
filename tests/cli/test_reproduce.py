"""`ppccsim reproduce` ends with its verdict."""

import io
from contextlib import redirect_stderr, redirect_stdout

import pytest

from ppccsim.cli.app import main
from ppccsim.experiments import reproduce
from ppccsim.output.text_table import TextTable
from ppccsim.tables.published.comparison import ComparedCell, Comparison


def comparison(name, statuses):
    cells = [ComparedCell(10, 0.05, 0.9, 0.9, 0.001, 0.0, status) for status in statuses]
    return Comparison(name, "a paper", "r", "disagrees" not in statuses, f"{name} compared", cells)


@pytest.mark.parametrize(
    ("last_cell", "code", "verdict", "ending"),
    [
        ("agrees", 0, "Reproduced: 4 of 5", "1 known misprint and 0 disagreements"),
        ("misprint", 0, "Reproduced: 3 of 5", "2 known misprints and 0 disagreements"),
        ("disagrees", 1, "NOT reproduced: 3 of 5", "1 known misprint and 1 disagreement"),
    ],
)
def test_the_verdict_and_its_totals_come_last(monkeypatch, last_cell, code, verdict, ending):
    comparisons = {
        "normal": comparison("normal", ["agrees", "agrees", "misprint"]),
        "gumbel": comparison("gumbel", ["agrees", last_cell]),
    }
    refits = {"method1": TextTable("the refit", [], [])}
    monkeypatch.setattr(reproduce, "reproduce", lambda *_, **__: comparisons)
    monkeypatch.setattr(reproduce, "refits", lambda _: refits)
    screen = io.StringIO()
    with redirect_stdout(screen), redirect_stderr(screen), pytest.raises(SystemExit) as stop:
        main(["reproduce", "folder"])
    assert (stop.value.code or 0) == code
    assert list(filter(None, screen.getvalue().splitlines())) == [
        "the refit",
        "wrote the tables, comparisons and refits into folder",
        "normal compared",
        "gumbel compared",
        f"{verdict} cells agree in 2 tables, with {ending}.",
    ]
