"""Prepares the kernels' input, and runs the kernels to draw any range of replicates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import SIZES
from ppccsim._support.interruptible import pieces
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.random_streams import Stream, block_states, rounds_per_block
from ppccsim.engine.sampling.exponentials import RankSteps, make_rank_steps
from ppccsim.engine.sampling.parents import Parents, make_parents
from ppccsim.engine.simd.lanes import LANES
from ppccsim.engine.tally import Tally, tally_distances
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.edf.logit_tables import tabulate_logits
from ppccsim.statistics.null_model import NullModel

_BATCH = 2**16  # the number of replicates that are held in memory at once
_NANOSECONDS_TO_DRAW = 0.3  # for each rank of a replicate


class Job(Protocol):
    """A simulation that can be split at any replicate, since each has fixed random numbers."""

    @property
    def seconds_per_replicate(self) -> float:
        """Return the rough time of one replicate, which is used to size the tasks."""

    def tallies(self, replicates: range) -> list[Tally]:
        """Simulate these replicates, and return a tally for each of the job's cells."""


class Kernel(Protocol):
    """Compiled code that draws replicates and returns one statistic's distance for each."""

    def nanoseconds(self, ranks: int) -> float:
        """Return the rough time of one replicate of one case, without the random numbers."""

    def run(
        self, states: NDArray[np.uint32], rounds: int, rank_steps: RankSteps, parents: Parents
    ) -> NDArray[Any]:
        """Simulate blocks of replicates, and return an array by parent, row, block, round and lane.

        Each row holds one quantity that the kernel computes. Row 0 holds the distances. If the
        statistic uses a fit, row 1 is 1 where that converged. The last row holds any unit shapes.
        """


class _Group(NamedTuple):
    """The cases that need the same floating-point precision, and so can share a kernel."""

    members: list[int]
    parents: Parents
    kernel: Kernel


@dataclass(frozen=True, eq=False)
class Draws:
    """A job that draws replicates for several cases from the same random numbers.

    It holds plain arrays, so it can be sent to another machine.
    """

    stream: Stream
    n: int
    rank_steps: RankSteps
    groups: list[_Group]
    uses_fit: bool

    @classmethod
    def of(cls, model: NullModel, ranks: Ranks, cases: Sequence[Case], stream: Stream) -> Self:
        ranks.check_observed(SIZES[0])
        rank_steps = make_rank_steps(ranks)
        module = import_module(model.statistic.kernel)
        lines = [case.parent.lines(ranks) for case in cases]
        if not model.statistic.uses_plot:  # r needs only a sample's correlation
            lines = [case.parent.unscaled_lines for case in cases]
        groups = []
        for precision in dict.fromkeys(own.precision for own in lines):
            members = [i for i, own in enumerate(lines) if own.precision is precision]
            own_lines = [lines[i] for i in members]
            parents = make_parents(own_lines, ranks, module.uses_polynomials(model))
            kernel = module.make_kernel(model, ranks, [cases[i] for i in members], parents)
            # Compile now, by running no blocks: Ctrl-C cannot stop a worker thread's compilation.
            kernel.run(np.empty((0, 4, LANES), np.uint32), 1, rank_steps, parents)
            groups.append(_Group(members, parents, kernel))
        return cls(stream, ranks.n, rank_steps, groups, model.statistic.uses_fit)

    @property
    def seconds_per_replicate(self) -> float:
        ranks = len(self.rank_steps.steps)
        each = [len(group.members) * group.kernel.nanoseconds(ranks) for group in self.groups]
        return 1e-9 * (sum(each) + len(each) * ranks * _NANOSECONDS_TO_DRAW)

    def batches(self, replicates: range) -> Iterator[list[NDArray[Any]]]:
        """Yield the replicates in batches, each of which has one array for each case.

        An array has a column for each replicate. Row 0 holds the distances, and the kernel's
        `run` describes any other rows.
        """
        rounds = rounds_per_block(len(self.rank_steps.steps))
        size = rounds * LANES
        every_block = range(replicates.start // size, (replicates.stop + size - 1) // size)
        for piece in pieces(len(every_block), max(1, _BATCH // size)):
            blocks = every_block[piece]
            states = block_states(self.stream, self.n, blocks)
            first = blocks.start * size
            wanted = slice(max(replicates.start - first, 0), replicates.stop - first)
            results: dict[int, NDArray[Any]] = {}
            for members, parents, kernel in self.groups:
                out = kernel.run(states, rounds, self.rank_steps, parents)
                results |= zip(members, out.reshape(*out.shape[:2], -1)[..., wanted], strict=True)
            yield [results[i] for i in sorted(results)]

    def tallies(self, replicates: range) -> list[Tally]:
        """Simulate these replicates, and return a tally of the distances for each case."""
        totals = [Tally() for group in self.groups for _ in group.members]
        for batch in self.batches(replicates):
            for i, results in enumerate(batch):
                totals[i] += tally_distances(results[0]) + self.failures(results)
        return totals

    def failures(self, results: NDArray[Any]) -> Tally:
        """Return an empty tally that counts the fits in one case's batch that did not converge."""
        return Tally(unconverged=int(np.count_nonzero(results[1] == 0)) if self.uses_fit else 0)


def check_draws(model: NullModel, case: Case, ranks: Ranks) -> None:
    """Raise an error if the case cannot be simulated at this sample size.

    To check a range of sizes, check its ends: values tie at small n, and overflow at large n.
    """
    ranks.check_observed(SIZES[0])
    case.parent.lines(ranks)
    model.statistic.check_size(ranks.n)
    if model.estimator:
        shape_search.check_size(ranks)
    elif model.statistic.uses_fit:
        tabulate_logits(model.family, np.array([case.shape]))
    else:
        model.expected(ranks, case.shape)
