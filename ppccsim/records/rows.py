"""A file's rows of text cells, before anything is known of their meaning."""

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppccsim._support.checks import Integers
from ppccsim.records import size_limits

Texts: TypeAlias = NDArray[np.object_]
Mask: TypeAlias = NDArray[np.bool_]

_BLOCK = 100_000
_MOST_SHARED = 2_000_000


@dataclass(frozen=True)
class Declared:
    """The facts about a whole table that its file states or its agency's conventions imply."""

    peaks: bool = False
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    year_start: int | None = None
    """The first month of the year, in a table that has a column for each month."""
    mentions_water_years: bool = False
    sites: tuple[str, ...] = ()
    """The sites in the table, if they are known before it is read."""
    names: Mapping[str, str] = field(default_factory=dict)
    """The name of each station, by its site identifier."""
    flow_heading: str | None = None
    """The agency's name for the discharge column, if it uses only one."""
    only_a_sample: str | None = None
    """The reason that the values can be read only as a sample, not as a daily or annual record."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows of text of any lengths, in one array. Equal cells share a string to save memory."""

    cells: Texts
    starts: Integers
    widths: Integers
    lines: Integers
    """The line number of each row in the file, for messages."""
    separator: str | None = None
    """The character between cells, or None if the source was not delimited text."""
    comments: Sequence[str] = ()
    unfinished: bool = False
    """Whether the last row has no line ending, and so may have been cut short."""
    phrases: Mapping[int, list[str]] = field(default_factory=dict)
    """The possible header lines of aligned text, by line number, split at two or more spaces."""
    headed: bool = False
    """Whether the first row is known to be the header, and the rest to be data."""
    declared: Declared = field(default_factory=Declared)

    @classmethod
    def of(cls, numbered: Iterable[tuple[int, Sequence[str]]], **attributes: Any) -> "Rows":
        """Build rows from pairs of a line number and its cells, stripping the cells of spaces."""
        lines, widths = array("i"), array("i")
        shared: dict[str, str] = {}
        blocks: list[Texts] = []
        pending: list[str] = []

        def store() -> None:
            size_limits.check_table(len(lines), sum(map(len, blocks)) // max(len(lines), 1))
            if len(shared) > _MOST_SHARED:
                shared.clear()
            stripped = list(map(str.strip, pending))
            blocks.append(np.fromiter(map(shared.setdefault, stripped, stripped), object))
            pending.clear()

        for line, row in numbered:
            lines.append(line)
            widths.append(len(row))
            pending += row
            if len(pending) > _BLOCK:
                store()
        store()
        lengths = np.asarray(widths)
        starts = np.cumsum(lengths, dtype=np.int32) - lengths
        return cls(np.concatenate(blocks), starts, lengths, np.asarray(lines), **attributes)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int | np.integer[Any]) -> list[str]:
        return self.cells[self.starts[row] :][: self.widths[row]].tolist()

    def __iter__(self) -> Iterator[list[str]]:
        return map(self.__getitem__, range(len(self)))

    def listed(self, start: int = 0, stop: int | None = None, step: int = 1) -> list[list[str]]:
        return [self[row] for row in range(len(self))[start:stop:step]]

    def take(self, rows: Any) -> "Rows":
        starts, widths, lines = self.starts[rows], self.widths[rows], self.lines[rows]
        return replace(self, starts=starts, widths=widths, lines=lines)

    def equal_to(self, cells: list[str]) -> Integers:
        """Return the indices of the rows that consist of exactly these cells."""
        indices = np.flatnonzero(self.widths == len(cells))
        for j, cell in enumerate(cells):
            indices = indices[self.cells[self.starts[indices] + j] == cell]
        return indices

    def column(self, column: int) -> Texts:
        """Return the cells of one column, with a blank where a row is too short."""
        if not len(self.cells):
            return np.full(len(self), "", dtype=object)
        cells = self.cells.take(self.starts + column, mode="clip")
        cells[self.widths <= column] = ""
        return cells


def per_cell(function: Callable[[str], Any], cells: Texts, dtype: Any = bool) -> Any:
    """Return `function` applied to every cell, calling it only once for each distinct cell."""
    which, distinct = pd.factorize(cells)
    return np.fromiter(map(function, distinct), dtype, len(distinct))[which]
