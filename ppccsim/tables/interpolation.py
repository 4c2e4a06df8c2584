"""Monotone curves, which carry a law of r between its levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppccsim._checks import Floats, Integers
from ppccsim.distributions.splines import gaps_of


@dataclass(frozen=True, eq=False)
class RisingCurves:
    """Strictly increasing curves through the points (x[j], y[row, j]).

    They are Gregory and Delbourgo's rational quadratics: smooth, monotone, and with an inverse in
    closed form, so that critical values and p-values undo each other exactly.
    """

    x: Floats
    y: Floats

    @cached_property
    def _slopes(self) -> tuple[Floats, Floats]:
        h = np.diff(self.x)
        chords = np.diff(self.y) / h
        share = h[1:] / (h[:-1] + h[1:])
        inner = chords[:, :-1] ** share * chords[:, 1:] ** (1 - share)
        first, last = chords[:, :1] ** 2 / inner[:, :1], chords[:, -1:] ** 2 / inner[:, -1:]
        return chords, np.hstack([first, inner, last])

    def _piece(self, row: Integers, j: Integers) -> tuple[Floats, Floats]:
        """The slope at a piece's start, and the sum at both ends less 2, in units of its chord."""
        chords, slopes = self._slopes
        start, end = slopes[row, j] / chords[row, j], slopes[row, j + 1] / chords[row, j]
        return start, start + end - 2

    def at(self, row: Integers, x: Floats) -> Floats:
        j = gaps_of(self.x, x)
        start, excess = self._piece(row, j)
        u = np.clip((x - self.x[j]) / (self.x[j + 1] - self.x[j]), 0, 1)
        v = (u * u + start * u * (1 - u)) / (1 + excess * u * (1 - u))
        return self.y[row, j] + v * (self.y[row, j + 1] - self.y[row, j])

    def inverse(self, row: Integers, y: Floats) -> Floats:
        """Values beyond a curve's ends give those ends."""
        j = np.zeros_like(row)
        for power in reversed(range(len(self.x).bit_length())):  # a binary search in every row
            further = np.minimum(j + (1 << power), len(self.x) - 2)
            j = np.where(self.y[row, further] <= y, further, j)
        start, excess = self._piece(row, j)
        v = np.clip((y - self.y[row, j]) / (self.y[row, j + 1] - self.y[row, j]), 0, 1)
        a, b = 1 - start + v * excess, start - v * excess
        u = 2 * v / (b + np.sqrt(np.maximum(b * b + 4 * a * v, 0)))
        return self.x[j] + u * (self.x[j + 1] - self.x[j])
