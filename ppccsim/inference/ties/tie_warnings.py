"""Warns of the ties that a test does not allow for: piles at an end, and other heavy ties.

A pile is a group of more equal values at an end of a sample than rounding can explain.
Run-outs, non-detects set to their limit and the readings of a saturated gauge all make one. A
repeated end value is a pile if it is off the grid of the other values. Otherwise the hypothesised
distribution, scaled to the neighbouring values and rounded, must be unlikely to give so many, and
there must be a second sign, so that a sample is seldom said to have a pile merely because it comes
from another distribution. Any of these will do:

1. The value lies beyond a gap.
2. It stands above its neighbours, even if their density may rise towards the end as a power of the
   distance.
3. The sample is rejected, and its probability plot is far straighter without its tied ends.

Less evidence is asked of a rejected sample. A missed pile does most harm there, and only one true
sample in twenty runs the added risk of a false alarm.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ppccsim._support.checks import IN_COMMAND, Floats, Integers, option
from ppccsim._support.scales import LOGIT, logit
from ppccsim._support.warnings import warn
from ppccsim.engine.numpy_sampler import LOGITS, quantiles_at_logits
from ppccsim.inference.observed_statistic import Measures, on_coarse_grid
from ppccsim.inference.ties.rounding_allowance import Roundings
from ppccsim.samples.censoring import side_of
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.rounding import (
    TIE_TOLERANCE,
    Rounding,
    count_ties,
    find_rounding,
    has_tied_end,
    hides_a_coarser_step,
)
from ppccsim.samples.user_data import Mask, Samples
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import abscissae, one_minus_r

_REJECTED_BELOW = 0.05
_NEIGHBOURS, _NEIGHBOURING_GROUPS = 15, 4  # the fewest values, and distinct ones, to compare with
_VALUES_OF_A_GRID = 6  # the fewest distinct values whose rounding is trusted
_STANDS_OUT_PLAINLY = 3.0  # an excess, in standard deviations
_BEND_LEFT = 0.5  # the share of 1 − r that may remain without the tied ends
_SHAPE_MARGIN = 0.3  # the error allowed to an estimate at n = 1, as a share of its range
_DRAWS = 1000


class _Criteria(NamedTuple):
    """How much evidence it takes to call the values at an end a pile."""

    level: float
    """A count of ties is unlikely if a conservative estimate of its probability is below this."""
    excess: float
    """The number of standard deviations by which the end's count must exceed the expected count."""
    power_margin: float
    """A factor on the hypothesis's `_power`. Below 1, the density may rise faster at the end."""
    allows_for_zeros: bool
    """Whether the lowest step of logged data may also hold values that would round to zero."""


_STRICT = _Criteria(level=0.007, excess=1.0, power_margin=0.5, allows_for_zeros=True)
_LENIENT = _Criteria(level=0.15, excess=1.0, power_margin=1.0, allows_for_zeros=False)


class Pile(NamedTuple):
    side: str
    """The end of the sample at which the pile lies: "left" (lowest) or "right" (highest)."""
    value: float
    size: int
    neighbour: float
    """The nearest value that is not in the pile."""


class _End(NamedTuple):
    """The groups of tied values nearest to an end of a sample, from the end inwards."""

    side: str
    counts: Integers
    outer: Floats
    inner: Floats
    """Each group's rounding interval runs from `outer` to `inner`, as distances from the end."""

    def up_to_next_value(self) -> "_End":
        """Return this end reduced to two groups: the end value, and the empty gap after it."""
        edges = np.array([self.inner[0], max(self.outer[1], self.inner[0])])
        return _End(self.side, np.array([self.counts[0], 0]), np.array([0, edges[0]]), edges)


