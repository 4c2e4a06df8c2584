"""Draws ordered samples in plain NumPy, for work that needs their values and not a statistic."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGIT
from ppccsim.families.family import Family
from ppccsim.families.fingerprints import hashed_at
from ppccsim.samples.ranks import Ranks

LOGITS = np.linspace(-18, 18, 901)
"""The grid of logits of p on which a quantile function is tabulated, for linear interpolation."""
SCORES = np.linspace(-6, 6, 601)
"""The grid of normal scores on which a quantile function is tabulated, for linear interpolation."""

_FINE_SCORES = np.linspace(-5.6, 5.6, 2048)


class OrderedUniforms(NamedTuple):
    """Ordered uniform samples, held as positions on a grid so that distributions can share them."""

    below: NDArray[np.intp]
    """The index of the grid point below each value."""
    beyond: Floats
    """The fraction of the way, from 0 to 1, that each value lies towards the next grid point."""

    @classmethod
    def on_logits(cls, ranks: Ranks, replicates: int, rng: np.random.Generator) -> Self:
        """Draw the plotted ranks of samples without sorting, and locate them on `LOGITS`."""
        spans = ranks.step_lengths
        steps = ranks.mean_steps / spans
        t = np.cumsum(rng.standard_gamma(spans, (replicates, len(spans))) * steps, axis=1)
        logits = ranks.as_drawn(np.log(np.expm1(t)))
        index = np.clip((logits - LOGITS[0]) / (LOGITS[1] - LOGITS[0]), 0, len(LOGITS) - 1.001)
        return cls._at(index, LOGITS)

    @classmethod
    def on_scores(cls, n: int, replicates: int, rng: np.random.Generator) -> Self:
        """Draw complete samples by sorting normal variates, and locate them on `SCORES`."""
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
    """Return a family's quantiles at normal scores, read from the nearest point of a fine grid."""
    logits = LOGIT.forward(scipy.special.ndtr(_FINE_SCORES))
    quantiles = np.interp(logits, LOGITS, quantiles_at_logits(family, shape))
    nearest = np.rint((scores - _FINE_SCORES[0]) / (_FINE_SCORES[1] - _FINE_SCORES[0]))
    return quantiles.take(nearest.astype(np.intp), mode="clip")


def quantiles_at_logits(family: Family, shape: float) -> Floats:
    """Return the family's quantiles at each point of `LOGITS`."""
    return _quantiles(hashed_at(family, shape), shape if family.shape else None)


@lru_cache(maxsize=256)
def _quantiles(family: Family, shape: float | None) -> Floats:
    with np.errstate(all="ignore"):
        x = family.at(shape)(LOGIT.inverse(LOGITS), LOGIT.inverse(-LOGITS))
    finite = np.isfinite(x)  # the far tails may fail
    return np.maximum.accumulate(np.interp(LOGITS, LOGITS[finite], x[finite]))
