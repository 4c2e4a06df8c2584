"""Keeps Ctrl-C from being lost while numba compiles.

Python raises KeyboardInterrupt in whatever code runs next. During a compilation that is often a
callback from LLVM or a destructor, where an exception is printed and then dropped. So the signal
is held, and delivered when the compiler starts its next pass or finishes.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from numba.core import event


@contextmanager
def interrupts_between_passes() -> Iterator[None]:
    """Let Ctrl-C interrupt a compilation in this block only where that is safe."""
    handler = signal.getsignal(signal.SIGINT)
    if not (_is_main_thread() and callable(handler)):  # then Python raises nothing here
        yield
        return
    held = _HeldInterrupt(handler)
    signal.signal(signal.SIGINT, held.hold)
    try:
        with event.install_listener("numba:run_pass", held):
            yield
    finally:
        signal.signal(signal.SIGINT, handler)
        held.deliver()


class _HeldInterrupt(event.Listener):
    def __init__(self, handler: Callable[[int, FrameType | None], Any]) -> None:
        self._handler = handler
        self._is_pending = False

    def hold(self, number: int, frame: FrameType | None) -> None:
        self._is_pending = True

    def deliver(self) -> None:
        if self._is_pending and _is_main_thread():
            self._is_pending = False
            self._handler(signal.SIGINT, None)

    def on_start(self, compiler_pass: Any) -> None:
        self.deliver()

    def on_end(self, compiler_pass: Any) -> None:
        """Nothing is due here, but a listener must have this method."""


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
