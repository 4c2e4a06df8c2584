"""What a test needs from a null distribution, wherever that comes from."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim._support.warnings import warn
from ppccsim.statistics.statistic import Statistic

_HARMLESS_SHARE = 1e-3


class NullDistributions(ABC):
    """An array of null distributions, one for each case: a sample size, shape and censoring.

    A simulation's tally, a table and a published equation each give one. The arguments of these
    methods broadcast with the cases.
    """

    statistic: Statistic

    @abstractmethod
    def critical_value(self, alpha: Floats) -> Floats:
        """Return the values of the statistic beyond which tests of level `alpha` reject."""

    @abstractmethod
    def pvalue(self, values: Floats) -> tuple[Floats, NDArray[np.str_]]:
        """Return the p-values, and for each a relation: "=", or "<" or ">" if it is a bound."""

    @abstractmethod
    def take(self, cases: Integers) -> Self:
        """Return only the null distributions at these indices of the array."""


def describe_unconverged(count: int, replicates: int) -> str:
    return f"{count:,} of the {replicates:,} fits did not converge, and count as they ended"


def warn_of_unconverged(subject: str, count: int, replicates: int) -> None:
    """Warn if enough simulated fits failed to matter. Results record the count in any case."""
    if count > _HARMLESS_SHARE * replicates:
        warn(f"{subject}: {describe_unconverged(count, replicates)}")


def monte_carlo_pvalue(beyond: Any, replicates: Any) -> Any:
    """Return the p-value of a statistic that `beyond` of the replicates equal or exceed.

    The observed sample counts as one more replicate, so the p-value is never 0.
    """
    return (beyond + 1) / (replicates + 1)
