"""Censored values in a file: marks such as <0.8 and ND, status columns, and count columns."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import SIZES, Floats, InputError, Integers, option
from ppccsim._support.text import brief_list, count, quoted
from ppccsim.records.columns.value_column import counts_rows
from ppccsim.records.hints import Hints
from ppccsim.records.layout.body import Body, Column
from ppccsim.records.parsing import numbers
from ppccsim.records.parsing.dates import plain_letters
from ppccsim.records.parsing.headings import suggests_counts
from ppccsim.records.parsing.numbers import NON_DETECT, SIGNS, is_number, is_usable, split_limit
from ppccsim.records.rows import Mask, Texts, per_cell
from ppccsim.samples.censoring import both_sides_error, check_side

Sides: TypeAlias = NDArray[np.str_]
"""The side on which each row is censored: left, right, or blank if it is observed."""

_SUSPENDED = re.compile(r"s|susp\w*|run.?outs?|running|surviv\w*|alive|rc|right.?censored")
_UNDETECTED = re.compile(rf"uj|lc|left.?censored|.*below .*|{NON_DETECT.pattern}")
_CENSORED_OR_NOT = re.compile(r"(un)?censored|fail(ed|ure)?")
_PLAINLY_CENSORED = re.compile(
    r".*censor.*|(.*[ _.])?cens?|run.?outs?|no[nt].?detect\w*|bdl", re.IGNORECASE
)
_SUSPENSION = re.compile(r"suspended|suspension", re.IGNORECASE)
_FAILED_AND_CENSORED = [{"f", "s"}, {"f", "c"}]
_YES_AND_NO = [{"0", "1"}, {"true", "false"}, {"yes", "no"}, {"y", "n"}, {"t", "f"}]
_HEADING = re.compile(
    r"cens|cen$|suspen|fail|detect|surviv|run.?out|^(nd|bdl)$|^d_|status|event|dead|died|broke"
)
_APPROVALS = {"", "a", "p", "e", "approved", "provisional", "estimated", "working", "revised"}
_MOST_STATES = 5
_LIMIT_HEADING = re.compile(r"(?<![a-z])(rl|[mi]?dl|lo[dq]|pql|limit)(?![a-z])", re.IGNORECASE)
_WHOLE = re.compile(r"\d{1,9}(\.0)?")


@dataclass(frozen=True, eq=False)
class Statuses:
    """The columns of a table that may say which of its values are censored."""

    body: Body
    owners: dict[Column, list[Column]]
    """Each possible status column, with the columns of measurements that its heading names."""
    measured: list[Column]

    @classmethod
    def of(cls, body: Body, values: list[Column]) -> "Statuses":
        taken = set(values)
        statuses = [c for c in body.columns if c not in taken and _may_be_status(c)]
        aside = {*statuses, *_limit_columns(body)}
        free = body.free if statuses else []
        measured = [column for column in free if column not in aside and _is_measured(column)]
        owners = {status: [c for c in measured if _refers_to(status, c)] for status in statuses}
        return cls(body, owners, measured)

    def sides(self, values: Column, hints: Hints, notes: list[str]) -> Sides | None:
        """Return each row's side of censoring, or None if no status column gives it.

        Unless the user names a status column, only a column of signs such as < is used. Any other
        likely status column gets a note or an error.
        """
        if hints.censored is not None:
            is_none = hints.censored.strip().lower() == "none"
            if self.owners or not is_none:
                hints.use("censored")
            return None if is_none else _sides_given_by_user(self.body, values, hints, notes)
        if not self.owners:
            return None
        sides = None
        has_others = any(column is not values for column in self.measured)
        # If there are dates, or the user chose the column, a yes/no column is about other things.
        is_aside = bool(self.body.used_as("date", "year")) or hints.column is not None
        is_strict = hints.limits or hints.need.is_analysis
        for column, owners in self.owners.items():
            if owners and not _refers_to(column, values):
                continue
            states, label = set(map(_state, column.distinct)), quoted(column.label)
            is_signs = bool(states & SIGNS.keys()) and states <= {*SIGNS, "", "=", "e"}
            is_its_own = _refers_to(column, values) or not has_others
            if is_signs and is_its_own and is_strict and sides is None:
                notes.append(f"took the signs in {label} to mark limits")
                sides = per_cell(lambda cell: SIGNS.get(cell, ""), column.cells, "U5")
            elif _looks_like_status(column.heading, states, is_aside):
                # A gauge's status is usually a quality grade, so only clear words stop an analysis.
                if hints.limits or (is_strict and (is_signs or _says_censored(column))):
                    raise InputError(_question_about(column, hints))
                notes.append(_question_about(column, hints))
            elif _is_worth_a_note(column, states, hints):
                remedy = f"say so with {option('censored')}"
                advice = remedy if hints.limits else numbers.CENSORING_ADVICE
                unused = f"did not use {label} ({_state_counts(column)})"
                notes.append(f"{unused}; if it marks censored values, {advice}")
        return sides


@dataclass(frozen=True, eq=False)
class Censoring:
    """The side of censoring and the count that a table gives for each value of one column."""

    body: Body
    column: Column
    hints: Hints
    sides: Sides
    counts: Integers | None

    @classmethod
    def of(
        cls, statuses: Statuses, column: Column, hints: Hints, notes: list[str]
    ) -> "Censoring | None":
        """Return a column's censoring, or None if neither censored values nor counts apply."""
        body, by_status = statuses.body, statuses.sides(column, hints, notes)
        if by_status is None:
            if not hints.limits and hints.count is None:
                return None
            by_status = np.full(len(body), "", "U5")
        marks = per_cell(lambda cell: _split(cell, hints)[0], column.cells, "U5")
        if ((marks != "") & (by_status != "") & (marks != by_status)).any():
            raise both_sides_error()
        counted = body.used_as("count")
        counts = _counts(counted[0], body) if counted else None
        return cls(body, column, hints, np.where(by_status == "", marks, by_status), counts)

    def applies_to(self, rows: Integers) -> bool:
        """Tell whether these rows must be read as censored values or as values with counts."""
        has_limits = self.hints.limits and bool((self.sides[rows] != "").any())
        return self.counts is not None or has_limits

    def marked_cells(self, rows: Integers) -> Texts:
        """Return the cells, with a sign before each number that a status marks as a limit."""
        cells, sides = self.column.cells[rows], self.sides[rows]
        is_bare = per_cell(lambda cell: is_number(cell) and is_usable(cell, self.hints), cells)
        for side, sign in ("left", "<"), ("right", ">"):
            is_marked = (sides == side) & is_bare
            cells[is_marked] = sign + cells[is_marked]
            if is_marked.any():
                self.hints.use("side")
        return cells

    def read(self, rows: Integers, mark: str, notes: list[str]) -> tuple[Floats, Mask, str | None]:
        """Return the values, a mask of the censored ones, and the side on which they are censored.

        If the table has a column of counts, each value is repeated as often as its count says.
        """
        sides = self.sides[rows]
        cells = per_cell(lambda cell: _split(cell, self.hints)[1], self.column.cells[rows], object)
        lacks_limit = (cells == "") & (sides == "left")
        if lacks_limit.any() and (limits := _limit_columns(self.body)):
            cells[lacks_limit] = limits[0].cells[rows][lacks_limit]
            notes.append(f"took the non-detects' limits from {quoted(limits[0].label)}")
        written, values = (cells != "") | (sides != "left"), np.full(len(cells), -np.inf)
        texts, lines = cells[written], self.body.lines[rows][written]
        values[written] = numbers.parse_numbers(texts, texts, lines, mark, self.hints, notes)
        if not written.all():
            word = self.column.cells[rows][~written][0]
            remedy = f"; if it means no data, pass {option('missing', word)}" if word else ""
            notes.append(
                f"took {count(int((~written).sum()), 'non-detect')} with no limit to lie below "
                f"all observed values{remedy}"
            )
        repeats = np.where(np.isnan(values), 0, 1 if self.counts is None else self.counts[rows])
        values, sides = np.repeat(values, repeats), np.repeat(sides, repeats)
        if side := self._only_side(sides):
            self.hints.use("side")
            censored = np.count_nonzero(sides)
            notes.append(f"{censored:,} of {count(len(values), 'value')} are {side}-censored")
        return values, sides != "", side

    def _only_side(self, sides: Sides) -> str | None:
        found = set(sides.tolist()) - {""}
        if len(found) > 1:
            raise both_sides_error()
        side = next(iter(found), None)
        if side and check_side(self.hints.side, False) not in (None, side):
            raise InputError(f"its values are censored on the {side}, not on the {self.hints.side}")
        return side


