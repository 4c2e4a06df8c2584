"""Cells made ready to simulate: plain arrays, which can travel to another machine."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import SIZES
from ppccsim.engine import random_streams
from ppccsim.engine.kernels.order_statistics import RankSteps, make_rank_steps
from ppccsim.engine.kernels.variates import Parents, make_parents
from ppccsim.engine.simd.lanes import LANES
from ppccsim.engine.tally import Tally, tally_distances
from ppccsim.families.quantile_tables import QuantileTable
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel

_BATCH = 2**16  # replicates held at once
_NANOSECONDS_TO_DRAW = 0.6


class Job(Protocol):
    """Work that can be cut anywhere, since every replicate has its own fixed random numbers."""

    @property
    def seconds_per_replicate(self) -> float:
        """A rough cost, for cutting the work into tasks."""

    def tallies(self, replicates: range) -> list[Tally]:
        """One for each of its cells."""


class Kernel(Protocol):
    """Compiled code for one statistic, as `make_kernel` in the statistic's kernel module gives it."""

    def nanoseconds(self, ranks: int) -> float:
        """Return the rough cost of one replicate of one cell, without the drawing."""

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> NDArray[Any]:
        """Return results by parent, row, block, round and lane. Row 0 holds the distances."""


class Case(NamedTuple):
    parent: QuantileTable
    """Where the samples come from."""
    shape: float
    """Of the plot, if the model estimates none."""


class _Group(NamedTuple):
    """The cases of one precision, and so of one compiled kernel."""

    members: list[int]
    parents: Parents
    kernel: Kernel


@dataclass(frozen=True, eq=False)
class Draws:
    """The replicates of cells that share their random numbers, and the work of drawing them."""

    stream: random_streams.Stream
    n: int
    rank_steps: RankSteps
    groups: list[_Group]

    @classmethod
    def of(
        cls, model: NullModel, ranks: Ranks, cases: Sequence[Case], stream: random_streams.Stream
    ) -> "Draws":
        ranks.check_observed(SIZES[0])
        rank_steps, groups = make_rank_steps(ranks), []
        make_kernel = import_module(model.statistic.kernel).make_kernel
        lines = [case.parent.lines(ranks) for case in cases]
        for precision in dict.fromkeys(own.precision for own in lines):
            members = [i for i, own in enumerate(lines) if own.precision is precision]
            shapes = [cases[i].shape for i in members]
            kernel = make_kernel(model, ranks, rank_steps, shapes, precision.dtype)
            groups.append(
                _Group(members, make_parents([lines[i] for i in members], rank_steps), kernel)
            )
        draws = cls(stream, ranks.n, rank_steps, groups)
        draws._compile()
        return draws

    def _compile(self) -> None:
        """Run the kernels on no blocks. Ctrl-C could not stop a worker thread's compilation."""
        no_states = np.empty((0, 4, LANES), np.uint32)
        for _, parents, kernel in self.groups:
            kernel.run(no_states, 1, self.rank_steps, parents)

    @property
    def seconds_per_replicate(self) -> float:
        ranks = len(self.rank_steps.steps)
        each = [len(group.members) * group.kernel.nanoseconds(ranks) for group in self.groups]
        return 1e-9 * (sum(each) + len(each) * ranks * _NANOSECONDS_TO_DRAW)

    def batches(self, replicates: range) -> Iterator[list[NDArray[Any]]]:
        """For each case, an array whose row 0 holds the distances. An estimator's `run` names the others."""
        rounds = random_streams.rounds_per_block(len(self.rank_steps.steps))
        size = rounds * LANES
        every_block = range(replicates.start // size, -(-replicates.stop // size))
        step = max(1, _BATCH // size)
        for start in range(0, len(every_block), step):
            blocks = every_block[start : start + step]
            states, first = (
                random_streams.block_states(self.stream, self.n, blocks),
                blocks.start * size,
            )
            wanted = slice(max(replicates.start - first, 0), replicates.stop - first)
            results: dict[int, NDArray[Any]] = {}
            for members, parents, kernel in self.groups:
                out = kernel.run(states, rounds, self.rank_steps, parents)
                results |= zip(members, out.reshape(*out.shape[:2], -1)[..., wanted], strict=True)
            yield [results[i] for i in sorted(results)]

    def tallies(self, replicates: range) -> list[Tally]:
        """Return each case's tally of the distance."""
        totals = [Tally() for group in self.groups for _ in group.members]
        for batch in self.batches(replicates):
            totals = [
                t + tally_distances(values[0]) for t, values in zip(totals, batch, strict=True)
            ]
        return totals


def check_draws(model: NullModel, case: Case, ranks: Ranks) -> None:
    """Raise what `Draws.of` would. Samples collapse at the least n, and overflow at the most."""
    ranks.check_observed(SIZES[0])
    case.parent.lines(ranks)
    if model.estimator:
        shape_search.check_size(ranks)
    else:
        model.expected(ranks, case.shape)
