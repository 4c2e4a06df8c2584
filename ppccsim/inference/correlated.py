"""Regions whose sites are correlated: the at-site p-values that they give by chance.

Whole regions are drawn from a Gaussian copula with the sites' own correlations and years.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ppccsim._checks import Floats, Integers
from ppccsim._progress import reporting
from ppccsim.distributions import profile
from ppccsim.distributions.drawing import LOGITS, quantiles_at_logits
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.ranks import Ranks
from ppccsim.distributions.scales import LOGIT

SEED = 0
LEAST_OVERLAP = 5
"""Years that two sites must share for their correlation to be estimated."""

_VALUES_AT_ONCE = 2 * 10**7
_REPAIRS = 15
_SCORES = np.linspace(-5.6, 5.6, 2048)


class Site(NamedTuple):
    model: NullModel
    shape: float
    years: Integers
    values: Floats


def share_years(sites: Sequence[Site]) -> bool:
    return bool(np.triu(_overlaps(_by_year(sites)[0]), 1).max() >= LEAST_OVERLAP)


def _overlaps(values: Floats) -> Floats:
    present = np.isfinite(values).astype(np.float64)
    return present.T @ present


def simulate_pvalues(sites: Sequence[Site], replicates: int) -> Floats:
    """By replicate and site.

    Under the hypothesis each site's p-value is uniform, so it is the rank of its r among its own
    replicates. Only how the sites move together has to be simulated.
    """
    values, rows = _by_year(sites)
    factor = _copula_factor(values).astype(np.float32)
    rng, distances = np.random.default_rng(SEED), np.empty((replicates, len(sites)))
    batch = max(1, _VALUES_AT_ONCE // values.size)
    with reporting(None, "simulating regions") as advance:
        for start in range(0, replicates, batch):
            count = min(batch, replicates - start)
            noise = rng.standard_normal((factor.shape[1], count * len(values)), np.float32)
            regions = (factor @ noise).reshape(len(sites), count, len(values))
            for j, (site, own) in enumerate(zip(sites, rows, strict=True)):
                advance(start * len(sites) + j * count, replicates * len(sites))
                distances[start : start + count, j] = _distances(site, np.sort(regions[j][:, own]))
    order = (-distances).argsort(axis=0).argsort(axis=0)
    return (order + rng.random(order.shape)) / replicates


def _distances(site: Site, scores: Floats) -> Floats:
    logits = LOGIT.forward(scipy.special.ndtr(_SCORES))
    quantiles = np.interp(logits, LOGITS, quantiles_at_logits(site.model.family, site.shape))
    nearest = np.rint((scores - _SCORES[0]) / (_SCORES[1] - _SCORES[0])).astype(np.intp)
    samples = quantiles.take(nearest, mode="clip")
    return profile.quick_distances(site.model, Ranks(scores.shape[1]), samples, site.shape)


def _by_year(sites: Sequence[Site]) -> tuple[Floats, list[Integers]]:
    """The values by year and site, with NaN for none; and each site's rows."""
    years = np.unique(np.concatenate([site.years for site in sites]))
    values = np.full((len(years), len(sites)), np.nan)
    rows = [np.searchsorted(years, site.years) for site in sites]
    for j, site in enumerate(sites):
        values[rows[j], j] = site.values
    return values, rows


def _correlations(values: Floats) -> Floats:
    """Of the sites' normal scores, as sin(πτ/2) of Kendall's τ over their common years.

    The scores' own correlation is too low in a short record, and then the test rejects too often.
    """
    agreements, comparisons = np.zeros((2, values.shape[1], values.shape[1]))
    for year, row in enumerate(values[:-1]):
        rises = values[year + 1 :] - row
        signs = np.nan_to_num(np.sign(rises))
        agreements += signs.T @ signs
        comparisons += np.abs(signs).T @ ~np.isnan(rises)
    with np.errstate(all="ignore"):
        return np.sin(np.pi / 2 * agreements / np.sqrt(comparisons * comparisons.T))


def _copula_factor(values: Floats) -> Floats:
    """A matrix whose product with independent normals has the sites' correlations."""
    estimate, overlap = _correlations(values), _overlaps(values)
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
