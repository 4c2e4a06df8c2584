"""From a path, a stream or a pandas object to rows of text."""

import codecs
import datetime
import io
import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ppccsim._checks import InputError, choose
from ppccsim.records import delimited, nrfa, usgs
from ppccsim.records.record import Hints, Rows, some

LARGEST_FILE = 200_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FILES = {
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF",
    b"\x89HDF": "an HDF5 file",
}


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return "the data"


def load(source: Any, hints: Hints, notes: list[str]) -> list[Rows]:
    """The tables that a source holds: one, except where USGS gives each site its own."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        return [_from_pandas(source)]
    raw = _read(source)
    if isinstance(raw, bytes) and raw.startswith(_WORKBOOKS):
        return usgs.split_sites(_from_workbook(raw, hints.sheet, notes))
    text = raw if isinstance(raw, str) else _decode(raw, hints.encoding, notes)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if not text.strip():
        raise InputError("it is empty")
    if control := re.search(r"[\x00-\x08\x0e-\x19\x1b]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"it is binary or damaged: line {line} holds the character {control[0]!r}")
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError("it is a web page or XML, not a table; download it as text or CSV")
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text):
        return usgs.from_json(text, notes)
    lines = re.split(r"\r*\n|\r", text)
    if peaks := usgs.from_watstore(lines) or nrfa.from_annual_maxima(lines):
        return [peaks]
    return usgs.split_sites(delimited.split(lines, hints))


def _read(source: Any) -> bytes | str:
    too_large = InputError(f"it is larger than the limit of {LARGEST_FILE // 10**6} MB")
    if isinstance(source, str | os.PathLike) and source != "-":
        try:
            if Path(source).stat().st_size > LARGEST_FILE:
                raise too_large
            with Path(source).open("rb") as file:
                return _read(file)
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
    stream, pieces, size = sys.stdin.buffer if source == "-" else source, [], 0
    while piece := stream.read(2**20):
        pieces.append(piece)
        if (size := size + len(piece)) > LARGEST_FILE:
            raise too_large
    return pieces[0][:0].join(pieces) if pieces else b""


def _decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    for start, kind in _OTHER_FILES.items():
        if raw.startswith(start):
            raise InputError(f"it is not a table of text: it is {kind}")
    encoding = encoding or next((_MARKS[mark] for mark in _MARKS if raw.startswith(mark)), None)
    for name, zeros in ("utf-16-le", raw[1:400:2]), ("utf-16-be", raw[:400:2]):
        if not encoding and zeros.count(0) > 0.6 * len(zeros) > 1:
            encoding = name
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"it is not valid {encoding}: it is cut short, or binary") from None
    from charset_normalizer import from_bytes

    # Digits are the same in every code page, so a wrong guess can only garble names.
    foreign = b"\n".join(re.findall(rb"(?m)^.*?[\x80-\xff].*$", raw[:200_000])) or raw[-10_000:]
    guesses = from_bytes(foreign, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be", "cp037"])
    best, words = guesses.best(), re.findall(rb"[\x80-\xff]+", foreign)
    is_western = best is None or max(map(len, words), default=0) < 3  # accents come singly
    encoding = "cp1252" if best is None or is_western else best.encoding
    notes.append(f"it is not UTF-8, and was read as {encoding}; --encoding names another")
    return raw.decode(encoding, errors="replace")


def _from_workbook(raw: bytes, sheet: str | None, notes: list[str]) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names if sheet is None else [choose(sheet, book.sheet_names, "sheet")]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (CalamineError, OSError) as error:
        raise InputError(
            f"it is a damaged workbook, or an archive of another kind ({error})"
        ) from None
    tables = {name: _as_rows(cells) for name, cells in sheets.items()}
    filled = [
        name for name, rows in tables.items() if sum(map(delimited.has_data, rows.cells[:500])) >= 3
    ]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers ({some(filled)}); choose one with --sheet")
    if not filled:
        raise InputError("no sheet holds a table of numbers")
    if len(book.sheet_names) > 1:
        notes.append(f"read the sheet {filled[0]!r}")
    return tables[filled[0]]


def _from_pandas(data: Any) -> Rows:
    try:
        if isinstance(data, pd.Series) and data.name is None:
            data = data.rename("value")
        frame = pd.DataFrame(data)
    except (TypeError, ValueError):
        raise InputError("it must be a path, a pandas object or a list of numbers") from None
    counts_rows = frame.index.dtype.kind in "iu" and (frame.index < 1000).any()
    labels = frame.index.names if frame.index.name or not counts_rows else []
    header = [name or f"index {level}" for level, name in enumerate(labels, start=1)]
    header += [
        f"column {name + 1}" if isinstance(name, int) and name < 1000 else name for name in frame
    ]
    frame = frame.reset_index(drop=not labels, allow_duplicates=True)
    rows = _as_rows([header, *frame.to_numpy(dtype=object, na_value="").tolist()], first=0)
    return replace(rows, headed=rows.lines[:1] == [0])


def _as_rows(table: list[list[Any]], first: int = 1) -> Rows:
    """Typed cells as text. An exponent keeps a number from being read with another decimal mark."""

    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return str(int(cell)) if cell.is_integer() else f"{cell:.16e}"
        return cell.isoformat() if isinstance(cell, datetime.date) else str(cell).strip()

    rows = {line: [text(cell) for cell in row] for line, row in enumerate(table, start=first)}
    comments = [row[0] for row in rows.values() if row and delimited.is_comment(row[0])]
    rows = {
        line: row for line, row in rows.items() if any(row) and not delimited.is_comment(row[0])
    }
    return Rows(list(rows.values()), list(rows), comments=comments)
