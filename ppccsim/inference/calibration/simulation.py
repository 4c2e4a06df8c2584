"""Simulates a calibration: critical values that hold their level when the shape is estimated.

r is computed at the shape that maximises it. But its critical value is looked up at another
estimate, the shape that has the sample's L-moment ratio. The first estimate is not used for this,
because one outlier changes both it and r, and then no smooth curve holds the 1% level.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.scales import logit
from ppccsim.engine.draw_replicates import Case, Draws, Job, check_draws
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.random_streams import CALIBRATION_BRANCH, Stream
from ppccsim.engine.tally import Tally
from ppccsim.inference.calibration.critical_curves import BINS, EDGES, NODES, critical_curves
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table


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
            cells += [
                Cell(f"{key} {node} {ranks}", n, replicates, partial(prepare, ranks, node))
                for node in range(len(truths))
            ]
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
