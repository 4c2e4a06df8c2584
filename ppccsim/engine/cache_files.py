"""Numba's cache files, made safe against damage. A full disk or a crash can leave one empty."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any

from numba.core import serialize


class CheckedFiles:
    """Stands in for one function's index and data files. What is not intact is compiled again."""

    def __init__(self, files: Any) -> None:
        self._files = files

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
        code = serialize.dumps(compiled)
        with suppress(Exception):  # without the cache, the next process only starts more slowly
            self._files.save(key, (_checksum(key, code), code))

    def flush(self) -> None:
        with suppress(OSError):
            self._files.flush()


def _checksum(key: Any, code: bytes) -> bytes:
    """With the signature, since two processes that compile at once may take one file name."""
    signature, *_ = key
    return hashlib.sha256(str(signature).encode() + code).digest()
