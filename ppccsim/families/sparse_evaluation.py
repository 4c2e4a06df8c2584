"""Tabulates a slow function from few of its values, wherever those show it to be smooth.

The function is evaluated at every sixteenth node. If half of those values predict the other half,
then all of them predict the nodes in between some 250 times as well. A steep power of p is smooth
only in its logarithm, so that is tried next. Elsewhere, as near a kink or where the function fails,
every node is evaluated.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ppccsim._support.checks import Floats, Integers

_STRIDE, _POINTS = 16, 8  # each polynomial passes through so many points
_TOLERANCE = 2e-4  # of a prediction, relative to the function's change between the points used
_ROUNDING = 1e-14  # relative to the value itself


@np.errstate(all="ignore")
def sparsely_evaluated(function: Callable[[Floats], Floats], nodes: Floats) -> Floats:
    """Return a function at increasing, positive nodes. It should be smooth in their logarithm."""
    key = np.log(nodes).round(12).tobytes()
    known = function(nodes[::_STRIDE])
    values = _where_smooth(known, key)
    if np.isnan(values[: -2 * _STRIDE]).any():
        sign = np.sign(known[len(known) // 2])
        by_logarithms = sign * np.exp(_where_smooth(np.log(sign * known), key))
        values = np.where(np.isnan(values), by_logarithms, values)
    values[::_STRIDE] = known
    missing = np.isnan(values)
    values[missing] = function(nodes[missing])
    return values


def _where_smooth(known: Floats, key: bytes) -> Floats:
    """Interpolate the known values at every node, and return NaN where that may be inaccurate."""
    errors = np.abs(_interpolated(known[::2], key, 2 * _STRIDE, _STRIDE) - known)
    is_smooth = errors <= _TOLERANCE * np.abs(np.gradient(known)) + _ROUNDING * np.abs(known)
    is_rough = ~(is_smooth & np.isfinite(errors))
    is_near_rough = np.convolve(is_rough, np.ones(_POINTS + 1), "same") > 0
    is_near_rough[-2:] = True  # the last nodes lie beyond the last point
    values = _interpolated(known, key, _STRIDE, 1)
    values[np.repeat(is_near_rough, _STRIDE)[: len(values)]] = np.nan
    return values


def _interpolated(values: Floats, key: bytes, stride: int, step: int) -> Floats:
    """Return the values at every `step`-th node, given those at every `stride`-th."""
    points, weights = _lagrange_weights(key, stride, step)
    nearby = values[points]
    # Differences from one point keep a constant exact, and the digits of a distance from a bound.
    return nearby[_POINTS // 2] + sum(weights * (nearby - nearby[_POINTS // 2]))


@lru_cache(maxsize=4)
def _lagrange_weights(key: bytes, stride: int, step: int) -> tuple[Integers, Floats]:
    logs = np.frombuffer(key)
    wanted, given = np.arange(0, len(logs), step), logs[::stride]
    first = np.clip(wanted // stride - _POINTS // 2 + 1, 0, len(given) - _POINTS)
    points = first + np.arange(_POINTS)[:, None]
    runs = sliding_window_view(given, _POINTS).T
    at_own_points = np.array([_products_of_others(run - runs)[j] for j, run in enumerate(runs)])
    return points, _products_of_others(logs[wanted] - given[points]) / at_own_points.take(first, 1)


def _products_of_others(factors: Floats) -> Floats:
    """Return, for each row, the product of all the other rows."""
    before, after = np.ones(factors.shape), np.ones(factors.shape)
    for j in range(1, len(factors)):
        before[j], after[-1 - j] = before[j - 1] * factors[j - 1], after[-j] * factors[-j]
    return before * after
