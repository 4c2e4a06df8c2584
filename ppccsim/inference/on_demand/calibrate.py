"""The simulations behind a calibration, and the table that is made from them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.scales import logit
from ppccsim.engine.draw_replicates import Draws, Job, check_draws
from ppccsim.engine.execution.cells import Cell
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.random_streams import CALIBRATION_BRANCH, Stream
from ppccsim.engine.tally import Tally
from ppccsim.inference.on_demand.critical_curves import GRIDS, Grids, critical_curves
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.new_tables import fill_table, plan_table
from ppccsim.tables.table import Table


@dataclass(frozen=True)
class _JointCounts:
    """A job that counts replicates by the log of their distance and by their estimated shape."""

    draws: Draws
    grids: Grids

    @property
    def seconds_per_replicate(self) -> float:
        return self.draws.seconds_per_replicate

    def tallies(self, replicates: range) -> list[Tally]:
        total, edges, estimates = Tally(), self.grids.edges, self.grids.estimates
        for (results,) in self.draws.batches(replicates):
            y = np.log(np.clip(results[0], *np.exp(edges[[0, -1]])))
            y_bin = ((y - edges[0]) / (edges[1] - edges[0])).astype(np.intp).clip(0, len(edges) - 2)
            estimate = np.rint(np.nan_to_num(results[-1]) * (estimates - 1)).astype(np.intp)
            bins = y_bin * estimates + estimate
            total += Tally(int(bins.min()), np.bincount(bins - bins.min()))
            total += self.draws.failures(results)
        return [total]


@dataclass(frozen=True)
class Calibration:
    """The work of calibrating a model, which has a cell for each size and true shape."""

    model: NullModel
    sizes: dict[int, int]
    """The number of replicates for each n."""
    ranks_for: Callable[[int], Ranks] = Ranks

    @property
    def grids(self) -> Grids:
        return GRIDS[str(self.model.estimator)]

    @property
    def truths(self) -> Floats:
        return self.model.search.from_unit_shapes(self.grids.nodes)

    def check(self) -> None:
        for ranks in map(self.ranks_for, (min(self.sizes), max(self.sizes))):
            for shape in self.truths.tolist():
                check_draws(self.model, Case.under_null(self.model, shape, ranks), ranks)

    def plan(self, name: str, seed: int) -> Table:
        return plan_table(name, "calibration", self.model, self.truths, self.sizes, seed)

    def cells(self) -> list[Cell]:
        model, truths = self.model, self.truths

        def prepare(ranks: Ranks, node: int, seed: int, _: object) -> Job:
            # Each true shape has its own random numbers, so that smoothing averages their errors.
            stream = Stream(seed, (CALIBRATION_BRANCH, node))
            case = Case.under_null(model, truths[node], ranks)
            return _JointCounts(Draws.of(model, ranks, [case], stream), self.grids)

        key, cells = f"calibration {model.key(truths)}", []
        for n, replicates in self.sizes.items():
            ranks = self.ranks_for(n)
            for node in range(len(truths)):
                own_key = f"{key} {node} {ranks}"
                cells.append(Cell(own_key, n, replicates, partial(prepare, ranks, node)))
        return cells

    def collect(self, plan: Table, tallies: Iterator[Tally]) -> Table:
        alpha, nodes, unconverged = plan.alpha, self.grids.nodes, 0
        y = np.empty((len(nodes), len(self.sizes), len(alpha)))
        for j in range(len(self.sizes)):
            own = [next(tallies) for _ in nodes]
            y[:, j] = critical_curves(own, alpha, self.grids)
            unconverged += sum(tally.unconverged for tally in own)
        if self.model.mirrored:
            y = (y + y[::-1]) / 2
        level_error = 1 / np.sqrt(alpha * (1 - alpha) * plan.replicates[:, None])  # of logit α
        slope = np.abs(np.gradient(y, logit(alpha), axis=2))
        errors = np.exp(y) * level_error * np.maximum(slope, 1e-9)
        return fill_table(plan, np.exp(y), errors, unconverged)
