"""Years that turn at 09:00, as the British water day does, and not at midnight."""

import calendar
import re

import numpy as np

from ppccsim._support.checks import Integers
from ppccsim._support.text import some
from ppccsim.records.parsing.dates import Dates
from ppccsim.records.parsing.water_years import year_ending

_TURNING_HOUR = 9


def years_ending(dates: Dates, first_month: int) -> Integers:
    """Return each date's year, named by its end.

    A value on a year's first day belongs to the year before if its time is before 09:00. Where the
    file has no times, or midnight for every one, it belongs there if only that gives it a year to
    itself.
    """
    years = np.array(year_ending(dates.year, dates.month, first_month))
    on_first_day = np.flatnonzero((dates.month == first_month) & (dates.day == 1))
    if any(re.search("[1-9]", time[:5]) for time in dates.time):
        years[[i for i in on_first_day if _is_before_the_turn(dates.time[i])]] -= 1
        return years
    moved, days = years.copy(), dates.days()
    for day in np.unique(days[on_first_day])[::-1]:
        own = days == day
        if (moved[~own] == moved[own][0]).any():
            moved[own] -= 1
    return moved if len(np.unique(moved)) > len(np.unique(years)) else years


def remark(lines: Integers, first_month: int) -> str:
    """Return the note on the values that were given to the year before their date's."""
    return (
        f"took the value of 1 {calendar.month_name[first_month]} in line {some(lines)} to have "
        "come before 09:00, when the water year turns, and so to belong to the year that ends then"
    )


def _is_before_the_turn(time: str) -> bool:
    if not (clock := re.match(r"(\d\d?)[:.h]?\d\d", time)):
        return False
    hour = int(clock[1])
    if half := re.search(r"([ap])\.?m", time.lower()):
        hour = hour % 12 + (12 if half[1] == "p" else 0)
    return hour < _TURNING_HOUR
