"""Annual minima and maxima of daily or monthly flows, by the conventions of the USGS's tools."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._support.checks import Floats, InputError, as_count, option
from ppccsim._support.text import count, format_years
from ppccsim._support.warnings import warn_unused
from ppccsim.hydrology.annual import negative_flows, seasons
from ppccsim.hydrology.annual.seasons import Day, Season
from ppccsim.records.hints import Need
from ppccsim.records.parsing.water_years import CLIMATE_YEAR_START, WATER_YEAR_START
from ppccsim.records.read_records import as_record
from ppccsim.records.record import Record, left_out_by_reason

_DAYS = {"min": 7, "max": 1}
_FIRST_MONTH = {"min": CLIMATE_YEAR_START, "max": WATER_YEAR_START}
_PARTIAL_YEAR = "the record covers only part of the year"
_TOLERABLE_SHARE = 0.1  # advice has a caveat if a greater share of the days would be missing


@dataclass(frozen=True)
class Annualising:
    """The options that turn daily or monthly flows into an annual series: see `annual_minima`."""

    days: int | None = None
    year_start: int | str | None = None
    season: str | None = None
    max_missing: int = 0
    negatives: str | None = None

    def window_days(self, extreme: str) -> int:
        return _DAYS[extreme] if self.days is None else as_count(self.days, "days", (1, 365))


@dataclass(frozen=True)
class Gaps:
    """The days missing from a daily record, noted so that an error can suggest a remedy."""

    missing_days: dict[int, int]
    """The count of missing days by year, for the years that a larger `max_missing` would keep."""
    days_in_year: int
    """The number of days in the year, or in the season if one was chosen."""
    gauged_season: str | None
    """The season in which the river is gauged, or None if it covers the season being analysed."""

    def advice(self, years: Collection[int], needed: int) -> str:
        """Suggest an option that would restore `needed` of the left-out `years`, or return ""."""
        missing = sorted(days for year, days in self.missing_days.items() if year in years)
        tolerable = [days for days in missing if days <= _TOLERABLE_SHARE * self.days_in_year]
        if len(tolerable) < needed and self.gauged_season:
            season = option("season", self.gauged_season)
            return f"it is gauged for part of each year, which {season} takes"
        if len(tolerable) < needed <= len(missing):
            return (
                f"{option('max_missing', missing[needed - 1])} would keep enough years, "
                "but gaps so long may hide a year's extreme flow"
            )
        if not tolerable:
            return f"no {option('max_missing')} would keep enough years" if missing else ""
        gain = count(len(tolerable), "more year")
        advice = f"{option('max_missing', tolerable[-1])} would keep {gain}"
        return advice if len(tolerable) >= needed else f"{advice}, which is still too few"


@dataclass(frozen=True, eq=False)
class AnnualisedRecord(Record):
    """An annual record that was made from daily or monthly flows."""

    gaps: Gaps = field(kw_only=True, repr=False)


def annual_minima(
    daily: Any,
    days: int = 7,
    *,
    year_start: int | str | None = None,
    season: str | None = None,
    max_missing: int = 0,
    negatives: str | None = None,
    **hints: Any,
) -> "pd.Series[float]":
    """Return each year's lowest mean flow over a number of consecutive days.

    Parameters
    ----------
    daily : pandas object, path or Record
        The record must hold daily flows.
    days : int
        Flows are averaged over this many days, all of which lie inside one year.
    year_start : int or str, optional
        Years start in this month, or on this "MM-DD". The default is 1 April. Each is named by
        the calendar year in which it ends.
    season : str, optional
        Only this part of each year is used. Give it as "MM-DD:MM-DD", or as months, like "6:10".
    max_missing : int
        A year may lack this many days. No average that includes a missing day is used.
    negatives : {"zero", "omit"}, optional
        Negative flows that look like a code for a missing value are taken as zero, or their years
        are left out. By default they are an error.
    **hints
        As in `read_records`.

    Returns
    -------
    pandas.Series
        The minima are indexed by year. `attrs["left_out"]` says which years were left out, and why.

    Examples
    --------
    >>> days = pd.date_range("2000-01-01", "2003-12-31")
    >>> ppccsim.annual_minima(pd.Series(days.day_of_year + 100.0, days)).to_dict()
    {2001: 104.0, 2002: 104.0, 2003: 104.0}
    """
    how = Annualising(days, year_start, season, max_missing, negatives)
    return _annual_series(daily, "min", how, hints)


def annual_maxima(
    daily: Any,
    days: int = 1,
    *,
    year_start: int | str | None = None,
    season: str | None = None,
    max_missing: int = 0,
    negatives: str | None = None,
    **hints: Any,
) -> "pd.Series[float]":
    """Return each year's highest mean flow over a number of consecutive days, as a pandas Series.

    The arguments are those of `annual_minima`, except that years start on 1 October by default.

    Examples
    --------
    >>> days = pd.date_range("2000-01-01", "2003-12-31")
    >>> ppccsim.annual_maxima(pd.Series(days.day_of_year + 100.0, days)).to_dict()
    {2001: 466.0, 2002: 465.0, 2003: 465.0}
    """
    how = Annualising(days, year_start, season, max_missing, negatives)
    return _annual_series(daily, "max", how, hints)


def _annual_series(data: Any, extreme: str, how: Annualising, hints: dict[str, Any]) -> Any:
    daily = as_record(data, Need(extreme), hints)
    record = to_annual(daily, extreme, how)
    if negative_flows.is_policy_unused(daily, how.negatives):
        warn_unused(option("negatives", how.negatives), "no flow is negative")
    elif how.negatives is not None and negative_flows.suspected_code(daily) is None:
        reason = "the negative flows do not look like a code for no value, and were kept"
        warn_unused(option("negatives", how.negatives), reason)
    record.flows.attrs["left_out"] = record.left_out
    return record.flows


def to_annual(record: Record, extreme: str, how: Annualising) -> AnnualisedRecord:
    """Return the record of each year's lowest or highest flow, as `extreme` is "min" or "max"."""
    start, days = _year_start(record, extreme, how), how.window_days(extreme)
    season = None if how.season is None else seasons.parse_season(how.season)
    most_missing = as_count(how.max_missing, "the most missing days", (0, 364))
    notes = list(record.notes)
    daily, is_omitted = _every_day(record, negative_flows.check_policy(how.negatives), notes)
    if record.step == "month":
        days = 1
    values: dict[int, float] = {}
    left_out: dict[int, str] = {}
    missing_days: dict[int, int] = {}
    incomplete = []
    for year in range(daily.index[0].year, daily.index[-1].year + 2):
        first, last = seasons.window(year, start, season)
        length = int((last - first).astype(int)) + 1
        if length < days:
            raise InputError(f"the season is shorter than {days} days")
        inside = daily[first:last].to_numpy()
        if len(inside) == 0:
            continue
        lacking = length - int(np.count_nonzero(~np.isnan(inside)))
        means = _running_means(inside, days)
        if is_omitted[first:last].any():
            left_out[year] = negative_flows.REASON
        elif lacking > most_missing or not len(means):
            if len(means):
                missing_days[year] = lacking
            left_out[year] = _PARTIAL_YEAR if len(inside) < length else "days are missing"
        else:
            values[year] = means.min() if extreme == "min" else means.max()
            if lacking:
                incomplete.append(year)
    gaps = Gaps(missing_days, length, _other_season(record, season) if left_out else None)
    if not values:
        raise _no_complete_year(record, start, season, left_out, gaps)
    span = f"{days}-day" if record.step == "day" else "monthly"
    within = "" if season is None else f" from {season.opens} to {season.closes}"
    notes.append(
        f"took each year's {span} {extreme}imum{within}; "
        f"a year starts on {start}, and is named by its end"
    )
    if incomplete:
        allowed = count(most_missing, "day")
        notes.append(f"kept {format_years(incomplete)}, though up to {allowed} are missing")
    annual = pd.Series(values, name=record.site).rename_axis("year")
    record = replace(record, flows=annual, step="year", left_out=left_out, notes=notes)
    return AnnualisedRecord(**vars(record), gaps=gaps)


