"""Censored values in a file: marks such as <0.8 and ND, a status column, and a count column."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import SIZES, Floats, InputError, Integers, option
from ppccsim.distributions.censoring import check_side, one_side_only
from ppccsim.records import timeline
from ppccsim.records.body import Body
from ppccsim.records.dates import Dates, plain_letters
from ppccsim.records.numbers import NON_DETECT, is_number, parse_numbers
from ppccsim.records.record import Hints, count, quoted, some

_SIGNS = {"<": "left", "<=": "left", "≤": "left", ">": "right", ">=": "right", "≥": "right"}
_MARKED = re.compile(r"([<>]=?|[≤≥]) ?(.*)")
_SUSPENDED = re.compile(r"s|susp\w*|running|surviv\w*|alive|right.?censored", re.IGNORECASE)
_UNDETECTED = re.compile(rf"u|left.?censored|{NON_DETECT.pattern}", re.IGNORECASE)
_TELLING = re.compile(r"susp\w+|(un|left.?|right.?)?censored|fail(ed|ure)", re.IGNORECASE)
_TELLING_PAIRS = [{"f", "s"}, {"f", "c"}, {"u", ""}, {"u", "d"}]
_YES_AND_NO = [{"0", "1"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"t", "f"}]
_STATUS_HEADING = re.compile(
    r"cens|suspen|fail|event|detect|surviv|dea(d|th)|status|state|delta|observed"
)
_APPROVALS = {"", "a", "p", "e", "approved", "provisional", "estimated", "working", "revised"}
_MOST_STATES = 4


@dataclass(frozen=True, eq=False)
class Limits:
    """What a table says of censoring, taken out of its body so that plain values are left."""

    body: Body
    original: list[list[str]]
    """The remaining columns as they were."""
    by_status: NDArray[np.str_]
    """For each row: left, right, or nothing."""
    counts: Integers | None

    def sides(self, column: int, hints: Hints) -> NDArray[np.str_]:
        missing = {str(word).strip().lower() for word in hints.missing}
        marks = [_side_of_mark(cell, missing) for cell in self.original[column]]
        if any(a and b and a != b for a, b in zip(marks, self.by_status, strict=True)):
            raise one_side_only()
        return np.where(self.by_status == "", marks, self.by_status)


def take_limits(body: Body, hints: Hints, notes: list[str]) -> Limits:
    counter = None if hints.count is None else _column(body, hints.count)
    status, by_status = _status(body, hints, counter, notes)
    kept = [j for j in range(len(body.header)) if j not in (counter, status)]
    original = [body.columns[j] for j in kept]
    missing = {str(word).strip().lower() for word in hints.missing}
    plain = [[_unmarked(cell, missing) for cell in column] for column in original]
    counts = None if counter is None else _counts(body, counter)
    rest = replace(body, header=[body.header[j] for j in kept], columns=plain)
    return Limits(rest, original, by_status, counts)


def _side_of_mark(cell: str, missing: set[str]) -> str:
    if cell.lower() in missing:
        return ""
    if found := _MARKED.fullmatch(cell):
        return _SIGNS[found[1]]
    return "left" if NON_DETECT.fullmatch(cell) else ""


def _unmarked(cell: str, missing: set[str]) -> str:
    found = _MARKED.fullmatch(cell)
    return found[2] if found and is_number(found[2]) and cell.lower() not in missing else cell


def _column(body: Body, wanted: str | int) -> int:
    labels, text = [body.label(j).lower() for j in range(len(body.header))], str(wanted).strip()
    if text.lower() in labels:
        return labels.index(text.lower())
    if text.isdecimal() and 1 <= int(text) <= len(labels):
        return int(text) - 1
    raise InputError(f"it has no column {text!r}, only {some(map(quoted, labels))}")


def _counts(body: Body, column: int) -> Integers:
    for cell, line in zip(body.columns[column], body.lines, strict=True):
        if not re.fullmatch(r"\d{1,9}(\.0)?", cell):
            raise InputError(f"line {line} has {quoted(cell)} where a count belongs")
    counts = np.array([int(float(cell)) for cell in body.columns[column]])
    if counts.sum() > SIZES[1]:
        raise InputError(f"its counts add up to {counts.sum():,}, and the limit is {SIZES[1]:,}")
    return counts


def _status(
    body: Body, hints: Hints, counter: int | None, notes: list[str]
) -> tuple[int | None, NDArray[np.str_]]:
    """The status column, if there is one, and each row's side by it."""
    none = np.full(len(body.lines), "", "U5")
    if hints.censored is None:
        for j in range(len(body.header)):
            states = {cell.lower() for cell in body.columns[j]}
            if states & _SIGNS.keys() and states <= {*_SIGNS, "", "=", "e"}:
                notes.append(f"took the signs in {quoted(body.label(j))} to mark limits")
                return j, np.array([_SIGNS.get(cell, "") for cell in body.columns[j]])
        for j in range(len(body.header)):
            if j != counter and len(body.header) > 1 and _looks_like_status(body, j, hints):
                raise _ask_about(body, j)
        return None, none
    if hints.censored.strip().lower() == "none":
        return None, none
    heading, equals, value = hints.censored.partition("=")
    if not equals:
        raise InputError(f"give the column and its value, as in {option('censored', 'status=S')}")
    j, wanted = _column(body, heading), {word.strip().lower() for word in value.split(",")}
    cells = [cell.lower().removesuffix(".0") for cell in body.columns[j]]
    if (absent := wanted - set(cells)) and len(set(cells)) > 1:
        has = some(map(quoted, dict.fromkeys(body.columns[j])))
        raise InputError(f"its column {quoted(body.label(j))} has no {absent.pop()!r}, only {has}")
    others = [cell for cell in dict.fromkeys(body.columns[j]) if cell.lower() not in wanted]
    if len(others) > 1:
        notes.append(f"took {some(map(quoted, others))} in {quoted(body.label(j))} as observed")
    side = check_side(hints.side or _side_of_word(min(wanted)), is_censored=True)
    return j, np.where(np.isin(cells, list(wanted)), side or "", none)


