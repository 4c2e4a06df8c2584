"""Each row's date, built from its date column or from its year, month and day columns."""

import calendar
import re
from contextlib import suppress

import numpy as np

from ppccsim._support.checks import InputError, Integers, option
from ppccsim._support.text import quoted
from ppccsim.records.columns.time_columns import PARTS
from ppccsim.records.hints import Hints
from ppccsim.records.layout.body import Body, Column
from ppccsim.records.parsing.dates import Dates, first_day, is_year, month_number, parse_dates
from ppccsim.records.parsing.headings import first_month_of
from ppccsim.records.parsing.missing_codes import is_blank_word
from ppccsim.records.parsing.water_years import WATER_YEAR_START
from ppccsim.records.rows import Declared, Texts, per_cell

_DAY_NUMBER = re.compile(r"\d{3,5}(\.\d+)?")
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30")
_UNREADABLE = 999
# The order of the parts matters in dates such as 01/02/2003 and 01-Feb-03.
_ORDER_MATTERS = re.compile(r"(?:\d\d?:\S+ )?\d\d?(?:\W+\d\d?\W|\W*[^\W\d]+\W*\d\d?\b)")


def read_dates(body: Body, hints: Hints, notes: list[str]) -> Dates | None:
    parts = {str(column.use): column for column in body.used_as(*PARTS)}
    cells = (cell for column in body.used_as("date", "year") for cell in column.distinct)
    if hints.date_order and any(map(_ORDER_MATTERS.match, cells)):
        hints.use("date_order")
    if "date" in parts and "day" in parts:
        dates = _months(parts["date"], body.lines, hints)._replace(day=_part_numbers(parts["day"]))
    elif "date" in parts:
        dates = parse_dates(_date_texts(parts["date"], notes), body.lines, hints.date_order, notes)
    elif "year" not in parts:
        return None
    else:
        dates = parse_dates(parts["year"].cells, body.lines, hints.date_order, notes)
        if "month" in parts:
            day = _part_numbers(parts["day"]) if "day" in parts else dates.day
            dates = dates._replace(month=_part_numbers(parts["month"]), day=day)
            dates = _in_calendar_years(dates, parts["year"], body.declared, hints, notes)
        elif "doy" in parts:
            dates = _by_day_of_year(dates, parts["year"], _part_numbers(parts["doy"]), hints, notes)
    if (impossible := dates.impossible()).any():
        row = impossible.argmax()
        given = ", ".join(f"{part} {quoted(column.cells[row])}" for part, column in parts.items())
        raise InputError(f"line {body.lines[row]} has a value for no real date: {given}")
    return dates._replace(time=parts["time"].cells) if "time" in parts else dates


def _date_texts(column: Column, notes: list[str]) -> Texts:
    """Return a column's cells, converted to dates if they are a spreadsheet's day numbers."""
    if not all(map(_DAY_NUMBER.fullmatch, column.distinct)) or all(map(is_year, column.distinct)):
        return column.cells
    days = _SPREADSHEET_EPOCH + per_cell(lambda cell: int(float(cell)), column.cells, "m8[D]")
    notes.append(f"took the dates as a spreadsheet's day numbers, from {days.min()}")
    return days.astype(str).astype(object)


def _months(column: Column, lines: Integers, hints: Hints) -> Dates:
    """Parse dates that stand for months, choosing the date order in which every day is the 1st."""
    for order in [hints.date_order] if hints.date_order else ["dmy", "mdy"]:
        with suppress(InputError):
            dates = parse_dates(column.cells, lines, order, [])
            if (dates.month > 0).all() and (dates.day <= 1).all():
                return dates
    raise InputError(
        f"its headings look like days, but {quoted(column.label)} does not give each row a month; "
        f"pass {option('wide', True)} if each column is a site, or {option('column')} for one"
    )


def _part_numbers(column: Column) -> Integers:
    """Return a column's month or day numbers, with 0 where a cell is blank."""

    def number(cell: str) -> int:
        if re.fullmatch(r"\d{1,3}(\.0)?", cell):
            return int(float(cell))
        return month_number(cell) or (0 if is_blank_word(cell) else _UNREADABLE)

    return per_cell(number, column.cells, np.int64)


