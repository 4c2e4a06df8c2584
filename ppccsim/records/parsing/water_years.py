"""Assigns dates to water years. As at the USGS, each is named by the calendar year of its end."""

import calendar
import re
from typing import Any

import numpy as np

from ppccsim._support.checks import Integers
from ppccsim._support.text import brief_list
from ppccsim.records.parsing.dates import Dates

WATER_YEAR_START = 10
"""The first month of the water year, which is used for floods."""
CLIMATE_YEAR_START = 4
"""The first month of the climate year, which is used for low flows."""


def year_ending(year: Any, month: Any, first_month: int) -> Any:
    """Return the water year of each calendar year and month, if years begin in `first_month`."""
    return year if first_month == 1 else year + (month >= first_month)


def years_from_nine_am(dates: Dates, first_month: int) -> Integers:
    """Return each date's water year, if years begin at 09:00, as the British water day does.

    A value on a year's first day belongs to the year before if its time is before 09:00. If the
    file has no times, or only midnights, such a value is moved back only if it shares its year with
    another value and the moves increase the number of years that have a value.
    """
    years = np.array(year_ending(dates.year, dates.month, first_month))
    on_first_day = np.flatnonzero((dates.month == first_month) & (dates.day == 1))
    if any(re.search("[1-9]", time[:5]) for time in dates.time):
        years[[i for i in on_first_day if _is_before_nine(dates.time[i])]] -= 1
        return years
    moved, days = years.copy(), dates.days()
    for day in np.unique(days[on_first_day])[::-1]:
        is_that_day = days == day
        if (moved[~is_that_day] == moved[is_that_day][0]).any():
            moved[is_that_day] -= 1
    return moved if len(np.unique(moved)) > len(np.unique(years)) else years


def note_on_nine_am(lines: Integers, first_month: int) -> str:
    """Return the note that values on a year's first day were assigned to the year before."""
    return (
        f"took the value of 1 {calendar.month_name[first_month]} in line {brief_list(lines)} to "
        "have come before 09:00, when the water year turns, and so to belong to the year that "
        "ends then"
    )


def _is_before_nine(time: str) -> bool:
    if not (clock := re.match(r"(\d\d?)[:.h]?\d\d", time)):
        return False
    hour = int(clock[1])
    if half := re.search(r"([ap])\.?m", time.lower()):
        hour = hour % 12 + (12 if half[1] == "p" else 0)
    return hour < 9