def _year_start(record: Record, extreme: str, how: Annualising) -> Day:
    """Return the day on which years start. For monthly flows the file or the user must give it."""
    if record.step not in ("day", "month"):
        problem = f"{record.source} does not hold daily flows"
        raise InputError(f"{problem}, so days and seasons do not apply")
    if record.step == "month" and how.days not in (None, 1):
        raise InputError(
            f"{record.source} holds monthly values, which cannot be averaged over days; "
            f"pass {option('days', 1)}"
        )
    if how.year_start is not None:
        start = seasons.parse_day(how.year_start, "the year start")
        if record.step == "month" and start.day != 1:
            raise InputError("a year of monthly values starts on the first of a month")
        return start
    if record.step == "day":
        return Day(_FIRST_MONTH[extreme], 1)
    if record.year_start is None:
        raise InputError(
            f"{record.source} holds monthly values, which give no daily or peak flows; with "
            f"{option('year_start', _FIRST_MONTH[extreme])}, a year's {extreme}imum month is used"
        )
    return Day(record.year_start, 1)


def _every_day(record: Record, policy: str | None, notes: list[str]) -> tuple[Any, Any]:
    """Return a flow for every day (NaN if missing), and a mask of the dates to omit.

    The mask marks the dates that hold a negative code for a missing flow, such as -999.
    """
    flows, is_omitted = record.flows, record.flows.isna()
    if (code := negative_flows.suspected_code(record)) is not None:
        coded = flows == code
        when = f"on {count(int(coded.sum()), 'date')} from {flows.index[coded][0]:%Y-%m-%d}"
        if policy is None:
            raise negative_flows.refusal(record, when, code)
        if policy == "zero":
            flows = flows.mask(coded, 0.0)
            notes.append(f"took {code:g} as zero {when}")
        else:
            is_omitted = coded
    if record.step == "day":
        return flows.asfreq("D"), is_omitted
    days = pd.date_range(flows.index[0], flows.index[-1] + pd.offsets.MonthEnd(0))
    return flows.reindex(days.to_period("M").to_timestamp()).set_axis(days), is_omitted


def _running_means(flows: Floats, days: int) -> Floats:
    """Return the mean flow of each run of `days` days that has no missing value."""
    if len(flows) < days:
        return np.empty(0)
    means = np.lib.stride_tricks.sliding_window_view(flows, days).mean(axis=1)
    return means[~np.isnan(means)]


def _other_season(record: Record, season: Season | None) -> str | None:
    """Return the season in which the river is gauged, or None if it covers the days analysed."""
    gauged = seasons.gauged_season(record.flows.index) if record.step == "day" else None
    return None if gauged and season and seasons.parse_season(gauged).holds(season) else gauged


def _no_complete_year(
    record: Record, start: Day, season: Season | None, left_out: dict[int, str], gaps: Gaps
) -> InputError:
    first, last = (f"{day:%Y-%m-%d}" for day in record.flows.index[[0, -1]])
    parts = [
        f"{record.source} has {count(len(record.flows), record.step)} from {first} to {last}, "
        f"but no complete {'season' if season else f'year from {start}'}",
        *(f"left out {years}: {why}" for why, years in left_out_by_reason(left_out).items()),
        gaps.advice(left_out, needed=1),
    ]
    return InputError("; ".join(filter(None, parts)))
