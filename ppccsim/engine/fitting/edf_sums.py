"""A², W² and D of a fitted sample. `statistics/edf/statistics.py` has the same in NumPy."""

from ppccsim._support.checks import Floats
from ppccsim.engine.fitting.objectives import probabilities
from ppccsim.engine.fitting.workspace import IS_VALUE, MIDPOINT, Workspace
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.elementary import absolute, empty_product, exp, log_of_product, times
from ppccsim.engine.simd.lanes import at_least, at_most, fill, fma, largest, load, total

NAMES = ("ad", "cvm", "ks")
"""Compiled code knows a statistic by its position here."""


@inlined
def edf_statistic(space: Workspace, logits: Floats, statistic: int) -> float:
    if statistic == 0:
        return _anderson_darling(space, logits)
    squares = farthest = fill(0.0)
    for k in range(len(logits)):
        p, _ = probabilities(load(logits, k))
        gap = absolute(p - load(space.columns[MIDPOINT], k)) * load(space.columns[IS_VALUE], k)
        squares, farthest = fma(gap, gap, squares), at_least(gap, farthest)
    if statistic == 1:
        return total(squares) + 1 / (12 * space.n)
    return largest(farthest) + 1 / (2 * space.n)


@inlined
def _anderson_darling(space: Workspace, logits: Floats) -> float:
    """Return 2 Σ[ln(1 + eʸ) − y (i − ½)/n] − n, which is A²."""
    sums, product = fill(0.0), empty_product()
    for k in range(len(logits)):
        y, is_value = load(logits, k), load(space.columns[IS_VALUE], k)
        sums += (at_least(y, 0) - y * load(space.columns[MIDPOINT], k)) * is_value
        product = times(product, fma(exp(0.0 - at_most(absolute(y), 300)), is_value, 1))
    return 2 * total(sums + log_of_product(product)) - space.n
