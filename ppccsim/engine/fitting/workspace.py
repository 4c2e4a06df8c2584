"""The sample that is being fitted, and the scratch space for it."""

from typing import NamedTuple, Self

import numpy as np

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import LANES, scratch
from ppccsim.samples.rounding import TIE_TOLERANCE

X, WEIGHT, MIDPOINT, IS_VALUE, LOGIT, BY_LOWER, BY_UPPER, RATE, BEND, DY, D2Y, D3Y = range(12)
"""The columns of a workspace, each of which has an entry for every rank.

X         the ordered sample, padded with its largest value
WEIGHT    how often the spacing below the value counts; there is one more above the largest value
MIDPOINT  (i − ½)/n
IS_VALUE  1 for a value, and 0 for padding
LOGIT     the logit y of the fitted probability; on the way there, it holds the coordinate v
BY_LOWER  the derivative of v by the parameter that moves the lower anchor; BY_UPPER likewise
RATE      dv/dz
BEND      (d²v/dz²)/(dv/dz)²
DY        dy/dv; D2Y and D3Y are the next two derivatives
"""


class Workspace(NamedTuple):
    n: int
    columns: Floats
    """The columns, by column, vector and lane."""
    by_rank: Floats
    """The same memory, by column and rank."""
    pieces: Integers
    """The position in a table of each rank's cubic, by vector and lane."""
    trials: Floats
    """What the search has found at each shape. `shape_profile.py` lays it out."""
    trial_logits: Floats
    """The fitted logits, by shape, vector and lane. Only the shapes that are tried take memory."""

    @classmethod
    def of(cls, n: int, shapes: int) -> Self:
        vectors = n // LANES + 1  # there are n + 1 spacings
        by_rank = scratch((D3Y + 1) * vectors, np.float64).reshape(D3Y + 1, -1)
        by_rank[:] = 0
        by_rank[MIDPOINT, :n], by_rank[IS_VALUE, :n] = (np.arange(n) + 0.5) / n, 1
        columns = by_rank.reshape(D3Y + 1, vectors, LANES)
        trial_logits = scratch(shapes * vectors, np.float64).reshape(shapes, vectors, LANES)
        pieces, trials = scratch(vectors, np.int64), np.empty((shapes, 2))
        return cls(n, columns, by_rank, pieces, trials, trial_logits)


@inlined
def set_sample(space: Workspace, ordered: Floats) -> None:
    x = space.by_rank[X]
    for i in range(space.n):
        x[i] = ordered[i]
    for i in range(space.n, len(x)):
        x[i] = ordered[space.n - 1]


@inlined
def weigh_spacings(space: Workspace, loc: float) -> None:
    """Set the weights of the spacings. Tied values share the spacing below them equally.

    Values also count as tied if subtracting a known `loc` would lose the difference between them.
    """
    least = 0.0 if np.isnan(loc) else abs(loc)
    x, weights, tied = space.by_rank[X], space.by_rank[WEIGHT], 0
    weights[space.n] = 1
    for i in range(space.n - 1, 0, -1):
        if x[i] - x[i - 1] <= TIE_TOLERANCE * max(abs(x[i]), least):
            weights[i], tied = 0, tied + 1
        else:
            weights[i], tied = 1 + tied, 0
    weights[0] = 1 + tied
