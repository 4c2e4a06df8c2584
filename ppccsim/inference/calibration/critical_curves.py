"""Makes a calibration: critical values that hold their level when the shape is estimated.

r is computed at the shape that maximises it. But its critical value is looked up at another
estimate, the shape that has the sample's L-moment ratio. The first estimate is not used for this,
because one outlier changes both it and r, and then no smooth curve holds the 1% level.

Let y be the logarithm of the distance, such as ln(1 − r). The critical y is a spline in that second
estimate. It starts as the bootstrap's: the quantile of y when the true shape equals the estimate.
Penalised least squares then moves it until the rejection rate is α at every true shape.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.scales import logit
from ppccsim._support.splines import spline_weights
from ppccsim.engine.draw_replicates import Case, Draws, Job, check_draws
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.random_streams import CALIBRATION_BRANCH, Stream
from ppccsim.engine.tally import Tally
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table

# These are unit shapes: the spline's nodes, which are the true shapes, and the estimates' bins.
NODES, _ESTIMATES = np.linspace(0, 1, 65), np.linspace(0, 1, 193)
EDGES = np.linspace(-22, 0, 881)  # of the bins of y
BINS = (len(_ESTIMATES), len(EDGES) - 1)

# The sizes expected of each kind of residual, which set its weight. An exact level is out of reach:
# chasing it would make the curve oscillate.
_MISS = 0.02  # in the logit of a rejection rate
_ADJUSTMENT, _BEND = 0.5, 0.025  # of y, and of that adjustment's second differences
_ITERATIONS = 30
_SLOPE_SPAN = 0.05  # in y; slopes over a single bin would be noisy in the tails

# At these levels, a rejection rate may be at most so many times the level, beyond its error.
_GUARDED_LEVELS, _MOST_EXCESS = (0.005, 0.2), 1.15
_RAISE, _MOST_RAISES = 0.05, 1000  # in y

# Curves must not cross, so each is held between those before it. The levels in most use go first.
_FIRST_LEVELS = (0.05, 0.01, 0.1, 0.025, 0.2, 0.005, 0.5, 0.001)
_GAP = 0.02  # the least distance in y between two curves, for each unit between their logits

_SPLINE = spline_weights(NODES, _ESTIMATES)
_ROUGHNESS = np.diff(np.eye(len(NODES)), 2, axis=0) / _BEND
_PENALTY = _ROUGHNESS.T @ _ROUGHNESS + np.eye(len(NODES)) / _ADJUSTMENT**2


class _JointDistributions(NamedTuple):
    """The joint distribution of y and the estimated shape, at each true shape."""

    edges: Floats
    """The edges of the bins of y that hold any replicate."""
    above: NDArray[np.float32]
    """The share of replicates in each bin of the estimate whose y is above each edge. Its axes are
    the edge, the estimated shape and the true shape."""
    replicates: int

    @classmethod
    def of(cls, tallies: Sequence[Tally]) -> "_JointDistributions":
        estimates, replicates = BINS[0], int(tallies[0].counts.sum())
        first = min(tally.first for tally in tallies) // estimates
        last = max(tally.first + len(tally.counts) - 1 for tally in tallies) // estimates
        above = np.zeros((last - first + 2, estimates, len(tallies)), np.float32)
        for node, tally in enumerate(tallies):
            start = tally.first - first * estimates
            column = above.reshape(-1, len(tallies))[:, node]
            column[start : start + len(tally.counts)] = tally.counts / replicates
        for edge in reversed(range(len(above) - 1)):
            above[edge] += above[edge + 1]
        return cls(EDGES[first : last + 2], above, replicates)

    def shares_above(self, y: Floats) -> Floats:
        """Return the share of replicates that a curve `y` rejects, by true shape and estimate."""
        at = np.interp(y, self.edges, np.arange(len(self.edges)))
        low, estimate = np.minimum(at.astype(int), len(self.edges) - 2), np.arange(BINS[0])
        lower, upper = self.above[low, estimate].T, self.above[low + 1, estimate].T
        return lower * (low + 1 - at) + upper * (at - low)

    def rates(self, curve: Floats) -> Floats:
        """Return a curve's rejection rate at each true shape, kept away from 0 and 1."""
        least = 0.5 / self.replicates
        return np.clip(self.shares_above(_SPLINE @ curve).sum(axis=1), least, 1 - least)


