"""Runs tasks on a Dask cluster, and follows its size as workers come and go."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Generator, Iterator
from concurrent.futures import Future, wait
from itertools import islice
from typing import Any, TypeVar

from ppccsim._support.checks import InputError
from ppccsim._support.warnings import warn

SECONDS_FOR_WORKERS = 30
_SECONDS_FOR_AN_ANSWER = 20
_SECONDS_BEFORE_A_WARNING = 5
_SECONDS_BETWEEN_COUNTS = 0.25

_Result = TypeVar("_Result")


def ask(client: Any, request: Callable[[], Awaitable[_Result]]) -> _Result:
    """Return the cluster's answer to a call of one of the client's methods.

    Dask itself would wait for ever on a scheduler that is frozen but keeps its connections open.
    """
    answer = _start(client, request)
    try:
        if not wait([answer], _SECONDS_BEFORE_A_WARNING).done:
            warn(
                f"the Dask scheduler has not answered for {_SECONDS_BEFORE_A_WARNING} s; "
                f"waiting up to {_SECONDS_FOR_AN_ANSWER} s more"
            )
            if not wait([answer], _SECONDS_FOR_AN_ANSWER).done:
                raise InputError(
                    "the Dask scheduler does not answer; restart the cluster, and a run carries "
                    "on from its saved work"
                )
        return answer.result()
    finally:
        answer.cancel()


def count_threads(client: Any) -> int:
    """Return the number of threads that all the workers have now."""
    try:
        return sum(ask(client, client.nthreads).values())
    except (OSError, AttributeError) as error:  # a closed client cannot ask
        raise ConnectionError("the scheduler does not answer") from error


def _start(client: Any, request: Callable[[], Awaitable[_Result]]) -> Future[_Result]:
    """Make a request in the client's event loop, where its methods do not block."""

    async def answer() -> _Result:
        return await request()

    if (loop := client.loop.asyncio_loop).is_closed():
        raise ConnectionError("the Dask client is closed")
    return asyncio.run_coroutine_threadsafe(answer(), loop)


class DaskWorkers:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._counted_at = -_SECONDS_BETWEEN_COUNTS
        self._deserted_at: float | None = None

    def threads(self) -> int:
        """Of all the workers now; but at least one, so that tasks are waiting when one joins."""
        if time.monotonic() >= self._counted_at + _SECONDS_BETWEEN_COUNTS:
            self._threads, self._counted_at = count_threads(self._client), time.monotonic()
            self._watch_for_desertion()
        return max(self._threads, 1)

    def results(
        self, calls: Iterator[Callable[[], _Result]], ahead: int
    ) -> Generator[_Result, None, None]:
        """In order, with `ahead` calls submitted for each thread."""
        pending: deque[Any] = deque()  # Dask cancels a task once its future is dropped

        def top_up() -> None:
            for call in islice(calls, max(ahead * self.threads() - len(pending), 0)):
                pending.append(self._client.submit(call, pure=False))

        top_up()
        while pending:
            batch = [pending.popleft()]
            while pending and pending[0].done():
                batch.append(pending.popleft())
            yield from self._fetch(batch, meanwhile=top_up)
            top_up()

    def _fetch(self, futures: list[Any], meanwhile: Callable[[], None]) -> list[Any]:
        """`Client.gather` alone would wait for ever, if the last worker left with a result."""
        fetching = _start(self._client, lambda: self._client.gather(futures, asynchronous=True))
        try:
            while not wait([fetching], _SECONDS_BETWEEN_COUNTS).done:
                meanwhile()
            return fetching.result()
        finally:
            fetching.cancel()

    def _watch_for_desertion(self) -> None:
        if self._threads:
            self._deserted_at = None
        elif self._deserted_at is None:
            self._deserted_at = time.monotonic()
            warn(f"the cluster has no worker left; waiting {SECONDS_FOR_WORKERS} s for one to join")
        elif time.monotonic() > self._deserted_at + SECONDS_FOR_WORKERS:
            raise InputError(
                "the cluster has no workers; start some, and a run carries on from here"
            )
