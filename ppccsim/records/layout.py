"""Decides what each column is: by its heading where that speaks, and else by its contents."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from ppccsim._checks import InputError
from ppccsim.records.body import Body
from ppccsim.records.dates import is_date, is_year, month_number
from ppccsim.records.headings import USGS_CODE, role_of
from ppccsim.records.numbers import is_number
from ppccsim.records.record import Hints, quoted, some

_SITE_NUMBER = re.compile(r"\D{0,6}\d{2}[A-Z\d]{3,13}")


class NoFlowError(InputError):
    """A USGS table without discharge. Other sites of its file may still have some."""


@dataclass(frozen=True)
class Layout:
    time: dict[str, int]
    """The columns for `date`, or for `year` and perhaps `month`, `day` or `doy`; and for `time`."""
    site: int | None
    parameters: list[int]
    values: list[int]
    """Several if each is a site."""
    ignored: list[int]
    """Other columns of numbers."""


def find_layout(body: Body, hints: Hints) -> Layout:
    roles = [role_of(heading) for heading in body.header]
    if len({month_number(heading) for heading in body.header if len(heading) < 10} - {None}) == 12:
        raise InputError("it has a column for each month; export it with one date and value a row")
    parameters = [j for j, role in enumerate(roles) if role == "parameter"]
    named = _named_column(body, hints.column, parameters)
    if named is not None:
        roles[named] = "flow"
    time = _time_columns(body, roles)
    free = [j for j in range(len(roles)) if j not in (*time.values(), *parameters)]
    site = _site_column(body, roles, [j for j in free if j != named], time)
    numeric = [
        j
        for j in free
        if j != site and roles[j] not in ("code", "date") and _holds_numbers(body, j, roles[j])
    ]
    counters = [j for j in numeric if roles[j] != "flow" and _counts_rows(body.columns[j])]
    numeric = [j for j in numeric if j not in counters] or counters[-1:]
    values = _value_columns(body, roles, numeric, hints, site is None) if named is None else [named]
    return Layout(time, site, parameters, values, [j for j in numeric if j not in values])


def _mostly(cells: list[str], fits: Callable[[str], object]) -> bool:
    return sum(bool(fits(cell)) for cell in cells) > len(cells) / 2


def _holds_numbers(body: Body, column: int, role: str | None) -> bool:
    digits = [cell for cell in body.sample(column) if re.search(r"\d", cell)]
    return (role in ("flow", "value") and bool(digits)) or _mostly(digits, is_number)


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


def _time_columns(body: Body, roles: list[str | None]) -> dict[str, int]:
    def first(role: str, fits: Callable[[str], object]) -> int | None:
        named = (j for j, found in enumerate(roles) if found == role)
        return next((j for j in named if _mostly(body.sample(j), fits)), None)

    def within(most: int) -> Callable[[str], object]:
        return lambda cell: (
            (re.fullmatch(r"\d{1,3}(\.0)?", cell) and 1 <= float(cell) <= most)
            or month_number(cell)
        )

    def is_calendar_part(j: int, most: int) -> bool:
        return (
            0 <= j < len(roles)
            and roles[j] is None
            and all(map(within(most), body.sample(j) or [""]))
        )

    dated = [
        j
        for j, role in enumerate(roles)
        if role not in ("flow", "site", "value") and _mostly(body.sample(j), is_date)
    ]
    dated = [j for j in dated if roles[j] or len(set(body.columns[j])) > 1 or len(body.lines) == 1]
    dated.sort(key=lambda j: (roles[j] != "date", len(set(body.sample(j))) == 1))
    date = dated[0] if dated else first("date", lambda cell: re.fullmatch(r"\d{3,5}(\.\d+)?", cell))
    year = first("year", lambda cell: is_year(cell) or is_date(cell))
    clock = next(
        (j for j in range(len(roles)) if _mostly(body.sample(j), re.compile(r"\d\d?:\d\d").match)),
        None,
    )
    labels_rows = year is not None and len(set(body.columns[year])) == len(body.lines)
    if date is not None and not labels_rows:
        return {"date": date} | ({} if clock is None else {"time": clock})
    if year is None and len(roles) > 1:
        unnamed = (j for j, role in enumerate(roles) if role in (None, "time"))
        year = next(
            (
                j
                for j in unnamed
                if _mostly(body.sample(j), is_year) and _are_years(body.columns[j])
            ),
            None,
        )
    if year is None:
        return {}
    parts = {
        "month": first("month", within(12)),
        "day": first("day", within(366)),
        "doy": first("doy", within(366)),
    }
    if parts["month"] is None and parts["day"] is not None:
        parts = {"doy": parts["day"]}
    if (
        all(part is None for part in parts.values())
        and len(set(body.columns[year])) <= len(body.lines) / 2
    ):
        for month, day in (year + 1, year + 2), (year - 1, year - 2), (year - 2, year - 1):
            if is_calendar_part(month, 12) and is_calendar_part(day, 31):
                parts = {"month": month, "day": day}
                break
    found = {name: j for name, j in (parts | {"time": clock}).items() if j is not None}
    return {"year": year} | ({} if labels_rows and len(body.lines) > 1 else found)


def _are_years(cells: list[str]) -> bool:
    """Flows can look like years, but would not fill their range so well."""
    years = {int(cell[:4]) for cell in cells if cell[:4].isdecimal() and is_year(cell)}
    return max(years) - min(years) < 4 * len(years) + 20 and sum(map(is_year, cells)) >= 0.9 * len(
        cells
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
        pairs = set(zip(times, body.columns[j], strict=False))
        return not _mostly(body.sample(j), is_number) and len(pairs) >= 1.5 * len(set(times)) > 0

    for j in free:
        if (
            roles[j] == "site"
            and (repeats(j) or not body.columns[j][-1])
            and not _holds_flows(body, j)
        ):
            return j
    unnamed = [j for j in free if roles[j] is None and repeats(j)]
    return next((j for fits in (is_site_number, tells_apart) for j in unnamed if fits(j)), None)


def _holds_flows(body: Body, column: int) -> bool:
    """A heading such as `Station A` may stand over that station's flows."""
    cells = body.columns[column]
    changes = sum(a != b for a, b in pairwise(cells) if b)
    bare = re.fullmatch(
        r"[^\W\d]+([ _.]?(id|no|nr|num\w*|code|name))?\.?", body.header[column], re.IGNORECASE
    )
    return not bare and changes > len(cells) / 4 and _mostly(body.sample(column), is_number)


def _value_columns(
    body: Body, roles: list[str | None], numeric: list[int], hints: Hints, may_be_wide: bool
) -> list[int]:
    flows = [j for j in numeric if roles[j] == "flow"]
    if not flows and any(map(USGS_CODE.fullmatch, body.header)):
        raise NoFlowError(
            "it has no daily mean discharge (00060_00003); "
            f"--column picks from {_listed(body, numeric)}"
        )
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
