"""The one place that says how code is compiled and cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba

from ppccsim._support.checks import InputError
from ppccsim.engine.simd.cache_checksums import add_checksums
from ppccsim.engine.simd.compile_interrupts import interrupts_between_passes

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: reordered sums would differ between CPUs, and the lanes need no help to vectorise.
# No runtime: it would count references to every array that a helper is given, at each rank. So
# compiled code cannot allocate, and its callers hand it scratch space.
_OPTIONS = {"error_model": "numpy", "nogil": True, "_nrt": False}

_PACKAGE = Path(__file__).parents[2]
_SOURCES = sorted(_PACKAGE.glob("engine/**/*.py"))
_SOURCES += [_PACKAGE / "statistics/shape_search.py", _PACKAGE / "families/quantile_tables.py"]
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def inlined(function: _Function) -> _Function:
    """Compile a helper into its callers."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


def kernel(function: _Function) -> _Function:
    """Compile an entry point once, and keep it on disk for later processes."""
    # Numba watches only the function's own file. A name that follows all the sources keeps the
    # cache from going stale when a callee changes.
    function.__qualname__ += f"_{_DIGEST}"
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse_to_interpret)
    try:
        compiled = _cached(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        compiled = _cached_in_temporary_folder(function)
    # Numba calls this method for each new signature, whether it compiles or reads its cache.
    compiled.compile = interrupts_between_passes()(compiled.compile)
    return cast(_Function, compiled)


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise InputError(
        "simulation needs numba's compiler, since the kernels are vector code that Python cannot "
        "run; unset NUMBA_DISABLE_JIT"
    )


def _cached(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(cache=True, **_OPTIONS)(function)
    if add_checksums(compiled):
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
    """A temporary folder that only this user can write to, since the cache is executable code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"ppccsim-cache-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(f"{folder} is open to other users")
    return folder
