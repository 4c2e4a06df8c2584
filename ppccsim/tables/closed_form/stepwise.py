"""Chooses a short equation's terms one by one, and gives its coefficients as few digits as will do.

Terms are added and then swapped, by least squares in the logits of the true levels. The cases that
miss most are then given more weight, and the choice is made again, so that the worst miss falls.
"""

from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.tables.closed_form.true_levels import TrueLevels

_BEAM = 12  # the number of partial equations that are kept at each step
_ROUNDS = 6
_COLLINEAR = 1e-10  # the share of a column's sum of squares that other terms must leave
_GOOD_ENOUGH = 0.01  # a miss in the logit of a level, which makes 5% into 5.05%
_ROUNDING_COST = 0.06  # the share by which rounding may increase the worst miss

_Columns = tuple[int, ...]


class _System(NamedTuple):
    """A weighted least-squares problem, in which coefficients c miss by b − Ac."""

    a: Floats
    b: Floats
    weights: Floats

    def solve(self, columns: _Columns, known: Floats | float = 0.0) -> Floats:
        """Return the coefficients of some columns, given what other terms contribute to Ac."""
        a = self.a[:, columns] * self.weights[:, None]
        sizes = np.linalg.norm(a, axis=0)
        return np.linalg.lstsq(a / sizes, (self.b - known) * self.weights)[0] / sizes

    def misses(self, columns: _Columns) -> Floats:
        return np.abs(self.b - self.a[:, columns] @ self.solve(columns))


def choose_and_fit(design: Floats, levels: TrueLevels, most: int) -> tuple[_Columns, Floats]:
    """Return at most `most` columns of the design, with the first among them, and coefficients."""
    y, weights, trials = levels.in_table, np.ones(1), []
    for _ in range(_ROUNDS):
        a, b = levels.linearised(design, y)
        system = _System(a, b, weights * np.ones(len(b)))
        columns = _fewest(system, _best_columns(system, most))
        y, misses = design[:, columns] @ system.solve(columns), system.misses(columns)
        trials.append((levels.worst_miss(y), columns, system))
        weights = system.weights * np.sqrt(misses / max(misses.max(), 1e-12) + 0.15)
    _, columns, system = min(trials, key=lambda trial: trial[0])
    return columns, _rounded(system, columns, design, levels)


def _best_columns(system: _System, most: int) -> _Columns:
    """Return the columns that fit best, by a beam search that is followed by swaps."""
    weighted = np.column_stack([system.a, system.b]) * system.weights[:, None]
    weighted /= np.maximum(np.linalg.norm(weighted, axis=0), 1e-300)
    reduced = np.linalg.qr(weighted).R  # it has the same products of columns, in fewer rows
    beam: dict[_Columns, float] = {(0,): np.inf}
    for _ in range(most - 1):
        grown = {new: cost for old in beam for new, cost in _additions(reduced, old, _BEAM).items()}
        beam = dict(sorted(grown.items(), key=lambda item: item[1])[:_BEAM]) or beam
    return min((_swapped(reduced, *item) for item in beam.items()), key=lambda item: item[1])[0]


def _additions(reduced: Floats, columns: _Columns, count: int) -> dict[_Columns, float]:
    """Return the best ways to add one column, with their sums of squares. The last column is b."""
    basis = np.linalg.qr(reduced[:, columns])[0]
    left = reduced - basis @ (basis.T @ reduced)
    squares = np.sum(left * left, axis=0)
    (free,) = np.nonzero(squares[:-1] > _COLLINEAR)
    costs = squares[-1] - (left[:, -1] @ left[:, free]) ** 2 / squares[free]
    return {tuple(sorted([*columns, int(free[k])])): costs[k] for k in costs.argsort()[:count]}


def _swapped(reduced: Floats, columns: _Columns, cost: float) -> tuple[_Columns, float]:
    """Replace one term at a time, other than the constant, until no replacement helps."""
    while True:
        trials = {columns: cost}
        for rest in _without_one(columns):
            trials = _additions(reduced, rest, 1) | trials
        best = min(trials, key=trials.__getitem__)
        if trials[best] >= 0.999 * cost or cost <= 0:
            return columns, cost
        columns, cost = best, trials[best]


def _without_one(columns: _Columns) -> list[_Columns]:
    return [columns[:k] + columns[k + 1 :] for k in range(1, len(columns))]


def _fewest(system: _System, columns: _Columns) -> _Columns:
    """Drop the terms without which the equation is still as good as anyone needs."""
    while shorter := {rest: system.misses(rest).max() for rest in _without_one(columns)}:
        best = min(shorter, key=shorter.__getitem__)
        if shorter[best] > _GOOD_ENOUGH:
            break
        columns = best
    return columns


def _rounded(system: _System, columns: _Columns, design: Floats, levels: TrueLevels) -> Floats:
    """Round the coefficients in turn, largest term first, refitting the rest after each."""
    coefficients, a = system.solve(columns), system.a[:, columns]
    exact = levels.worst_miss(design[:, columns] @ coefficients)
    order = np.argsort(-np.abs(a * coefficients).max(axis=0))
    for done, k in enumerate(order, start=1):
        allowed = exact + (_ROUNDING_COST * exact + _GOOD_ENOUGH / 4) * done / len(order)
        fixed, free = order[:done], order[done:]
        for digits in range(1, 8):
            trial = coefficients.copy()
            trial[k] = float(f"{trial[k]:.{digits}g}")
            trial[free] = system.solve(tuple(columns[j] for j in free), a[:, fixed] @ trial[fixed])
            if levels.worst_miss(design[:, columns] @ trial) <= allowed:
                break
        coefficients = trial
    return coefficients
