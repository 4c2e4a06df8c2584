"""Cuts jobs into tasks, and runs them through joblib."""

import math
import warnings
from collections.abc import Generator, Iterable, Iterator
from typing import Any

import joblib
import numpy as np

from ppccsim._checks import InputError
from ppccsim.engine.jobs import Job
from ppccsim.engine.lanes import LANES
from ppccsim.engine.tally import Tally

TASK_SECONDS = 0.1  # short enough to lose little to a kill, long enough to hide the overhead


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None or (isinstance(n_jobs, int | np.integer) and n_jobs != 0):
        return n_jobs if n_jobs is None else int(n_jobs)
    raise InputError(f"the number of jobs must be 1 or more, or -1 for every core, not {n_jobs!r}")


def run_jobs(
    work: Iterable[tuple[Job, range]], n_jobs: int | None, task_seconds: float = TASK_SECONDS
) -> Generator[tuple[range, Tally], None, None]:
    """Tally each job's replicates, and yield the pieces in order.

    Threads do the work, since the kernels release the GIL, unless a joblib backend is in force.
    """
    parallel = joblib.Parallel(n_jobs, prefer="threads", batch_size=1, return_as="generator")
    workers = joblib.effective_n_jobs(n_jobs)
    pieces = parallel(
        joblib.delayed(_run_task)(job, piece)
        for job, replicates in work
        for piece in _cut(replicates, job.seconds_per_replicate / task_seconds, workers)
    )
    try:
        for piece in pieces:  # noqa: UP028 (`yield from` would close `pieces` outside the filter)
            yield piece
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that a stop cancels
            pieces.close()


def _run_task(job: Job, replicates: range) -> tuple[range, Tally]:
    return replicates, job.tally(replicates)


def _cut(replicates: range, tasks_each: float, workers: int) -> Iterator[range]:
    """Equal pieces: as many for each worker, unless they would be too short to be worth it."""
    full_tasks = len(replicates) * tasks_each
    tasks = min(math.ceil(full_tasks / workers) * workers, math.ceil(10 * full_tasks))
    size = LANES * math.ceil(len(replicates) / tasks / LANES)
    return (replicates[start : start + size] for start in range(0, len(replicates), size))
