"""The expected values of an ordered sample, which are the quantiles of Shapiro and Francia's plot.

The value of rank i is Q(U), where U has a beta distribution. Its expectation is an integral over
t = logit U, for which the trapezoidal rule converges exponentially. All ranks share one set of
nodes, so the quantile function is needed at only a few hundred points for each shape.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.interruptible import pieces, quantiles_in_pieces
from ppccsim._support.root_finding import invert
from ppccsim._support.scales import LOGIT
from ppccsim.families.family import Family, Quantile, ShapeSearch
from ppccsim.samples.ranks import Ranks

_STEP = 0.4  # between nodes, as a share of the standard deviation of a rank's t, or less
_FARTHEST = 600.0
_DEPTHS = np.array([21.0, 24, 27])
"""The values of |t| from which a tail is extrapolated. Further out, a function of p alone fails."""
_NEGLIGIBLE = 60  # the fall in the logarithm of an inner rank's density at which it is cut off
_MARGIN = 0.03  # by which a tail must be lighter than the heaviest that has an expectation
_HEAVIEST_SEARCHED = 0.9

QuantileAt = Callable[[Any], Quantile]


class _Tails(NamedTuple):
    """Generalised Pareto tails for each shape. The arrays' columns are the lower and the upper."""

    start: Floats
    """The quantile at the greatest of the `_DEPTHS`."""
    last_step: Floats
    xi: Floats
    """The tail index ξ: the quantile grows as the tail's probability to the power −ξ."""

    @classmethod
    def of(cls, quantile_at: QuantileAt, shapes: Floats) -> "_Tails":
        t = np.concatenate([-_DEPTHS, _DEPTHS])
        x = _quantiles(quantile_at, t, shapes).reshape(-1, 2, 3)
        steps = np.diff(x)
        xi = np.log(steps[..., 1] / steps[..., 0]) / np.diff(_DEPTHS)[0]
        is_level = np.abs(steps[..., 1]) <= 1e-9 * np.abs(x[..., -1])  # as it is at a bound
        xi = np.where(is_level, -1, np.where(xi == 0, 1e-12, xi))
        return cls(x[..., -1], steps[..., 1], xi)

    def at(self, t: Floats, side: int) -> Floats:
        """Return the quantiles at nodes beyond the `_DEPTHS`, with a row for each shape."""
        start, step, xi = (values[:, side, None] for values in self)
        growth = np.expm1(np.minimum(xi * (np.abs(t) - _DEPTHS[-1]), _FARTHEST))
        return start - step * growth / np.expm1(-xi * np.diff(_DEPTHS)[0])


def with_expectations(family: Family, search: ShapeSearch) -> ShapeSearch:
    """Return a search without the ends of its range at which the family has no mean."""
    shapes = search.from_unit_shapes(np.linspace(0, 1, 257))
    with np.errstate(all="ignore"):
        kept = shapes[_Tails.of(family.at, shapes).xi.max(axis=1) <= _HEAVIEST_SEARCHED]
    if len(kept) < 2:  # then the error will name a shape that has none
        return search
    low, high = (x if x in search.ends else float(f"{x:.2g}") for x in kept[[0, -1]].tolist())
    return replace(search, ends=(low, high))


def expected_order_statistics(quantile_at: QuantileAt, ranks: Ranks, shape: Floats) -> Floats:
    """Return the expected values at the plotted ranks, with a row for each shape.

    A row is NaN if a tail is so heavy that some expectation does not exist, or barely does.
    """
    i, shapes = ranks.plotted_ranks.astype(np.float64), shape.ravel()
    t, log_widths = _nodes(ranks.n)
    tails, inner = _Tails.of(quantile_at, shapes), np.abs(t) <= _DEPTHS[-1]
    lower, upper = t[~inner & (t < 0)], t[~inner & (t > 0)]
    x = [tails.at(lower, 0), _quantiles(quantile_at, t[inner], shapes), tails.at(upper, 1)]
    quantiles, expected = np.hstack(x), np.empty((len(shapes), len(i)))
    log_p, log_q = -np.logaddexp(0, -t), -np.logaddexp(0, t)
    for piece in pieces(len(i), 512):
        exponents = np.column_stack([i[piece], ranks.n + 1 - i[piece]])
        outermost = (exponents[[0, -1]] @ [log_p, log_q]).T
        near = np.flatnonzero((outermost > outermost.max(axis=0) - _NEGLIGIBLE).any(axis=1))
        # A heavy tail can outgrow the density of the first or the last rank.
        used = slice(near[0] if piece.start else 0, near[-1] + 1 if piece.stop < len(i) else None)
        logs = exponents @ [log_p[used], log_q[used]] + log_widths[used]
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        expected[:, piece] = quantiles[:, used] @ weights.T / weights.sum(axis=1)
    exists = (tails.xi <= np.array([i[0], ranks.n + 1 - i[-1]]) - _MARGIN).all(axis=1)
    return np.where(exists[:, None], expected, np.nan).reshape(*shape.shape, len(i))


def _quantiles(quantile_at: QuantileAt, t: Floats, shapes: Floats) -> Floats:
    return quantiles_in_pieces(quantile_at, LOGIT.inverse(t), shapes, LOGIT.inverse(-t))


@lru_cache(maxsize=16)
def _nodes(n: int) -> tuple[Floats, Floats]:
    """Return the nodes in t, and the logarithms of their widths.

    They are even in a coordinate z whose slope is √(npq), the precision of the rank at t, plus a
    term that keeps them close enough for the outermost ranks.
    """

    def z(t: Floats) -> Floats:
        return np.sqrt(n) * np.arctan(np.sinh(t / 2)) + 20 * np.arcsinh(t / 10)

    last = int(z(np.array(_FARTHEST)) / _STEP)
    targets = np.linspace(-last * _STEP, last * _STEP, 2 * last + 1)
    reach = np.arcsinh(_FARTHEST)
    t = np.sinh(invert(lambda s: z(np.sinh(s)), targets, -reach, reach))
    return t, -np.log(np.sqrt(n) / 2 / np.cosh(t / 2) + 20 / np.hypot(t, 10))
