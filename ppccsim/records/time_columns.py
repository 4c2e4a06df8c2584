"""Finds the columns that say when each value was observed."""

import re
from collections.abc import Callable

from ppccsim._checks import InputError
from ppccsim.records.body import Body
from ppccsim.records.dates import is_date, is_year, month_number

Roles = list[str | None]

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?[^/]{0,7}")


def find_time(body: Body, roles: Roles) -> dict[str, int]:
    """The columns for `date`, or for `year` and perhaps `month`, `day` or `doy`; and for `time`."""
    _refuse_other_layouts(body, roles)
    clocks = [j for j in range(len(roles)) if body.mostly(j, _CLOCK.fullmatch)]
    clock = {"time": clocks[0]} if clocks else {}
    year = _named(body, roles, "year", lambda cell: is_year(cell) or is_date(cell))
    if year is not None and len(set(body.columns[year])) == len(body.lines) > 1:
        return {"year": year}  # it labels the rows, whatever else they hold
    if (date := _date_column(body, roles, has_year=year is not None)) is not None:
        return {"date": date} | clock
    if year is None and len(roles) > 1:
        unnamed = [j for j, role in enumerate(roles) if role in (None, "time")]
        year = next((j for j in unnamed if _are_years(body, j)), None)
    return {} if year is None else {"year": year} | _parts_of_year(body, roles, year) | clock


def _refuse_other_layouts(body: Body, roles: Roles) -> None:
    advice = "export it with a date and a value in each row"
    if len({month_number(heading) for heading in body.header if len(heading) < 10} - {None}) == 12:
        raise InputError(f"it has a column for each month; {advice}")
    numbered = {re.sub(r"\D+0?", "", heading) for heading in body.header}
    if (
        "site" not in roles[-5:]
        and numbered >= {str(day) for day in range(1, 32)}
        and "32" not in numbered
    ):
        raise InputError(f"it has a column for each day of the month; {advice}")
    first: dict[str, int] = {}
    for j, heading in enumerate(body.header):
        if roles[j] in ("date", "year"):
            twin = first.setdefault(re.sub(r"[\W\d_]+$", "", heading), j)
            if body.columns[twin] != body.columns[j]:
                raise InputError(
                    f"columns {twin + 1} and {j + 1} hold different dates; "
                    "give each site its own file, or stack them"
                )


def _named(body: Body, roles: Roles, role: str, fits: Callable[[str], object]) -> int | None:
    return next(
        (j for j, found in enumerate(roles) if found == role and body.mostly(j, fits)), None
    )


def _date_column(body: Body, roles: Roles, has_year: bool) -> int | None:
    """One headed as a date is taken even if unreadable, so that its parser can say so."""

    def varies(j: int) -> bool:
        return len(set(body.sample(j))) > 1 or len(body.lines) == 1

    open_to_it = [j for j, role in enumerate(roles) if role not in ("flow", "site", "value")]
    dated = [j for j in open_to_it if body.mostly(j, is_date) and (roles[j] or varies(j))]
    if dated or has_year:
        return min(dated, key=lambda j: (roles[j] != "date", not varies(j)), default=None)
    return _named(body, roles, "date", re.compile(r"\d").search)


def _are_years(body: Body, column: int) -> bool:
    """Flows can look like years, but would not fill their range so well."""
    if not body.mostly(column, is_year):
        return False
    years = {
        int(cell[:4])
        for cell in set(body.columns[column])
        if cell[:4].isdecimal() and is_year(cell)
    }
    return bool(years) and max(years) - min(years) < 4 * len(years) + 20


def _parts_of_year(body: Body, roles: Roles, year: int) -> dict[str, int]:
    """Month and day by their headings, or else by their values and their place beside the year."""
    named = {
        part: column
        for part, most in [("month", 12), ("day", 366), ("doy", 366)]
        if (column := _named(body, roles, part, _counts_to(most))) is not None
    }
    if named:
        return {"doy": named["day"]} if "day" in named and "month" not in named else named

    def fits(j: int, most: int) -> bool:
        return (
            0 <= j < len(roles)
            and not roles[j]
            and all(map(_counts_to(most), body.sample(j) or [""]))
        )

    if len(set(body.columns[year])) <= len(body.lines) / 2:
        for month, day in (year + 1, year + 2), (year - 1, year - 2), (year - 2, year - 1):
            if fits(month, 12) and fits(day, 31):
                return {"month": month, "day": day}
    return {}


def _counts_to(most: int) -> Callable[[str], object]:
    return lambda cell: (
        month_number(cell) or (re.fullmatch(r"\d{1,3}(\.0)?", cell) and 1 <= float(cell) <= most)
    )
