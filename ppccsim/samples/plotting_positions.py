"""The rules for plotting positions (Handbook of Hydrology 1993, Table 18.3.1), and a user's own."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy

from ppccsim._support import user_code
from ppccsim._support.checks import Floats, InputError, Integers, as_float, choose
from ppccsim._support.interruptible import in_pieces
from ppccsim.samples.user_positions import UserPositions

_CONSTANTS = {
    "weibull": 0.0,
    "median": 0.3175,
    "blom": 0.375,
    "cunnane": 0.4,
    "gringorten": 0.44,
    "hazen": 0.5,
}
EXACT_MEDIAN = "exact-median"
EXPECTED = "expected"
"""This rule gives no probabilities: the plot's quantiles are the expected order statistics."""
NAMES = (*_CONSTANTS, "filliben", "apl", "nguyen", EXACT_MEDIAN, EXPECTED)

Positions: TypeAlias = str | float | UserPositions
"""A checked rule: a name, the constant a in (i − a)/(n + 1 − 2a), or a user's function."""
PositionsLike: TypeAlias = str | float | Callable[..., Any]


def check_positions(positions: Any) -> Positions:
    """Return a checked plotting-position rule. A constant that has a name is given by that."""
    if isinstance(positions, str) and positions.startswith(user_code.PREFIX):
        positions = user_code.find_object(positions, [Path()])
    if isinstance(positions, UserPositions):  # its function may read a variable that has changed
        return UserPositions.of(positions.function) if positions.function else positions
    if callable(positions):
        return UserPositions.of(positions)
    if isinstance(positions, str):
        try:
            positions = float(positions)
        except ValueError:
            return choose(positions, NAMES, "plotting position")
    a = as_float(positions, "positions")
    if not -1 <= a < 1:
        raise InputError(f"a plotting-position constant must be from -1 to below 1, not {a:g}")
    return next((name for name, constant in _CONSTANTS.items() if constant == a), a)


def are_same(first: Positions, second: Positions) -> bool:
    return first.agrees_with(second) if isinstance(first, UserPositions) else first == second


def is_symmetric(positions: Positions) -> bool:
    """Return whether a plotting-position rule is known to treat the two tails alike."""
    return positions != "apl" and not isinstance(positions, UserPositions)


def plotting_positions(positions: Positions, n: int, shape: Any = 0.0, i: Any = None) -> Floats:
    """Return the non-exceedance probabilities of ranks 1 to n, or of the fractional ranks `i`.

    Only Nguyen's rule and a user's use the shape. A column of shapes gives a row for each.
    """
    if positions == EXACT_MEDIAN:
        return _exact_medians(n) if i is None else scipy.special.betaincinv(i, n + 1 - i, 0.5)
    i = np.arange(1, n + 1) if i is None else i
    if isinstance(positions, UserPositions):
        return positions.at(i, n, shape)
    if positions == "apl":
        return (i - 0.35) / n
    if positions == "nguyen":
        # Vogel & McMartin 1991, Eq. 11. Below a skew of −1.57 it exceeds 1, so it is mirrored.
        size = n + 0.3 * np.abs(shape) + 0.05
        return np.where(shape < 0, 1 - (n + 1 - i - 0.42) / size, (i - 0.42) / size)
    if positions == "filliben":
        ends = -np.expm1(np.log(0.5) / n), 0.5 ** (1 / n)
        return np.select([i == 1, i == n], ends, plotting_positions("median", n, i=i))
    a = _CONSTANTS[positions] if isinstance(positions, str) else positions
    return (i - a) / (n + 1 - 2 * a)


@lru_cache(maxsize=4)
def _exact_medians(n: int) -> Floats:
    """Return the medians of the ordered values in a uniform sample."""
    i = np.arange(1.0, (n + 1) // 2 + 1)
    lower = in_pieces(lambda a, b: scipy.special.betaincinv(a, b, 0.5), i, n + 1 - i)
    return np.concatenate([lower, 1 - lower[: n // 2][::-1]])


def constant_of(positions: Positions) -> float | None:
    """Return a, if the rule is (i − a)/(n + 1 − 2a)."""
    if isinstance(positions, UserPositions):
        return None
    return _CONSTANTS.get(positions) if isinstance(positions, str) else positions


def censored_positions(a: float, n: int, at_risk: Integers) -> Floats:
    """Return plotting positions for a right-censored sample's observed values.

    The formula is Michael & Schucany's (1979), and gives (i − a)/(n + 1 − 2a) if none is censored.
    `at_risk` holds, for each observed value, the number of values at or above its rank.
    """
    return 1 - (n - a + 1) / (n - 2 * a + 1) * np.cumprod((at_risk - a) / (at_risk - a + 1))
