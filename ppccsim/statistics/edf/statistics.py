"""Anderson–Darling's A², Cramér–von Mises's W² and Kolmogorov–Smirnov's D, in NumPy.

Each compares the fitted probabilities Fᵢ of an ordered sample with the steps i/n of its empirical
distribution function. Each is its own distance from the hypothesis, so a large value rejects.
"""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats, InputError
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.statistic import DistanceStatistic

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel


class EdfStatistic(DistanceStatistic):
    kernel = "ppccsim.engine.kernels.edf"
    estimator = "fit"
    uses_fit = True
    largest_size = 1000
    is_finite_on_bounds = True
    """Whether a fitted probability may be exactly 0 or 1."""

    def measure(self, model: "NullModel", ranks: Ranks, ordered: Floats, shapes: Floats) -> Floats:
        return np.where(np.isnan(ordered[:, 0]), np.inf, self.of_logits(np.nan_to_num(ordered)))

    @abstractmethod
    def of_logits(self, logits: Floats) -> Floats:
        """Return the statistic of each row, which holds the logits of the fitted probabilities."""


class AndersonDarling(EdfStatistic):
    name = distance_array = "ad"
    title = "Anderson–Darling"
    symbol = distance_symbol = "A²"
    is_finite_on_bounds = False

    def of_logits(self, logits: Floats) -> Floats:
        # A² = −n − Σ[(2i − 1) ln Fᵢ + (2n + 1 − 2i) ln(1 − Fᵢ)]/n
        n = logits.shape[1]
        weights = np.arange(1, 2 * n, 2) / n
        return np.sum(2 * np.logaddexp(0, logits) - weights * logits - 1, axis=1)


class CramerVonMises(EdfStatistic):
    name = distance_array = "cvm"
    title = "Cramér–von Mises"
    symbol = distance_symbol = "W²"

    def of_logits(self, logits: Floats) -> Floats:
        return np.sum(_from_midpoints(logits) ** 2, axis=1) + 1 / (12 * logits.shape[1])


class KolmogorovSmirnov(EdfStatistic):
    name = distance_array = "ks"
    title = "Kolmogorov–Smirnov"
    symbol = distance_symbol = "D"

    def check_values(self, values: ArrayLike) -> Floats:
        checked = super().check_values(values)
        if (wrong := np.isfinite(checked) & (checked > 1)).any():
            raise InputError(f"D cannot exceed 1, but was given as {checked[wrong][0]:g}")
        return checked

    def of_logits(self, logits: Floats) -> Floats:
        return np.abs(_from_midpoints(logits)).max(axis=1) + 1 / (2 * logits.shape[1])

    def at_larger_size(self, distances: Floats, n: int, larger: Floats) -> Floats:
        # The distribution of √n D + 1/(6√n) is within O(1/n) of its limit.
        return (distances + 1 / (6 * n)) * np.sqrt(n / larger) - 1 / (6 * larger)


AD, CVM, KS = AndersonDarling(), CramerVonMises(), KolmogorovSmirnov()


def _from_midpoints(logits: Floats) -> Floats:
    """Return Fᵢ − (i − ½)/n."""
    n = logits.shape[1]
    return scipy.special.expit(logits) - (np.arange(n) + 0.5) / n
