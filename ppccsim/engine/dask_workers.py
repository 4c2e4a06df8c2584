"""Runs tasks on a Dask cluster, and follows its size as workers come and go."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import wait
from itertools import islice
from typing import Any, TypeVar

from ppccsim._cautions import caution
from ppccsim._checks import InputError

SECONDS_FOR_WORKERS = 30
_SECONDS_BETWEEN_COUNTS = 0.25

_Result = TypeVar("_Result")


class DaskWorkers:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._counted_at = -_SECONDS_BETWEEN_COUNTS
        self._deserted_at: float | None = None

    def threads(self) -> int:
        """Of all the workers now; but at least one, so that tasks are waiting when one joins."""
        if time.monotonic() >= self._counted_at + _SECONDS_BETWEEN_COUNTS:
            self._threads, self._counted_at = self._count_threads(), time.monotonic()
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

        async def gather() -> list[Any]:
            return await self._client.gather(futures, asynchronous=True)

        fetching = asyncio.run_coroutine_threadsafe(gather(), self._client.loop.asyncio_loop)
        try:
            while not wait([fetching], _SECONDS_BETWEEN_COUNTS).done:
                meanwhile()
            return fetching.result()
        finally:
            fetching.cancel()

    def _count_threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except (OSError, AttributeError) as error:  # a closed client has no scheduler to ask
            raise ConnectionError("the scheduler does not answer") from error

    def _watch_for_desertion(self) -> None:
        if self._threads:
            self._deserted_at = None
        elif self._deserted_at is None:
            self._deserted_at = time.monotonic()
            caution(
                f"the cluster has no worker left; waiting {SECONDS_FOR_WORKERS} s for one to join"
            )
        elif time.monotonic() > self._deserted_at + SECONDS_FOR_WORKERS:
            raise InputError(
                "the cluster has no workers; start some, and a run carries on from here"
            )
