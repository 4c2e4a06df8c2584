"""Tables of a family's distribution function, made by inverting its quantile function.

A table gives the logit y = ln(F/(1 − F)), which keeps the digits of both tails. It is read in two
steps. First a standardised value z becomes a coordinate v, in which a power law is a straight line:

- If the support has an end, v = ln(z − low) − ln(high − z), without the term of an infinite end.
- If it has none and the tails are heavy, v is the inverse hyperbolic sine of z.
- Otherwise v is z itself.

Then y is a piecewise cubic in m = 1 + |v − centre|/width. The leading bits of m are the index of
its piece, so the pieces are shortest at the centre. Beyond the last usable quantile, y is linear.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.interruptible import quantiles_in_pieces
from ppccsim._support.scales import LOGIT
from ppccsim.families.family import Family
from ppccsim.families.fingerprints import hashed_at
from ppccsim.statistics.edf.supports import supports

PLAIN, ASINH, LOG_RATIO = range(3)
"""The kinds of coordinate."""

PIECE_BITS = 5  # there are 32 pieces for each doubling of m
LAST_KNOT = 2.0**12
COARSE_LOGITS = np.linspace(-16, 16, 257)
"""The logits at which the coordinate itself is tabulated, for the starting values of a fit."""

FORM = np.dtype(
    [("kind", np.int64)]
    + [(name, np.float64) for name in ("low", "high", "origin", "median", "iqr", "centre", "width")]
)
"""What describes one shape's coordinate. `origin` is the z at which the location parameter lies."""

_KNOTS = np.append(
    np.outer(2.0 ** np.arange(12), 1 + np.arange(2**PIECE_BITS) / 2**PIECE_BITS), LAST_KNOT
)
_FAR_BOUND = 1e4  # in interquartile ranges; measuring from a farther bound would lose digits
_HEAVY_TAIL = 30  # in interquartile ranges, for the quantiles at logits of ±20
_RESOLUTION = 1e-12  # the least distance from a bound, relative to the bound's size
_BODY = 3.0  # quantiles must be usable at least this far out, in logits


def _nodes() -> tuple[Floats, Floats, Floats]:
    """Return the logits at which quantiles are computed, and their p and 1 − p."""
    outward = np.append(4 * np.sinh(np.arange(1, 146) * 0.02), np.geomspace(40, 690, 24))
    tail = LOGIT.inverse(-outward)
    exact = np.where(tail > 1e-15, 1 - (1 - tail), tail)  # for functions that are given only p
    p = np.concatenate([tail[::-1], [0.5], 1 - exact])
    q = np.concatenate([1 - tail[::-1], [0.5], exact])
    return np.log(p / q), p, q


_Y, _P, _Q = _nodes()
_MIDDLE = len(_Y) // 2


class LogitTables(NamedTuple):
    """The tables of one family at several shapes."""

    forms: NDArray[Any]
    """A `FORM` for each shape."""
    cubics: Floats
    """The coefficients of y by shape, piece, side of the centre (above first) and rising power."""
    coordinates: Floats
    """The coordinate v at each of the `COARSE_LOGITS`, in a row for each shape."""


