"""Takes cells to their tallies, reusing and saving work through a checkpoint if there is one."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from ppccsim._progress import Progress
from ppccsim.engine import runner
from ppccsim.engine.jobs import Job
from ppccsim.engine.tally import Tally


@dataclass(frozen=True)
class Cell:
    """The first so many replicates of one job."""

    key: str
    """Everything but the seed that decides the replicates."""
    n: int
    replicates: int
    prepare: Callable[[int], Job]
    """Makes the job from the seed."""


class Store(Protocol):
    """Keeps the tallies of cells' first so many replicates."""

    def done(self, key: str, wanted: int) -> int:
        """The most replicates, up to `wanted`, that have a tally."""

    def load(self, key: str, done: int) -> Tally: ...

    def save(self, key: str, done: int, tally: Tally, finished: bool) -> None: ...


@dataclass(frozen=True)
class Pace:
    n_jobs: int | None
    task_seconds: float = runner.TASK_SECONDS


def tally_cells(
    cells: Sequence[Cell], seed: int, pace: Pace, progress: Progress, store: Store | None = None
) -> Generator[Tally, None, None]:
    """Each cell's whole tally, in order: what the store has, plus what is simulated now.

    Progress is counted in variates.
    """
    keys = [f"{seed} {cell.key}" for cell in cells]
    starts = [
        store.done(key, cell.replicates) if store else 0
        for key, cell in zip(keys, cells, strict=True)
    ]
    work = (
        (cell.prepare(seed), range(start, cell.replicates))
        for cell, start in zip(cells, starts, strict=True)
        if start < cell.replicates
    )
    total = sum(cell.n * cell.replicates for cell in cells)
    variates = sum(cell.n * start for cell, start in zip(cells, starts, strict=True))
    progress(variates, total)
    with closing(runner.run_jobs(work, pace.n_jobs, pace.task_seconds)) as pieces:
        for cell, key, done in zip(cells, keys, starts, strict=True):
            tally = store.load(key, done) if store and done else Tally()
            while done < cell.replicates:
                replicates, piece = next(pieces)
                tally, done = tally + piece, replicates.stop
                if store:
                    store.save(key, done, tally, finished=done == cell.replicates)
                variates += cell.n * len(replicates)
                progress(variates, total)
            yield tally
