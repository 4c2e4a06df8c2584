"""Puts one site's values in time order, and finds whether they are daily or annual."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._checks import Floats, InputError, Integers
from ppccsim.records.dates import Dates, is_year, parse_dates
from ppccsim.records.record import Hints, Step, count

_DAY_NUMBER = re.compile(r"\d{3,5}(\.\d+)?")
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30")


def read_dates(
    parts: Mapping[str, Sequence[str]], lines: Sequence[int], hints: Hints, notes: list[str]
) -> Dates:
    """Dates from the columns that `Layout.time` names."""
    cells = parts.get("date") or parts["year"]
    if "doy" in parts and "month" not in parts:
        stamps = pd.to_datetime(
            [f"{y} {d}" for y, d in zip(cells, parts["doy"], strict=True)],
            format="%Y %j",
            errors="coerce",
        )
        cells = [
            f"{stamp:%Y-%m-%d}" if stamp is not pd.NaT else "day " + day
            for stamp, day in zip(stamps, parts["doy"], strict=True)
        ]
    elif "month" in parts:
        pieces = zip(cells, parts["month"], parts.get("day") or ["0"] * len(cells), strict=True)
        cells = ["-".join(part.removesuffix(".0") or "0" for part in piece) for piece in pieces]
    elif (
        "date" in parts and all(map(_DAY_NUMBER.fullmatch, cells)) and not all(map(is_year, cells))
    ):
        cells = [str(_SPREADSHEET_EPOCH + np.timedelta64(int(float(cell)), "D")) for cell in cells]
        notes.append(f"took the dates as a spreadsheet's day numbers, from {min(cells)}")
    dates = parse_dates(cells, lines, hints.date_order, notes)
    return dates._replace(time=parts.get("time", dates.time))


def arrange(
    values: Floats, dates: Dates, lines: Integers, peaks: bool, hints: Hints, notes: list[str]
) -> tuple[Any, Step]:
    """A Series by day or by year, with NaN where a row has no value."""
    whole = dates.day > 0
    gaps = np.diff(np.unique(dates.days())).astype(int)
    if peaks or not whole.any() or (len(gaps) and np.median(gaps) > 150):
        index = pd.Index(_year_labels(dates, peaks), name="year")
        if not peaks and dates.month.any() and len(set(dates.days())) > 2 * index.nunique():
            raise InputError("its values are monthly; ppccsim needs daily or annual ones")
        return _without_repeats(pd.Series(values, index), lines, hints, notes), "year"
    if len(gaps) and np.median(gaps) > 1:
        raise InputError(
            f"its dates are typically {np.median(gaps):g} days apart; "
            "ppccsim needs daily or annual values"
        )
    if not whole.all():
        notes.append(
            f"left out {count(int((~whole).sum()), 'row')} without a full date, "
            f"such as line {lines[~whole][0]}"
        )
    days = pd.DatetimeIndex(dates.days()[whole].astype("M8[s]"), name="date")
    if (
        days.has_duplicates
        and len(set(zip(days, np.array(dates.time)[whole], strict=True))) > 1.5 * days.nunique()
    ):
        if hints.duplicates != "mean":
            raise InputError(
                "it has several readings a day; --duplicates mean averages them into daily values"
            )
        notes.append("averaged each day's readings, however many it has")
    return _without_repeats(pd.Series(values[whole], days), lines[whole], hints, notes), "day"


def is_long_and_daily(dates: Dates) -> bool:
    days = np.unique(dates.days())
    return len(days) > 366 and bool(np.median(np.diff(days).astype(int)) == 1)


def water_years(dates: Dates) -> Integers:
    return dates.year + (dates.month >= 10)


def _year_labels(dates: Dates, peaks: bool) -> Integers:
    """Water years for peaks; else the first of calendar, water and low-flow years that fits."""
    water = water_years(dates)
    if peaks:
        return water
    choices = [dates.year, water, dates.year + (dates.month >= 4)]
    return max(choices, key=lambda labels: len(np.unique(labels)))


def _without_repeats(series: Any, lines: Integers, hints: Hints, notes: list[str]) -> Any:
    if not series.index.has_duplicates:
        return series.sort_index()
    groups = series.groupby(level=0)
    conflicts = groups.max() > groups.min()
    if conflicts.any() and hints.duplicates is None:
        when = conflicts.idxmax()
        rows = np.flatnonzero((series.index == when) & series.notna())
        a, b = rows[0], next(row for row in rows if series.iloc[row] != series.iloc[rows[0]])
        raise InputError(
            f"lines {lines[a]} and {lines[b]} give different values for {str(when)[:10]} "
            f"({series.iloc[a]:g} and {series.iloc[b]:g}); "
            "choose with --duplicates first, last or mean"
        )
    if repeats := int((groups.count() - 1).clip(lower=0).sum()):
        how = f", by the {hints.duplicates} of those that differ" if conflicts.any() else ""
        notes.append(f"merged {count(repeats, 'repeated row')}{how}")
    return groups.agg(hints.duplicates or "first")
