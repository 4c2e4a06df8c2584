"""Text tables, rendered as plain columns, Markdown, CSV, LaTeX or HTML, with markup escaped."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain

from ppccsim._support import latex

Row = Sequence[str]

WIDTH = 100
"""The width of a terminal, in characters."""
_LONG_NAME = 16


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    LATEX = "latex"


# These marks would start emphasis, code, a link, HTML, an entity, mathematics or struck text.
_MARKDOWN = re.compile(r"[\\|<*`\[$~]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|#(?=#*$)")


@dataclass(frozen=True)
class TextTable:
    """A table of strings, with a title and a footer that CSV omits. It may have no columns."""

    title: str
    header: Row
    rows: Sequence[Row]
    footer: str = ""
    is_prose: bool = False
    """If this is True, the plain-text form is wrapped to fit a terminal."""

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

    def _lines(self, rows: Sequence[Row]) -> list[str]:
        return ["  ".join(row).rstrip() for row in self._aligned([self.header, *rows])]

    def _within_width(self) -> list[str]:
        """Return the table's lines. If it is too wide, long row names get lines of their own."""
        lines = self._lines(self.rows)
        if max(map(len, lines)) <= WIDTH or max(len(row[0]) for row in self.rows) < _LONG_NAME:
            return lines
        header, *rest = self._lines([["", *row[1:]] for row in self.rows])
        names = [_wrapped(row[0]) for row in self.rows]
        return [header, *chain(*zip(names, rest, strict=True))]

    def numeric_columns(self) -> list[bool]:
        return [
            all(re.match(r"[-+<>≈ ]*(\d|inf$|$)", row[column]) for row in self.rows)
            for column in range(len(self.header))
        ]

    def _aligned(self, rows: Sequence[Row]) -> list[list[str]]:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pads = [str.rjust if numeric else str.ljust for numeric in self.numeric_columns()]
        return [
            [pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True)]
            for row in rows
        ]

    def _csv(self) -> str:
        def defuse(cell: str) -> str:
            """Put a quote before text that a spreadsheet would otherwise run as a formula."""
            is_number = re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", cell)
            return f"'{cell}" if re.match(r" *[=+@\t\r-]", cell) and not is_number else cell

        text = io.StringIO()
        rows = [[defuse(cell) for cell in row] for row in [self.header, *self.rows]]
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue().removesuffix("\n")

    def _markdown(self) -> str:
        def escape(text: str) -> str:
            return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))

        def escape_line(text: str) -> str:
            """Escape a line for Markdown, so that it cannot start a heading, quotation or list."""
            return re.sub(r"^(\d+(?=[.)] )|(?=[#>+=-]))", r"\1\\", escape(text))

        header, *rows = self._aligned([list(map(escape, row)) for row in [self.header, *self.rows]])
        rule = [
            "-" * max(len(cell) - 1, 2) + (":" if numeric else "-")
            for cell, numeric in zip(header, self.numeric_columns(), strict=True)
        ]
        table = "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows] if header)
        title = self.title and f"### {escape(self.title)}"
        footer = "  \n".join(map(escape_line, self.footer.splitlines()))
        return "\n\n".join(filter(None, [title, table, footer]))

    def _latex(self) -> str:
        remarks = [f"% {text}" for text in f"{self.title}\n{self.footer}".splitlines() if text]
        return "\n".join([*remarks, self._tabular()] if self.header else remarks)

    def _tabular(self) -> str:
        def line(row: Row) -> str:
            return " & ".join(map(latex.escape, row)) + r" \\"

        columns = "".join("r" if numeric else "l" for numeric in self.numeric_columns())
        body = [r"\hline", line(self.header), r"\hline", *map(line, self.rows), r"\hline"]
        return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *body, r"\end{tabular}"])

    def as_latex_float(self) -> str:
        """Return a LaTeX `table` environment, whose caption holds the title and the footer."""
        caption = latex.escape(f"{self.title}. {self.footer}")
        lines = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{caption}}}", self._tabular()]
        return "\n".join([*lines, r"\end{table}"])

    def as_html(self) -> str:
        """Return the table for a notebook, which must not look for mathematics in it."""

        def line(row: Row, tag: str) -> str:
            sides = ("right" if numeric else "left" for numeric in numeric_columns)
            cells = (
                f'<{tag} style="text-align: {side}">{escape_html(cell)}</{tag}>'
                for side, cell in zip(sides, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        numeric_columns = self.numeric_columns()
        head = f"<thead>{line(self.header, 'th')}</thead>" if any(self.header) else ""
        body = "\n".join(line(row, "td") for row in self.rows)
        parts = [f"<p><strong>{escape_html(self.title)}</strong></p>"] if self.title else []
        parts += [f"<table>{head}<tbody>\n{body}\n</tbody></table>"] if self.rows else []
        parts += [f"<p>{escape_html(text)}</p>" for text in self.footer.splitlines()]
        return '<div class="tex2jax_ignore mathjax_ignore">{}</div>'.format("\n".join(parts))


def escape_html(text: str) -> str:
    """Escape text for HTML. A dollar sign is set apart, so that it cannot start mathematics."""
    return html.escape(text).replace("$", "<span>$</span>")


def prose(
    title: str, paragraphs: Sequence[str], header: Row = (), rows: Sequence[Row] = ()
) -> TextTable:
    """Return a `TextTable` of a title, optional rows, and paragraphs wrapped to fit a terminal."""
    return TextTable(title, header, rows, "\n".join(paragraphs), is_prose=True)


def format_cell(number: float | None, spec: str) -> str:
    return "" if number is None else format(number, spec)


def _wrapped(text: str) -> str:
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.splitlines()))


def render_named(tables: Mapping[str, TextTable], heading: str, style: Format) -> str:
    """Render several tables. CSV merges them, with each table's name in the column `heading`."""
    if style is not Format.CSV or len(tables) <= 1:
        return "\n\n".join(table.render(style) for table in tables.values())
    header = list(dict.fromkeys(name for table in tables.values() for name in table.header))
    rows = [
        [key, *(dict(zip(table.header, row, strict=True)).get(name, "") for name in header)]
        for key, table in tables.items()
        for row in table.rows
    ]
    return TextTable("", [heading, *header], rows).render(style)
