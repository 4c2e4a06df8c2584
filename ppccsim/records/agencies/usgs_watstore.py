"""Converts the USGS's fixed-width WATSTORE peak cards into a table like its RDB peak files."""

import re
from collections.abc import Iterator

from ppccsim._support.checks import InputError
from ppccsim.records.rows import Declared, Rows
from ppccsim.records.sources.plain_text import check_lines, lines_starting, numbered_lines

_PEAK_CARD = re.compile(r"3(?=.{15}\d{4})[ A-Z]?(\d{7})")


def parse(text: str) -> list[Rows] | None:
    if not _holds_cards(text):
        return None
    check_lines(text)
    names = {line[1:16].strip(): line[16:64].strip() for line in re.findall(r"(?m)^N.*", text)}
    return [Rows.of(_rows(text), headed=True, declared=Declared(names=names))]


def _holds_cards(text: str) -> bool:
    """Return whether the text is a file of WATSTORE peak cards, with or without header cards."""
    if not (first := next(lines_starting(_PEAK_CARD.pattern, text), None)):
        return False
    station = _PEAK_CARD.findall(first)[0]
    if any(lines_starting(f"[ZHNY][ A-Z]?{station}", text)):
        return True
    return all(map(_is_plainly_a_card, lines_starting(r"\d[ A-Z]?\d{7}.{7,8}\d{4}", text)))


def _is_plainly_a_card(line: str) -> bool:
    return bool(re.fullmatch(r"3\d+ +\d{4}[\d ]{4}", line[:24].ljust(24))) and line[15] == " "


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each peak card's station (columns 2-16), date (17-24), peak (25-31) and codes."""
    yield 0, ["site_no", "peak_dt", "peak_va", "peak_cd"]
    for number, line in numbered_lines(text):
        if not line.startswith("3"):
            continue
        if (line[24:].strip() and len(line) < 31) or not _PEAK_CARD.match(line):
            raise InputError(f"line {number} is a WATSTORE peak card that is cut short or damaged")
        date = "-".join(part.strip().zfill(2) for part in (line[16:20], line[20:22], line[22:24]))
        yield number, [line[1:16], date, line[24:31], line[31:43]]
