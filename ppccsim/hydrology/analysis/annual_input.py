"""Reading a user's data, and reducing them to the annual record that an analysis uses."""

from dataclasses import replace
from typing import Any

from ppccsim._support.checks import InputError, option
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.annual import negative_flows, year_selection
from ppccsim.hydrology.annual.extremes import to_annual
from ppccsim.records.hints import Need
from ppccsim.records.parsing.dates import YEARS
from ppccsim.records.parsing.headings import statistic_of
from ppccsim.records.read_records import IN_MEMORY, as_record
from ppccsim.records.record import Record

_MOST_YEARS = 100_000
_MOST_UNDATED = 1000  # a file with more undated values than this holds days, not years


def annual_record(
    data: Any, settings: Settings, hints: dict[str, Any]
) -> tuple[Record, int | None, list[str]]:
    """Return the annual record, the days averaged if the data were daily, and any warnings."""
    record = as_record(data, Need(settings.extreme, settings.low_threshold), hints)
    if record.side:
        raise InputError(f"{record.source} has censored values, which no procedure can fit")
    if record.peaks and settings.kind == "lowflow":
        raise InputError(f"{record.source} holds annual peaks, not low flows; use `flood`")
    policy = settings.annualising.negatives
    if negative_flows.is_policy_unused(record, policy):
        remark = f"no flow is negative, so {option('negatives', policy)} had no effect"
        record = replace(record, notes=[*record.notes, remark])
    record, days, warnings = _annualise(record, settings)
    if record.is_other_quantity:
        warnings.append(f"the column {record.column!r} does not look like a flow")
    record, about_years = year_selection.select(record, settings.years, settings.exclude)
    record, about_negatives = negative_flows.apply_policy(record, policy)
    _check_length(record)
    if record.step == "none":
        record = replace(record, flows=record.flows.set_axis(record.flows.index + 1))
    return record, days, warnings + about_years + about_negatives


def _annualise(record: Record, settings: Settings) -> tuple[Record, int | None, list[str]]:
    how, extreme = settings.annualising, settings.extreme
    if record.step == "month":
        warning = f"these are {extreme}ima of monthly values, not of daily flows or peaks"
        return to_annual(record, extreme, how), None, [warning]
    if record.step == "day" or how.year_start is not None or how.season is not None:
        warning = "these are maxima of daily means, which understate instantaneous peaks"
        warnings = [warning] if settings.kind == "flood" else []
        return to_annual(record, extreme, how), how.window_days(extreme), warnings
    warnings = [
        f"the values are already annual, so {option(name, value)} had no effect"
        for name, value in [("days", how.days), ("max_missing", how.max_missing)]
        if value
    ]
    if statistic_of(record.column) not in (None, extreme):
        warnings.append(f"check that the column {record.column!r} holds annual {extreme}ima")
    return record, None, warnings


def _check_length(record: Record) -> None:
    n, are_years = len(record.flows), record.source == IN_MEMORY or record.step == "year"
    if n > (_MOST_YEARS if are_years else _MOST_UNDATED):
        raise InputError(
            f"{record.source} has {n:,} undated values, too many to be years; "
            f"daily flows need dates, and years must lie from {YEARS[0]} to {YEARS[-1]}"
        )
