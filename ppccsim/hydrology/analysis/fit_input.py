"""The input that every fit of one record needs, with zero and low flows set apart."""

from dataclasses import dataclass

import numpy as np

from ppccsim._support.checks import Floats, as_generator
from ppccsim._support.text import count
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.fitting.frequency_curve import is_above_low_share

FEWEST_YEARS = 5


@dataclass(frozen=True, eq=False)
class FitInput:
    """The flows, probabilities and random numbers that all the fits of one record share.

    A low year has zero flow or lies below the user's threshold. It counts in the probabilities,
    but its flow is not fitted.
    """

    ordered: Floats
    """The flows to fit, in ascending order."""
    years: int
    zeros: int
    threshold: float
    """The user's low threshold, or 0 if there is none."""
    probabilities: dict[float, float]
    """The non-exceedance probability of each return period."""
    confidence: float
    why_unfittable: str | None
    uniforms: OrderedUniforms | None
    """The sorted uniform samples from which the bootstrap makes its replicates."""
    low_shares: Floats | None
    """A column with one plausible share of low years for each bootstrap replicate."""

    @classmethod
    def of(cls, flows: Floats, settings: Settings) -> "FitInput":
        threshold = settings.low_threshold or 0.0
        ordered = np.sort(flows[(flows > 0) & (flows >= threshold)])
        n, low = len(ordered), len(flows) - len(ordered)
        why_unfittable = _why_unfittable(ordered, threshold)
        uniforms = low_shares = None
        if settings.replicates:
            generator, column = as_generator(settings.rng), (settings.replicates, 1)
            if not why_unfittable:
                uniforms = OrderedUniforms.on_scores(n, settings.replicates, generator)
            # If there are low years, draw from Jeffreys's distribution for a binomial share.
            low_shares = generator.beta(low + 0.5, n + 0.5, column) if low else np.zeros(column)
        return cls(
            ordered=ordered,
            years=len(flows),
            zeros=int(np.sum(flows == 0)),
            threshold=threshold,
            probabilities=settings.probabilities,
            confidence=settings.confidence,
            why_unfittable=why_unfittable,
            uniforms=uniforms,
            low_shares=low_shares,
        )

    @property
    def low_years(self) -> int:
        return self.years - len(self.ordered)

    @property
    def below_threshold(self) -> int:
        """The number of years whose flow is above zero but below the threshold."""
        return self.low_years - self.zeros

    @property
    def low_share(self) -> float:
        return self.low_years / self.years

    @property
    def zero_periods(self) -> list[float]:
        """The return periods whose flow must be 0, because so many years have zero flow."""
        zero_share = self.zeros / self.years
        return [t for t, p in self.probabilities.items() if not is_above_low_share(p, zero_share)]

    @property
    def periods_below_threshold(self) -> list[float]:
        """The return periods whose flow is known only to lie below the threshold."""
        low = [
            t for t, p in self.probabilities.items() if not is_above_low_share(p, self.low_share)
        ]
        return [period for period in low if period not in self.zero_periods]


def _why_unfittable(ordered: Floats, threshold: float) -> str | None:
    floor = f"the threshold of {threshold:g}" if threshold else "zero"
    if len(ordered) < FEWEST_YEARS:
        flows = f"{count(len(ordered), 'year')} of flow above {floor}"
        return f"the record has {flows}, and a fit needs at least {FEWEST_YEARS}"
    if ordered[-1] <= ordered[0] * (1 + 1e-12):
        return f"the record has the same flow in every year above {floor}"
    return None
