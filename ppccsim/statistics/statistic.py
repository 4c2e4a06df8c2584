"""What the rest of the package needs to know about a test statistic.

Every statistic is turned into a distance from the hypothesis: a number that is 0 for a perfect fit
and grows as the fit gets worse. Tallies, tables, interpolation and closed forms work on distances
alone, and convert them to the statistic's own values only for the user.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats
from ppccsim.samples.ranks import Ranks

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel


@dataclass(frozen=True)
class Statistic(ABC):
    """A test statistic. `ppcc.py` is the example to follow for a new one."""

    name: ClassVar[str]
    """The name under which table files record the statistic."""
    title: ClassVar[str]
    symbol: ClassVar[str]
    distance_symbol: ClassVar[str]
    distance_array: ClassVar[str]
    """The name under which a table stores its critical values as distances, such as 1 − r."""
    rejects: ClassVar[Literal["below", "above"]]
    """The side of the critical value on which a test rejects."""
    perfect: ClassVar[float]
    """The value of the statistic for a perfect fit."""
    kernel: ClassVar[str]
    """The module whose `make_kernel` compiles it. It is imported only for a simulation."""

    @abstractmethod
    def check_values(self, values: ArrayLike) -> Floats:
        """Return values of the statistic that a user passed as an array. Refuse impossible ones."""

    @abstractmethod
    def measure(self, model: "NullModel", ranks: Ranks, ordered: Floats, shapes: Floats) -> Floats:
        """Return the distance of each row of a user's data, at that row's shape."""

    @abstractmethod
    def measure_simulated(
        self, model: "NullModel", ranks: Ranks, ordered: Floats, shape: float
    ) -> Floats:
        """Return the distance of each simulated row, at `shape` unless the model estimates it."""

    @abstractmethod
    def log_distance(self, values: Floats) -> Floats:
        """Convert values of the statistic to logarithms of distances, losing no digits."""

    @abstractmethod
    def from_log_distance(self, logs: Floats) -> Floats:
        """Convert logarithms of distances to values of the statistic, losing no digits."""

    def distance(self, values: Any) -> Any:
        """Return the distances that these values of the statistic stand for."""
        return self.perfect - values if self.rejects == "below" else values - self.perfect

    def from_distance(self, distances: Any) -> Any:
        """Return the values of the statistic at these distances."""
        return self.perfect - distances if self.rejects == "below" else self.perfect + distances

    def formula(self, distance: str) -> str:
        """Return the statistic's formula in terms of a distance's formula, such as `1 - exp(y)`."""
        return f"{self.perfect:g} {'-' if self.rejects == 'below' else '+'} {distance}"

    def is_beyond(self, values: Any, critical: Any, margin: float = 0.0) -> Any:
        """Return whether each value is on its critical value's rejecting side by over `margin`."""
        return values < critical - margin if self.rejects == "below" else values > critical + margin

    def decimals(self, value: float) -> int:
        """Return how many decimals to print: five, or enough for three digits of the distance."""
        return max(5, 2 - math.floor(math.log10(self.distance(value))))
