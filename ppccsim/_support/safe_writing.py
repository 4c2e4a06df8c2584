"""Atomic writing of output files, which are either written whole or left as they were."""

import errno
import os
import secrets
import stat
import sys
from contextlib import suppress
from pathlib import Path

from ppccsim._support.checks import InputError


class WriteError(OSError, InputError):
    """An output could not be written. `errno` and `strerror` give the system's reason."""

    def __str__(self) -> str:
        return f"cannot write {self.filename} ({self.strerror})"


def write_text(path: Path, text: str) -> None:
    """Write `text` to a file as UTF-8, replacing any old file in one step."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def write_bytes(path: Path, content: bytes, temporary: Path | None = None) -> None:
    """Replace a file in one step, so that a reader, a crash or a full disk leaves it old or new.

    The file keeps its permissions, and a symbolic link is followed. A device or a pipe cannot be
    replaced, so it is written to directly.

    The content goes first to `temporary`, which must be in the file's folder. A caller that holds
    a lock may fix that path, so that a killed process's leftover file is removed the next time.
    """
    try:
        old = None
        with suppress(FileNotFoundError):
            old = path.stat()
        if old and (descriptor := _standard_descriptor(old)):
            sys.stdout.flush()
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
        elif old and not stat.S_ISREG(old.st_mode):
            path.write_bytes(content)
        elif old and not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        else:
            _replace(path.resolve(), content, old, temporary)
    except OSError as error:
        raise WriteError(error.errno, error.strerror, os.fspath(path)) from error


def _standard_descriptor(file: os.stat_result) -> int | None:
    """Return 1 if this file is the standard output, 2 if it is the standard error, or else None."""
    for descriptor in 1, 2:
        with suppress(OSError):  # it may be closed
            if os.path.samestat(file, os.fstat(descriptor)):
                return descriptor
    return None


def _replace(
    path: Path, content: bytes, old: os.stat_result | None, temporary: Path | None
) -> None:
    temporary = temporary or path.with_name(f"ppccsim-{secrets.token_hex(8)}.part")
    temporary.unlink(missing_ok=True)
    try:
        stream = temporary.open("xb")
    except PermissionError as error:
        raise PermissionError(error.errno, "its folder is not writable") from error
    try:
        with stream:
            if old:
                _copy_permissions(old, temporary)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(old: os.stat_result, new: Path) -> None:
    """Copy the group, owner and mode, as far as this user and this file system allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, old.st_gid)
            os.chown(new, old.st_uid, -1)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(old.st_mode))
