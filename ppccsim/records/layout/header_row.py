"""The rules that choose a table's header among the rows of text above its data."""

import math
import re

from ppccsim.records.layout.calendar_tables import calendar_runs
from ppccsim.records.parsing.dates import is_date, is_year
from ppccsim.records.parsing.headings import topic_of
from ppccsim.records.parsing.numbers import is_number
from ppccsim.records.rows import Rows
from ppccsim.records.sources.delimited_text import has_data

_HEADER_ROWS = 4  # names, units and formats may each have a row


def header_above(
    rows: Rows, start: int, width: int, anchor: int, wanted: str | int | None
) -> list[str]:
    """Return the row just above the data that best names its columns, or [] if none fits."""
    first, by_spaces = rows[start], rows.separator == " "
    widest = width if by_spaces else math.inf  # a sentence splits at its spaces
    candidates = []
    for i in reversed(range(max(start - _HEADER_ROWS, 0), start)):
        row, phrases = rows[i], rows.phrases.get(rows.lines[i], [])
        if not re.search(r"\w", "".join(row)):
            continue
        if by_spaces and len(row) > width:
            row = phrases if len(phrases) == width else _with_units_joined(row)
        if len(row) == width - 1 and first[0] == "1" and anchor:
            row = ["", *row]  # R gives row names no heading
        fits = min(filled_cells(first), width) <= len(row) <= widest
        is_title = filled_cells(row) < min(width, 2) and row[0]
        if not fits or is_title or _is_metadata(row):
            break
        candidates.append(row)

    def preference(row: list[str]) -> tuple[bool, bool, int]:
        has_wanted = str(wanted).strip().lower() in map(str.lower, row)
        return has_wanted, bool(calendar_runs(row)), len(set(map(topic_of, row)) - {None})

    return max(candidates, key=preference, default=[])


def filled_cells(row: list[str]) -> int:
    return sum(map(bool, row))


def is_calendar_header(row: list[str]) -> bool:
    return bool(calendar_runs(row)) and not any(map(is_year, row))


def _is_metadata(row: list[str]) -> bool:
    """Tell whether a row pairs a label with a value. A header only numbers sites or days."""
    has_value = any(map(is_date, row)) or (has_data(row) and topic_of(row[0]) in ("site", "other"))
    return has_value and not is_calendar_header(row)


def are_site_numbers(rows: Rows, i: int) -> bool:
    """Tell whether a row holds site numbers, which have more digits than the values below."""
    row, below = rows[i], rows.take(slice(i + 1, None))

    def stands_out(j: int) -> bool:
        margin = 1 if len(row) == 1 and row[j][0] != "0" else 0
        lengths = (len(re.split(r"[.,]", cell)[0]) for cell in below.column(j) if is_number(cell))
        return len(below) > 0 and all(len(row[j]) > length + margin for length in lengths)

    filled = [j for j, cell in enumerate(row) if cell]
    return all(re.fullmatch(r"\d{4,15}", row[j]) and stands_out(j) for j in filled)


def _with_units_joined(words: list[str]) -> list[str]:
    return re.findall(r"[^\s(\[]+(?: [(\[].{0,40}?[)\]])?", " ".join(words))
