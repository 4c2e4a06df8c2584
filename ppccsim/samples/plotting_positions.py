"""The rules for plotting positions (Handbook of Hydrology 1993, Table 18.3.1)."""

from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError, Integers, as_float, choose

_CONSTANTS = {
    "weibull": 0.0,
    "median": 0.3175,
    "blom": 0.375,
    "cunnane": 0.4,
    "gringorten": 0.44,
    "hazen": 0.5,
}
NAMES = (*_CONSTANTS, "filliben", "apl", "nguyen")


def check_positions(positions: Any) -> str | float:
    """Return a checked plotting-position rule: its name, or the constant a if it has no name."""
    if isinstance(positions, str):
        try:
            positions = float(positions)
        except ValueError:
            return choose(positions, NAMES, "plotting position")
    a = as_float(positions, "positions")
    if not -1 <= a < 1:
        raise InputError(f"a plotting-position constant must be from -1 to below 1, not {a:g}")
    return next((name for name, constant in _CONSTANTS.items() if constant == a), a)


def is_symmetric(positions: str | float) -> bool:
    """Return whether a plotting-position rule treats the lower and upper tails alike."""
    return positions != "apl"


def plotting_positions(positions: str | float, n: int, skew: Any = 0.0) -> Floats:
    """Return the non-exceedance probabilities of ranks 1 to n. Only Nguyen's rule uses `skew`."""
    i = np.arange(1.0, n + 1)
    if positions == "apl":
        return (i - 0.35) / n
    if positions == "nguyen":
        # Vogel & McMartin 1991, Eq. 11. Below a skew of −1.57 it exceeds 1, so it is mirrored.
        p = (i - 0.42) / (n + 0.3 * np.abs(skew) + 0.05)
        return np.where(skew < 0, 1 - p[..., ::-1], p)
    if positions == "filliben":
        p = plotting_positions("median", n)
        p[0], p[-1] = -np.expm1(np.log(0.5) / n), 0.5 ** (1 / n)
        return p
    a = _CONSTANTS[positions] if isinstance(positions, str) else positions
    return (i - a) / (n + 1 - 2 * a)


def censored_positions(positions: str | float, n: int, at_risk: Integers) -> Floats:
    """Return plotting positions for a right-censored sample's observed values.

    The formula is Michael & Schucany's (1979), and gives the usual positions if none is censored.
    `at_risk` holds, for each observed value, the number of values at or above its rank.
    """
    a = _CONSTANTS.get(positions) if isinstance(positions, str) else positions
    if a is None:
        raise InputError(
            f"with several limits, positions must be (i − a)/(n + 1 − 2a), unlike {positions}"
        )
    return 1 - (n - a + 1) / (n - 2 * a + 1) * np.cumprod((at_risk - a) / (at_risk - a + 1))
