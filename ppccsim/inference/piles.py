"""Finds piles: more equal values at an end of a sample than rounding can explain.

Run-outs, non-detects set to their limit and the readings of a saturated gauge all make one. The
count of the end value is compared with the values next to it, and it must fail two tests:

1. It stands above its neighbours, even if their density is allowed to rise towards the end as a
   power of the distance. Every hypothesis allows that, so a sample is seldom said to have a pile
   merely because it comes from another distribution.
2. The hypothesised distribution, scaled to those neighbours and rounded, would hardly ever give it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ppccsim._checks import Floats, Integers
from ppccsim.distributions.drawing import LOGITS, quantiles_at_logits
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.ranks import Ranks
from ppccsim.distributions.rounding import (
    TIE_TOLERANCE,
    Rounding,
    count_ties,
    find_rounding,
    hides_a_coarser_step,
)
from ppccsim.distributions.scales import LOGIT, logit
from ppccsim.inference.measuring import on_coarse_grid

_NEIGHBOURS, _NEIGHBOURING_GROUPS = 15, 4  # the fewest values, and distinct ones, to compare with
_POWER_MARGIN = 0.5  # the density may rise with this share of the hypothesis's power
_STANDS_OUT = 1.0  # the critical value of the first test, in standard deviations
_STANDS_OUT_PLAINLY = 3.0
_LEVEL = 0.007  # of the second test at each end; it errs on the safe side
_SHAPE_MARGIN = 0.3  # the error allowed to an estimate at n = 1, as a share of its range
_DRAWS = 1000


class Pile(NamedTuple):
    side: str
    """The side on which its values would be censored."""
    value: float
    size: int
    neighbour: float
    """The nearest value that is not in the pile."""


class _End(NamedTuple):
    """The groups of tied values nearest to an end of a sample, from the end inwards."""

    counts: Integers
    outer: Floats
    inner: Floats
    """The edges of their rounding intervals, as distances from the end on the scale of r."""


def find_piles(
    model: NullModel, ranks: Ranks, shape: float, ordered: Floats, declared: Rounding | None
) -> list[Pile]:
    """Return the piles of one sample, given its observed values before any logarithm."""
    values, counts = count_ties(ordered)
    if len(values) < 3:
        return []
    # A pile at a round limit, such as 100, must not itself be the evidence of coarse rounding.
    rounding = declared or find_rounding(ordered[counts[0] - 1 : len(ordered) - counts[-1] + 1])
    is_hidden = hides_a_coarser_step(values, counts, rounding)
    piles = []
    for side, inwards in ("left", 1), ("right", -1):
        near, sizes = _nearest_groups(values[::inwards], counts[::inwards])
        if sizes[0] == 1:
            continue
        end = _End(sizes, *_edges(near, rounding, is_hidden, model.family.log))
        if _is_unexplained(end, model, ranks, shape, side):
            innermost = ordered[::inwards][sizes[0] - 1 : sizes[0] + 1]
            piles.append(Pile(side, float(innermost[0]), int(sizes[0]), float(innermost[1])))
    return piles


def _is_unexplained(end: _End, model: NullModel, ranks: Ranks, shape: float, side: str) -> bool:
    """Return whether the count at an end fails both tests.

    Unless the excess is plain, an error in an estimated shape must not explain it either.
    """
    excess = _excess(end, _POWER_MARGIN * _power(_tail(model, shape, side)))
    if excess <= _STANDS_OUT:
        return False
    is_doubtful = model.estimator and excess < _STANDS_OUT_PLAINLY
    shapes = _shapes_around(model, ranks.observed, shape) if is_doubtful else [shape]
    return all(_chance(end, _tail(model, own, side), ranks, side) < _LEVEL for own in shapes)


def _nearest_groups(values: Floats, counts: Integers) -> tuple[Floats, Integers]:
    """Return the end value and its neighbours, with their counts, but not the other end."""
    enough = int(np.searchsorted(np.cumsum(counts[1:]), _NEIGHBOURS)) + 1
    stop = min(1 + max(enough, _NEIGHBOURING_GROUPS), len(values) - 1)
    return values[:stop], counts[:stop]


def _edges(
    values: Floats, rounding: Rounding | None, is_hidden: bool, log: bool
) -> tuple[Floats, Floats]:
    """Return how far the outer and inner edge of each value's interval lie from the end."""
    widths = np.maximum(TIE_TOLERANCE * np.abs(values), 1e-100 * np.ptp(values))
    if rounding:
        widths = np.maximum(widths, rounding.widths(values))
    if is_hidden:  # the step may then be as wide as the narrowest gap
        widths = np.maximum(widths, np.abs(np.diff(values)).min())
    inwards = np.sign(values[1] - values[0])
    outer, inner = values - inwards * widths / 2, values + inwards * widths / 2
    if log:
        # The first step above zero may hold all that lies below it, since zero has no logarithm.
        if inwards > 0 and values[0] < 1.1 * widths[0]:
            outer[0] = values[0] / 20
        outer, inner = (np.log(np.maximum(edge, values / 20)) for edge in (outer, inner))
    return np.abs(outer - outer[0]), np.abs(inner - outer[0])