def _in_calendar_years(
    dates: Dates, year: Column, declared: Declared, hints: Hints, notes: list[str]
) -> Dates:
    """Convert dates whose years may be water years to calendar dates.

    A water year is assumed to be named for the calendar year in which it ends. If that puts a 29
    February in a common year, and naming it for its start does not, the start is used.
    """
    hints.use("water_year")
    across = None if declared.year_start == 1 else declared.year_start
    start = hints.water_year or across or _start_by_row_order(dates) or _start_by_heading(year)
    if start == 1:
        # Water years in calendar dates would not run from a January to a December.
        first = dates.month[dates.year == dates.year.min()]
        last = dates.month[dates.year == dates.year.max()]
        if declared.mentions_water_years and not hints.water_year and 1 in first and 12 in last:
            raise InputError(
                f"it speaks of water years; say whether those in {quoted(year.label)} are, with "
                f"{option('water_year', 10)}, or are calendar years, with {option('water_year', 1)}"
            )
        return dates
    by_end = dates._replace(year=dates.year - (dates.month >= start))
    by_start = by_end._replace(year=by_end.year + (dates.month > 0))
    is_by_start = by_end.impossible().any() and not by_start.impossible().any()
    _note_start(year, start, "start" if is_by_start else "end", notes)
    return by_start if is_by_start else by_end


def _start_by_row_order(dates: Dates) -> int | None:
    """Return the month in which water years begin, if the order of the rows reveals it."""
    for year, month in (dates.year, dates.month), (dates.year[::-1], dates.month[::-1]):
        step, turns = np.diff(month) % 12, np.diff(year) == 1
        onward = step == 1
        new_years = onward & (month[1:] == 1)
        firsts = np.unique(month[1:][onward & turns])
        in_order = onward.sum() >= 0.8 * np.count_nonzero(step)
        if in_order and new_years.any() and not turns[new_years].any() and len(firsts) == 1:
            return int(firsts[0])
    return None


def _start_by_heading(year: Column) -> int:
    is_split = year.mostly(re.compile(r"\d{4}[-/]\d+").fullmatch)  # as in 1990-91
    has_prefix = year.mostly(re.compile("(?i)wy").match)  # as in WY1991
    start = WATER_YEAR_START if has_prefix else first_month_of(year.heading)
    if start is None or (is_split and start == 1):
        raise _start_unknown(year)
    return start


def _start_unknown(year: Column) -> InputError:
    return InputError(
        f"the years in {quoted(year.label)} do not start in January, and the rows do not show "
        f"when; give their first month, as in {option('water_year', 10)}"
    )


def _by_day_of_year(
    dates: Dates, year: Column, doy: Integers, hints: Hints, notes: list[str]
) -> Dates:
    """Return the calendar dates of rows that give a year and a day of the year.

    In a water year, day 1 is the first day of the water year, unless the day numbers restart within
    the year. In that case day 1 is 1 January.
    """
    hints.use("water_year")
    same_year = np.append(False, np.diff(dates.year) == 0)
    restarts = (same_year[1:] & (doy[:-1] >= 365) & (doy[1:] == 1)).any()
    start = hints.water_year or _start_by_heading(year)
    if restarts and start == 1:
        raise _start_unknown(year)
    begins = dates.year - 1 if start > 1 else dates.year
    origin = first_day(begins, start)
    if start > 1:
        _note_start(year, start, "end", notes)
    if start > 1 and restarts:
        first_doy = (origin - first_day(begins, 1)).astype(int) + 1
        # After a common year, a leap year's last day has the number of its first.
        is_early = (doy > first_doy) | ((doy == first_doy) & ~same_year)
        origin = first_day(np.where(is_early, begins, dates.year), 1)
    days = origin + (doy - 1).astype("m8[D]")
    months = days.astype("M8[M]")
    is_inside = (doy > 0) & (days < (origin.astype("M8[M]") + np.timedelta64(12, "M")))
    return dates._replace(
        year=months.astype(int) // 12 + 1970,
        month=np.where(is_inside, months.astype(int) % 12 + 1, _UNREADABLE),
        day=(days - months).astype(int) + 1,
    )


def _note_start(year: Column, start: int, named_by: str, notes: list[str]) -> None:
    notes.append(
        f"took {quoted(year.label)} as years from 1 {calendar.month_name[start]}, each named by "
        f"its {named_by}; {option('water_year')} gives another first month"
    )
