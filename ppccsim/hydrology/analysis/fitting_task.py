"""What all the fits of one record share."""

from dataclasses import dataclass

import numpy as np

from ppccsim._support.checks import Floats, as_generator
from ppccsim._support.text import count
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.fitting.frequency_curve import is_flowing

FEWEST_YEARS = 5


@dataclass(frozen=True, eq=False)
class Task:
    ordered: Floats
    """The flows to fit: those above zero, and not below the threshold."""
    zeros: int
    low: int
    """The years that only count: the zeros, and those below the threshold."""
    threshold: float
    """The user's, or 0."""
    probabilities: dict[float, float]
    """Of non-exceedance, for each return period."""
    confidence: float
    obstacle: str | None
    """Why nothing can be fitted."""
    uniforms: OrderedUniforms | None
    low_shares: Floats | None
    """For each replicate, a plausible share of low years, as a column."""

    @classmethod
    def of(cls, flows: Floats, settings: Settings) -> "Task":
        ordered = np.sort(flows[(flows > 0) & (flows >= (settings.low_threshold or 0))])
        low, obstacle = len(flows) - len(ordered), _obstacle(ordered, settings.low_threshold)
        uniforms = low_shares = None
        if settings.replicates:
            generator, column = as_generator(settings.rng), (settings.replicates, 1)
            uniforms = (
                None
                if obstacle
                else OrderedUniforms.on_scores(len(ordered), settings.replicates, generator)
            )
            # Jeffreys's distribution for a binomial share, where there is any.
            low_shares = (
                generator.beta(low + 0.5, len(ordered) + 0.5, column) if low else np.zeros(column)
            )
        return cls(
            ordered=ordered,
            zeros=int(np.sum(flows == 0)),
            low=low,
            threshold=settings.low_threshold or 0.0,
            probabilities=settings.probabilities,
            confidence=settings.confidence,
            obstacle=obstacle,
            uniforms=uniforms,
            low_shares=low_shares,
        )

    @property
    def low_share(self) -> float:
        return self.low / (self.low + len(self.ordered))

    @property
    def settled(self) -> list[float]:
        """The return periods whose flow is 0 by the zero years alone."""
        zero_share = self.zeros / (self.low + len(self.ordered))
        return [t for t, p in self.probabilities.items() if not is_flowing(p, zero_share)]

    @property
    def below_threshold(self) -> list[float]:
        """The return periods whose flow is known only to lie among those that are not fitted."""
        low = [t for t, p in self.probabilities.items() if not is_flowing(p, self.low_share)]
        return [period for period in low if period not in self.settled]


def _obstacle(ordered: Floats, threshold: float | None) -> str | None:
    floor = f"the threshold of {threshold:g}" if threshold else "zero"
    if len(ordered) < FEWEST_YEARS:
        years = count(len(ordered), "year")
        return (
            f"the record has {years} of flow above {floor}, and a fit needs at least {FEWEST_YEARS}"
        )
    if ordered[-1] <= ordered[0] * (1 + 1e-12):
        return f"the record has the same flow in every year above {floor}"
    return None
