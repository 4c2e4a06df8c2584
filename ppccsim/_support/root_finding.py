"""A solver for whole arrays of monotone equations, which avoids importing `scipy.optimize`."""

from collections.abc import Callable

import numpy as np

from ppccsim._support.checks import Floats

_NODES = 2049


def invert(function: Callable[[Floats], Floats], values: Floats, low: float, high: float) -> Floats:
    """Solve f(x) = value for a smooth, monotone f. The result is NaN if x is not in [low, high]."""
    x = np.linspace(low, high, _NODES)
    y = function(x)
    x, y = (x, y) if y[-1] > y[0] else (x[::-1], y[::-1])
    root = np.interp(values, y, x, left=np.nan, right=np.nan)
    slope = np.interp(values, y, np.gradient(y, x))
    for _ in range(2):  # Newton's steps, with the table's slope: each gains about six digits
        root = np.clip(root - (function(root) - values) / slope, low, high)
    return root
