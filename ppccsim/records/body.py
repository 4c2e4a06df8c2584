"""Finds the table among the rows: its header and its data, without titles and footers."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from ppccsim._checks import InputError
from ppccsim.records.dates import is_date, is_year
from ppccsim.records.delimited import has_data
from ppccsim.records.headings import role_of
from ppccsim.records.numbers import SIGNS, is_number, split_limit
from ppccsim.records.record import Rows, count, quoted, some

_SAMPLE = 200
_HEADER_ROWS = 4  # names, units and formats may each have a row
_SUMMARY = re.compile(r"(mean|average|median|total|sum|min|max|std|sd|count)\b.*", re.IGNORECASE)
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

    def column(self, wanted: str | int) -> int:
        """By its heading, or its number from 1."""
        labels, text = [self.label(j) for j in range(len(self.header))], str(wanted).strip()
        matches = [j for j, label in enumerate(labels) if label.lower() == text.lower()]
        if len(matches) == 1:
            return matches[0]
        if text.isdecimal() and 1 <= int(text) <= len(labels):
            return int(text) - 1
        raise InputError(f"it has no single column {text!r}, only {some(map(quoted, labels))}")

    def sample(self, column: int) -> list[str]:
        """Some of a column's filled cells, from all along it."""
        filled = list(filter(None, self.columns[column]))
        return filled[:: len(filled) // _SAMPLE + 1]

    def mostly(self, column: int, fits: Callable[[str], object]) -> bool:
        cells = self.sample(column)
        return sum(bool(fits(cell)) for cell in cells) > len(cells) / 2


def find_body(rows: Rows, notes: list[str]) -> Body:
    sample = [row for row in rows.cells[:: len(rows.cells) // _SAMPLE + 1] if has_data(row)]
    if not sample:
        raise InputError("it holds no numbers")
    width = Counter(map(len, sample[len(sample) // 2 :])).most_common(1)[0][0]
    anchor = _anchor(sample[len(sample) // 2 :], width)
    _refuse_years_across(rows)
    is_data = [_is_data(row, anchor, width) for row in rows.cells]
    start = 1 if rows.headed else _first_data_row(rows, is_data)
    header = rows.cells[0] if rows.headed else _header(rows, start, anchor, width)
    while start > rows.headed and width == 1 and _MISSING.fullmatch(rows.cells[start - 1][0]):
        start -= 1
    above = rows.cells[start - 1] if start > rows.headed else []
    if re.search(r"\d", "".join(above)) and not any(map(_is_heading, above)):
        notes.append(f"took line {rows.lines[start - 1]} as a title: {quoted(' '.join(above))}")
    width = max(width, len(header))
    kept, skipped = _sort_rows(rows, is_data, start, header, width)
    if (
        rows.unfinished
        and len(kept) > 1
        and len(rows.cells[-1]) < len(rows.cells[kept[-2]])
        and kept[-1] == len(is_data) - 1
    ):
        notes.append(f"left out line {rows.lines[kept.pop()]}, where the file is cut short")
    if not kept:
        raise InputError("it holds no numbers")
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


def _is_limit(cell: str) -> bool:
    return bool(re.match(r"[<>≤≥~] ?[\d.]", cell) or split_limit(cell)[0])


def _is_data(row: list[str], anchor: int, width: int) -> bool:
    """Rows that only nearly hold a number or date count too, so that they cannot pass as titles."""
    cell = row[anchor] if len(row) > anchor else ""
    if is_date(cell) or is_number(cell) or _is_limit(cell):
        return True
    if not cell and any(other in SIGNS or _is_limit(other) for other in row):  # it has no limit
        return True
    return (
        cell[:1].isdecimal()
        and len(row) == width > 1
        and has_data(row)
        and not any(map(_is_heading, row))
    )


def _sort_rows(
    rows: Rows, is_data: list[bool], start: int, header: list[str], width: int
) -> tuple[list[int], list[int]]:
    """The rows to keep, and those of text to skip. Repeats of the header are neither."""
    end = len(is_data) - is_data[::-1].index(True)
    kept: list[int] = []
    skipped: list[int] = []
    for i in range(start, len(is_data)):
        row = rows.cells[i]
        if is_data[i] or (width == 1 and _MISSING.fullmatch(row[0])):
            kept.append(i)
        elif width == 1 and _SUMMARY.fullmatch(row[0]):  # the numbers below it are statistics
            return kept, [*skipped, *range(i, len(is_data))]
        elif row[: len(header)] != header or not header:
            # Within the table, a row with values and no date is damage. Its parser will say so.
            (kept if i < end and (has_data(row) or width == 1) else skipped).append(i)
    return kept, skipped


def _refuse_years_across(rows: Rows) -> None:
    for row in rows.cells[:20]:
        years = [int(cell) for cell in row if cell.isdecimal() and is_year(cell)]
        if len(years) >= max(3, len(row) - 3) and years == list(range(years[0], years[-1] + 1)):
            raise InputError("it has a column for each year; transpose it, so that years run down")


def _anchor(sample: list[list[str]], width: int) -> int:
    """The column that tells a row of data from text: the dates, or else the years or numbers."""
    for fits in is_date, is_year, lambda cell: is_number(cell) or _is_limit(cell):
        for j in range(width):
            if sum(j < len(row) and fits(row[j]) for row in sample) > len(sample) / 2:
                return j
    return next(j for j, cell in enumerate(sample[0]) if has_data([cell]))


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
    return start + _are_site_numbers(rows.cells[start], rows.cells[start + 1 : start + _SAMPLE])


def _are_site_numbers(row: list[str], below: list[list[str]]) -> bool:
    """A header of numbers shows by its leading zeros, or by being far longer than the flows."""

    def stands_out(j: int) -> bool:
        lengths = [len(re.split(r"[.,]", other[j])[0]) for other in below if j < len(other)]
        longest = max(lengths, default=99)
        return len(row[j]) > longest + (len(row) == 1 and row[j][0] != "0")

    return all(
        not cell or (re.fullmatch(r"\d{4,15}", cell) and stands_out(j))
        for j, cell in enumerate(row)
    )


def _header(rows: Rows, start: int, anchor: int, width: int) -> list[str]:
    """Of the rows that could be headers and touch the data, the one that names the columns best."""
    first = rows.cells[start]
    widest = width if rows.separator == " " else math.inf  # a sentence splits at its spaces
    candidates = []
    for row in reversed(rows.cells[max(start - _HEADER_ROWS, 0) : start]):
        if not re.search(r"\w", "".join(row)) or (width == 1 and _MISSING.fullmatch(row[0])):
            continue
        if rows.separator == " " and len(row) > width:
            row = _regroup(row)
        if len(row) == width - 1 and first[0] == "1" and anchor:  # R gives row names no heading
            row = ["", *row]
        fits = min(sum(map(bool, first)), width) <= len(row) <= widest
        # Metadata pairs a label with a value. A header has numbers only as the names of sites.
        is_metadata = any(map(is_date, row)) or (
            has_data(row) and role_of(row[0]) in ("site", "other")
        )
        if not fits or is_metadata or (sum(map(bool, row)) < min(width, 2) and row[0]):
            break
        candidates.append(row)
    return max(candidates, key=lambda row: len(set(map(role_of, row)) - {None}), default=[])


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
