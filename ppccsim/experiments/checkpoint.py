"""The tallies of a run, kept in SQLite beside its output.

SQLite survives a killed writer and a full disk, which HDF5 does not. Its lock also keeps a second
run away from the output, and the system releases that lock however the first run ends.
"""

import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ppccsim._checks import InputError
from ppccsim.engine.tally import Tally

_SECONDS_BETWEEN_WRITES = 0.5


class Checkpoint:
    """For each cell's key, the tally of its first so many replicates."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._unsaved: dict[str, tuple[int, Tally]] = {}
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def done(self, key: str, wanted: int) -> int:
        """How many of the `wanted` replicates are stored. A longer run's tally cannot be cut."""
        row = self._database.execute("SELECT done FROM cells WHERE key = ?", [key]).fetchone()
        return row[0] if row and row[0] <= wanted else 0

    def load(self, key: str) -> Tally:
        (blob,) = self._database.execute("SELECT tally FROM cells WHERE key = ?", [key]).fetchone()
        return Tally.from_bytes(blob)

    def save(self, key: str, done: int, tally: Tally) -> None:
        self._unsaved[key] = done, tally
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES
        with self._database:
            self._database.executemany(
                "INSERT INTO cells VALUES (?, ?, ?) ON CONFLICT (key) DO UPDATE "
                "SET done = excluded.done, tally = excluded.tally WHERE excluded.done > done",
                [(key, done, tally.to_bytes()) for key, (done, tally) in self._unsaved.items()],
            )
        self._unsaved.clear()


@contextmanager
def open_checkpoint(output: Path) -> Iterator[Checkpoint]:
    """Lock the output, and save what is done however the block ends."""
    path = output.with_name(f"{output.name}.checkpoint")
    try:
        with closing(sqlite3.connect(path, timeout=0.5)) as database:
            database.executescript("""
                PRAGMA locking_mode = EXCLUSIVE;
                BEGIN EXCLUSIVE;
                CREATE TABLE IF NOT EXISTS cells (key TEXT PRIMARY KEY, done INTEGER, tally BLOB);
                COMMIT;
            """)
            checkpoint = Checkpoint(database)
            try:
                yield checkpoint
            finally:
                checkpoint.flush()
    except (sqlite3.Error, zlib.error) as error:
        raise InputError(_explain(error, output, path)) from error


def _explain(error: Exception, output: Path, path: Path) -> str:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return f"another run is writing {output}; wait for it, or choose another output"
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return f"cannot write {path} ({error}); make room, and the same command carries on"
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
        return f"cannot write {output}: its folder or its checkpoint is not writable"
    return f"the checkpoint {path} is damaged; delete it to start afresh"
