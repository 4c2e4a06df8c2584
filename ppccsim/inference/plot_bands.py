"""Simulates the confidence band of a probability plot."""

import numpy as np

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.numpy_sampler import OrderedUniforms, quantiles_at_logits
from ppccsim.families.family import Family
from ppccsim.samples.ranks import Ranks

COVERAGE = 0.95
POINTWISE_ENDS = np.array([1 - COVERAGE, 1 + COVERAGE]) / 2

_REPLICATES = (5000, 20_000)
_VARIATES = 2 * 10**6


def standardised_band(
    family: Family, ranks: Ranks, shape: float, simultaneous: bool
) -> tuple[Integers, Floats]:
    """Return indices among the observed values, and a standardised sample's limits at them.

    The simultaneous band is a pointwise one, widened until 95% of the samples lie wholly inside.
    """
    ranks = Ranks.condensed_if_large(ranks.n, ranks.censoring)
    count = int(np.clip(_VARIATES // len(ranks.index), *_REPLICATES))
    draws = OrderedUniforms.on_logits(ranks, count, np.random.default_rng(0))
    samples = draws.through(quantiles_at_logits(family, shape))
    by_rank = np.ascontiguousarray((ranks.unit_vectors(samples) / np.sqrt(ranks.weights)).T)
    ends = POINTWISE_ENDS
    if simultaneous:
        # A sample's depth is how near it comes, at any rank, to being the least or the greatest.
        depth, from_an_end = (
            np.full(count, count),
            np.minimum(np.arange(count), np.arange(count)[::-1]),
        )
        for order in by_rank.argsort(axis=1):
            depth[order] = np.minimum(depth[order], from_an_end)
        # A new sample is outside the k-th least and greatest as often as a depth is under k.
        outside = np.append(0, np.cumsum(np.bincount(depth))) / count
        tail = np.interp(1 - COVERAGE, outside, np.arange(len(outside))) / (count + 1)
        ends = np.array([tail, 1 - tail])
    return ranks.index, np.quantile(by_rank, ends, axis=1, method="weibull")
