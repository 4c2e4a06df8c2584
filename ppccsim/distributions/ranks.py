"""Which ranks of a sample are plotted.

Usually all. But in the body of a very large sample, neighbouring values lie in nearly the same way
about the line, so the middle one of a run can stand for the run. Its weight is the run's length,
and the sums of r become midpoint rules. The tails, where each value matters, are kept whole.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppccsim._checks import Floats, Integers
from ppccsim.distributions.statistic import standardise

_RUNS_OF_A_LENGTH = 64  # so a run is at most 1/32 of its distance from the nearer end
_WORTH_CONDENSING = 2000


@dataclass(frozen=True)
class Ranks:
    n: int
    condensed: bool = False

    @classmethod
    def for_tests(cls, n: int) -> "Ranks":
        """Tests condense a large sample's null law. `simulate` and tables never do."""
        return cls(n, condensed=n > _WORTH_CONDENSING)

    @cached_property
    def weights(self) -> Integers:
        """How many ranks each plotted one stands for: an odd number, so that a run has a middle."""
        if not self.condensed:
            return np.ones(self.n, np.int64)
        half, length = [1] * (_RUNS_OF_A_LENGTH // 2), 1
        while (left := self.n // 2 - sum(half)) >= length * _RUNS_OF_A_LENGTH:
            half += [length] * _RUNS_OF_A_LENGTH
            length *= 3
        while length:  # shorter and shorter runs fill the centre
            count, left = divmod(left, length)
            half += [length] * count
            length //= 3
        return np.array(half + [1] * (self.n % 2) + half[::-1])

    @cached_property
    def index(self) -> Integers:
        """From 0."""
        return np.cumsum(self.weights) - (self.weights + 1) // 2

    def of(self, ordered: Floats) -> Floats:
        """The plotted values of whole rows."""
        return ordered[..., self.index] if self.condensed else ordered

    def unit(self, plotted: Floats) -> Floats:
        """Rows whose plain products are their weighted correlations."""
        z = standardise(plotted)
        if not self.condensed:
            return z
        z = (z - np.average(z, -1, self.weights, keepdims=True)) * np.sqrt(self.weights)
        return z / np.linalg.norm(z, axis=-1, keepdims=True)

    def functionals(self, rows: Floats) -> Floats:
        """Weights of a whole sample, as weights of its `unit` vector."""
        return self.of(rows) * np.sqrt(self.weights)
