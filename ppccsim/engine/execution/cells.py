"""Groups cells into jobs and tallies them, resuming from a checkpoint if there is one."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from ppccsim._support.interruptible import pieces
from ppccsim._support.progress import Progress
from ppccsim.engine.draw_replicates import Job
from ppccsim.engine.execution import workers
from ppccsim.engine.execution.checkpoint import Checkpoint
from ppccsim.engine.tally import Tally

_MOST_CELLS_IN_A_JOB = 24  # more would save little time, and make the job's tasks large
_MOST_VARIATES = 2 * 10**6  # memory limits cells × n, since each rank has its own polynomial


@dataclass(frozen=True)
class Cell:
    """A request for one tally: that of the first `replicates` replicates of a simulation."""

    key: str
    """A text that names everything, except the seed, on which the replicates depend."""
    n: int
    replicates: int
    prepare: Callable[[int, list[Any]], Job]
    """The function that makes a job. Consecutive cells with the same function can share a job."""
    argument: Any = None
    """The setting that is particular to this cell. `prepare` gets a list of these for one job."""


@dataclass(frozen=True)
class ExecutionOptions:
    n_jobs: int | None
    task_seconds: float = workers.TASK_SECONDS


def tally_cells(
    cells: Sequence[Cell],
    seed: int,
    execution: ExecutionOptions,
    progress: Progress,
    checkpoint: Checkpoint | None = None,
) -> Generator[Tally, None, None]:
    """Yield each cell's tally in order, simulating only the replicates that the checkpoint lacks.

    Progress is counted in variates.
    """
    keys = [f"{seed} {cell.key}" for cell in cells]
    starts = [0] * len(cells)
    if checkpoint:
        starts = [checkpoint.done(keys[i], cell.replicates) for i, cell in enumerate(cells)]
    batches = list(_batches(cells, starts))
    work = (
        (first_cell.prepare(seed, [cells[i].argument for i in members]), missing)
        for members, first_cell, missing in batches
        if missing
    )
    total = sum(cell.n * cell.replicates for cell in cells)
    variates = sum(cell.n * start for cell, start in zip(cells, starts, strict=True))
    progress(variates, total)
    finished: dict[int, Tally] = {}
    next_to_yield = 0
    with closing(workers.run_jobs(work, execution.n_jobs, execution.task_seconds)) as results:
        for members, first_cell, missing in batches:
            done = missing.start
            tallies = {i: Tally() for i in members}
            if checkpoint and done:
                tallies = {i: checkpoint.load(keys[i], done) for i in members}
            while done < missing.stop:
                replicates, parts = next(results)
                done = replicates.stop
                for i, part in zip(members, parts, strict=True):
                    tallies[i] += part
                    if checkpoint:
                        checkpoint.save(keys[i], done, tallies[i], finished=done == missing.stop)
                variates += len(members) * first_cell.n * len(replicates)
                progress(variates, total)
            finished |= tallies
            while next_to_yield in finished:
                yield finished.pop(next_to_yield)
                next_to_yield += 1


def _batches(cells: Sequence[Cell], starts: list[int]) -> Iterator[tuple[list[int], Cell, range]]:
    """Yield, for each job, the indices of its cells, its first cell and the replicates to draw."""
    for _, similar in groupby(range(len(cells)), lambda i: (cells[i].prepare, cells[i].replicates)):
        by_start: dict[int, list[int]] = {}
        for i in similar:
            by_start.setdefault(starts[i], []).append(i)
        for start, members in by_start.items():
            cell = cells[members[0]]
            size = min(_MOST_CELLS_IN_A_JOB, max(_MOST_VARIATES // cell.n, 1))
            for piece in pieces(len(members), size):
                yield members[piece], cell, range(start, cell.replicates)
