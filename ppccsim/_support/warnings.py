"""Caveats on a result: warnings for the user, or data for the code that asks for them.

`warnings.catch_warnings` acts on the whole process, so that one thread would take another's.
What is collected here belongs to the thread or task that collects it.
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

_COLLECTED: ContextVar[list[str] | None] = ContextVar("cautions", default=None)
_NOT_THE_USERS = ("ppccsim", "contextlib", "functools")


def warn(message: str) -> None:
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
    else:
        warnings.warn(message, PpccWarning, stacklevel=_depth_of_the_users_call())


def warn_unused(argument: str, reason: str) -> None:
    """Tell the user that an argument, as `option` spells it, had no effect, and why."""
    warn(f"{argument.removesuffix('=')} had no effect, because {reason}")


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """The block's cautions, in place of warnings."""
    collected: list[str] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


@contextmanager
def prefixed_messages(subject: str) -> Iterator[None]:
    """Put `subject` before the message of any error or caution from the block."""
    try:
        with collected_warnings() as cautions:
            yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    for message in cautions:
        warn(f"{subject}: {message}")


def _depth_of_the_users_call() -> int:
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, depth = frame.f_back, depth + 1
    return depth


@contextmanager
def foreign_warnings_ignored() -> Iterator[None]:
    """Ignore the warnings of others' code in the block, but not those of other threads."""
    filters = cast(list[object], warnings.filters)
    own = ("ignore", _InThisThread(), Warning, None, 0)
    filters.insert(0, own)
    try:
        yield
    finally:
        with suppress(ValueError):  # the code may have reset the filters
            filters.remove(own)


class _InThisThread:
    """Stands where a warning filter has the pattern that a message must match."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread
