"""Piecewise-linear tables of quantile functions, through which one kernel simulates any family.

A table gives the quantile x as a function of t = −ln(1 − p). Its nodes are the float32 values whose
low mantissa bits are zero. The leading bits of t are then the index of its line segment, and the
segments are shortest in the lower tail, where x changes fastest.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError
from ppccsim.families import quantile_functions
from ppccsim.families.family import Family
from ppccsim.families.fingerprints import hashed_at
from ppccsim.families.sparse_evaluation import sparsely_evaluated
from ppccsim.samples.ranks import Ranks

SMALLEST_T = 2.0**-40
LARGEST_T = 32.0
FIRST_NODE = int(np.float32(SMALLEST_T).view(np.uint32))

USUAL_SHIFT = 16
_SHIFTS = (USUAL_SHIFT, 14, 12, 10)  # from 128 to 8,192 lines an octave
_SPARSE_SHIFTS = _SHIFTS[:2]  # for finer tables, the interpolation's weights take too much memory
_LINE_ERROR = 1e-4  # root mean square, relative to the distance from the median plus the IQR
_FAR_TAIL = 1e-8  # beyond this probability, libraries' quantiles often fail


class _Precision(NamedTuple):
    dtype: Any
    resolution: float
    """The relative difference below which two values count as indistinguishable."""
    largest: float
    """The largest |x| allowed, so that x² and 1/x² (in float32, also the cubes) do not overflow."""
    share: float
    """The largest tolerated share of samples that overflow or whose values all tie."""

    def without_subnormals(self, values: Floats) -> Floats:
        """Replace tiny values with zero, because arithmetic on subnormal numbers is slow."""
        return np.where(np.abs(values) < 1e-3 / self.largest, 0.0, values)


_PRECISIONS = (_Precision(np.float32, 1e-4, 1e11, 1e-6), _Precision(np.float64, 1e-14, 1e140, 1e-4))
_UNSCALED = _Precision(np.float64, 1e-14, 1e280, 1e-4)  # for values that are never squared


@dataclass(frozen=True, eq=False)
class LineSegments:
    """A quantile table's line segments, shifted and scaled to suit one floating-point type."""

    table: "QuantileTable"
    precision: _Precision
    origin: float
    unit: float

    @property
    def shift(self) -> int:
        return self.table.shift

    @cached_property
    def pairs(self) -> NDArray[Any]:
        """Return the intercept and slope of each line segment."""
        return _segments(self.table.t, self._clipped, self.precision)

    @cached_property
    def cubics(self) -> Floats:
        """Return a row of the segments' first nodes t₀, and four of their cubics in t − t₀."""
        t, y = self.table.t, self._clipped
        slope = np.diff(y) / np.diff(t)
        second = np.diff(slope) / (t[2:] - t[:-2])
        third = np.diff(second) / (t[3:] - t[:-3])
        # Newton's form through a line's ends and the nodes on either side, multiplied out.
        second, third = np.pad(second, (1, 0)), np.pad(third, 1)
        width = np.diff(t)
        before = np.append(0, width[:-1])
        linear = slope - width * (second + third * before)
        return np.array([t[:-1], y[:-1], linear, second + third * (before - width), third])

    def at(self, t: Floats) -> Floats:
        return np.interp(t, self.table.t, self._clipped)

    def resolves(self, ranks: Ranks) -> bool:
        """Return whether few enough samples would overflow or collapse into ties in this type."""
        risks, others, needed = self._tie_risks[:-1], ranks.n - 1, ranks.observed - 1
        relevant = risks > 1e-12 ** (1 / needed) * needed / others / np.e
        all_tied = scipy.special.bdtrc(needed - 1, others, np.minimum(risks[relevant], 1))
        share = ranks.n * np.sum(np.diff(self.table.p)[relevant] * all_tied)
        return bool(share <= self.precision.share)

    @cached_property
    def _scaled(self) -> Floats:
        with np.errstate(over="ignore"):
            return (self.table.x - self.origin) / self.unit

    @cached_property
    def _clipped(self) -> Floats:
        return np.clip(self._scaled, -self.precision.largest, self.precision.largest)

    @cached_property
    def _tie_risks(self) -> Floats:
        """Return the chance that a drawn value ties with each node. An unusable node gets 1."""
        inherited_error = 1e-14 * abs(self.origin) / self.unit
        rounding_error = self.precision.resolution * np.abs(self._clipped)
        resolution = rounding_error + inherited_error + 1 / self.precision.largest
        usable = self.table.valid & (self._clipped == self._scaled)
        return np.where(usable, _tie_probability(self._clipped, resolution, self.table.p), 1)


