"""Takes cells to their tallies, reusing and saving work through a checkpoint if there is one."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, Protocol

from ppccsim._support.progress import Progress
from ppccsim.engine.draws import Job
from ppccsim.engine.execution import workers
from ppccsim.engine.tally import Tally

_MOST_SHARING = 24  # cells in one job: more would save little, and make its tasks large
_MOST_VARIATES = 2 * 10**6  # in one replicate of them all, since each rank has its polynomial


@dataclass(frozen=True)
class Cell:
    """The first so many replicates of a simulation."""

    key: str
    """Everything but the seed that decides the replicates."""
    n: int
    replicates: int
    prepare: Callable[[int, list[Any]], Job]
    """Makes a job from the seed and some cases. Neighbours that have the same one share a job."""
    case: Any = None


class Store(Protocol):
    """Keeps the tallies of cells' first so many replicates."""

    def done(self, key: str, wanted: int) -> int:
        """The most replicates, up to `wanted`, that have a tally."""

    def load(self, key: str, done: int) -> Tally: ...

    def save(self, key: str, done: int, tally: Tally, finished: bool) -> None: ...


@dataclass(frozen=True)
class ExecutionOptions:
    n_jobs: int | None
    task_seconds: float = workers.TASK_SECONDS


def tally_cells(
    cells: Sequence[Cell],
    seed: int,
    execution: ExecutionOptions,
    progress: Progress,
    store: Store | None = None,
) -> Generator[Tally, None, None]:
    """Each cell's whole tally, in order: what the store has, plus what is simulated now.

    Progress is counted in variates.
    """
    keys = [f"{seed} {cell.key}" for cell in cells]
    starts = [
        store.done(key, cell.replicates) if store else 0
        for key, cell in zip(keys, cells, strict=True)
    ]
    teams = list(_cell_batches(cells, starts))
    work = (
        (team.lead.prepare(seed, [cells[i].case for i in team.members]), team.missing)
        for team in teams
        if team.missing
    )
    total = sum(cell.n * cell.replicates for cell in cells)
    variates = sum(cell.n * start for cell, start in zip(cells, starts, strict=True))
    progress(variates, total)
    finished: dict[int, Tally] = {}
    upcoming = 0
    with closing(workers.run_jobs(work, execution.n_jobs, execution.task_seconds)) as pieces:
        for members, lead, missing in teams:
            done = missing.start
            tallies = {i: store.load(keys[i], done) if store and done else Tally() for i in members}
            while done < lead.replicates:
                replicates, parts = next(pieces)
                done = replicates.stop
                for i, part in zip(members, parts, strict=True):
                    tallies[i] += part
                    if store:
                        store.save(keys[i], done, tallies[i], finished=done == lead.replicates)
                variates += len(members) * lead.n * len(replicates)
                progress(variates, total)
            finished |= tallies
            while upcoming in finished:
                yield finished.pop(upcoming)
                upcoming += 1


class _CellBatch(NamedTuple):
    """Cells that can run as one job, since they lack the same replicates of it."""

    members: list[int]
    lead: Cell
    missing: range


def _cell_batches(cells: Sequence[Cell], starts: list[int]) -> Iterator[_CellBatch]:
    def job(i: int) -> object:
        return cells[i].prepare, cells[i].replicates

    for _, neighbours in groupby(range(len(cells)), job):
        by_start: dict[int, list[int]] = {}
        for i in neighbours:
            by_start.setdefault(starts[i], []).append(i)
        for start, members in by_start.items():
            lead = cells[members[0]]
            size = min(_MOST_SHARING, max(_MOST_VARIATES // lead.n, 1))
            for first in range(0, len(members), size):
                yield _CellBatch(members[first : first + size], lead, range(start, lead.replicates))
