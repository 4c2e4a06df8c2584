"""Fits, for each rank, the polynomial that turns a score into the parent's variate.

A polynomial is fitted by least squares, weighted by the rank's own distribution, so that its error
averages zero. That error may nowhere exceed the standard error of the rank's quantiles at 10⁸
replicates. A rank that hardly varies is allowed the error of one of the sample's quartiles.

Every sum adds whole rows in turn, since a library's order of summation would vary with the CPU.
A seed then gives the same polynomials everywhere, whichever parents are fitted together.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim._support.interruptible import pieces
from ppccsim.engine.sampling.rank_windows import WINDOW, RankWindows
from ppccsim.families.quantile_tables import FIRST_NODE, LineSegments

_MOST_TERMS = 14
_GROUPS_AT_ONCE = 512  # of all the parents together, so that the arrays stay in the cache

# The nodes are quantiles of each rank, at these normal deviates. They crowd at the window's ends,
# as Chebyshev's do, or a polynomial could meet its tolerance at them and swing widely in between.
_DEVIATES = np.round(WINDOW * np.cos(np.linspace(np.pi, 0, 25)), 6)
_SPACING = np.gradient(_DEVIATES)[:, None, None]
_DENSITY = np.round(np.exp(-(_DEVIATES**2) / 2), 12)[:, None, None]
_WEIGHTS = _DENSITY * _SPACING / math.fsum((_DENSITY * _SPACING).flat)
_TOLERANCES = 6e-5 / np.sqrt(_DENSITY)  # as normal deviates: 0.5 to 0.8 of that standard error


def fit_polynomials(
    tables: Sequence[LineSegments], windows: RankWindows, groups: Integers
) -> tuple[Floats, Integers]:
    """Return rows of coefficients, and each parent's and group's first row and number of rows.

    A row holds one power's coefficient for each rank of a group, and the highest power comes
    first. A group has no rows if one of its ranks has no accurate polynomial.
    """
    quartiles = len(windows.a) * np.arange(1, 4) // 4
    usual_slopes = _slopes(_variates(tables, windows.quantiles(quartiles, _DEVIATES)))
    least_slopes = np.sort(usual_slopes, axis=-1)[..., 1, None]
    rows, spans, count = [], np.empty((len(tables), len(groups), 2), np.int64), 0
    for piece in pieces(len(groups), max(_GROUPS_AT_ONCE // len(tables), 1)):
        ranks = groups[piece]
        t = windows.quantiles(ranks.ravel(), _DEVIATES)
        x = _variates(tables, t)
        tolerances = _TOLERANCES * np.maximum(_slopes(x), least_slopes)
        u = windows.scores(t, ranks.ravel()).reshape(len(t), *ranks.shape)
        coefficients, terms = _fit(u, x, tolerances)
        terms[_lose_digits(coefficients, x, tolerances, tables[0].precision.dtype)] = 0
        rows.append(coefficients[np.arange(_MOST_TERMS, 0, -1) <= terms[:, None]])
        first_rows = count + np.cumsum(terms) - terms
        spans[:, piece] = np.column_stack([first_rows, terms]).reshape(len(tables), -1, 2)
        count += len(rows[-1])
    return np.concatenate(rows), spans


def _variates(tables: Sequence[LineSegments], t: Floats) -> Floats:
    """Return the parents' variates by node, parent and rank, given t by node and rank."""
    above_first, x = t.astype(np.float32).view(np.int32) - FIRST_NODE, []
    for table in tables:
        start, a, b, c, d = table.cubics.take(above_first >> table.shift, axis=1)
        beyond = t - start
        x.append(a + beyond * (b + beyond * (c + beyond * d)))
    return np.stack(x, axis=1)


def _slopes(x: Floats) -> Floats:
    """Return the rate at which the variates change with the normal deviate."""
    return np.gradient(x, axis=0) / _SPACING


@np.errstate(all="ignore")  # at an extreme shape the values may overflow, and are then not close
def _fit(u: Floats, x: Floats, tolerances: Floats) -> tuple[Floats, Integers]:
    """Add terms to the polynomials of each parent's groups, until they are close enough to x.

    Return the coefficients, as `[parent and group, power, rank]`, and the numbers of terms.
    """
    nodes, groups, size = u.shape
    residuals, tolerances = x.reshape(nodes, -1, size), tolerances.reshape(nodes, -1, size)
    unfinished = np.arange(residuals.shape[1])
    coefficients = np.zeros((len(unfinished), _MOST_TERMS, size))
    terms = np.zeros(len(unfinished), np.int64)
    for count, (values, powers) in enumerate(_orthonormal_polynomials(u), start=1):
        own_values = values.take(unfinished % groups, axis=1)
        amounts = (_WEIGHTS * own_values * residuals).sum(axis=0)
        residuals = residuals - amounts * own_values
        coefficients[unfinished] += amounts[:, None] * powers[unfinished % groups]
        is_close = (np.abs(residuals) <= tolerances).all(axis=0).all(axis=1)
        if is_close.any():
            terms[unfinished[is_close]], unfinished = count, unfinished[~is_close]
            residuals, tolerances = (y.compress(~is_close, axis=1) for y in (residuals, tolerances))
        if not len(unfinished):
            break
    return coefficients, terms


def _lose_digits(
    coefficients: Floats, x: Floats, tolerances: Floats, dtype: Any
) -> NDArray[np.bool_]:
    """Return a mask of the groups whose terms cancel too much to be summed in this precision."""
    sizes = np.abs(coefficients).sum(axis=1)
    errors = np.finfo(dtype).eps * (sizes.ravel() - np.abs(x).reshape(len(x), -1))
    is_lost = (errors > tolerances.reshape(errors.shape)).any(axis=0)
    return is_lost.reshape(sizes.shape).any(axis=1)


def _orthonormal_polynomials(u: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield each rank's orthonormal polynomials in turn, by Stieltjes's recurrence.

    Each comes as its values at the scores `u`, and its coefficients as `[group, power, rank]`.
    """
    values, powers = np.ones(u.shape), np.zeros((u.shape[1], _MOST_TERMS, u.shape[2]))
    powers[:, -1] = 1
    earlier_values, earlier_powers, norm = 0 * values, 0 * powers, np.zeros(u.shape[1:])
    for _ in range(_MOST_TERMS):
        yield values, powers
        raised_values, raised_powers = u * values, np.roll(powers, -1, axis=1)
        centre = (_WEIGHTS * raised_values * values).sum(axis=0)
        raised_values -= centre * values + norm * earlier_values
        raised_powers -= centre[:, None] * powers + norm[:, None] * earlier_powers
        norm = np.sqrt((_WEIGHTS * raised_values * raised_values).sum(axis=0))
        earlier_values, earlier_powers = values, powers
        values, powers = raised_values / norm, raised_powers / norm[:, None]