@dataclass(frozen=True, eq=False)
class QuantileTable:
    label: str
    shift: int
    """The number of low bits of t that vary within one line segment."""
    t: Floats
    p: Floats
    x: Floats
    valid: NDArray[np.bool_]
    """The mask of nodes where the function worked. Elsewhere `x` repeats the last good value."""

    @cached_property
    def width(self) -> float:
        return float(np.ptp(np.interp([0.001, 0.999], self.p, self.x)))

    def lines(self, ranks: Ranks) -> LineSegments:
        """Return the line segments in the fastest floating-point type that suits such samples."""
        for lines in self._choices if self.width > 0 else ():
            if lines.resolves(ranks):
                return lines
        raise InputError(
            f"{self.label} is too extreme for n = {ranks.n}: in double precision its samples "
            "overflow or collapse into ties"
        )

    @cached_property
    def _choices(self) -> list[LineSegments]:
        # A bound is a better origin than the median if the mass is piled on it.
        origins = [float(np.interp(0.5, self.p, self.x)), self.x[0], self.x[-1]]
        choices = product(_PRECISIONS, origins)
        return [LineSegments(self, precision, origin, self.width) for precision, origin in choices]

    @cached_property
    def unscaled_lines(self) -> LineSegments:
        """Return line segments of x itself in double precision, for samples that will be fitted."""
        return LineSegments(self, _UNSCALED, 0.0, 1.0)

    @property
    def inner_limits(self) -> tuple[float, float]:
        """Return limits just inside the table's, which keep a drawn value off a bound."""
        low, high = self.x[[0, -1]].tolist()
        return low + max(1e-15 * abs(low), 1e-280), high - max(1e-15 * abs(high), 1e-280)


def tabulate_quantiles(family: Family, shape: float, mirrored: bool = False) -> QuantileTable:
    """Return a table of x's quantiles, or of −x's if `mirrored`, to interpolate linearly."""
    return _tabulate(hashed_at(family, shape), float(shape) if family.shape else None, mirrored)


@lru_cache(maxsize=256)  # for the other sizes of a table's column
def _tabulate(family: Family, shape: float | None, mirrored: bool) -> QuantileTable:
    quantile, label = family.at(shape), family.label(np.nan if shape is None else shape)

    def as_drawn(t: Floats) -> Floats:
        p, q = -np.expm1(-t), np.exp(-t)
        return -quantile(q, p) if mirrored else quantile(p, q)

    for shift in _SHIFTS:
        t, p, q = _nodes(shift)
        with np.errstate(all="ignore"):
            x = sparsely_evaluated(as_drawn, t) if shift in _SPARSE_SHIFTS else as_drawn(t)
            x, valid = check_increasing(x, p, q, label)
            quartiles = np.interp([0.25, 0.5, 0.75], p, x)
            size = np.abs(x - quartiles[1]) + quartiles[2] - quartiles[0]
            squares = np.nan_to_num(_chord_error(t, x) / size)[:-1] ** 2 * np.diff(p)
        if squares.sum() <= _LINE_ERROR**2:
            return QuantileTable(label, shift, t, p, x, valid)
    raise InputError(
        f"the quantiles of {label} jump near p = {p[squares.argmax()]:.4g}; "
        "a table needs a continuous quantile function"
    )


