"""Finds the table among the rows: its header and its data, without titles and footers."""

import math
import re
from collections import Counter
from dataclasses import dataclass

from ppccsim._checks import InputError
from ppccsim.records.dates import is_date, is_year
from ppccsim.records.delimited import has_data
from ppccsim.records.headings import role_of
from ppccsim.records.numbers import is_number
from ppccsim.records.record import Rows, count, quoted

_SAMPLE = 200
_HEADER_ROWS = 4  # names, units and formats may each have a row
_MISSING = re.compile(r"\W*|#.*|na|nan|n/a|null|none|missing|ice|m|-?inf|-?infinity", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Body:
    header: list[str]
    """Empty where a column has no heading."""
    columns: list[list[str]]
    lines: list[int]
    ragged: int | None
    """The first line that has fewer cells than the others."""

    def label(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def sample(self, column: int) -> list[str]:
        """Some of a column's filled cells, from all along it."""
        filled = list(filter(None, self.columns[column]))
        return filled[:: len(filled) // _SAMPLE + 1]


def find_body(rows: Rows, notes: list[str]) -> Body:
    sample = [row for row in rows.cells[:: len(rows.cells) // _SAMPLE + 1] if has_data(row)]
    if not sample:
        raise InputError("it holds no numbers")
    width = Counter(map(len, sample[len(sample) // 2 :])).most_common(1)[0][0]
    anchor = _anchor(sample[len(sample) // 2 :], width)
    is_data = [len(row) > anchor and _starts_data(row[anchor]) for row in rows.cells]
    start = _first_data_row(rows, is_data)
    header = _header(rows, start, width)
    while start and width == 1 and _MISSING.fullmatch(rows.cells[start - 1][0]):
        start -= 1
    above = rows.cells[start - 1] if start else []
    if re.search(r"\d", "".join(above)) and not any(map(_is_heading, above)):
        notes.append(f"took line {rows.lines[start - 1]} as a title: {quoted(' '.join(above))}")
    end = len(is_data) - is_data[::-1].index(True)
    width = max(width, len(header))
    kept: list[int] = []
    skipped: list[int] = []
    for i in range(start, len(is_data)):
        row = rows.cells[i]
        is_last = i == len(is_data) - 1
        if rows.unfinished and is_last and i > start and len(row) < len(rows.cells[i - 1]):
            notes.append(f"left out line {rows.lines[i]}, where the file is cut short")
        elif is_data[i] or _MISSING.fullmatch(row[0] if width == 1 else "no"):
            kept.append(i)
        elif row[: len(header)] != header or not header:
            # Within the table, a row with values and no date is damage. Its parser will say so.
            (kept if i < end and (has_data(row) or width == 1) else skipped).append(i)
    if skipped:
        example = quoted(" ".join(filter(None, rows.cells[skipped[0]])))
        amount, line = count(len(skipped), "line"), rows.lines[skipped[0]]
        notes.append(f"left out {amount} of text, such as line {line}: {example}")
    _check_widths(rows, kept, width, bool(header))
    columns = [
        [row[j] if j < len(row) else "" for row in map(rows.cells.__getitem__, kept)]
        for j in range(width)
    ]
    ragged = next((rows.lines[i] for i in kept if len(rows.cells[i]) < width), None)
    return Body(
        header + [""] * (width - len(header)), columns, [rows.lines[i] for i in kept], ragged
    )


def _is_heading(cell: str) -> bool:
    return bool(role_of(cell) or re.fullmatch(r"\d+[snd]", cell))  # the latter is RDB's format row


def _starts_data(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _anchor(sample: list[list[str]], width: int) -> int:
    """The column that tells a row of data from text: the dates, or else the years or numbers."""
    for fits in is_date, is_year, is_number:
        for j in range(width):
            if sum(j < len(row) and fits(row[j]) for row in sample) > len(sample) / 2:
                return j
    return next(j for j, cell in enumerate(sample[0]) if _starts_data(cell))


def _first_data_row(rows: Rows, is_data: list[bool]) -> int:
    """Metadata may hold numbers too, so pass over the few that come before a known heading."""
    start, total = is_data.index(True), sum(is_data)
    known = [row for row in rows.cells[:start] if any(map(role_of, row))]
    passed = 0
    for i in range(start, min(len(is_data), start + 100)):
        row = rows.cells[i]
        passed += is_data[i]
        if passed > min(total / 3, 20):
            break
        is_heading = (
            not is_data[i] and any(map(role_of, row)) and row not in known and not has_data(row)
        )
        if is_heading and sum(map(bool, row)) >= sum(map(bool, rows.cells[is_data.index(True, i)])):
            start = is_data.index(True, i)
    first, second = rows.cells[start], rows.cells[min(start + 1, len(is_data) - 1)]
    site_numbers = [
        all(re.fullmatch(r"0\d{5,}|\d{8,15}|", cell) for cell in row) for row in (first, second)
    ]
    return start + (site_numbers == [True, False])


def _header(rows: Rows, start: int, width: int) -> list[str]:
    """Of the rows just above the data, the one that names the columns best."""
    above = rows.cells[max(start - _HEADER_ROWS, 0) : start]
    if rows.separator == " ":
        above = [_regroup(row) if len(row) > width else row for row in above]
    above = [row for row in above if width > 1 or not _MISSING.fullmatch(row[0])]
    needed = sum(map(bool, rows.cells[start]))
    widest = width if rows.separator == " " else math.inf  # a sentence splits at its spaces
    fitting = [row for row in above if min(needed, width) <= len(row) <= widest]
    fitting = [row for row in fitting if sum(map(bool, row)) >= min(width, 2) or not row[0]]
    return max(reversed(fitting), key=lambda row: len(set(map(role_of, row)) - {None}), default=[])


def _regroup(words: list[str]) -> list[str]:
    """Joins a unit in brackets to the heading before it."""
    return re.findall(r"[^\s(\[]+(?: [(\[].*?[)\]])?", " ".join(words))


def _check_widths(rows: Rows, kept: list[int], width: int, has_header: bool) -> None:
    for i in kept:
        extra = rows.cells[i][width:]
        if any(map(is_number, extra)) or (has_header and rows.separator != " " and any(extra)):
            raise InputError(
                f"line {rows.lines[i]} has {len(rows.cells[i])} cells where the table has {width}; "
                "a number that holds the separator needs quotes"
            )
