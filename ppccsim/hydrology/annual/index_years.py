"""Which sites' samples are indexed by year, and which only by row number."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim.inference.regional.site_correlation import Years, most_sharing
from ppccsim.records.parsing.water_years import WATER_YEAR_START, year_ending

_EARLIEST, _LATEST = 1000, 9999  # of the first year, in an index that does not say what it holds
_YEAR_NAME = re.compile(r"year|^(yr|wy)$", re.IGNORECASE)
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/](0?[1-9]|1[0-2])(?:[-/]\d\d?(?:[T ].*)?)?")


def find_years(samples: Mapping[Any, Any]) -> Years:
    """Read the index of each pandas object. Only one in which no year recurs dates its site."""
    indexes = {
        site: _year_level(sample.index)
        for site, sample in samples.items()
        if hasattr(sample, "iloc") and len(sample)
    }
    stated, numbered = {}, {}
    for site, index in indexes.items():
        from_dates = _years_of_dates(index)
        if (labels := _first_distinct(from_dates or _numbers(index))) is None:
            continue
        if from_dates or _is_named_year(index.name):
            stated[site] = labels
        else:
            numbered[site] = labels
    dated = stated | _years_among(numbered, stated)
    return Years(
        {site: dated[site] for site in samples if site in dated},
        [site for site in numbered if site not in dated],
        _sharing_labels(indexes, {*dated, *_counted_from_the_top(numbered)}),
    )


def _years_among(
    numbered: dict[Any, NDArray[Any]], stated: dict[Any, NDArray[Any]]
) -> dict[Any, NDArray[Any]]:
    """Return those of the unnamed indexes that hold years.

    The size of the numbers cannot settle that, because a long table has a row 1990. But a row
    belongs to one site, whereas the years that matter here are those that sites share.
    """
    plausible = {site: own for site, own in numbered.items() if _EARLIEST <= own.min() <= _LATEST}
    # A table whose rows reach the years has passed through the numbers just below them. An index
    # from 0 is passed over, as it may be a lone site's own.
    tables = most_sharing(
        own[(own >= _EARLIEST - 100) & (own < _EARLIEST)] for own in numbered.values() if own.min()
    )
    if not tables:
        return plausible if most_sharing([*plausible.values(), *stated.values()]) > 1 else {}
    labels, sites = np.unique(np.concatenate([[], *plausible.values()]), return_counts=True)
    return {
        site: own
        for site, own in plausible.items()
        if sites[np.searchsorted(labels, own)].max() > tables
    }


def _counted_from_the_top(numbered: dict[Any, NDArray[Any]]) -> list[Any]:
    """Return the sites whose numbers start from 0 or 1, or carry on from those of such a site."""
    sites, next_row = [], 1
    for site, own in sorted(numbered.items(), key=lambda item: item[1].min()):
        if 0 <= own.min() <= next_row:
            sites.append(site)
            next_row = max(next_row, own.max() + 1)
    return sites


def _sharing_labels(indexes: dict[Any, Any], understood: set[Any]) -> list[Any]:
    """Return the sites, other than those `understood`, that have a label which another has too."""
    others = [site for site in indexes if site not in understood]
    if not others:
        return []
    sites_with = Counter(label for index in indexes.values() for label in set(index))
    return [site for site in others if any(sites_with[label] > 1 for label in indexes[site])]


def _is_named_year(name: Any) -> bool:
    return bool(_YEAR_NAME.search(str(name)))


def _year_level(index: Any) -> Any:
    """Return the level that is named as the year, or else the whole index."""
    levels = [level for level, name in enumerate(index.names) if _is_named_year(name)]
    return index.get_level_values(levels[0]) if levels else index


def _years_of_dates(index: Any) -> list[Any]:
    """Return the ways to read dates as years, with water years first; or none, for other labels."""
    if hasattr(index, "year"):
        year, month = index.year, index.month
    elif index.dtype.kind in "iuf":
        return []
    elif all(ends := [_end_of_split_year(label) for label in index]):
        return [ends]
    elif all(dates := [_year_and_month(label) for label in index]):
        year, month = np.array(dates).T
    else:
        return []
    return [year_ending(year, month, WATER_YEAR_START), year]


def _end_of_split_year(label: Any) -> int | None:
    """Return 1991 for a label such as 1990/1991 or 1990-91."""
    if not (found := _SPLIT_YEAR.fullmatch(str(label).strip())):
        return None
    end = int(found[1]) + 1
    return end if str(end).endswith(found[2]) else None


def _year_and_month(label: Any) -> tuple[int, int] | None:
    """Read a date that is written with its year first, as Python's date objects are."""
    found = _YEAR_AND_MONTH.fullmatch(str(label).strip())
    return (int(found[1]), int(found[2])) if found else None


def _numbers(index: Any) -> list[Any]:
    """Return the one way to read the labels as numbers, or none."""
    if index.dtype.kind in "iuf":
        return [index]
    return [list(map(int, index))] if all(str(label).isdecimal() for label in index) else []


def _first_distinct(choices: list[Any]) -> NDArray[Any] | None:
    """Return the first of the choices in which no year recurs or is missing."""
    for choice in choices:
        if getattr(choice, "hasnans", False):
            continue
        years = np.asarray(choice, dtype=np.float64)
        if len(np.unique(years)) == len(years):
            return years
    return None
