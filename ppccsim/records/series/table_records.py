"""The steps that turn one table of a file into a record for each of its sites."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._support.checks import Floats, InputError, Integers, either, option
from ppccsim._support.text import brief_list, count, format_years, quoted
from ppccsim.records import agencies
from ppccsim.records.columns import site_column
from ppccsim.records.columns.censored_values import Censoring, Statuses, note_possible_counts
from ppccsim.records.columns.key_columns import with_key_columns
from ppccsim.records.columns.value_column import choose_values, holds_unread_years
from ppccsim.records.hints import Hints
from ppccsim.records.layout.body import Body, Column, NoValuesError
from ppccsim.records.layout.find_table import find_body
from ppccsim.records.parsing import missing_codes, numbers
from ppccsim.records.parsing.dates import YEARS, Dates, UnclearOrderError
from ppccsim.records.record import Record, Step
from ppccsim.records.rows import Rows
from ppccsim.records.series import time_order
from ppccsim.records.series.row_dates import read_dates

_MOST_KINDS = 10
_DAYS_IN_A_YEAR = 366


def read_table(rows: Rows, source: str, given: Hints) -> Iterator[Record]:
    """Yield a record for each site in a table. The first carries the notes on the whole table."""
    if given.site is not None and rows.declared.sites:
        site_column.check_among(given.site, rows.declared.sites)
    notes: list[str] = []
    body = agencies.explain(find_body(rows, given, notes))
    hints = _with_declarations(given, body, notes)
    stem = PurePath(source).stem
    body = with_key_columns(body, stem, hints, notes)
    dates = _dates(body, hints, notes)
    parts = dict(site_column.divide(body, stem, hints, notes))
    step: Step = "none"
    if dates is not None:
        longest = max(parts.values(), key=len)
        step = time_order.step_of(dates.rows(longest), body.declared.peaks)
    try:
        columns = choose_values(body, step, hints, notes)
    except NoValuesError as error:
        if not body.used_as("site"):
            raise
        raise NoValuesError(f"site {brief_list(parts)}: {error}") from None
    if step != "day" or hints.sample:
        note_possible_counts(body, columns, notes)
    _note_doubts(body, columns, notes)
    if dates is None and not hints.sample:
        _note_unread_years(body, columns, notes)
    cells = [cell for column in columns for cell in column.distinct]
    numbers.record_hints_used(cells, given)
    beside = (cell for column in body.free for cell in column.distinct)
    mark = hints.decimal or numbers.decimal_mark(cells, beside, rows.separator, notes)
    statuses = Statuses.of(body, columns)
    for column in columns:
        censoring = Censoring.of(statuses, column, hints, notes)
        values = _ValueColumn(body, column, dates, mark, censoring, hints)
        is_wanted_site = hints.site and site_column.is_same_site(column.heading, hints.site)
        is_site = len(columns) > 1 or is_wanted_site
        for site, part in parts.items():
            yield values.record(column.label if is_site else site, part, source, notes)
            notes = []


def _with_declarations(hints: Hints, body: Body, notes: list[str]) -> Hints:
    """Return the user's hints, filled in with what the file declares about itself."""
    declared = body.declared
    if declared.only_a_sample and not hints.sample:
        raise InputError(declared.only_a_sample)
    notes += declared.notes
    return replace(
        hints,
        missing=[*hints.missing, *declared.missing],
        decimal=hints.decimal or declared.decimal,
        date_order=hints.date_order or declared.date_order,
    )


def _dates(body: Body, hints: Hints, notes: list[str]) -> Dates | None:
    """Return the rows' dates, or None if there are none or a sample can be read without them."""
    try:
        return read_dates(body, hints, notes)
    except InputError as error:
        is_flow = any(column.role == "flow" for column in body.used_as("value") or body.free)
        is_harmless = hints.takes_whole_column or isinstance(error, UnclearOrderError)
        if not hints.sample or not is_harmless or (is_flow and len(body) > _DAYS_IN_A_YEAR):
            raise
        notes.append(f"did not use the dates, since {error}")
        return None


