"""The ends of a family's support, found from its quantile function if the family states none."""

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.interruptible import quantiles_in_pieces
from ppccsim.families.family import Family

_TAILS = 2.0 ** np.array([-20, -30, -40])  # 1 minus each of these is exact
_CONVERGING = 0.5  # the most that a step towards a bound may be, as a share of the step before


def supports(family: Family, shapes: Floats) -> Floats:
    """Return the lower and upper end of the support, in a row for each shape.

    An end is the quantile at p = 0 or 1. If that is not finite, the tail is still examined, since
    a function may fail there, and SciPy calls its Pearson III unbounded.
    """
    with np.errstate(all="ignore"):
        if family.support:
            return np.column_stack(np.broadcast_arrays(*family.support(shapes), shapes)[:2])
        lower, upper = (_ends(family, shapes, is_upper) for is_upper in (False, True))
    return np.column_stack([lower, upper])


def _ends(family: Family, shapes: Floats, is_upper: bool) -> Floats:
    try:
        ends = quantiles_in_pieces(family.at, np.array([float(is_upper)]), shapes).ravel()
    except InputError:  # a user's function need not be defined there
        ends = np.full(len(shapes), np.nan)
    if (unknown := ~np.isfinite(ends)).any():
        x = quantiles_in_pieces(family.at, 1 - _TAILS if is_upper else _TAILS, shapes[unknown])
        limits = _limits(x)
        ends[unknown] = np.where(np.isnan(limits), np.inf if is_upper else -np.inf, limits)
    return ends


def _limits(x: Floats) -> Floats:
    """Return the limit of each row of three quantiles by Aitken's method, or NaN if it has none."""
    first, second = np.diff(x).T
    limits = np.where(second == 0, x[:, -1], x[:, -1] + second**2 / (first - second))
    limits[np.abs(limits) < 1e-3 * np.abs(x[:, -1])] = 0.0
    converges = (second == 0) | ((second / first > 0) & (second / first < _CONVERGING))
    return np.where(converges, limits, np.nan)
