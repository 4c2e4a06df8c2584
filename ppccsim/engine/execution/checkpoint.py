"""The tallies of a run, kept in SQLite beside its output.

SQLite survives a killed writer and a full disk, which HDF5 does not. Its lock also keeps a second
run away from the output, and the system releases that lock however the first run ends.
"""

import hashlib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ppccsim._support.checks import InputError
from ppccsim._support.warnings import warn
from ppccsim.engine.tally import Tally
from ppccsim.statistics.null_model import versioned_digest

_SECONDS_BETWEEN_WRITES = 0.5
_SEAL_BYTES = 8


class Checkpoint:
    """For each cell's key, tallies of its first so many replicates.

    A tally cannot be cut, so those of finished cells stay when a longer run passes them.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._finished: list[tuple[str, int, bytes]] = []
        self._under_way: dict[str, tuple[int, Tally]] = {}
        self._stopgaps: dict[str, int] = {}  # the rows that this run wrote of cells under way
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def done(self, key: str, wanted: int) -> int:
        """A tally that is not what was saved under its key and count is dropped, and made again."""
        self.flush()
        query = (
            "SELECT rowid, done, tally FROM tallies WHERE key = ? AND done <= ? ORDER BY done DESC"
        )
        digest = versioned_digest(key)
        for row, done, sealed in self._database.execute(query, [digest, wanted]).fetchall():
            if _is_intact(digest, done, sealed):
                return int(done)
            self._database.execute("DELETE FROM tallies WHERE rowid = ?", [row])
            warn("some of the checkpoint is damaged, so that part is simulated again")
        return 0

    def load(self, key: str, done: int) -> Tally:
        query = "SELECT tally FROM tallies WHERE key = ? AND done = ?"
        digest = versioned_digest(key)
        (sealed,) = self._database.execute(query, [digest, done]).fetchone() or [None]
        if not _is_intact(digest, done, sealed):
            raise sqlite3.DatabaseError("its index and its rows disagree")
        return Tally.from_bytes(sealed[_SEAL_BYTES:])

    def save(self, key: str, done: int, tally: Tally, finished: bool) -> None:
        if finished:
            self._under_way.pop(key, None)
            self._finished.append((key, done, tally.to_bytes()))  # now, while workers are busy
        else:
            self._under_way[key] = done, tally
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        with self._database:
            for row in self._finished:
                self._insert(*row)
            for key, (done, tally) in self._under_way.items():
                if self._insert(key, done, tally.to_bytes()):
                    self._stopgaps[key] = done
        self._finished.clear()
        self._under_way.clear()
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def _insert(self, key: str, done: int, blob: bytes) -> bool:
        """In place of this run's last stopgap. Returns whether the row is new."""
        digest, stopgap = versioned_digest(key), self._stopgaps.pop(key, None)
        self._database.execute("DELETE FROM tallies WHERE key = ? AND done = ?", [digest, stopgap])
        insertion = "INSERT OR IGNORE INTO tallies VALUES (?, ?, ?)"
        sealed = _seal(digest, done, blob) + blob
        return self._database.execute(insertion, [digest, done, sealed]).rowcount > 0


def _seal(digest: str, done: int, blob: bytes) -> bytes:
    """SQLite has no checksums. This one binds a tally to its cell and its count of replicates."""
    return hashlib.blake2b(f"{digest} {done}".encode() + blob, digest_size=_SEAL_BYTES).digest()


def _is_intact(digest: str, done: int, sealed: object) -> bool:
    if not isinstance(sealed, bytes):
        return False
    return sealed[:_SEAL_BYTES] == _seal(digest, done, sealed[_SEAL_BYTES:])


@contextmanager
def open_checkpoint(output: Path | None) -> Iterator[Checkpoint]:
    """Lock the output, and save what is done however the block ends. None keeps it in memory."""
    path = ":memory:" if output is None else f"{output}.checkpoint"
    try:
        with closing(sqlite3.connect(path, timeout=0.5)) as database:
            database.text_factory = bytes  # damage may turn a tally into text that is not UTF-8
            database.executescript("""
                PRAGMA locking_mode = EXCLUSIVE;
                BEGIN EXCLUSIVE;
                CREATE TABLE IF NOT EXISTS tallies
                    (key TEXT, done INTEGER, tally BLOB, PRIMARY KEY (key, done));
                COMMIT;
            """)
            checkpoint = Checkpoint(database)
            try:
                yield checkpoint
            finally:
                checkpoint.flush()
    except (sqlite3.Error, UnicodeDecodeError) as error:  # the latter from SQLite's own message
        raise InputError(_explain(error, output, path)) from error


def _explain(error: Exception, output: Path | None, path: str) -> str:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return f"another run is writing {output}; wait for it, or choose another output"
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return f"cannot write {path} ({error}); make room, and the same command carries on"
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
        return f"cannot write {output}: its folder or its checkpoint is not writable"
    return f"the checkpoint {path} is damaged; delete it to start afresh"
