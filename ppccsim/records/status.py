"""Columns that say which values are censored: used if they are plain, and else asked about."""

import re
from collections import Counter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import InputError, option
from ppccsim.distributions.censoring import check_side
from ppccsim.records.body import Body
from ppccsim.records.dates import plain_letters
from ppccsim.records.numbers import NON_DETECT, SIGNS, is_number
from ppccsim.records.record import Hints, quoted, some

Sides: TypeAlias = NDArray[np.str_]
"""For each row: left, right, or nothing."""

_SUSPENDED = re.compile(r"s|susp\w*|run.?outs?|running|surviv\w*|alive|rc|right.?censored")
_UNDETECTED = re.compile(rf"uj|lc|left.?censored|.*below .*|{NON_DETECT.pattern}")
_CENSORED_OR_NOT = re.compile(r"(un)?censored|fail(ed|ure)?")
_TELLING_PAIRS = [{"f", "s"}, {"f", "c"}]
_YES_AND_NO = [{"0", "1"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"t", "f"}]
_HEADING = re.compile(r"cens|cen$|suspen|fail|detect|surviv|run.?out|^(nd|bdl)$|^d_|status")
_APPROVALS = {"", "a", "p", "e", "approved", "provisional", "estimated", "working", "revised"}
_MOST_STATES = 5


def declared_status(body: Body, hints: Hints, notes: list[str]) -> tuple[int, Sides]:
    """The column that `hints.censored` names, and the sides that it gives."""
    heading, equals, value = str(hints.censored).partition("=")
    if not equals:
        raise InputError(f"give the column and its value, as in {option('censored', 'status=S')}")
    j, wanted = body.column(heading), {_state(word) for word in value.split(",")}
    states = list(map(_state, body.columns[j]))
    label, kinds = quoted(body.label(j)), list(dict.fromkeys(body.columns[j]))
    if (absent := wanted - set(states)) and len(kinds) > 1:
        raise InputError(
            f"its column {label} has no {min(absent)!r}, only {some(map(quoted, kinds))}"
        )
    if len(others := [kind for kind in kinds if _state(kind) not in wanted]) > 1:
        notes.append(f"took {some(map(quoted, others))} in {label} as observed")
    side = check_side(hints.side or _side_of(min(wanted)), is_censored=True)
    return j, np.where(np.isin(states, list(wanted)), side or "", "")


def possible_statuses(body: Body) -> list[int]:
    """The columns with a few states, which are not numbers, unless they are 0 and 1."""

    def has_few_states(j: int) -> bool:
        states = set(map(_state, body.columns[j]))
        is_wordy = states == {"0", "1"} or not any(map(is_number, states))
        return 1 < len(states) <= min(_MOST_STATES, len(body.lines) - 1) and is_wordy

    return list(filter(has_few_states, range(len(body.header))))


def status_of(
    body: Body, column: int, statuses: list[int], rivals: list[int], dated: bool, notes: list[str]
) -> Sides:
    """A column of values' sides, by the undeclared `statuses`. `rivals` are other such columns."""

    def names(j: int, owner: int) -> bool:
        return bool(body.header[owner]) and body.header[owner].lower() in body.header[j].lower()

    sides = np.full(len(body.lines), "", "U5")
    for j in statuses:
        if not names(j, column) and any(names(j, rival) for rival in rivals):
            continue
        states, label = set(map(_state, body.columns[j])), quoted(body.label(j))
        is_signs = states & SIGNS.keys() and states <= {*SIGNS, "", "=", "e"}
        if is_signs and (names(j, column) or not rivals) and (sides == "").all():
            notes.append(f"took the signs in {label} to mark limits")
            sides = np.array([SIGNS.get(cell, "") for cell in body.columns[j]])
        elif _looks_like_status(body.header[j], states, dated):
            raise _ask_about(body, j)
        elif not states <= _APPROVALS:
            notes.append(
                f"did not use {label} ({_tally(body, j)}); "
                f"if it marks censored values, say so with {option('censored')}"
            )
    return sides


def _state(cell: str) -> str:
    return cell.strip().lower().removesuffix(".0")


def _side_of(state: str) -> str | None:
    if _SUSPENDED.fullmatch(state):
        return "right"
    return "left" if _UNDETECTED.fullmatch(state) else SIGNS.get(state)


def _looks_like_status(heading: str, states: set[str], dated: bool) -> bool:
    """In a dated record a yes or no is usually about something else, unless its heading says so."""
    telling = [s for s in states if s != "s" and (_side_of(s) or _CENSORED_OR_NOT.fullmatch(s))]
    if telling or states in _TELLING_PAIRS or (states in _YES_AND_NO and not dated):
        return True
    return bool(_HEADING.search(plain_letters(heading).lower())) and not states <= _APPROVALS


def _tally(body: Body, column: int) -> str:
    return some(
        f"{times:,} {quoted(cell)}" for cell, times in Counter(body.columns[column]).items()
    )


def _ask_about(body: Body, column: int) -> InputError:
    likely = (c for c in body.columns[column] if _side_of(_state(c)) or _state(c)[:1] == "c")
    how = option("censored", f"{body.header[column] or column + 1}={next(likely, 'VALUE')}")
    return InputError(
        f"its column {quoted(body.label(column))} looks like a status ({_tally(body, column)}); "
        f"say which values are censored, as in {how} with {option('side')} left or right, "
        f"or pass {option('censored', 'none')}"
    )
