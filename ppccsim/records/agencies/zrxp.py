"""Kisters's ZRXP, in which many European agencies export. Each series has its own # lines."""

import re
from collections.abc import Iterator

from ppccsim.records.agencies.agency import Agency
from ppccsim.records.rows import Declared, Rows
from ppccsim.records.sources.text_decoding import check_lines, numbered_lines

_FIELD = re.compile(r"(SANR|SNAME|CNAME|CUNIT|RINVAL|LAYOUT)(.*)")
_BETWEEN_FIELDS = re.compile(r"[|;]\*[|;]")
_LINE_OF_FIELDS = re.compile(rf"^#.*{_BETWEEN_FIELDS.pattern}", re.MULTILINE)


def _parse(text: str) -> list[Rows] | None:
    if "*" not in text or not _LINE_OF_FIELDS.search(text):
        return None
    check_lines(text)
    names: dict[str, str] = {}
    is_several = len(set(re.findall(r"SANR([^|;\n]*)", text))) > 1
    rows = _rows(text, is_several, names)
    return [Rows.of(rows, headed=True, declared=Declared(names=names, decimal="."))]


def _rows(text: str, is_several: bool, names: dict[str, str]) -> Iterator[tuple[int, list[str]]]:
    """The stations' names are added to `names`. A file of one station is named after the file."""
    yield 0, ["timestamp", "value", "parameter", *(["station"] if is_several else [])]
    fields: dict[str, str] = {}
    is_new, place, about = True, 1, [""]
    for number, line in numbered_lines(text):
        if line.startswith("#"):
            fields = (fields if is_new else {}) | _fields(line)
            is_new = True
        elif cells := line.split():
            if is_new:
                layout = fields.get("LAYOUT", "").strip("()").lower().split(",")
                place, is_new = layout.index("value") if "value" in layout else 1, False
                names.setdefault(fields.get("SANR", ""), fields.get("SNAME", ""))
                quantity = " ".join(filter(None, map(fields.get, ["CNAME", "CUNIT"])))
                about = [quantity, *([fields.get("SANR", "")] if is_several else [])]
            value = "".join(cells[place : place + 1])
            is_invalid = _number(value) == _number(fields.get("RINVAL", "-777"))
            yield number, [cells[0], "invalid" if is_invalid else value, *about]


def _fields(line: str) -> dict[str, str]:
    found = (_FIELD.fullmatch(field.strip()) for field in _BETWEEN_FIELDS.split(line[1:]))
    return {field[1]: field[2] for field in found if field and field[2] != "*"}


def _number(text: str) -> str:
    """-777 and -777.000 alike."""
    return text.rstrip("0").rstrip(".") if "." in text else text


AGENCY = Agency(parse=_parse)
