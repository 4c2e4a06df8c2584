"""Quantiles from a distribution function, for many probabilities at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from ppccsim._support.checks import Floats

_WORTH_A_GRID = 50
_GRID = np.sinh(np.linspace(-5, 5, 301))  # logarithms of distances from the support's ends


def solve(
    function: Callable[[Floats, Floats], Floats], values: Floats, shapes: Floats, support: Any
) -> Floats:
    """Return the x at which a distribution function takes each value, or NaN if none is found."""
    from scipy.optimize import elementwise

    def excess(x: Floats, values: Floats, shapes: Floats) -> Floats:
        return function(x, shapes) - values

    def roots(bracket: tuple[Floats, Floats], own: Any) -> Floats:
        found = elementwise.find_root(excess, bracket, args=(values[own], shapes[own]))
        return np.where(found.success, found.x, np.nan)

    low, high = (np.broadcast_to(end, values.shape) for end in support)
    x = np.full(values.shape, np.nan)
    if len(values) > _WORTH_A_GRID and not np.ptp(np.nan_to_num(shapes)):
        x = roots(_bracket_on_grid(lambda x: function(x, shapes[0]), values, low[0], high[0]), ...)
    if (own := np.isnan(x)).any():
        low, high = low[own], high[own]
        left = np.where(np.isfinite(low), low, np.minimum(high, 0) - 1)
        right = np.where(np.isfinite(high), high, np.maximum(left, 0) + 1)
        limits = {"xmin": low, "xmax": high, "args": (values[own], shapes[own])}
        x[own] = roots(elementwise.bracket_root(excess, left, right, **limits).bracket, own)
    return x


def _bracket_on_grid(
    function: Callable[[Floats], Floats], values: Floats, low: float, high: float
) -> tuple[Floats, Floats]:
    """Bracket many values of one monotone function, from one call on a grid across its support."""
    if np.isfinite(low) and np.isfinite(high):
        x = low + (high - low) * scipy.special.expit(_GRID)
    elif np.isfinite(low) or np.isfinite(high):
        x = low + np.exp(_GRID) if np.isfinite(low) else high - np.exp(-_GRID)
    else:
        x = np.sinh(_GRID)
    y = function(x)
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    sign = np.sign(y[-1] - y[0])
    after = np.searchsorted(np.maximum.accumulate(sign * y), sign * values).clip(1, len(x) - 1)
    return x[after - 1], x[after]
