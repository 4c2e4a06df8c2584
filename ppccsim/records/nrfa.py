"""The annual maximum (.am) files of the UK's National River Flow Archive."""

import re

from ppccsim.records.record import Rows


def from_annual_maxima(lines: list[str]) -> Rows | None:
    """The flows of the section [AM Values], less the water years in [AM Rejected]."""
    if not any(line.strip().lower() == "[am values]" for line in lines[:500]):
        return None
    sections: dict[str, dict[int, list[str]]] = {}
    current = sections.setdefault("[end]", {})
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line.startswith("["):
            current = sections.setdefault(line.lower(), {})
        elif line:
            current[number] = [cell.strip() for cell in line.split(",")]
    site = "".join(row[0] for row in sections.get("[station number]", {}).values())
    spans = [(row[0], row[-1]) for row in sections.get("[am rejected]", {}).values()]
    rows = {0: ["site", "date", "peak_va"]}
    for number, (date, *values) in sections["[am values]"].items():
        rejected = any(first <= _starting_year(date) <= last for first, last in spans)
        rows[number] = [site, date, "rejected" if rejected else "".join(values[:1])]
    return Rows(list(rows.values()), list(rows), headed=True)


def _starting_year(date: str) -> str:
    """The archive names a water year by the year of its October."""
    if not (year := re.search(r"\d{4}", date)):
        return ""
    return str(int(year[0]) - (not re.search(r"(?i)oct|nov|dec|-1[012]-", date)))
