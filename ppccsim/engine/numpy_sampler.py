"""Ordered samples in plain NumPy, for jobs that need the values themselves and not only their r."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGIT
from ppccsim.families.family import Family
from ppccsim.families.fingerprints import probed_at
from ppccsim.samples.ranks import Ranks

LOGITS = np.linspace(-18, 18, 901)
"""A grid on which a quantile function is evaluated, to be read along straight lines."""
SCORES = np.linspace(-6, 6, 601)
"""The other such grid, of normal scores."""

_FINE_SCORES = np.linspace(-5.6, 5.6, 2048)


class OrderedUniforms(NamedTuple):
    """Ordered uniform samples, as positions on a grid. Many distributions can share them."""

    below: NDArray[np.intp]
    """For each value, the index of the grid point below it."""
    beyond: Floats
    """How far the value lies towards the next grid point, from 0 to 1."""

    @classmethod
    def on_logits(cls, ranks: Ranks, replicates: int, rng: np.random.Generator) -> Self:
        """Draw the plotted ranks on the `LOGITS`, by the steps that the kernels take."""
        spans = ranks.spans
        steps = ranks.mean_steps / spans
        t = np.cumsum(rng.standard_gamma(spans, (replicates, len(spans))) * steps, axis=1)
        logits = ranks.as_drawn(np.log(np.expm1(t)))
        index = np.clip((logits - LOGITS[0]) / (LOGITS[1] - LOGITS[0]), 0, len(LOGITS) - 1.001)
        return cls._at(index, LOGITS)

    @classmethod
    def on_scores(cls, n: int, replicates: int, rng: np.random.Generator) -> Self:
        """Draw whole samples on the `SCORES`, by sorting normal variates."""
        scores = np.sort(rng.standard_normal((replicates, n)))
        return cls._at(np.interp(scores, SCORES, np.arange(len(SCORES))), SCORES)

    @classmethod
    def _at(cls, index: Floats, grid: Floats) -> Self:
        below = np.minimum(index.astype(np.intp), len(grid) - 2)
        return cls(below, index - below)

    def through(self, quantiles: Floats) -> Floats:
        """Return the samples of a distribution, given its quantiles on the same grid."""
        return quantiles[self.below] + np.diff(quantiles)[self.below] * self.beyond


def from_normal_scores(family: Family, shape: float, scores: NDArray[np.floating]) -> Floats:
    """Return a family's values at given normal scores, quickly, from the nearest of a fine grid."""
    logits = LOGIT.forward(scipy.special.ndtr(_FINE_SCORES))
    quantiles = np.interp(logits, LOGITS, quantiles_at_logits(family, shape))
    nearest = np.rint((scores - _FINE_SCORES[0]) / (_FINE_SCORES[1] - _FINE_SCORES[0]))
    return quantiles.take(nearest.astype(np.intp), mode="clip")


def quantiles_at_logits(family: Family, shape: float) -> Floats:
    return _quantiles(probed_at(family, shape), shape if family.shape else None)


@lru_cache(maxsize=256)
def _quantiles(family: Family, shape: float | None) -> Floats:
    with np.errstate(all="ignore"):
        x = family.at(shape)(LOGIT.inverse(LOGITS), LOGIT.inverse(-LOGITS))
    finite = np.isfinite(x)  # the far tails may fail
    return np.maximum.accumulate(np.interp(LOGITS, LOGITS[finite], x[finite]))
