"""The flow at each probability, from a fitted distribution and the share of years not fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting.distributions import FittedFamily


def is_above_low_share(p: Any, low_share: Any) -> Any:
    """Return whether `p` exceeds, by more than rounding, the share of years too low to fit."""
    return p > low_share + 1e-12


@dataclass(frozen=True, eq=False)
class FrequencyCurve:
    """Flow as a function of non-exceedance probability. Column parameters give many curves."""

    family: FittedFamily
    location: Any
    scale: Any
    shape: Any
    low_share: Any
    """The share p₀ of years whose flow is zero, or is below the user's threshold."""
    reach: float = 1.0
    """The greatest conditional probability at which the curve holds; below 1 for a tail fit."""

    def flows(self, p: Floats) -> Floats:
        """Return the fitted quantiles at the conditional probabilities (p − p₀)/(1 − p₀).

        A flow is 0 where p ≤ p₀ or the curve is negative, and NaN beyond the end of a tail fit.
        """
        conditional = (p - self.low_share) / (1 - self.low_share)
        flowing = is_above_low_share(p, self.low_share)
        x = self._flow(
            self.family.standard_quantile(np.where(flowing, conditional, 0.5), self.shape)
        )
        x = np.where(flowing, np.maximum(x, 0), 0.0)
        return np.where(conditional <= self.reach, x, np.nan)

    def bounds(self) -> tuple[Any, Any]:
        """Return the fitted distribution's lower and upper bounds, which may be infinite."""
        lower, upper = self.family.support(self.shape) if self.family.support else (-np.inf, np.inf)
        return self._flow(lower), self._flow(upper)

    def _flow(self, standard: Any) -> Floats:
        x = self.location + self.scale * np.asarray(standard)
        with np.errstate(over="ignore"):
            return np.exp(x) if self.family.log else x