def warn_of_ties(
    model: NullModel,
    samples: Samples,
    step: float | None,
    measures: Measures,
    roundings: Roundings,
    pvalues: Floats,
) -> None:
    """Warn of piles at the ends of samples, and of other heavy ties that are not allowed for."""
    piles: dict[int, list[Pile]] = {}
    unexplained = 0
    # If rounding is ignored, it can be the cause of a small p-value by itself.
    is_rejected = (pvalues < _REJECTED_BELOW) & (step != 0)
    for rows, ranks, ordered in samples.groups():
        if (outside := np.isinf(measures.distance[rows])).any():  # its verdict is not in doubt
            rows, ordered = rows[~outside], ordered[~outside]
        shapes = measures.shape[rows]
        for k in np.flatnonzero(has_tied_end(ordered)):
            i = int(rows[k])
            declared = roundings.found.get(i) if step else None
            if found := _find_piles(model, ranks, shapes[k], ordered[k], declared, is_rejected[i]):
                piles[i] = found
        heavy = _has_heavy_ties(model, ranks, ordered, shapes)
        unexplained += sum(
            i not in roundings.found
            or (is_rejected[i] and not roundings.allowed_for[i])
            or _has_spike(values, roundings.found[i])
            for i, values in zip(rows[heavy].tolist(), ordered[heavy], strict=True)
            if i not in piles
        )
    if piles:
        warn(_describe_piles(samples, piles))
    if unexplained:
        effect = "lower" if model.statistic.rejects == "below" else "raise"
        warn(
            f"{_subject(samples, unexplained)} heavy ties that the test does not allow for; "
            f"they {effect} {model.statistic.symbol} and make the p-value too small. "
            "If they stand for values beyond a limit, mark them as censored"
        )


def _find_piles(
    model: NullModel,
    ranks: Ranks,
    shape: float,
    ordered: Floats,
    declared: Rounding | None,
    is_rejected: bool,
) -> list[Pile]:
    """Return the piles of one sample, given its observed values before any logarithm."""
    values, counts = count_ties(ordered)
    if len(values) < 3:
        return []
    # A pile at a round limit, such as 100, must not itself be the evidence of coarse rounding.
    rounding = declared or find_rounding(ordered[counts[0] - 1 : len(ordered) - counts[-1] + 1])
    is_hidden = hides_a_coarser_step(values, counts, rounding)
    is_rejected = is_rejected and not is_hidden  # a hidden step can cause a rejection by itself
    criteria = _LENIENT if is_rejected else _STRICT
    if is_rejected and _ends_bend_the_plot(model, ranks, shape, values, counts):
        # At the first step above zero the lack of zeros bends it too, so some excess is needed.
        lacks_zeros = model.family.log and counts[0] > 1 and values[1] > 1.9 * values[0]
        criteria = criteria._replace(excess=0.0 if lacks_zeros else -np.inf)
    piles = []
    for side, inwards in ("left", 1), ("right", -1):
        enough = int(np.searchsorted(np.cumsum(counts[::inwards][1:]), _NEIGHBOURS)) + 1
        stop = min(1 + max(enough, _NEIGHBOURING_GROUPS), len(values) - 1)  # not the other end
        near, sizes = values[::inwards][:stop], counts[::inwards][:stop]
        if sizes[0] == 1:
            continue
        end = _End(side, sizes, *_edges(near, rounding, is_hidden, model.family.log, criteria))
        is_off_grid = _is_off_grid(near[0], sizes[0], values[1:-1], counts[1:-1])
        if is_off_grid or _is_unexplained(end, model, ranks, shape, criteria):
            innermost = ordered[::inwards][sizes[0] - 1 : sizes[0] + 1]
            piles.append(Pile(side, float(innermost[0]), int(sizes[0]), float(innermost[1])))
    return piles


def _is_off_grid(value: float, size: int, others: Floats, counts: Integers) -> bool:
    """Return whether an end value lies off the grid to which the other values are rounded.

    Non-detects that were set to half the detection limit often do.
    """
    if size < 3 or len(others) < _VALUES_OF_A_GRID:
        return False
    grid = find_rounding(np.repeat(others, counts))
    if grid is None or grid.converted:
        return False
    end = np.array(value)
    return bool(abs(grid.apply(end) - value) > grid.widths(end) / 50)


def _is_unexplained(
    end: _End, model: NullModel, ranks: Ranks, shape: float, criteria: _Criteria
) -> bool:
    """Return whether the count at an end is too unlikely, and shows a second sign of a pile.

    If the shape is estimated and the excess modest, the count must be unlikely at nearby shapes
    too.
    """
    excess = _excess(end, criteria.power_margin * _power(_tail(model, shape, end.side)))
    is_doubtful = model.estimator and excess < _STANDS_OUT_PLAINLY
    shapes = _shapes_around(model, ranks.observed, shape) if is_doubtful else [shape]

    def is_unlikely(stretch: _End) -> bool:
        tails = (_tail(model, own, end.side) for own in shapes)
        return all(_chance(stretch, tail, ranks) < criteria.level for tail in tails)

    return is_unlikely(end.up_to_next_value()) or (excess > criteria.excess and is_unlikely(end))


