"""Finds the column that names each row's site, and divides the rows by site or by group."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from ppccsim._support.checks import InputError, Integers, option
from ppccsim._support.text import count, quoted
from ppccsim.records.columns.time_columns import PARTS
from ppccsim.records.hints import Hints
from ppccsim.records.layout.table_body import Body, Column, combinations
from ppccsim.records.rows import Texts
from ppccsim.records.sources.delimited_text import has_data

_BARE_HEADING = re.compile(r"[^\W\d]+([ _.]?(id|no|nr|num\w*|code|name))?\.?", re.IGNORECASE)


class OtherSitesError(InputError):
    """A table lacks the site that is wanted."""

    def __init__(self, sites: list[str]) -> None:
        super().__init__()
        self.sites = sites


def site_name(cell: str) -> str:
    """Without the agency's prefix, as in USGS-01013500."""
    return re.sub(r"^[A-Z]{4}-(?=\d{4,15}$)", "", cell)


def is_same_site(cell: str, site: str) -> bool:
    """A spreadsheet may have lost the leading zeros."""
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
        return max(headed, key=_merit)
    unnamed = [column for column in body.free if column.role is None and _repeats(column)]
    for column in unnamed:
        if _holds_site_numbers(column, body) or (
            hints.site is not None and _is_text(column) and str(hints.site) in column.distinct
        ):
            return column
    return next((column for column in unnamed if _sets_rows_apart(column, body)), None)


def _repeats(column: Column) -> bool:
    return len(column.distinct) <= max(len(column.cells) / 2, 1) and all(column.distinct)


def _is_text(column: Column) -> bool:
    return not column.mostly(lambda cell: has_data([cell]))


def _holds_flows(column: Column) -> bool:
    """A heading such as `Station A` may stand over that station's flows."""
    if _BARE_HEADING.fullmatch(column.heading) or _is_text(column):
        return False
    above, below = column.cells[:-1], column.cells[1:]
    return bool(np.sum((above != below) & (below != "")) > len(column.cells) / 4)


def _merit(column: Column) -> tuple[bool, int, bool]:
    """A gauge beats a basin, a fine division a coarse one, and a number a name."""
    is_gauge = bool(re.search(r"(?i)site|stat|gau?ge|locat", column.heading))
    return is_gauge, len(column.distinct), column.mostly(re.compile(r"\d").search)


def _holds_site_numbers(column: Column, body: Body) -> bool:
    is_constant = len(column.distinct) == 1 and len(body.free) > 1
    number = re.compile(r"\d{4,}" if is_constant else r"0\d{4,}|\d{7,15}")
    return all(map(number.fullmatch, column.distinct))


def _sets_rows_apart(column: Column, body: Body) -> bool:
    """Words that tell rows of one date apart, or that come in blocks if there are no dates."""
    if not _is_text(column) or len(column.distinct) == 1:
        return False
    if time := body.used_as(*PARTS):
        return combinations([*time, column]) >= 1.5 * combinations(time)
    return bool(np.sum(column.cells[1:] != column.cells[:-1]) < len(column.distinct))


def filled_down(column: Column, blank: str) -> Texts:
    """A blank continues the name above, as merged cells do."""
    if all(column.distinct):
        return column.cells
    names = pd.Series(column.cells, dtype=object).where(column.cells != "")
    return names.ffill().fillna(blank).to_numpy(object)


def check_among(site: str, cells: Collection[str]) -> None:
    if not any(is_same_site(cell, site) for cell in cells):
        raise OtherSitesError(list(map(site_name, cells)))


def only_site(body: Body, site: str) -> Body:
    for column in body.used_as("site"):
        check_among(site, column.distinct)
        return body.take(column.where(lambda cell: is_same_site(cell, site)))
    return body


def _note_sites_within(body: Body, notes: list[str]) -> None:
    """Note a second column, such as a basin, that tells apart sites of one name."""
    for site in body.used_as("site"):
        for other in body.free:
            may_name_sites = other.role == "site" and _repeats(other) and not _holds_flows(other)
            if may_name_sites and combinations([site, other]) > len(site.distinct):
                notes.append(
                    f"pooled the rows of one {quoted(site.label)} that differ in "
                    f"{quoted(other.label)}; "
                    f"{option('where', f'{other.label}={other.cells[0]}')} takes one kind"
                )


def divide(body: Body, stem: str, hints: Hints, notes: list[str]) -> Iterator[tuple[str, Integers]]:
    """Each site's or group's name and rows. Where there are none, the rows are named `stem`."""
    groups, sites = body.used_as("group"), body.used_as("site")
    pooled = sites if groups or hints.takes_whole_column else []
    for column in pooled:
        if len(column.distinct) > 1:
            notes.append(
                f"pooled the {count(len(column.distinct), 'kind')} of {quoted(column.label)}; "
                f"{option('by', column.label)} keeps them apart"
            )
            sites = []
    if hints.sample and not groups:
        _note_sites_within(body, notes)
    if not groups and not sites:
        yield stem, np.arange(len(body))
        return
    which, names = pd.factorize((groups or sites)[0].cells)
    ends = np.cumsum(np.bincount(which))
    for name, rows in zip(names, np.split(np.argsort(which, kind="stable"), ends), strict=False):
        yield site_name(name) or "(blank)", rows
