"""How values were rounded, as their digits show; and their spreading over its intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers, Range
from ppccsim.samples.converted_units import fit_lattice

TIE_TOLERANCE = 1e-12  # relative
_TOLERANCE = 3e-7  # relative, so that values that have been through float32 keep their digits
_MOST_FIGURES = 4
_MOST_STEPS_IN_A_GAP = 8
_EVIDENCE = 100  # the odds against coarser digits by chance
_EVIDENCE_OF_CONVERSION = 1000  # the same for a converted step, which can have any size
_FINEST_CONVERSION = 1.5  # the least ratio of a converted step to the step of the digits
_DECLARED_PRECISION = 0.05  # relative, so that two figures will do: 0.56 for 5/9


@dataclass(frozen=True)
class Rounding:
    """To a step, or to significant figures where those are coarser."""

    step: float
    origin: float = 0.0
    figures: int | None = None
    converted: bool = False
    """The step is that of another unit, and a second rounding has moved the values off it."""

    def widths(self, x: Floats) -> Floats | float:
        """Of the intervals around values."""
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
        """Each group of tied values, set out evenly across its interval."""
        flat, starts = ordered.ravel(), group_starts(ordered)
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
    """Means of the same values in another order differ in their last bits, and still tie."""
    tolerance = np.abs(ordered[..., 1:])
    tolerance *= TIE_TOLERANCE  # in place, which is faster for a large batch
    return ~(np.diff(ordered) <= tolerance)  # NaN is no tie


def has_ties(ordered: Floats) -> NDArray[np.bool_]:
    return ~np.all(_rises(ordered), axis=-1)


def has_tied_end(ordered: Floats) -> NDArray[np.bool_]:
    """Return, for each ordered row, whether its lowest or its highest value is repeated."""
    return has_ties(ordered[..., :2]) | has_ties(ordered[..., -2:])


def group_starts(ordered: Floats) -> Integers:
    """The flat indices at which a group of tied values begins, in ordered rows."""
    begins = np.ones(ordered.shape, dtype=bool)
    begins[..., 1:] = _rises(ordered)
    return np.flatnonzero(begins)


def count_ties(ordered: Floats) -> tuple[Floats, Integers]:
    """Return the distinct values of one ordered sample, and how often each occurs."""
    starts = group_starts(ordered)
    return ordered[starts], np.diff(starts, append=len(ordered))


@np.errstate(all="ignore")  # values near the underflow overflow when divided by a step
def find_rounding(ordered: Floats) -> Rounding | None:
    """Return the coarsest rounding that all of a sample's values obey."""
    distinct, counts = count_ties(ordered)
    if len(distinct) < 3:  # any two values lie on some lattice
        return None
    digits = _rounding_of_digits(ordered, distinct)
    obeyed = [rounding for rounding in (_lattice(distinct), digits) if rounding]
    plain = max(obeyed, key=lambda rounding: _coarseness(rounding, ordered), default=None)
    if hides_a_coarser_step(distinct, counts, plain):
        return _find_conversion(distinct, counts, digits, plain) or plain
    return plain


def fit_declared_step(ordered: Floats, step: float) -> Rounding | None:
    """Return the rounding to about this step that a sample obeys, or None if it contradicts it."""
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
    """Return whether the values between the ends tie more often than this rounding would make them.

    Values that are rounded to a step are more often one step apart than equal.
    """
    tied = np.count_nonzero(counts[1:-1] > 1)
    if rounding is None:
        return bool(tied)
    adjacent = np.count_nonzero(np.diff(distinct) < 1.5 * rounding.widths(distinct[1:]))
    return bool(tied > adjacent + 1)


def _coarseness(rounding: Rounding, ordered: Floats) -> float:
    """Return the mean logarithm of the widths, to few enough digits that equal steps compare so."""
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
    """Return the width of each value's last digit, taken as the sixth figure if none is seen."""
    widths = digits.widths(distinct) if digits else 1e-5 * np.abs(distinct).max()
    return np.broadcast_to(widths, distinct.shape)


def _find_conversion(
    distinct: Floats, counts: Integers, digits: Rounding | None, plain: Rounding | None
) -> Rounding | None:
    """Return the step of the unit that the values were converted from, if it cannot be chance."""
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
    """Return a rounding to one of `steps` that gives these values when rounded to their digits."""
    widths = _written_widths(distinct, digits)
    if not widths.min() < steps[0] < steps[1]:
        return None
    lattice = fit_lattice(distinct, widths / 2, steps, preferred)
    # Steps of exactly 2 would fit any whole numbers, as halves rounded up or down at will.
    if lattice is None or (digits and _are_multiples(np.array(lattice.step), digits.step)):
        return None
    # Significant figures still count if they are coarser than the step for several values.
    figures = digits.figures if digits and np.count_nonzero(widths > lattice.step) > 2 else None
    origin = lattice.origin - round(lattice.origin / lattice.step) * lattice.step
    return Rounding(lattice.step, origin, figures, converted=True)


def _decimal_step(distinct: Floats) -> float | None:
    """The largest power of ten that divides them all, if it leaves them few enough digits."""
    sizes = np.abs(distinct[distinct != 0])
    top = int(np.floor(np.log10(sizes.min()) + 1e-6))
    return next(
        (10.0**k for k in range(top, top - 6, -1) if _are_multiples(distinct, 10.0**k)), None
    )


def _lattice(distinct: Floats) -> Rounding | None:
    """Any step, such as the seventh in a mean of seven days."""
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
