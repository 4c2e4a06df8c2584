"""Connects a run to a Dask scheduler, and makes that the joblib backend in force."""

import concurrent.futures
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib

from ppccsim import __version__
from ppccsim._checks import InputError
from ppccsim.engine.dask_workers import SECONDS_FOR_WORKERS

TASK_SECONDS = 0.5  # longer than at home, so that one scheduler can feed hundreds of cores

_SECONDS_TO_CONNECT = 4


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
        with _connect(distributed, address) as client:
            _check_workers(client, address)
            with joblib.parallel_config(backend="dask", client=client):
                yield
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
        return distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is not an address such as tcp://HOST:8786") from error
    except OSError as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}") from error


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=SECONDS_FOR_WORKERS)
    except TimeoutError:
        raise InputError(f"the scheduler has no workers; start `dask worker {address}`") from None

    def installed() -> str:  # nested, so that it travels whole to a machine without ppccsim
        try:
            return str(__import__("ppccsim").__version__)
        except ImportError:
            return "none"

    found = client.run(installed, on_error="ignore") | {address: client.run_on_scheduler(installed)}
    for place, version in found.items():
        if version != __version__:
            raise InputError(f"{place} needs ppccsim {__version__}, as here, but has {version}")
