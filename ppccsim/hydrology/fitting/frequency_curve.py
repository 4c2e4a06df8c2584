"""Frequency curves: a fitted distribution, and the share of years that lie below its values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting.distributions import Form


def is_flowing(p: Any, low_share: Any) -> Any:
    """The flow with probability `p` lies among the fitted ones. A tie is not, however it rounds."""
    return p > low_share + 1e-12


@dataclass(frozen=True, eq=False)
class Curve:
    """A frequency curve, or a column of them."""

    form: Form
    location: Any
    scale: Any
    shape: Any
    low_share: Any
    """Of the years that are zero, or below the user's threshold: p₀."""
    reach: float = 1.0
    """The conditional probability up to which it holds."""

    def flows(self, p: Floats) -> Floats:
        """By conditional probability: p′ = (p − p₀)/(1 − p₀), and the flow is 0 where p ≤ p₀.

        It is 0 too where the fitted curve falls below zero.
        """
        conditional = (p - self.low_share) / (1 - self.low_share)
        flowing = is_flowing(p, self.low_share)
        x = self._flow(self.form.standard(np.where(flowing, conditional, 0.5), self.shape))
        x = np.where(flowing, np.maximum(x, 0), 0.0)
        return np.where(conditional <= self.reach, x, np.nan)

    def bounds(self) -> tuple[Any, Any]:
        """Of the fitted distribution; infinite where it has none."""
        lower, upper = self.form.support(self.shape) if self.form.support else (-np.inf, np.inf)
        return self._flow(lower), self._flow(upper)

    def _flow(self, standard: Any) -> Floats:
        x = self.location + self.scale * np.asarray(standard)
        with np.errstate(over="ignore"):
            return np.exp(x) if self.form.log else x
