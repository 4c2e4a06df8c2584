"""From a rank's score u to a distribution's variate x, mostly without a gather.

Each rank has a polynomial x(u) over its window, whose coefficients all the lanes share. The table
of lines takes over at ranks where no polynomial is close enough, and in a chunk with a stray score.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.kernels.order_statistics import WINDOW, RankSteps, on_lines, t_of
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.engine.simd.lanes import Lanes, convert, fma, splat
from ppccsim.families.quantile_tables import FIRST_NODE, LARGEST_T, Lines

_TERMS, _FEW_TERMS = 8, 5  # in the body of a sample, few are enough

# A polynomial is fitted by least squares under a normal weight, so that its error averages zero.
# That error may nowhere exceed the standard error of the rank's own quantiles at 10⁸ replicates.
_SCORES = np.linspace(-WINDOW, WINDOW, 21)
_ROOT_WEIGHTS = np.round(np.exp(-(_SCORES**2) / 4), 6)
_TOLERANCES = 1.25e-4 / _ROOT_WEIGHTS  # in standard deviations of x


def _projection(terms: int) -> Floats:
    """From values at the scores to coefficients. It is rounded, to be the same under any LAPACK."""
    matrix = np.linalg.pinv(np.vander(_SCORES, terms) * _ROOT_WEIGHTS[:, None]) * _ROOT_WEIGHTS
    return np.pad(np.round(matrix, 11), ((_TERMS - terms, 0), (0, 0)))


_PROJECTIONS = np.array([_projection(_FEW_TERMS), _projection(_TERMS)])


class Parents(NamedTuple):
    """The distributions that share one ladder's draws. They have one precision."""

    polynomials: NDArray[Any]
    """By parent and rank, from the highest power down. It starts with NaN where the lines serve,
    and with 0 where there are few terms."""
    lines: NDArray[Any]
    first_lines: Integers
    shifts: Integers


def make_parents(tables: Sequence[Lines], rank_steps: RankSteps) -> Parents:
    lines = np.concatenate([table.pairs for table in tables])
    polynomials = np.empty((len(tables), len(rank_steps.steps), _TERMS), lines.dtype)
    for table, own in zip(tables, polynomials, strict=True):
        fitted = np.full(own.shape, np.nan)
        _fit(rank_steps, table.cubics, table.shift, np.empty(len(_SCORES)), fitted)
        own[:] = table.precision.without_subnormals(fitted)
        seems_short = (own[:, 0] == 0) & own[:, : _TERMS - _FEW_TERMS].any(axis=1)
        own[seems_short, 0] = np.nan
    first_lines = np.cumsum([0] + [len(table.pairs) for table in tables[:-1]])
    return Parents(polynomials, lines, first_lines, np.array([table.shift for table in tables]))


@inlined
def variate(
    u: Lanes, rank_steps: RankSteps, rank: int, parents: Parents, parent: int, strayed: bool
) -> Lanes:
    terms = parents.polynomials[np.uintp(parent), np.uintp(rank)]
    if strayed or np.isnan(terms[0]):
        lines = parents.lines[parents.first_lines[parent] :]
        return on_lines(t_of(u, rank_steps, rank), lines, parents.shifts[parent])
    if terms[0] == 0:
        return _horner(u, terms, _TERMS - _FEW_TERMS)
    return _horner(u, terms, 0)


@inlined
def _horner(u: Lanes, terms: NDArray[Any], first: int) -> Lanes:
    x, wide_u = splat(terms, first), convert(u, terms.dtype)
    for term in range(first + 1, _TERMS):
        x = fma(x, wide_u, splat(terms, term))
    return x


@kernel
def _fit(rank_steps: RankSteps, cubics: Floats, shift: int, x: Floats, polynomials: Floats) -> None:
    """Fill the rows that a polynomial can serve. NumPy would sum in an order that suits the CPU."""
    for rank, terms in enumerate(polynomials):
        offset, spread = rank_steps.offset[rank], 1 / np.float64(rank_steps.scale[rank])
        if offset == 0 or ((WINDOW - offset) * spread) ** 2 > LARGEST_T:
            continue
        for k in range(len(x)):
            x[k] = _on_cubics(((_SCORES[k] - offset) * spread) ** 2, cubics, shift)
        for projection in _PROJECTIONS:
            _project(projection, x, terms)
            if _is_close(terms, x):
                break
        else:
            terms[0] = np.nan


@inlined
def _project(projection: Floats, x: Floats, terms: Floats) -> None:
    centre = x[len(x) // 2]
    for term in range(_TERMS):
        total = 0.0
        for k in range(len(x)):
            total += projection[term, k] * (x[k] - centre)
        terms[term] = total
    terms[-1] += centre


@inlined
def _is_close(terms: Floats, x: Floats) -> bool:
    deviation, close = abs(terms[-2]), True
    for k in range(len(x)):
        fitted = 0.0
        for term in range(_TERMS):
            fitted = fitted * _SCORES[k] + terms[term]
        close &= abs(fitted - x[k]) <= _TOLERANCES[k] * deviation
    return close


@inlined
def _on_cubics(t: float, cubics: Floats, shift: int) -> float:
    row = cubics[(np.float32(t).view(np.int32) - FIRST_NODE) >> shift]
    beyond = t - row[0]
    return row[1] + beyond * (row[2] + beyond * (row[3] + beyond * row[4]))
