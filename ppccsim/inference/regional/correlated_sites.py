"""Estimates the correlation between sites, and simulates the p-values of regions that have it.

The regions are drawn from a Gaussian copula with the sites' own years. Its correlations come from
Kendall's τ, which converts to them exactly. A result reports the mean of Spearman's correlation
instead, because that has a simple test of significance.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim._support.progress import progress_reporter
from ppccsim.engine.numpy_sampler import from_normal_scores
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import as_numbers
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import PPCC

MOST_DATED_SITES = 2000
"""The limit on correlated sites. Memory grows as their number squared, and time as its cube."""

_YEARS_IN_PERIOD = 500
_YEARS_FOR_SUMMARY, _YEARS_FOR_COPULA = 10, 5  # the fewest that a pair of sites must share
_REPAIRS = 15
_VALUES_AT_ONCE = 2 * 10**7
_DEPENDENCE_LEVEL = 0.005  # for the mean correlation, and again for the largest


class Years(NamedTuple):
    """The years of the sites' values, as far as the pandas index of each sample gives them."""

    by_site: dict[Any, NDArray[Any]]
    """The year of each value of each dated site, including the missing values."""
    row_numbered: list[Any]
    """The sites whose pandas index holds numbers that were read as row numbers, not as years."""
    doubtful: list[Any]
    """The undated sites whose index labels also occur at another site, and so might be dates. Plain
    row numbers, counted from 0 or 1, are ignored."""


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
    """Return the largest number of sites that share one index label, such as a year."""
    return int(np.unique(np.concatenate([[], *labels]), return_counts=True)[1].max(initial=0))


class Period(NamedTuple):
    """Some successive years of a region, with only the sites that have a value in them."""

    sites: Integers
    values: Floats
    """The values by year and site, with NaN where a site has none."""

    @property
    def pairs(self) -> tuple[Integers, ...]:
        """The NumPy index that selects this period's sites from a site-by-site matrix."""
        return np.ix_(self.sites, self.sites)

    def overlaps(self) -> Floats:
        """Return the number of years that each pair of these sites shares."""
        present = np.isfinite(self.values).astype(np.float64)
        return present.T @ present


def periods(series: Sequence[AnnualSeries]) -> Iterator[Period]:
    """Cut a region into periods of 500 years, so that memory stays small whatever the years are."""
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
    """Return the mean rank correlation between sites, and whether they are shown to be dependent.

    They are if the mean correlation is significant, or the strongest correlation of any pair is. If
    there are more than `MOST_DATED_SITES` sites, an evenly spaced selection is used.
    """
    if len(series) < 2:
        return None, False
    rho, overlap = _rank_correlations(series[:: math.ceil(len(series) / MOST_DATED_SITES)])
    if not len(rho):
        return None, False
    z = rho * np.sqrt(overlap - 1)
    # The sum of many pairs' scores is skewed, like a chi-square on the years' degrees of freedom.
    freedom = np.median(overlap) - 1
    chi_square = max(freedom + z.sum() * np.sqrt(2 * freedom / len(z)), 0)
    together = scipy.special.chdtrc(freedom, chi_square)
    alone = len(z) * 2 * scipy.special.ndtr(-np.abs(z).max())
    return float(rho.mean()), bool(min(together, alone) < _DEPENDENCE_LEVEL)


def _rank_correlations(series: Sequence[AnnualSeries]) -> tuple[Floats, Floats]:
    """Return Spearman's ρ and the number of shared years, for pairs of sites that share enough."""
    import pandas as pd

    weighted, overlap = np.zeros((2, len(series), len(series)))
    for period in periods(series):
        frame = pd.DataFrame(period.values)
        rho = frame.corr("spearman", min_periods=_YEARS_FOR_SUMMARY).to_numpy()
        years = np.where(np.isnan(rho), 0, period.overlaps())
        weighted[period.pairs] += np.nan_to_num(rho) * years
        overlap[period.pairs] += years
    known = np.triu(overlap > 0, 1)
    return weighted[known] / overlap[known], overlap[known]


def share_years(series: Sequence[AnnualSeries]) -> bool:
    """Return whether any two sites share enough years to estimate their correlation."""
    return len(series) > 1 and bool(np.triu(overlaps(series), 1).max() >= _YEARS_FOR_COPULA)


def _correlations(series: Sequence[AnnualSeries]) -> Floats:
    """Return the correlations of the sites' normal scores, as sin(πτ/2) of Kendall's τ.

    The scores' own correlation is too low in a short record, and then the test rejects too often.
    τ compares each pair of common years that lie in one period.
    """
    agreements, comparisons = np.zeros((2, len(series), len(series)))
    for period in periods(series):
        # Single precision is faster, and holds one period's counts exactly.
        agreeing, compared = np.zeros((2, len(period.sites), len(period.sites)), np.float32)
        for year, row in enumerate(period.values[:-1]):
            rises = period.values[year + 1 :] - row
            signs = np.nan_to_num(np.sign(rises)).astype(np.float32)
            agreeing += signs.T @ signs
            compared += np.abs(signs).T @ ~np.isnan(rises)
        agreements[period.pairs] += agreeing
        comparisons[period.pairs] += compared
    with np.errstate(all="ignore"):
        return np.sin(np.pi / 2 * agreements / np.sqrt(comparisons * comparisons.T))


