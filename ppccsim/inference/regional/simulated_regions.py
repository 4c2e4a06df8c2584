"""Simulates the p-values that correlated sites give when the hypothesis is true at all of them.

Whole regions are drawn from a Gaussian copula with the sites' own correlations and years.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.progress import progress_reporter
from ppccsim.engine.numpy_sampler import from_normal_scores
from ppccsim.inference.regional.site_correlation import AnnualSeries, copula_factor, periods
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

SEED = 0

_VALUES_AT_ONCE = 2 * 10**7


class Site(NamedTuple):
    model: NullModel
    shape: float
    series: AnnualSeries


class _PeriodCopula(NamedTuple):
    """The sites of one period, with the factor that gives normal scores their correlations."""

    sites: list[int]
    factor: NDArray[np.float32]
    has_value: NDArray[np.bool_]
    """A mask, by site and year, of the values that the records have."""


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
    factor, copulas = copula_factor(series), []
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