def _note_unread_years(body: Body, columns: list[Column], notes: list[str]) -> None:
    for column in filter(holds_unread_years, body.columns):
        if column not in columns:
            notes.append(
                f"did not take {quoted(column.label)} as years, which must lie from {YEARS[0]} to "
                f"{YEARS[-1]}; the values are undated, so a regional test takes the sites as "
                "independent; convert the years to the Common Era to have them used"
            )


def _note_doubts(body: Body, columns: list[Column], notes: list[str]) -> None:
    if body.unfinished and columns[-1].number == body.columns[-1].number:
        notes.append("its last line has no line ending; check that the file was not cut short")
    for column in body.columns:
        if column.role == "unit" and (units := list(filter(None, column.distinct))):
            notes.append(f"its {column.heading} column says {brief_list(map(quoted, units))}")


@dataclass(frozen=True, eq=False)
class _ValueColumn:
    """A column of values, with the dates and settings that are needed to read any site from it."""

    body: Body
    column: Column
    dates: Dates | None
    decimal_mark: str
    censoring: Censoring | None
    hints: Hints

    @property
    def peaks(self) -> bool:
        return self.body.declared.peaks and self.column.role == "flow"

    def record(self, site: str, rows: Integers, source: str, notes: list[str]) -> Record:
        dates = None if self.dates is None else self.dates.rows(rows)
        fields: dict[str, Any] = {
            "source": source,
            "column": self.column.label,
            "name": self.body.declared.names.get(site, ""),
            "peaks": self.peaks,
            "notes": notes,
            "is_other_quantity": self.column.role == "other",
            "year_start": self.body.declared.year_start,
        }
        is_censored = self.censoring is not None and self.censoring.applies_to(rows)
        if dates is not None and (self.hints.sample or is_censored):
            self._check_independence(dates, notes)
        if self.censoring and is_censored:
            _note_repeats(dates, notes)
            sample, censored, side = self.censoring.read(rows, self.decimal_mark, notes)
            self._note_negatives(sample[np.isfinite(sample)], notes)
            flows = pd.Series(sample, name=site)
            return Record(site, flows, "none", censored=censored, side=side, **fields)
        lines = self.body.lines[rows]
        hints = self.hints
        if hints.sample and self.column.heading and self.column.role not in ("flow", "statistic"):
            # A word such as `dry` means zero for a flow, but no value for a well's level.
            hints = replace(hints, missing=[*hints.missing, *numbers.ZERO_WORDS])
        written = self.column.cells[rows]
        cells = self.censoring.marked_cells(rows) if self.censoring else written
        values = numbers.parse_numbers(cells, written, lines, self.decimal_mark, hints, notes)
        fields["has_non_detects"] = ("floor", None) in hints.used
        for set_aside in self.body.left_out.values():
            values[set_aside[rows]] = np.nan
        flows, step = self._arrange(values, dates, rows, notes)
        years = self._years(dates) if dates and step == "year" else None
        left_out = self._note_marked_rows(rows, values, years, notes)
        self._note_negatives(flows.to_numpy(), notes)
        return Record(site, flows.dropna().rename(site), step, left_out=left_out, **fields)

    def _years(self, dates: Dates) -> Integers:
        return time_order.year_labels(dates, self.peaks, self.hints.water_year)

    def _note_negatives(self, values: Floats, notes: list[str]) -> None:
        """Add a note on negative flows, or on a sample's negative value that looks like a code."""
        if self.hints.sample:
            code = missing_codes.suspected_code_in_sample(values)
        else:
            code = missing_codes.suspected_code(values)
        negatives = values[values < 0]
        if code is None and (self.hints.sample or not len(negatives)):
            return
        note = f"kept {count(len(negatives), 'negative value')}, down to {negatives.min():g}"
        if code is not None:
            text = missing_codes.format_code(code)
            note += f"; if {text} means missing, pass {option('missing', text)}"
        notes.append(note)

    def _check_independence(self, dates: Dates, notes: list[str]) -> None:
        if not time_order.is_long_and_daily(dates):
            return
        names_no_quantity = not any(map(str.isalpha, self.column.heading))
        may_be_flows = self.column.role in ("value", "statistic", "site") or names_no_quantity
        is_flow = self.column.role == "flow"
        if is_flow or (may_be_flows and self.hints.column is None):
            otherwise = f"; or, if they are no flows, name them with {option('column')}"
            raise InputError(
                "it holds daily flows, which are not independent; say which annual series to test: "
                f"--annual min (with --days) or --annual max{'' if is_flow else otherwise}"
            )
        notes.append("these are daily values, and the test takes them to be independent")

    def _arrange(
        self, values: Floats, dates: Dates | None, rows: Integers, notes: list[str]
    ) -> tuple[Any, Step]:
        lines, hints = self.body.lines[rows], self.hints
        if dates is None or self.body.declared.only_a_sample:
            return pd.Series(values), "none"
        if hints.sample and not self._is_annual_sample(values, dates):
            if hints.duplicates:
                by_day = pd.Series(values, dates.days())
                merged = time_order.without_repeats(by_day, lines, hints, notes)
                return merged.reset_index(drop=True), "none"
            _note_repeats(dates, notes)
            return pd.Series(values), "none"
        try:
            return time_order.arrange(values, dates, lines, self.peaks, hints, notes)
        except time_order.ConflictError as error:
            raise self._conflict_error(error, rows) from None

    def _is_annual_sample(self, values: Floats, dates: Dates) -> bool:
        """Tell whether the values form an annual series, with one value for each year."""
        if time_order.step_of(dates, self.peaks) != "year":
            return False
        years = pd.Series(values, self._years(dates)).dropna().groupby(level=0)
        values_a_year = years.size() if self.hints.takes_whole_column else years.nunique()
        return bool(self.hints.duplicates or (values_a_year == 1).all())

    def _conflict_error(self, error: time_order.ConflictError, rows: Integers) -> InputError:
        """Return the error for two conflicting rows, naming any column that tells them apart."""
        a, b = (rows[(self.body.lines[rows] == line).argmax()] for line in error.lines)
        for column in self.body.free:
            is_kind = len(column.distinct) <= min(_MOST_KINDS, len(self.body) / 2)
            differs = column.cells[a] != column.cells[b]
            if is_kind and differs and column.number != self.column.number:
                choices = (f"{column.label}={column.cells[row]}" for row in (a, b))
                advice = f"choose with {either('where', *choices)}"
                if column.role == "code":
                    advice += f", or with {either('duplicates', 'first', 'last', 'mean')}"
                return InputError(f"{error.fact}, and differ in {quoted(column.label)}; {advice}")
        return InputError(str(error))

    def _note_marked_rows(
        self, rows: Integers, values: Floats, years: Integers | None, notes: list[str]
    ) -> dict[int, str]:
        """Add notes on flagged and excluded rows, and return the reason for each missing year."""
        empty = [] if years is None else np.setdiff1d(years, years[~np.isnan(values)]).tolist()
        reasons = dict.fromkeys(empty, "no value")
        for reason, mask in self.body.left_out.items():
            own = mask[rows]
            lost = set() if years is None else set(years[own].tolist()) & set(empty)
            reasons |= dict.fromkeys(lost, reason)
            if own.sum() > len(lost):
                notes.append(f"left out {count(int(own.sum()) - len(lost), 'row')}: {reason}")
        for remark, mask in self.body.flagged.items():
            if (own := mask[rows] & ~np.isnan(values)).any():
                when = "" if years is None else f" ({format_years(set(years[own].tolist()))})"
                noun = "peak" if self.peaks else "value"
                notes.append(f"kept {count(int(own.sum()), noun)} coded as {remark}{when}")
        return reasons


def _note_repeats(dates: Dates | None, notes: list[str]) -> None:
    if dates is not None and (repeats := len(dates.year) - len(np.unique(dates.days()))):
        notes.append(f"kept {count(repeats, 'row')} whose date another has too")
