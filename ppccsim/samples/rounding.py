"""The detection of ties and rounding in a sample, and the spreading of tied values.

Values may have been rounded twice. Whole degrees Fahrenheit, converted to Celsius and written to
one decimal, lie within 0.05 of a lattice whose step is 5/9, and that step is detected too.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers, Range

TIE_TOLERANCE = 1e-12  # relative, so that means of the same values in another order still tie
_TOLERANCE = 3e-7  # relative, so that values that have been through float32 keep their digits
_MOST_FIGURES = 4
_MOST_STEPS_IN_A_GAP = 8
_EVIDENCE = 100  # the odds against coarser digits by chance
_EVIDENCE_OF_CONVERSION = 1000  # the same for a converted step, which can have any size
_FINEST_CONVERSION = 1.5  # the least ratio of a converted step to the step of the digits
_DECLARED_PRECISION = 0.05  # relative, so that two figures will do: 0.56 for 5/9
_CORE_SIZE = 24  # how many values are scanned for a period
_LONGEST_SCAN = 1000  # the most periods in the core that one scan tries
_TRIALS_PER_PERIOD = 8
_MOST_PEAKS = 4
_LARGEST_REMEMBERED = 1000


@dataclass(frozen=True)
class Rounding:
    """A rule that rounds values to a step, or to significant figures where those are coarser."""

    step: float
    origin: float = 0.0
    figures: int | None = None
    converted: bool = False
    """Whether the values were rounded in another unit, then converted and rounded again."""

    def widths(self, x: Floats) -> Floats | float:
        """Return the width of the interval of true values that round to each value."""
        if self.figures is None:
            return self.step
        return np.maximum(self.step, _last_place(x, self.figures))

    def apply(self, x: Floats) -> Floats:
        widths = self.widths(x)
        return self.origin + np.rint((x - self.origin) / widths) * widths

    def restore(self, x: Floats) -> Floats:
        """Return the values as they were before any second rounding."""
        return Rounding(self.step, self.origin).apply(x) if self.converted else x

    def spread(self, ordered: Floats) -> Floats:
        """Return the rows with each group of ties spaced evenly over its rounding interval."""
        flat, starts = ordered.ravel(), _group_starts(ordered)
        sizes = np.diff(starts, append=flat.size)
        values = flat[starts]
        # Just inside a power of ten, significant figures are ten times as fine.
        outer, inner = self.widths(values) / 2, self.widths(values * (1 - 1e-6)) / 2
        lower, upper = np.where(values < 0, outer, inner), np.where(values < 0, inner, outer)
        pitch = (lower + upper) / sizes
        first = values - lower + pitch * (0.5 - starts)
        spread = np.repeat(first, sizes) + np.repeat(pitch, sizes) * np.arange(flat.size)
        return spread.reshape(ordered.shape)

    def __str__(self) -> str:
        if self.converted:
            return f"steps of about {self.step:.3g} (as if converted from another unit)"
        if self.figures is None:
            return f"steps of {self.step:.6g}"
        return f"{self.figures} significant figure{'' if self.figures == 1 else 's'}"


def _rises(ordered: Floats) -> NDArray[np.bool_]:
    """Return a mask of the values that exceed the one before by more than floating-point error."""
    tolerance = np.abs(ordered[..., 1:])
    tolerance *= TIE_TOLERANCE  # in place, which is faster for a large batch
    return ~(np.diff(ordered) <= tolerance)  # NaN is no tie


def has_ties(ordered: Floats) -> NDArray[np.bool_]:
    return ~np.all(_rises(ordered), axis=-1)


def has_tied_end(ordered: Floats) -> NDArray[np.bool_]:
    """Return, for each ordered row, whether its lowest or its highest value is repeated."""
    return has_ties(ordered[..., :2]) | has_ties(ordered[..., -2:])


def _group_starts(ordered: Floats) -> Integers:
    """Return the flat index at which each group of equal values begins in ordered rows."""
    begins = np.ones(ordered.shape, dtype=bool)
    begins[..., 1:] = _rises(ordered)
    return np.flatnonzero(begins)


def count_ties(ordered: Floats) -> tuple[Floats, Integers]:
    """Return the distinct values of one ordered sample, and how often each occurs."""
    starts = _group_starts(ordered)
    return ordered[starts], np.diff(starts, append=len(ordered))


def find_rounding(ordered: Floats) -> Rounding | None:
    """Return the coarsest rounding that is consistent with all of a sample's values."""
    if len(ordered) > _LARGEST_REMEMBERED:
        return _find_rounding(ordered)
    return _remembered_rounding(ordered.astype(np.float64).tobytes())


@lru_cache(maxsize=512)  # one sample is often tested against many families
def _remembered_rounding(values: bytes) -> Rounding | None:
    return _find_rounding(np.frombuffer(values))