def _limit_columns(body: Body) -> list[Column]:
    return [column for column in body.free if _LIMIT_HEADING.search(column.heading)]


def note_possible_counts(body: Body, values: list[Column], notes: list[str]) -> None:
    """Add a note on each unused column that may say how many values its row stands for."""
    if body.used_as("count"):
        return
    taken, is_dated = set(values), bool(body.used_as("date", "year"))
    for column in body.free:
        if column in taken or not all(map(_WHOLE.fullmatch, column.distinct)):
            continue
        states = {cell.removesuffix(".0") for cell in column.distinct}
        has_singles = "1" in states and not states <= {"0", "1"}
        is_likely = suggests_counts(column.heading) or (has_singles and not is_dated)
        if is_likely and len(states) > 1 and not counts_rows(column):
            notes.append(
                f"counted each row once; if {quoted(column.label)} says how many values it stands "
                f"for, pass {option('count', column.heading or column.number)}"
            )


def _split(cell: str, hints: Hints) -> tuple[str, str]:
    return ("", cell) if cell.lower() in hints.missing_words else split_limit(cell)


def _counts(column: Column, body: Body) -> Integers:
    if not (is_count := column.where(_WHOLE.fullmatch)).all():
        row = is_count.argmin()
        cell = quoted(column.cells[row])
        raise InputError(f"line {body.lines[row]} has {cell} where a count belongs")
    counts = column.cells.astype(float).astype(np.int64)
    if counts.sum() > SIZES[1]:
        raise InputError(f"its counts add up to {counts.sum():,}, and the limit is {SIZES[1]:,}")
    return counts


