"""From a user's data to an annual record that a frequency analysis can use."""

import re
from dataclasses import replace
from typing import Any

from ppccsim._checks import InputError
from ppccsim._text import count
from ppccsim.hydrology.annual import Annualising, to_annual
from ppccsim.hydrology.negatives import check_policy, settled
from ppccsim.records.hints import Need
from ppccsim.records.reading import as_record
from ppccsim.records.record import Record

FEWEST_YEARS, _SHORT_RECORD, _MOST_YEARS = 5, 10, 100_000
_MOST_UNDATED = 1000  # in a file, more than this are days, not years

_OPPOSITE = {"lowflow": r"peak|max|flood", "flood": r"(?<![a-z])(min|low|q7|7q)"}


def annual_record(
    kind: str,
    data: Any,
    days: int | None,
    *,
    year_start: int | str | None = None,
    season: str | None = None,
    max_missing: int = 0,
    negatives: str | None = None,
    **hints: Any,
) -> tuple[Record, int | None, list[str]]:
    """The annual record; its averaging window, if it was made from daily flows; and warnings."""
    extreme = "min" if kind == "lowflow" else "max"
    record, cautions = as_record(data, Need(extreme), hints), []
    how = Annualising(days, year_start, season, max_missing, check_policy(negatives))
    if record.side:
        raise InputError(f"{record.source} has censored values, which no procedure can fit")
    if record.peaks and kind == "lowflow":
        raise InputError(f"{record.source} holds annual peaks, not low flows; use `flood`")
    if record.step == "month":
        record = to_annual(record, extreme, how)
        cautions.append(f"these are {extreme}ima of monthly values, not of daily flows or peaks")
    elif record.step == "day" or year_start is not None or season is not None:
        record, days = to_annual(record, extreme, how), how.window_days(extreme)
        if kind == "flood":
            cautions.append("these are maxima of daily means, which understate instantaneous peaks")
    else:
        if days is not None:
            cautions.append(f"the values are already annual, so days = {days} had no effect")
        if re.search(_OPPOSITE[kind], record.column.lower()):
            cautions.append(f"check that the column {record.column!r} holds annual {extreme}ima")
        days = None
    if record._is_other_quantity:
        cautions.append(f"the column {record.column!r} does not look like a flow")
    record, about_negatives = settled(record, negatives)
    cautions += about_negatives
    _check_length(record, is_list=record.source == "the data")
    if (flowing := int((record.flows > 0).sum())) < _SHORT_RECORD:
        cautions.append(f"{flowing} years are very few: the design flows are highly uncertain")
    if record.step == "none":
        record = replace(record, flows=record.flows.set_axis(record.flows.index + 1))
    return record, days, cautions


def _check_length(record: Record, is_list: bool) -> None:
    flowing = record.flows[record.flows > 0]
    if len(record.flows) > (_MOST_YEARS if is_list or record.step == "year" else _MOST_UNDATED):
        raise InputError(
            f"{record.source} has {len(record.flows):,} undated values, too many to be years; "
            "daily flows need dates"
        )
    if len(flowing) < FEWEST_YEARS:
        raise InputError(
            f"{record.source} has {count(len(flowing), 'year')} of flow above zero "
            f"at site {record.site}, and a frequency analysis needs at least {FEWEST_YEARS}"
        )
    if flowing.max() <= flowing.min() * (1 + 1e-12):
        raise InputError(
            f"{record.source} has the same flow in every year, so nothing can be fitted"
        )
