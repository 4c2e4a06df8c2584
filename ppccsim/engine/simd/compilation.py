"""Compiles the kernels with numba, caches them on disk, and lets Ctrl-C stop a compilation."""

import hashlib
import inspect
import os
import pickle
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event

from ppccsim._support.checks import IN_COMMAND, InputError
from ppccsim._support.progress import is_interactive

_Function = TypeVar("_Function", bound=Callable[..., Any])

# fastmath is off: reordered sums would differ between CPUs, and the code is already vectorised.
# Numba's runtime is off: it would count references to every array that a helper is given, at each
# rank. So compiled code cannot allocate memory, and its callers pass it scratch space.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
_NOT_FOR_PYTHON = {"no_cpython_wrapper": True}  # a wrapper compiles slowly
_ARGUMENT_COUNTS = {"load": 1, "save": 2, "flush": 0}  # expected of the methods of numba's cache

_COMPILING = "ppccsim: compiling for this processor, which takes some seconds and is then kept"

_PACKAGE = Path(__file__).parents[2]
_SOURCES = sorted(_PACKAGE.glob("engine/**/*.py"))
_SOURCES += sorted(_PACKAGE.glob("statistics/edf/*.py"))
_SOURCES += [_PACKAGE / "statistics/shape_search.py", _PACKAGE / "families/quantile_tables.py"]
_SOURCES += [_PACKAGE / "samples/rounding.py"]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def inlined(function: _Function) -> _Function:
    """Mark a function to be compiled into each compiled function that calls it."""
    return numba.njit(forceinline=True, **_OPTIONS, **_NOT_FOR_PYTHON)(function)


def subroutine(function: _Function) -> _Function:
    """Mark a long function that compiled code calls from several places, to be compiled once."""
    return numba.njit(**_OPTIONS, **_NOT_FOR_PYTHON)(function)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache the result on disk for later processes."""
    # Numba checks only the function's own file for changes. A digest of all the sources in the
    # name keeps the cache from going stale when a function that it calls changes.
    function.__qualname__ += f"_{_DIGEST}"
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse_to_interpret)
    try:
        compiled = _cached(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        compiled = _cached_in_temporary_folder(function)
    # Numba calls this method for each new signature, whether it compiles or reads its cache.
    compiled.compile = _interrupts_between_passes()(_with_notice()(compiled.compile))
    return cast(_Function, compiled)


@contextmanager
def _with_notice() -> Iterator[None]:
    with event.install_listener("numba:compile", _NOTICE):
        yield


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise InputError(
        "simulation needs numba's compiler, since the kernels are vector code that Python cannot "
        "run; unset NUMBA_DISABLE_JIT"
    )


def _cached(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(cache=True, **_OPTIONS)(function)
    if _add_checksums(compiled):
        return compiled
    function.__qualname__ += "_plain"  # numba's plain cache cannot read files that have checksums
    return numba.njit(cache=True, **_OPTIONS)(function)


def _cached_in_temporary_folder(function: Callable[..., Any]) -> Any:
    configured = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_private_folder())
        return _cached(function)
    except (OSError, RuntimeError):
        return numba.njit(**_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = configured


def _private_folder() -> Path:
    """Return a temporary folder that only this user can write to, since the cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"ppccsim-cache-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(f"{folder} is open to other users")
    return folder


def _add_checksums(compiled: Any) -> bool:
    """Give a function's cache files checksums, and return whether that was possible.

    A full disk or a crash can leave such a file empty. This relies on private parts of numba,
    which any release may change.
    """
    try:
        from numba.core.serialize import dumps

        files = compiled._cache._cache_file
        for method, count in _ARGUMENT_COUNTS.items():
            if len(inspect.signature(getattr(files, method)).parameters) != count:
                return False
        if pickle.loads(dumps("probe")) != "probe":
            return False
        compiled._cache._cache_file = _CheckedFiles(files, dumps)
    except Exception:  # a changed numba may raise anything
        return False
    return True


class _CheckedFiles:
    """A wrapper of one function's numba cache files, which treats a damaged entry as missing."""

    def __init__(self, files: Any, dumps: Callable[[Any], bytes]) -> None:
        self._files = files
        self._dumps = dumps

    def __getattr__(self, name: str) -> Any:
        """Forward every other attribute to numba's own object."""
        return getattr(self._files, name)

    def load(self, key: Any) -> Any:
        try:
            if (entry := self._files.load(key)) is None:
                return None
            checksum, code = entry
            if checksum == _checksum(key, code):
                return pickle.loads(code)
        except Exception:  # unpickling damaged bytes may raise anything
            pass
        self.flush()
        return None

    def save(self, key: Any, compiled: Any) -> None:
        with suppress(Exception):  # without the cache, the next process only starts more slowly
            code = self._dumps(compiled)
            self._files.save(key, (_checksum(key, code), code))

    def flush(self) -> None:
        with suppress(OSError):
            self._files.flush()


def _checksum(key: Any, code: bytes) -> bytes:
    """Hash the code with its signature, since two compiling processes may pick one file name."""
    signature, *_ = key
    return hashlib.sha256(str(signature).encode() + code).digest()


@contextmanager
def _interrupts_between_passes() -> Iterator[None]:
    """Hold back Ctrl-C in this block until the compiler starts its next pass or finishes.

    Python raises KeyboardInterrupt in whatever code runs next. During a compilation that is often
    a callback from LLVM or a destructor, where an exception is printed and then lost.
    """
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
        """Do nothing. Numba requires a listener to have this method."""


class _Notice(event.Listener):
    """Tells a user who is watching that a wait is for the compiler. It does so once."""

    def __init__(self) -> None:
        self._is_given = False

    def on_start(self, compilation: Any) -> None:
        is_ours = compilation.data["dispatcher"].py_func.__module__.startswith("ppccsim.")
        if is_ours and not self._is_given and (IN_COMMAND.get() or is_interactive()):
            self._is_given = True
            print(_COMPILING, file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        """Do nothing. Numba requires a listener to have this method."""


_NOTICE = _Notice()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
