"""Published tables of critical values: the shipped ones, and those in a user's CSV file."""

import csv
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim._support.text import read_unicode
from ppccsim.tables.table import Table

DEFAULT_REPLICATES = 10_000


@dataclass(frozen=True, eq=False)
class PrintedTable:
    citation: str
    n: Integers
    alpha: Floats
    values: Floats
    """The critical values by n and α, as the statistic or as 1000(1 − r). A blank cell is NaN."""
    last_digit: Floats
    """The place value of each cell's last printed digit."""
    replicates: Integers
    """The number of simulated samples behind each row."""
    misprinted: tuple[int, ...] = ()
    """The sample sizes whose rows are known to be misprinted (see docs/misprints.md)."""
    is_of_r: bool = False
    """Whether it is known to be a table of r, as the shipped ones are."""


def _parse_csv(path: Path, replicates: int) -> PrintedTable:
    layout = "its first column must be n, and its other headings levels such as 0.05"
    try:
        text = read_unicode(path)
        lines = [line for line in text.splitlines() if line.strip(",;\t ") and line[0] != "#"]
        separator = next((mark for mark in ";\t" if mark in lines[0]), ",")
        (_, *headings), *rows = csv.reader(lines, delimiter=separator)
    except (UnicodeDecodeError, IndexError, csv.Error):
        raise InputError(f"{path} is not a CSV table; {layout}") from None
    if not rows or not headings or any(len(row) != len(headings) + 1 for row in rows):
        raise InputError(f"{path} needs rows as long as its heading; {layout}")

    def number(cell: str) -> Decimal:
        with suppress(InvalidOperation):
            value = Decimal(cell if separator == "," else cell.replace(",", "."))
            if value.is_finite():
                return value
        raise InputError(f"{path} has {cell!r} where a number belongs; {layout}")

    cells = [[number(cell) if cell.strip() else None for cell in row[1:]] for row in rows]
    exponents = [[0 if cell is None else cell.as_tuple().exponent for cell in row] for row in cells]
    n = checks.as_counts([float(number(row[0])) for row in rows], f"{path}: n", checks.SIZES)
    alpha = checks.as_levels([float(number(cell)) for cell in headings], f"{path}: each heading")
    values = np.array(cells, dtype=np.float64)
    last_digit = 10.0 ** np.array(exponents)
    return PrintedTable(path.name, n, alpha, values, last_digit, np.full(len(n), replicates))


class _Shipped(NamedTuple):
    file: str
    citation: str
    distributions: tuple[str, ...]
    positions: str
    replicates: int
    replicates_from_500: int
    misprinted: tuple[int, ...] = ()

    def read(self) -> PrintedTable:
        table = _parse_csv(Path(__file__).with_name(self.file), self.replicates)
        counts = np.where(table.n >= 500, self.replicates_from_500, self.replicates)
        return replace(table, citation=self.citation, replicates=counts, misprinted=self.misprinted)


_SHIPPED = [
    _Shipped("vogel_kroll_1989_table1_uniform.csv", "Vogel & Kroll (1989), Table 1",
             ("uniform",), "weibull", 100_000, 100_000),
    _Shipped("vogel_kroll_1989_table2_weibull.csv", "Vogel & Kroll (1989), Table 2",
             ("weibull",), "gringorten", 50_000, 10_000),
    _Shipped("handbook_1993_table_18.3.3_normal.csv", "Handbook of Hydrology (1993), Table 18.3.3",
             ("normal", "lognormal"), "blom", 10_000, 10_000, misprinted=(1000,)),
    _Shipped("handbook_1993_table_18.3.4_gumbel.csv", "Handbook of Hydrology (1993), Table 18.3.4",
             ("gumbel",), "gringorten", 10_000, 10_000),
]  # fmt: skip


def shipped_table(table: Table) -> PrintedTable | None:
    """Return the shipped published table for the same family and positions, if there is one."""
    identity = table.identity
    for entry in _SHIPPED:
        is_named = identity.built_in and identity.distribution in entry.distributions
        if is_named and identity.positions == entry.positions and not identity.side:
            return entry.read()
    return None


def read_users_table(path: str | os.PathLike[str], replicates: int | None) -> PrintedTable:
    """Read a user's CSV table. If it equals a shipped one, take that one's citation and details."""
    table = _parse_csv(Path(path), replicates or DEFAULT_REPLICATES)
    for shipped in (entry.read() for entry in _SHIPPED):
        if np.array_equal(shipped.values, table.values) and np.array_equal(shipped.n, table.n):
            table = replace(
                table, citation=shipped.citation, misprinted=shipped.misprinted, is_of_r=True
            )
            return table if replicates else replace(table, replicates=shipped.replicates)
    return table
