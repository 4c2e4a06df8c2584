"""The section `[[calibration]]`: critical values that hold their level when the shape is estimated.

r is taken at the shape that maximises it. The critical value of y = ln(1 − r) is a spline in an
estimate of the shape, and starts as the bootstrap's: the quantile of y when the estimate is the
truth. Penalised least squares then moves it until the rejection rate is α at every true shape.

That estimate is the one from the L-skewness. The maximiser of r would serve less well: an outlier
drags it and y together, and no smooth curve in it holds the 1% level.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ppccsim._checks import Floats
from ppccsim.distributions import profile
from ppccsim.distributions.statistic import Method
from ppccsim.engine.jobs import Draws, Job
from ppccsim.engine.tally import Tally
from ppccsim.experiments.sections import Cell, Section, check_draws, source
from ppccsim.tables.grid import Grid
from ppccsim.tables.interpolation import spline_weights
from ppccsim.tables.table import Table, levels_for, logit

# Places in the search range: the spline's nodes, which are the true shapes; the estimates' bins.
_NODES, _PLACES = np.linspace(0, 1, 65), np.linspace(0, 1, 193)
_EDGES = np.linspace(-22, 0, 881)  # of the bins of y
_BINS = (len(_PLACES), len(_EDGES) - 1)

# The sizes expected of each kind of residual, which set its weight. An exact level is out of reach:
# chasing it would make the curve oscillate.
_MISS = 0.02  # in the logit of a rejection rate
_ADJUSTMENT, _BEND = 0.5, 0.025  # of y, and of that adjustment's second differences
_ITERATIONS = 30
_SLOPE_SPAN = 0.05  # in y; slopes over a single bin would be noisy in the tails


@dataclass(frozen=True)
class _JointLaw:
    """Counts replicates by their estimate and their y."""

    draws: Draws

    @property
    def seconds_per_replicate(self) -> float:
        return self.draws.seconds_per_replicate

    def tally(self, replicates: range) -> Tally:
        assert self.draws.rows is not None
        counts = np.zeros(math.prod(_BINS), np.int64)
        for one_minus_r, _, lskew in self.draws.batches(replicates):
            place = profile.lskew_places(self.draws.rows, lskew)
            y_bin = np.searchsorted(np.exp(_EDGES[1:-1]).astype(np.float32), one_minus_r)
            place_bin = np.rint(place * (_BINS[0] - 1)).astype(np.intp)
            counts += np.bincount(place_bin * _BINS[1] + y_bin, minlength=len(counts))
        return Tally.of(counts)


class CalibrationSection(Section):
    kind = "calibration"

    distribution: str
    positions: Any = None

    @cached_property
    def method(self) -> Method:
        return Method.of(self.distribution, self.positions, estimator="ppcc")

    @cached_property
    def truths(self) -> list[float]:
        return profile.shapes_at(profile.shape_of(self.method), _NODES).tolist()

    def count_cells(self) -> int:
        return len(self.truths) * len(self.sizes)

    def check(self) -> None:
        for shape in self.truths:
            check_draws(self.method, shape, source(self.method.family, shape), list(self.sizes))

    def cells(self) -> list[Cell]:
        def prepare(n: int, k: int, seed: int) -> Job:
            # Each true shape has its own random numbers, so that smoothing averages their errors.
            table = source(self.method.family, self.truths[k])
            return _JointLaw(Draws.of(self.method, n, np.nan, table, seed << 64 | k + 1))

        settings = self.method.settings()
        return [
            Cell(f"calibration {settings} {shape!r} {n}", n, replicates, partial(prepare, n, k))
            for n, replicates in self.sizes.items()
            for k, shape in enumerate(self.truths)
        ]

    def collect(self, tallies: Iterator[Tally]) -> Grid:
        alpha = levels_for(max(min(self.sizes.values()) // 10, 100))
        y = np.empty((len(_NODES), len(self.sizes), len(alpha)))
        for j in range(len(self.sizes)):
            counts = np.array(
                [next(tallies).dense(math.prod(_BINS)).reshape(_BINS) for _ in _NODES]
            )
            y[:, j] = calibrate(counts, alpha)
        if self.method.mirrored:
            y = (y + y[::-1]) / 2
        replicates = np.array(list(self.sizes.values()))
        level_error = 1 / np.sqrt(alpha * (1 - alpha) * replicates[:, None])  # of logit α
        errors = np.exp(y) * level_error * np.abs(np.gradient(y, logit(alpha), axis=2))
        return Table(
            self.name,
            self.kind,
            self.method.settings(),
            axes={"shape": np.array(self.truths), "n": np.array(list(self.sizes)), "alpha": alpha},
            arrays={"one_minus_r": np.exp(y), "standard_error": errors},
            replicates=replicates,
        )


def calibrate(counts: Any, alpha: Floats) -> Floats:
    """Critical y by node and level, from counts by true shape, estimate and y."""
    replicates = counts[0].sum()
    from_top = np.cumsum(np.pad(counts[..., ::-1], ((0, 0), (0, 0), (1, 0))), axis=2)
    above = from_top[..., ::-1] / replicates
    bootstrap = [np.interp(-alpha, -shares, _EDGES) for shares in above.sum(axis=1)]
    smooth = spline_weights(_NODES[::2], _NODES)
    starts = smooth @ np.linalg.lstsq(smooth, np.array(bootstrap))[0]
    curves = [
        _adjust(start, above, level, replicates)
        for start, level in zip(starts.T, alpha, strict=True)
    ]
    return np.sort(curves, axis=0)[::-1].T  # monotone in α


def _adjust(start: Any, above: Floats, level: float, replicates: int) -> Floats:
    """Gauss-Newton on the logits of the rejection rates, halving any step that does not help."""
    spline, identity = spline_weights(_NODES, _PLACES), np.eye(len(_NODES))
    penalty = np.vstack([np.diff(identity, 2, axis=0) / _BEND, identity / _ADJUSTMENT])
    weight = 1 / np.sqrt(_MISS**2 + 1 / (replicates * level * (1 - level)))

    def rates(curve: Floats) -> Floats:
        total = _shares_above(above, spline @ curve).sum(axis=1)
        return np.clip(total, 0.5 / replicates, 1 - 0.5 / replicates)

    def residuals(curve: Floats) -> Floats:
        misses = weight * (logit(rates(curve)) - logit(np.array(level)))
        return np.concatenate([misses, penalty @ (curve - start)])

    curve, left = start, residuals(start)
    for _ in range(_ITERATIONS):
        y, now = spline @ curve, rates(curve)
        change = _shares_above(above, y + _SLOPE_SPAN) - _shares_above(above, y - _SLOPE_SPAN)
        jacobian = (weight / (now * (1 - now) * 2 * _SLOPE_SPAN))[:, None] * change @ spline
        step = np.linalg.lstsq(np.vstack([jacobian, penalty]), left)[0]
        trials = (
            (trial, residuals(trial)) for trial in curve - 0.5 ** np.arange(8)[:, None] * step
        )
        better = next((pair for pair in trials if pair[1] @ pair[1] < left @ left - 0.01), None)
        if better is None:
            break
        curve, left = better
    return curve


def _shares_above(above: Floats, y: Floats) -> Floats:
    """By true shape and estimate: the share of replicates above that estimate's y."""
    at = np.interp(y, _EDGES, np.arange(len(_EDGES)))
    low, place = np.minimum(at.astype(int), _BINS[1] - 1), np.arange(_BINS[0])
    return above[:, place, low] * (low + 1 - at) + above[:, place, low + 1] * (at - low)
