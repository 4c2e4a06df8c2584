"""Progress reports for long calls, as a bar or through a function that the user supplies."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from ppccsim._support.checks import InputError

Progress: TypeAlias = Callable[[int, int], object]
"""The type of a function that is told the amount of work done so far and the total amount."""

_QUIET_SECONDS = 1.0
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar:30}| {elapsed} gone, {remaining} left"


def check_progress(progress: Any) -> Progress | bool | None:
    if progress is None or isinstance(progress, bool) or callable(progress):
        return progress
    raise InputError(f"progress must be None, True, False or a function, not {progress!r}")


@contextmanager
def progress_reporter(progress: Progress | bool | None, what: str) -> Iterator[Progress]:
    """Yield the function that reports progress in the way that a `progress` argument asks.

    None asks for a bar that appears after a second, but only in a terminal or a notebook.
    """
    check_progress(progress)
    if callable(progress):
        yield progress
    elif progress or (progress is None and is_interactive()):
        with _bar(what, stays=bool(progress)) as advance:
            yield advance
    else:
        yield lambda done, total: None


def is_interactive() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def _bar(what: str, stays: bool) -> Iterator[Progress]:
    """Yield a function that updates a plain-text bar, which needs no widgets in a notebook."""
    from tqdm import tqdm

    bar: Any = None

    def advance(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            delay = 0 if stays else _QUIET_SECONDS
            bar = tqdm(
                desc=what, total=total, initial=done, delay=delay, leave=stays, bar_format=_LAYOUT
            )
        bar.total = total
        bar.update(done - bar.n)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
