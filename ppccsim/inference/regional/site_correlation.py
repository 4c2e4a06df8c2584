"""The years that sites have in common, and whether their values in them show dependence."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.samples.user_data import as_numbers

MOST_DATED_SITES = 2000
"""Of those whose correlations are found. Memory grows as its square, and time as its cube."""

_YEARS_IN_PERIOD = 500
_LEAST_OVERLAP = 10  # years that two sites must share for their correlation to count
_DEPENDENCE_LEVEL = 0.005  # for the mean correlation, and again for the largest


class Years(NamedTuple):
    by_site: dict[Any, NDArray[Any]]
    """For each dated site, the year of each of its values, including the missing ones."""
    row_numbered: list[Any]
    """The sites whose index holds numbers that were taken for row numbers."""
    doubtful: list[Any]
    """The undated sites that share labels with others, apart from row numbers from 0 or 1."""


class AnnualSeries(NamedTuple):
    """A site's values that are not missing, in the order of their years."""

    years: NDArray[Any]
    values: Floats

    @classmethod
    def of(cls, years: NDArray[Any], sample: Any) -> "AnnualSeries":
        order = np.argsort(years)
        values = as_numbers(sample)[0][order]
        return cls(years[order][~np.isnan(values)], values[~np.isnan(values)])


def most_sharing(labels: Iterable[NDArray[Any]]) -> int:
    """Return the largest number of sites that have any one label."""
    return int(np.unique(np.concatenate([[], *labels]), return_counts=True)[1].max(initial=0))


class Period(NamedTuple):
    """Some successive years of a region, with only the sites that have a value in them."""

    sites: Integers
    values: Floats
    """By year and site, with NaN for none."""

    @property
    def pairs(self) -> tuple[Integers, ...]:
        """The index of these sites in a matrix of all the pairs of sites."""
        return np.ix_(self.sites, self.sites)

    def overlaps(self) -> Floats:
        """Return the number of years that each pair of these sites shares."""
        present = np.isfinite(self.values).astype(np.float64)
        return present.T @ present


def periods(series: Sequence[AnnualSeries]) -> Iterator[Period]:
    """Cut a region into periods, so that no table has a cell for every site in every year.

    Gauged records make one period.
    """
    years = np.unique(np.concatenate([own.years for own in series]))
    for start in range(0, len(years), _YEARS_IN_PERIOD):
        within = years[start : start + _YEARS_IN_PERIOD]
        columns = {}
        for site, own in enumerate(series):
            first = own.years.searchsorted(within[0])
            end = own.years.searchsorted(within[-1], "right")
            if first < end:
                columns[site] = np.full(len(within), np.nan)
                columns[site][within.searchsorted(own.years[first:end])] = own.values[first:end]
        yield Period(np.array(list(columns)), np.column_stack(list(columns.values())))


def overlaps(series: Sequence[AnnualSeries]) -> Floats:
    """Return the number of years that each pair of sites shares."""
    shared = np.zeros((len(series), len(series)))
    for period in periods(series):
        shared[period.pairs] += period.overlaps()
    return shared


def dependence(series: Sequence[AnnualSeries]) -> tuple[float | None, bool]:
    """Return the mean rank correlation, and whether it or the largest is significant.

    Of more than `MOST_DATED_SITES` sites, an evenly spaced selection is used.
    """
    if len(series) < 2:
        return None, False
    rho, overlap = _rank_correlations(series[:: math.ceil(len(series) / MOST_DATED_SITES)])
    if not len(rho):
        return None, False
    z = rho * np.sqrt(overlap - 1)
    # The sum of many pairs' scores is skewed, like a chi-square on the years' degrees of freedom.
    freedom = np.median(overlap) - 1
    together = scipy.special.chdtrc(
        freedom, max(freedom + z.sum() * np.sqrt(2 * freedom / len(z)), 0)
    )
    alone = len(z) * 2 * scipy.special.ndtr(-np.abs(z).max())
    return float(rho.mean()), bool(min(together, alone) < _DEPENDENCE_LEVEL)


def _rank_correlations(series: Sequence[AnnualSeries]) -> tuple[Floats, Floats]:
    """Return Spearman's correlation and the years behind it, for each pair that has enough."""
    import pandas as pd

    weighted, overlap = np.zeros((2, len(series), len(series)))
    for period in periods(series):
        rho = pd.DataFrame(period.values).corr("spearman", min_periods=_LEAST_OVERLAP).to_numpy()
        years = np.where(np.isnan(rho), 0, period.overlaps())
        weighted[period.pairs] += np.nan_to_num(rho) * years
        overlap[period.pairs] += years
    known = np.triu(overlap > 0, 1)
    return weighted[known] / overlap[known], overlap[known]
