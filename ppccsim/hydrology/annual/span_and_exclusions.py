"""The choice of a record's years: a span, less any that are excluded or whose flow is zero."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ppccsim._support.checks import InputError, as_count, option
from ppccsim._support.text import count, format_years
from ppccsim.records.parsing.dates import YEARS
from ppccsim.records.record import Record

Span: TypeAlias = str | range | Sequence[int | None]
Excluded: TypeAlias = str | int | Iterable[str | int] | None

EXCLUDED = "excluded by the analyst"
OUTSIDE = "outside the years chosen"
_BETWEEN = re.compile(r"\s*(?::|\.\.|[-–]|\bto\b)\s*")


def parse_span(span: Span) -> tuple[int | None, int | None]:
    """Return the first and last year of a span, with None for an end that is left open."""
    ends: Any = span
    if isinstance(span, str):
        ends = [end or None for end in _BETWEEN.split(span.strip())]
    elif isinstance(span, range) and span.step == 1:
        ends = span.start, span.stop - 1
    if np.ndim(ends) != 1 or len(ends) != 2:
        raise InputError(f"give the first and last year, as in {option('years', '1965:2012')}")
    first, last = (None if end is None else _year(end) for end in ends)
    if first and last and first > last:
        raise InputError(f"the years run backwards, from {first} to {last}")
    return first, last


def parse_excluded(excluded: Excluded) -> list[int]:
    """Return the sorted years to exclude, given numbers or text such as "1936, 1950:1955"."""
    if excluded is None:
        return []
    if isinstance(excluded, str) or not isinstance(excluded, Iterable):
        excluded = [excluded]
    years: set[int] = set()
    for entry in excluded:
        if not isinstance(entry, str):
            years.add(_year(entry))
            continue
        for item in filter(None, map(str.strip, entry.split(","))):
            first, last = parse_span(item if _BETWEEN.search(item) else [_year(item)] * 2)
            if first is None or last is None:
                raise InputError(f"years to exclude need both ends, which {item!r} lacks")
            years.update(range(first, last + 1))
    return sorted(years)


def _year(value: Any) -> int:
    number = int(value) if isinstance(value, str) and value.isdecimal() else value
    year = None if isinstance(number, str) else as_count(number, "a year", (0, 10**9))
    if year is None or not YEARS[0] <= year <= YEARS[-1]:
        raise InputError(f"a year has four digits, such as 1965, not {value!r}")
    return year


def select(record: Record, span: Span | None, excluded: Excluded) -> tuple[Record, list[str]]:
    """Return the record cut to the chosen years, and a warning if it lacks a year to exclude."""
    unwanted = parse_excluded(excluded)
    if span is None and not unwanted:
        return record, []
    if record.step != "year":
        raise InputError(f"{record.source} has no years to choose from: its values are undated")
    years, notes = record.flows.index, list(record.notes)
    first, last = parse_span(span or (None, None))
    inside = range(first or YEARS[0], (last or YEARS[-1]) + 1)
    every_year = years.union(list(record.left_out))
    if not every_year.isin(inside).any():
        raise InputError(
            f"{record.source} has none of those years: "
            f"it runs from {every_year.min()} to {every_year.max()}"
        )
    if outside := [year for year in years if year not in inside]:
        notes.append(f"left out {format_years(outside)}: {OUTSIDE}")
    left_out = record.left_out | dict.fromkeys(years.intersection(unwanted).tolist(), EXCLUDED)
    left_out = {year: left_out[year] for year in sorted(left_out) if year in inside}
    kept = record.flows[years.isin(inside) & ~years.isin(unwanted)]
    absent = set(unwanted) - set(years) - record.left_out.keys()
    warnings = [f"the record has no {format_years(absent)} to exclude"] if absent else []
    return replace(record, flows=kept, left_out=left_out, notes=notes), warnings


def without_zeros(record: Record) -> Record:
    zero = (record.flows == 0).to_numpy()
    zero = zero if record.censored is None else zero & ~record.censored
    if not zero.any():
        return record
    note = f"left out {count(int(zero.sum()), 'zero')}"
    if record.step == "year":
        note += f" ({format_years(record.flows.index[zero])})"
    censored = None if record.censored is None else record.censored[~zero]
    notes = [*record.notes, note]
    return replace(record, flows=record.flows[~zero], notes=notes, censored=censored)
