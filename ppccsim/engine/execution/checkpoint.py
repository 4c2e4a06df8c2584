"""The checkpoint of a run: an SQLite file beside the output that holds the tallies so far.

SQLite survives a killed writer and a full disk, which HDF5 does not. Its lock also keeps a second
run away from the output, and the system releases that lock however the first run ends.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from hashlib import blake2b
from pathlib import Path

from ppccsim._support.checks import InputError
from ppccsim._support.warnings import warn
from ppccsim.engine.tally import Tally
from ppccsim.statistics.null_model import versioned_digest

_SECONDS_BETWEEN_WRITES = 0.5
_CHECKSUM_BYTES = 8


class Checkpoint:
    """The saved tallies of a run, indexed by a cell's key and the number of replicates done.

    A finished cell's tally is kept when a longer run extends it, since tallies cannot be shortened.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._finished: list[tuple[str, int, bytes]] = []
        self._unfinished: dict[str, tuple[int, Tally]] = {}
        self._unfinished_rows: dict[str, int] = {}  # this run's last row of each unfinished cell
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def done(self, key: str, wanted: int) -> int:
        """Return how many of a cell's `wanted` replicates are saved. Delete any damaged tally."""
        self.flush()
        query = "SELECT rowid, done, tally FROM tallies WHERE key = ? AND done <= ?"
        digest = versioned_digest(key)
        saved = self._database.execute(f"{query} ORDER BY done DESC", [digest, wanted])
        for row, done, stored in saved.fetchall():
            if _is_intact(digest, done, stored):
                return int(done)
            self._database.execute("DELETE FROM tallies WHERE rowid = ?", [row])
            warn("some of the checkpoint is damaged, so that part is simulated again")
        return 0

    def load(self, key: str, done: int) -> Tally:
        query = "SELECT tally FROM tallies WHERE key = ? AND done = ?"
        digest = versioned_digest(key)
        (stored,) = self._database.execute(query, [digest, done]).fetchone() or [None]
        if not _is_intact(digest, done, stored):
            raise sqlite3.DatabaseError("its index and its rows disagree")
        return Tally.from_bytes(stored[_CHECKSUM_BYTES:])

    def save(self, key: str, done: int, tally: Tally, finished: bool) -> None:
        if finished:
            self._unfinished.pop(key, None)
            self._finished.append((key, done, tally.to_bytes()))  # now, while workers are busy
        else:
            self._unfinished[key] = done, tally
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        with self._database:
            for row in self._finished:
                self._insert(*row)
            for key, (done, tally) in self._unfinished.items():
                if self._insert(key, done, tally.to_bytes()):
                    self._unfinished_rows[key] = done
        self._finished.clear()
        self._unfinished.clear()
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def _insert(self, key: str, done: int, blob: bytes) -> bool:
        """Save a cell's tally, and return whether the checkpoint lacked it.

        Any unfinished tally that this run saved earlier for the same cell is deleted.
        """
        digest, earlier = versioned_digest(key), self._unfinished_rows.pop(key, None)
        self._database.execute("DELETE FROM tallies WHERE key = ? AND done = ?", [digest, earlier])
        insertion = "INSERT OR IGNORE INTO tallies VALUES (?, ?, ?)"
        stored = _checksum(digest, done, blob) + blob
        return self._database.execute(insertion, [digest, done, stored]).rowcount > 0


def _checksum(digest: str, done: int, blob: bytes) -> bytes:
    """Return a checksum that reveals damage to a saved tally, which SQLite would not notice."""
    return blake2b(f"{digest} {done}".encode() + blob, digest_size=_CHECKSUM_BYTES).digest()


def _is_intact(digest: str, done: int, stored: object) -> bool:
    if not isinstance(stored, bytes):
        return False
    return stored[:_CHECKSUM_BYTES] == _checksum(digest, done, stored[_CHECKSUM_BYTES:])


@contextmanager
def open_checkpoint(output: Path | None) -> Iterator[Checkpoint]:
    """Open and lock the checkpoint of an output file, and save it however the block ends.

    If there is no output file, the checkpoint is kept in memory.
    """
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
    except (sqlite3.Error, UnicodeDecodeError) as error:  # SQLite's message may not be UTF-8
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