def _copula_factor(series: Sequence[AnnualSeries]) -> Floats:
    """Return a matrix whose product with independent normals has the sites' correlations."""
    estimate, overlap = _correlations(series), overlaps(series)
    known = (overlap >= _YEARS_FOR_COPULA) & np.isfinite(estimate)
    weights = np.triu(np.where(known, overlap, 0), 1)
    estimate *= 1 + (1 - estimate**2) / (2 * np.maximum(overlap - 3, 1))  # Olkin & Pratt 1958
    mean = np.average(np.nan_to_num(estimate), weights=weights) if weights.any() else 0.0
    trust = np.where(known, overlap / np.maximum.outer(overlap.diagonal(), overlap.diagonal()), 0)
    factor = _repaired(np.where(known, estimate, np.where(np.eye(len(known)), 1, mean)), trust)
    # The repair weakens the correlations. A factor that all sites share restores their mean.
    kept = np.average(factor @ factor.T, weights=weights) if weights.any() else 0.0
    shared = np.clip((mean - kept) / max(1 - kept, 1e-9), 0, 1)
    return np.column_stack([factor * np.sqrt(1 - shared), np.full(len(factor), np.sqrt(shared))])


def _repaired(estimate: Floats, trust: Floats) -> Floats:
    """Return F such that FFᵀ is a valid correlation matrix close to the pairwise estimates.

    The estimates themselves may have negative eigenvalues. Those are dropped, and each entry then
    moves back towards its estimate by the fraction `trust`.
    """
    matrix = estimate
    for _ in range(_REPAIRS):
        roots, vectors = np.linalg.eigh(matrix)
        factor = vectors[:, roots > 1e-9] * np.sqrt(roots[roots > 1e-9])
        if roots[0] > -1e-3:
            break
        matrix = trust * estimate + (1 - trust) * (factor @ factor.T)
    factor *= np.sign(factor[np.abs(factor).argmax(axis=0), np.arange(factor.shape[1])])
    return factor / np.linalg.norm(factor, axis=1, keepdims=True)


class Site(NamedTuple):
    model: NullModel
    shape: float
    series: AnnualSeries


class _PeriodCopula(NamedTuple):
    """The sites with data in a span of years, and a square root of their correlation matrix."""

    sites: list[int]
    factor: NDArray[np.float32]
    has_value: NDArray[np.bool_]
    """A mask, by site and year, of the values that the records have."""


def simulate_pvalues(sites: Sequence[Site], undated: int, replicates: int) -> Floats:
    """Simulate at-site p-values by replicate and site. The undated sites come last.

    Under the hypothesis each site's p-value is uniform, so it is the rank of its r among its own
    replicates. Only how the sites move together has to be simulated, and an undated site moves
    with no other.
    """
    copulas = _period_copulas([site.series for site in sites])
    rng = np.random.default_rng(0)
    pvalues = np.empty((replicates, len(sites) + undated))
    distances = pvalues[:, : len(sites)]  # each column is replaced by its ranks at the end
    batch = max(1, _VALUES_AT_ONCE // sum(copula.has_value.size for copula in copulas))
    with progress_reporter(None, "simulating regions") as advance:
        for start in range(0, replicates, batch):
            count = min(batch, replicates - start)
            for j, parts in enumerate(_draw_scores(copulas, len(sites), count, rng)):
                advance(start * len(sites) + j * count, replicates * len(sites))
                model, shape, _ = sites[j]
                samples = from_normal_scores(model.family, shape, np.sort(np.hstack(parts)))
                ranks = Ranks(samples.shape[1])
                measured = PPCC.measure_simulated(model, ranks, samples, shape)
                distances[start : start + count, j] = measured
    for column in distances.T:
        column[:] = (-column).argsort().argsort()
    distances += rng.random(distances.shape)
    distances /= replicates
    pvalues[:, len(sites) :] = rng.random((replicates, undated))
    return pvalues


def _period_copulas(series: Sequence[AnnualSeries]) -> list[_PeriodCopula]:
    factor, copulas = _copula_factor(series), []
    for period in periods(series):
        own = factor[period.sites]
        if len(own) < len(factor):  # fewer sites need fewer normals for the same correlations
            own = np.linalg.qr(own.T).R.T
        has_value = np.isfinite(period.values.T)
        copulas.append(_PeriodCopula(period.sites.tolist(), own.astype(np.float32), has_value))
    return copulas


def _draw_scores(
    copulas: Sequence[_PeriodCopula], sites: int, count: int, rng: np.random.Generator
) -> list[list[NDArray[np.floating]]]:
    """Return each site's normal scores in each of its periods, by replicate and year."""
    scores: list[list[NDArray[np.floating]]] = [[] for _ in range(sites)]
    for copula in copulas:
        years = copula.has_value.shape[1]
        noise = rng.standard_normal((copula.factor.shape[1], count * years), np.float32)
        regions = (copula.factor @ noise).reshape(-1, count, years)
        for site, drawn, has_value in zip(copula.sites, regions, copula.has_value, strict=True):
            scores[site].append(drawn[:, has_value])
    return scores
