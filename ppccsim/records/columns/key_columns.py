"""The steps that assign a table's time, site and quantity columns, and keep the wanted rows.

Rows are chosen by site, by `where`, or by quantity if a table mixes flows with levels and others.
"""

from contextlib import suppress

import numpy as np

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import brief_list, count, quoted
from ppccsim.records.columns import site_column
from ppccsim.records.columns.time_columns import find_time
from ppccsim.records.hints import Hints
from ppccsim.records.layout import calendar_tables
from ppccsim.records.layout.body import Body, Column, NoValuesError
from ppccsim.records.parsing.headings import only_suggests_flow, role_of, statistic_of
from ppccsim.records.parsing.numbers import is_number
from ppccsim.records.rows import Mask, Texts, per_cell

_MOST_QUANTITIES = 50


def with_key_columns(body: Body, stem: str, hints: Hints, notes: list[str]) -> Body:
    """Return the wanted rows, one value to a row, with the time, site and quantity columns set."""
    body = _with_named_columns(body, hints)
    if run := calendar_tables.find_run(body, hints):
        body = body.changed([body.columns[number - 1] for number in run.numbers], use="across")
    body = body.changed(_find_quantities(body), use="quantity")
    _check_column_exists(body, hints, run)
    body = _with_time(body, hints)
    if column := site_column.find_sites(body, hints):
        body = body.changed([column], use="site", cells=site_column.filled_down(column, stem))
    body = site_column.only_wanted_site(body, hints)
    body = _only_where(body, hints.conditions, notes)
    body = _only_flows(body, hints, notes)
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
    """Tell whether the `column` option is a quantity's code, like 00065, not a column number."""
    codes = [column for column in body.columns if column.role == "quantity"]
    return len(wanted) > 2 and not body.headed(wanted) and any(wanted in c.distinct for c in codes)


def _unmerged(column: Column) -> Texts:
    """Return a column's cells, with the blanks filled from above if they look like merged cells."""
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


def _find_quantities(body: Body) -> list[Column]:
    """Return the columns that name the quantity in each row, judging by heading or contents."""

    def names_quantities(column: Column) -> bool:
        if column.role not in (None, "unit", "site") or len(set(column.sample)) > _MOST_QUANTITIES:
            return False
        if column.mostly(is_number) or len(column.distinct) > min(_MOST_QUANTITIES, len(body) / 2):
            return False
        roles = [role_of(cell) for cell in column.distinct if cell]
        is_mixed = "flow" in roles and len(set(roles)) > 1
        if column.role == "unit":
            return is_mixed
        if column.role == "site":  # its heading may be just `name`
            return is_mixed and set(roles) == {"flow", "other"}
        says_little = len(roles) < len(column.distinct)  # it only has remarks on some rows
        return not says_little and (is_mixed or set(roles) == {"other"})

    return [c for c in body.free if c.role == "quantity" or names_quantities(c)]


def _only_flows(body: Body, hints: Hints, notes: list[str]) -> Body:
    """Return the table with only the rows of discharge, or of the quantity that the user names."""
    for number in [column.number for column in body.used_as("quantity")]:
        column = body.columns[number - 1]
        present, heading = column.distinct.tolist(), column.label
        named = [cell for cell in present if cell == str(hints.column)]
        flows = named or _flows_among(present, column, hints)
        if len(flows) == 1:
            chosen = column.cells == flows[0]
            if column.role == "unit":
                chosen |= column.cells == ""
            body = _keep(body, chosen, f"{heading} is not {flows[0]}", notes)
            if _is_flow(flows[0], column) and flows[0].lower() != "mean":
                body = _with_value_role("flow", body)
        elif len(present) == 1 and not column.flow_codes:
            if present[0]:
                notes.append(f"its {heading} is {quoted(present[0])}")
            if role_of(present[0]) == "other":
                body = _with_value_role("other", body)
        elif hints.takes_whole_column and body.used_as("value"):
            advice = f"{option('by', heading)} keeps them apart"
            notes.append(f"pooled the rows whose {heading} is {brief_list(present)}; {advice}")
        else:
            doubt = "several could be meant" if flows else "none is discharge"
            where = option("where", f"{heading}={(flows or present)[0]}")
            advice = f"name one with {option('column')}, or with {where}"
            raise InputError(f"its {heading} is {brief_list(present)}, and {doubt}; {advice}")
    return body


def _only_where(body: Body, conditions: list[str], notes: list[str]) -> Body:
    """Return the rows that meet every COLUMN=VALUE, and mark those columns as used."""
    for k, condition in enumerate(conditions):
        heading, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(f"give the column and its value, as in {option('where', 'kind=flow')}")
        column = body.named(heading)
        chosen = per_cell(str.lower, column.cells, object) == value.lower()
        if not chosen.any():
            among = f"in the rows where {' and '.join(conditions[:k])}, " if k else ""
            present = brief_list(map(quoted, column.distinct))
            fact = f"its column {quoted(column.label)} has no {value!r}, only {present}"
            raise InputError(among + fact + ("; a row must meet every condition" if k else ""))
        body = body.changed([column] if column.use in ("quantity", None) else [], use="condition")
        body = _keep(body, chosen, f"{column.label} is not {value}", notes)
    return body


def _with_value_role(role: str, body: Body) -> Body:
    return body.changed([column for column in body.columns if column.role == "value"], role=role)


def _flows_among(present: list[str], column: Column, hints: Hints) -> list[str]:
    """Return the quantities that mean discharge, plus any others that the user may mean instead."""
    flows = [cell for cell in present if _is_flow(cell, column)]
    if len(flows) != 1 or column.flow_codes or column.role == "unit":
        return flows
    others = [cell for cell in present if cell not in flows and role_of(cell) != "other"]
    needed_is_another = any(statistic_of(cell) == hints.need.extreme for cell in others)
    is_doubtful = only_suggests_flow(flows[0]) or (hints.need.extreme and needed_is_another)
    if (hints.sample or is_doubtful) and flows[0].lower() != "mean":
        return flows + others
    return flows


def _is_flow(cell: str, column: Column) -> bool:
    is_coded = cell.removesuffix(".0") in column.flow_codes
    return is_coded or role_of(cell) == "flow" or cell.lower() == "mean"


def _keep(body: Body, chosen: Mask, why_not: str, notes: list[str]) -> Body:
    if chosen.all():
        return body
    notes.append(f"left out {count(int((~chosen).sum()), 'row')} whose {why_not}")
    return body.take(chosen)
