"""The choice of a range, a scale and an index statistic for a shape that declares none.

As the shape changes, the vector of standardised quantiles (the "plot") moves along a curve.
Distance along that curve measures how much the family has changed, however it is parametrised.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, InputError, Range, option
from ppccsim._support.interruptible import quantiles_in_pieces
from ppccsim._support.scales import LOGIT, most_even_scale
from ppccsim.families.family import DEFAULT_POSITIONS, Family, ShapeSearch
from ppccsim.families.fingerprints import hashed_at
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.families.user_functions import swapped_arguments_error
from ppccsim.samples import moments
from ppccsim.samples.plotting_positions import plotting_positions
from ppccsim.samples.ranks import Ranks

_P = plotting_positions(DEFAULT_POSITIONS, 100)

# The shapes tried for a default range. Zero is left out, since many a formula divides by it.
_ROUND = np.outer(10.0 ** np.arange(-3, 4), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9]).ravel()
_ROUND = np.array([float(f"{value:.2g}") for value in [*_ROUND, 1e4, 0.95, 0.99]])
_CANDIDATES = np.sort([*-_ROUND, *_ROUND])

_BEYOND_CANDIDATES = np.array([2e4, 1e5, 1e6, 1e7, 1e8, 5e-4, 1e-4, 1e-5, 1e-6, 1e-7])
_STEPS_BEYOND = (0, 1, 2, 4, 6, 9, 12, 18)  # 12 of those values make a factor of ten

# A default range keeps to plots that are less extreme than these, and to samples that can be drawn.
# Censoring may leave only the values next to a bound, which an extreme shape collapses into ties.
_MOST_LSKEWNESS = {"whole": 0.97, "censored": 0.87}
_LKURTOSIS = {"whole": (-np.inf, 0.95), "censored": (-0.17, 0.8)}
_TAIL_LOGITS = np.array([-7.0, -6, 6, 7])  # a fit must be able to tell these quantiles apart
_SIZES = (5, 1000)

_PROBED_SHAPES = (-0.3, 0.4, 1.7, 9)  # enough to tell that a default range is out of date
# These cover the grids of `shape_search.grid_shapes`.
_GRID_UNIT_SHAPES = np.union1d(np.linspace(0, 1, 129), np.linspace(0, 1, 193))

_NO_CHANGE = 1e-6  # a length of the curve that is only rounding error
_SETTLED = 0.004  # at an end of the curve, a stretch this long is not worth covering
_REVERSAL = -0.7  # the cosine of a turn so sharp that the curve retraces its steps
_MOST_BACKWARDS = 0.02  # the share of an index statistic's total change that may be in reverse


class _Curve(NamedTuple):
    shapes: Floats
    plots: Floats
    """The standardised quantiles at each shape, with a row of NaN where the family fails."""

    @property
    def steps(self) -> Floats:
        return np.linalg.norm(np.diff(self.plots, axis=0), axis=1)

    def part(self, index: Any) -> "_Curve":
        return _Curve(self.shapes[index], self.plots[index])


def with_shape_search(family: Family, ends: Range | None = None, kind: str = "whole") -> Family:
    """Return the family with all it needs to estimate its shape, within `ends` if given.

    The `kind` of test sets the default range. For r it is "whole" or "censored". For a statistic
    that uses a fit it is "fitted", or "pinned" if the location or the scale is known.
    """
    assert family.shape is not None
    if (earlier := family.shape.search) and ends in (None, earlier.ends):
        if not (family.is_custom and earlier.is_derived):
            return hashed_on_grid(family)
        ends = earlier.ends
    probed = hashed_at(family, np.linspace(*ends, 4) if ends else _PROBED_SHAPES)
    search = _range_and_scale(probed, ends, kind)
    mirrored = family.shape.mirrored and search.ends[0] == -search.ends[1]
    shape = replace(family.shape, search=search, mirrored=mirrored)
    family = hashed_on_grid(replace(family, shape=shape))
    search = replace(search, index_statistic=_index_statistic(family, search))
    return replace(family, shape=replace(shape, search=search))


def hashed_on_grid(family: Family) -> Family:
    """Return the family with a hash of its quantiles over its range of shapes, to key a cache."""
    assert family.shape is not None
    assert family.shape.search is not None
    return hashed_at(family, family.shape.search.from_unit_shapes(_GRID_UNIT_SHAPES))


@lru_cache(maxsize=64)
def _range_and_scale(family: Family, ends: Range | None, kind: str) -> ShapeSearch:
    ends = ends or _default_range(family, kind)
    return ShapeSearch(ends, most_even_scale(shape_path(family, ends)), is_derived=True)


@lru_cache(maxsize=64)
def _index_statistic(family: Family, search: ShapeSearch) -> str:
    curve = _trace(family, search.from_unit_shapes(np.linspace(0, 1, 65)))
    for shape in curve.shapes[np.isnan(curve.plots[:, 0])].tolist():
        _plot(family, shape)  # to raise what went wrong
    return choose_index_statistic(curve.plots)


def shape_path(family: Family, ends: Range) -> tuple[Floats, Floats]:
    """Return many shapes across a range, and how much the family changes between neighbours."""
    between = np.linspace(*ends, 32)
    shapes = np.unique([*between, *_CANDIDATES[(ends[0] < _CANDIDATES) & (ends[1] > _CANDIDATES)]])
    shapes = shapes[np.diff(shapes, prepend=-np.inf) > 1e-9 * np.abs(shapes)]
    curve = _trace(family, shapes)
    curve = curve.part(~np.isnan(curve.plots[:, 0]))
    if len(curve.shapes) < 2:
        for shape in shapes.tolist():
            _plot(family, shape)  # to raise what went wrong
    _refuse_no_change(family, curve)
    return curve.shapes, curve.steps


def shapes_beyond(ends: Range) -> Floats:
    """Return trial shapes below and above a range, some close to its ends and some far away."""
    trials = np.sort([*_CANDIDATES, *_BEYOND_CANDIDATES, *-_BEYOND_CANDIDATES])
    below, above = trials[ends[0] > trials][::-1], trials[ends[1] < trials]
    return np.array([side[k] for side in (below, above) for k in _STEPS_BEYOND if k < len(side)])


def _plot(family: Family, shape: float) -> Floats:
    with np.errstate(all="ignore"):
        if _rises(m := family.at(shape)(_P, 1 - _P)):
            return moments.standardise(m)
    problem = "do not increase with p" if np.isfinite(m).all() else "are not finite"
    raise InputError(
        f"the quantiles of {family.label(shape)} {problem}; "
        "define them there, or choose a range of shapes without it"
    )


def _trace(family: Family, shapes: Floats) -> _Curve:
    with np.errstate(all="ignore"):
        m = _quantiles_or_nan(family, _P, shapes)
        return _Curve(shapes, np.where(_rises(m)[:, None], moments.standardise(m), np.nan))


def _rises(m: Floats) -> Any:
    """Return whether each row of quantiles is finite and increasing, apart from rounding."""
    rise = m[..., -1] - m[..., 0]
    return np.isfinite(m).all(axis=-1) & (rise > 0) & (np.diff(m).min(axis=-1) >= -1e-9 * rise)


def _quantiles_or_nan(family: Family, p: Floats, shapes: Floats) -> Floats:
    """Return a row of quantiles for each shape, which is NaN if the family lacks that shape."""
    try:
        return quantiles_in_pieces(family.at, p, shapes)
    except InputError:
        if len(shapes) == 1:
            return np.full((1, len(p)), np.nan)
        return np.vstack([_quantiles_or_nan(family, p, half) for half in np.array_split(shapes, 2)])


def _refuse_no_change(family: Family, curve: _Curve) -> None:
    if np.abs(curve.plots - curve.plots[0]).max() < _NO_CHANGE:
        raise InputError(
            f"the shape of {family.name} ({family.shape_name}) changes nothing but location and "
            "scale; fix its value, and the family has no shape"
        )


def _default_range(family: Family, kind: str) -> Range:
    """Return the default range of shapes: moderate ones, over which the family changes most.

    No distribution occurs twice in the range, and both of its ends can be simulated.
    """
    curve = _trace(family, _CANDIDATES)
    lskewness, lkurtosis = (moments.lratio(curve.plots, order) for order in (3, 4))
    samples = "censored" if kind == "censored" else "whole"
    low, high = _LKURTOSIS[samples]
    moderate = (low <= lkurtosis) & (lkurtosis <= high)
    usable = np.flatnonzero(moderate & (np.abs(lskewness) <= _MOST_LSKEWNESS[samples]))
    if kind in ("fitted", "pinned"):
        usable = usable[_has_distinct_tails(family, curve.shapes[usable])]
    runs = np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1)
    stretches = [curve.part(run) for run in runs if len(run) > 1]
    for stretch in sorted(stretches, key=lambda stretch: -stretch.steps.sum()):
        _refuse_no_change(family, stretch)
        if _arguments_seem_swapped(family, curve):
            raise swapped_arguments_error(family.name)
        part = _before_doubling_back(stretch)
        # Where the plot has settled, a shape still moves a pinned family's location or scale.
        if kind != "pinned" or part.shapes[0] < 0:
            part = _without_settled_ends(part)
        if ends := _simulable_range(family, part.shapes.tolist()):
            return ends
    example = ""
    try:
        tabulate_quantiles(family, 1.0)
    except InputError as error:
        example = f" ({error})"
    raise InputError(
        f"found no range of {family.shape_name} over which {family.name} is a continuous "
        f"distribution{example}; give {option('shape')} or {option('shape_range')}"
    )


def _has_distinct_tails(family: Family, shapes: Floats) -> Any:
    with np.errstate(all="ignore"):
        x = _quantiles_or_nan(family, LOGIT.inverse(_TAIL_LOGITS), shapes).reshape(-1, 2, 2)
        return (np.diff(x) > 1e-11 * np.abs(x) + 1e-200).all(axis=(1, 2))


def _arguments_seem_swapped(family: Family, curve: _Curve) -> bool:
    """Return whether a user's quantile function seems to take (shape, p) instead of (p, shape)."""
    valid, beyond = curve.shapes[~np.isnan(curve.plots[:, 0])], np.array([2.0, 5.0])
    if not (family.is_custom and valid[0] > 0 and valid[-1] <= 1):
        return False
    try:
        return bool(np.isfinite(family.at(0.5)(beyond, 1 - beyond)).all())
    except InputError:
        return False


