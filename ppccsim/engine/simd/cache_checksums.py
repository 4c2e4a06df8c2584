"""Numba's cache files, made safe against damage. A full disk or a crash can leave one empty."""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_EXPECTED_METHODS = {"load": 1, "save": 2, "flush": 0}  # with the number of their arguments


def add_checksums(compiled: Any) -> bool:
    """Give a function's cache files checksums, and return whether that was possible.

    It relies on private parts of numba, which any release may change.
    """
    try:
        from numba.core.serialize import dumps

        files = compiled._cache._cache_file
        arguments = {
            name: len(inspect.signature(getattr(files, name)).parameters)
            for name in _EXPECTED_METHODS
        }
        if arguments != _EXPECTED_METHODS or pickle.loads(dumps("probe")) != "probe":
            return False
        compiled._cache._cache_file = CheckedFiles(files, dumps)
    except Exception:  # a changed numba may raise anything
        return False
    return True


class CheckedFiles:
    """Stands in for one function's index and data files. What is not intact is compiled again."""

    def __init__(self, files: Any, dumps: Callable[[Any], bytes]) -> None:
        self._files = files
        self._dumps = dumps

    def __getattr__(self, name: str) -> Any:
        """Pass on whatever else numba asks of its files."""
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
    """With the signature, since two processes that compile at once may take one file name."""
    signature, *_ = key
    return hashlib.sha256(str(signature).encode() + code).digest()