@np.errstate(all="ignore")  # values near the underflow overflow when divided by a step
def _find_rounding(ordered: Floats) -> Rounding | None:
    distinct, counts = count_ties(ordered)
    if len(distinct) < 3:  # any two values lie on some lattice
        return None
    digits = _rounding_of_digits(ordered, distinct)
    if digits and np.min(digits.widths(distinct)) > np.ptp(distinct):
        digits = None  # the values merely lie close together, near a round number
    obeyed = [rounding for rounding in (_exact_step(distinct), digits) if rounding]
    plain = max(obeyed, key=lambda rounding: _coarseness(rounding, ordered), default=None)
    if hides_a_coarser_step(distinct, counts, plain):
        return _find_conversion(distinct, counts, digits, plain) or plain
    return plain


def fit_declared_step(ordered: Floats, step: float) -> Rounding | None:
    """Return a rounding to about `step` that fits a sample, or None if the sample rules it out."""
    distinct, _ = count_ties(ordered)
    offsets, noise = distinct - distinct[0], _TOLERANCE * np.abs(distinct).max()
    is_exact = np.abs(offsets - np.rint(offsets / step) * step).max() <= min(noise, step / 100)
    if not is_exact and len(distinct) > 2:
        digits = _rounding_of_digits(ordered, distinct)
        steps = step * (1 - _DECLARED_PRECISION), step * (1 + _DECLARED_PRECISION)
        if converted := _fit_conversion(distinct, digits, steps, step):
            return converted
    return Rounding(step, float(distinct[0])) if np.diff(distinct).min() >= 0.9 * step else None


def hides_a_coarser_step(distinct: Floats, counts: Integers, rounding: Rounding | None) -> bool:
    """Return whether a sample's inner values tie too often for this rounding to be the cause.

    Values that are rounded to a step are more often one step apart than equal.
    """
    tied = np.count_nonzero(counts[1:-1] > 1)
    if rounding is None:
        return bool(tied)
    adjacent = np.count_nonzero(np.diff(distinct) < 1.5 * rounding.widths(distinct[1:]))
    return bool(tied > adjacent + 1)


def _coarseness(rounding: Rounding, ordered: Floats) -> float:
    """Return how coarse a rounding is: the mean log of its intervals' widths, to five decimals."""
    return round(float(np.mean(np.log(rounding.widths(ordered)))), 5)


def _rounding_of_digits(ordered: Floats, distinct: Floats) -> Rounding | None:
    """Return the decimal place, or the significant figures, to which the values are written."""
    step = _decimal_step(distinct)
    if step is None:
        return None
    for figures in range(1, _MOST_FIGURES + 1):
        coarseness = np.maximum(_last_place(ordered, figures) / step, 1)
        is_shown = np.log(coarseness).sum() >= np.log(_EVIDENCE)
        if is_shown and _are_multiples(ordered, step * coarseness):
            return Rounding(step, figures=figures)
    return Rounding(step, float(distinct[0]))


def _written_widths(distinct: Floats, digits: Rounding | None) -> Floats:
    """Return the unit of each value's last digit. If `digits` is None, assume about six figures."""
    widths = digits.widths(distinct) if digits else 1e-5 * np.abs(distinct).max()
    return np.broadcast_to(widths, distinct.shape)


def _find_conversion(
    distinct: Floats, counts: Integers, digits: Rounding | None, plain: Rounding | None
) -> Rounding | None:
    """Return the rounding that values had before a change of units, if the evidence is strong."""
    widths = _written_widths(distinct, digits)
    gaps, errors = np.diff(distinct), (widths[1:] + widths[:-1]) / 2
    largest = (gaps + errors).min()
    least = max(_FINEST_CONVERSION * (plain.step if plain else widths.min()), largest / 4)
    converted = _fit_conversion(distinct, digits, (least, largest))
    if converted is None:
        return None
    # A value falls on a given lattice by chance once in step/width times. The two ends only fix
    # the lattice, which the others can then shift and stretch a little. Repeats count up to a
    # point, because a value can be frequent for some other reason.
    odds = np.maximum(converted.step / (plain.widths(distinct) if plain else widths), 1)
    evidence = np.sum((np.log(odds) * np.minimum(counts, 4))[1:-1])
    is_shown = evidence >= np.log(_EVIDENCE_OF_CONVERSION * len(distinct) ** 2)
    return converted if is_shown else None


def _fit_conversion(
    distinct: Floats, digits: Rounding | None, steps: Range, preferred: float | None = None
) -> Rounding | None:
    """Return the rounding before a change of units, with a step in the range `steps`, or None."""
    widths = _written_widths(distinct, digits)
    if not widths.min() < steps[0] < steps[1]:
        return None
    lattice = _fit_lattice(distinct, widths / 2, steps, preferred)
    # Steps of exactly 2 would fit any whole numbers, as halves rounded up or down at will.
    if lattice is None or (digits and _are_multiples(np.array(lattice.step), digits.step)):
        return None
    # Significant figures still count if they are coarser than the step for several values.
    figures = digits.figures if digits and np.count_nonzero(widths > lattice.step) > 2 else None
    origin = lattice.origin - round(lattice.origin / lattice.step) * lattice.step
    return Rounding(lattice.step, origin, figures, converted=True)