def _ends_bend_the_plot(
    model: NullModel, ranks: Ranks, shape: float, values: Floats, counts: Integers
) -> bool:
    """Return whether most of 1 − r is due to the tied ends, with each tie plotted as one point."""
    quantiles = abscissae(model, ranks, np.array([shape])).ravel()
    centres = np.add.reduceat(quantiles, np.cumsum(counts) - counts) / counts
    points = np.array([centres, np.log(values) if model.family.log else values])

    def distance(kept: slice) -> float:
        (xx, xy), (_, yy) = np.cov(points[:, kept], fweights=counts[kept])
        return float(1 - xy / np.sqrt(xx * yy))

    rest = slice(int(counts[0] > 1), len(counts) - int(counts[-1] > 1))
    return len(counts[rest]) > 2 and distance(rest) < _BEND_LEFT * distance(slice(None))


def _edges(
    values: Floats, rounding: Rounding | None, is_hidden: bool, log: bool, criteria: _Criteria
) -> tuple[Floats, Floats]:
    """Return how far the outer and inner edge of each value's interval lie from the end."""
    widths = np.maximum(TIE_TOLERANCE * np.abs(values), 1e-100 * np.ptp(values))
    if rounding:
        widths = np.maximum(widths, rounding.widths(values))
    if is_hidden:  # the step may then be as wide as the narrowest gap
        widths = np.maximum(widths, np.abs(np.diff(values)).min())
    inwards = np.sign(values[1] - values[0])
    outer, inner = values - inwards * widths / 2, values + inwards * widths / 2
    if is_hidden:  # and a wider gap need not be empty
        outer[1] = inner[0]
    if log:
        if criteria.allows_for_zeros and inwards > 0 and values[0] < 1.1 * widths[0]:
            outer[0] = values[0] / 20
        outer, inner = (np.log(np.maximum(edge, values / 20)) for edge in (outer, inner))
    return np.abs(outer - outer[0]), np.abs(inner - outer[0])


def _tail(model: NullModel, shape: float, side: str) -> Floats:
    """Return the family's quantiles at the `LOGITS`, mirrored if the right end is examined."""
    quantiles = quantiles_at_logits(model.family, shape)
    return quantiles if side == "left" else -quantiles[::-1]


def _power(tail: Floats) -> float:
    """Return the power a ≤ 1 for which the probability within d of the lower end grows as dᵃ."""
    near, far = np.diff(np.interp(logit(np.array([0.05, 0.1, 0.2])), LOGITS, tail))
    return float(1 / np.log2(far / near)) if far > 2 * near > 0 else 1.0


