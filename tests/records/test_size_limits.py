"""Input past a limit is refused, and a stray cell costs nothing."""

import io
import struct
import zipfile

import openpyxl
import pytest
from reading_aids import one, read

from ppccsim import InputError
from ppccsim.records import size_limits
from ppccsim.records.sources import plain_text


def archive(parts):
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as file:
        for name, contents in parts.items():
            file.writestr(name, contents)
    return raw.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "1.5," * 300_000, "line 1 has 1,200,000 characters"),
        (lambda: "a,b\n1.5,2\n" + "1.5," * 17_000 + "\n", "17,001 columns"),
        (lambda: "1\n" * 10_000_001, "10,000,001 rows"),
        (lambda: "1;;;;;;;;;2\n" * 5_100_000, "51,000,000 cells"),
    ],
)
def test_text_past_a_limit(make, message):
    with pytest.raises(InputError, match=message):
        read(make())


def test_a_large_text_is_split_in_blocks_without_losing_a_line():
    lines = [f"{k}.5" for k in range(100_000)]
    assert list(plain_text.numbered_lines("\n".join(lines))) == list(enumerate(lines, 1))
    assert one("\r\n".join(["x", *lines])).flows.sum() == 100_000**2 / 2


def test_a_far_cell_is_an_error_only_in_the_sheet_that_is_read():
    def workbook(sheet):
        book, raw = openpyxl.Workbook(), io.BytesIO()
        for row, value in enumerate(["flow", 1.5, 2.5, 4.5], start=3):
            book.active.cell(row, 2, value)
        book.create_sheet("Notes")
        book[sheet]["XFD1048576"] = "x"
        book.save(raw)
        return raw.getvalue()

    assert one(workbook("Notes"), column=2).flows.tolist() == [1.5, 2.5, 4.5]
    with pytest.raises(InputError, match="'Sheet' reaches row 1,048,576 and column 16,384"):
        read(workbook("Sheet"))


def test_a_far_cell_in_other_workbooks():
    ods = (
        '<a xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"><t:table t:name="S">'
        '<t:table-row t:number-rows-repeated="99999"/><t:table-row>'
        '<t:table-cell t:number-columns-repeated="999"/><t:table-cell><p>x</p></t:table-cell>'
        "</t:table-row></t:table></a>"
    )
    xlsb = struct.pack("<BBI", 0, 4, 99_999) + struct.pack("<BBIId", 5, 16, 999, 0, 1.5)
    for parts in {"content.xml": ods}, {"xl/worksheets/sheet1.bin": xlsb}:
        with pytest.raises(InputError, match="row 100,000 and column 1,000"):
            read(archive(parts))


def test_an_archive_that_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr(size_limits, "LARGEST_FILE", 10**6)
    with pytest.raises(InputError, match="unpacked, it is larger"):
        read(archive({"content.xml": " " * 2_000_000}))