def _sides_given_by_user(body: Body, values: Column, hints: Hints, notes: list[str]) -> Sides:
    """Return each row's side of censoring, as given by the option `censored=COLUMN=VALUE`."""
    heading, equals, value = str(hints.censored).partition("=")
    if not equals:
        raise InputError(f"give the column and its value, as in {option('censored', 'status=S')}")
    column = body.named(heading)
    state = _number_or_state if column is values else _state
    wanted = set(map(state, value.split(",")))
    label, kinds = quoted(column.label), column.distinct.tolist()
    if (absent := wanted - set(map(state, kinds))) and len(kinds) > 1:
        present = brief_list(map(quoted, kinds))
        raise InputError(f"its column {label} has no {min(absent)!r}, only {present}")
    others = [kind for kind in kinds if state(kind) not in wanted]
    if len(others) > 1 and column is not values:
        notes.append(f"took {brief_list(map(quoted, others))} in {label} as observed")
    side = check_side(hints.side or _side_of(min(wanted)), is_censored=True)
    return np.where(column.where(lambda cell: state(cell) in wanted), side or "", "")


def _may_be_status(column: Column) -> bool:
    """Tell whether a column could be a status column: it has a few distinct words or codes."""
    is_open = column.use is None or (column.use == "site" and column.role is None)
    if not is_open or len(column.distinct) > 4 * _MOST_STATES:
        return False
    states = set(map(_state, column.distinct))
    is_headed_so = _HEADING.search(column.heading.lower())
    is_coded = states == {"0", "1"} or (states <= set("012") and is_headed_so)
    is_wordy = is_coded or not any(is_number(split_limit(s)[1]) for s in states)
    return 1 < len(states) <= min(_MOST_STATES, len(column.cells) - 1) and bool(is_wordy)