def _before_doubling_back(curve: _Curve) -> _Curve:
    """Return a long part of the curve that does not retrace itself, preferring shapes near ±1."""
    moves = np.diff(curve.plots, axis=0)
    moving = np.flatnonzero(curve.steps > _NO_CHANGE)
    directions = moves[moving] / curve.steps[moving, None]
    turns = moving[1:][np.sum(directions[1:] * directions[:-1], axis=1) < _REVERSAL]
    edges = [0, *turns, len(moves)]
    parts = [curve.part(slice(start, stop + 1)) for start, stop in pairwise(edges)]
    longest = max(part.steps.sum() for part in parts)
    long_parts = [part for part in parts if part.steps.sum() > longest / 2]
    return min(
        long_parts, key=lambda part: (np.abs(np.log(np.abs(part.shapes))).min(), -part.shapes[0])
    )


def _without_settled_ends(curve: _Curve) -> _Curve:
    """Return the curve without its ends, where the shape hardly changes the family any more."""
    travelled = np.append(0, np.cumsum(curve.steps))
    margin = min(_SETTLED, travelled[-1] / 50)
    first = np.flatnonzero(travelled <= margin)[-1]
    last = np.flatnonzero(travelled >= travelled[-1] - margin)[0]
    return curve.part(slice(first, last + 1))


