"""The calendar of an annual series: the day on which years start, and the season that is used."""

import calendar
import datetime
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ppccsim._support.checks import InputError
from ppccsim.records.parsing.dates import month_number


class Day(NamedTuple):
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.day} {calendar.month_name[self.month]}"

    def of(self, year: int) -> np.datetime64:
        """Return this day's date in `year`. Outside leap years, 29 February becomes the 28th."""
        last = calendar.monthrange(year, self.month)[1]
        return np.datetime64(datetime.date(year, self.month, min(self.day, last)))


class Season(NamedTuple):
    opens: Day
    closes: Day

    def holds(self, other: "Season") -> bool:
        """Return whether every day of `other` is in this season. Either may span New Year."""
        # A day before the opening day belongs to the next calendar year, so it sorts last.
        opens, closes, own_close = ((day < self.opens, day) for day in (*other, self.closes))
        return opens <= closes <= own_close


def window(year: int, start: Day, season: Season | None) -> tuple[np.datetime64, np.datetime64]:
    """Return the first and last dates to use in a year, which is named for the year of its end."""
    begins = year if start == (1, 1) else year - 1
    if season is None:
        return start.of(begins), start.of(begins + 1) - np.timedelta64(1, "D")
    closing_year = begins + 1 if season.closes < start else begins
    opening_year = closing_year - 1 if season.opens > season.closes else closing_year
    return season.opens.of(opening_year), season.closes.of(closing_year)


def parse_season(text: str) -> Season:
    ends = re.split(r"\s*(?::|\.\.|\bto\b)\s*", str(text))
    if len(ends) != 2:
        raise InputError(f"a season is written like 06-01:10-31 or 6:10, not {text!r}")
    opens = parse_day(ends[0], "a season's start")
    return Season(opens, parse_day(ends[1], "a season's end", last=True))


def parse_day(text: int | str, what: str, last: bool = False) -> Day:
    """Parse MM-DD or a month. A month means its first day, or its last if `last` is true."""
    month, _, day = str(text).strip().partition("-")
    try:
        number = month_number(month) or int(month)
        default_day = calendar.monthrange(2000, number)[1] if last else 1
        date = datetime.date(2000, number, int(day) if day else default_day)
    except ValueError:
        raise InputError(f"{what} must be a month or MM-DD, not {text!r}") from None
    return Day(date.month, date.day)


def gauged_season(days: pd.DatetimeIndex) -> str | None:
    """Return the longest part of the year that is gauged in most years, as MM-DD:MM-DD.

    Return None unless at least four weeks of the year are usually not gauged.
    """
    common_year = pd.date_range("2001-01-01", "2001-12-31")
    tally = (days.month * 100 + days.day).value_counts()
    years = tally.reindex(common_year.month * 100 + common_year.day, fill_value=0)
    is_gauged = (years > years.max() / 2).to_numpy()
    if is_gauged.sum() > 365 - 28 or years.max() < 2:
        return None
    twice = "".join(np.where(np.tile(is_gauged, 2), "x", " "))  # a season may span New Year
    stretch = max(re.finditer("x+", twice), key=lambda found: len(found[0]))
    opens, closes = common_year[stretch.start() % 365], common_year[(stretch.end() - 1) % 365]
    return f"{opens:%m-%d}:{closes:%m-%d}"
