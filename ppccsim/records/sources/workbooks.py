"""Finds and reads the sheet that holds the table in an Excel or OpenDocument workbook.

Each sheet is measured before it is loaded. The workbook library allocates the whole rectangle
around a sheet's cells, and aborts the interpreter if that does not fit in memory. One stray cell
can cause this. The old .xls format is too small to need the check.
"""

import io
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any, NamedTuple
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

from ppccsim._support.checks import InputError, choose, option
from ppccsim._support.text import brief_list
from ppccsim.records import size_limits
from ppccsim.records.rows import Rows
from ppccsim.records.sources.delimited_text import has_data
from ppccsim.records.sources.pandas_objects import as_rows

_ZIP = b"PK\x03\x04"
SIGNATURES = (_ZIP, b"\xd0\xcf\x11\xe0")  # the first bytes of a workbook, new or old
_FEWEST_ROWS = 3
_ARCHIVE_ERRORS = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_CONTENT_ERRORS = (ElementTree.ParseError, LookupError, ValueError)
_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*+(?<!/)>(?!</(?:\w+:)?c>)"""
)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)  # the record types of a row and of its values


def read(raw: bytes, sheet: str | None, notes: list[str]) -> Rows:
    """Return the rows of the named sheet, or else of the only sheet with a table of numbers."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        oversized = _oversized_sheets(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names if sheet is None else [choose(sheet, book.sheet_names, "sheet")]
        for name, extent in oversized.items():
            if name in names and (extent.filled >= _FEWEST_ROWS or len(names) == 1):
                raise extent.error(name)
        readable = [name for name in names if name not in oversized]
        tables = {name: rows for name in readable if (rows := _table(book, name)) is not None}
    except InputError:
        raise
    except (CalamineError, *_ARCHIVE_ERRORS, *_CONTENT_ERRORS) as error:
        message = f"it is a damaged workbook, or an archive of another kind ({error})"
        raise InputError(message) from None
    if len(tables) > 1:
        advice = f"choose one with {option('sheet')}"
        raise InputError(f"several sheets hold numbers ({brief_list(tables)}); {advice}")
    if not tables:
        raise InputError("no sheet holds a table of numbers")
    ((name, rows),) = tables.items()
    if len(book.sheet_names) > 1:
        notes.append(f"read the sheet {name!r}")
    return rows


def _table(book: Any, name: str) -> Rows | None:
    """Return a sheet's rows, or None if too few of them hold numbers or dates."""
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None:
        return None
    margin = [""] * sheet.start[1]  # so that columns keep their numbers
    rows = as_rows(margin + row for row in sheet.iter_rows())
    numeric = islice(filter(has_data, rows), _FEWEST_ROWS)
    return rows if len(list(numeric)) == _FEWEST_ROWS else None


class _Extent(NamedTuple):
    rows: int = 0
    columns: int = 0
    filled: int = 0

    def including(self, row: int, column: int, cells: int = 1) -> "_Extent":
        return _Extent(max(self.rows, row), max(self.columns, column), self.filled + cells)

    @property
    def is_too_large(self) -> bool:
        return self.rows * self.columns > size_limits.MOST_SHEET_CELLS

    def error(self, sheet: str) -> InputError:
        return InputError(
            f"its sheet {sheet!r} reaches row {self.rows:,} and column {self.columns:,}, and the "
            f"limit is {size_limits.MOST_SHEET_CELLS:,} cells; delete any stray cells, save the "
            f"table as CSV, or choose another with {option('sheet')}"
        )


def _oversized_sheets(raw: bytes) -> dict[str, _Extent]:
    """Return the .xlsx sheets too large to load. An oversized .ods or .xlsb sheet is an error."""
    if not raw.startswith(_ZIP):
        return {}
    with ZipFile(io.BytesIO(raw)) as archive:
        size_limits.check_bytes(sum(part.file_size for part in archive.infolist()), "unpacked, it")
        parts = archive.namelist()
        if "xl/workbook.xml" in parts:
            sheets = {name: _xlsx_extent(archive.open(part)) for name, part in _xlsx_parts(archive)}
            return {name: extent for name, extent in sheets.items() if extent.is_too_large}
        sheets = dict(_ods_extents(archive.open("content.xml"))) if "content.xml" in parts else {}
        for part in parts:
            if name := re.fullmatch(r"xl/worksheets/(\w+)\.bin", part):
                sheets[name[1]] = _xlsb_extent(archive.read(part))
    for sheet, extent in sheets.items():
        if extent.is_too_large:
            raise extent.error(sheet)
    return {}


def _xlsx_parts(archive: ZipFile) -> Iterator[tuple[str, str]]:
    """Yield each sheet's name, and the path of its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if link in targets:
            yield sheet.attrib["name"], "xl/" + re.sub(r"^/?xl/", "", targets[link])


def _xlsx_extent(part: IO[bytes]) -> _Extent:
    """Return the extent of an .xlsx sheet. Measuring may stop early if the sheet is too large."""
    extent, rest = _Extent(), b""
    while (block := part.read(2**20)) and not (extent.is_too_large and extent.filled > 1000):
        whole, end, rest = (rest + block).rpartition(b"row>")
        if addresses := _FILLED_CELL.findall(whole + end):
            letters, numbers = zip(*addresses, strict=True)
            column = max(map(_column_number, set(letters)))
            extent = extent.including(max(map(int, set(numbers))), column, len(addresses))
    return extent


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _ods_extents(content: IO[bytes]) -> Iterator[tuple[str, _Extent]]:
    """Yield each sheet's name and size, counting rows and cells that are marked as repeated."""
    extent, row = _Extent(), 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == _ODS + "table-row":
            row, column = row + int(element.get(_ODS + "number-rows-repeated", 1)), 0
            for cell in element:
                column += int(cell.get(_ODS + "number-columns-repeated", 1))
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    extent = extent.including(row, column)
            element.clear()
        elif element.tag == _ODS + "table":
            yield element.get(_ODS + "name", ""), extent
            extent, row = _Extent(), 0


def _xlsb_extent(part: bytes) -> _Extent:
    """Return the extent of an .xlsb sheet, from the indices that begin its row and cell records."""
    extent, row, stream = _Extent(), 0, io.BytesIO(part)
    while stream.tell() < len(part):
        kind = _varint(stream)
        number = int.from_bytes(stream.read(_varint(stream))[:4], "little") + 1
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_VALUES:
            extent = extent.including(row, number)
    return extent


def _varint(stream: IO[bytes]) -> int:
    """Read an integer stored seven bits to a byte, lowest first. A set eighth bit means more."""
    value = 0
    for shift in range(0, 28, 7):
        byte = stream.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value
