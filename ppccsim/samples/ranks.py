"""Which ranks of a sample are plotted: usually all, but never the censored ones.

In the body of a very large sample, neighbouring values lie in nearly the same way about the line,
so the middle one of a run can stand for the run. Its weight is the run's length, and the sums of r
become midpoint rules. The tails, where each value matters, are kept whole.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.moments import standardise
from ppccsim.samples.plotting_positions import censored_positions, plotting_positions

_RUNS_OF_A_LENGTH = 64  # so a run is at most 1/32 of its distance from the nearer end
_WORTH_CONDENSING = 2000


@dataclass(frozen=True)
class Ranks:
    n: int
    """Censored values included."""
    censoring: Censoring | None = None
    condensed: bool = False

    @classmethod
    def for_tests(cls, n: int, censoring: Censoring | None = None) -> "Ranks":
        """Tests condense a large sample's null law. `simulate` and tables never do."""
        whole = cls(n, censoring)
        return cls(n, censoring, whole.observed > _WORTH_CONDENSING and not whole.has_many_limits)

    @property
    def observed(self) -> int:
        return self.n - (self.censoring.count if self.censoring else 0)

    @property
    def has_many_limits(self) -> bool:
        return self.censoring is not None and self.censoring.pattern is not None

    @property
    def mirrored(self) -> bool:
        """Left censoring is simulated as the right censoring of −x."""
        return self.censoring is not None and self.censoring.side == "left"

    def check_observed(self, least: int) -> None:
        if self.censoring and self.observed < least:
            raise InputError(
                f"with {self.censoring.count:,} of {self.n:,} values censored, too few are "
                f"observed: the test needs at least {least}"
            )

    @cached_property
    def at_risk(self) -> Integers:
        """For each observed value in the order of drawing: it, and how many lie further on."""
        remaining = np.arange(self.n, 0, -1)
        if self.censoring is None:
            return remaining
        mask = self.censoring.mask(self.n)
        return remaining[~(mask[::-1] if self.mirrored else mask)]

    def positions(self, rule: str | float, skew: Any = 0.0) -> Floats:
        """Of the plotted ranks."""
        if self.has_many_limits:
            p = censored_positions(rule, self.n, self.at_risk)
            return 1 - p[::-1] if self.mirrored else p
        p = plotting_positions(rule, self.n, skew)
        return self.of(
            p[..., self.n - self.observed :] if self.mirrored else p[..., : self.observed]
        )

    @cached_property
    def weights(self) -> Integers:
        """How many ranks each plotted one stands for: an odd number, so that a run has a middle."""
        if not self.condensed:
            return np.ones(self.observed, np.int64)
        half, length = [1] * (_RUNS_OF_A_LENGTH // 2), 1
        while (left := self.observed // 2 - sum(half)) >= length * _RUNS_OF_A_LENGTH:
            half += [length] * _RUNS_OF_A_LENGTH
            length *= 3
        while length:  # shorter and shorter runs fill the centre
            count, left = divmod(left, length)
            half += [length] * count
            length //= 3
        return np.array(half + [1] * (self.observed % 2) + half[::-1])

    @cached_property
    def index(self) -> Integers:
        """Among the observed values, from 0."""
        return np.cumsum(self.weights) - (self.weights + 1) // 2

    @property
    def spans(self) -> Integers:
        """How many ranks lead from the plotted rank before to each one."""
        return np.diff(self.index, prepend=-1)

    @property
    def mean_steps(self) -> Floats:
        """How far an ordered exponential sample rises over each of the `spans`, on average."""
        return np.add.reduceat(1 / self.at_risk, self.index - self.spans + 1)

    def of(self, observed: Floats) -> Floats:
        """The plotted values of rows that hold all the observed ones."""
        return observed[..., self.index] if self.condensed else observed

    def unit(self, plotted: Floats) -> Floats:
        """Rows whose plain products are their weighted correlations."""
        z = standardise(plotted)
        if not self.condensed:
            return z
        z = (z - np.average(z, -1, self.weights, keepdims=True)) * np.sqrt(self.weights)
        return z / np.linalg.norm(z, axis=-1, keepdims=True)

    def functionals(self, rows: Floats) -> Floats:
        """Weights of the observed values, as weights of their `unit` vector."""
        return self.of(rows) * np.sqrt(self.weights)

    def as_drawn(self, rows: Floats) -> Floats:
        """Values, or weights, for the sample that is simulated."""
        return np.ascontiguousarray(-rows[..., ::-1]) if self.mirrored else rows
