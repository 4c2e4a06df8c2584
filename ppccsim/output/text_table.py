"""Small tables of text, as plain columns, Markdown, CSV or LaTeX. A user's text stays text."""

import csv
import io
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain

WIDTH = 100
"""Of a terminal."""
_LONG_NAME = 16


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"


# Emphasis, code, links, HTML and its entities, mathematics, and struck text.
_MARKDOWN = re.compile(r"[\\|<*`\[$~]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|#(?=#*$)")
_LATEX = {mark: "\\" + mark for mark in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class TextTable:
    """A small table of text. Its CSV lacks `title` and `footer`; with no columns, those are all."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: str = ""
    is_prose: bool = False
    """As plain text, it is wrapped to fit a terminal."""

    def render(self, style: Format) -> str:
        if style is Format.CSV:
            return self._csv()
        if style is Format.LATEX:
            return self._latex()
        if style is Format.MARKDOWN:
            return self._markdown()
        lines = self._within_width() if self.is_prose and self.rows else self._lines(self.rows)
        title, footer = (_wrapped(t) if self.is_prose else t for t in (self.title, self.footer))
        return "\n".join(filter(None, [title, *lines, footer]))

    def _lines(self, rows: Sequence[Sequence[str]]) -> list[str]:
        return ["  ".join(row).rstrip() for row in self._aligned([self.header, *rows])]

    def _within_width(self) -> list[str]:
        """If a long first cell makes the table too wide, each gets a line of its own."""
        lines = self._lines(self.rows)
        if max(map(len, lines)) <= WIDTH or max(len(row[0]) for row in self.rows) < _LONG_NAME:
            return lines
        header, *rest = self._lines([["", *row[1:]] for row in self.rows])
        names = [_wrapped(row[0]) for row in self.rows]
        return [header, *chain(*zip(names, rest, strict=True))]

    def numeric(self) -> list[bool]:
        return [
            all(re.match(r"[-+<> ]*(\d|$)", row[column]) for row in self.rows)
            for column in range(len(self.header))
        ]

    def _aligned(self, rows: Sequence[Sequence[str]]) -> list[list[str]]:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pads = [str.rjust if numeric else str.ljust for numeric in self.numeric()]
        return [
            [pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)]
            for row in rows
        ]

    def _csv(self) -> str:
        def inert(cell: str) -> str:
            """A spreadsheet would run text that starts like a formula."""
            is_number = re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", cell)
            return f"'{cell}" if cell.lstrip(" ")[:1] in (*"=+-@\t\r",) and not is_number else cell

        text = io.StringIO()
        rows = [[inert(cell) for cell in row] for row in [self.header, *self.rows]]
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().removesuffix("\n")

    def _markdown(self) -> str:
        def escape(text: str) -> str:
            return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))

        def escape_line(text: str) -> str:
            """At a line's start, more would begin a heading, a quotation or a list."""
            return re.sub(r"^(\d+(?=[.)] )|(?=[#>+=-]))", r"\1\\", escape(text))

        header, *rows = self._aligned(
            [[escape(c) for c in row] for row in [self.header, *self.rows]]
        )
        rule = [
            "-" * max(len(cell) - 1, 2) + (":" if numeric else "-")
            for cell, numeric in zip(header, self.numeric(), strict=True)
        ]
        table = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows] if header)
        title = self.title and f"### {escape(self.title)}"
        return "\n\n".join(
            filter(None, [title, table, "  \n".join(map(escape_line, self.footer.splitlines()))])
        )

    def _latex(self) -> str:
        def line(row: Sequence[str]) -> str:
            cells = ("".join(_LATEX.get(mark, mark) for mark in " ".join(c.split())) for c in row)
            return " & ".join(cells) + r" \\"

        columns = "".join("r" if numeric else "l" for numeric in self.numeric())
        remarks = [f"% {text}" for text in f"{self.title}\n{self.footer}".splitlines() if text]
        body = [r"\hline", line(self.header), r"\hline", *map(line, self.rows), r"\hline"]
        table = [rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}"]
        return "\n".join(remarks + table if self.header else remarks)


def prose(title: str, paragraphs: Sequence[str]) -> TextTable:
    return TextTable(title, [], [], "\n".join(paragraphs), is_prose=True)


def _wrapped(text: str) -> str:
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.splitlines()))


def stack(sheets: Mapping[str, TextTable], heading: str) -> TextTable:
    """Several sheets as one, for a CSV that stays a single table. Columns match by heading."""
    header = list(dict.fromkeys(name for sheet in sheets.values() for name in sheet.header))
    rows = [
        [key, *(dict(zip(sheet.header, row, strict=True)).get(name, "") for name in header)]
        for key, sheet in sheets.items()
        for row in sheet.rows
    ]
    return TextTable("", [heading, *header], rows)


def render_named(sheets: Mapping[str, TextTable], heading: str, style: Format) -> str:
    """One after another; but a CSV is a single table, with their names under `heading`."""
    if style is Format.CSV and len(sheets) > 1:
        return stack(sheets, heading).render(style)
    return "\n\n".join(sheet.render(style) for sheet in sheets.values())
