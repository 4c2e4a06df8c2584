"""Ordered samples in plain NumPy, for jobs that need the values themselves and not only their r."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGIT
from ppccsim.families.family import Family
from ppccsim.samples.ranks import Ranks

LOGITS = np.linspace(-18, 18, 901)
"""Where a quantile function is evaluated, to be read along straight lines."""


class OrderedUniforms(NamedTuple):
    """Ordered uniform samples, as places among the `LOGITS`. Many distributions can share them."""

    below: NDArray[np.intp]
    beyond: Floats

    @classmethod
    def at(cls, logits: Floats) -> "OrderedUniforms":
        place = np.clip((logits - LOGITS[0]) / (LOGITS[1] - LOGITS[0]), 0, len(LOGITS) - 1.001)
        below = place.astype(np.intp)
        return cls(below, place - below)

    @classmethod
    def of(cls, ranks: Ranks, replicates: int, rng: np.random.Generator) -> "OrderedUniforms":
        """Of the plotted ranks, by the steps of `engine/ordering.py`."""
        spans = ranks.spans
        steps = ranks.mean_steps / spans
        t = np.cumsum(rng.standard_gamma(spans, (replicates, len(spans))) * steps, axis=1)
        return cls.at(ranks.as_drawn(np.log(np.expm1(t))))

    def through(self, quantiles: Floats) -> Floats:
        """The samples of a distribution, from its quantiles at the `LOGITS`."""
        return quantiles[self.below] + np.diff(quantiles)[self.below] * self.beyond


def quantiles_at_logits(family: Family, shape: float) -> Floats:
    return _quantiles(family.probed_at(shape), shape if family.shape else None)


@lru_cache(maxsize=256)
def _quantiles(family: Family, shape: float | None) -> Floats:
    with np.errstate(all="ignore"):
        x = family.at(shape)(LOGIT.inverse(LOGITS), LOGIT.inverse(-LOGITS))
    finite = np.isfinite(x)  # the far tails may fail
    return np.maximum.accumulate(np.interp(LOGITS, LOGITS[finite], x[finite]))
