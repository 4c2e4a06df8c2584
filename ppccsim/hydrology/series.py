"""From a user's data to an annual record that a frequency analysis can use."""

import re
from dataclasses import replace
from typing import Any

from ppccsim._checks import InputError, choose
from ppccsim.hydrology.annual import DEFAULTS, to_annual
from ppccsim.records.headings import role_of
from ppccsim.records.reading import as_record
from ppccsim.records.record import Record, count, spans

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
    negatives: str | None = None,
    **hints: Any,
) -> tuple[Record, int | None, list[str]]:
    """The annual record; its averaging window, if it was made from daily flows; and warnings."""
    record, cautions = as_record(data, **hints), []
    if record.side:
        raise InputError(f"{record.source} has censored values, which no procedure can fit")
    extreme = "min" if kind == "lowflow" else "max"
    if record.peaks and kind == "lowflow":
        raise InputError(f"{record.source} holds annual peaks, not low flows; use `flood`")
    if record.step == "day" or year_start is not None or season is not None:
        record = to_annual(record, extreme, days, year_start, season)
        days = DEFAULTS[extreme][0] if days is None else int(days)
        if kind == "flood":
            cautions.append("these are maxima of daily means, which understate instantaneous peaks")
    else:
        if days is not None:
            cautions.append(f"the values are already annual, so days = {days} had no effect")
        if re.search(_OPPOSITE[kind], record.column.lower()):
            cautions.append(f"check that the column {record.column!r} holds annual {extreme}ima")
        days = None
    if role_of(record.column) == "other":
        cautions.append(f"the column {record.column!r} does not look like a flow")
    record = _without_negatives(record, negatives, cautions)
    _check_length(record, is_list=record.source == "the data")
    if (flowing := int((record.flows > 0).sum())) < _SHORT_RECORD:
        cautions.append(f"{flowing} years are very few: the design flows are highly uncertain")
    if record.step == "none":
        record = replace(record, flows=record.flows.set_axis(record.flows.index + 1))
    return record, days, cautions


def _without_negatives(record: Record, policy: str | None, cautions: list[str]) -> Record:
    policy = None if policy is None else choose(policy, ["zero", "omit"], "treatment of negatives")
    negative = record.flows < 0
    if not negative.any():
        return record
    years = record.flows.index[negative]
    which = count(len(years), "year") + (f" ({spans(years)})" if record.step == "year" else "")
    if policy is None:
        raise InputError(
            f"{record.source} has negative flow in {which}, down to {record.flows.min():.4g}; pass "
            "--negatives zero or --negatives omit, or --missing if that is a code for no value"
        )
    if policy == "zero":
        cautions.append(f"negative flow was taken as zero in {which}")
        return replace(record, flows=record.flows.clip(lower=0))
    cautions.append(f"leaving out {which} of negative flow raises the design flows")
    left_out = record.left_out | dict.fromkeys(
        years if record.step == "year" else [], "negative flow"
    )
    return replace(record, flows=record.flows[~negative], left_out=left_out)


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
