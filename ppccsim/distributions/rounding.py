"""How values were rounded, as their digits show; and their spreading over its intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats, Integers

_TOLERANCE = 3e-7  # relative, so that values that have been through float32 keep their digits
_MOST_FIGURES = 4
_MOST_STEPS_IN_A_GAP = 8
_EVIDENCE = 100  # the odds against coarser digits by chance


@dataclass(frozen=True)
class Rounding:
    """To a step, or to significant figures where those are coarser."""

    step: float
    origin: float = 0.0
    figures: int | None = None

    def widths(self, x: Floats) -> Floats | float:
        """Of the intervals around values."""
        if self.figures is None:
            return self.step
        return np.maximum(self.step, _last_place(x, self.figures))

    def apply(self, x: Floats) -> Floats:
        widths = self.widths(x)
        return self.origin + np.rint((x - self.origin) / widths) * widths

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
        if self.figures is None:
            return f"steps of {self.step:.6g}"
        return f"{self.figures} significant figure{'' if self.figures == 1 else 's'}"


def _rises(ordered: Floats) -> NDArray[np.bool_]:
    """Means of the same values in another order differ in their last bits, and still tie."""
    return ~(np.diff(ordered) <= 1e-12 * np.abs(ordered[..., 1:]))  # NaN is no tie


def has_ties(ordered: Floats) -> NDArray[np.bool_]:
    return ~np.all(_rises(ordered), axis=-1)


def group_starts(ordered: Floats) -> Integers:
    """The flat indices at which a group of tied values begins, in ordered rows."""
    begins = np.ones(ordered.shape, dtype=bool)
    begins[..., 1:] = _rises(ordered)
    return np.flatnonzero(begins)


def find_rounding(ordered: Floats) -> Rounding | None:
    """The coarsest rounding that all of a sample's values obey."""
    distinct = ordered[group_starts(ordered)]
    if len(distinct) < 3:  # any two values lie on some lattice
        return None
    step = _decimal_step(distinct)
    if step is None:
        return _lattice(distinct)
    for figures in range(1, _MOST_FIGURES + 1):
        coarseness = np.maximum(_last_place(ordered, figures) / step, 1)
        is_shown = np.log(coarseness).sum() >= np.log(_EVIDENCE)
        if is_shown and _are_multiples(ordered, step * coarseness):
            return Rounding(step, figures=figures)
    return _lattice(distinct) or Rounding(step, float(distinct[0]))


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
