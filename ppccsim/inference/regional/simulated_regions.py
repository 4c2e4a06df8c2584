"""Regions whose sites are correlated: the at-site p-values that they give by chance.

Whole regions are drawn from a Gaussian copula with the sites' own correlations and years.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.progress import progress_reporter
from ppccsim.engine.numpy_sampler import from_normal_scores
from ppccsim.inference.regional.site_correlation import AnnualSeries, overlaps, periods
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

SEED = 0
LEAST_OVERLAP = 5
"""Years that two sites must share for their correlation to be estimated."""

_VALUES_AT_ONCE = 2 * 10**7
_REPAIRS = 15


class Site(NamedTuple):
    model: NullModel
    shape: float
    series: AnnualSeries


class _PeriodCopula(NamedTuple):
    """What it takes to draw one period's values."""

    sites: list[int]
    factor: NDArray[np.float32]
    has_value: NDArray[np.bool_]
    """By site and year."""


def share_years(series: Sequence[AnnualSeries]) -> bool:
    return len(series) > 1 and bool(np.triu(overlaps(series), 1).max() >= LEAST_OVERLAP)


def simulate_pvalues(sites: Sequence[Site], undated: int, replicates: int) -> Floats:
    """Return the at-site p-values by replicate and site, with those of `undated` more sites last.

    Under the hypothesis each site's p-value is uniform, so it is the rank of its r among its own
    replicates. Only how the sites move together has to be simulated, and an undated site moves
    with no other.
    """
    copulas = _period_copulas([site.series for site in sites])
    rng = np.random.default_rng(SEED)
    pvalues = np.empty((replicates, len(sites) + undated))
    distances = pvalues[:, : len(sites)]  # each column is replaced by its ranks at the end
    batch = max(1, _VALUES_AT_ONCE // sum(copula.has_value.size for copula in copulas))
    with progress_reporter(None, "simulating regions") as advance:
        for start in range(0, replicates, batch):
            count = min(batch, replicates - start)
            for j, parts in enumerate(_draw_scores(copulas, len(sites), count, rng)):
                advance(start * len(sites) + j * count, replicates * len(sites))
                scores = np.sort(np.hstack(parts))
                distances[start : start + count, j] = _distances(sites[j], scores)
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


def _distances(site: Site, scores: NDArray[np.floating]) -> Floats:
    samples = from_normal_scores(site.model.family, site.shape, scores)
    return site.model.statistic.measure_simulated(
        site.model, Ranks(scores.shape[1]), samples, site.shape
    )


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
    """A matrix whose product with independent normals has the sites' correlations."""
    estimate, overlap = _correlations(series), overlaps(series)
    known = (overlap >= LEAST_OVERLAP) & np.isfinite(estimate)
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
    """A factor of a valid correlation matrix, which estimates made pair by pair need not form.

    Negative eigenvalues are dropped, and each entry then goes back towards its estimate, as far as
    it is trusted.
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
