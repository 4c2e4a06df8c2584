"""How far a workbook's sheets reach, found without loading them.

The workbook reader holds the whole rectangle around a sheet's cells, and aborts the interpreter if
that does not fit in memory. One stray cell can cause it. The old .xls format cannot reach so far.
"""

import io
import re
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from ppccsim._support.checks import InputError, option
from ppccsim.records import size_limits

ZIP = b"PK\x03\x04"

_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*+(?<!/)>(?!</(?:\w+:)?c>)"""
)
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_XLSB_ROW, _XLSB_VALUES = 0, range(2, 12)  # the types of its records


class Extent(NamedTuple):
    rows: int = 0
    columns: int = 0
    filled: int = 0

    def including(self, row: int, column: int, cells: int = 1) -> "Extent":
        return Extent(max(self.rows, row), max(self.columns, column), self.filled + cells)

    @property
    def is_too_large(self) -> bool:
        return self.rows * self.columns > size_limits.MOST_SHEET_CELLS

    def refusal(self, sheet: str) -> InputError:
        return InputError(
            f"its sheet {sheet!r} reaches row {self.rows:,} and column {self.columns:,}, and the "
            f"limit is {size_limits.MOST_SHEET_CELLS:,} cells; delete any stray cells, save the "
            f"table as CSV, or choose another with {option('sheet')}"
        )


def oversized_sheets(raw: bytes) -> dict[str, Extent]:
    """The sheets not to load. Where one cannot be passed over, the workbook is refused."""
    if not raw.startswith(ZIP):
        return {}
    with ZipFile(io.BytesIO(raw)) as archive:
        size_limits.check_bytes(sum(part.file_size for part in archive.infolist()), "unpacked, it")
        parts = archive.namelist()
        if "xl/workbook.xml" in parts:
            sheets = {name: _xlsx(archive.open(part)) for name, part in _xlsx_parts(archive)}
            return {name: extent for name, extent in sheets.items() if extent.is_too_large}
        sheets = dict(_ods(archive.open("content.xml"))) if "content.xml" in parts else {}
        for part in parts:
            if name := re.fullmatch(r"xl/worksheets/(\w+)\.bin", part):
                sheets[name[1]] = _xlsb(archive.read(part))
    for sheet, extent in sheets.items():
        if extent.is_too_large:
            raise extent.refusal(sheet)
    return {}


def _xlsx_parts(archive: ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name, and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if link in targets:
            yield sheet.attrib["name"], "xl/" + re.sub(r"^/?xl/", "", targets[link])


def _xlsx(part: IO[bytes]) -> Extent:
    """It stops once the sheet is known to be both too large and more than a stray cell or two."""
    extent, rest = Extent(), b""
    while (block := part.read(2**20)) and not (extent.is_too_large and extent.filled > 1000):
        whole, end, rest = (rest + block).rpartition(b"row>")
        if places := _FILLED_CELL.findall(whole + end):
            letters, numbers = zip(*places, strict=True)
            column = max(map(_column_number, set(letters)))
            extent = extent.including(max(map(int, set(numbers))), column, len(places))
    return extent


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _ods(content: IO[bytes]) -> Iterator[tuple[str, Extent]]:
    """A row or a cell may stand for many like it."""
    extent, row = Extent(), 0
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
            extent, row = Extent(), 0


def _xlsb(part: bytes) -> Extent:
    """A record is its type, its size and its data. That of a row or cell starts with its number."""
    extent, row, stream = Extent(), 0, io.BytesIO(part)
    while stream.tell() < len(part):
        kind = _varint(stream)
        number = int.from_bytes(stream.read(_varint(stream))[:4], "little") + 1
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_VALUES:
            extent = extent.including(row, number)
    return extent


def _varint(stream: IO[bytes]) -> int:
    """Seven bits in each byte, the lowest first. The eighth says that more follow."""
    value = 0
    for shift in range(0, 28, 7):
        byte = stream.read(1)[0]
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return value
