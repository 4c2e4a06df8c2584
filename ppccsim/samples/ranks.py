"""The ranks of a sample that appear on its probability plot, and their weights in r.

Censored values are never plotted. A very large sample may also be condensed: away from the tails,
neighbouring values deviate from the line almost equally, so the middle value of a run represents
the whole run, with the run's length as its weight. In the tails every value is kept.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.moments import standardise
from ppccsim.samples.plotting_positions import (
    Positions,
    censored_positions,
    constant_of,
    plotting_positions,
)

_RUNS_OF_A_LENGTH = 64  # so a run is at most 1/32 of its distance from the nearer end
_WORTH_CONDENSING = 2000


@dataclass(frozen=True)
class Ranks:
    n: int
    """The sample size, including any censored values."""
    censoring: Censoring | None = None
    condensed: bool = False

    @classmethod
    def condensed_if_large(cls, n: int, censoring: Censoring | None = None) -> "Ranks":
        """Return the ranks that a test uses, which are condensed if the sample is large.

        `simulate` and tables never condense a sample.
        """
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
        """Return whether −x is simulated in place of x, to turn left censoring into right."""
        return self.censoring is not None and self.censoring.side == "left"

    def check_observed(self, least: int) -> None:
        if self.censoring and self.observed < least:
            raise InputError(
                f"with {self.censoring.count:,} of {self.n:,} values censored, too few are "
                f"observed: the test needs at least {least}"
            )

    @cached_property
    def at_risk(self) -> Integers:
        """Return, for each observed value, the number of ranks from its own to the last drawn."""
        remaining = np.arange(self.n, 0, -1)
        if self.censoring is None:
            return remaining
        mask = self.censoring.mask(self.n)
        return remaining[~(mask[::-1] if self.mirrored else mask)]

    def positions(self, rule: Positions, shape: Any = 0.0) -> Floats:
        """Return the plotting positions of the plotted ranks."""
        if not self.has_many_limits:
            return plotting_positions(rule, self.n, shape)[..., self.plotted_ranks - 1]
        if (a := constant_of(rule)) is None:
            return plotting_positions(rule, self.n, shape, self.plotted_ranks)
        p = censored_positions(a, self.n, self.at_risk)
        return 1 - p[::-1] if self.mirrored else p

    @cached_property
    def plotted_ranks(self) -> NDArray[Any]:
        """Return the rank of each plotted value in the whole sample, counting from 1.

        If censored values lie among the observed ones, it is the mean rank, and may be fractional.
        """
        if self.has_many_limits:
            return np.round((self.n + 1) * self.positions(0.0), 9)
        return self.index + 1 + (self.n - self.observed if self.mirrored else 0)

    @cached_property
    def weights(self) -> Integers:
        """Return the length of the run of ranks that each plotted rank represents. All are odd."""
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
        """Return the index of each plotted rank among the observed values, counting from 0."""
        return np.cumsum(self.weights) - (self.weights + 1) // 2

    @property
    def step_lengths(self) -> Integers:
        """Return the difference between each plotted rank and the previous one."""
        return np.diff(self.index, prepend=-1)

    @property
    def mean_steps(self) -> Floats:
        """Return the mean increase of an ordered exponential sample between plotted ranks."""
        return np.add.reduceat(1 / self.at_risk, self.index - self.step_lengths + 1)

    def select_plotted(self, observed: Floats) -> Floats:
        """Return the values at the plotted ranks, from rows that hold all observed values."""
        return observed[..., self.index] if self.condensed else observed

    def unit_vectors(self, plotted: Floats) -> Floats:
        """Return rows as unit vectors, whose dot products are the rows' weighted correlations."""
        z = standardise(plotted)
        if not self.condensed:
            return z
        z = (z - np.average(z, -1, self.weights, keepdims=True)) * np.sqrt(self.weights)
        return z / np.linalg.norm(z, axis=-1, keepdims=True)

    def convert_weights(self, rows: Floats) -> Floats:
        """Adapt the weights of a linear statistic, such as an L-moment, to the `unit_vectors`."""
        return self.select_plotted(rows) * np.sqrt(self.weights)

    def as_drawn(self, rows: Floats) -> Floats:
        """Return rows in the order of simulation: negated and reversed under left censoring."""
        return np.ascontiguousarray(-rows[..., ::-1]) if self.mirrored else rows
