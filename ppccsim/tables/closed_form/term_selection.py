"""Weighted polynomial fits in several variables, sized by cross-validation."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError

Powers = tuple[int, ...]

_HIGHEST_DEGREE = 7
_FOLDS_PER_VARIABLE = 3
_WORTH_A_TERM = 1.05  # the smallest polynomial wins, among those this close to the best


def design_matrix(variables: Sequence[Floats], terms: Sequence[Powers]) -> Floats:
    """One column for each term: the product of the variables to its powers."""
    columns = [np.prod([x**k for x, k in zip(variables, term, strict=True)], 0) for term in terms]
    return np.stack(columns, axis=-1)


def choose_terms(
    variables: Sequence[Floats], y: Floats, weights: Floats, most: int
) -> tuple[list[Powers], float]:
    """The terms that best predict cells left out, and the largest error on those cells.

    The variables lie in about [−1, 1]. A fold leaves out whole inner rows of the table, since
    neighbouring cells of a row share their random numbers.
    """
    values = [np.unique(x) for x in variables]
    folds = [
        np.isin(x, inner)
        for x, distinct in zip(variables, values, strict=True)
        for start in range(_FOLDS_PER_VARIABLE)
        if len(inner := distinct[1:-1][start::_FOLDS_PER_VARIABLE])
    ]
    if not folds:
        raise InputError("a closed form needs a table with at least three values of n or shape")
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

    scored = [(score(columns), columns) for columns in _candidates(np.array(every_term), most)]
    best = min(value for value, _ in scored)
    _, _, columns = min((len(c), value, c) for value, c in scored if value <= _WORTH_A_TERM * best)
    errors = [
        np.abs(np.expm1(basis[fold][:, columns] @ fit_without(gram, columns) - y[fold])).max()
        for fold, gram in zip(folds, held_out, strict=True)
    ]
    return [every_term[column] for column in columns], float(max(errors))


def _candidates(terms: NDArray[np.int_], most: int) -> Iterator[list[int]]:
    """Sets of terms with a highest degree in each variable, and a highest total degree."""
    seen = set()
    for highest in terms:
        for total in range(highest.max(), highest.sum() + 1):
            chosen = np.flatnonzero((terms <= highest).all(axis=1) & (terms.sum(axis=1) <= total))
            if len(chosen) <= most and chosen.tobytes() not in seen:
                seen.add(chosen.tobytes())
                yield chosen.tolist()
