"""A distribution as straight lines x(t), where t = −ln(1 − p), so that one kernel serves them all.

The nodes are the float32 values whose low mantissa bits are zero. The leading bits of t then name
its line, and the lines are densest where x changes fastest, in the lower tail.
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
from ppccsim.families.fingerprints import probed_at
from ppccsim.samples.ranks import Ranks

SMALLEST_T = 2.0**-40
LARGEST_T = 32.0
FIRST_NODE = int(np.float32(SMALLEST_T).view(np.uint32))

USUAL_SHIFT = 16
_SHIFTS = (USUAL_SHIFT, 14, 12, 10)  # from 128 to 8,192 lines an octave
_LINE_ERROR = 1e-4  # root mean square, relative to the distance from the median plus the IQR
_FAR_TAIL = 1e-8  # beyond this probability, libraries' quantiles often fail


class _Precision(NamedTuple):
    dtype: Any
    spread: float
    """A sample is blurred if its values differ by less than this part of their size."""
    reach: float
    """Sizes from 1/reach to reach have squares that the type can hold; in float32, cubes too."""
    share: float
    """The share of samples that may be blurred or out of reach."""

    def without_subnormals(self, values: Floats) -> Floats:
        """Their products are slow."""
        return np.where(np.abs(values) < 1e-3 / self.reach, 0.0, values)


_PRECISIONS = (_Precision(np.float32, 1e-4, 1e11, 1e-6), _Precision(np.float64, 1e-14, 1e140, 1e-4))


@dataclass(frozen=True, eq=False)
class Lines:
    """A quantile table, moved and scaled into the reach of one precision."""

    table: "QuantileTable"
    precision: _Precision
    origin: float

    @property
    def shift(self) -> int:
        return self.table.shift

    @cached_property
    def pairs(self) -> NDArray[Any]:
        """The intercept and slope of each line."""
        return _join(self.table.t, self._held, self.precision)

    @cached_property
    def cubics(self) -> Floats:
        """For each line, its first t and the powers' coefficients of a cubic in the t beyond."""
        t, y = self.table.t, self._held
        slope = np.diff(y) / np.diff(t)
        bend = np.diff(slope) / (t[2:] - t[:-2])
        twist = np.diff(bend) / (t[3:] - t[:-3])
        # Newton's form through a line's ends and the nodes on either side, multiplied out.
        bend, twist = np.pad(bend, (1, 0)), np.pad(twist, 1)
        width = np.diff(t)
        before = np.append(0, width[:-1])
        linear = slope - width * (bend + twist * before)
        return np.column_stack([t[:-1], y[:-1], linear, bend + twist * (before - width), twist])

    def resolves(self, ranks: Ranks) -> bool:
        """Few samples have a value out of reach, or all their observed values within one blur."""
        risks, others, needed = self._risks[:-1], ranks.n - 1, ranks.observed - 1
        matter = risks > 1e-12 ** (1 / needed) * needed / others / np.e
        blurred = scipy.special.bdtrc(needed - 1, others, np.minimum(risks[matter], 1))
        return bool(
            ranks.n * np.sum(np.diff(self.table.p)[matter] * blurred) <= self.precision.share
        )

    @cached_property
    def _scaled(self) -> Floats:
        with np.errstate(over="ignore"):
            return (self.table.x - self.origin) / self.table.width

    @cached_property
    def _held(self) -> Floats:
        return np.clip(self._scaled, -self.precision.reach, self.precision.reach)

    @cached_property
    def _risks(self) -> Floats:
        """For each node, the chance that another value blurs with it; 1 if it is out of reach."""
        inherited_error = 1e-14 * abs(self.origin) / self.table.width
        blur = (
            self.precision.spread * np.abs(self._held) + inherited_error + 1 / self.precision.reach
        )
        in_reach = self.table.sound & (self._held == self._scaled)
        return np.where(in_reach, _blurred(self._held, blur, self.table.p), 1)


@dataclass(frozen=True, eq=False)
class QuantileTable:
    label: str
    shift: int
    """How many low bits of t fall within one line."""
    t: Floats
    p: Floats
    x: Floats
    sound: NDArray[np.bool_]
    """False in the far tails where the function failed, and `x` repeats its last good value."""

    @cached_property
    def width(self) -> float:
        return float(np.ptp(np.interp([0.001, 0.999], self.p, self.x)))

    def lines(self, ranks: Ranks) -> Lines:
        """In the cheapest precision that resolves such samples."""
        for lines in self._choices if self.width > 0 else ():
            if lines.resolves(ranks):
                return lines
        raise InputError(
            f"{self.label} is too extreme for n = {ranks.n}: in double precision its samples "
            "overflow or collapse into ties"
        )

    @cached_property
    def _choices(self) -> list[Lines]:
        """A bound is the best origin if the mass is piled on it."""
        origins = [float(np.interp(0.5, self.p, self.x)), self.x[0], self.x[-1]]
        return [Lines(self, *choice) for choice in product(_PRECISIONS, origins)]


def tabulate(family: Family, shape: float, mirrored: bool = False) -> QuantileTable:
    """Evaluate a quantile function at nodes close enough for lines to stand in for it.

    `mirrored` gives that of −x.
    """
    return _tabulate(probed_at(family, shape), float(shape) if family.shape else None, mirrored)