def _simulable_range(family: Family, shapes: list[float]) -> Range | None:
    """Return the ends of the run of shapes that can be simulated, around the one nearest ±1."""
    by_nearness_to_one = sorted(shapes, key=lambda shape: abs(np.log(abs(shape))))
    works = partial(_can_simulate, family)
    start = next(filter(works, by_nearness_to_one), None)
    if start is None:
        return None

    def farthest(inward: list[float]) -> float:
        if works(inward[0]):
            return inward[0]
        return inward[bisect_left(inward, True, lo=1, key=works)]  # a binary search for the first

    centre = shapes.index(start)
    low, high = farthest(shapes[: centre + 1]), farthest(shapes[centre:][::-1])
    return (low, high) if low < high else None


def _can_simulate(family: Family, shape: float) -> bool:
    try:
        table = tabulate_quantiles(family, shape)
        for n in _SIZES:
            table.lines(Ranks(n))
    except InputError:
        return False
    return True


def choose_index_statistic(plots: Floats) -> str:
    """Choose the statistic that best tells a family's shapes apart, from its quantiles at each.

    This is the L-skewness, unless the L-kurtosis changes over twice as much. A ratio must be nearly
    monotone in the shape. If neither is, the choice is "best": the best-fitting shape itself.
    """
    scores = {"best": 0.0}
    for name, order in moments.RATIO_ORDERS.items():
        ratios = moments.lratio(plots, order)
        net, travel = abs(ratios[-1] - ratios[0]), np.abs(np.diff(ratios)).sum()
        if travel > _NO_CHANGE and (travel - net) / 2 <= _MOST_BACKWARDS * travel:
            scores[name] = 2 * net if name == "lskewness" else net
    return max(scores, key=scores.__getitem__)
