"""Connects to a Dask scheduler, and runs tasks on its workers as they come and go."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

import joblib

from ppccsim import __version__
from ppccsim._support.checks import InputError
from ppccsim._support.warnings import warn

TASK_SECONDS = 0.5  # longer than for local work, so that one scheduler can feed hundreds of cores

_SECONDS_TO_CONNECT = 4
_SECONDS_TO_CLOSE = 2
SECONDS_FOR_WORKERS = 30
_SECONDS_FOR_AN_ANSWER = 20
_SECONDS_BEFORE_A_WARNING = 5
_SECONDS_BETWEEN_COUNTS = 0.25

_Result = TypeVar("_Result")


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Connect to the Dask scheduler at `address`, and make it joblib's backend in the block."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: install ppccsim's extra 'cluster'") from None
    dask_errors = distributed.comm.CommClosedError, distributed.KilledWorker
    handlers = logging.getLogger("distributed").handlers
    for handler in handlers:
        handler.addFilter(_has_no_traceback)
    try:
        client = _connect(distributed, address)
        # An abandoned request leaves tasks that fail later, and asyncio would print their errors.
        client.loop.asyncio_loop.set_exception_handler(lambda loop, context: None)
        try:
            _check_workers(client, address)
            with joblib.parallel_config(backend="dask", client=client):
                yield
        finally:
            _close(client, address)
    except (ConnectionError, CancelledError, *dask_errors) as error:
        raise InputError(f"lost the cluster at {address}; the same command carries on") from error
    finally:
        for handler in handlers:
            handler.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Keep a log record only if it has no traceback. Dask also raises the errors that it logs."""
    return not record.exc_info


def _connect(distributed: Any, address: str) -> Any:
    """Connect in a thread that can be abandoned, since Dask's timeout does not cover its handshake.

    The machine of a frozen scheduler still accepts the connection, and then nothing answers.
    """
    client: Future[Any] = Future()

    def connect() -> None:
        try:
            opened = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            client.set_result(opened)
        except Exception as error:
            client.set_exception(error)

    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError
        threading.Thread(target=connect, daemon=True).start()
        return client.result(2 * _SECONDS_TO_CONNECT)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is not an address such as tcp://HOST:8786") from error
    except OSError as error:  # a TimeoutError is one
        raise InputError(f"cannot reach a Dask scheduler at {address}") from error


def _close(client: Any, address: str) -> None:
    try:
        client.close(timeout=_SECONDS_TO_CLOSE)
    except TimeoutError:
        warn(f"the Dask scheduler at {address} does not answer, so its connection is dropped")
        # Otherwise the client would wait again when it is collected, and at exit.
        client.loop.add_callback(client.scheduler_comm.abort)
        client.status = "closed"


def _check_workers(client: Any, address: str) -> None:
    """Raise an error unless the cluster has a worker, and this version of ppccsim throughout."""
    deadline = time.monotonic() + SECONDS_FOR_WORKERS
    while not _count_threads(client):
        if time.monotonic() > deadline:
            raise InputError(f"the scheduler has no workers; start `dask worker {address}`")
        time.sleep(0.1)

    def installed() -> str:  # nested, so that its code is sent to machines that lack ppccsim
        try:
            return str(__import__("ppccsim").__version__)
        except ImportError:
            return "none"

    found = _ask(client, lambda: client.run(installed, on_error="ignore"))
    found[address] = _ask(client, lambda: client.run_on_scheduler(installed))
    for machine, version in found.items():
        if version != __version__:
            raise InputError(f"{machine} needs ppccsim {__version__}, as here, but has {version}")


def _ask(client: Any, request: Callable[[], Awaitable[_Result]]) -> _Result:
    """Return the cluster's answer to a call of one of the client's methods.

    Dask itself would wait for ever on a scheduler that is frozen but keeps its connections open.
    """
    answer = _send(client, request)
    try:
        if not wait([answer], _SECONDS_BEFORE_A_WARNING).done:
            silence = f"the Dask scheduler has not answered for {_SECONDS_BEFORE_A_WARNING} s"
            warn(f"{silence}; waiting up to {_SECONDS_FOR_AN_ANSWER} s more")
            if not wait([answer], _SECONDS_FOR_AN_ANSWER).done:
                advice = "restart the cluster, and a run carries on from its saved work"
                raise InputError(f"the Dask scheduler does not answer; {advice}")
        return answer.result()
    finally:
        answer.cancel()


def _count_threads(client: Any) -> int:
    """Return the number of threads that all the workers have now."""
    try:
        return sum(_ask(client, client.nthreads).values())
    except (OSError, AttributeError) as error:  # a closed client cannot ask
        raise ConnectionError("the scheduler does not answer") from error


def _send(client: Any, request: Callable[[], Awaitable[_Result]]) -> Future[_Result]:
    """Make a request in the client's event loop, where its methods do not block."""

    async def answer() -> _Result:
        return await request()

    if (loop := client.loop.asyncio_loop).is_closed():
        raise ConnectionError("the Dask client is closed")
    return asyncio.run_coroutine_threadsafe(answer(), loop)


class DaskWorkers:
    """The workers of a Dask cluster, whose number may change during a run."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._counted_at = -_SECONDS_BETWEEN_COUNTS
        self._empty_since: float | None = None

    def threads(self) -> int:
        """Count the workers' threads. Return at least 1, so that a new worker finds tasks ready."""
        if time.monotonic() >= self._counted_at + _SECONDS_BETWEEN_COUNTS:
            self._threads, self._counted_at = _count_threads(self._client), time.monotonic()
            self._check_some_remain()
        return max(self._threads, 1)

    def results(
        self, calls: Iterator[Callable[[], _Result]], ahead: int
    ) -> Generator[_Result, None, None]:
        """Yield the calls' results in order, keeping `ahead` calls submitted for each thread."""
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
        """Wait for the futures' results, and call `meanwhile` at intervals.

        `Client.gather` alone would wait for ever if the last worker left while holding a result.
        """
        fetching = _send(self._client, lambda: self._client.gather(futures, asynchronous=True))
        try:
            while not wait([fetching], _SECONDS_BETWEEN_COUNTS).done:
                meanwhile()
            return fetching.result()
        finally:
            fetching.cancel()

    def _check_some_remain(self) -> None:
        """Warn when the last worker leaves, and raise an error if no other joins in time."""
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            warn(f"the cluster has no worker left; waiting {SECONDS_FOR_WORKERS} s for one to join")
        elif time.monotonic() > self._empty_since + SECONDS_FOR_WORKERS:
            advice = "start some, and a run carries on from here"
            raise InputError(f"the cluster has no workers; {advice}")
