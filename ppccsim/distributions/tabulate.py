"""A distribution as straight lines x(t), where t = −ln(1 − p), so that one kernel serves them all.

The nodes are the float32 values whose low mantissa bits are zero. The leading bits of t then name
its line, and the lines are densest where x changes fastest, in the lower tail.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats, InputError
from ppccsim.distributions.families import Family

SMALLEST_T = 2.0**-40
LARGEST_T = 32.0
FIRST_NODE = int(np.float32(SMALLEST_T).view(np.uint32))

_SHIFTS = (16, 14, 12, 10)  # from 128 to 8,192 lines an octave
_LINE_ERROR = 1e-4  # root mean square, relative to the distance from the median plus the IQR
_FAR_TAIL = 1e-8  # beyond this probability, libraries' quantiles often fail


class _Precision(NamedTuple):
    dtype: Any
    spread: float
    """A sample is blurred if its values differ by less than this part of their size."""
    reach: float
    """Sizes from 1/reach to reach have squares that the type can hold."""
    share: float
    """The share of samples that may be blurred or out of reach."""

    def hold(self, y: Floats) -> Floats:
        return np.clip(y, -self.reach, self.reach)


_PRECISIONS = (_Precision(np.float32, 1e-4, 1e14, 1e-6), _Precision(np.float64, 1e-14, 1e140, 1e-4))


@dataclass(frozen=True)
class QuantileTable:
    label: str
    shift: int
    """How many low bits of t fall within one line."""
    t: Floats
    x: Floats
    sound: NDArray[np.bool_]
    """False in the far tails where the function failed, and `x` repeats its last good value."""

    @cached_property
    def p(self) -> Floats:
        return -np.expm1(-self.t)

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.x.tobytes()).digest()

    def lines(self, n: int) -> NDArray[Any]:
        """Intercepts and slopes, in the cheapest precision that resolves samples of size n."""
        low, median, high = np.interp([1 / (n + 1), 0.5, n / (n + 1)], self.p, self.x)
        origins = (median, self.x[0], self.x[-1])  # a bound serves best if the mass is piled on it
        for precision, origin in product(_PRECISIONS, origins) if high > low else ():
            with np.errstate(over="ignore"):
                y = (self.x - origin) / (high - low)
            inherited_error = 1e-14 * abs(origin) / (high - low)
            if self._share_lost(y, n, precision, inherited_error) <= precision.share:
                return _join(self.t, precision.hold(y), precision)
        raise InputError(
            f"{self.label} is too extreme for n = {n}: in double precision its samples "
            "overflow or collapse into ties"
        )

    def _share_lost(self, y: Floats, n: int, precision: _Precision, error: float) -> float:
        """The share of samples that have a value out of reach, or all n within one blur."""
        held = precision.hold(y)
        blur = precision.spread * np.abs(held) + error + 1 / precision.reach
        all_blurred = _blurred(held, blur, self.p) ** (n - 1)
        lost = np.where(self.sound & (held == y), all_blurred, 1)
        return float(n * np.diff(self.p) @ lost[:-1])


def tabulate(family: Family, shape: float) -> QuantileTable:
    """Evaluate a quantile function at nodes close enough for lines to stand in for it."""
    return _tabulate(family, float(shape) if family.shape else None)


def digest(family: Family, shapes: Floats) -> str:
    """Of all the values that the kernel gets from a family: a function has no stable name."""
    digests = b"".join(tabulate(family, shape).digest for shape in shapes.tolist())
    return hashlib.sha256(digests).hexdigest()


@lru_cache(maxsize=256)  # for the other sizes of a table's column
def _tabulate(family: Family, shape: float | None) -> QuantileTable:
    quantile, label = family.at(shape), family.label(np.nan if shape is None else shape)
    last = int(np.float32(LARGEST_T).view(np.uint32))
    for shift in _SHIFTS:
        bits = np.arange(FIRST_NODE, last + 2 * (1 << shift), 1 << shift, dtype=np.uint32)
        t = bits.view(np.float32).astype(np.float64)
        p, q = -np.expm1(-t), np.exp(-t)
        with np.errstate(all="ignore"):
            x, sound = _check_increasing(quantile(p, q), p, q, label)
            quartiles = np.interp([0.25, 0.5, 0.75], p, x)
            size = np.abs(x - quartiles[1]) + quartiles[2] - quartiles[0]
            squares = np.nan_to_num(_sag(t, x) / size)[:-1] ** 2 * np.diff(p)
        if squares.sum() <= _LINE_ERROR**2:
            return QuantileTable(label, shift, t, x, sound)
    raise InputError(
        f"the quantiles of {label} jump near p = {p[squares.argmax()]:.4g}; "
        "a PPCC table needs a continuous quantile function"
    )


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
    sag = np.diff(np.diff(x) / h) * (h[:-1] ** 3 + h[1:] ** 3) / (6 * (h[:-1] + h[1:]) ** 2)
    return np.pad(sag, 1)


def _join(t: Floats, y: Floats, precision: _Precision) -> NDArray[Any]:
    """Lines through the nodes, moved so that their error averages zero."""
    room = np.pad(np.minimum(np.diff(y)[:-1], np.diff(y)[1:]), 1) / 2  # to stay increasing
    y = y - np.clip(_sag(t, y), -room, room)
    y[np.abs(y) < 1e-3 / precision.reach] = 0  # subnormal products are slow
    slope = np.diff(y) / np.diff(t)
    return np.column_stack([y[:-1] - slope * t[:-1], slope]).astype(precision.dtype)
