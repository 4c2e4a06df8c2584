"""Splits jobs into tasks, and runs them on threads or on the active joblib backend."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice, takewhile
from typing import Any, NamedTuple, TypeAlias

import joblib
from joblib.parallel import ThreadingBackend, get_active_backend

from ppccsim._support.warnings import warn
from ppccsim.engine.draw_replicates import Job
from ppccsim.engine.execution.dask_cluster import DaskWorkers
from ppccsim.engine.tally import Tally

TASK_SECONDS = 0.03  # short enough that workers end together, long enough to hide the overhead
_SHORTEST_TASK = 0.07  # as a fraction of a full task; a shorter one is not worth a thread
_TASKS_AHEAD = 4  # queued for each worker, so that none waits while a result is stored
_TASKS_IN_A_ROUND = 16  # for each worker

Results: TypeAlias = Generator[tuple[range, list[Tally]], None, None]
"""A generator of finished tasks: each task's range of replicates, and a tally for each cell."""


class Task(NamedTuple):
    """The range of a job's replicates that one worker simulates in one call."""

    job: Job
    replicates: range

    def run(self) -> tuple[range, list[Tally]]:
        return self.replicates, self.job.tallies(self.replicates)


def run_jobs(work: Iterable[tuple[Job, range]], n_jobs: int | None, task_seconds: float) -> Results:
    """Simulate the given replicates of each job, and yield the result of each task in order."""
    backend, configured_jobs = get_active_backend(prefer="threads")

    def tasks(workers: Callable[[], int]) -> Iterator[Task]:
        for job, replicates in work:
            for piece in _split(replicates, job.seconds_per_replicate / task_seconds, workers()):
                yield Task(job, piece)

    if client := getattr(backend, "client", None):  # joblib would read a cluster's size only once
        if n_jobs not in (None, -1):
            warn("n_jobs is not used on a Dask cluster: the work takes every worker's threads")
        cluster = DaskWorkers(client)
        return cluster.results((task.run for task in tasks(cluster.threads)), _TASKS_AHEAD)
    workers = backend.effective_n_jobs((configured_jobs or 1) if n_jobs is None else n_jobs)
    if isinstance(backend, ThreadingBackend):
        return _on_threads(tasks(lambda: workers), workers)
    if backend.supports_return_generator:
        return _streamed(tasks(lambda: workers), n_jobs)
    return _in_rounds(tasks(lambda: workers), n_jobs, _TASKS_IN_A_ROUND * workers)


def _on_threads(tasks: Iterator[Task], workers: int) -> Results:
    """Run the tasks on threads. They run in parallel, since the kernels release the GIL.

    joblib's own threads would poll for results every 10 ms. The calling thread is one of the
    workers, because as an extra thread it would be put to sleep while holding the GIL.
    """
    first = list(islice(tasks, min(workers, 2)))
    tasks = chain(first, tasks)
    if len(first) < 2:  # one worker, or one task
        yield from map(Task.run, tasks)
        return
    pool = ThreadPoolExecutor(workers - 1)
    queue: list[tuple[Task, Future[Any]]] = []
    try:
        while True:
            for task in islice(tasks, _TASKS_AHEAD * workers - len(queue)):
                queue.append((task, pool.submit(task.run)))
            if not queue:
                return
            if queue[0][1].done() or not _take_over(queue):
                yield queue.pop(0)[1].result()
    finally:
        pool.shutdown(cancel_futures=True)


def _take_over(queue: list[tuple[Task, Future[Any]]]) -> bool:
    """Run the first waiting task in the calling thread, and return whether there was one."""
    for position, (task, future) in enumerate(queue):
        if future.cancel():
            done: Future[Any] = Future()
            done.set_result(task.run())
            queue[position] = task, done
            return True
    return False


def _streamed(tasks: Iterator[Task], n_jobs: int | None) -> Results:
    """Run the tasks through joblib, and yield their results in order as they arrive."""
    is_wanted = True
    calls = (joblib.delayed(Task.run)(task) for task in takewhile(lambda _: is_wanted, tasks))
    results = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")(calls)
    try:
        while result := next(results, None):  # `yield from` would close joblib's generator
            yield result
    finally:
        is_wanted = False
        list(results)  # let the running tasks finish, since joblib warns if they are cancelled


def _in_rounds(tasks: Iterator[Task], n_jobs: int | None, size: int) -> Results:
    """Run `size` tasks at a time, on a joblib backend that returns all its results together."""
    with joblib.Parallel(n_jobs, batch_size=1) as parallel:
        while round_of_tasks := list(islice(tasks, size)):
            yield from parallel(joblib.delayed(Task.run)(task) for task in round_of_tasks)


def _split(replicates: range, tasks_per_replicate: float, workers: int) -> Iterator[range]:
    """Split replicates into equal tasks. Workers get equally many, unless tasks would be tiny."""
    full_tasks = len(replicates) * tasks_per_replicate
    tasks = min(math.ceil(full_tasks / workers) * workers, int(full_tasks / _SHORTEST_TASK) or 1)
    size = math.ceil(len(replicates) / tasks)
    return (replicates[start : start + size] for start in range(0, len(replicates), size))
