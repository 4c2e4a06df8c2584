"""Which sites' samples are indexed by year, and which only by row number."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats
from ppccsim._years import WATER_YEAR_START, year_ending
from ppccsim.distributions.samples import as_numbers

_EARLIEST, _LATEST = 1000, 2500  # of the first year, in an index that does not say what it holds
_YEAR_NAME = re.compile(r"year|^(yr|wy)$", re.IGNORECASE)


class Years(NamedTuple):
    by_site: dict[Any, NDArray[Any]]
    """For each dated site, the year of each of its values, including the missing ones."""
    row_numbered: list[Any]
    """The sites whose index holds numbers that were taken for row numbers."""


class AnnualSeries(NamedTuple):
    """A site's values that are not missing, in the order of their years."""

    years: NDArray[Any]
    values: Floats

    @classmethod
    def of(cls, years: NDArray[Any], sample: Any) -> "AnnualSeries":
        order = np.argsort(years)
        values = as_numbers(sample)[0][order]
        return cls(years[order][~np.isnan(values)], values[~np.isnan(values)])


def find_years(samples: Mapping[Any, Any]) -> Years:
    """Read the index of each pandas object. Only one in which no year recurs dates its site."""
    stated, numbered = {}, {}
    for site, sample in samples.items():
        if not hasattr(sample, "iloc") or not len(sample):
            continue
        index = _year_level(sample.index)
        if (labels := _as_years(index)) is None:
            continue
        if hasattr(index, "year") or _is_named_year(index.name):
            stated[site] = labels
        else:
            numbered[site] = labels
    dated = stated | _years_among(numbered, stated)
    return Years(
        {site: dated[site] for site in samples if site in dated},
        [site for site in numbered if site not in dated],
    )


def most_sharing(labels: Iterable[NDArray[Any]]) -> int:
    """Return the largest number of sites that have any one label."""
    return int(np.unique(np.concatenate([[], *labels]), return_counts=True)[1].max(initial=0))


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


def _is_named_year(name: Any) -> bool:
    return bool(_YEAR_NAME.search(str(name)))


def _year_level(index: Any) -> Any:
    """Return the level that is named as the year, or else the whole index."""
    levels = [level for level, name in enumerate(index.names) if _is_named_year(name)]
    return index.get_level_values(levels[0]) if levels else index


def _as_years(index: Any) -> NDArray[Any] | None:
    """Return the labels as distinct numbers, if they can be. Dates give water years by choice."""
    choices = []
    if hasattr(index, "year"):
        choices = [year_ending(index.year, index.month, WATER_YEAR_START), index.year]
    elif index.dtype.kind in "iuf":
        choices = [index]
    elif all(isinstance(label, str) and label.isdecimal() for label in index):
        choices = [index.map(float)]
    for years in choices:
        if years.is_unique and not years.hasnans:
            return np.asarray(years, dtype=np.float64)
    return None
