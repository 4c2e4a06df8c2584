"""The table of data that was found in a file (`Body`), and its columns (`Column`)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._support.checks import InputError, Integers
from ppccsim._support.text import brief_list, quoted
from ppccsim.records.rows import Declared, Mask, Texts, per_cell

_SAMPLE = 100


class NoValuesError(InputError):
    """A table lacks the wanted values, though another table in its file may have them."""


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """The column's position in the file, counted from 1."""
    heading: str
    cells: Texts
    role: str | None
    """What the column holds, according to its heading or agency. The role `aside` means ignore."""
    use: str | None = None
    """What the reader uses the column for, such as year, site or value, or None if it is unused."""
    flow_codes: Sequence[str] = ()
    """The agency's codes for discharge, if this column names each row's quantity."""

    @property
    def label(self) -> str:
        return self.heading or f"column {self.number}"

    @cached_property
    def distinct(self) -> Texts:
        return pd.unique(self.cells)

    @cached_property
    def sample(self) -> list[str]:
        """Return up to 100 of the cells that are not blank, evenly spaced along the column."""
        filled = self.cells[self.cells.astype(bool)]
        return filled[:: len(filled) // _SAMPLE + 1].tolist()

    def mostly(self, fits: Callable[[str], object]) -> bool:
        return sum(bool(fits(cell)) for cell in self.sample) > len(self.sample) / 2

    def where(self, fits: Callable[[str], object]) -> Mask:
        return per_cell(lambda cell: bool(fits(cell)), self.cells)


@dataclass(frozen=True, eq=False)
class Body:
    """The rows of data of one table, held by column, with their line numbers in the file."""

    columns: Sequence[Column]
    lines: Integers
    declared: Declared
    short_line: int | None = None
    """The number of the first line with too few cells, if only spaces separate the cells."""
    unfinished: bool = False
    """Whether the file's last line lacks a line ending."""
    left_out: Mapping[str, Mask] = field(default_factory=dict)
    """The masks of the rows whose values the file marks as unusable, keyed by the reason."""
    flagged: Mapping[str, Mask] = field(default_factory=dict)
    """The masks of the rows that the file flags but that are kept, keyed by the flag's meaning."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column.use is None]

    def used_as(self, *uses: str) -> list[Column]:
        return [column for column in self.columns if column.use in uses]

    def headed(self, heading: str) -> Column | None:
        return next((c for c in self.columns if c.heading.lower() == heading.lower()), None)

    def named(self, wanted: str | int) -> Column:
        """Return the column that has the given heading or number."""
        text = str(wanted).strip()
        matches = [column for column in self.columns if column.label.lower() == text.lower()]
        if len(matches) > 1:
            names = listed(matches)
            raise InputError(f"several columns are called {text!r}: {names}; use a number")
        matches = matches or [column for column in self.columns if str(column.number) == text]
        if not matches:
            raise NoValuesError(f"it has no column {text!r}, only {listed(self.columns)}")
        return matches[0]

    def refuse_short_line(self) -> None:
        if line := self.short_line:
            raise InputError(f"line {line} is short, and spaces do not show which cell is empty")

    def changed(self, columns: Sequence[Column | None], **changes: Any) -> "Body":
        """Return a copy of the table in which the given columns have these new field values."""
        numbers = {column.number for column in columns if column}
        updated = [replace(c, **changes) if c.number in numbers else c for c in self.columns]
        return replace(self, columns=updated)

    def declaring(self, **facts: Any) -> "Body":
        return replace(self, declared=replace(self.declared, **facts))

    def take(self, rows: Any) -> "Body":
        return replace(
            self,
            columns=[replace(column, cells=column.cells[rows]) for column in self.columns],
            lines=self.lines[rows],
            left_out={reason: mask[rows] for reason, mask in self.left_out.items()},
            flagged={remark: mask[rows] for remark, mask in self.flagged.items()},
        )


def count_distinct_rows(columns: Sequence[Column]) -> int:
    rows = np.zeros(len(columns[0].cells), dtype=np.int64)
    for column in columns:
        which, distinct = pd.factorize(column.cells)
        rows = pd.factorize(rows * len(distinct) + which)[0]
    return int(rows.max()) + 1


def listed(columns: Sequence[Column]) -> str:
    names = (f"{quoted(c.heading)} ({c.number})" if c.heading else c.label for c in columns)
    return brief_list(names)
