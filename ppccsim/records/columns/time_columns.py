"""The search for the columns that say when each value was observed."""

import re
from collections.abc import Callable

import numpy as np

from ppccsim._support.checks import InputError
from ppccsim.records.layout.body import Body, Column, count_distinct_rows
from ppccsim.records.parsing.dates import is_date, is_year, is_year_or_date, month_number
from ppccsim.records.parsing.headings import first_month_of
from ppccsim.records.rows import per_cell

PARTS = ("date", "year", "month", "day", "doy", "time")  # doy is the day of the year
LARGEST = {"month": 12, "day": 366, "doy": 366}

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?[^/]{0,7}")


def find_time(body: Body) -> dict[str, Column]:
    """Return the columns of dates, or of years and any months and days, keyed by date part."""
    _refuse_tables_side_by_side(body)
    clocks = [c for c in body.free if c.role != "aside" and c.mostly(_CLOCK.fullmatch)]
    clock = {"time": clocks[0]} if clocks else {}
    years = [c for c in body.free if c.role == "year" and c.mostly(is_year_or_date)]
    if years and _labels_the_rows(years[0], body):
        return {"year": years[0]}
    date = _date_column(body, has_year=bool(years))
    # A year such as 1999/00 looks like a date too.
    if date and not (date in years and (body.used_as("across") or _parts_of_year(body, date))):
        return {"date": date} | clock
    if not years and len(body.columns) > 1:
        years = [c for c in body.free if c.role in (None, "time") and _holds_years(c)]
    if not years:
        return {}
    year = max(years, key=lambda column: first_month_of(column.heading) == 1)
    parts = _parts_of_year(body, year)
    return {"year": year if parts else years[0]} | parts | clock


def is_date_part_up_to(most: int) -> Callable[[str], object]:
    return lambda cell: (
        month_number(cell) or (re.fullmatch(r"\d{1,3}(\.0)?", cell) and 1 <= float(cell) <= most)
    )


def _labels_the_rows(year: Column, body: Body) -> bool:
    """Tell whether each row has a different year. Different sites may share a water year."""
    if body.used_as("across") or len(body) == 1:
        return False
    is_water_year = first_month_of(year.heading) != 1
    sites = [column for column in body.columns if column.role == "site" and is_water_year]
    return count_distinct_rows([year, *sites[:1]]) == len(body)


def _refuse_tables_side_by_side(body: Body) -> None:
    first: dict[str, Column] = {}
    for column in body.free:
        if column.role in ("date", "year"):
            twin = first.setdefault(re.sub(r"[\W\d_]+$", "", column.heading), column)
            if twin is not column and (twin.cells != column.cells).any():
                raise InputError(
                    f"columns {twin.number} and {column.number} hold different dates; "
                    "give each site its own file, or stack them"
                )


def _date_column(body: Body, has_year: bool) -> Column | None:
    """Return the column of dates, if any. It may be unreadable, so that an error can name it."""

    def varies(column: Column) -> bool:
        return len(column.distinct) - ("" in column.distinct) > 1 or len(body) == 1

    def holds_dates(column: Column) -> bool:
        return any(map(is_date, column.sample[::10])) and column.mostly(is_date)

    candidates = [c for c in body.free if c.role not in ("flow", "site", "value", "aside")]
    dated = [c for c in candidates if holds_dates(c) and (c.role or varies(c))]
    if dated or has_year:
        return min(dated, key=lambda c: (c.role != "date", not varies(c)), default=None)
    has_digit = re.compile(r"\d").search
    return next((c for c in body.free if c.role == "date" and c.mostly(has_digit)), None)


def _holds_years(column: Column) -> bool:
    """Tell whether a column looks like years: four-digit numbers with few gaps in their range."""
    if not column.mostly(is_year):
        return False
    cells = column.cells[column.where(is_year)]
    years = per_cell(lambda cell: int(re.sub(r"\D", "", cell)[:4]), cells, np.int64)
    steps = np.diff(years)
    in_order = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.8 * len(steps)
    span, different = np.ptp(years) + 1, len(np.unique(years))
    if in_order and (not column.heading or np.sum(np.abs(steps) <= 1) >= len(steps) / 2):
        return bool(span <= 4 * different + 20)
    return bool(span <= 1.25 * different and (column.number == 1 or not column.heading))


def _parts_of_year(body: Body, year: Column) -> dict[str, Column]:
    """Find the month and day columns by heading, or else by their values and their position."""
    named: dict[str, Column] = {}
    for column in body.free:
        if column.role in LARGEST and column.mostly(is_date_part_up_to(LARGEST[column.role])):
            named.setdefault(column.role, column)
    if {"month", "day"} <= named.keys():
        return {"month": named["month"], "day": named["day"]}
    if doy := named.get("doy") or named.get("day"):
        return {"doy": doy}
    if named:
        return named
    unnamed = {column.number - year.number: column for column in body.free if not column.role}

    def fits(offset: int, most: int) -> bool:
        cells = unnamed[offset].sample if offset in unnamed else []
        return bool(cells) and all(map(is_date_part_up_to(most), cells))

    if len(year.distinct) <= len(body) / 2:
        for month, day in (1, 2), (-1, -2), (-2, -1):
            if fits(month, 12) and fits(day, 31):
                return {"month": unnamed[month], "day": unnamed[day]}
        if body.used_as("across") and fits(1, 31):
            return {"month" if fits(1, 12) else "doy": unnamed[1]}
    return {}