@lru_cache(maxsize=256)  # for the other sizes of a table's column
def _tabulate(family: Family, shape: float | None, mirrored: bool) -> QuantileTable:
    quantile, label = family.at(shape), family.label(np.nan if shape is None else shape)
    for shift in _SHIFTS:
        t, p, q = _nodes(shift)
        with np.errstate(all="ignore"):
            x, sound = _check_increasing(
                -quantile(q, p) if mirrored else quantile(p, q), p, q, label
            )
            quartiles = np.interp([0.25, 0.5, 0.75], p, x)
            size = np.abs(x - quartiles[1]) + quartiles[2] - quartiles[0]
            squares = np.nan_to_num(_sag(t, x) / size)[:-1] ** 2 * np.diff(p)
        if squares.sum() <= _LINE_ERROR**2:
            return QuantileTable(label, shift, t, p, x, sound)
    raise InputError(
        f"the quantiles of {label} jump near p = {p[squares.argmax()]:.4g}; "
        "a PPCC table needs a continuous quantile function"
    )


@lru_cache(maxsize=64)
def gamma_lines(count: int) -> NDArray[Any]:
    """The mean of so many unit exponentials."""
    t, p, q = _nodes(USUAL_SHIFT)
    return _join(t, quantile_functions.gamma(p, q, count) / count, _PRECISIONS[0])


@cache
def _nodes(shift: int) -> tuple[Floats, Floats, Floats]:
    """t, p and 1 − p."""
    last = int(np.float32(LARGEST_T).view(np.uint32))
    bits = np.arange(FIRST_NODE, last + 2 * (1 << shift), 1 << shift, dtype=np.uint32)
    t = bits.view(np.float32).astype(np.float64)
    return t, -np.expm1(-t), np.exp(-t)


def _check_increasing(
    x: Floats, p: Floats, q: Floats, label: str
) -> tuple[Floats, NDArray[np.bool_]]:
    """Refuse what is no continuous distribution, and patch failures in the far tails."""
    body = np.minimum(p, q) > _FAR_TAIL
    if not np.isfinite(x[body]).all():
        where = p[body][~np.isfinite(x[body])]
        innermost = where[np.argmin(abs(where - 0.5))]
        raise InputError(f"the quantiles of {label} are not finite at p = {innermost:.8g}")
    middle = np.searchsorted(p, 0.5)
    lower, upper = np.split(np.where(np.isfinite(x), x, np.nan), [middle])
    held = np.concatenate([np.fmin.accumulate(lower[::-1])[::-1], np.fmax.accumulate(upper)])
    held[:middle] = np.minimum(held[:middle], held[middle])
    spread = np.ptp(held[np.searchsorted(p, [0.01, 0.99])])
    noise = 1e-13 * np.abs(held) + 1e-9 * spread  # of rounding, and of numerical inverses
    sound = np.abs(x - held) <= noise
    if not sound[body].all():
        where = p[body & ~sound]
        raise InputError(
            f"the quantiles of {label} are not increasing near p = {np.median(where):.4g}"
        )
    # A flat stretch is an atom, unless the function only creeps into it below rounding error.
    steps = np.diff(held, prepend=held[0], append=held[-1])
    starts = np.flatnonzero(np.diff(held, prepend=-np.inf))
    ends = np.append(starts[1:], len(held)) - 1
    sudden = np.maximum(steps[starts], steps[ends + 1]) > noise[starts]
    atoms = (p[ends] - p[starts] > 1e-6) & (sudden | (spread == 0))
    if atoms.any():
        first, last = p[starts[atoms][0]], p[ends[atoms][0]]
        raise InputError(
            f"the quantiles of {label} are not increasing from p = {first:.3g} to {last:.3g}: "
            "it is discrete there, and a PPCC test needs a continuous distribution"
        )
    return held, sound


def _blurred(y: Floats, blur: Floats, p: Floats) -> Floats:
    """For each node, the probability of a value within `blur` above it."""
    last_of_ties = np.append(np.diff(y) > 0, True)
    return np.interp(y + blur, y[last_of_ties], p[last_of_ties]) - p


def _sag(t: Floats, x: Floats) -> Floats:
    """How far the chords around each node lie above the curve on average: h²x″/12."""
    h = np.diff(t)
    cubes, sag = h * h * h, np.zeros(len(x))
    sag[1:-1] = np.diff(np.diff(x) / h) * (cubes[:-1] + cubes[1:]) / (6 * (h[:-1] + h[1:]) ** 2)
    return sag


def _join(t: Floats, y: Floats, precision: _Precision) -> NDArray[Any]:
    """Lines through the nodes, moved so that their error averages zero."""
    room = np.pad(np.minimum(np.diff(y)[:-1], np.diff(y)[1:]), 1) / 2  # to stay increasing
    y = precision.without_subnormals(y - np.clip(_sag(t, y), -room, room))
    slope = np.diff(y) / np.diff(t)
    return np.column_stack([y[:-1] - slope * t[:-1], slope]).astype(precision.dtype)