def _is_measured(column: Column) -> bool:
    is_numeric = column.mostly(lambda cell: is_number(split_limit(cell)[1]))
    return is_numeric and column.role not in ("code", "unit", "date") and not counts_rows(column)


def _refers_to(column: Column, owner: Column) -> bool:
    """Tell whether one column's heading contains another's, as `r_lead` contains `lead`."""
    return bool(owner.heading) and owner.heading.lower() in column.heading.lower()


def _state(cell: str) -> str:
    return cell.strip().lower().removesuffix(".0")


def _number_or_state(cell: str) -> str:
    """Return a cell's text in one standard form, so that 2e6 and 2000000.00 compare as equal."""
    try:
        return _state(repr(float(cell)))
    except ValueError:
        return _state(cell)


def _side_of(state: str) -> str | None:
    if _SUSPENDED.fullmatch(state):
        return "right"
    return "left" if _UNDETECTED.fullmatch(state) else SIGNS.get(state)


def _looks_like_status(heading: str, states: set[str], is_aside: bool) -> bool:
    if any(_side_of(state) or _CENSORED_OR_NOT.fullmatch(state) for state in states - {"s"}):
        return True
    if states in _FAILED_AND_CENSORED or (states in _YES_AND_NO and not is_aside):
        return True
    return bool(_HEADING.search(plain_letters(heading).lower())) and not states <= _APPROVALS


def _is_worth_a_note(column: Column, states: set[str], hints: Hints) -> bool:
    """Tell whether the user should be told that a possible status column was not used."""
    if column.use is not None or states <= _APPROVALS:
        return False
    is_quality = column.role in ("code", "aside") or not column.heading
    return hints.limits or (hints.need.is_analysis and not is_quality)


def _says_censored(column: Column) -> bool:
    """Tell whether a column's heading or cells clearly speak of censoring.

    "Suspended" means censored in a life test, but a gauge can be suspended too. So that word in a
    cell is evidence only if another cell says "failed".
    """
    has_failures = any(_state(cell).startswith("fail") for cell in column.distinct)
    words = [column.heading, *column.distinct]
    is_suspended = any(map(_SUSPENSION.fullmatch, words if has_failures else [column.heading]))
    return is_suspended or any(map(_PLAINLY_CENSORED.fullmatch, words))


def _state_counts(column: Column) -> str:
    return brief_list(f"{times:,} {quoted(cell)}" for cell, times in Counter(column.cells).items())


def _question_about(column: Column, hints: Hints) -> str:
    """Return the message that asks the user which values a status column marks as censored."""
    likely = [cell for cell in column.distinct if re.fullmatch(r"c|cens\w*", _state(cell))]
    likely += [cell for cell in column.distinct if _side_of(_state(cell))]
    how = option("censored", f"{column.heading or column.number}={[*likely, 'VALUE'][0]}")
    fact = f"its column {quoted(column.label)} looks like a status ({_state_counts(column)})"
    if hints.limits or not hints.need.is_analysis:
        return (
            f"{fact}; say which values are censored, as in {how} with {option('side')} left or "
            f"right, or pass {option('censored', 'none')}"
        )
    question = f"{fact}; {numbers.advice_without_censoring()}"
    if hints.need.extreme and not any(_side_of(_state(cell)) == "right" for cell in likely):
        question += (
            f"; `lowflow` and `flood` can count non-detects, given {how}, "
            f"{option('side', 'left')} and {option('low_threshold')}"
        )
    return question
