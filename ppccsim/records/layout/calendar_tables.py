"""Tables with days or months across the columns, as tables with one value in each row."""

import calendar
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import quoted, some
from ppccsim.records import size_limits
from ppccsim.records.hints import Hints
from ppccsim.records.layout.table_body import Body, Column
from ppccsim.records.parsing.dates import month_number
from ppccsim.records.parsing.headings import first_month_of, role_of, statistic_of
from ppccsim.records.parsing.numbers import is_usable
from ppccsim.records.rows import Mask, per_cell

_NUMBERED = re.compile(r"(\D*?)[ _.]?(\d{1,3})(\D*)")
_WORD = re.compile(r"[^\W\d_]+")
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LEAP_YEAR = [(m, d + 1) for m in range(1, 13) for d in range(calendar.monthrange(2000, m)[1])]


@dataclass(frozen=True)
class Run:
    """Columns whose headings go through the days of a month or year, or through the months."""

    stem: str
    """What the headings have in common, such as FLOW in FLOW1 to FLOW31."""
    numbers: list[int]
    """Of the columns."""
    parts: dict[str, list[int]]
    """What each heading adds to a row's date: a day, a month, both, or a day of the year."""


def calendar_runs(header: Sequence[str]) -> list[Run]:
    groups: dict[tuple[str, str], dict[tuple[int, ...], int]] = defaultdict(dict)
    for number, heading in enumerate(_months_spelled(header) if len(header) > 12 else [], start=1):
        if reading := _read_heading(heading[:50]):
            kind, stem, place = reading
            groups[kind, stem].setdefault(place, number)
    runs = []
    for (kind, stem), columns in groups.items():
        firsts, lasts = [place[0] for place in columns], [place[-1] for place in columns]
        counts_up = kind == "number" and sorted(firsts) == list(range(1, len(firsts) + 1))
        parts = {}
        if kind == "date" and len(columns) >= 365:
            month, day = (firsts, lasts) if max(firsts) == 12 else (lasts, firsts)
            parts = {"month": month, "day": day}
        elif len(columns) == 12 and (
            kind == "month" or (counts_up and _may_be_months(stem, header))
        ):
            parts = {"month": firsts}
        elif counts_up and len(columns) in (31, 365, 366):
            parts = {"day" if len(columns) == 31 else "doy": firsts}
        if parts:
            runs.append(Run(stem, list(columns.values()), parts))
    return runs


def _months_spelled(header: Sequence[str]) -> list[str]:
    """With names for twelve initials, or twelve Roman numerals, in order from any month."""
    headings = list(header)
    for signs, first in product((list("JFMAMJJASOND"), _ROMAN), range(12)):
        order = [(first + k) % 12 for k in range(12)]
        for start in range(min(len(header) - 11, 10)):
            if headings[start : start + 12] == [signs[month] for month in order]:
                headings[start : start + 12] = [_NAMES[month] for month in order]
    return headings


def _read_heading(heading: str) -> tuple[str, str, tuple[int, ...]] | None:
    """Its kind, its stem, and its place in the calendar."""
    if found := re.fullmatch(r"(\d\d?)[-/.](\d\d?)\.?", heading):
        return "date", "", (int(found[1]), int(found[2]))
    numbered = _NUMBERED.fullmatch(heading)
    months = [word for word in _WORD.findall(heading) if len(word) > 2 and month_number(word)]
    if months and numbered and len(_WORD.findall(heading)) == 1:
        return "date", "", (month_number(months[0]) or 0, int(numbered[2]))
    if numbered:
        return "number", f"{numbered[1]} {numbered[3]}".strip(" _."), (int(numbered[2]),)
    if months:
        return "month", heading.replace(months[0], "").strip(" _."), (month_number(months[0]) or 0,)
    return None


def _may_be_months(stem: str, header: Sequence[str]) -> bool:
    """Twelve numbered columns could as well be sites, if they have a name of their own."""
    has_days = any(role_of(heading) == "day" for heading in header)
    return has_days or stem.lower() in ("", "m") or role_of(stem) == "month"


def find_run(body: Body, hints: Hints) -> Run | None:
    """The run that holds the values, unless the user has named one column or site."""
    runs = calendar_runs([column.heading for column in body.columns])
    if hints.column is not None:
        if named := [run for run in runs if run.stem.lower() == str(hints.column).strip().lower()]:
            return named[0]
        if body.used_as("value"):
            return None
    if hints.wide or not any(column.mostly(_has_year) for column in _outside(body, runs)):
        return None
    if _gives_annual_values(_outside(body, runs), hints):
        return None
    runs = [run for run in runs if _has_values(body, run, hints)]
    if len(runs) > 1:
        codes = [run for run in runs if role_of(run.stem) == "code" and _is_coded(body, run)]
        flows = [run for run in runs if role_of(run.stem) == "flow"]
        runs = flows or [run for run in runs if run not in codes]
    if len(runs) > 1:
        raise InputError(
            f"several runs of columns could hold the values: {some(quoted(r.stem) for r in runs)}; "
            f"choose one with {option('column')}"
        )
    return runs[0] if runs else None


