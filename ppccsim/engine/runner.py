"""Cuts jobs into tasks, and runs them: on threads, unless a joblib backend is in force."""

import math
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice, starmap
from typing import Any, TypeAlias

import joblib
import numpy as np
from joblib.parallel import ThreadingBackend, get_active_backend

from ppccsim._checks import InputError
from ppccsim.engine.jobs import Job
from ppccsim.engine.tally import Tally

TASK_SECONDS = 0.03  # short enough that workers end together, long enough to hide the overhead
_LEAST_SHARE = 0.07  # of that: a shorter task is not worth a thread
_TASKS_AHEAD = 4  # for each worker, so that none waits while a result is stored

Task: TypeAlias = tuple[Job, range]
Piece: TypeAlias = tuple[range, list[Tally]]


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None or (isinstance(n_jobs, int | np.integer) and n_jobs != 0):
        return n_jobs if n_jobs is None else int(n_jobs)
    raise InputError(f"the number of jobs must be 1 or more, or -1 for every core, not {n_jobs!r}")


def run_jobs(
    work: Iterable[Task], n_jobs: int | None, task_seconds: float = TASK_SECONDS
) -> Generator[Piece, None, None]:
    """Tally each job's replicates, and yield the pieces in order."""
    backend, configured_jobs = get_active_backend(prefer="threads")
    workers = backend.effective_n_jobs((configured_jobs or 1) if n_jobs is None else n_jobs)
    tasks = (
        (job, piece)
        for job, replicates in work
        for piece in _cut(replicates, job.seconds_per_replicate / task_seconds, workers)
    )
    if not isinstance(backend, ThreadingBackend):
        return _through_joblib(tasks, n_jobs)
    return _on_threads(tasks, workers)


def _on_threads(tasks: Iterator[Task], workers: int) -> Generator[Piece, None, None]:
    """The kernels release the GIL. joblib's own threads would poll for results every 10 ms.

    This thread is one of the workers. As an extra one it would be put to sleep holding the GIL.
    """
    first = list(islice(tasks, min(workers, 2)))
    tasks = chain(first, tasks)
    if len(first) < 2:  # one worker, or one task
        yield from starmap(_run_task, tasks)
        return
    pool = ThreadPoolExecutor(workers - 1)
    queue: list[tuple[Task, Future[Piece]]] = []
    try:
        while True:
            for task in islice(tasks, _TASKS_AHEAD * workers - len(queue)):
                queue.append((task, pool.submit(_run_task, *task)))
            if not queue:
                return
            if queue[0][1].done() or not _take_over(queue):
                yield queue.pop(0)[1].result()
    finally:
        pool.shutdown(cancel_futures=True)


def _take_over(queue: list[tuple[Task, Future[Piece]]]) -> bool:
    """Run here the first task that no thread has started, if there is one."""
    for place, (task, future) in enumerate(queue):
        if future.cancel():
            done: Future[Piece] = Future()
            done.set_result(_run_task(*task))
            queue[place] = task, done
            return True
    return False


def _through_joblib(tasks: Iterable[Task], n_jobs: int | None) -> Generator[Piece, None, None]:
    parallel = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")
    pieces = parallel(joblib.delayed(_run_task)(*task) for task in tasks)
    try:
        for piece in pieces:  # noqa: UP028 (`yield from` would close `pieces` outside the filter)
            yield piece
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that a stop cancels
            pieces.close()


def _run_task(job: Job, replicates: range) -> Piece:
    return replicates, job.tallies(replicates)


def _cut(replicates: range, tasks_each: float, workers: int) -> Iterator[range]:
    """Equal pieces: as many for each worker, unless they would be too short to be worth it."""
    full_tasks = len(replicates) * tasks_each
    tasks = min(math.ceil(full_tasks / workers) * workers, int(full_tasks / _LEAST_SHARE) or 1)
    size = math.ceil(len(replicates) / tasks)
    return (replicates[start : start + size] for start in range(0, len(replicates), size))
