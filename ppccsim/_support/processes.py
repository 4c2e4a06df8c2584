"""Applies a function to many items on several cores, for work that holds Python's global lock."""

import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeVar

from ppccsim._support.checks import IN_COMMAND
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
    pool = ProcessPoolExecutor(workers, initializer=_start, initargs=(IN_COMMAND.get(),))
    try:
        outcomes = list(pool.map(partial(_with_warnings, function), items))
    finally:
        pool.shutdown(cancel_futures=True)
    for _, messages in outcomes:
        for message in messages:
            warn(message)
    return [result for result, _ in outcomes]


def _start(in_command: bool) -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # or NumPy's idle threads would spin on the other workers' cores
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    IN_COMMAND.set(in_command)


def _with_warnings(function: Callable[[_Item], _Result], item: _Item) -> tuple[_Result, list[str]]:
    with collected_warnings() as messages:
        return function(item), messages
