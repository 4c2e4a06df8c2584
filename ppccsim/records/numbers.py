"""A column of text into numbers: decimal marks, thousands, and the ways of saying "missing"."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ppccsim._checks import Floats, InputError
from ppccsim.records.record import Hints, count, quoted, some

_GAPS = " '’\u00a0\u202f\u2009"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"([-+−–]?(?:{digits})(?:[eE][-+]?\d+)?)(\*+| ?[ABEPe])?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
# Minus nines, and the fill values of NetCDF and its kin.
_SENTINEL = re.compile(r"-9{2,}(\.9+|\.0)?|-?(9\.9692\d*e\+36|3\.4028\d*e\+38|1e\+(20|3[068]))")
SIGNS = {"<": "left", "<=": "left", "≤": "left", ">": "right", ">=": "right", "≥": "right"}
NON_DETECT = re.compile(
    r"n[./]?d\.?|n\.n\.|u|bdl|bql|bld|trace|no[nt].?detect\w*|< ?(lod|loq|[mr]?dl|rl)",
    re.IGNORECASE,
)
_LIMITS = [
    ("left", re.compile(r"(?:<=?|≤|lt|nd ?<) ?(.+)|nd ?\(<?(.+)\)|(.+?) ?uj?", re.IGNORECASE)),
    ("right", re.compile(r"(?:>=?|≥|gt) ?(.+)|(.+?) ?\+", re.IGNORECASE)),
]
_ZERO_WORDS = {"dry", "zfl", "no flow", "nil"}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def split_limit(cell: str) -> tuple[str, str]:
    """A censored value's side, and its limit, if it has one. Any other cell has no side."""
    if cell[-1:].isdecimal() and cell[:1].isdecimal():
        return "", cell
    for side, pattern in _LIMITS:
        if (found := pattern.fullmatch(cell)) and is_number(limit := "".join(found.groups(""))):
            return side, limit
    return ("left", "") if NON_DETECT.fullmatch(cell) else ("", cell)


def decimal_mark(columns: Sequence[Sequence[str]], separator: str | None, hints: Hints) -> str:
    """The mark that the numbers themselves prove, or else that the separator implies."""
    if hints.decimal:
        return hints.decimal
    marked = sorted({cell for column in columns for cell in column if "." in cell or "," in cell})
    readings = {cell: {mark for mark in ".," if _NUMBER[mark].fullmatch(cell)} for cell in marked}
    proofs = {next(iter(marks)): cell for cell, marks in readings.items() if len(marks) == 1}
    if len(proofs) == 2:
        raise InputError(
            f"the numbers mix decimal marks, as in {proofs['.']!r} and {proofs[',']!r}"
        )
    doubtful = [cell for cell, marks in readings.items() if len(marks) == 2]
    if proofs or not doubtful:
        return next(iter(proofs), ".")
    # Whole numbers in the hundreds beside 1.234 suggest that its point marks thousands.
    hundreds = any(re.fullmatch(r"\d{3}", cell) for column in columns for cell in column)
    points = all("." in cell for cell in doubtful)
    if points and (separator == "," or (separator != ";" and not hundreds)):
        return "."
    raise InputError(
        f"the mark in {doubtful[0]!r} could set off decimals or thousands; "
        "give the decimal mark with --decimal . or --decimal ,"
    )


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], mark: str, hints: Hints, notes: list[str]
) -> Floats:
    """NaN stands for what is missing. Whatever is not taken at face value goes into `notes`."""
    words = {str(entry).strip().lower() for entry in hints.missing}
    codes = {_value(word, ".") for word in words}
    values: dict[str, float] = {}
    missing: Counter[str] = Counter()
    starred = 0
    for cell, times in Counter(cells).items():
        value = _value(cell, mark)
        if cell.lower() in words or (
            value is not None and (value in codes or _SENTINEL.fullmatch(str(value)))
        ):
            value = None
        elif cell.lower() in _ZERO_WORDS:
            value = 0.0
            notes.append(f"took {cell!r} as zero flow ({count(times, 'row')}); --missing overrides")
        elif value is None and re.search(r"\d", cell) and not cell.startswith("#"):
            raise InputError(
                f"line {lines[cells.index(cell)]} has {quoted(cell)} where a number belongs; "
                "correct it, or leave it out with --missing"
            )
        elif value is not None and re.fullmatch(r"9{4,}(\.9+|\.0)", str(value)):
            notes.append(
                f"kept {cell} ({count(times, 'row')}); if it means missing, pass --missing"
            )
        elif value is not None and hints.limits and cell.endswith("*"):
            starred += times
        values[cell] = np.nan if value is None else value
        if value is None:
            missing[quoted(cell) if cell else "blank"] += times
    if starred:
        notes.append(f"took {count(starred, 'starred value')} as observed; write a limit as >500")
    if missing:
        kinds = some(f"{times:,} {word}" for word, times in missing.most_common())
        notes.append(f"left out {count(missing.total(), 'missing value')}: {kinds}")
    return np.array([values[cell] for cell in cells])


def _value(cell: str, mark: str) -> float | None:
    if not (found := _NUMBER[mark].fullmatch(cell)):
        return None
    digits = re.sub(f"[{_GAPS}{',' if mark == '.' else '.'}]", "", found[1])
    value = float(re.sub("[−–]", "-", digits.replace(",", ".")))
    return value if np.isfinite(value) else None
