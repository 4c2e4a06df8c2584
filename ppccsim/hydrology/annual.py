"""Annual series from daily flows, by the conventions of the USGS's tools."""

import calendar
import datetime
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppccsim._checks import InputError, as_count, choose
from ppccsim.records.dates import month_number
from ppccsim.records.reading import as_record
from ppccsim.records.record import Record, count, spans


class Day(NamedTuple):
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.day} {calendar.month_name[self.month]}"

    def of(self, year: int) -> np.datetime64:
        """The 29th of February stands for the month's last day."""
        last = calendar.monthrange(year, self.month)[1]
        return np.datetime64(datetime.date(year, self.month, min(self.day, last)))


DEFAULTS = {"min": (7, Day(4, 1)), "max": (1, Day(10, 1))}  # the climate year and the water year


def annual_minima(
    daily: Any,
    days: int = 7,
    *,
    year_start: int | str | None = None,
    season: str | None = None,
    **hints: Any,
) -> "pd.Series[float]":
    """Each year's lowest mean flow over `days` days, as a pandas Series.

    Parameters
    ----------
    daily : pandas object, path or Record
        Daily flows. `hints` are those of `read_records`.
    days : int
        The window, which stays inside the year.
    year_start : int or str, optional
        A month, or "MM-DD"; by default 1 April. A year is named by its end.
    season : str, optional
        Use only these days, as "MM-DD:MM-DD" or as months, "6:10".

    Returns
    -------
    pandas.Series
        A year with a missing day is left out, and `attrs["left_out"]` lists those.

    Examples
    --------
    >>> days = pd.date_range("2000-01-01", "2003-12-31")
    >>> ppccsim.annual_minima(pd.Series(days.day_of_year + 100.0, days)).to_dict()
    {2001: 104.0, 2002: 104.0, 2003: 104.0}
    """
    return _as_series(to_annual(as_record(daily, **hints), "min", days, year_start, season))


def annual_maxima(
    daily: Any,
    days: int = 1,
    *,
    year_start: int | str | None = None,
    season: str | None = None,
    **hints: Any,
) -> "pd.Series[float]":
    """Each year's highest mean flow, as a pandas Series.

    Parameters
    ----------
    daily, days, year_start, season, hints
        As in `annual_minima`, except that by default years start on 1 October.

    Examples
    --------
    >>> days = pd.date_range("2000-01-01", "2003-12-31")
    >>> ppccsim.annual_maxima(pd.Series(days.day_of_year + 100.0, days)).to_dict()
    {2001: 466.0, 2002: 465.0, 2003: 465.0}
    """
    return _as_series(to_annual(as_record(daily, **hints), "max", days, year_start, season))


def to_annual(
    record: Record, extreme: str, days: int | None, year_start: int | str | None, season: str | None
) -> Record:
    extreme = choose(extreme, DEFAULTS, "annual series")
    if record.step != "day":
        raise InputError(
            f"{record.source} does not hold daily flows, so days and seasons do not apply"
        )
    days = DEFAULTS[extreme][0] if days is None else as_count(days, "days", (1, 365))
    start = DEFAULTS[extreme][1] if year_start is None else _day(year_start, "the year start")
    dates = record.flows.index.to_numpy().astype("M8[D]")
    flows = np.full(int((dates[-1] - dates[0]).astype(int)) + 1, np.nan)
    flows[(dates - dates[0]).astype(int)] = record.flows
    values: dict[int, float] = {}
    left_out: dict[int, str] = {}
    for year in range(record.flows.index[0].year, record.flows.index[-1].year + 2):
        first, last = ((day - dates[0]).astype(int) for day in _window(year, start, season))
        if last - first + 1 < days:
            raise InputError(f"the season is shorter than {days} days")
        inside = flows[max(first, 0) : max(last + 1, 0)]
        if first < 0 or last >= len(flows):
            left_out |= {year: "the record covers only part of the year"} if len(inside) else {}
        elif np.isnan(inside).any():
            left_out[year] = "days are missing"
        else:
            means = np.lib.stride_tricks.sliding_window_view(inside, days).mean(axis=1)
            values[year] = getattr(means, extreme)()
    if not values:
        raise InputError(
            f"{record.source} has {count(len(dates), 'day')} from {dates[0]} to {dates[-1]}, "
            f"but no complete {'season' if season else f'year from {start}'}"
        )
    within = "" if season is None else " from {} to {}".format(*_season(season))
    note = f"took each year's {days}-day {extreme}imum{within}"
    note += f"; a year starts on {start}, and is named by its end"
    annual = pd.Series(values, name=record.site).rename_axis("year")
    return replace(
        record, flows=annual, step="year", left_out=left_out, notes=[*record.notes, note]
    )


def without_zeros(record: Record) -> Record:
    zero = (record.flows == 0).to_numpy()
    zero = zero if record.censored is None else zero & ~record.censored
    if not zero.any():
        return record
    note = f"left out {count(int(zero.sum()), 'zero')}"
    if record.step == "year":
        note += f" ({spans(record.flows.index[zero])})"
    censored = None if record.censored is None else record.censored[~zero]
    return replace(
        record, flows=record.flows[~zero], notes=[*record.notes, note], censored=censored
    )


def _as_series(record: Record) -> Any:
    record.flows.attrs["left_out"] = record.left_out
    return record.flows


def _window(year: int, start: Day, season: str | None) -> tuple[np.datetime64, np.datetime64]:
    """The first and last day of the year that ends in `year`, or of the season that ends in it."""
    begins = year - (start != (1, 1))
    if season is None:
        return start.of(begins), start.of(begins + 1) - np.timedelta64(1, "D")
    opens, closes = _season(season)
    ends = begins + (closes < start)
    return opens.of(ends - (opens > closes)), closes.of(ends)


def _season(text: str) -> tuple[Day, Day]:
    ends = re.split(r"\s*(?::|\.\.|\bto\b)\s*", str(text))
    if len(ends) != 2:
        raise InputError(f"a season is written like 06-01:10-31 or 6:10, not {text!r}")
    return _day(ends[0], "a season's start"), _day(ends[1], "a season's end", last=True)


def _day(text: int | str, what: str, last: bool = False) -> Day:
    """A month alone stands for its first day, or its `last`."""
    month, _, day = str(text).strip().partition("-")
    try:
        number = month_number(month) or int(month)
        date = datetime.date(
            2000, number, int(day) if day else calendar.monthrange(2000, number)[1] if last else 1
        )
    except ValueError:
        raise InputError(f"{what} must be a month or MM-DD, not {text!r}") from None
    return Day(date.month, date.day)
