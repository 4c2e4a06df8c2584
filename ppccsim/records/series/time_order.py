"""The time step of one site's values (day, month or year), their order, and repeated dates."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._support.checks import Floats, InputError, Integers, either, option
from ppccsim._support.text import count
from ppccsim.records.hints import Hints
from ppccsim.records.parsing import water_years
from ppccsim.records.parsing.dates import Dates
from ppccsim.records.parsing.water_years import CLIMATE_YEAR_START, WATER_YEAR_START, year_ending
from ppccsim.records.record import Step


class ConflictError(InputError):
    """Two rows give different values for the same date or year."""

    def __init__(self, fact: str, lines: tuple[int, int], advice: str | None = None) -> None:
        advice = advice or f"choose with {either('duplicates', 'first', 'last', 'mean')}"
        super().__init__(f"{fact}; {advice}")
        self.fact, self.lines = fact, lines


def step_of(dates: Dates, peaks: bool) -> Step:
    days = np.unique(dates.days())
    gap = _usual_gap(dates)
    if peaks or gap > 150:
        return "year"
    if not dates.day.any():
        return "month" if len(days) > 2 * len(np.unique(year_labels(dates, peaks))) else "year"
    if gap <= 1:
        return "day"
    is_one_a_month = len(np.unique(days.astype("M8[M]"))) == len(days)
    is_first_or_last = (dates.day <= 1).all() or (dates.day >= 28).all()
    return "month" if gap <= 31 and is_one_a_month and is_first_or_last else "none"


def is_long_and_daily(dates: Dates) -> bool:
    return len(np.unique(dates.days())) > 366 and _usual_gap(dates) == 1


def _usual_gap(dates: Dates) -> float:
    gaps = np.diff(np.unique(dates.days())).astype(int)
    return float(np.median(gaps)) if len(gaps) else 0.0


def year_labels(dates: Dates, peaks: bool, first_month: int | None = None) -> Integers:
    """Return the year of each date, using the kind of year that gives the most distinct labels.

    In a tie, years that begin in `first_month` are preferred. Peaks then use water years. Other
    values use calendar years, water years, climate years or water years from 09:00, in that order.
    """
    starts = [WATER_YEAR_START] if peaks else [1, WATER_YEAR_START, CLIMATE_YEAR_START]
    starts = [first_month, *starts] if first_month else starts
    choices = [year_ending(dates.year, dates.month, start) for start in starts]
    if not peaks:  # an agency that declares peaks has its own rule
        choices.append(water_years.years_from_nine_am(dates, first_month or WATER_YEAR_START))
    return max(choices, key=lambda labels: len(np.unique(labels)))


def _by_year(
    values: Floats, dates: Dates, lines: Integers, peaks: bool, hints: Hints, notes: list[str]
) -> Any:
    years = year_labels(dates, peaks, hints.water_year)
    start = hints.water_year or WATER_YEAR_START
    by_date = year_ending(dates.year, dates.month, start)
    if dates.month.any() and (years == by_date).all():
        hints.use("water_year")
    elif (years == water_years.years_from_nine_am(dates, start)).all() and (years != by_date).any():
        hints.use("water_year")
        if not (years == dates.year).all():
            notes.append(water_years.note_on_nine_am(lines[years != by_date], start))
    try:
        return without_repeats(pd.Series(values, pd.Index(years, name="year")), lines, hints, notes)
    except ConflictError as error:
        first, second = (dates.days()[(lines == line).argmax()] for line in error.lines)
        if first == second:
            raise
        fact = f"{error.fact}, on {first} and {second}"
        raise ConflictError(fact, error.lines, _advice_on_years(dates, hints)) from None


def _advice_on_years(dates: Dates, hints: Hints) -> str:
    """Return advice on what to do when a series of annual values has two events in one year."""
    events = len(np.unique(dates.days()))
    for month in range(1, 13):
        if len(np.unique(year_ending(dates.year, dates.month, month))) == events:
            return (
                f"in years that begin in {calendar.month_name[month]} each has its own, "
                f"so give the file's first month, as in {option('water_year', month)}"
            )
    extreme = hints.need.extreme
    keep = option("duplicates", extreme) if extreme else either("duplicates", "max", "min")
    other_month = f"if the file's years begin in another month, give it with {option('water_year')}"
    return f"{other_month}; or else keep each year's extreme with {keep}"


def arrange(
    values: Floats, dates: Dates, lines: Integers, peaks: bool, hints: Hints, notes: list[str]
) -> tuple[Any, Step]:
    """Return the values as a Series by day, month or year (NaN if missing), and that time step."""
    step = step_of(dates, peaks)
    if step == "none":
        raise InputError(
            f"its dates are typically {_usual_gap(dates):g} days apart, so it is no daily or "
            "annual record; `ppccsim test`, or sample=True in Python, takes it as a sample"
        )
    if step == "year":
        return _by_year(values, dates, lines, peaks, hints, notes), step
    whole = dates.day > 0 if step == "day" else dates.month > 0
    if not whole.all():
        amount = count(int((~whole).sum()), "row")
        notes.append(f"left out {amount} without a full date, such as line {lines[~whole][0]}")
    starts = dates.days()[whole].astype("M8[D]" if step == "day" else "M8[M]")
    times = pd.DatetimeIndex(starts.astype("M8[s]"), name="date")
    if times.has_duplicates:
        readings = pd.MultiIndex.from_arrays([times, dates.time[whole]]).nunique()
        if readings > 1.5 * times.nunique():
            if hints.duplicates != "mean":
                advice = f"{option('duplicates', 'mean')} averages them into daily values"
                raise InputError(f"it has several readings a day; {advice}")
            hints.use("duplicates")
            notes.append("averaged each day's readings, however many it has")
    return without_repeats(pd.Series(values[whole], times), lines[whole], hints, notes), step


def without_repeats(series: Any, lines: Integers, hints: Hints, notes: list[str]) -> Any:
    if not series.index.has_duplicates:
        return series.sort_index()
    groups = series.groupby(level=0)
    conflicts = groups.max() > groups.min()
    if conflicts.any() and hints.duplicates is None:
        when = conflicts.idxmax()
        rows = np.flatnonzero((series.index == when) & series.notna())
        a, b = rows[0], next(row for row in rows if series.iloc[row] != series.iloc[rows[0]])
        raise ConflictError(
            f"lines {lines[a]} and {lines[b]} give different values for {str(when)[:10]} "
            f"({series.iloc[a]:g} and {series.iloc[b]:g})",
            (lines[a], lines[b]),
        )
    if conflicts.any():
        hints.use("duplicates")
    if repeats := int((groups.count() - 1).clip(lower=0).sum()):
        how = f", by the {hints.duplicates} of those that differ" if conflicts.any() else ""
        notes.append(f"merged {count(repeats, 'repeated row')}{how}")
    return groups.agg(hints.duplicates or "first")
