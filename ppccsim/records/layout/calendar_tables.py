"""Tables with days or months across the columns, and their unfolding to one value per row."""

import calendar
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import brief_list, quoted
from ppccsim.records import size_limits
from ppccsim.records.hints import Hints
from ppccsim.records.layout.body import Body, Column
from ppccsim.records.parsing.dates import month_number
from ppccsim.records.parsing.headings import first_month_of, role_of, statistic_of
from ppccsim.records.parsing.numbers import is_usable
from ppccsim.records.rows import Mask, per_cell

_NUMBERED = re.compile(r"(\D*?)[ _.]?(\d{1,3})(\D*)")
_WORD = re.compile(r"[^\W\d_]+")
_HAS_YEAR = re.compile(r"(1[5-9]|2[0-2])\d\d|\d/\d")
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_NAMES = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LEAP_YEAR = [(m, d + 1) for m in range(1, 13) for d in range(calendar.monthrange(2000, m)[1])]


@dataclass(frozen=True)
class CalendarRun:
    """A run of columns whose headings go through the months, or the days of a month or year."""

    stem: str
    """The text that the headings share, such as FLOW in FLOW1 to FLOW31."""
    numbers: list[int]
    """The columns' positions in the file, counted from 1."""
    parts: dict[str, list[int]]
    """The numbers that the headings give, by date part: month, day or doy (day of the year)."""


def calendar_runs(header: Sequence[str]) -> list[CalendarRun]:
    if len(header) <= 12:
        return []
    groups: dict[tuple[str, str], dict[tuple[int, ...], int]] = defaultdict(dict)
    for number, heading in enumerate(_with_month_names(header), start=1):
        if reading := _read_heading(heading[:50]):
            kind, stem, position = reading
            groups[kind, stem].setdefault(position, number)
    runs = []
    for (kind, stem), columns in groups.items():
        firsts = [position[0] for position in columns]
        lasts = [position[-1] for position in columns]
        counts_up = kind == "number" and sorted(firsts) == list(range(1, len(firsts) + 1))
        parts = {}
        if kind == "date" and len(columns) >= 365:
            month, day = (firsts, lasts) if max(firsts) == 12 else (lasts, firsts)
            parts = {"month": month, "day": day}
        elif len(columns) == 12 and (kind == "month" or (counts_up and _are_months(stem, header))):
            parts = {"month": firsts}
        elif counts_up and len(columns) in (31, 365, 366):
            parts = {"day" if len(columns) == 31 else "doy": firsts}
        if parts:
            runs.append(CalendarRun(stem, list(columns.values()), parts))
    return runs


def _with_month_names(header: Sequence[str]) -> list[str]:
    """Return the header with any twelve month initials or Roman numerals replaced by names."""
    headings = list(header)
    for signs, first in product((list("JFMAMJJASOND"), _ROMAN), range(12)):
        order = [(first + k) % 12 for k in range(12)]
        for start in range(min(len(header) - 11, 10)):
            if headings[start : start + 12] == [signs[month] for month in order]:
                headings[start : start + 12] = [_NAMES[month] for month in order]
    return headings


def _read_heading(heading: str) -> tuple[str, str, tuple[int, ...]] | None:
    """Split a heading such as FLOW12 into its kind (date, month or number), text and numbers."""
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


def _are_months(stem: str, header: Sequence[str]) -> bool:
    """Tell whether columns headed by `stem` and the numbers 1 to 12 are months, not sites."""
    has_days = any(role_of(heading) == "day" for heading in header)
    return has_days or stem.lower() in ("", "m") or role_of(stem) == "month"


def find_run(body: Body, hints: Hints) -> CalendarRun | None:
    """Return the run of day or month columns that holds the values, or None if none does."""
    runs = calendar_runs([column.heading for column in body.columns])
    if hints.column is not None:
        if named := [run for run in runs if run.stem.lower() == str(hints.column).strip().lower()]:
            return named[0]
        if body.used_as("value"):
            return None
    if hints.wide or not runs:
        return None
    inside = {number for run in runs for number in run.numbers}
    others = [column for column in body.columns if column.number not in inside]
    if not any(c.mostly(_HAS_YEAR.search) for c in others) or _gives_annual_values(others, hints):
        return None
    runs = [run for run in runs if _has_values(body, run, hints)]
    if len(runs) > 1:
        flows = [run for run in runs if role_of(run.stem) == "flow"]
        runs = flows or [run for run in runs if not _holds_codes(body, run)]
    if len(runs) > 1:
        advice = f"choose one with {option('column')}"
        stems = brief_list(quoted(run.stem) for run in runs)
        raise InputError(f"several runs of columns could hold the values: {stems}; {advice}")
    return runs[0] if runs else None


def _gives_annual_values(columns: list[Column], hints: Hints) -> bool:
    """Tell whether a table of years has the needed annual extreme in a column like `Annual max`."""
    is_yearly = any(c.role == "year" and len(c.distinct) == len(c.cells) for c in columns)
    statistics = {statistic_of(column.heading) for column in columns if column.role == "flow"}
    return is_yearly and hints.need.extreme in statistics - {None}


def _has_values(body: Body, run: CalendarRun, hints: Hints) -> bool:
    columns = [body.columns[number - 1] for number in run.numbers]
    return any(is_usable(cell, hints) for column in columns for cell in column.distinct)


def _holds_codes(body: Body, run: CalendarRun) -> bool:
    cells = body.columns[run.numbers[0] - 1].distinct
    return role_of(run.stem) == "code" and all(len(cell) <= 3 for cell in cells)


def unfold(body: Body, run: CalendarRun, hints: Hints, notes: list[str]) -> Body:
    """Return the table with a row for each day or month. Unused columns are dropped."""
    across = [body.columns[number - 1] for number in run.numbers]
    if (size := len(body) * len(across)) > size_limits.MOST_ROWS:
        fact = f"it has {size:,} values, and the limit is {size_limits.MOST_ROWS:,}"
        raise InputError(f"{fact}; choose one site with {option('site')}")
    keys = replace(body, columns=[c for c in body.columns if c.use not in (None, "across")])
    if "month" in run.parts:
        body.refuse_short_line()
        keys = keys.changed(keys.used_as("doy"), use="day")  # it must be the day of the month
    parts = _date_parts(run.parts, keys, across[-1], hints)
    _check_dates_are_whole(keys, parts)
    values = np.stack([column.cells for column in across], axis=1).ravel()
    long = keys.take(np.repeat(np.arange(len(body)), len(across)))
    added = [
        Column(0, part, np.tile(np.array(places).astype(str).astype(object), len(body)), part, part)
        for part, places in parts.items()
    ]
    first, last = across[0], across[-1]
    role = role_of(run.stem) if role_of(run.stem) in ("flow", "other") else "value"
    added.append(Column(first.number, f"{first.label} to {last.label}", values, role, "value"))
    long = replace(long, columns=[*long.columns, *added], short_line=None)
    if list(parts) == ["month"]:
        long = long.declaring(year_start=parts["month"][0])
    notes.append(f"took the columns across as {'months' if list(parts) == ['month'] else 'days'}")
    return long.take(~_is_padding(long, hints))


def _date_parts(
    parts: dict[str, list[int]], keys: Body, last: Column, hints: Hints
) -> dict[str, list[int]]:
    """Return the date parts that the columns stand for.

    If most years have a value in column 366, the table must reserve a column for 29 February in
    every year. The days of the year are then converted to the months and days of a leap year.
    """
    is_filled = last.where(lambda cell: is_usable(cell, hints))
    if len(parts.get("doy", [])) < 366 or is_filled.mean() <= 0.5:
        return parts
    headings = [column.heading for column in keys.used_as("year")]
    start = hints.water_year or first_month_of("".join(headings)) or 1
    days = sorted(_LEAP_YEAR, key=lambda day: (day[0] - start) % 12)
    dates = [days[k - 1] for k in parts["doy"]]
    return {"month": [month for month, _ in dates], "day": [day for _, day in dates]}


def _check_dates_are_whole(keys: Body, parts: dict[str, list[int]]) -> None:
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
    """Return the mask of the empty cells that pad short months and common years."""
    (values,) = long.used_as("value")
    is_late = np.zeros(len(long), dtype=bool)
    for days in long.used_as("day"):
        is_late = days.where(re.compile(r"(29|30|31)(\.0)?").fullmatch)
    for days in long.used_as("doy"):
        is_late = days.cells == "366"
    is_late[is_late] = per_cell(lambda cell: not is_usable(cell, hints), values.cells[is_late])
    return is_late
