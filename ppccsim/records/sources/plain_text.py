"""Decodes a file's bytes, and walks through its lines without copying a large file."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice

from ppccsim._support.checks import InputError, option
from ppccsim.records import size_limits

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FILES = {
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF",
    b"\x89HDF": "an HDF5 file",
}
_CONTROLS = [*map(chr, range(0x00, 0x09)), *map(chr, range(0x0E, 0x1A)), "\x1b"]
_BLOCK = 2**18
_SAMPLED_LINES = 2000  # enough lines with non-ASCII bytes to identify a code page


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    for start, kind in _OTHER_FILES.items():
        if raw.startswith(start):
            raise InputError(f"it is not a table of text: it is {kind}")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    encoding = encoding or marked or _unmarked_utf16(raw)
    try:
        return raw.decode(encoding or "utf-8-sig")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"it is not valid {encoding}: it is cut short, or binary") from None
    encoding = _code_page(raw)
    notes.append(f"it is not UTF-8, and was read as {encoding}; {option('encoding')} names another")
    return raw.decode(encoding, errors="replace")


def _unmarked_utf16(raw: bytes) -> str | None:
    """Return the encoding of UTF-16 text that lacks a byte-order mark, or None for other text."""
    if b"\0" not in raw:
        return None
    unpadded = raw.rstrip(b"\0")
    for name, first in ("utf-16-le", 1), ("utf-16-be", 0):
        high_bytes = unpadded[first::2]
        if high_bytes.count(0) > 0.6 * len(high_bytes) > 1:
            return name
    return None


def _code_page(raw: bytes) -> str:
    """Guess the code page. Digits are the same in all, so a wrong guess can only garble names."""
    from charset_normalizer import from_bytes

    lines = [line for line in io.BytesIO(raw) if not line.isascii()]
    non_ascii = b"".join(lines[:: len(lines) // _SAMPLED_LINES + 1])
    best = from_bytes(non_ascii, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be", "cp037"]).best()
    accents_come_singly = not re.search(rb"[\x80-\xff]{3}", non_ascii)
    return "cp1252" if best is None or accents_come_singly else best.encoding


def tidy(text: str) -> str:
    """Normalise line endings, drop byte-order marks, and refuse text that cannot be a table."""
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\r" in text:
        lone_returns = text.count("\r") - text.count("\r\n")
        feeds_end_lines = lone_returns == 0 or lone_returns == text.count("\r\r\n")
        text = text.replace("\r", "" if feeds_end_lines else "\n")
    if not text or text.isspace():
        raise InputError("it is empty")
    if positions := [text.index(control) for control in _CONTROLS if control in text]:
        line, control = text.count("\n", 0, min(positions)) + 1, text[min(positions)]
        raise InputError(f"it is binary or damaged: line {line} holds the character {control!r}")
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError("it is a web page or XML, not a table; download it as text or CSV")
    return text


def check_lines(text: str) -> int:
    """Return the number of lines, or raise an error if there are too many or one is too long."""
    if too_long := next(long_lines(text, size_limits.LONGEST_LINE), None):
        start, end = too_long
        line = text.count("\n", 0, start) + 1
        raise InputError(
            f"line {line} has {end - start:,} characters, and the limit is "
            f"{size_limits.LONGEST_LINE:,}; a table has a line for each row"
        )
    lines = text.count("\n")
    size_limits.check_table(lines, 1)
    return lines


def long_lines(text: str, length: int) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each line longer than `length`, skipping quickly over others."""
    start = 0
    while start + length < len(text):
        end = text.rfind("\n", start, start + length + 1)
        if end < 0:
            end = _line_end(text, start)
            yield start, end
        start = end + 1


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    start, number = 0, 1
    while start < len(text):
        end = _line_end(text, start + _BLOCK)
        block = text[start:end].split("\n")
        yield from enumerate(block, number)
        start, number = end + 1, number + len(block)


def lines_starting(pattern: str, text: str) -> Iterator[str]:
    """Yield each line whose start matches `pattern`."""
    if first := re.match(f"(?:{pattern}).*", text):
        yield first[0]
    for found in re.finditer(f"\n((?:{pattern}).*)", text):
        yield found[1]


def excerpt(text: str, most: int = 150) -> list[str]:
    """Return all lines of a small file, or the first lines and an even sample of a large file."""
    if len(text) < _BLOCK:
        return text.split("\n")
    starts = {text.rfind("\n", 0, at) + 1 for at in range(0, len(text), len(text) // most)}
    spread = [text[start : _line_end(text, start)] for start in sorted(starts)]
    first = islice(numbered_lines(text[: 4 * size_limits.LONGEST_LINE]), most)
    return [line for _, line in first] + spread


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end
