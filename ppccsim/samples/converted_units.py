"""Fits a lattice, origin + k × step for whole k, to values that each miss it by a little.

Whole degrees Fahrenheit, converted to Celsius and written to one decimal, lie within 0.05 of a
lattice whose step is 5/9.
"""

from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, Range

_CORE = 24  # how many values are scanned for a period
_LONGEST_SCAN = 1000  # the most periods in the core that one scan tries
_TRIALS_PER_PERIOD = 8
_MOST_PEAKS = 4


class Lattice(NamedTuple):
    step: float
    origin: float


def fit_lattice(
    distinct: Floats, errors: Floats, steps: Range, preferred: float | None = None
) -> Lattice | None:
    """Return a lattice with a point of its own within `errors` of each of the ordered values.

    Its step lies in the range `steps`, as near to `preferred` as the values allow. The result is
    None if no such lattice is found.
    """
    size = min(_CORE, len(distinct))
    start = np.argmin(distinct[size - 1 :] - distinct[: len(distinct) - size + 1])
    core = distinct[start : start + size]  # where the values lie closest together
    for rough in _likely_lattices(core, steps):
        multiples, step = _number_the_values(distinct, core, rough)
        if (np.diff(multiples) > 0).all():
            lattice = _nearest_fit(distinct, errors, multiples, preferred or step)
            if lattice and steps[0] <= lattice.step <= steps[1]:
                return lattice
    return None


def _likely_lattices(core: Floats, steps: Range) -> list[Lattice]:
    """Return the lattices at the highest peaks of the periodogram, the coarsest first."""
    span = core[-1] - core[0]
    fewest = span / steps[1]
    most = min(span / steps[0], fewest + _LONGEST_SCAN)
    trials = span / np.linspace(fewest, most, int((most - fewest) * _TRIALS_PER_PERIOD) + 3)
    means = np.exp(2j * np.pi * (core - core[0]) / trials[:, None]).mean(axis=1)
    heights = np.pad(np.abs(means), 1)
    peaks = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:]))
    highest = np.sort(peaks[np.argsort(-np.abs(means[peaks]))[:_MOST_PEAKS]])
    origins = core[0] + trials * np.angle(means) / (2 * np.pi)
    return [Lattice(trials[i], origins[i]) for i in highest]


def _number_the_values(distinct: Floats, core: Floats, rough: Lattice) -> tuple[Floats, float]:
    """Return each value's k, and the least-squares step.

    The lattice is refitted as it reaches out from the core, since an error in the step adds up.
    """
    step, origin = rough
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
) -> Lattice | None:
    """Move the step no further than it must go for all the values to agree on an origin.

    Each move reconciles the two values that disagree most. Their disagreement is convex in the
    step, so there is no fit if a move would have to turn back.
    """
    direction, slack = 0.0, errors.min() / 100
    for _ in distinct:
        origins = distinct - multiples * step
        high, low = np.argmax(origins - errors), np.argmin(origins + errors)
        least, most = origins[high] - errors[high], origins[low] + errors[low]
        if least <= most + slack:
            return Lattice(float(step), float(least + most) / 2)
        move = (least - most) / (multiples[high] - multiples[low])
        if move * direction < 0:
            break
        step, direction = step + move, move
    return None
