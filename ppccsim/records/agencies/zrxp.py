"""Reads Kisters's ZRXP, which many European agencies export. Lines with # head each series."""

import re
from collections.abc import Iterator

from ppccsim.records.rows import Declared, Rows
from ppccsim.records.sources.plain_text import check_lines, numbered_lines

_FIELD = re.compile(r"(SANR|SNAME|CNAME|CUNIT|RINVAL|LAYOUT)(.*)")
_BETWEEN_FIELDS = re.compile(r"[|;]\*[|;]")
_LINE_OF_FIELDS = re.compile(rf"^#.*{_BETWEEN_FIELDS.pattern}", re.MULTILINE)


def parse(text: str) -> list[Rows] | None:
    if "*" not in text or not _LINE_OF_FIELDS.search(text):
        return None
    check_lines(text)
    names: dict[str, str] = {}
    # A file with a single station gets no station column, so its site is named after the file.
    has_stations = len(set(re.findall(r"SANR([^|;\n]*)", text))) > 1
    rows = _rows(text, has_stations, names)
    return [Rows.of(rows, headed=True, declared=Declared(names=names, decimal="."))]


def _rows(text: str, has_stations: bool, names: dict[str, str]) -> Iterator[tuple[int, list[str]]]:
    """Yield one header and then all rows of data, and store each station's name in `names`."""
    yield 0, ["timestamp", "value", "parameter", *(["station"] if has_stations else [])]
    fields: dict[str, str] = {}
    in_header, position, labels = True, 1, [""]
    for number, line in numbered_lines(text):
        if line.startswith("#"):
            fields = (fields if in_header else {}) | _fields(line)
            in_header = True
        elif cells := line.split():
            if in_header:
                layout = fields.get("LAYOUT", "").strip("()").lower().split(",")
                position = layout.index("value") if "value" in layout else 1
                in_header = False
                names.setdefault(fields.get("SANR", ""), fields.get("SNAME", ""))
                quantity = " ".join(filter(None, map(fields.get, ["CNAME", "CUNIT"])))
                labels = [quantity, *([fields.get("SANR", "")] if has_stations else [])]
            value = "".join(cells[position : position + 1])
            is_invalid = _trimmed(value) == _trimmed(fields.get("RINVAL", "-777"))
            yield number, [cells[0], "invalid" if is_invalid else value, *labels]


def _fields(line: str) -> dict[str, str]:
    found = (_FIELD.fullmatch(field.strip()) for field in _BETWEEN_FIELDS.split(line[1:]))
    return {field[1]: field[2] for field in found if field and field[2] != "*"}


def _trimmed(text: str) -> str:
    """Return a number without trailing decimal zeros, so that -777.000 equals -777."""
    return text.rstrip("0").rstrip(".") if "." in text else text
