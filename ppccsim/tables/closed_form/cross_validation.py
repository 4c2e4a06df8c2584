"""Chooses the degrees of a polynomial by how well it predicts cells that were left out."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError
from ppccsim.tables.closed_form.formula import Powers

_HIGHEST_DEGREE = 7
_FOLDS_PER_VARIABLE = 3
_SCORE_TOLERANCE = 1.05  # choose the fewest terms that score within this factor of the best


def make_folds(variables: Sequence[Floats]) -> list[NDArray[np.bool_]]:
    """Return masks of the cells to leave out in turn.

    Each holds whole interior rows of the table, because a row's cells share their random numbers.
    """
    folds = [
        np.isin(x, inner)
        for x in variables
        for start in range(_FOLDS_PER_VARIABLE)
        if len(inner := np.unique(x)[1:-1][start::_FOLDS_PER_VARIABLE])
    ]
    if not folds:
        raise InputError("a closed form needs a table with at least three values of n or shape")
    return folds


def error_left_out(design: Floats, y: Floats, variables: Sequence[Floats]) -> float:
    """Return the largest relative error on held-out cells, for a fit of terms already chosen."""
    errors = [
        design[fold] @ np.linalg.lstsq(design[~fold], y[~fold])[0] - y[fold]
        for fold in make_folds(variables)
    ]
    return float(np.abs(np.expm1(np.concatenate(errors))).max())


def choose_terms(
    variables: Sequence[Floats], y: Floats, weights: Floats, max_terms: int
) -> tuple[list[Powers], float]:
    """Return the terms that best predict held-out cells, and the largest relative error on those.

    The variables lie in about [−1, 1].
    """
    folds = make_folds(variables)
    kept = [min(len(np.unique(x[~fold])) for fold in folds) for x in variables]
    degrees = [min(count - 1, _HIGHEST_DEGREE) for count in kept]
    every_term = list(product(*(range(degree + 1) for degree in degrees)))
    # Legendre polynomials span the same space, and keep the normal equations well conditioned.
    basis = np.ones((len(y), 1))
    for x, degree in zip(variables, degrees, strict=True):
        factor = np.polynomial.legendre.legvander(x, degree)
        basis = (basis[:, :, None] * factor[:, None, :]).reshape(len(y), -1)
    system = np.column_stack([basis, y]) * weights[:, None]
    held_out = [system[fold].T @ system[fold] for fold in folds]
    whole = system.T @ system

    def fit_without(gram: Floats, columns: list[int]) -> Floats:
        rest = whole[np.ix_(columns, [*columns, -1])] - gram[np.ix_(columns, [*columns, -1])]
        return np.linalg.solve(rest[:, :-1], rest[:, -1])

    def score(columns: list[int]) -> float:
        block, squares = np.ix_([*columns, -1], [*columns, -1]), 0.0
        for gram in held_out:
            vector = np.append(fit_without(gram, columns), -1)
            squares += vector @ gram[block] @ vector
        return np.sqrt(max(squares, 0))

    scored = [(score(columns), columns) for columns in _candidates(np.array(every_term), max_terms)]
    best = min(value for value, _ in scored)
    near_best = [(len(c), value, c) for value, c in scored if value <= _SCORE_TOLERANCE * best]
    _, _, columns = min(near_best)
    errors = [
        np.abs(np.expm1(basis[fold][:, columns] @ fit_without(gram, columns) - y[fold])).max()
        for fold, gram in zip(folds, held_out, strict=True)
    ]
    return [every_term[column] for column in columns], float(max(errors))


def _candidates(terms: NDArray[np.int_], max_terms: int) -> Iterator[list[int]]:
    """Yield the sets of terms to try. Each caps every variable's degree and the total degree."""
    seen = set()
    for highest in terms:
        for total in range(highest.max(), highest.sum() + 1):
            chosen = np.flatnonzero((terms <= highest).all(axis=1) & (terms.sum(axis=1) <= total))
            if len(chosen) <= max_terms and chosen.tobytes() not in seen:
                seen.add(chosen.tobytes())
                yield chosen.tolist()
