"""The window in which each rank's exponential order statistic t lies, and its score there.

The score is linear in √t. At the lowest ranks, where t spans many powers of ten and a quantile
function is often singular, it is linear in log t, which takes longer to compute.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from ppccsim._support.checks import Floats, Integers
from ppccsim.families.quantile_tables import LARGEST_T, SMALLEST_T
from ppccsim.samples.ranks import Ranks

WINDOW = 4.5
"""The half-width of a window, as a normal deviate. A few draws in a million lie outside it."""

_MOST_LOGARITHMS = 20
_FEW_BEYOND = 4.5  # a rank with fewer on one side of it needs the beta's exact quantiles


@dataclass(frozen=True, eq=False)
class RankWindows:
    """The distribution of each plotted rank's 1 − e^(−t), as a beta distribution's a and b.

    This is exact unless censored values lie among the observed ones. It then has the right mean
    and variance, which is enough to place a window.
    """

    a: Floats
    b: Floats

    @classmethod
    @lru_cache(maxsize=4)
    def of(cls, ranks: Ranks) -> "RankWindows":
        # e^(−t) is a product of independent beta variates, with the parameters k and 1.
        k = ranks.at_risk.astype(np.float64)
        odds, relative_variance = (
            np.expm1(ranks.select_plotted(np.cumsum(np.log1p(1 / divisor))))
            for divisor in (k, k * (k + 2))
        )
        b = (odds / relative_variance - 1) / (1 + odds)
        return cls(_rounded(odds * b), _rounded(b))

    @cached_property
    def logarithms(self) -> int:
        """The number of ranks, from the lowest, whose score is linear in log t."""
        is_in_lower_half = self.a[:_MOST_LOGARITHMS] <= self.b[:_MOST_LOGARITHMS] + 1.5
        return int(np.count_nonzero(is_in_lower_half))

    @cached_property
    def scale_and_offset(self) -> tuple[Floats, Floats]:
        """Each rank's constants in u = scale × √t + offset, or in u = scale × log₂ t + offset."""
        every = np.arange(len(self.a))
        low, high = self._compress(self.quantiles(every, np.array([-WINDOW, WINDOW])), every)
        return _rounded(2 / (high - low)), _rounded((low + high) / (low - high))

    def scores(self, t: Floats, ranks: Integers) -> Floats:
        """Return the scores of an array of t, whose last axis runs over these ranks."""
        scale, offset = self.scale_and_offset
        return self._compress(t, ranks) * scale[ranks] + offset[ranks]

    def quantiles(self, ranks: Integers, deviates: Floats) -> Floats:
        """Return t's quantiles, with a row for each normal deviate and a column for each rank."""
        a, b, z = self.a[ranks], self.b[ranks], deviates[:, None]
        # Carter's approximation (Abramowitz and Stegun, 26.5.22).
        of_a, of_b, lam = 1 / (2 * a - 1), 1 / (2 * b - 1), (z * z - 3) / 6
        h = 2 / (of_a + of_b)
        w = z * np.sqrt(h + lam) / h + (of_b - of_a) * (lam + 5 / 6 - 2 / (3 * h))
        t = np.log1p(a / b * np.exp(2 * w))
        ends, special = np.minimum(a, b) < _FEW_BEYOND, scipy.special
        t[:, ends] = -np.log1p(-special.betaincinv(a[ends], b[ends], special.ndtr(z)))
        return _rounded(np.clip(t, SMALLEST_T, LARGEST_T))

    def _compress(self, t: Floats, ranks: Integers) -> Floats:
        return np.log2(t, out=np.sqrt(t), where=ranks < self.logarithms)


def _rounded(values: Floats) -> Floats:
    """Round to single precision, which hides the last bits in which CPUs' logarithms differ."""
    return values.astype(np.float32).astype(np.float64)