def tabulate_logits(family: Family, shapes: Floats) -> LogitTables:
    """Return the family's tables at these shapes, or at the one shape NaN if it has none."""
    probed = hashed_at(family, shapes[:: max(len(shapes) // 4, 1)])
    return _tabulate(probed, family.digest, shapes.tobytes())


@lru_cache(maxsize=16)
def _tabulate(family: Family, digest: bytes, shape_bytes: bytes) -> LogitTables:
    """Make the tables. The shapes are bytes, and `digest` is given, so that they key the cache."""
    shapes = np.frombuffer(shape_bytes)
    tables = LogitTables(
        np.zeros(len(shapes), FORM),
        np.empty((len(shapes), len(_KNOTS), 2, 4)),
        np.empty((len(shapes), len(COARSE_LOGITS))),
    )
    forms = tables.forms
    forms["low"], forms["high"] = supports(family, shapes).T
    forms["origin"] = family.origin_at(shapes)
    with np.errstate(all="ignore"):
        for j, z in enumerate(_quantiles(family, shapes)):
            v, y = _usable(_set_coordinate(forms[j], z))
            if len(y) < 2 or y[0] > -_BODY or y[-1] < _BODY:
                raise InputError(
                    f"the quantiles of {family.label(shapes[j])} are too extreme, or too flat, "
                    "to give its distribution function in double precision"
                )
            tables.coordinates[j] = _extended(COARSE_LOGITS, y, v)
            _set_centre(forms[j], tables.coordinates[j])
            tables.cubics[j] = _cubics((v - forms[j]["centre"]) / forms[j]["width"], y)
    return tables


def _quantiles(family: Family, shapes: Floats) -> Floats:
    """Return the quantiles at the nodes, with NaN in the far tails if the function fails there."""
    z = np.full((len(shapes), len(_Y)), np.nan)
    is_far = np.abs(_Y) > 30
    z[:, ~is_far] = quantiles_in_pieces(family.at, _P[~is_far], shapes, _Q[~is_far])
    try:
        z[:, is_far] = quantiles_in_pieces(family.at, _P[is_far], shapes, _Q[is_far])
    except InputError:
        return z
    return z


def _set_coordinate(form: Any, z: Floats) -> Floats:
    """Choose a shape's kind of coordinate, and return that coordinate of its quantiles `z`."""
    lowest, lower, upper, highest = z[np.searchsorted(_Y, [-20, -1.1, 1.1, 20])]
    median, iqr = form["median"], form["iqr"] = z[_MIDDLE], upper - lower
    for end, infinite in ("low", -np.inf), ("high", np.inf):
        if abs(form[end] - median) > _FAR_BOUND * iqr:
            form[end] = infinite
    v = np.zeros(len(z))
    for end, sign in (form["low"], 1), (form["high"], -1):
        if np.isfinite(end):
            form["kind"], distance = LOG_RATIO, sign * (z - end)
            v += sign * np.log(
                np.where(distance > _RESOLUTION * abs(end) + 1e-300, distance, np.nan)
            )
    if form["kind"] == LOG_RATIO:
        return v
    if highest - lowest < 2 * _HEAVY_TAIL * iqr:
        return z
    form["kind"] = ASINH
    return np.arcsinh((z - median) / iqr)


def _usable(v: Floats) -> tuple[Floats, Floats]:
    """Return the coordinates and logits of the run of nodes, around the median, where v rises."""
    steps = np.diff(v)
    faults = np.flatnonzero(
        ~(np.isfinite(steps) & (steps > 1e-11 * (np.abs(v[1:]) + abs(v[_MIDDLE]) + steps[_MIDDLE])))
    )
    first = faults[faults < _MIDDLE].max(initial=-1) + 1
    last = faults[faults >= _MIDDLE].min(initial=len(steps))
    return v[first : last + 1], _Y[first : last + 1]


def _set_centre(form: Any, coordinates: Floats) -> None:
    """Put the shortest pieces at the median, unless y is far steeper towards one end."""
    at = np.searchsorted(COARSE_LOGITS, [0, -_BODY, _BODY])
    step = np.searchsorted(COARSE_LOGITS, 1) - at[0]
    widths = (coordinates[at + step] - coordinates[at - step]) / 2
    best = 0 if widths[0] < 3 * widths.min() else widths.argmin()
    form["centre"], form["width"] = coordinates[at[best]], widths[best]


def _extended(points: Floats, x: Floats, y: Floats) -> Floats:
    """Interpolate linearly, and continue beyond each end with the slope of its last step."""
    below = np.minimum(points - x[0], 0) * (y[1] - y[0]) / (x[1] - x[0])
    above = np.maximum(points - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
    return np.interp(points, x, y) + below + above


def _cubics(w: Floats, y: Floats) -> Floats:
    """Return Hermite cubics through the logits `y`, given at w = (v − centre)/width."""
    knots = np.append(1 - _KNOTS[:0:-1], _KNOTS - 1)
    values, h = _extended(knots, w, y), np.diff(knots)
    slopes = np.gradient(values, knots)
    spline = scipy.interpolate.make_interp_spline(np.arcsinh(w), y, k=5, check_finite=False)
    inside = np.flatnonzero((w[0] <= knots) & (knots <= w[-1]))
    at = np.arcsinh(knots[inside])
    smooth = spline(at)
    # A spline swings where the density jumps or vanishes. Straight lines stand in for it there.
    node = np.searchsorted(w, knots[inside]).clip(1, len(w) - 1)
    is_calm = np.abs(smooth - values[inside]) < (y[node] - y[node - 1]) / 8
    values[inside[is_calm]] = smooth[is_calm]
    slopes[inside[is_calm]] = (spline(at, 1) / np.cosh(at))[is_calm]
    values = np.maximum.accumulate(values)
    chords = np.maximum(np.diff(values) / h, 1e-12)
    least = np.minimum(np.append(chords[0], chords), np.append(chords, chords[-1]))
    slopes = np.clip(slopes, least / 4, 2.5 * least)  # so that every piece rises
    middle = len(_KNOTS) - 1
    above = _hermite(values[middle:], slopes[middle:])
    below = _hermite(values[middle::-1], -slopes[middle::-1])
    return np.stack([above, below], axis=1)


def _hermite(values: Floats, slopes: Floats) -> Floats:
    """Return the cubic that starts at each of the `_KNOTS`. The last is a straight line."""
    h = np.diff(_KNOTS)
    chords, cubics = np.diff(values) / h, np.zeros((len(values), 4))
    cubics[:, 0], cubics[:, 1] = values, slopes
    cubics[:-1, 2] = (3 * chords - 2 * slopes[:-1] - slopes[1:]) / h
    cubics[:-1, 3] = (slopes[:-1] + slopes[1:] - 2 * chords) / h**2
    return cubics
