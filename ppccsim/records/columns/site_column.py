"""The search for the column of site names, and the division of the rows by site or group."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ppccsim._support.checks import InputError, Integers, option
from ppccsim._support.text import count, quoted
from ppccsim.records.columns.time_columns import PARTS
from ppccsim.records.hints import Hints
from ppccsim.records.layout.body import Body, Column, count_distinct_rows
from ppccsim.records.rows import Texts
from ppccsim.records.sources.delimited_text import has_data

_BARE_HEADING = re.compile(r"[^\W\d]+([ _.]?(id|no|nr|num\w*|code|name))?\.?", re.IGNORECASE)


class OtherSitesError(InputError):
    """A table does not hold the site that the user asked for, but holds other sites."""

    def __init__(self, sites: list[str]) -> None:
        super().__init__()
        self.sites = sites


def site_name(cell: str) -> str:
    """Return a site's name without an agency's prefix, such as the USGS- of USGS-01013500."""
    return re.sub(r"^[A-Z]{4}-(?=\d{4,15}$)", "", cell)


def is_same_site(cell: str, site: str) -> bool:
    """Tell whether two names mean one site, even if a spreadsheet dropped the leading zeros."""
    return site_name(cell).lower().lstrip("0") == site_name(str(site)).lower().lstrip("0")


def find_sites(body: Body, hints: Hints) -> Column | None:
    headed = [
        column
        for column in body.free
        if column.role == "site"
        and (_repeats(column) or not column.cells[-1] or body.used_as("across"))
        and not _holds_flows(column)
    ]
    if headed:
        return max(headed, key=_preference)
    unnamed = [column for column in body.free if column.role is None and _repeats(column)]
    for column in unnamed:
        has_wanted = hints.site is not None and str(hints.site) in column.distinct
        if _holds_site_numbers(column, body) or (has_wanted and _is_text(column)):
            return column
    return next((column for column in unnamed if _sets_rows_apart(column, body)), None)


def _repeats(column: Column) -> bool:
    return len(column.distinct) <= max(len(column.cells) / 2, 1) and all(column.distinct)


def _is_text(column: Column) -> bool:
    return not column.mostly(lambda cell: has_data([cell]))


def _holds_flows(column: Column) -> bool:
    """Tell whether a column with a heading such as `Station A` holds flows and not site names."""
    if _BARE_HEADING.fullmatch(column.heading) or _is_text(column):
        return False
    above, below = column.cells[:-1], column.cells[1:]
    return bool(np.sum((above != below) & (below != "")) > len(column.cells) / 4)


def _preference(column: Column) -> tuple[bool, int, bool]:
    """Return a score that is highest for the column that is most likely to identify the sites."""
    is_gauge = bool(re.search(r"(?i)site|stat|gau?ge|locat", column.heading))
    return is_gauge, len(column.distinct), column.mostly(re.compile(r"\d").search)


def _holds_site_numbers(column: Column, body: Body) -> bool:
    is_constant = len(column.distinct) == 1 and len(body.free) > 1
    number = re.compile(r"\d{4,}" if is_constant else r"0\d{4,}|\d{7,15}")
    return all(map(number.fullmatch, column.distinct))


def _sets_rows_apart(column: Column, body: Body) -> bool:
    """Tell whether a column of text divides the rows into groups, as site names would.

    In a dated table, the text must distinguish rows that share a date. In an undated table, the
    rows with the same text must stand together.
    """
    if not _is_text(column) or len(column.distinct) == 1:
        return False
    if time := body.used_as(*PARTS):
        return count_distinct_rows([*time, column]) >= 1.5 * count_distinct_rows(time)
    return bool(np.sum(column.cells[1:] != column.cells[:-1]) < len(column.distinct))


def filled_down(column: Column, blank: str) -> Texts:
    """Return a column's cells with each blank filled from above, as for merged cells."""
    if all(column.distinct):
        return column.cells
    names = pd.Series(column.cells, dtype=object).where(column.cells != "")
    return names.ffill().fillna(blank).to_numpy(object)


def check_among(site: str, cells: Collection[str]) -> None:
    if not any(is_same_site(cell, site) for cell in cells):
        raise OtherSitesError(list(map(site_name, cells)))


def only_wanted_site(body: Body, hints: Hints) -> Body:
    site, columns = hints.site, body.used_as("site")
    if site is None or not columns:
        return body
    check_among(site, columns[0].distinct)
    hints.use("site")
    return body.take(columns[0].where(lambda cell: is_same_site(cell, site)))


def _note_sites_within(body: Body, notes: list[str]) -> None:
    """Add a note if a second column, such as a basin, distinguishes sites that share a name."""
    for site in body.used_as("site"):
        for other in body.free:
            may_name_sites = other.role == "site" and _repeats(other) and not _holds_flows(other)
            if may_name_sites and count_distinct_rows([site, other]) > len(site.distinct):
                rows = f"rows of one {quoted(site.label)} that differ in {quoted(other.label)}"
                where = option("where", f"{other.label}={other.cells[0]}")
                notes.append(f"pooled the {rows}; {where} takes one kind")


def divide(body: Body, stem: str, hints: Hints, notes: list[str]) -> Iterator[tuple[str, Integers]]:
    """Yield each site's or group's name and row indices. An undivided table is named `stem`."""
    groups, sites = body.used_as("group"), body.used_as("site")
    if sites and len(sites[0].distinct) > 1 and (groups or hints.takes_whole_column):
        pooled = sites.pop()
        kinds = f"{count(len(pooled.distinct), 'kind')} of {quoted(pooled.label)}"
        notes.append(f"pooled the {kinds}; {option('by', pooled.label)} keeps them apart")
    if hints.sample and not groups:
        _note_sites_within(body, notes)
    if not groups and not sites:
        yield stem, np.arange(len(body))
        return
    which, names = pd.factorize((groups or sites)[0].cells)
    ends = np.cumsum(np.bincount(which))
    for name, rows in zip(names, np.split(np.argsort(which, kind="stable"), ends), strict=False):
        yield site_name(name) or "(blank)", rows