@lru_cache(maxsize=64)
def geometric_mean_lines(count: int) -> NDArray[Any]:
    """Return line segments for the upper quantiles of the geometric mean of `count` uniforms."""
    t, p, q = _nodes(USUAL_SHIFT)
    falling = np.exp(-quantile_functions.gamma(p, q, count) / count)
    return -_segments(t, -falling, _PRECISIONS[0])  # which needs a rising function


@cache
def _nodes(shift: int) -> tuple[Floats, Floats, Floats]:
    """Return the values of t, p and 1 − p at a table's nodes."""
    last = int(np.float32(LARGEST_T).view(np.uint32))
    bits = np.arange(FIRST_NODE, last + 2 * (1 << shift), 1 << shift, dtype=np.uint32)
    t = bits.view(np.float32).astype(np.float64)
    return t, -np.expm1(-t), np.exp(-t)


def check_increasing(
    x: Floats, p: Floats, q: Floats, label: str
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return quantiles with failures in the far tails repaired, and a mask of the good ones.

    Raise an error if they are not the quantiles of a continuous distribution.
    """
    body = np.minimum(p, q) > _FAR_TAIL
    if not np.isfinite(x[body]).all():
        where = p[body][~np.isfinite(x[body])]
        innermost = where[np.argmin(abs(where - 0.5))]
        raise InputError(f"the quantiles of {label} are not finite at p = {innermost:.8g}")
    middle = np.searchsorted(p, 0.5)
    lower, upper = np.split(np.where(np.isfinite(x), x, np.nan), [middle])
    monotone = np.concatenate([np.fmin.accumulate(lower[::-1])[::-1], np.fmax.accumulate(upper)])
    monotone[:middle] = np.minimum(monotone[:middle], monotone[middle])
    spread = np.ptp(monotone[np.searchsorted(p, [0.01, 0.99])])
    noise = 1e-13 * np.abs(monotone) + 1e-9 * spread  # of rounding, and of numerical inverses
    valid = np.abs(x - monotone) <= noise
    if not valid[body].all():
        near = np.median(p[body & ~valid])
        raise InputError(f"the quantiles of {label} are not increasing near p = {near:.4g}")
    # A flat stretch is an atom, unless the function only creeps into it below rounding error.
    steps = np.diff(monotone, prepend=monotone[0], append=monotone[-1])
    starts = np.flatnonzero(np.diff(monotone, prepend=-np.inf))
    ends = np.append(starts[1:], len(monotone)) - 1
    sudden = np.maximum(steps[starts], steps[ends + 1]) > noise[starts]
    atoms = (p[ends] - p[starts] > 1e-6) & (sudden | (spread == 0))
    if atoms.any():
        first, last = p[starts[atoms][0]], p[ends[atoms][0]]
        raise InputError(
            f"the quantiles of {label} are not increasing from p = {first:.3g} to {last:.3g}: "
            "it is discrete there, and a test needs a continuous distribution"
        )
    return monotone, valid


def _tie_probability(y: Floats, resolution: Floats, p: Floats) -> Floats:
    """Return the probability that a value lies above each node by no more than `resolution`."""
    last_of_ties = np.append(np.diff(y) > 0, True)
    return np.interp(y + resolution, y[last_of_ties], p[last_of_ties]) - p


def _chord_error(t: Floats, x: Floats) -> Floats:
    """Return the mean error of linear interpolation around each node, which is about h²x″/12."""
    h = np.diff(t)
    cubes, sag = h * h * h, np.zeros(len(x))
    sag[1:-1] = np.diff(np.diff(x) / h) * (cubes[:-1] + cubes[1:]) / (6 * (h[:-1] + h[1:]) ** 2)
    return sag


def _segments(t: Floats, y: Floats, precision: _Precision) -> NDArray[Any]:
    """Return the intercepts and slopes of lines between nodes, moved to have no mean error."""
    room = np.pad(np.minimum(np.diff(y)[:-1], np.diff(y)[1:]), 1) / 2  # to stay increasing
    y = precision.without_subnormals(y - np.clip(_chord_error(t, y), -room, room))
    slope = np.diff(y) / np.diff(t)
    return np.column_stack([y[:-1] - slope * t[:-1], slope]).astype(precision.dtype)
