"""From a path, a stream or a pandas object to tables of text."""

import os
import sys
from pathlib import Path
from typing import Any

from ppccsim._checks import InputError
from ppccsim.records import agencies, capacity, delimited, text, typed_cells, workbooks
from ppccsim.records.hints import Hints
from ppccsim.records.rows import Rows

IN_MEMORY = "the data"
_PIECE = 2**20


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return IN_MEMORY


def load(source: Any, hints: Hints, notes: list[str]) -> list[Rows]:
    """The tables that a source holds: one, except where an agency gives each site its own."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        return [typed_cells.from_pandas(source)]
    contents = _read(source)
    if isinstance(contents, bytes):
        if contents.startswith(workbooks.SIGNATURES):
            hints.use("sheet")
            return agencies.divide(workbooks.read(contents, hints.sheet, notes))
        hints.use("encoding")
        contents = text.decode(contents, hints.encoding, notes)
    contents = text.tidy(contents)
    return agencies.parse(contents) or agencies.divide(delimited.split(contents, hints))


def _read(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike) and source != "-":
        try:
            capacity.check_bytes(size := Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                return _drain(file, max(size, _PIECE))
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
    return _drain(sys.stdin.buffer if source == "-" else source, _PIECE)


def _drain(stream: Any, at_once: int) -> bytes | str:
    pieces, size = [], 0
    while piece := stream.read(at_once):
        pieces.append(piece)
        size += len(piece)
        capacity.check_bytes(size)
    if pieces and isinstance(pieces[0], str):
        return "".join(pieces)
    return b"".join(pieces)
