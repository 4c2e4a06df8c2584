"""Evaluation of slow functions a piece at a time, so that Ctrl-C can interrupt them.

Python answers Ctrl-C only between calls of compiled code, and one call of a SciPy function on all
the ranks and shapes of a large sample can take minutes. The pieces depend on the sizes alone,
never on a clock, so that results are repeatable to the last bit.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats

_MOST_VALUES = 2**12


def pieces(length: int, size: int = _MOST_VALUES) -> list[slice]:
    """Return consecutive slices that cover `length` items, with at most `size` items in each."""
    return [slice(start, start + size) for start in range(0, length, size)]


def in_pieces(function: Callable[[Floats, Floats], Floats], a: Floats, b: Floats) -> Floats:
    """Return `function(a, b)` for two arrays of one length, from a series of short calls."""
    x = np.empty(len(a))
    for piece in pieces(len(a), 1024):  # at an extreme shape, a quantile takes over 0.1 ms
        x[piece] = function(a[piece], b[piece])
    return x


def quantiles_in_pieces(
    quantile_at: Callable[[Any], Callable[[Floats, Floats], Floats]],
    p: Floats,
    shape: Floats,
    q: Floats | None = None,
) -> Floats:
    """Return the quantiles at the row of probabilities `p`, with one row for each shape.

    `q` is 1 − p, for a caller that has more of its digits.
    """
    n, column, q = len(p), shape.reshape(-1, 1), 1 - p if q is None else q
    x = np.empty((len(column), n))
    for rows, ranks in product(pieces(len(column), max(_MOST_VALUES // n, 1)), pieces(n)):
        quantile = quantile_at(column[rows] if shape.ndim else float(shape))
        x[rows, ranks] = quantile(p[ranks], q[ranks])
    return x.reshape(*shape.shape, n)
