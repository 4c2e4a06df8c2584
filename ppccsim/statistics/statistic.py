"""What the rest of the package needs to know about a test statistic.

Every statistic is turned into a distance from the hypothesis: a number that is 0 for a perfect fit
and grows as the fit gets worse. Tallies, tables, interpolation and closed forms work on distances
alone, and convert them to the statistic's own values only for the user.
"""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats, InputError, as_floats
from ppccsim.samples.ranks import Ranks

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel


class Statistic(ABC):
    """A test statistic. Those of one class are all equal, unless the class says otherwise."""

    name: str
    """The name under which users ask for the statistic, and table files record it."""
    title: str
    symbol: str
    distance_symbol: str
    distance_array: str
    """The name under which a table stores its critical values as distances, such as 1 − r."""
    rejects: Literal["below", "above"]
    """The side of the critical value on which a test rejects."""
    perfect: float
    """The value of the statistic for a perfect fit."""
    kernel: str
    """The module whose `make_kernel` compiles it. It is imported only for a simulation."""
    estimator: str | None = None
    """The estimator by which its test allows for an unknown shape, if it has one."""
    uses_fit = False
    """Whether it measures fitted probabilities. Otherwise it ignores location and scale."""
    uses_plot = False
    """Whether it measures a probability plot, which has positions and allows for censoring."""
    largest_size: int | None = None
    """The size beyond which its null distribution is so near its limit that tests go no further."""

    @abstractmethod
    def check_values(self, values: ArrayLike) -> Floats:
        """Return values of the statistic that a user passed as an array. Refuse impossible ones."""

    @abstractmethod
    def measure(self, model: "NullModel", ranks: Ranks, ordered: Floats, shapes: Floats) -> Floats:
        """Return the distance of each row of a user's data, at that row's shape.

        If the statistic `uses_fit`, the rows hold the logits of the fitted probabilities.
        """

    @abstractmethod
    def log_distance(self, values: Floats) -> Floats:
        """Convert values of the statistic to logarithms of distances, losing no digits."""

    @abstractmethod
    def from_log_distance(self, logs: Floats) -> Floats:
        """Convert logarithms of distances to values of the statistic, losing no digits."""

    def check_size(self, n: int) -> None:  # noqa: B027
        """Raise an error if the statistic cannot be computed for samples of this size."""

    def at_larger_size(self, distances: Floats, n: int, larger: Floats) -> Floats:
        """Return the critical distances at `larger` sizes, given those at the largest, `n`."""
        return distances

    def settings(self) -> dict[str, str]:
        """Return what a table file records about the statistic."""
        return {"statistic": self.name}

    def agrees_with(self, other: "Statistic") -> bool:
        """Return whether the other statistic is the same, even if it was read from a file."""
        return self == other

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other)

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"<statistic {self.name}>"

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


class DistanceStatistic(Statistic):
    """A statistic that is its own distance: 0 for a perfect fit, and large for a bad one."""

    rejects = "above"
    perfect = 0

    def check_values(self, values: ArrayLike) -> Floats:
        array = np.asarray(values)
        is_infinite = array == np.inf if array.dtype.kind == "f" else False
        checked = as_floats(
            np.where(is_infinite, 0, array) if np.any(is_infinite) else values, self.symbol
        )
        if (checked < 0).any():
            raise InputError(
                f"{self.symbol} cannot be negative, but was given as {checked.min():g}"
            )
        return np.where(is_infinite, np.inf, checked)

    def log_distance(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(values)

    def from_log_distance(self, logs: Floats) -> Floats:
        return np.exp(logs)

    def formula(self, distance: str) -> str:
        return distance

    def decimals(self, value: float) -> int:
        """Return how many decimals to print: enough for four digits, and at least two."""
        return max(2, 3 - math.floor(math.log10(value)))
