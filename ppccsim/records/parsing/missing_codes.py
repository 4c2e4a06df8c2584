"""Recognises the words and numeric codes by which a file marks a value as missing."""

import re
from collections.abc import Iterable

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.records.rows import Mask

_WORD = re.compile(r"\W*|#.*|na|nan|n/a|null|none|missing|ice|m|-?inf|-?infinity", re.IGNORECASE)
# The usual codes are negative runs of nines, and the fill values of NetCDF and similar formats.
USUAL_CODE = re.compile(r"-9{2,}(\.9+|\.0)?|-?(9\.9692\d*e\+36|3\.4028\d*e\+38|1e\+(20|3[068]))")
_NINES = re.compile(r"9+\.(9+|0)")
_RECURS = 3  # the number of occurrences at which a value counts as recurring

_MISSING = r"missing|no.?data|no value|fill.?value|invalid|gaps?\b|fehlwert|l(?:ü|ue)cke|lacune"
_MISSING += r"|manquant|faltante|ausente|mancant|sin dato|sem dado|fehlend"
_CODE = r"(?<![\w.,/-])-?\d{1,40}(?:[.,]\d{1,40})?(?![\w/%-]|[.,]\d)"
_CODES = rf"({_CODE}(?:(?:,? (?:or|and|oder|ou) |, ){_CODE}){{0,20}})"
_SAYS_CODE = r"code|indicat|denot|marked|represent|flagged|set to|shown as|given as|means|_value"
_SPEAKS_OF_MISSING = re.compile(_MISSING, re.IGNORECASE)
_DECLARATIONS = [
    re.compile(rf"(?:{_MISSING})[^\d]{{0,40}}?{_CODES}", re.IGNORECASE),
    re.compile(rf"{_CODES}[^\d,;.]{{0,20}}?(?:{_MISSING})", re.IGNORECASE),
]


def is_blank_word(cell: str) -> bool:
    return bool(_WORD.fullmatch(cell))


def usual_codes(values: Floats) -> Mask:
    """Return a mask of the values that are common missing-value codes, such as -999."""
    suspects = values[(values <= -99) | (values >= 1e20)].tolist()
    return np.isin(values, [value for value in suspects if USUAL_CODE.fullmatch(str(value))])


def all_nines(values: Floats) -> Mask:
    """Return a mask of values such as 9999, which are often codes but are sometimes flows."""
    suspects = values[values >= 9999].tolist()
    return np.isin(values, [value for value in suspects if _NINES.fullmatch(str(value))])


def stand_apart(codes: Floats, others: Floats) -> Mask:
    """Return a mask of the `codes` that are too unlike the other values to be real data.

    A code is too unlike them if it is negative and they are not, or if its distance from them is
    greater than their range.
    """
    if not len(others):
        return np.ones(len(codes), dtype=bool)
    low, high = others.min(), others.max()
    return ((codes < 0) & (low >= 0)) | (codes < 2 * low - high) | (codes > 2 * high - low)


def suspected_code(values: Floats) -> float | None:
    """Return the negative value that is probably a missing-value code, or None if there is none.

    The value must account for at least half of the negative entries, and must either be a whole
    number or occur repeatedly.
    """
    # Real negative values vary, so no one of them would make up half.
    negatives, times = np.unique(values[values < 0], return_counts=True)
    if not len(times) or times.max() < times.sum() / 2:
        return None
    value = float(negatives[times.argmax()])
    return value if value.is_integer() or times.max() >= _RECURS else None


def suspected_code_in_sample(values: Floats) -> float | None:
    """Return a probable missing-value code in a sample whose real values may be negative."""
    code = suspected_code(values)
    times = np.count_nonzero(values == code)
    return code if times >= _RECURS or times == np.count_nonzero(values < 0) else None


def is_plainly_a_code(code: float, values: Floats) -> bool:
    """Return whether `code` is the only negative value and is more frequent than any positive."""
    times = np.count_nonzero(values == code)
    others = np.unique(values[values > 0], return_counts=True)[1]
    is_alone = times == np.count_nonzero(values < 0)
    return bool(is_alone and times >= _RECURS and times > others.max(initial=0))


def format_code(code: float) -> str:
    """Return a missing-value code with all its digits, so that it can be passed as an option."""
    return f"{code:.15g}"


def declared_codes(preamble: Iterable[str]) -> list[str]:
    """Return the codes in lines like `missing values are -777`, but not in `missing days: 12`."""
    return [
        code
        for line in filter(_SPEAKS_OF_MISSING.search, dict.fromkeys(preamble))
        for pattern in _DECLARATIONS
        for found in pattern.finditer(line)
        for code in re.findall(_CODE, found[1])
        if re.match(r"-|(\d)\1\1", code) or _calls_it_a_code(found, code)
    ]


def _calls_it_a_code(found: re.Match[str], code: str) -> bool:
    nearby = found.string[max(found.start() - 40, 0) : found.end() + 40]
    beside = rf"({_SAYS_CODE})\D{{0,12}}{re.escape(code)}\b|\b{re.escape(code)} ?(=|{_SAYS_CODE})"
    return bool(re.search(beside, nearby, re.IGNORECASE))
