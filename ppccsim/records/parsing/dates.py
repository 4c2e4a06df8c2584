"""Parses a column of text as whole or partial dates, never guessing the order of day and month."""

import datetime
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ppccsim._support.checks import InputError, Integers, either
from ppccsim._support.text import quoted
from ppccsim.records.rows import Texts

YEARS = range(1500, 2301)
_NO_SUCH_MONTH = 13

# How the months' names begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = "jan|ene|gen feb|fev mar|mrz|mrt|maa apr|avr|abr may|mai|mag|mei jun|juin|giu"
_MONTHS += " jul|juil|lug aug|aou|ago sep|set oct|okt|ott|out nov dec|dez|dic"
_MONTH = re.compile("|".join(f"({names})" for names in _MONTHS.split()))

_ZONE = r"(?: ?\(?[a-z]{1,4}\)?)?(?: ?[-+](?:\d\d?:\d\d|\d{4}|(?<! -)\d\d?))?"
CLOCK = rf"\d\d?[:h]\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]\.?m\.?)?{_ZONE}"
_TIME = rf"(?:(?:T|,? +|_)({CLOCK}|\d\d\.\d\d(?:\.\d\d)?|\d{{4,6}}Z?))?"
_PART = r"(\d{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_GAP = r"(?:[-/年月] ?|[.,]+ ?| (?:de )?)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(\d{4})-(\d\d)-(\d\d)" + _TIME,
        rf"((?:1[6-9]|2[01])\d\d)(0\d|1[0-2])([0-2]\d|3[01])(?:[T /]?(\d{{4,6}}Z?|{CLOCK}))?",
        r"(\d\d?)([a-z]{3})(\d\d|\d{4})" + _TIME,
        rf"(?:[a-z]{{3,9}}, )?{_PART}{_GAP}{_PART}{_GAP}{_PART}[日.]?{_TIME}",
        r"(\d{4})[-/](\d\d?|\d{4})()()",
        r"(\d\d?|[^\W\d_]{3,10})[-/ ](\d{4})()()",
        r"(?:wy ?)?(\d{4})(?:[.,]0*)?()()()",
    )
]
_YEAR_FORM = _FORMS[-1]


class UnclearOrderError(InputError):
    """An error for dates that are valid both with the day first and with the month first."""


class Dates(NamedTuple):
    """A column of dates, with an array for each part. An unknown month or day is 0."""

    year: Integers
    month: Integers
    day: Integers
    time: Texts

    def days(self) -> Any:
        """Return NumPy dates, in which an unknown month or day is taken to be the first."""
        first = first_day(self.year, np.maximum(self.month, 1))
        return first + np.maximum(self.day - 1, 0).astype("m8[D]")

    def rows(self, chosen: Integers) -> "Dates":
        return Dates(self.year[chosen], self.month[chosen], self.day[chosen], self.time[chosen])

    def impossible(self) -> Any:
        overflows = self.days().astype("M8[M]").astype(int) % 12 != np.maximum(self.month - 1, 0)
        is_out_of_range = (self.year < YEARS[0]) | (self.year > YEARS[-1])
        return overflows | (self.month > 12) | (self.day > 31) | is_out_of_range


def first_day(years: Integers, months: Integers | int) -> Any:
    return (12 * (years - 1970) + months - 1).astype("M8[M]").astype("M8[D]")


def plain_letters(text: str) -> str:
    """Return the text in lower case and without accents."""
    decomposed = unicodedata.normalize("NFKD", text.lower())
    return "".join(c for c in decomposed if not unicodedata.combining(c))


def month_number(word: str) -> int | None:
    found = _MONTH.match(plain_letters(word)) if word.isalpha() else None
    return found.lastindex if found else None


def is_year(cell: str) -> bool:
    found = _YEAR_FORM.fullmatch(cell)
    return found is not None and int(found[1]) in YEARS


def is_year_or_date(cell: str) -> bool:
    return is_year(cell) or is_date(cell)


def is_date(cell: str) -> bool:
    """Return whether a cell is a date, as opposed to a bare year or a number like 1.234.567."""
    if _FORMS[0].fullmatch(cell):
        return True
    if len(cell) >= 50 or re.fullmatch(r"\d+([., ]\d{3})+([.,]\d+)?", cell):
        return False
    parts = _parts(cell)
    return parts is not None and (parts[1] != "" or cell[:1] in "Ww")


