"""Censored values in a file: marks such as <0.8 and ND, a status column, and a count column."""

import re
from dataclasses import dataclass

import numpy as np

from ppccsim._support.checks import SIZES, Floats, InputError, Integers, option
from ppccsim._support.text import count, quoted
from ppccsim.records.columns.status_column import Sides, Statuses
from ppccsim.records.columns.value_column import counts_rows
from ppccsim.records.hints import Hints
from ppccsim.records.layout.table_body import Body, Column
from ppccsim.records.parsing.headings import speaks_of_counts
from ppccsim.records.parsing.numbers import is_number, is_usable, parse_numbers, split_limit
from ppccsim.records.rows import Mask, Texts, per_cell
from ppccsim.samples.censoring import check_side, one_side_only

_LIMIT_HEADING = re.compile(r"(?<![a-z])(rl|[mi]?dl|lo[dq]|pql|limit)(?![a-z])", re.IGNORECASE)
_WHOLE = re.compile(r"\d{1,9}(\.0)?")


@dataclass(frozen=True, eq=False)
class Censoring:
    """What a table says of the censoring of one of its columns."""

    body: Body
    column: Column
    hints: Hints
    sides: Sides
    counts: Integers | None

    @classmethod
    def of(
        cls, statuses: Statuses, column: Column, hints: Hints, notes: list[str]
    ) -> "Censoring | None":
        """Return None if the caller reads no limits, and no other column speaks of any."""
        body, by_status = statuses.body, statuses.sides(column, hints, notes)
        if by_status is None:
            if not hints.limits and hints.count is None:
                return None
            by_status = np.full(len(body), "", "U5")
        marks = per_cell(lambda cell: _split(cell, hints)[0], column.cells, "U5")
        if ((marks != "") & (by_status != "") & (marks != by_status)).any():
            raise one_side_only()
        counts = next((_counts(counted, body) for counted in body.used_as("count")), None)
        return cls(body, column, hints, np.where(by_status == "", marks, by_status), counts)

    def touches(self, rows: Integers) -> bool:
        """Tell whether these rows are to be read as a sample with limits or counts."""
        has_limits = self.hints.limits and bool((self.sides[rows] != "").any())
        return self.counts is not None or has_limits

    def marked_cells(self, rows: Integers) -> Texts:
        """Return the cells, with a sign before each number that a status marks as a limit."""
        cells, sides = self.column.cells[rows], self.sides[rows]
        for side, sign in ("left", "<"), ("right", ">"):
            is_marked = (sides == side) & per_cell(lambda cell: _is_bare(cell, self.hints), cells)
            cells[is_marked] = sign + cells[is_marked]
            if is_marked.any():
                self.hints.use("side")
        return cells

    def read(self, rows: Integers, mark: str, notes: list[str]) -> tuple[Floats, Mask, str | None]:
        """The values that are not missing, each as often as it is counted; their mask; the side."""
        sides = self.sides[rows]
        cells = per_cell(lambda cell: _split(cell, self.hints)[1], self.column.cells[rows], object)
        if (bare := (cells == "") & (sides == "left")).any():
            for limits in limit_columns(self.body)[:1]:
                cells[bare] = limits.cells[rows][bare]
                notes.append(f"took the non-detects' limits from {quoted(limits.label)}")
        written, values = (cells != "") | (sides != "left"), np.full(len(cells), -np.inf)
        lines = self.body.lines[rows][written]
        values[written] = parse_numbers(cells[written], lines, mark, self.hints, notes)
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
            raise one_side_only()
        side = next(iter(found), None)
        if side and check_side(self.hints.side, False) not in (None, side):
            raise InputError(f"its values are censored on the {side}, not on the {self.hints.side}")
        return side


def limit_columns(body: Body) -> list[Column]:
    return [column for column in body.free if _LIMIT_HEADING.search(column.heading)]


def ask_about_counts(body: Body, values: list[Column], notes: list[str]) -> None:
    """Note each unused column that may say how many values its row stands for."""
    taken, is_dated = set(values), bool(body.used_as("date", "year"))
    for column in [] if body.used_as("count") else body.free:
        if column in taken or not all(map(_WHOLE.fullmatch, column.distinct)):
            continue
        states = {cell.removesuffix(".0") for cell in column.distinct}
        has_singles = "1" in states and not states <= {"0", "1"}
        is_likely = speaks_of_counts(column.heading) or (has_singles and not is_dated)
        if is_likely and len(states) > 1 and not counts_rows(column):
            notes.append(
                f"counted each row once; if {quoted(column.label)} says how many values it stands "
                f"for, pass {option('count', column.heading or column.number)}"
            )


def _is_bare(cell: str, hints: Hints) -> bool:
    return is_number(cell) and is_usable(cell, hints)


def _split(cell: str, hints: Hints) -> tuple[str, str]:
    is_missing = any(cell.lower() == str(word).strip().lower() for word in hints.missing)
    return ("", cell) if is_missing else split_limit(cell)


def _counts(column: Column, body: Body) -> Integers:
    if not (is_count := column.where(_WHOLE.fullmatch)).all():
        row = is_count.argmin()
        cell = quoted(column.cells[row])
        raise InputError(f"line {body.lines[row]} has {cell} where a count belongs")
    counts = column.cells.astype(float).astype(np.int64)
    if counts.sum() > SIZES[1]:
        raise InputError(f"its counts add up to {counts.sum():,}, and the limit is {SIZES[1]:,}")
    return counts