def _outside(body: Body, runs: list[Run]) -> list[Column]:
    inside = {number for run in runs for number in run.numbers}
    return [column for column in body.columns if runs and column.number not in inside]


def _gives_annual_values(columns: list[Column], hints: Hints) -> bool:
    """A row for each year, with a column such as `Annual peak` beside its months."""
    is_yearly = any(c.role == "year" and len(c.distinct) == len(c.cells) for c in columns)
    needed = [
        c for c in columns if c.role == "flow" and statistic_of(c.heading) == hints.need.extreme
    ]
    return is_yearly and hints.need.extreme is not None and bool(needed)


def _has_year(cell: str) -> bool:
    return bool(re.search(r"(1[5-9]|2[0-2])\d\d|\d/\d", cell))


def _has_values(body: Body, run: Run, hints: Hints) -> bool:
    columns = [body.columns[number - 1] for number in run.numbers]
    return any(is_usable(cell, hints) for column in columns for cell in column.distinct)


def _is_coded(body: Body, run: Run) -> bool:
    return all(len(cell) <= 3 for cell in body.columns[run.numbers[0] - 1].distinct)


def unfold(body: Body, run: Run, hints: Hints, notes: list[str]) -> Body:
    """One row for each cell of the run. Of the other columns, only those in use are kept."""
    across = [body.columns[number - 1] for number in run.numbers]
    if len(body) * len(across) > size_limits.MOST_ROWS:
        raise InputError(
            f"it has {len(body) * len(across):,} values, and the limit is {size_limits.MOST_ROWS:,}; "
            f"choose one site with {option('site')}"
        )
    if body.ragged and "month" in run.parts:
        raise InputError(f"line {body.ragged} is short, and spaces do not show which cell is empty")
    keys = replace(body, columns=[c for c in body.columns if c.use not in (None, "across")])
    if "month" in run.parts:  # beside months, a day is one of the month
        keys = keys.changed(keys.used_as("doy"), use="day")
    parts = _by_calendar(run.parts, keys, across[-1], hints)
    _check_parts(keys, parts)
    values = np.stack([column.cells for column in across], axis=1).ravel()
    long = keys.take(np.repeat(np.arange(len(body)), len(across)))
    added = [
        Column(0, part, np.tile(np.array(places).astype(str).astype(object), len(body)), part, part)
        for part, places in parts.items()
    ]
    first, last = across[0], across[-1]
    role = role_of(run.stem) if role_of(run.stem) in ("flow", "other") else "value"
    added.append(Column(first.number, f"{first.label} to {last.label}", values, role, "value"))
    long = replace(long, columns=[*long.columns, *added], ragged=None)
    if list(parts) == ["month"]:
        long = long.declaring(year_start=parts["month"][0])
    notes.append(f"took the columns across as {'months' if list(parts) == ['month'] else 'days'}")
    return long.take(~_is_padding(long, hints))


def _by_calendar(
    parts: dict[str, list[int]], keys: Body, last: Column, hints: Hints
) -> dict[str, list[int]]:
    """If every year fills the 366th column, common years leave out 29 February instead."""
    is_filled = last.where(lambda cell: is_usable(cell, hints))
    if len(parts.get("doy", [])) < 366 or is_filled.mean() <= 0.5:
        return parts
    headings = [column.heading for column in keys.used_as("year")]
    start = hints.water_year or first_month_of("".join(headings)) or 1
    days = sorted(_LEAP_YEAR, key=lambda day: (day[0] - start) % 12)
    return {
        "month": [days[k - 1][0] for k in parts["doy"]],
        "day": [days[k - 1][1] for k in parts["doy"]],
    }


def _check_parts(keys: Body, parts: dict[str, list[int]]) -> None:
    down = {column.use for column in keys.used_as("date", "year", "month", "day", "doy")}
    if list(parts) == ["day"]:
        is_whole, needed = down in ({"date"}, {"year", "month"}), "a year and a month"
    elif list(parts) == ["month"]:
        is_whole, needed = down in ({"year"}, {"year", "day"}), "a year, or a year and a day"
    else:
        is_whole, needed = down == {"year"}, "a year"
    if not is_whole:
        raise InputError(
            f"its headings look like a calendar's, but its rows do not each have {needed}; "
            f"pass {option('wide', True)} if each column is a site, or {option('column')} for one"
        )


def _is_padding(long: Body, hints: Hints) -> Mask:
    """Empty cells where short months and common years have no day."""
    (values,) = long.used_as("value")
    is_late = np.zeros(len(long), dtype=bool)
    for days in long.used_as("day"):
        is_late = days.where(re.compile(r"(29|30|31)(\.0)?").fullmatch)
    for days in long.used_as("doy"):
        is_late = days.cells == "366"
    is_late[is_late] = per_cell(lambda cell: not is_usable(cell, hints), values.cells[is_late])
    return is_late
