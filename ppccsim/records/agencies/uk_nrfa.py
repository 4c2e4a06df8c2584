"""Reads the UK National River Flow Archive's annual maxima (.am) and peaks over a threshold (.pt).

The archive's water year begins at 09:00 on 1 October, unless [AM Details] gives another month. The
archive names a year by its start, but ppccsim always names a year by its end.
"""

import re

import numpy as np

from ppccsim._support.checks import InputError
from ppccsim.records.parsing import water_years
from ppccsim.records.parsing.dates import month_number, parse_dates
from ppccsim.records.parsing.water_years import WATER_YEAR_START, year_ending
from ppccsim.records.rows import Declared, Rows
from ppccsim.records.sources.plain_text import check_lines, numbered_lines

Section = dict[int, list[str]]
"""The cells of each line in one bracketed section of the file, by line number."""

_VALUES_TITLE = re.compile(r"^[ \t]*\[(am|pot) values\][ \t]*$", re.IGNORECASE | re.MULTILINE)


def parse(text: str) -> list[Rows] | None:
    if "[" not in text or not _VALUES_TITLE.search(text):
        return None
    check_lines(text)
    sections = _sections(text)
    station = "".join(row[0] for row in sections.get("[station number]", {}).values())
    if "[am values]" in sections:
        return [_annual_maxima(sections, station)]
    return [_peaks_over_threshold(sections["[pot values]"], station)]


def _sections(text: str) -> dict[str, Section]:
    sections: dict[str, Section] = {}
    current: Section = {}
    for number, line in numbered_lines(text):
        title = line.strip().lower()
        if title == "[station number]" and title in sections:
            raise InputError(f"line {number} starts a second station; give each its own file")
        if title.startswith("["):
            current = sections.setdefault(title, {})
        elif title:
            current[number] = [cell.strip() for cell in line.split(",")]
    return sections


def _annual_maxima(sections: dict[str, Section], station: str) -> Rows:
    values = sections["[am values]"]
    if not values:
        raise InputError("it holds no numbers")
    cells = np.array([row[0] for row in values.values()], dtype=object)
    lines = np.array(list(values))
    dates = parse_dates(cells, lines, "dmy", [])
    first_month = _first_month(sections.get("[am details]", {}))
    ends = water_years.years_from_nine_am(dates, first_month)
    moved = lines[ends != year_ending(dates.year, dates.month, first_month)]
    notes = (water_years.note_on_nine_am(moved, first_month),) if len(moved) else ()
    rejected = [(row[0], row[-1]) for row in sections.get("[am rejected]", {}).values()]
    rows = [(0, ["station", "water year", "peak flow"])]
    for (number, row), end in zip(values.items(), ends.tolist(), strict=True):
        start = end if first_month == 1 else end - 1
        is_rejected = any(first <= str(start) <= last for first, last in rejected)
        rows.append((number, [station, str(end), "rejected" if is_rejected else "".join(row[1:2])]))
    return Rows.of(rows, headed=True, declared=Declared(peaks=True, decimal=".", notes=notes))


def _first_month(details: Section) -> int:
    for row in details.values():
        if row[0].lower() == "year type":
            default = 1 if "calendar" in " ".join(row).lower() else WATER_YEAR_START
            return month_number(row[-1]) or default
    return WATER_YEAR_START


def _peaks_over_threshold(values: Section, station: str) -> Rows:
    rows = [(number, [station, "".join(row[1:2])]) for number, row in values.items()]
    why = (
        "it holds peaks over a threshold, and a year may have several or none; "
        "use the station's annual maxima (.am)"
    )
    declared = Declared(only_a_sample=why, decimal=".")
    return Rows.of([(0, ["station", "peak flow"]), *rows], headed=True, declared=declared)