def critical_curves(tallies: Sequence[Tally], alpha: Floats) -> Floats:
    """Return the critical log distance y at each spline node and level, fitted to the tallies.

    Each tally is for one true shape, and counts the replicates by y and by estimated shape.
    """
    joint = _JointDistributions.of(tallies)
    shares = joint.above.sum(axis=1, dtype=np.float64).T
    bootstrap = np.array([np.interp(-alpha, -own, joint.edges) for own in shares])
    smooth = spline_weights(NODES[::2], NODES)
    starts = smooth @ np.linalg.lstsq(smooth, bootstrap)[0]
    curves, room = np.full(starts.shape, np.nan), _GAP * logit(alpha)
    first = [np.abs(alpha - level).argmin() for level in _FIRST_LEVELS]
    for j in dict.fromkeys([*first, *np.abs(logit(alpha)).argsort()]):
        limits = curves + room - room[j]
        floor = np.fmax.reduce(limits[:, j + 1 :], axis=1, initial=-np.inf)
        ceiling = np.fmin.reduce(limits[:, :j], axis=1, initial=np.inf)
        curves[:, j] = _critical_curve(joint, alpha[j], starts[:, j], floor, ceiling)
    return curves


def _critical_curve(
    joint: _JointDistributions, level: float, start: Floats, floor: Floats, ceiling: Floats
) -> Floats:
    """Fit the critical curve for one level. Raise it where it rejects too often, then refit it."""
    curve = _adjust(joint, level, start, floor, ceiling)
    if not _GUARDED_LEVELS[0] <= level <= _GUARDED_LEVELS[1]:
        return curve
    raised = _without_excess(joint, level, curve, ceiling)
    if (raised > curve).any():
        floor = np.where(raised > curve, raised, floor)
        curve = _adjust(joint, level, np.maximum(start, floor), floor, ceiling)
    return _without_excess(joint, level, curve, ceiling)


def _without_excess(
    joint: _JointDistributions, level: float, curve: Floats, ceiling: Floats
) -> Floats:
    """Raise the curve, a little at a time, until no true shape is rejected far too often.

    Where a small sample says little about its shape, no smooth curve has the level at every true
    shape. The test should then err towards rejecting too seldom.
    """
    most = level * _MOST_EXCESS + 4 * np.sqrt(level * (1 - level) / joint.replicates)
    for _ in range(_MOST_RAISES):
        if not (excessive := joint.rates(curve) > most).any():
            break
        rejections = joint.shares_above(_SPLINE @ curve)[excessive].sum(axis=0)
        worst = np.argmax(rejections @ np.abs(_SPLINE))
        bump = np.maximum(1 - np.abs(np.arange(len(NODES)) - worst) / 2, 0)
        curve = np.minimum(curve + _RAISE * bump, ceiling)
    return curve


