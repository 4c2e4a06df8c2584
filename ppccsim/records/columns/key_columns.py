"""The steps that assign a table's time, site and quantity columns, and keep the wanted rows."""

from contextlib import suppress

import numpy as np

from ppccsim._support.checks import InputError
from ppccsim.records.columns import site_column, stacked_quantities
from ppccsim.records.columns.time_columns import find_time
from ppccsim.records.hints import Hints
from ppccsim.records.layout import calendar_tables
from ppccsim.records.layout.table_body import Body, Column, NoValuesError
from ppccsim.records.rows import Texts


def with_key_columns(body: Body, stem: str, hints: Hints, notes: list[str]) -> Body:
    """Return the wanted rows, one value to a row, with the time, site and quantity columns set."""
    body = _with_named_columns(body, hints)
    if run := calendar_tables.find_run(body, hints):
        body = body.changed([body.columns[number - 1] for number in run.numbers], use="across")
    body = body.changed(stacked_quantities.find_quantities(body), use="quantity")
    _check_column_exists(body, hints, run)
    body = _with_time(body, hints)
    if column := site_column.find_sites(body, hints):
        body = body.changed([column], use="site", cells=site_column.filled_down(column, stem))
    body = site_column.only_wanted_site(body, hints)
    body = stacked_quantities.only_where(body, hints.conditions, notes)
    body = stacked_quantities.only_flows(body, hints, notes)
    return calendar_tables.unfold(body, run, hints, notes) if run else body


def _with_named_columns(body: Body, hints: Hints) -> Body:
    if hints.column is not None and not _names_a_quantity(body, str(hints.column).strip()):
        with suppress(NoValuesError):  # it may yet name a run of columns, or a quantity
            body = body.changed([body.named(hints.column)], use="value")
    if hints.count is not None:
        body = body.changed([body.named(hints.count)], use="count")
    if "=" in (hints.censored or ""):
        status = body.named(str(hints.censored).partition("=")[0])
        if status.use != "value":
            body = body.changed([status], use="status")
    if hints.by is not None:
        column = body.named(hints.by)
        if use := column.use:
            raise InputError(f"the column {column.label!r} cannot give both groups and {use}s")
        body = body.changed([column], use="group", cells=_unmerged(column))
    return body


def _names_a_quantity(body: Body, wanted: str) -> bool:
    """Tell whether the user's column is a quantity's code, such as 00065, and not a position."""
    codes = [column for column in body.columns if column.role == "quantity"]
    return len(wanted) > 2 and not body.headed(wanted) and any(wanted in c.distinct for c in codes)


def _unmerged(column: Column) -> Texts:
    """Return a column's cells, filled down if each name stands once above its own blanks."""
    is_merged = column.cells[0] and np.count_nonzero(column.cells) == len(column.distinct) - 1
    return site_column.filled_down(column, "") if is_merged else column.cells


def _check_column_exists(body: Body, hints: Hints, run: calendar_tables.CalendarRun | None) -> None:
    if hints.column is None or body.used_as("value"):
        return
    wanted = str(hints.column).strip()
    is_run = run is not None and run.stem.lower() == wanted.lower()
    if not is_run and not any(wanted in column.distinct for column in body.used_as("quantity")):
        body.named(wanted)  # this raises an error that lists the columns


def _with_time(body: Body, hints: Hints) -> Body:
    try:
        parts = find_time(body)
    except InputError:
        if not hints.takes_whole_column:
            raise
        return body
    for part, column in parts.items():
        is_shared = part == "year" and (len(parts) > 1 or body.used_as("across"))
        cells = _unmerged(column) if is_shared else column.cells
        body = body.changed([column], use=part, cells=cells)
    return body