def _looks_like_status(body: Body, column: int, hints: Hints) -> bool:
    states = {cell.lower().removesuffix(".0") for cell in body.columns[column]}
    heading = plain_letters(body.header[column]).lower()
    if not 1 < len(states) <= _MOST_STATES or heading == str(hints.column).lower():
        return False
    if states in _TELLING_PAIRS or any(map(_TELLING.fullmatch, states)):
        return True
    if any(map(NON_DETECT.fullmatch, states)):
        return not any(map(is_number, states))
    if _STATUS_HEADING.search(heading):
        return not states <= _APPROVALS and all(len(s) < 3 or not is_number(s) for s in states)
    return states in _YES_AND_NO and heading in ("", "flag", "c", "d")


def _side_of_word(word: str) -> str | None:
    if word in _SIGNS:
        return _SIGNS[word]
    return (
        "right" if _SUSPENDED.fullmatch(word) else "left" if _UNDETECTED.fullmatch(word) else None
    )


def _ask_about(body: Body, column: int) -> InputError:
    states = Counter(body.columns[column])
    example = next((s for s in states if _side_of_word(s.lower()) or s.lower()[:1] == "c"), "VALUE")
    how = option("censored", f"{body.header[column] or column + 1}={example}")
    return InputError(
        f"its column {quoted(body.label(column))} looks like a status "
        f"({some(f'{times:,} {quoted(state)}' for state, times in states.items())}); say which "
        f"values are censored, as in {how} with {option('side')} left or right, "
        f"or pass {option('censored', 'none')}"
    )


def read_censored(
    limits: Limits,
    column: int,
    part: Integers,
    dates: Dates | None,
    mark: str,
    hints: Hints,
    notes: list[str],
) -> tuple[Floats, NDArray[np.bool_], str | None]:
    """A censored sample is undated, so a daily record must not pass for one."""
    if dates is not None and timeline.is_long_and_daily(dates):
        raise InputError(
            "it holds daily values, which are not independent; say which annual series to test: "
            "--annual min (with --days) or --annual max"
        )
    sides, lines = limits.sides(column, hints)[part], np.array(limits.body.lines)[part]
    cells = np.array(limits.body.columns[column], dtype=object)[part]
    written = np.array(
        [
            not (side == "left" and NON_DETECT.fullmatch(cell or "nd"))
            for cell, side in zip(cells, sides, strict=True)
        ]
    )
    values = np.full(len(cells), np.nan)
    values[written] = parse_numbers(
        cells[written].tolist(), lines[written].tolist(), mark, hints, notes
    )
    sides[written & np.isnan(values)] = ""
    counts = None if limits.counts is None else limits.counts[part]
    return _as_sample(values, sides, counts, hints, notes)


def _as_sample(
    values: Floats, sides: NDArray[np.str_], counts: Integers | None, hints: Hints, notes: list[str]
) -> tuple[Floats, NDArray[np.bool_], str | None]:
    """The values that are not missing, each as often as it is counted; their mask; the side."""
    without_limit = np.isnan(values) & (sides == "left")
    if without_limit.any():
        values = np.where(without_limit, -np.inf, values)
        notes.append(
            f"took {count(int(without_limit.sum()), 'non-detect')} with no limit to lie below "
            f"all observed values; if it means no data, pass {option('missing', 'ND')}"
        )
    repeats = np.where(np.isnan(values), 0, 1 if counts is None else counts)
    values, sides = np.repeat(values, repeats), np.repeat(sides, repeats)
    found = set(sides.tolist()) - {""}
    if len(found) > 1:
        raise one_side_only()
    side = next(iter(found), None)
    if side and check_side(hints.side, False) not in (None, side):
        raise InputError(f"its values are censored on the {side}, not on the {hints.side}")
    if side:
        notes.append(
            f"{np.count_nonzero(sides):,} of {count(len(values), 'value')} are {side}-censored"
        )
    return values, sides != "", side