def _adjust(
    joint: _JointDistributions, level: float, start: Floats, floor: Floats, ceiling: Floats
) -> Floats:
    """Return the fitted curve, by Gauss-Newton steps on the logits of the rejection rates."""
    weight = 1 / np.sqrt(_MISS**2 + 1 / (joint.replicates * level * (1 - level)))

    def assess(curve: Floats) -> tuple[Floats, Floats, float]:
        rates = joint.rates(curve)
        misses = weight * (logit(rates) - logit(level))
        return rates, misses, misses @ misses + (curve - start) @ _PENALTY @ (curve - start)

    curve = np.clip(start, floor, ceiling)
    rates, misses, cost = assess(curve)
    for _ in range(_ITERATIONS):
        y = _SPLINE @ curve
        change = joint.shares_above(y + _SLOPE_SPAN) - joint.shares_above(y - _SLOPE_SPAN)
        jacobian = (weight / (rates * (1 - rates) * 2 * _SLOPE_SPAN))[:, None] * change @ _SPLINE
        gradient = jacobian.T @ misses + _PENALTY @ (curve - start)
        held = np.where(gradient > 0, curve <= floor, curve >= ceiling)
        step = np.zeros(len(curve))
        curvature = (jacobian.T @ jacobian + _PENALTY)[np.ix_(~held, ~held)]
        step[~held] = np.linalg.solve(curvature, gradient[~held])
        for halvings in range(6):
            trial = np.clip(curve - step / 2**halvings, floor, ceiling)
            if (outcome := assess(trial))[2] < cost - 0.05:
                curve, (rates, misses, cost) = trial, outcome
                break
        else:
            break
    return curve


@dataclass(frozen=True)
class _JointCounts:
    """A job that counts replicates by the log of their distance and by their estimated shape."""

    draws: Draws

    @property
    def seconds_per_replicate(self) -> float:
        return self.draws.seconds_per_replicate

    def tallies(self, replicates: range) -> list[Tally]:
        total = Tally()
        for ((distances, _, unit_shape),) in self.draws.batches(replicates):
            y = np.log(np.maximum(distances, np.exp(EDGES[0])))
            y_bin = ((y - EDGES[0]) / (EDGES[1] - EDGES[0])).astype(np.intp).clip(0, BINS[1] - 1)
            bins = y_bin * BINS[0] + np.rint(unit_shape * (BINS[0] - 1)).astype(np.intp)
            total += Tally(int(bins.min()), np.bincount(bins - bins.min()))
        return [total]


@dataclass(frozen=True)
class Calibration:
    """The work of calibrating a model, which has a cell for each size and true shape."""

    model: NullModel
    sizes: dict[int, int]
    """The number of replicates for each n."""
    ranks_for: Callable[[int], Ranks] = Ranks

    @property
    def truths(self) -> Floats:
        return self.model.search.from_unit_shapes(NODES)

    def check(self) -> None:
        for ranks in map(self.ranks_for, (min(self.sizes), max(self.sizes))):
            for shape in self.truths.tolist():
                check_draws(self.model, self._case(shape, ranks), ranks)

    def plan(self, name: str, seed: int) -> Table:
        return plan_table(name, "calibration", self.model, self.truths, self.sizes, seed)

    def cells(self) -> list[Cell]:
        model, truths = self.model, self.truths

        def prepare(ranks: Ranks, node: int, seed: int, _: object) -> Job:
            # Each true shape has its own random numbers, so that smoothing averages their errors.
            stream = Stream(seed, (CALIBRATION_BRANCH, node))
            return _JointCounts(Draws.of(model, ranks, [self._case(truths[node], ranks)], stream))

        key, cells = f"calibration {model.key(truths)}", []
        for n, replicates in self.sizes.items():
            ranks = self.ranks_for(n)
            for node in range(len(truths)):
                own_key = f"{key} {node} {ranks}"
                cells.append(Cell(own_key, n, replicates, partial(prepare, ranks, node)))
        return cells

    def _case(self, shape: float, ranks: Ranks) -> Case:
        return Case(self.model.parent(shape, ranks), np.nan)

    def collect(self, plan: Table, tallies: Iterator[Tally]) -> Table:
        alpha = plan.alpha
        y = np.empty((len(NODES), len(self.sizes), len(alpha)))
        for j in range(len(self.sizes)):
            y[:, j] = critical_curves([next(tallies) for _ in NODES], alpha)
        if self.model.mirrored:
            y = (y + y[::-1]) / 2
        level_error = 1 / np.sqrt(alpha * (1 - alpha) * plan.replicates[:, None])  # of logit α
        slope = np.abs(np.gradient(y, logit(alpha), axis=2))
        return fill_table(plan, np.exp(y), np.exp(y) * level_error * np.maximum(slope, 1e-9))
