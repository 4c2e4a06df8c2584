"""Fits, for each rank, the polynomial that turns a score into the parent's variate.

Every sum is written out as elementwise operations, since a library's order of summation would vary
with the CPU. A seed then gives the same polynomials everywhere.
"""

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces
from ppccsim.families.quantile_tables import FIRST_NODE, LARGEST_T, LineSegments

WINDOW = 4.5
"""The half-width of the window of usual scores. A few scores in a million lie outside it."""

TERMS, FEW_TERMS = 8, 5  # few terms are enough in the middle of a sample

# A polynomial is fitted by least squares under a normal weight, so that its error averages zero.
# That error may nowhere exceed the standard error of the rank's own quantiles at 10⁸ replicates.
_SCORES = np.linspace(-WINDOW, WINDOW, 21)[:, None]
_ROOT_WEIGHTS = np.round(np.exp(-(_SCORES**2) / 4), 6)
_TOLERANCES = 1.25e-4 / _ROOT_WEIGHTS  # in standard deviations of x


def _projection(terms: int) -> Floats:
    """Return the matrix that fits a polynomial to x at `_SCORES`."""
    # It is rounded, so that every LAPACK library gives the same matrix.
    matrix = np.linalg.pinv(np.vander(_SCORES[:, 0], terms) * _ROOT_WEIGHTS) * _ROOT_WEIGHTS.T
    return np.round(matrix, 11).astype(np.float64)


_PROJECTIONS = [_projection(FEW_TERMS), _projection(TERMS)]


def fit_polynomials(
    table: LineSegments, offset: NDArray[np.float32], scale: NDArray[np.float32]
) -> Floats:
    """Return each rank's coefficients, from the highest power down, or NaN if none is accurate."""
    polynomials, spread = np.full((len(offset), TERMS), np.nan), 1 / scale.astype(np.float64)
    (usable,) = np.nonzero((offset != 0) & (((WINDOW - offset) * spread) ** 2 <= LARGEST_T))
    for piece in pieces(len(usable), 1024):
        ranks = usable[piece]
        x = _on_cubics(((_SCORES - offset[ranks]) * spread[ranks]) ** 2, table)
        for projection in _PROJECTIONS:
            terms = _project(projection, x)
            close = _is_close(terms, x)
            polynomials[ranks[close], : -len(terms)] = 0
            polynomials[ranks[close], -len(terms) :] = terms.T[close]
            ranks, x = ranks[~close], x[:, ~close]
    return polynomials


def _on_cubics(t: Floats, table: LineSegments) -> Floats:
    segment = (t.astype(np.float32).view(np.int32) - FIRST_NODE) >> table.shift
    start, a, b, c, d = table.cubics.take(segment, axis=1)
    beyond = t - start
    return a + beyond * (b + beyond * (c + beyond * d))


def _project(projection: Floats, x: Floats) -> Floats:
    middle = x[len(x) // 2]
    terms = np.zeros((len(projection), x.shape[1]))
    for weights, values in zip(projection.T[:, :, None], x - middle, strict=True):
        terms += weights * values
    terms[-1] += middle
    return terms


@np.errstate(all="ignore")  # at an extreme shape the values may overflow, and are then not close
def _is_close(terms: Floats, x: Floats) -> NDArray[np.bool_]:
    fitted = np.zeros(x.shape)
    for term in terms:
        fitted = fitted * _SCORES + term
    return (np.abs(fitted - x) <= _TOLERANCES * np.abs(terms[-2])).all(axis=0)