def _parts(cell: str) -> tuple[str, ...] | None:
    """Return a cell's three date fields, in written order, and its time; None if it is no date."""
    if cell[1:3].count(":") and " " in cell:  # the time comes first
        cell = " ".join(reversed(cell.split(" ", 1)))
    for form in _FORMS:
        if found := form.fullmatch(cell):
            parts = found.groups("")
            if all(not part or part.isdecimal() or month_number(part) for part in parts[:3]):
                return parts
    return None


def parse_dates(cells: Texts, lines: Integers, order: str | None, notes: list[str]) -> Dates:
    """Return the cells as dates. Each distinct cell is parsed once, since sites repeat dates."""
    which, distinct = pd.factorize(cells)
    split = [_parts(cell) for cell in distinct]
    if None in split:
        raise _not_a_date((which == split.index(None)).argmax(), cells, lines)
    *texts, clocks = zip(*split, strict=True)
    time = np.array(clocks, dtype=object)
    words = {text for column in texts for text in set(column)}
    number = {word: int(word) if word.isdecimal() else month_number(word) or 0 for word in words}
    parts = np.array([[number[word] for word in column] for column in texts])
    named = np.array([[word.isalpha() for word in column] for column in texts])
    if _are_split_years(parts):
        return Dates(parts[0] + 1, 0 * parts[0], 0 * parts[0], time).rows(which)
    # A date is short if its year has only two digits.
    short = np.array([len(a) < 3 or a.isalpha() for a in texts[0]])
    short &= [0 < len(c) < 3 for c in texts[2]]
    candidates = ["dmy", "mdy", "ymd"] if short.any() else ["dmy", "mdy"]
    orders = [order] if order else candidates
    readings = {name: _arrange(parts, named, short, name, time) for name in orders}
    possible = {name: dates for name, dates in readings.items() if not dates.impossible().any()}
    if not possible:
        closest = min(readings.values(), key=lambda dates: dates.impossible().sum())
        raise _not_a_date(closest.impossible()[which].argmax(), cells, lines)
    chosen, *others = possible.values()
    for other in others:
        if (differ := chosen.days() != other.days()).any():
            raise UnclearOrderError(
                f"in a date such as {distinct[differ.argmax()]!r} the order of day and month is "
                f"not clear; give it with {either('date_order', *possible)}"
            )
    if short.any():
        notes.append(f"took the two-digit years as {chosen.year.min()} to {chosen.year.max()}")
    return chosen.rows(which)


def _are_split_years(parts: Integers) -> bool:
    """Return whether all cells are water years written as two years, like 1904-05 or 1904/1905."""
    follows = (parts[1] == parts[0] + 1) | (parts[1] == (parts[0] + 1) % 100)
    return bool((follows & (parts[2] == 0) & (parts[0] >= YEARS[0])).all() and parts[1].any())


def _arrange(parts: Integers, named: Any, short: Any, order: str, time: Texts) -> Dates:
    """Return the dates, using `order` unless a four-digit year or a month name shows the order."""
    a, b, c = parts
    year_first = np.where(short, (order == "ymd") & ~named[0], a > 31)
    month_and_year = ~short & (b > 31) & ~year_first
    month_first = named[0] | month_and_year | ((order == "mdy") & ~named[1])
    year = np.select([year_first, month_and_year], [a, b], c)
    month = np.where(month_first & ~year_first, a, b)
    day = np.select([year_first, month_and_year, month_first], [c, 0, b], a)
    if short.any():
        year = np.where(short, _with_century(year, np.unique(year[short])), year)
    return Dates(year, np.where(short & (day * month == 0), _NO_SUCH_MONTH, month), day, time)


def _with_century(years: Integers, distinct: Integers) -> Integers:
    """Add centuries to two-digit years so that the record is as short and recent as possible."""
    last = distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]
    today = datetime.date.today().year
    return today - (today - last) % 100 - (last - years) % 100


def _not_a_date(row: int | np.intp, cells: Texts, lines: Integers) -> InputError:
    return InputError(f"line {lines[row]} has {quoted(cells[row])} where a date or year belongs")
