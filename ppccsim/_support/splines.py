"""Cubic and monotone splines in NumPy, since importing SciPy's would triple a look-up's time."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ppccsim._support.checks import Floats, Integers

_CLOSEST = 0.3  # how near each other nodes may be, as a share of the gap that is bridged


def gaps_of(nodes: Floats | Integers, points: Floats | Integers) -> Integers:
    """Return the index of the interval between nodes that holds each point, or is nearest to it."""
    return np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)


def spline_weights(nodes: Floats, points: Floats) -> Floats:
    """Return the matrix that turns values at `nodes` into a cubic spline's values at `points`.

    Within each gap between nodes, the spline ignores nodes that are much closer together than the
    gap is wide. Their slope would be mostly Monte Carlo error, which would spread across the gap.
    """
    if len(nodes) < 3:
        return _not_a_knot(nodes, points)
    gaps = gaps_of(nodes, points)
    gaps_by_nodes: dict[tuple[int, ...], list[int]] = {}
    for gap in set(gaps.tolist()):
        gaps_by_nodes.setdefault(_spaced_around(nodes.tolist(), gap), []).append(gap)
    weights = np.zeros((len(points), len(nodes)))
    for kept, own in gaps_by_nodes.items():
        rows, columns = np.flatnonzero(np.isin(gaps, own)), np.array(kept)
        weights[np.ix_(rows, columns)] = _not_a_knot(nodes[columns], points[rows])
    return weights


def _spaced_around(nodes: list[float], gap: int) -> tuple[int, ...]:
    """Return the indices of the nodes for the spline in one gap, with crowded nodes thinned out."""
    least, below, above = _CLOSEST * (nodes[gap + 1] - nodes[gap]), [gap], [gap + 1]
    for kept, outward in (below, range(gap - 1, -1, -1)), (above, range(gap + 2, len(nodes))):
        for i in outward:
            if abs(nodes[i] - nodes[kept[-1]]) >= least:
                kept.append(i)
    return (*reversed(below), *above)


def _not_a_knot(nodes: Floats, points: Floats) -> Floats:
    count = len(nodes)
    if count < 4:  # the polynomial through them all
        at_nodes, at_points = np.vander(nodes - nodes[0]), np.vander(points - nodes[0], count)
        return np.linalg.solve(at_nodes.T, at_points.T).T
    h, identity = np.diff(nodes), np.eye(count)
    curvatures = _curvature_weights(tuple(nodes.tolist()))
    i = gaps_of(nodes, points)
    right = ((points - nodes[i]) / h[i])[:, None]
    left = 1 - right
    curve = (left**3 - left) * curvatures[i] + (right**3 - right) * curvatures[i + 1]
    return left * identity[i] + right * identity[i + 1] + h[i, None] ** 2 * curve


@lru_cache(maxsize=64)
def _curvature_weights(nodes: tuple[float, ...]) -> Floats:
    """Return the matrix that turns values at the nodes into a sixth of the second derivatives."""
    count = len(nodes)
    h, inner, system = np.diff(nodes), np.arange(1, count - 1), np.zeros((count, count))
    system[inner, inner - 1], system[inner, inner + 1] = h[:-1], h[1:]
    system[inner, inner] = 2 * (h[:-1] + h[1:])
    system[0, :3] = h[1], -h[0] - h[1], h[0]
    system[-1, -3:] = h[-1], -h[-1] - h[-2], h[-2]
    changes = np.diff(np.diff(np.eye(count), axis=0) / h[:, None], axis=0)
    return np.asarray(np.linalg.solve(system, np.pad(changes, ((1, 1), (0, 0)))), np.float64)


@dataclass(frozen=True, eq=False)
class MonotoneCurves:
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
        """Return the two coefficients of piece `j` of a curve, which are s₀ and s₀ + s₁ − 2.

        s₀ and s₁ are the slopes at the piece's two ends, each divided by the slope of its chord.
        """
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
        """Return the x at which each curve reaches y, or its nearer end if it never does."""
        j = np.zeros_like(row)
        for power in reversed(range(len(self.x).bit_length())):  # a binary search in every row
            further = np.minimum(j + (1 << power), len(self.x) - 2)
            j = np.where(self.y[row, further] <= y, further, j)
        start, excess = self._piece(row, j)
        v = np.clip((y - self.y[row, j]) / (self.y[row, j + 1] - self.y[row, j]), 0, 1)
        a, b = 1 - start + v * excess, start - v * excess
        u = 2 * v / (b + np.sqrt(np.maximum(b * b + 4 * a * v, 0)))
        return self.x[j] + u * (self.x[j + 1] - self.x[j])
