"""Parses a column of text as numbers, with decimal marks, censoring limits and missing values."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ppccsim._support.checks import Floats, InputError, Integers, either, option
from ppccsim._support.text import brief_list, count, quoted
from ppccsim.records.hints import Hints
from ppccsim.records.parsing.missing_codes import USUAL_CODE, all_nines, stand_apart, usual_codes
from ppccsim.records.rows import Texts

_SPACERS = " '’\u00a0\u202f\u2009"  # characters that may separate groups of three digits


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"([-+−–]?(?:{digits})(?:[eE][-+]?\d+)?)(\*+| ?[ABEPe])?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?", re.ASCII)
_TYPED = re.compile(r"-?\d\.\d{16}e[-+]\d+", re.ASCII)  # as `pandas_objects` writes a float
_LONGEST = 100
SIGNS = {"<": "left", "<=": "left", "≤": "left", ">": "right", ">=": "right", "≥": "right"}
NON_DETECT = re.compile(
    r"n[./]?d\.?|n\.n\.|u|bdl|bql|bld|trace|no[nt].?detect\w*|< ?(lod|loq|[mr]?dl|rl)",
    re.IGNORECASE,
)
_LIMITS = [
    ("left", re.compile(r"(?:<=?|≤|lt|nd ?<) ?(.+)|nd ?\(<?(.+)\)|(.+?) ?uj?", re.IGNORECASE)),
    ("right", re.compile(r"(?:>=?|≥|gt) ?(.+)|(.+?) ?\+", re.IGNORECASE)),
]
ZERO_WORDS = {"dry", "zfl", "no flow", "nil", "trocken", "seco"}
_NO_DATA_OR_NON_DETECT = re.compile(r"n[./]?d\.?|n\.n\.|u", re.IGNORECASE)
_MANY = 100  # enough values with three decimals to show a fixed format
CENSORING_ADVICE = "only `ppccsim test` without --annual, and limits=True in Python, read those"


def is_number(cell: str) -> bool:
    is_short = len(cell) < _LONGEST
    return is_short and bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def split_limit(cell: str) -> tuple[str, str]:
    """Split a censored cell such as <0.5 into its side and limit. Other cells get a blank side."""
    if (cell[-1:].isdecimal() and cell[:1] in "-0123456789") or len(cell) > _LONGEST:
        return "", cell
    for side, pattern in _LIMITS:
        if (found := pattern.fullmatch(cell)) and is_number(limit := "".join(found.groups(""))):
            return side, limit
    return ("left", "") if NON_DETECT.fullmatch(cell) else ("", cell)


def is_usable(cell: str, hints: Hints) -> bool:
    """Return whether a cell is a value or a censoring limit, and not a missing-value code."""
    if cell.lower() in hints.missing_words:
        return False
    value = _any_value(split_limit(cell)[1])
    if value is None:
        return cell.lower() in ZERO_WORDS
    return value not in _missing_numbers(hints) and not USUAL_CODE.fullmatch(str(value))


def record_hints_used(cells: Sequence[str], hints: Hints) -> None:
    """Record the `decimal` hint and each `missing` code as used, if any cell needs it."""
    if hints.decimal and any(re.search("[.,]", c) and not _TYPED.fullmatch(c) for c in cells):
        hints.use("decimal")
    for code in hints.missing:
        word = str(code).strip().lower()
        value = _any_value(word)
        if any(c.lower() == word or (value is not None and _any_value(c) == value) for c in cells):
            hints.use("missing", code)


def decimal_mark(
    cells: Sequence[str], beside: Iterable[str], separator: str | None, notes: list[str]
) -> str:
    """Infer the decimal mark from the cells, or else from the other columns or the separator."""
    numbers = [split_limit(cell)[1] for cell in cells]
    proven, ambiguous = _evidence_of_marks(numbers)
    if len(proven) == 2:
        examples = f"{proven['.']!r} and {proven[',']!r}"
        raise InputError(f"the numbers mix decimal marks, as in {examples}; correct the odd ones")
    if proven or not ambiguous:
        return next(iter(proven), ".")
    # Whole numbers in the hundreds beside 1.234 suggest that its point marks thousands.
    hundreds = any(re.fullmatch(r"\d{3}", number) for number in numbers)
    points = all("." in number for number in ambiguous)
    if points and (separator == "," or (separator != ";" and not hundreds)):
        return "."
    if len(proven := _evidence_of_marks(beside)[0]) == 1:
        return next(iter(proven))
    is_fixed_format = len(ambiguous) == sum(map(is_number, numbers)) >= _MANY
    if is_fixed_format and separator == ";":
        notes.append(
            f"took every value to have three decimals, as in {ambiguous[0]}; "
            f"if that mark sets off thousands, give the other with {option('decimal')}"
        )
        return "." if points else ","
    raise InputError(
        f"the mark in {ambiguous[0]!r} could set off decimals or thousands; "
        f"give the decimal mark with {either('decimal', '.', ',')}"
    )


def _evidence_of_marks(numbers: Iterable[str]) -> tuple[dict[str, str], list[str]]:
    """Return an example of each decimal mark that is certainly used, and the ambiguous numbers."""
    proven, ambiguous = {}, []
    for number in numbers:
        if ("." in number or "," in number) and len(number) < _LONGEST:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(number)]
            if len(marks) == 1:
                proven[marks[0]] = number
            elif marks:
                ambiguous.append(number)
    return proven, ambiguous


def parse_numbers(
    cells: Texts, written: Texts, lines: Integers, mark: str, hints: Hints, notes: list[str]
) -> Floats:
    """Return the cells as numbers, with NaN for missing ones, and add any assumptions to `notes`.

    `written` holds the cells as the file has them, before a status column added < or > to any.
    """
    which, distinct = pd.factorize(cells)
    counts = np.bincount(which)
    values = np.full(len(distinct), np.nan)
    for k, cell in enumerate(distinct):
        if cell.lower() in hints.missing_words:
            continue
        if (value := _value(cell, mark)) is not None:
            values[k] = value
        elif _stands_for_zero(cell, mark, hints):
            values[k] = 0
            own = written[(which == k).argmax()]
            shown = repr(cell) if own == cell else f"the non-detect {own!r}"
            notes.append(f"took {shown} as zero flow ({count(counts[k], 'row')})")
            if cell.lower() not in ZERO_WORDS:
                hints.use("floor")
        elif reason := _why_not_missing(cell, distinct, hints):
            row = (which == k).argmax()
            if written[row] != cell and CENSORING_ADVICE in reason:
                reason = f", which is marked as censored; {advice_without_censoring()}"
            raise InputError(f"line {lines[row]} has {quoted(written[row])}{reason}")
    values[np.isin(values, _missing_numbers(hints))] = np.nan
    usual, nines = usual_codes(values), all_nines(values)
    suspect = usual | nines
    apart = stand_apart(values, values[~suspect & ~np.isnan(values)])
    codes = (usual & (apart | (not hints.sample))) | (nines & apart & (counts > 1))
    for k in np.flatnonzero(suspect & ~codes).tolist():
        advice = f"if it means missing, pass {option('missing', distinct[k])}"
        notes.append(f"kept {distinct[k]} ({count(counts[k], 'row')}); {advice}")
    values[codes] = np.nan
    _note_missing(distinct, counts, values, hints, notes)
    return values[which]


def advice_without_censoring() -> str:
    """Return the advice for a file with a status column, if the analysis allows no censoring."""
    return (
        f"pass {option('censored', 'none')} to take every value as observed, since this analysis "
        f"cannot take censored values; {CENSORING_ADVICE}"
    )


def _note_missing(
    distinct: Texts, counts: Integers, values: Floats, hints: Hints, notes: list[str]
) -> None:
    missing = np.isnan(values)
    if hints.limits and (starred := counts[~missing & [c.endswith("*") for c in distinct]].sum()):
        notes.append(f"took {count(starred, 'starred value')} as observed; write a limit as >500")
    if missing.any():
        tally = Counter(dict(zip(distinct[missing], counts[missing], strict=True)))
        kinds = [f"{n:,} {quoted(cell) if cell else 'blank'}" for cell, n in tally.most_common()]
        notes.append(f"left out {count(tally.total(), 'missing value')}: {brief_list(kinds)}")
        for cell in tally:
            if NON_DETECT.fullmatch(cell) and cell.lower() not in hints.missing_words:
                notes.append(
                    f"took {cell!r} to mean no data; if it is a non-detect, leaving it out biases "
                    "the result, so write it as a limit, such as <0.1"
                )


def _stands_for_zero(cell: str, mark: str, hints: Hints) -> bool:
    side, limit = split_limit(cell)
    floor = hints.need.floor
    if side == "left" and floor is not None and not _NO_DATA_OR_NON_DETECT.fullmatch(cell):
        return (_value(limit, mark) or 0) <= floor
    return cell.lower() in ZERO_WORDS


def _why_not_missing(cell: str, column: Texts, hints: Hints) -> str | None:
    """Return why a non-numeric cell cannot be treated as missing, with advice; None if it can."""
    side, limit = split_limit(cell)
    needs_low_values = hints.need.is_analysis and hints.need.extreme != "max"
    is_lost = needs_low_values and not _NO_DATA_OR_NON_DETECT.fullmatch(cell)
    if side and (limit or is_lost):
        if side == "left" and hints.need.extreme:
            limits = (_any_value(own) for way, own in map(split_limit, column) if way == "left")
            threshold = option("low_threshold", max(filter(None, limits), default=None))
            advice = f"{threshold} counts such flows without fitting them, in `lowflow` and `flood`"
            return f", a non-detect; {advice}"
        return f", a limit and no value; {CENSORING_ADVICE}"
    if re.search(r"\d", cell) and not cell.startswith("#"):
        return f" where a number belongs; correct it, or leave it out with {option('missing')}"
    return None


def _missing_numbers(hints: Hints) -> list[float]:
    return [code for code in map(_any_value, hints.missing_words) if code is not None]


def _any_value(cell: str) -> float | None:
    """Return a cell's value with a decimal point, or failing that with a decimal comma."""
    return value if (value := _value(cell, ".")) is not None else _value(cell, ",")


def _value(cell: str, mark: str) -> float | None:
    if len(cell) >= _LONGEST:
        return None
    if (_PLAIN if mark == "." else _TYPED).fullmatch(cell):
        value = float(cell)
    elif found := _NUMBER[mark].fullmatch(cell):
        digits = re.sub(f"[{_SPACERS}{',' if mark == '.' else '.'}]", "", found[1])
        value = float(re.sub("[−–]", "-", digits.replace(",", ".")))
    else:
        return None
    return value if math.isfinite(value) else None
