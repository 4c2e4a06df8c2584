"""Finds what a family does not declare about its shape: a range, a scale and a guide.

As the shape changes, the standardised plot M(shape) moves along a curve. Distance along that curve
measures how much the family has changed, whatever the parameter happens to be.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, InputError, Range, option
from ppccsim._support.scales import most_even_scale
from ppccsim.families.family import DEFAULT_POSITIONS, Family, Search
from ppccsim.families.fingerprints import probed_at
from ppccsim.families.quantile_tables import tabulate
from ppccsim.families.user_functions import swapped_arguments
from ppccsim.samples import moments
from ppccsim.samples.moments import standardise
from ppccsim.samples.plotting_positions import plotting_positions
from ppccsim.samples.ranks import Ranks

_P = plotting_positions(DEFAULT_POSITIONS, 100)

# The shapes tried for a default range. Zero is left out, since many a formula divides by it.
_ROUND = np.outer(10.0 ** np.arange(-3, 4), [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9]).ravel()
_ROUND = np.array([float(f"{value:.2g}") for value in [*_ROUND, 1e4, 0.95, 0.99]])
_CANDIDATES = np.sort([*-_ROUND, *_ROUND])

_STEPS_BEYOND = (0, 1, 2, 4, 6, 9, 12, 18)  # 12 of those values make a factor of ten

# A default range keeps to plots that are less extreme than these, and to samples that can be drawn.
# Censoring may leave only the values next to a bound, which an extreme shape collapses into ties.
_MOST_LSKEWNESS = {"whole": 0.97, "censored": 0.87}
_LKURTOSIS = {"whole": (-np.inf, 0.95), "censored": (-0.17, 0.8)}
_SIZES = (5, 1000)

_PROBED_SHAPES = (-0.3, 0.4, 1.7, 9)  # enough to tell that a default range is out of date
_GRID_PLACES = np.union1d(np.linspace(0, 1, 129), np.linspace(0, 1, 193))  # of `profile`'s grids

_NO_CHANGE = 1e-6  # a length of the curve that is only rounding error
_SETTLED = 0.004  # at an end of the curve, a stretch this long is not worth covering
_REVERSAL = -0.7  # the cosine of a turn so sharp that the curve retraces its steps
_SETBACK = 0.02  # the share of a guide's travel that may be backwards


class _Curve(NamedTuple):
    shapes: Floats
    plots: Floats
    """For each shape. A row of NaN where the family fails."""

    @property
    def steps(self) -> Floats:
        return np.linalg.norm(np.diff(self.plots, axis=0), axis=1)

    def part(self, index: object) -> "_Curve":
        return _Curve(self.shapes[index], self.plots[index])  # type: ignore[call-overload]


def with_search(family: Family, ends: Range | None = None, censored: bool = False) -> Family:
    """Return the family ready to have its shape estimated: between `ends`, if they are given."""
    assert family.shape is not None
    if (earlier := family.shape.search) and ends in (None, earlier.ends):
        if not (family.is_own and earlier.is_derived):
            return probed_on_grid(family)
        ends = earlier.ends
    probed = probed_at(family, np.linspace(*ends, 4) if ends else _PROBED_SHAPES)
    search = _range_and_scale(probed, ends, censored)
    mirrored = family.shape.mirrored and search.ends[0] == -search.ends[1]
    shape = replace(family.shape, search=search, mirrored=mirrored)
    family = probed_on_grid(replace(family, shape=shape))
    search = replace(search, index_statistic=_guide(family, search))
    return replace(family, shape=replace(shape, search=search))


def probed_on_grid(family: Family) -> Family:
    """Return the family as the key of a cache, for results that depend on an estimated shape."""
    assert family.shape is not None
    assert family.shape.search is not None
    return probed_at(family, family.shape.search.shapes_at(_GRID_PLACES))


@lru_cache(maxsize=64)
def _range_and_scale(family: Family, ends: Range | None, censored: bool) -> Search:
    ends = ends or _default_range(family, censored)
    return Search(ends, most_even_scale(shape_path(family, ends)), is_derived=True)


@lru_cache(maxsize=64)
def _guide(family: Family, search: Search) -> str:
    shapes = search.shapes_at(np.linspace(0, 1, 65))
    return choose_index_statistic(np.array([_plot(family, shape) for shape in shapes.tolist()]))


def shape_path(family: Family, ends: Range) -> tuple[Floats, Floats]:
    """Many shapes from one end to the other, and how much the family changes at each step."""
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
    """Return some round values of a shape on either side of a range, near it and far from it."""
    below, above = _CANDIDATES[ends[0] > _CANDIDATES][::-1], _CANDIDATES[ends[1] < _CANDIDATES]
    return np.array([side[k] for side in (below, above) for k in _STEPS_BEYOND if k < len(side)])


def _plot(family: Family, shape: float) -> Floats:
    with np.errstate(all="ignore"):
        m = family.at(shape)(_P, 1 - _P)
        if np.isfinite(m).all() and m[-1] > m[0] and np.diff(m).min() >= -1e-9 * (m[-1] - m[0]):
            return standardise(m)
    problem = "do not increase with p" if np.isfinite(m).all() else "are not finite"
    raise InputError(
        f"the quantiles of {family.label(shape)} {problem}; "
        "define them there, or choose a range of shapes without it"
    )


def _trace(family: Family, shapes: Floats) -> _Curve:
    plots = np.full((len(shapes), len(_P)), np.nan)
    for i, shape in enumerate(shapes.tolist()):
        try:
            plots[i] = _plot(family, shape)
        except InputError:
            continue
    return _Curve(shapes, plots)


def _refuse_no_change(family: Family, curve: _Curve) -> None:
    if np.abs(curve.plots - curve.plots[0]).max() < _NO_CHANGE:
        raise InputError(
            f"the shape of {family.name} ({family.shape_name}) changes nothing but location and "
            "scale, which r ignores; fix its value, and the family has no shape"
        )


def _default_range(family: Family, censored: bool) -> Range:
    """The longest stretch of the curve that is neither extreme nor doubles back."""
    curve = _trace(family, _CANDIDATES)
    lskewness, lkurtosis = (moments.lratio(curve.plots, order) for order in (3, 4))
    kind = "censored" if censored else "whole"
    moderate = (np.abs(lskewness) <= _MOST_LSKEWNESS[kind]) & (lkurtosis >= _LKURTOSIS[kind][0])
    usable = np.flatnonzero(moderate & (lkurtosis <= _LKURTOSIS[kind][1]))
    stretches = [
        curve.part(run) for run in np.split(usable, np.flatnonzero(np.diff(usable) > 1) + 1)
    ]
    stretches = [stretch for stretch in stretches if len(stretch.shapes) > 1]
    for stretch in sorted(stretches, key=lambda stretch: -stretch.steps.sum()):
        _refuse_no_change(family, stretch)
        if _takes_p_for_the_shape(family, curve):
            raise swapped_arguments(family.name)
        shapes = _without_settled_ends(_before_doubling_back(stretch)).shapes.tolist()
        if ends := _range_that_can_be_drawn(family, shapes):
            return ends
    example = ""
    try:
        tabulate(family, 1.0)
    except InputError as error:
        example = f" ({error})"
    raise InputError(
        f"found no range of {family.shape_name} over which {family.name} is a continuous "
        f"distribution{example}; give {option('shape')} or {option('shape_range')}"
    )


def _takes_p_for_the_shape(family: Family, curve: _Curve) -> bool:
    """Its shape works only where a probability would, and its p also where none would."""
    valid, beyond = curve.shapes[~np.isnan(curve.plots[:, 0])], np.array([2.0, 5.0])
    if not (family.is_own and valid[0] > 0 and valid[-1] <= 1):
        return False
    try:
        return bool(np.isfinite(family.at(0.5)(beyond, 1 - beyond)).all())
    except InputError:
        return False


def _before_doubling_back(curve: _Curve) -> _Curve:
    """Where a family retraces its steps, the stretch with the plainest parameters, nearest ±1."""
    moves = np.diff(curve.plots, axis=0)
    moving = np.flatnonzero(curve.steps > _NO_CHANGE)
    directions = moves[moving] / curve.steps[moving, None]
    turns = moving[1:][np.sum(directions[1:] * directions[:-1], axis=1) < _REVERSAL]
    edges = [0, *turns, len(moves)]
    parts = [curve.part(slice(start, stop + 1)) for start, stop in pairwise(edges)]
    longest = max(part.steps.sum() for part in parts)
    rivals = [part for part in parts if part.steps.sum() > longest / 2]
    return min(
        rivals, key=lambda part: (np.abs(np.log(np.abs(part.shapes))).min(), -part.shapes[0])
    )


def _without_settled_ends(curve: _Curve) -> _Curve:
    travelled = np.append(0, np.cumsum(curve.steps))
    margin = min(_SETTLED, travelled[-1] / 50)
    first = np.flatnonzero(travelled <= margin)[-1]
    last = np.flatnonzero(travelled >= travelled[-1] - margin)[0]
    return curve.part(slice(first, last + 1))


def _range_that_can_be_drawn(family: Family, shapes: list[float]) -> Range | None:
    """Return the ends of the run of shapes, around the plainest one, that can be simulated."""
    plainest_first = sorted(shapes, key=lambda shape: abs(np.log(abs(shape))))
    start = next((shape for shape in plainest_first if _can_draw(family, shape)), None)
    if start is None:
        return None

    def farthest(inward: list[float]) -> float:
        if _can_draw(family, inward[0]):
            return inward[0]
        return inward[bisect_left(inward, True, lo=1, key=lambda shape: _can_draw(family, shape))]

    place = shapes.index(start)
    low, high = farthest(shapes[: place + 1]), farthest(shapes[place:][::-1])
    return (low, high) if low < high else None


def _can_draw(family: Family, shape: float) -> bool:
    try:
        table = tabulate(family, shape)
        for n in _SIZES:
            table.lines(Ranks(n))
    except InputError:
        return False
    return True


def choose_index_statistic(plots: Floats) -> str:
    """The L-skewness, unless it fails to tell the shapes apart or the L-kurtosis moves far more."""
    reach = {"best": 0.0}
    for guide, order in moments.RATIO_ORDERS.items():
        ratios = moments.lratio(plots, order)
        net, travel = abs(ratios[-1] - ratios[0]), np.abs(np.diff(ratios)).sum()
        if travel > _NO_CHANGE and (travel - net) / 2 <= _SETBACK * travel:
            reach[guide] = 2 * net if guide == "lskewness" else net
    return max(reach, key=reach.__getitem__)
