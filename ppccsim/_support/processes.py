"""Applies a function to many items on several cores, for work that holds Python's global lock."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from ppccsim._support.checks import IN_COMMAND, InputError, option
from ppccsim._support.warnings import collected_warnings, warn

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_FEWEST_ITEMS = 4  # fewer would not repay the start of the processes


def map_in_processes(
    function: Callable[[_Item], _Result], items: Sequence[_Item], n_jobs: int | None
) -> list[_Result]:
    """Return the function's result for each item. Results and warnings come in the items' order.

    joblib's processes would each import the package again, which takes as long as several sites.
    """
    if len(items) < _FEWEST_ITEMS or n_jobs in (None, 1):
        return [function(item) for item in items]
    from joblib import effective_n_jobs

    workers = min(effective_n_jobs(n_jobs), len(items))
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, initializer=_start, initargs=(IN_COMMAND.get(),)) as pool:
        try:
            futures = [pool.submit(_with_warnings, function, item) for item in items]
            outcomes = [future.result() for future in futures]
        except BrokenProcessPool:
            advice = f"if memory ran out, try {option('jobs', 1)}"
            raise InputError(f"a worker process was stopped; {advice}") from None
        except BaseException:  # such as Ctrl-C, which must not wait for the running items
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
    for _, messages in outcomes:
        for message in messages:
            warn(message)
    return [result for result, _ in outcomes]


def _start(in_command: bool) -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # or NumPy's idle threads would spin on the other workers' cores
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    IN_COMMAND.set(in_command)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _with_warnings(function: Callable[[_Item], _Result], item: _Item) -> tuple[_Result, list[str]]:
    with collected_warnings() as messages:
        return function(item), messages
