"""Transformations of an axis, such as ln x, that make critical values easier to interpolate."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ppccsim._support.checks import Floats

_POWERS = (0.5, 0.25, 0.0, -0.25, -0.5, -1.0, -2.0)
_LEAST_GAIN = 1.05  # the linear scale wins unless another is this much more even


@dataclass(frozen=True)
class Scale:
    """An increasing transformation of x, held as plain data so that a table file can store it.

    The kind `power` is ±x^parameter, or ln x if the parameter is 0. The kind `asinh` is linear
    within ±parameter of zero and logarithmic beyond. The kind `logit` is for probabilities.
    """

    kind: Literal["power", "asinh", "logit"]
    parameter: float = 0.0

    def forward(self, x: Any) -> Any:
        if self.kind == "logit":
            return logit(x)
        if self.kind == "asinh":
            return np.arcsinh(x / self.parameter)
        if self.parameter == 0:
            return np.log(x)
        return np.sign(self.parameter) * np.float_power(x, self.parameter)

    def inverse(self, u: Any) -> Any:
        if self.kind == "logit":
            return 1 / (1 + np.exp(-u))
        if self.kind == "asinh":
            return self.parameter * np.sinh(u)
        if self.parameter == 0:
            return np.exp(u)
        return np.float_power(np.sign(self.parameter) * u, 1 / self.parameter)

    def spread(self, ends: tuple[float, float], fraction: Any) -> Floats:
        """Return the values at given fractions of the way between two ends, on this scale."""
        low, high = self.forward(np.array(ends, dtype=np.float64))
        values = self.inverse(low + (high - low) * np.asarray(fraction))
        return np.select([fraction <= 0, fraction >= 1], ends, values)  # the ends are exact

    def formula(self, x: str) -> str:
        """Return the transformation of the variable named `x`, as text for a printed formula."""
        if self.kind == "logit":
            return f"ln({x}/(1 - {x}))"
        if self.kind == "asinh":
            return f"asinh({x}/{self.parameter:g})"
        if self.parameter == 0:
            return f"ln({x})"
        size = abs(self.parameter)
        power = {1: x, 0.5: f"sqrt({x})"}.get(size, f"{x}^{size:g}")
        return power if self.parameter > 0 else f"-1/{power}"

    def __str__(self) -> str:
        return self.kind if self.kind == "logit" else f"{self.kind} {self.parameter:g}"

    @classmethod
    def parse(cls, text: str) -> "Scale":
        """Return the scale that text such as "power 0.5" or "logit" describes."""
        match text.split():
            case ["logit"]:
                return cls("logit")
            case ["power", exponent]:
                return cls("power", float(exponent))
            case ["asinh", width]:
                return cls("asinh", float(width))
        raise ValueError(f"unknown scale {text!r}")


LINEAR, LOGARITHMIC, LOGIT = Scale("power", 1), Scale("power", 0), Scale("logit")


def logit(p: Any) -> Any:
    return np.log(p / (1 - p))


def evenly_chosen(count: int, most: int) -> list[int]:
    """Return at most `most` of the indices below `count`, spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def equal_steps(values: Floats) -> tuple[Floats, Floats]:
    """Return a table's axis as a path for `most_even_scale`, with the same change at each step.

    This assumes that the table's author put the values closer where the results change faster.
    """
    return values, np.ones(len(values) - 1)


def most_even_scale(*paths: tuple[Floats, Floats]) -> Scale:
    """Choose the scale on which some quantities change at the most nearly constant rate.

    Each path holds increasing values of x, and the change in one quantity at each step of x.
    """
    every = np.concatenate([values for values, _ in paths])
    largest = np.abs(every).max()
    candidates = [Scale("asinh", float(f"{largest / 2**k:.1g}")) for k in range(1, 14)]
    if every.min() > 0:
        candidates = [Scale("power", exponent) for exponent in _POWERS] + candidates

    def unevenness(scale: Scale) -> float:
        """Return how unevenly the quantities change on a scale. Constant rates give 1."""
        product = 1.0
        for values, steps in paths:
            widths = np.diff(scale.forward(values))
            product *= np.sum(steps**2 / widths) * widths.sum() / steps.sum() ** 2
        return product

    best = min(candidates, key=unevenness)
    return best if _LEAST_GAIN * unevenness(best) < unevenness(LINEAR) else LINEAR
