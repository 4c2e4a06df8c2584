"""The steps that turn one table of a file into a record for each of its sites."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from ppccsim._support.checks import InputError
from ppccsim._support.text import brief_list, quoted
from ppccsim.records import agencies
from ppccsim.records.columns import site_column
from ppccsim.records.columns.censored_values import Censoring, Statuses, note_possible_counts
from ppccsim.records.columns.key_columns import with_key_columns
from ppccsim.records.columns.value_column import choose_values, holds_unread_years
from ppccsim.records.hints import Hints
from ppccsim.records.layout.find_table import find_body
from ppccsim.records.layout.table_body import Body, Column, NoValuesError
from ppccsim.records.parsing.dates import YEARS, Dates, UnclearOrderError
from ppccsim.records.parsing.numbers import decimal_mark, record_hints_used
from ppccsim.records.record import Record, Step
from ppccsim.records.rows import Rows
from ppccsim.records.series import time_order
from ppccsim.records.series.row_dates import read_dates
from ppccsim.records.series.site_record import ValueColumn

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
    record_hints_used(cells, given)
    beside = (cell for column in body.free for cell in column.distinct)
    mark = hints.decimal or decimal_mark(cells, beside, rows.separator, notes)
    statuses = Statuses.of(body, columns)
    for column in columns:
        censoring = Censoring.of(statuses, column, hints, notes)
        values = ValueColumn(body, column, dates, mark, censoring, hints)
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
    """Return the rows' dates. A sample may go without unreadable ones, unless it may be daily."""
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