def _excess(end: _End, least_power: float) -> float:
    """Return the excess of values at the end, in standard deviations, by a likelihood-ratio test.

    Without an excess, the share of the values within a distance d of the end is proportional to dᵃ,
    where a is 1 for a flat density and less for a J-shaped one. The fitted a is at least
    `least_power`, because a power near 0 would explain any large pile.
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
    """Return a shape below an estimate and one above it, to allow for the estimate's error.

    The margin shrinks only as the fourth root of n, since estimates converge slowly for long tails.
    """
    unit_shapes = np.linspace(0, 1, 257)
    unit_shape = np.interp(shape, model.search.from_unit_shapes(unit_shapes), unit_shapes)
    ends = unit_shape + np.array([-1, 1]) * _SHAPE_MARGIN / n**0.25
    return model.search.from_unit_shapes(on_coarse_grid(ends.clip(0, 1))).tolist()


def _chance(end: _End, tail: Floats, ranks: Ranks) -> float:
    """Return the probability under the hypothesis that so many values share the end's interval.

    On the probability scale, the values between the end value and its furthest neighbour are
    uniform, so the count is binomial. The result is averaged over random positions of those two
    values.
    """
    positions = ranks.positions(0.0) if end.side == "left" else 1 - ranks.positions(0.0)[::-1]
    total = int(end.counts.sum())
    first, last = _order_statistics(ranks.n, positions[0], positions[total])
    start, stop = (np.interp(logit(p), LOGITS, tail) for p in (first, last))
    edge = start + (stop - start) * end.inner[0] / end.inner[-1]
    share = (LOGIT.inverse(np.interp(edge, tail, LOGITS)) - first) / (last - first)
    return float(special.bdtrc(end.counts[0] - 2, total - 1, share.clip(0, 1)).mean())


@lru_cache(maxsize=256)
def _order_statistics(n: int, first: float, last: float) -> tuple[Floats, Floats]:
    """Draw pairs of order statistics from n uniform values, whose means are `first` and `last`."""
    parts = np.array([first, last - first, 1 - last]) * (n + 1)
    draws = np.random.default_rng(0).dirichlet(parts, _DRAWS)
    return draws[:, 0], draws[:, 0] + draws[:, 1]


def _has_heavy_ties(model: NullModel, ranks: Ranks, ordered: Floats, shapes: Floats) -> Mask:
    """Return which rows have heavy ties: a fifth of the values repeat, causing a fifth of 1 − r."""
    rises, n = ordered[:, 1:] != ordered[:, :-1], ordered.shape[1]
    heavy = n - 1 - np.count_nonzero(rises, axis=1) >= n / 5
    if heavy.any():
        m = standardise(abscissae(model, ranks, shapes[heavy]))
        m = np.broadcast_to(m, (heavy.sum(), n))
        group = np.cumsum(np.pad(rises[heavy], ((0, 0), (1, 0)), constant_values=True)) - 1
        means = np.bincount(group, m.ravel()) / np.bincount(group)
        from_steps = np.sum((m - means[group].reshape(m.shape)) ** 2, axis=1) / 2
        values = np.log(ordered[heavy]) if model.family.log else ordered[heavy]
        heavy[heavy] = from_steps > one_minus_r(values, m) / 5
    return heavy


def _has_spike(ordered: Floats, rounding: Rounding) -> bool:
    """Return whether some value is far more frequent than its neighbours."""
    values, counts = count_ties(rounding.restore(ordered))
    widths = np.broadcast_to(rounding.widths(values), values.shape)
    adjacent = np.diff(values) < 1.5 * np.maximum(widths[1:], widths[:-1])
    density = counts / widths
    around = np.append(density[1:] * adjacent, 0) + np.append(0, density[:-1] * adjacent)
    total = counts + around * widths
    # The share of that total that a value may hold. The end of a J-shaped distribution holds most.
    share = np.full(len(values), 2 / 3)
    share[[0, -1]] = 0.8
    return bool((counts - total * share > 2 * np.sqrt(total * share * (1 - share))).any())


def _subject(samples: Samples, affected: int) -> str:
    verb = "has" if affected == 1 else "have"
    return f"{affected:,} of the samples {verb}" if samples.layout else "the sample has"


def _describe_piles(samples: Samples, piles: dict[int, list[Pile]]) -> str:
    """Return the warning. In a batch it describes one sample: the first with the most piles."""
    shown = min(piles, key=lambda i: (-len(piles[i]), i))
    own, declared = piles[shown], side_of(samples.censorings)
    index = ", ".join(map(str, np.unravel_index(shown, samples.layout or 1)))
    facts = " and ".join(
        f"{pile.size:,} values equal the {'minimum' if pile.side == 'left' else 'maximum'} "
        f"({_format_exactly(pile.value)})"
        for pile in own
    )
    finding = (
        f"{_subject(samples, len(piles))} heavy ties that rounding cannot explain: "
        f"{f'in sample {index}, ' if samples.layout else ''}{facts}, so the p-value is unreliable"
    )
    advice = "If they stand for values beyond a limit, "
    if declared and any(pile.side != declared for pile in own):
        return (
            f"{finding}. {advice}they should be marked as censored, but the data are already "
            f"{declared}-censored, and there is no test for censoring on both sides"
        )
    ways = ", or ".join(_how_to_mark(pile, declared is not None) for pile in own)
    if len(own) == 1:
        return f"{finding}. {advice}mark them as censored: {ways}"
    return (
        f"{finding}. {advice}they should be marked as censored, but there is no test for censoring "
        f"on both sides. One pile can be marked ({ways}), and the other will still lower r"
    )


def _how_to_mark(pile: Pile, has_mask: bool) -> str:
    """Return the keywords, or in a command the flags, that would mark a pile as censored."""
    is_low = pile.side == "left"
    if IN_COMMAND.get():  # these flags censor only what lies strictly beyond their limit
        flag = option("above" if is_low else "below", _format_exactly(pile.neighbour))
        return f"run `ppccsim test` with {flag}"
    mask = f"(x {'<=' if is_low else '>='} {_format_exactly(pile.value)})"
    mask = f"censored | {mask}" if has_mask else mask
    return f"call ppcc_test with censored={mask}, {option('side', pile.side)}"


def _format_exactly(value: float) -> str:
    """Format a limit unrounded, so that a user who copies it censors exactly the pile."""
    return repr(value).removesuffix(".0")
