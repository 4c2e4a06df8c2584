"""The choice of rows by `where`, or by quantity if a table mixes flows with levels and others."""

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import brief_list, count, quoted
from ppccsim.records.hints import Hints
from ppccsim.records.layout.table_body import Body, Column
from ppccsim.records.parsing.headings import only_suggests_flow, role_of, statistic_of
from ppccsim.records.parsing.numbers import is_number
from ppccsim.records.rows import Mask, per_cell

_MOST_QUANTITIES = 50


def find_quantities(body: Body) -> list[Column]:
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


def only_flows(body: Body, hints: Hints, notes: list[str]) -> Body:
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
            notes.append(
                f"pooled the rows whose {heading} is {brief_list(present)}; "
                f"{option('by', heading)} keeps them apart"
            )
        else:
            doubt = "several could be meant" if flows else "none is discharge"
            where = option("where", f"{heading}={(flows or present)[0]}")
            raise InputError(
                f"its {heading} is {brief_list(present)}, and {doubt}; "
                f"name one with {option('column')}, or with {where}"
            )
    return body


def only_where(body: Body, conditions: list[str], notes: list[str]) -> Body:
    """Return the rows that meet every COLUMN=VALUE, and mark those columns as used."""
    for k, condition in enumerate(conditions):
        heading, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(f"give the column and its value, as in {option('where', 'kind=flow')}")
        column = body.named(heading)
        chosen = per_cell(str.lower, column.cells, object) == value.lower()
        if not chosen.any():
            among = f"in the rows where {' and '.join(conditions[:k])}, " if k else ""
            raise InputError(
                f"{among}its column {quoted(column.label)} has no {value!r}, "
                f"only {brief_list(map(quoted, column.distinct))}"
                + ("; a row must meet every condition" if k else "")
            )
        body = body.changed([column] if column.use in ("quantity", None) else [], use="condition")
        body = _keep(body, chosen, f"{column.label} is not {value}", notes)
    return body


def _with_value_role(role: str, body: Body) -> Body:
    return body.changed([column for column in body.columns if column.role == "value"], role=role)


def _flows_among(present: list[str], column: Column, hints: Hints) -> list[str]:
    """Return the quantities that mean discharge, and if that is in doubt, the other candidates."""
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
