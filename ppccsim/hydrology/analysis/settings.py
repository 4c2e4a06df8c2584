"""The options of a frequency analysis, with their defaults and checks."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import InputError
from ppccsim._support.text import format_years
from ppccsim.hydrology.annual.daily_to_annual import Annualising
from ppccsim.hydrology.annual.negative_flows import check_policy
from ppccsim.hydrology.annual.span_and_exclusions import Excluded, Span, parse_excluded, parse_span

Kind = Literal["lowflow", "flood"]

CONFIDENCE, SEED = 0.9, 0
"""The default confidence level and random seed of the bootstrap."""

_PERIODS = {"lowflow": (2, 5, 10, 20, 50, 100), "flood": (2, 5, 10, 25, 50, 100, 200, 500)}
_USUAL_PERIOD = {"lowflow": 10, "flood": 100}
_SHAPE_RANGES = {"skew": (-9, 9), "kappa": (-0.9, 2.5)}


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `flood` and `lowflow`, whose docstrings describe them."""

    kind: Kind
    annualising: Annualising
    design: str | None
    procedures: Sequence[str] | None
    return_periods: Sequence[float] | None
    years: Span | None
    exclude: Excluded
    skew: float | None
    kappa: float | None
    low_threshold: float | None
    confidence: float
    replicates: int
    rng: Any
    split: int | None
    tail_size: int | None = None
    tail_bound: float | None = None

    def checked(self) -> "Settings":
        """Return a copy with each value checked and normalised, and a seed drawn if needed."""
        check_policy(self.annualising.negatives)
        confidence = checks.as_level(self.confidence, "confidence")
        return replace(
            self,
            procedures=[self.procedures] if isinstance(self.procedures, str) else self.procedures,
            return_periods=_periods(self.kind, self.return_periods),
            years=None if self.years is None else parse_span(self.years),
            exclude=parse_excluded(self.exclude),
            skew=_shape(self.skew, "skew"),
            kappa=_shape(self.kappa, "kappa"),
            low_threshold=_threshold(self.low_threshold),
            confidence=confidence,
            replicates=_replicates(self.replicates, confidence),
            rng=secrets.randbits(32) if self.rng is None else self.rng,
            split=None if self.split is None else checks.as_count(self.split, "split", (1, 10**6)),
        )

    @property
    def extreme(self) -> str:
        return "min" if self.kind == "lowflow" else "max"

    @property
    def probabilities(self) -> dict[float, float]:
        """The non-exceedance probability of each return period."""
        periods = self.return_periods or ()
        return {t: 1 / t if self.kind == "lowflow" else 1 - 1 / t for t in periods}

    @property
    def key_period(self) -> float:
        """The verdict's return period: that nearest 10 years for low flows, or 100 for floods."""
        return min(self.probabilities, key=lambda t: abs(math.log(t / _USUAL_PERIOD[self.kind])))

    def as_keywords(self) -> dict[str, Any]:
        """Return the options that are set, as plain keyword arguments that repeat the analysis."""
        own = {k: v for k, v in vars(self).items() if k not in ("kind", "annualising")}
        own["exclude"] = format_years(parse_excluded(self.exclude)) or None
        own["procedures"] = self.procedures and list(self.procedures)
        if not isinstance(self.rng, int | np.integer):
            own["rng"] = "a generator"
        return {k: v for k, v in (own | vars(self.annualising)).items() if v is not None}


def _threshold(value: float | None) -> float | None:
    if value is not None and checks.as_float(value, "the low threshold") < 0:
        raise InputError(f"the low threshold must not be negative, as {value:g} is")
    return None if value is None else float(value)


def _periods(kind: Kind, given: Sequence[float] | None) -> list[float]:
    periods = checks.as_floats(_PERIODS[kind] if given is None else given, "a return period")
    if not periods.size or (periods <= 1).any() or (periods > 1e6).any():
        raise InputError("a return period must be more than 1 year, and at most a million")
    return np.unique(periods).tolist()


def _shape(value: float | None, name: str) -> float | None:
    if value is None:
        return None
    shape, (low, high) = checks.as_float(value, f"the {name}"), _SHAPE_RANGES[name]
    if not low <= shape <= high:
        raise InputError(f"a regional {name} must lie from {low} to {high}, not {shape:g}")
    return shape


def _replicates(given: int, confidence: float) -> int:
    if given == 0:
        return 0
    fewest = max(100, round(10 / (1 - confidence)))  # leaves five replicates beyond each limit
    return checks.as_count(given, "replicates, unless 0,", (fewest, max(fewest, 100_000)))
