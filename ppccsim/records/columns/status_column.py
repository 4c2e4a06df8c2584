"""Columns that say which values are censored: used if they are plain, and else asked about."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import quoted, some
from ppccsim.records.columns.value_column import counts_rows
from ppccsim.records.hints import Hints
from ppccsim.records.layout.table_body import Body, Column
from ppccsim.records.parsing.dates import plain_letters
from ppccsim.records.parsing.numbers import (
    NON_DETECT,
    ONLY_TEST,
    SIGNS,
    advice_without_censoring,
    is_number,
    split_limit,
)
from ppccsim.records.rows import per_cell
from ppccsim.samples.censoring import check_side

Sides: TypeAlias = NDArray[np.str_]
"""For each row: left, right, or nothing."""

_SUSPENDED = re.compile(r"s|susp\w*|run.?outs?|running|surviv\w*|alive|rc|right.?censored")
_UNDETECTED = re.compile(rf"uj|lc|left.?censored|.*below .*|{NON_DETECT.pattern}")
_CENSORED_OR_NOT = re.compile(r"(un)?censored|fail(ed|ure)?")
_PLAINLY_CENSORED = re.compile(
    r".*censor.*|(.*[ _.])?cens?|run.?outs?|no[nt].?detect\w*|bdl", re.IGNORECASE
)
_SUSPENSION = re.compile(r"suspended|suspension", re.IGNORECASE)
_TELLING_PAIRS = [{"f", "s"}, {"f", "c"}]
_YES_AND_NO = [{"0", "1"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"t", "f"}]
_HEADING = re.compile(
    r"cens|cen$|suspen|fail|detect|surviv|run.?out|^(nd|bdl)$|^d_|status|event|dead|died|broke"
)
_APPROVALS = {"", "a", "p", "e", "approved", "provisional", "estimated", "working", "revised"}
_MOST_STATES = 5


@dataclass(frozen=True, eq=False)
class Statuses:
    """The columns of a table that may say which of its values are censored."""

    body: Body
    owners: dict[Column, list[Column]]
    """Each such column, with the measured ones that its heading names."""
    measured: list[Column]

    @classmethod
    def of(cls, body: Body, values: list[Column], limits: list[Column]) -> "Statuses":
        taken = set(values)
        statuses = [c for c in body.columns if c not in taken and _may_be_status(c)]
        aside = {*statuses, *limits}
        free = body.free if statuses else []
        measured = [column for column in free if column not in aside and _is_measured(column)]
        owners = {status: [c for c in measured if _names(status, c)] for status in statuses}
        return cls(body, owners, measured)

    def sides(self, values: Column, hints: Hints, notes: list[str]) -> Sides | None:
        """Return the sides of `values`, by the status that the user names or by a plain one."""
        if hints.censored is not None:
            is_none = hints.censored.strip().lower() == "none"
            if self.owners or not is_none:
                hints.use("censored")
            return None if is_none else _declared(self.body, values, hints, notes)
        if not self.owners:
            return None
        sides = None
        has_rivals = any(column is not values for column in self.measured)
        # Beside dates, or a column that the user has picked out, a yes or no is about other things.
        is_aside = bool(self.body.used_as("date", "year")) or hints.column is not None
        is_strict = hints.limits or hints.need.is_analysis
        for column, owners in self.owners.items():
            if owners and not _names(column, values):
                continue
            states, label = set(map(_state, column.distinct)), quoted(column.label)
            is_signs = bool(states & SIGNS.keys()) and states <= {*SIGNS, "", "=", "e"}
            is_its_own = _names(column, values) or not has_rivals
            if is_signs and is_its_own and is_strict and sides is None:
                notes.append(f"took the signs in {label} to mark limits")
                sides = per_cell(lambda cell: SIGNS.get(cell, ""), column.cells, "U5")
            elif _looks_like_status(column.heading, states, is_aside):
                # A gauge's status is mostly a grade, so only plain words stop an analysis of flows.
                if hints.limits or (is_strict and (is_signs or _says_censored(column))):
                    raise InputError(_question_about(column, hints))
                notes.append(_question_about(column, hints))
            elif _is_worth_a_note(column, states, hints):
                advice = f"say so with {option('censored')}" if hints.limits else ONLY_TEST
                notes.append(
                    f"did not use {label} ({_tally(column)}); if it marks censored values, {advice}"
                )
        return sides


def _declared(body: Body, values: Column, hints: Hints, notes: list[str]) -> Sides:
    """By a user's COLUMN=VALUE."""
    heading, equals, value = str(hints.censored).partition("=")
    if not equals:
        raise InputError(f"give the column and its value, as in {option('censored', 'status=S')}")
    column = body.named(heading)
    state = _number_or_state if column is values else _state
    wanted = set(map(state, value.split(",")))
    label, kinds = quoted(column.label), column.distinct.tolist()
    if (absent := wanted - set(map(state, kinds))) and len(kinds) > 1:
        raise InputError(
            f"its column {label} has no {min(absent)!r}, only {some(map(quoted, kinds))}"
        )
    others = [kind for kind in kinds if state(kind) not in wanted]
    if len(others) > 1 and column is not values:
        notes.append(f"took {some(map(quoted, others))} in {label} as observed")
    side = check_side(hints.side or _side_of(min(wanted)), is_censored=True)
    return np.where(column.where(lambda cell: state(cell) in wanted), side or "", "")


