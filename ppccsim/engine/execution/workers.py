"""Cuts jobs into tasks, and runs them: on threads, unless a joblib backend is in force."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain, islice, starmap, takewhile
from typing import Any, TypeAlias

import joblib
import numpy as np
from joblib.parallel import ThreadingBackend, get_active_backend

from ppccsim._support.checks import InputError
from ppccsim._support.warnings import warn
from ppccsim.engine.draws import Job
from ppccsim.engine.execution.dask_workers import DaskWorkers
from ppccsim.engine.tally import Tally

TASK_SECONDS = 0.03  # short enough that workers end together, long enough to hide the overhead
_LEAST_SHARE = 0.07  # of that: a shorter task is not worth a thread
_TASKS_AHEAD = 4  # for each worker, so that none waits while a result is stored
_TASKS_IN_A_ROUND = 16  # for each worker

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

    def tasks(workers: Callable[[], int]) -> Iterator[Task]:
        for job, replicates in work:
            for piece in _cut(replicates, job.seconds_per_replicate / task_seconds, workers()):
                yield job, piece

    if client := getattr(backend, "client", None):  # joblib would read a cluster's size only once
        if n_jobs not in (None, -1):
            warn("n_jobs is not used on a Dask cluster: the work takes every worker's threads")
        cluster = DaskWorkers(client)
        calls = (partial(_run_task, *task) for task in tasks(cluster.threads))
        return cluster.results(calls, _TASKS_AHEAD)
    workers = backend.effective_n_jobs((configured_jobs or 1) if n_jobs is None else n_jobs)
    if isinstance(backend, ThreadingBackend):
        return _on_threads(tasks(lambda: workers), workers)
    if backend.supports_return_generator:
        return _streamed(tasks(lambda: workers), n_jobs)
    return _in_rounds(tasks(lambda: workers), n_jobs, _TASKS_IN_A_ROUND * workers)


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


def _streamed(tasks: Iterator[Task], n_jobs: int | None) -> Generator[Piece, None, None]:
    """At a stop, the few tasks under way are let finish: joblib would warn of cancelling them."""
    is_wanted = True
    calls = (joblib.delayed(_run_task)(*task) for task in takewhile(lambda _: is_wanted, tasks))
    pieces = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")(calls)
    try:
        while piece := next(pieces, None):
            yield piece
    finally:
        is_wanted = False
        list(pieces)


def _in_rounds(
    tasks: Iterator[Task], n_jobs: int | None, size: int
) -> Generator[Piece, None, None]:
    """For a backend that gives its results only all at once, as `multiprocessing` does."""
    with joblib.Parallel(n_jobs, batch_size=1) as parallel:
        while round_of_tasks := list(islice(tasks, size)):
            yield from parallel(joblib.delayed(_run_task)(*task) for task in round_of_tasks)


def _run_task(job: Job, replicates: range) -> Piece:
    return replicates, job.tallies(replicates)


def _cut(replicates: range, tasks_each: float, workers: int) -> Iterator[range]:
    """Equal pieces: as many for each worker, unless they would be too short to be worth it."""
    full_tasks = len(replicates) * tasks_each
    tasks = min(math.ceil(full_tasks / workers) * workers, int(full_tasks / _LEAST_SHARE) or 1)
    size = math.ceil(len(replicates) / tasks)
    return (replicates[start : start + size] for start in range(0, len(replicates), size))
