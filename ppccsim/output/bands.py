"""The 95% bands of a probability plot, found by simulation."""

import numpy as np

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.measures import Parameters, fit
from ppccsim.engine.numpy_sampler import LOGITS, OrderedUniforms, quantiles_at_logits
from ppccsim.families.family import Family
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

COVERAGE = 0.95
POINTWISE_ENDS = np.array([1 - COVERAGE, 1 + COVERAGE]) / 2

_REPLICATES = (5000, 20_000)
_VARIATES = 2 * 10**6
_LARGEST_FITTED = 1000


def standardised_band(
    family: Family, ranks: Ranks, shape: float, simultaneous: bool
) -> tuple[Integers, Floats]:
    """Return the ranks at which a band is drawn, and its limits there for a standardised sample.

    The ranks count observed values only.
    """
    ranks = Ranks.condensed_if_large(ranks.n, ranks.censoring)
    samples = _draws(ranks).through(quantiles_at_logits(family, shape))
    return ranks.index, _limits(ranks.unit_vectors(samples) / np.sqrt(ranks.weights), simultaneous)


def fitted_band(
    model: NullModel, n: int, shape: float, simultaneous: bool
) -> tuple[Integers, Floats]:
    """Return the ranks at which a band is drawn, and its limits as logits of fitted probability."""
    ranks = Ranks.condensed_if_large(n)
    if n > _LARGEST_FITTED:
        return ranks.index, _limits(_draws(ranks).through(LOGITS), simultaneous)
    samples = _draws(ranks).through(quantiles_at_logits(model.family, shape))
    logits = fit(model, samples, Parameters.of_standard(model, shape)).logits
    return ranks.index, _limits(logits[~np.isnan(logits[:, 0])], simultaneous)


def _draws(ranks: Ranks) -> OrderedUniforms:
    count = int(np.clip(_VARIATES // len(ranks.index), *_REPLICATES))
    return OrderedUniforms.on_logits(ranks, count, np.random.default_rng(0))


def _limits(samples: Floats, simultaneous: bool) -> Floats:
    """Return a band's lower and upper limit at each rank of these samples.

    The simultaneous band is a pointwise one, widened until 95% of the samples lie wholly inside.
    """
    count, by_rank = len(samples), np.ascontiguousarray(samples.T)
    ends = POINTWISE_ENDS
    if simultaneous:
        # A sample's depth is how near it comes, at any rank, to being the least or the greatest.
        depth = np.full(count, count)
        from_an_end = np.minimum(np.arange(count), np.arange(count)[::-1])
        for order in by_rank.argsort(axis=1):
            depth[order] = np.minimum(depth[order], from_an_end)
        # A new sample is outside the k-th least and greatest as often as a depth is under k.
        outside = np.append(0, np.cumsum(np.bincount(depth))) / count
        tail = np.interp(1 - COVERAGE, outside, np.arange(len(outside))) / (count + 1)
        ends = np.array([tail, 1 - tail])
    return np.quantile(by_rank, ends, axis=1, method="weibull")