def _may_be_status(column: Column) -> bool:
    """It has a few states, which are not numbers, unless they are codes such as 0 and 1."""
    is_open = column.use is None or (column.use == "site" and column.role is None)
    if not is_open or len(column.distinct) > 4 * _MOST_STATES:
        return False
    states = set(map(_state, column.distinct))
    is_coded = states == {"0", "1"} or (
        states <= set("012") and _HEADING.search(column.heading.lower())
    )
    is_wordy = is_coded or not any(is_number(split_limit(s)[1]) for s in states)
    return 1 < len(states) <= min(_MOST_STATES, len(column.cells) - 1) and bool(is_wordy)


def _is_measured(column: Column) -> bool:
    is_numeric = column.mostly(lambda cell: is_number(split_limit(cell)[1]))
    return is_numeric and column.role not in ("code", "unit", "date") and not counts_rows(column)


def _names(column: Column, owner: Column) -> bool:
    """As `r_lead` names `lead`."""
    return bool(owner.heading) and owner.heading.lower() in column.heading.lower()


def _state(cell: str) -> str:
    return cell.strip().lower().removesuffix(".0")


def _number_or_state(cell: str) -> str:
    """Return one spelling for equal numbers, such as 2e6 and 2000000.00."""
    try:
        return _state(repr(float(cell)))
    except ValueError:
        return _state(cell)


def _side_of(state: str) -> str | None:
    if _SUSPENDED.fullmatch(state):
        return "right"
    return "left" if _UNDETECTED.fullmatch(state) else SIGNS.get(state)


def _looks_like_status(heading: str, states: set[str], is_aside: bool) -> bool:
    telling = [s for s in states if s != "s" and (_side_of(s) or _CENSORED_OR_NOT.fullmatch(s))]
    if telling or states in _TELLING_PAIRS or (states in _YES_AND_NO and not is_aside):
        return True
    return bool(_HEADING.search(plain_letters(heading).lower())) and not states <= _APPROVALS


def _is_worth_a_note(column: Column, states: set[str], hints: Hints) -> bool:
    """Tell whether to mention unknown states. Most records of flow have codes for their quality."""
    if column.use is not None or states <= _APPROVALS:
        return False
    is_quality = column.role in ("code", "aside") or not column.heading
    return hints.limits or (hints.need.is_analysis and not is_quality)


def _says_censored(column: Column) -> bool:
    """Tell whether its words are plain. A gauge may be suspended too, but not as against failed."""
    has_failures = any(_state(cell).startswith("fail") for cell in column.distinct)
    words = [column.heading, *column.distinct]
    return any(map(_PLAINLY_CENSORED.fullmatch, words)) or any(
        map(_SUSPENSION.fullmatch, words if has_failures else [column.heading])
    )


def _tally(column: Column) -> str:
    return some(f"{times:,} {quoted(cell)}" for cell, times in Counter(column.cells).items())


def _question_about(column: Column, hints: Hints) -> str:
    """Return the question, whose example names a state only if that state means censored."""
    likely = [cell for cell in column.distinct if re.fullmatch(r"c|cens\w*", _state(cell))]
    likely += [cell for cell in column.distinct if _side_of(_state(cell))]
    how = option("censored", f"{column.heading or column.number}={[*likely, 'VALUE'][0]}")
    fact = f"its column {quoted(column.label)} looks like a status ({_tally(column)})"
    if hints.limits or not hints.need.is_analysis:
        return (
            f"{fact}; say which values are censored, as in {how} with {option('side')} left or "
            f"right, or pass {option('censored', 'none')}"
        )
    question = f"{fact}; {advice_without_censoring()}"
    if hints.need.extreme and not any(_side_of(_state(cell)) == "right" for cell in likely):
        question += (
            f"; `lowflow` and `flood` can count non-detects, given {how}, "
            f"{option('side', 'left')} and {option('low_threshold')}"
        )
    return question
