"""The law of 1 − r that a tally shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppccsim._checks import Floats, Integers
from ppccsim.engine.tally import Tally, exceedances


@dataclass(frozen=True, eq=False)
class EmpiricalLaw:
    """The simulated law of 1 − r, with each bin's replicates spread evenly across it."""

    tally: Tally

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        edges, above = exceedances(self.tally)
        return edges, above / above[0]

    def quantile(self, alpha: Floats) -> Floats:
        """The value that a share `alpha` of the replicates exceeds."""
        edges, share = self._curve
        end = self._bin(alpha) + 1
        within = (share[end - 1] - alpha) / (share[end - 1] - share[end])
        return edges[end - 1] + within * (edges[end] - edges[end - 1])

    def standard_error(self, alpha: Floats) -> Floats:
        """The binomial error of the level, times the slope of the quantile over ±2 such errors."""
        error = np.sqrt(alpha * (1 - alpha) / self.tally.counts.sum())
        low, high = np.maximum(alpha - 2 * error, 0), np.minimum(alpha + 2 * error, 1)
        sampling = error * (self.quantile(low) - self.quantile(high)) / (high - low)
        return np.hypot(sampling, self._binning_error(alpha))

    def _bin(self, alpha: Floats) -> Integers:
        return np.clip(np.searchsorted(-self._curve[1], -alpha) - 1, 0, len(self.tally.counts) - 1)

    def _binning_error(self, alpha: Floats) -> Floats:
        """Next to nothing for a smooth law; half a bin where very heavy tails pile r on a point."""
        at, counts = self._bin(alpha), np.pad(self.tally.counts, 1)
        roughness = np.abs(counts[at] + counts[at + 2] - 2 * counts[at + 1]) / counts[at + 1]
        edges = self._curve[0]
        return np.minimum(roughness, 1) * (edges[at + 1] - edges[at]) / 2

    def share_above(self, one_minus_r: Floats) -> Floats:
        return np.interp(one_minus_r, *self._curve)
