"""Critical values that hold their level when the shape is estimated.

r is taken at the shape that maximises it, and its critical value follows another estimate: the one
from an L-moment ratio. The maximiser of r would serve less well. An outlier drags it and r
together, and no smooth curve in it holds the 1% level.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppccsim._checks import Floats
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.scales import logit
from ppccsim.distributions.tabulate import tabulate
from ppccsim.engine.cells import Cell
from ppccsim.engine.jobs import Draws, Job, check_draws
from ppccsim.engine.streams import CALIBRATION_BRANCH, Stream
from ppccsim.engine.tally import Tally
from ppccsim.inference.levelling import BINS, EDGES, NODES, critical_curves
from ppccsim.tables.planning import filled, plan_table
from ppccsim.tables.table import Table


@dataclass(frozen=True)
class _JointLaw:
    """Counts replicates by their estimate and their ln(1 − r)."""

    draws: Draws

    @property
    def seconds_per_replicate(self) -> float:
        return self.draws.seconds_per_replicate

    def tally(self, replicates: range) -> Tally:
        counts = np.zeros(math.prod(BINS), np.int64)
        for one_minus_r, _, place in self.draws.batches(replicates):
            y_bin = np.searchsorted(np.exp(EDGES[1:-1]).astype(np.float32), one_minus_r)
            place_bin = np.rint(place * (BINS[0] - 1)).astype(np.intp)
            counts += np.bincount(place_bin * BINS[1] + y_bin, minlength=len(counts))
        return Tally.of(counts)


@dataclass(frozen=True)
class Calibration:
    """The work of calibrating a model: a cell for each size and true shape."""

    model: NullModel
    sizes: dict[int, int]
    """The replicates for each n."""

    @property
    def truths(self) -> Floats:
        return self.model.search.shapes_at(NODES)

    def check(self) -> None:
        for shape in self.truths.tolist():
            check_draws(self.model, shape, tabulate(self.model.family, shape), list(self.sizes))

    def plan(self, name: str, seed: int) -> Table:
        return plan_table(name, "calibration", self.model, self.truths, self.sizes, seed)

    def cells(self) -> list[Cell]:
        model, truths = self.model, self.truths

        def prepare(n: int, node: int, seed: int) -> Job:
            # Each true shape has its own random numbers, so that smoothing averages their errors.
            stream = Stream(seed, (CALIBRATION_BRANCH, node))
            return _JointLaw(
                Draws.of(model, n, np.nan, tabulate(model.family, truths[node]), stream)
            )

        key = f"calibration {model.key(truths)}"
        return [
            Cell(f"{key} {node} {n}", n, replicates, partial(prepare, n, node))
            for n, replicates in self.sizes.items()
            for node in range(len(truths))
        ]

    def collect(self, plan: Table, tallies: Iterator[Tally]) -> Table:
        alpha = plan.alpha
        y = np.empty((len(NODES), len(self.sizes), len(alpha)))
        for j in range(len(self.sizes)):
            counts = (next(tallies).dense(math.prod(BINS)).reshape(BINS) for _ in NODES)
            y[:, j] = critical_curves(counts, alpha)
        if self.model.mirrored:
            y = (y + y[::-1]) / 2
        level_error = 1 / np.sqrt(alpha * (1 - alpha) * plan.replicates[:, None])  # of logit α
        slope = np.abs(np.gradient(y, logit(alpha), axis=2))
        return filled(plan, np.exp(y), np.exp(y) * level_error * np.maximum(slope, 1e-9))
