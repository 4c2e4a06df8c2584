"""A table in columns, with what is known so far of each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._support.checks import InputError, Integers
from ppccsim._support.text import quoted, some
from ppccsim.records.rows import Declared, Mask, Texts, per_cell

_SAMPLE = 100


class NoValuesError(InputError):
    """A table lacks what is wanted. Other tables of its file may still have it."""


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """From 1, as in the file."""
    heading: str
    cells: Texts
    role: str | None
    """What its heading, or its agency, says that it holds. An agency may also set it `aside`."""
    use: str | None = None
    """What it has been taken for: a part of the date, site, group, quantity, value, and so on."""
    flow_codes: Sequence[str] = ()
    """In a column of quantities, the agency's codes for discharge."""

    @property
    def label(self) -> str:
        return self.heading or f"column {self.number}"

    @cached_property
    def distinct(self) -> Texts:
        return pd.unique(self.cells)

    @cached_property
    def sample(self) -> list[str]:
        """Some of the filled cells, from all along the column."""
        filled = self.cells[self.cells.astype(bool)]
        return filled[:: len(filled) // _SAMPLE + 1].tolist()

    def mostly(self, fits: Callable[[str], object]) -> bool:
        return sum(bool(fits(cell)) for cell in self.sample) > len(self.sample) / 2

    def where(self, fits: Callable[[str], object]) -> Mask:
        return per_cell(lambda cell: bool(fits(cell)), self.cells)

    def spells(self, text: str) -> Mask:
        """Return which cells are `text`, in any letter case."""
        return self.where(lambda cell: cell.lower() == text.lower())


@dataclass(frozen=True, eq=False)
class Body:
    columns: Sequence[Column]
    lines: Integers
    declared: Declared
    ragged: int | None = None
    """The first line that is short of cells, where only spaces set them apart."""
    unfinished: bool = False
    """The last line has no ending."""
    left_out: Mapping[str, Mask] = field(default_factory=dict)
    """Rows whose values the file itself sets aside, by the reason."""
    flagged: Mapping[str, Mask] = field(default_factory=dict)
    """Rows that stay though they are not ordinary, by what the file says of them."""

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
        """The column that a user means, by its heading or its number."""
        text = str(wanted).strip()
        matches = [column for column in self.columns if column.label.lower() == text.lower()]
        if len(matches) > 1:
            raise InputError(
                f"several columns are called {text!r}: {listed(matches)}; use a number"
            )
        for column in matches or [c for c in self.columns if str(c.number) == text]:
            return column
        raise NoValuesError(f"it has no column {text!r}, only {listed(self.columns)}")

    def changed(self, columns: Sequence[Column | None], **changes: Any) -> "Body":
        """With `changes` to the fields of each of `columns`."""
        numbers = {column.number for column in columns if column}
        return replace(
            self,
            columns=[replace(c, **changes) if c.number in numbers else c for c in self.columns],
        )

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


def combinations(columns: Sequence[Column]) -> int:
    """How many different rows the columns make together."""
    rows = np.zeros(len(columns[0].cells), dtype=np.int64)
    for column in columns:
        which, distinct = pd.factorize(column.cells)
        rows = pd.factorize(rows * len(distinct) + which)[0]
    return int(rows.max()) + 1


def listed(columns: Sequence[Column]) -> str:
    return some(f"{quoted(c.heading)} ({c.number})" if c.heading else c.label for c in columns)
