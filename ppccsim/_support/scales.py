"""Coordinates along which a law changes at an even pace, for grids, splines and closed forms."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ppccsim._support.checks import Floats

_POWERS = (0.5, 0.25, 0.0, -0.25, -0.5, -1.0, -2.0)
_WORTH_A_BEND = 1.05  # the linear scale wins unless another is this much more even


@dataclass(frozen=True)
class Scale:
    """An increasing function of x. It is plain data, so that a table file can hold it.

    `power` is ±x^parameter, and ln x at 0. `asinh` is linear within ±parameter of zero, and
    logarithmic beyond. `logit` is for probabilities.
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
        """The values at fractions of the way between two ends, which are met exactly."""
        low, high = self.forward(np.array(ends, dtype=np.float64))
        values = self.inverse(low + (high - low) * np.asarray(fraction))
        return np.select([fraction <= 0, fraction >= 1], ends, values)

    def formula(self, x: str) -> str:
        """`forward` of the variable x, in the spelling of closed forms."""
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
        """The inverse of `str`."""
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


def equal_steps(values: Floats) -> tuple[Floats, Floats]:
    """The journey through a table's own values, whose author put more where more happens."""
    return values, np.ones(len(values) - 1)


def most_even_scale(*journeys: tuple[Floats, Floats]) -> Scale:
    """The scale on which journeys have the steadiest speed.

    A journey is some increasing values, and the distance that each step between them covers.
    """
    every = np.concatenate([values for values, _ in journeys])
    reach = np.abs(every).max()
    candidates = [Scale("asinh", float(f"{reach / 2**k:.1g}")) for k in range(1, 14)]
    if every.min() > 0:
        candidates = [Scale("power", exponent) for exponent in _POWERS] + candidates

    def unsteadiness(scale: Scale) -> float:
        """The mean square of the speed, as a multiple of the square of its mean."""
        product = 1.0
        for values, steps in journeys:
            widths = np.diff(scale.forward(values))
            product *= np.sum(steps**2 / widths) * widths.sum() / steps.sum() ** 2
        return product

    best = min(candidates, key=unsteadiness)
    return best if _WORTH_A_BEND * unsteadiness(best) < unsteadiness(LINEAR) else LINEAR
