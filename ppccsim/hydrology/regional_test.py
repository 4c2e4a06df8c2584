"""The public `regional_test`, and how it tells years from row numbers in each site's index."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim.families.find_family import Distribution
from ppccsim.inference.regional.combined_tests import combine_sites
from ppccsim.inference.regional.correlated_sites import Years, most_sharing
from ppccsim.inference.regional.result import RegionalResult
from ppccsim.inference.user_tables import Tables
from ppccsim.records.parsing.water_years import WATER_YEAR_START, year_ending
from ppccsim.samples.plotting_positions import PositionsLike

_MOST_SITES = 20_000
_EARLIEST, _LATEST = 1000, 9999  # the range of first years that an unnamed index may have
_YEAR_NAME = re.compile(r"year|^(yr|wy)$", re.IGNORECASE)
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/](0?[1-9]|1[0-2])(?:[-/]\d\d?(?:[T ].*)?)?")


def regional_test(
    records: Any,
    distribution: Distribution = "normal",
    *,
    shape: Any = None,
    positions: PositionsLike | None = None,
    table: Tables | None = None,
    resolution: float | Literal["auto"] = "auto",
    independent: bool = False,
    alpha: float = 0.05,
    nan_policy: str = "omit",
) -> RegionalResult:
    """Test whether the samples of several sites all come from one family of distributions.

    If the samples are pandas objects indexed by year or date, the test allows for the correlation
    of sites that share years. Labels such as "1990-10-01" and "1990/91" are dates. Numbers are
    years if the index is named "year", or if they have four digits and sites share them, which a
    table's row numbers do not. Other shared labels get a warning, unless they count from 0 or 1.

    The arguments not listed here are those of `ppcc_test`, but `nan_policy` is "omit" by default.

    Parameters
    ----------
    records : mapping, DataFrame or list
        Each entry or column is one site's sample, of any length. A site that cannot be tested is
        left out, with a warning. The limit is 20,000 sites, of which 2,000 may be dated unless
        `independent` is set.
    shape : float or mapping, optional
        This is a known shape for the region, or for each site. By default each is estimated.
    independent : bool
        If true, the sites are taken as independent whatever their years, as Vogel & Kroll do.
    alpha : float
        The sites that reject the family are counted at this significance level.

    Returns
    -------
    RegionalResult
        The result holds each site's test, and the tests of the whole region.

    Examples
    --------
    >>> rng = np.random.default_rng(2)
    >>> records = {f"site {k}": rng.lognormal(size=20 + k) for k in range(15)}
    >>> ppccsim.regional_test(records, "normal").fisher_pvalue < 0.001
    True
    """
    samples = _by_site(records)
    return combine_sites(
        samples,
        find_years(samples),
        distribution,
        shape=shape,
        positions=positions,
        table=table,
        resolution=resolution,
        independent=independent,
        alpha=alpha,
        nan_policy=nan_policy,
    )


def _by_site(records: Any) -> dict[Any, Any]:
    if not hasattr(records, "items") and not isinstance(records, list | tuple):
        raise InputError("records must map each site to its sample, or be a DataFrame or a list")
    pairs = list(records.items() if hasattr(records, "items") else enumerate(records))
    if len(dict(pairs)) < len(pairs):
        raise InputError("two sites have the same name")
    if len(pairs) < 3:
        raise InputError(f"a regional test needs at least 3 sites, not {len(pairs)}")
    if len(pairs) > _MOST_SITES:
        raise InputError(
            f"a regional test takes at most {_MOST_SITES:,} sites, not {len(pairs):,}; test them "
            "in smaller regions, and check that each site is a column of a table and not a row"
        )
    return dict(pairs)


def find_years(samples: Mapping[Any, Any]) -> Years:
    """Work out from each site's pandas index which year each of its values belongs to."""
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
    dated = stated | _unnamed_years(numbered, stated)
    undated = [site for site in numbered if site not in dated]
    unexplained = _sharing_labels(indexes, {*dated, *_row_numbered(numbered)})
    return Years({site: dated[site] for site in samples if site in dated}, undated, unexplained)


def _unnamed_years(numbered: dict[Any, Floats], stated: dict[Any, Floats]) -> dict[Any, Floats]:
    """Return the numeric indexes that hold years, although their names do not say so.

    Size alone cannot decide this, because a long table has a row 1990. But a row belongs to only
    one site, whereas the years that matter to a regional test are shared between sites.
    """
    plausible = {site: own for site, own in numbered.items() if _EARLIEST <= own.min() <= _LATEST}
    # Count the long tables: one whose row numbers look like years also has the rows just below
    # them. An index that starts at 0 is not counted, because it may number only one site's values.
    tables = most_sharing(
        own[(own >= _EARLIEST - 100) & (own < _EARLIEST)] for own in numbered.values() if own.min()
    )
    if not tables:
        return plausible if most_sharing([*plausible.values(), *stated.values()]) > 1 else {}
    labels, sites = np.unique(np.concatenate([[], *plausible.values()]), return_counts=True)
    most_shared = {site: sites[labels.searchsorted(own)].max() for site, own in plausible.items()}
    return {site: own for site, own in plausible.items() if most_shared[site] > tables}


def _row_numbered(numbered: dict[Any, Floats]) -> list[Any]:
    """Return the sites indexed by row numbers, which start at 0 or 1 or run on from another's."""
    sites, next_row = [], 1
    for site, own in sorted(numbered.items(), key=lambda item: item[1].min()):
        if 0 <= own.min() <= next_row:
            sites.append(site)
            next_row = max(next_row, own.max() + 1)
    return sites


def _sharing_labels(indexes: dict[Any, Any], understood: set[Any]) -> list[Any]:
    """Return the sites that are not in `understood` and share an index label with another site."""
    others = [site for site in indexes if site not in understood]
    if not others:
        return []
    sites_with = Counter(label for index in indexes.values() for label in set(index))
    return [site for site in others if any(sites_with[label] > 1 for label in indexes[site])]


def _is_named_year(name: Any) -> bool:
    return bool(_YEAR_NAME.search(str(name)))


def _year_level(index: Any) -> Any:
    """Return the level of a pandas index whose name means "year", or else the whole index."""
    levels = [level for level, name in enumerate(index.names) if _is_named_year(name)]
    return index.get_level_values(levels[0]) if levels else index


def _years_of_dates(index: Any) -> list[Any]:
    """Return the ways to read date labels as years: water years, then calendar years.

    Labels such as 1990/91 have only one reading, and labels that are not dates have none.
    """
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
    """Return the later year of a label such as 1990/1991 or 1990-91, or None for another label."""
    if not (found := _SPLIT_YEAR.fullmatch(str(label).strip())):
        return None
    end = int(found[1]) + 1
    return end if str(end).endswith(found[2]) else None


def _year_and_month(label: Any) -> tuple[int, int] | None:
    """Return the year and month of a date that is written year first, or else None."""
    found = _YEAR_AND_MONTH.fullmatch(str(label).strip())
    return (int(found[1]), int(found[2])) if found else None


def _numbers(index: Any) -> list[Any]:
    """Return an index's labels as one candidate list of years, or [] if they are not numbers."""
    if index.dtype.kind in "iuf":
        return [index]
    return [list(map(int, index))] if all(str(label).isdecimal() for label in index) else []


def _first_distinct(choices: list[Any]) -> Floats | None:
    """Return the first candidate list of years that has no repeat and no NaN, or else None."""
    for choice in choices:
        if getattr(choice, "hasnans", False):
            continue
        years = np.asarray(choice, dtype=np.float64)
        if len(np.unique(years)) == len(years):
            return years
    return None