def _decimal_step(distinct: Floats) -> float | None:
    """Return the largest power of ten that divides all values, trying up to six digits."""
    sizes = np.abs(distinct[distinct != 0])
    top = int(np.floor(np.log10(sizes.min()) + 1e-6))
    powers = (10.0**k for k in range(top, top - 6, -1))
    return next((step for step in powers if _are_multiples(distinct, step)), None)


def _exact_step(distinct: Floats) -> Rounding | None:
    """Return a rounding whose step divides every gap between the values, or None.

    The step need not be a power of ten. For example, weekly means of whole numbers have 1/7.
    """
    offsets, noise = distinct - distinct[0], _TOLERANCE * np.abs(distinct).max()
    for parts in range(1, _MOST_STEPS_IN_A_GAP + 1):
        rough = np.diff(distinct).min() / parts
        counts = np.rint(offsets / rough)
        step = offsets[-1] / counts[-1]
        if np.abs(offsets - counts * step).max() <= min(2 * noise, step / 100):
            return Rounding(float(f"{step:.12g}"), float(distinct[0]))
    return None


def _are_multiples(x: Floats, steps: Floats | float) -> bool:
    return bool((np.abs(x - np.rint(x / steps) * steps) <= _TOLERANCE * np.abs(x)).all())


def _last_place(x: Floats, figures: int) -> Floats:
    with np.errstate(divide="ignore"):
        return 10.0 ** (np.floor(np.log10(np.abs(x)) + 1e-7) + 1 - figures)


def _fit_lattice(
    distinct: Floats, errors: Floats, steps: Range, preferred: float | None = None
) -> Rounding | None:
    """Return a lattice that fits the values, or None. Each must be within `errors` of a point.

    The points are origin + k × step, with the step in `steps` and near to any `preferred` one.
    No two values may share a point.
    """
    size = min(_CORE_SIZE, len(distinct))
    start = np.argmin(distinct[size - 1 :] - distinct[: len(distinct) - size + 1])
    core = distinct[start : start + size]  # where the values lie closest together
    for rough in _likely_lattices(core, steps):
        multiples, step = _number_the_values(distinct, core, rough)
        if (np.diff(multiples) > 0).all():
            lattice = _nearest_fit(distinct, errors, multiples, preferred or step)
            if lattice and steps[0] <= lattice.step <= steps[1]:
                return lattice
    return None


def _likely_lattices(core: Floats, steps: Range) -> list[Rounding]:
    """Return the lattices at the highest peaks of the values' periodogram, the coarsest first."""
    span = core[-1] - core[0]
    fewest = span / steps[1]
    most = min(span / steps[0], fewest + _LONGEST_SCAN)
    trials = span / np.linspace(fewest, most, int((most - fewest) * _TRIALS_PER_PERIOD) + 3)
    means = np.exp(2j * np.pi * (core - core[0]) / trials[:, None]).mean(axis=1)
    heights = np.pad(np.abs(means), 1)
    peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]))
    highest = np.sort(peaks[np.argsort(-np.abs(means[peaks]))[:_MOST_PEAKS]])
    origins = core[0] + trials * np.angle(means) / (2 * np.pi)
    return [Rounding(trials[i], origins[i]) for i in highest]


def _number_the_values(distinct: Floats, core: Floats, rough: Rounding) -> tuple[Floats, float]:
    """Return the number of the lattice point nearest each value, and the least-squares step.

    The fit grows outwards from the densest values, since an error in the step adds up.
    """
    step, origin = rough.step, rough.origin
    distances, reach = np.abs(distinct - core.mean()), core[-1] - core[0]
    while True:
        near = distinct[distances <= reach]
        multiples = np.rint((near - origin) / step)
        if multiples[-1] > multiples[0]:
            centred = multiples - multiples.mean()
            step = centred @ (near - near.mean()) / (centred @ centred)
            origin = near.mean() - step * multiples.mean()
        if len(near) == len(distinct):
            return multiples, step
        reach *= 2


def _nearest_fit(
    distinct: Floats, errors: Floats, multiples: Floats, step: float
) -> Rounding | None:
    """Return the lattice that fits all the values with the least change to `step`, or None.

    Each change reconciles the two values that disagree most about the origin. Their disagreement
    is convex in the step, so no lattice fits if a change would have to reverse the one before.
    """
    direction, slack = 0.0, errors.min() / 100
    for _ in distinct:
        origins = distinct - multiples * step
        high, low = np.argmax(origins - errors), np.argmin(origins + errors)
        least, most = origins[high] - errors[high], origins[low] + errors[low]
        if least <= most + slack:
            return Rounding(float(step), float(least + most) / 2)
        move = (least - most) / (multiples[high] - multiples[low])
        if move * direction < 0:
            break
        step, direction = step + move, move
    return None
