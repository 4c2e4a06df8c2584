"""Censored values in a file: marks such as <0.8 and ND, a status column, and a count column."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import SIZES, Floats, InputError, Integers, option
from ppccsim.distributions.censoring import check_side, one_side_only
from ppccsim.records import status, timeline
from ppccsim.records.body import Body
from ppccsim.records.dates import Dates
from ppccsim.records.layout import Layout
from ppccsim.records.numbers import parse_numbers, split_limit
from ppccsim.records.record import Hints, count, quoted
from ppccsim.records.status import Sides

_LIMIT_HEADING = re.compile(r"(?<![a-z])(rl|[mi]?dl|lo[dq]|pql|limit)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Limits:
    """What a table says of censoring, set apart so that plain values are left."""

    whole: Body
    body: Body
    """With no marks, and with empty columns in place of statuses and counts."""
    hints: Hints
    declared: Sides | None
    statuses: list[int]
    """The columns that may be statuses, if none is declared."""
    counts: Integers | None

    @classmethod
    def of(cls, whole: Body, hints: Hints, notes: list[str]) -> "Limits":
        declared, statuses, counts, apart = None, [], None, []
        if hints.count is not None:
            apart.append(whole.column(hints.count))
            counts = _counts(whole, apart[-1])
        if hints.censored is None:
            named = str(hints.column).strip().lower()
            statuses = [
                j
                for j in status.possible_statuses(whole)
                if j not in apart and named not in (whole.label(j).lower(), str(j + 1))
            ]
        elif hints.censored.strip().lower() != "none":
            column, declared = status.declared_status(whole, hints, notes)
            apart.append(column)
        apart += [j for j in statuses if set(whole.columns[j]) == {"0", "1"}]
        plain = [
            [""] * len(cells) if j in apart else [_split(cell, hints)[1] for cell in cells]
            for j, cells in enumerate(whole.columns)
        ]
        return cls(whole, replace(whole, columns=plain), hints, declared, statuses, counts)

    def sides(self, column: int, layout: Layout, notes: list[str]) -> Sides:
        """Of a column of values: by its cells' marks, and by the status."""
        by_status = self.declared
        if by_status is None:
            used = [layout.site, *layout.parameters, *layout.time.values()]
            statuses = [j for j in self.statuses if j not in used]
            rivals = [j for j in layout.values + layout.ignored if j != column]
            rivals = [j for j in rivals if j not in self._limit_columns(layout)]
            by_status = status.status_of(
                self.whole, column, statuses, rivals, bool(layout.time), notes
            )
        marks = np.array([_split(cell, self.hints)[0] for cell in self.whole.columns[column]])
        if ((marks != "") & (by_status != "") & (marks != by_status)).any():
            raise one_side_only()
        return np.where(by_status == "", marks, by_status)

    def read(
        self, column: int, layout: Layout, rows: Integers, sides: Sides, mark: str, notes: list[str]
    ) -> tuple[Floats, NDArray[np.bool_], str | None]:
        """The values that are not missing, each as often as it is counted; their mask; the side."""
        cells = np.array(self.body.columns[column], dtype=object)[rows]
        if (bare := (cells == "") & (sides == "left")).any():
            for j in self._limit_columns(layout)[:1]:
                cells[bare] = np.array(self.body.columns[j], dtype=object)[rows][bare]
                notes.append(f"took the non-detects' limits from {quoted(self.body.label(j))}")
        written, values = (cells != "") | (sides != "left"), np.full(len(cells), -np.inf)
        lines = np.array(self.body.lines)[rows][written].tolist()
        values[written] = parse_numbers(cells[written].tolist(), lines, mark, self.hints, notes)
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

    def _limit_columns(self, layout: Layout) -> list[int]:
        return [j for j in layout.ignored if _LIMIT_HEADING.search(self.body.header[j])]

    def _only_side(self, sides: Sides) -> str | None:
        found = set(sides.tolist()) - {""}
        if len(found) > 1:
            raise one_side_only()
        side = next(iter(found), None)
        if side and check_side(self.hints.side, False) not in (None, side):
            raise InputError(f"its values are censored on the {side}, not on the {self.hints.side}")
        return side


def check_dates(dates: Dates, notes: list[str]) -> None:
    """A censored sample is undated, so a daily record must not pass for one."""
    if timeline.is_long_and_daily(dates):
        raise InputError(
            "it holds daily values, which are not independent; say which annual series to test: "
            "--annual min (with --days) or --annual max"
        )
    if repeats := len(dates.year) - len(np.unique(dates.days())):
        notes.append(f"kept {count(repeats, 'row')} whose date another has too")


def _split(cell: str, hints: Hints) -> tuple[str, str]:
    is_missing = any(cell.lower() == str(word).strip().lower() for word in hints.missing)
    return ("", cell) if is_missing else split_limit(cell)


def _counts(body: Body, column: int) -> Integers:
    for cell, line in zip(body.columns[column], body.lines, strict=True):
        if not re.fullmatch(r"\d{1,9}(\.0)?", cell):
            raise InputError(f"line {line} has {quoted(cell)} where a count belongs")
    counts = np.array([int(float(cell)) for cell in body.columns[column]])
    if counts.sum() > SIZES[1]:
        raise InputError(f"its counts add up to {counts.sum():,}, and the limit is {SIZES[1]:,}")
    return counts
