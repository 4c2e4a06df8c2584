"""Decides what each column is: by its heading where that speaks, and else by its contents."""

import re
from dataclasses import dataclass
from itertools import pairwise

from ppccsim._checks import InputError
from ppccsim.records.body import Body
from ppccsim.records.headings import USGS_CODE, role_of
from ppccsim.records.numbers import is_number
from ppccsim.records.record import Hints, quoted, some
from ppccsim.records.time_columns import find_time

_SITE_NUMBER = re.compile(r"\D{0,6}\d{2}[A-Z\d]{3,13}")


class NoFlowError(InputError):
    """A USGS table without discharge. Other sites of its file may still have some."""


@dataclass(frozen=True)
class Layout:
    time: dict[str, int]
    site: int | None
    parameters: list[int]
    values: list[int]
    """Several if each is a site."""
    ignored: list[int]
    """Other columns of numbers."""


def find_layout(body: Body, hints: Hints) -> Layout:
    roles = [role_of(heading) for heading in body.header]
    parameters = [j for j, role in enumerate(roles) if role == "parameter"]
    named = _named_column(body, hints.column, parameters)
    if named is not None:
        roles[named] = "flow"
    time = find_time(body, roles)
    free = [j for j in range(len(roles)) if j not in (*time.values(), *parameters)]
    site = _site_column(body, roles, [j for j in free if j != named], time)
    numeric = [
        j
        for j in free
        if j != site
        and roles[j] not in ("code", "unit", "date")
        and _holds_numbers(body, j, roles[j])
    ]
    counters = [j for j in numeric if roles[j] != "flow" and _counts_rows(body.columns[j])]
    numeric = [j for j in numeric if j not in counters] or counters[-1:]
    values = _value_columns(body, roles, numeric, hints, site is None) if named is None else [named]
    return Layout(time, site, parameters, values, [j for j in numeric if j not in values])


def _holds_numbers(body: Body, column: int, role: str | None) -> bool:
    digits = [cell for cell in body.sample(column) if re.search(r"\d", cell)]
    return (role in ("flow", "value") and bool(digits)) or sum(map(is_number, digits)) > len(
        digits
    ) / 2


def _counts_rows(cells: list[str]) -> bool:
    first = cells[0]
    return (
        first in ("0", "1")
        and len(cells) > 2
        and all(cell == str(i) for i, cell in enumerate(cells, int(first)))
    )


def _named_column(body: Body, wanted: str | int | None, parameters: list[int]) -> int | None:
    """The column that --column names or numbers, unless it names a parameter's rows."""
    if wanted is None:
        return None
    wanted = str(wanted).strip()
    matches = [j for j in range(len(body.header)) if body.label(j).lower() == wanted.lower()]
    if len(matches) > 1:
        raise InputError(f"several columns are called {wanted!r}; give --column a number")
    if matches:
        return matches[0]
    if any(
        wanted in body.columns[j] for j in parameters if not wanted.isdecimal() or len(wanted) > 2
    ):
        return None
    if wanted.isdecimal() and 1 <= int(wanted) <= len(body.header):
        return int(wanted) - 1
    raise NoFlowError(
        f"it has no column {wanted!r}, only {_listed(body, list(range(len(body.header))))}"
    )


def _site_column(
    body: Body, roles: list[str | None], free: list[int], time: dict[str, int]
) -> int | None:
    def repeats(j: int) -> bool:
        return all(body.columns[j]) and len(set(body.columns[j])) <= max(len(body.lines) / 2, 1)

    def is_site_number(j: int) -> bool:
        cells = set(body.sample(j))
        constant = len(cells) == 1 and len(free) > 1
        return all(
            re.fullmatch(r"0\d{4,}|\d{7,15}" + r"|\d{4,}" * constant, cell) for cell in cells
        )

    times = list(zip(*(body.columns[j] for j in time.values()), strict=True))

    def tells_apart(j: int) -> bool:
        """Words that set apart rows of one date, or that come in blocks if there are no dates."""
        cells = body.columns[j]
        if body.mostly(j, is_number):
            return False
        if time:
            return len(set(zip(times, cells, strict=True))) >= 1.5 * len(set(times))
        return 0 < sum(a != b for a, b in pairwise(cells)) < len(set(cells))

    def merit(j: int) -> tuple[bool, int, bool]:
        """A gauge beats a basin, a fine division a coarse one, and a number a name."""
        is_gauge = bool(re.search(r"(?i)site|stat|gau?ge|locat", body.header[j]))
        return is_gauge, len(set(body.columns[j])), body.mostly(j, re.compile(r"\d").search)

    named = [j for j in free if roles[j] == "site" and (repeats(j) or not body.columns[j][-1])]
    if named := [j for j in named if not _holds_flows(body, j)]:
        return max(named, key=merit)
    unnamed = [j for j in free if roles[j] is None and repeats(j)]
    return next((j for fits in (is_site_number, tells_apart) for j in unnamed if fits(j)), None)


def _holds_flows(body: Body, column: int) -> bool:
    """A heading such as `Station A` may stand over that station's flows."""
    cells = body.columns[column]
    changes = sum(a != b for a, b in pairwise(cells) if b)
    bare = re.fullmatch(
        r"[^\W\d]+([ _.]?(id|no|nr|num\w*|code|name))?\.?", body.header[column], re.IGNORECASE
    )
    return not bare and changes > len(cells) / 4 and body.mostly(column, is_number)


def _value_columns(
    body: Body, roles: list[str | None], numeric: list[int], hints: Hints, may_be_wide: bool
) -> list[int]:
    flows = [j for j in numeric if roles[j] == "flow"]
    if not flows and any(map(USGS_CODE.fullmatch, body.header)):
        raise NoFlowError(
            "it has no daily mean discharge (00060_00003); "
            f"--column picks from {_listed(body, numeric)}"
        )
    if not flows and "flow" in roles and not hints.wide:
        raise NoFlowError(f"its column {quoted(body.header[roles.index('flow')])} holds no numbers")
    if not numeric:
        raise NoFlowError("it has no column of values")
    unnamed = [
        j for j in numeric if roles[j] not in ("other", "year", "month", "day", "doy", "time")
    ]
    if may_be_wide:
        if hints.site is not None and (
            chosen := [j for j in numeric if body.header[j] == hints.site]
        ):
            return chosen
        numbered = len(unnamed) > 1 and all(_SITE_NUMBER.fullmatch(body.header[j]) for j in unnamed)
        if (
            hints.wide
            or (numbered and not flows)
            or (hints.wide is None and len(unnamed) > 2 and len(flows) != 1)
        ):
            return numeric if hints.wide else unnamed
    candidates = flows or [j for j in numeric if roles[j] == "value"] or unnamed or numeric
    if len(candidates) > 1:
        raise InputError(
            f"several columns could hold the values: {_listed(body, candidates)}; "
            f"choose one with --column{', or pass --wide if each is a site' * may_be_wide}"
        )
    return candidates


def _listed(body: Body, columns: list[int]) -> str:
    return some(
        f"{quoted(body.header[j])} ({j + 1})" if body.header[j] else body.label(j) for j in columns
    )
