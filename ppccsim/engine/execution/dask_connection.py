"""Connects a run to a Dask scheduler, and makes that the joblib backend in force."""

import concurrent.futures
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib

from ppccsim import __version__
from ppccsim._support.checks import InputError
from ppccsim._support.warnings import warn
from ppccsim.engine.execution.dask_workers import SECONDS_FOR_WORKERS, ask, count_threads

TASK_SECONDS = 0.5  # longer than at home, so that one scheduler can feed hundreds of cores

_SECONDS_TO_CONNECT = 4
_SECONDS_TO_CLOSE = 2


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: install ppccsim's extra 'cluster'") from None
    handlers = logging.getLogger("distributed").handlers
    for handler in handlers:
        handler.addFilter(_has_no_traceback)
    try:
        client = _connect(distributed, address)
        try:
            _check_workers(client, address)
            with joblib.parallel_config(backend="dask", client=client):
                yield
        finally:
            _close(client, address)
    except (
        ConnectionError,
        concurrent.futures.CancelledError,
        distributed.comm.CommClosedError,
        distributed.KilledWorker,
    ) as error:
        raise InputError(f"lost the cluster at {address}; the same command carries on") from error
    finally:
        for handler in handlers:
            handler.removeFilter(_has_no_traceback)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs the errors that it also raises, and those get a plain message here."""
    return not record.exc_info


def _connect(distributed: Any, address: str) -> Any:
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError
        return _start_client(distributed, address).result(2 * _SECONDS_TO_CONNECT)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is not an address such as tcp://HOST:8786") from error
    except OSError as error:  # a TimeoutError is one
        raise InputError(f"cannot reach a Dask scheduler at {address}") from error


def _start_client(distributed: Any, address: str) -> concurrent.futures.Future[Any]:
    """Connect in a thread that can be abandoned: Dask's timeout leaves out its handshake.

    A frozen scheduler's machine still accepts the connection, and then nothing answers.
    """
    client: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def connect() -> None:
        try:
            client.set_result(
                distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            )
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    return client


def _close(client: Any, address: str) -> None:
    try:
        client.close(timeout=_SECONDS_TO_CLOSE)
    except TimeoutError:
        warn(f"the Dask scheduler at {address} does not answer, so its connection is dropped")
        # Otherwise the client would wait again when it is collected, and at exit.
        client.loop.add_callback(client.scheduler_comm.abort)
        client.status = "closed"


def _check_workers(client: Any, address: str) -> None:
    deadline = time.monotonic() + SECONDS_FOR_WORKERS
    while not count_threads(client):
        if time.monotonic() > deadline:
            raise InputError(f"the scheduler has no workers; start `dask worker {address}`")
        time.sleep(0.1)

    def installed() -> str:  # nested, so that it travels whole to a machine without ppccsim
        try:
            return str(__import__("ppccsim").__version__)
        except ImportError:
            return "none"

    found = ask(client, lambda: client.run(installed, on_error="ignore"))
    found[address] = ask(client, lambda: client.run_on_scheduler(installed))
    for place, version in found.items():
        if version != __version__:
            raise InputError(f"{place} needs ppccsim {__version__}, as here, but has {version}")
