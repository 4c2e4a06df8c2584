"""Reduces a user's data to the annual record of an analysis, or explains why it is too short."""

from dataclasses import replace
from typing import Any

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import count
from ppccsim.hydrology.analysis.fit_input import FEWEST_YEARS, FitInput
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.annual import negative_flows, year_selection
from ppccsim.hydrology.annual.extremes import AnnualisedRecord, to_annual
from ppccsim.records.hints import Need
from ppccsim.records.parsing.dates import YEARS
from ppccsim.records.parsing.headings import statistic_of
from ppccsim.records.read_records import IN_MEMORY, as_record
from ppccsim.records.record import Record, left_out_by_reason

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


def check_enough_years(record: Record, settings: Settings) -> None:
    n = len(record.flows)
    if n < FEWEST_YEARS:
        problem = (
            f"{record.source} has {count(n, 'year')} at site {record.site}, "
            f"and a frequency analysis needs at least {FEWEST_YEARS}"
        )
        raise InputError(
            "; ".join([problem, *_explain_lost_years(record, settings, FEWEST_YEARS - n)])
        )


def check_answerable(record: Record, inputs: FitInput, settings: Settings) -> None:
    """Raise an error if nothing can be fitted, unless the zero years make a design flow 0.

    A flood record in which every year is zero is always refused.
    """
    never_flows = settings.kind == "flood" and inputs.zeros == inputs.years
    if not inputs.why_unfittable or (inputs.zero_periods and not never_flows):
        return
    parts = [f"{record.source}, site {record.site}: {inputs.why_unfittable}"]
    if inputs.zeros:
        parts.append(f"the flow is zero in {count(inputs.zeros, 'year')}")
    if below := inputs.below_threshold:
        threshold = option("low_threshold", inputs.threshold)
        parts.append(f"{threshold} leaves {count(below, 'year')} out of the fit")
    if (needed := FEWEST_YEARS - len(inputs.ordered)) > 0:
        parts += _explain_lost_years(record, settings, needed)
    raise InputError("; ".join(parts))


def _explain_lost_years(record: Record, settings: Settings, needed: int) -> list[str]:
    """Return a clause for each cause that removed years, and then advice on any missing days."""
    omitting = option("negatives", "omit")
    options = {year_selection.EXCLUDED: option("exclude"), negative_flows.REASON: omitting}
    clauses = [
        f"{note} ({option('years')})"
        for note in record.notes
        if note.endswith(year_selection.OUTSIDE)
    ]
    for why, which in left_out_by_reason(record.left_out).items():
        cause = f" ({options[why]})" if why in options else ""
        clauses.append(f"left out {which}: {why}{cause}")
    if record.step == "none" and settings.annualising.negatives == "omit":
        clauses.append(f"{omitting} leaves out any negative values")
    if isinstance(record, AnnualisedRecord):
        if record.left_out and (season := settings.annualising.season):
            clauses.append(f"a year needs all the days of {option('season', season)}")
        wanted = record.left_out.keys() - year_selection.parse_excluded(settings.exclude)
        clauses.append(record.gaps.advice(wanted, needed))
    return [clause for clause in clauses if clause]
