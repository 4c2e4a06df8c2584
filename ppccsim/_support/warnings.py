"""The issuing, collecting and silencing of warnings, in ways that are safe among threads.

`warnings.catch_warnings` acts on the whole process, so one thread would catch another's warnings.
Warnings that are collected here belong to the thread or task that collects them.
"""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType
from typing import cast

from ppccsim._support.checks import InputError, PpccWarning

_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)
_LIBRARY_MODULES = ("ppccsim", "contextlib", "functools")


def warn(message: str) -> None:
    """Issue a warning that points at the user's own call, or collect it if that was requested."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARY_MODULES:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, PpccWarning, stacklevel=depth)


def warn_unused(argument: str, reason: str) -> None:
    """Warn the user that an argument had no effect, and say why."""
    warn(f"{argument.removesuffix('=')} had no effect, because {reason}")


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that receives the package's warnings from the block, which are not shown."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


@contextmanager
def prefixed_messages(subject: str) -> Iterator[None]:
    """Put `subject` before the message of any input error or warning from the block."""
    try:
        with collected_warnings() as messages:
            yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    for message in messages:
        warn(f"{subject}: {message}")


@contextmanager
def foreign_warnings_ignored() -> Iterator[None]:
    """Ignore all Python warnings that this thread issues in the block, but not other threads'."""
    filters = cast(list[object], warnings.filters)
    own = ("ignore", _InThisThread(), Warning, None, 0)
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):  # the code may have reset the filters
            filters.remove(own)


class _InThisThread:
    """A substitute for a warning filter's pattern, which matches any message from one thread."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread
