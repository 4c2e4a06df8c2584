"""Censored values in a file: marks such as <0.8 and ND, a status column, and a count column."""

import re
from dataclasses import dataclass

import numpy as np

from ppccsim._checks import SIZES, Floats, InputError, Integers, option
from ppccsim._text import count, quoted
from ppccsim.distributions.censoring import check_side, one_side_only
from ppccsim.records import status
from ppccsim.records.body import Body, Column
from ppccsim.records.hints import Hints
from ppccsim.records.numbers import parse_numbers, split_limit
from ppccsim.records.rows import Mask, per_cell
from ppccsim.records.status import Sides

_LIMIT_HEADING = re.compile(r"(?<![a-z])(rl|[mi]?dl|lo[dq]|pql|limit)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Censoring:
    """What a table says of the censoring of one of its columns."""

    body: Body
    column: Column
    hints: Hints
    sides: Sides
    counts: Integers | None

    @classmethod
    def of(cls, body: Body, column: Column, hints: Hints, notes: list[str]) -> "Censoring":
        by_status = status.sides_by_status(body, column, _limit_columns(body), hints, notes)
        marks = per_cell(lambda cell: _split(cell, hints)[0], column.cells, "U5")
        if ((marks != "") & (by_status != "") & (marks != by_status)).any():
            raise one_side_only()
        counts = next((_counts(counted, body) for counted in body.used_as("count")), None)
        return cls(body, column, hints, np.where(by_status == "", marks, by_status), counts)

    def touches(self, rows: Integers) -> bool:
        return self.counts is not None or bool((self.sides[rows] != "").any())

    def read(self, rows: Integers, mark: str, notes: list[str]) -> tuple[Floats, Mask, str | None]:
        """The values that are not missing, each as often as it is counted; their mask; the side."""
        sides = self.sides[rows]
        cells = per_cell(lambda cell: _split(cell, self.hints)[1], self.column.cells[rows], object)
        if (bare := (cells == "") & (sides == "left")).any():
            for limits in _limit_columns(self.body)[:1]:
                cells[bare] = limits.cells[rows][bare]
                notes.append(f"took the non-detects' limits from {quoted(limits.label)}")
        written, values = (cells != "") | (sides != "left"), np.full(len(cells), -np.inf)
        lines = self.body.lines[rows][written]
        values[written] = parse_numbers(cells[written], lines, mark, self.hints, notes)
        if not written.all():
            notes.append(
                f"took {count(int((~written).sum()), 'non-detect')} with no limit to lie below "
                f"all observed values; if it means no data, pass {option('missing', 'ND')}"
            )
        repeats = np.where(np.isnan(values), 0, 1 if self.counts is None else self.counts[rows])
        values, sides = np.repeat(values, repeats), np.repeat(sides, repeats)
        if side := self._only_side(sides):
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


def _limit_columns(body: Body) -> list[Column]:
    return [column for column in body.free if _LIMIT_HEADING.search(column.heading)]


def _split(cell: str, hints: Hints) -> tuple[str, str]:
    is_missing = any(cell.lower() == str(word).strip().lower() for word in hints.missing)
    return ("", cell) if is_missing else split_limit(cell)


def _counts(column: Column, body: Body) -> Integers:
    if not (is_count := column.where(re.compile(r"\d{1,9}(\.0)?").fullmatch)).all():
        row = is_count.argmin()
        cell = quoted(column.cells[row])
        raise InputError(f"line {body.lines[row]} has {cell} where a count belongs")
    counts = column.cells.astype(float).astype(np.int64)
    if counts.sum() > SIZES[1]:
        raise InputError(f"its counts add up to {counts.sum():,}, and the limit is {SIZES[1]:,}")
    return counts
