"""Excel and OpenDocument workbooks: finds the sheet that holds the table."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile
from zlib import error as zlib_error

from ppccsim._support.checks import InputError, choose, option
from ppccsim._support.text import some
from ppccsim.records.rows import Rows
from ppccsim.records.sources import sheet_sizes
from ppccsim.records.sources.delimited_text import has_data
from ppccsim.records.sources.typed_cells import as_rows

SIGNATURES = (sheet_sizes.ZIP, b"\xd0\xcf\x11\xe0")
_FEWEST_ROWS = 3


def read(raw: bytes, sheet: str | None, notes: list[str]) -> Rows:
    from python_calamine import CalamineWorkbook

    with _damage_explained():
        oversized = sheet_sizes.oversized_sheets(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names if sheet is None else [choose(sheet, book.sheet_names, "sheet")]
        for name, extent in oversized.items():
            if name in names and (extent.filled >= _FEWEST_ROWS or len(names) == 1):
                raise extent.refusal(name)
        readable = [name for name in names if name not in oversized]
        tables = {name: rows for name in readable if (rows := _table(book, name)) is not None}
    if len(tables) > 1:
        raise InputError(
            f"several sheets hold numbers ({some(tables)}); choose one with {option('sheet')}"
        )
    if not tables:
        raise InputError("no sheet holds a table of numbers")
    ((name, rows),) = tables.items()
    if len(book.sheet_names) > 1:
        notes.append(f"read the sheet {name!r}")
    return rows


def _table(book: Any, name: str) -> Rows | None:
    """A sheet's rows, if it has a few with numbers."""
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None:
        return None
    margin = [""] * sheet.start[1]  # so that columns keep their numbers
    rows = as_rows(margin + row for row in sheet.iter_rows())
    numeric = islice(filter(has_data, rows), _FEWEST_ROWS)
    return rows if len(list(numeric)) == _FEWEST_ROWS else None


@contextmanager
def _damage_explained() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except (
        CalamineError,
        BadZipFile,
        ParseError,
        zlib_error,
        EOFError,
        LookupError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(
            f"it is a damaged workbook, or an archive of another kind ({error})"
        ) from None