def _tail(model: NullModel, shape: float, side: str) -> Floats:
    """Return the quantiles at the `LOGITS`, mirrored if need be so that the end is the lower."""
    quantiles = quantiles_at_logits(model.family, shape)
    return quantiles if side == "left" else -quantiles[::-1]


def _power(tail: Floats) -> float:
    """Return a, where probability grows as the a-th power of distance from the end; at most 1."""
    near, far = np.diff(np.interp(logit(np.array([0.05, 0.1, 0.2])), LOGITS, tail))
    return float(1 / np.log2(far / near)) if far > 2 * near > 0 else 1.0


def _excess(end: _End, least_power: float) -> float:
    """Return the signed root of the likelihood-ratio statistic for an excess at the end.

    Without an excess, the share of the values within a distance d of the end is proportional to a
    power of d, which is 1 for a flat density and less for a J-shaped one. It has a lower bound,
    because a power near 0 would explain any large pile.
    """
    size, others = end.counts[0], end.counts[1:]
    total = size + others.sum()
    # Each neighbour takes the empty stretch before it, so that even an unrounded one has a width.
    within = (end.inner / end.inner[-1]) ** np.linspace(least_power, 1, 40)[:, None]
    shares = np.maximum(np.diff(within, axis=1), 1e-300)
    of_others = np.log(shares) @ others
    plain = size * np.log(within[:, 0]) + of_others
    free = of_others - others.sum() * np.log(shares.sum(axis=1))
    free += special.xlogy([size, total - size], [size / total, 1 - size / total]).sum()
    sign = np.sign(size / total - within[plain.argmax(), 0])
    return float(sign * np.sqrt(2 * max(free.max() - plain.max(), 0)))


def _shapes_around(model: NullModel, n: int, shape: float) -> list[float]:
    """Return a shape on either side of an estimate, which settles slowly if the tail is long."""
    places = np.linspace(0, 1, 257)
    place = np.interp(shape, model.search.shapes_at(places), places)
    ends = place + np.array([-1, 1]) * _SHAPE_MARGIN / n**0.25
    return model.search.shapes_at(on_coarse_grid(ends.clip(0, 1))).tolist()


def _chance(end: _End, tail: Floats, ranks: Ranks, side: str) -> float:
    """Return the probability under the hypothesis that so many values share the end's interval.

    Given the probabilities of the end value and of the furthest neighbour, those of the values
    between are uniform, so the count is binomial. The result is the mean over draws of the two.
    """
    positions = ranks.positions(0.0) if side == "left" else 1 - ranks.positions(0.0)[::-1]
    total = int(end.counts.sum())
    first, last = _order_statistics(ranks.n, positions[0], positions[total])
    start, stop = (np.interp(logit(p), LOGITS, tail) for p in (first, last))
    edge = start + (stop - start) * end.inner[0] / end.inner[-1]
    share = (LOGIT.inverse(np.interp(edge, tail, LOGITS)) - first) / (last - first)
    return float(special.bdtrc(end.counts[0] - 2, total - 1, share.clip(0, 1)).mean())


@lru_cache(maxsize=256)
def _order_statistics(n: int, first: float, last: float) -> tuple[Floats, Floats]:
    """Draw the two order statistics of a uniform sample whose means are `first` and `last`."""
    parts = np.array([first, last - first, 1 - last]) * (n + 1)
    draws = np.random.default_rng(0).dirichlet(parts, _DRAWS)
    return draws[:, 0], draws[:, 0] + draws[:, 1]
