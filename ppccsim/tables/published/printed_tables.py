"""Reads printed tables of critical values from CSV files: a user's, or those that ship here."""

import csv
import os
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim._support.text import read_unicode
from ppccsim.tables.table import Table


@dataclass(frozen=True, eq=False)
class PrintedTable:
    citation: str
    n: Integers
    alpha: Floats
    values: Floats
    """By n and α, as r or as 1000(1 − r). NaN where the table is blank."""
    last_digit: Floats
    """The place value of each cell's last printed digit."""
    replicates: Integers
    """For each n."""
    misprinted: tuple[int, ...] = ()
    """The rows that docs/misprints.md lists."""


def parse_printed(path: Path, replicates: int) -> PrintedTable:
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
        try:
            value = Decimal(cell if separator == "," else cell.replace(",", "."))
            if value.is_finite():
                return value
        except InvalidOperation:
            pass
        raise InputError(f"{path} has {cell!r} where a number belongs; {layout}")

    cells = [[number(cell) if cell.strip() else None for cell in row[1:]] for row in rows]
    places = [[0 if cell is None else cell.as_tuple().exponent for cell in row] for row in cells]
    n = checks.as_counts([float(number(row[0])) for row in rows], f"{path}: n", checks.SIZES)
    alpha = checks.as_levels([float(number(cell)) for cell in headings], f"{path}: each heading")
    values = np.array(cells, dtype=np.float64)
    return PrintedTable(
        path.name, n, alpha, values, 10.0 ** np.array(places), np.full(len(n), replicates)
    )


_FOLDER = Path(__file__).parent


class _Shipped(NamedTuple):
    file: str
    citation: str
    distributions: tuple[str, ...]
    positions: str
    replicates: int
    replicates_from_500: int
    misprinted: tuple[int, ...] = ()

    def read(self) -> PrintedTable:
        table = parse_printed(_FOLDER / self.file, self.replicates)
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


def printed_table(table: Table) -> PrintedTable | None:
    """The shipped table of the same statistic, if any."""
    identity = table.identity
    for entry in _SHIPPED:
        is_named = identity.built_in and identity.distribution in entry.distributions
        if is_named and identity.positions == entry.positions and not identity.side:
            return entry.read()
    return None


def read_printed(path: str | os.PathLike[str], replicates: int | None) -> PrintedTable:
    """A user's CSV. A copy of a shipped table is known for what it is."""
    table = parse_printed(Path(path), replicates or 10_000)
    for shipped in (entry.read() for entry in _SHIPPED):
        if np.array_equal(shipped.values, table.values) and np.array_equal(shipped.n, table.n):
            table = replace(table, citation=shipped.citation, misprinted=shipped.misprinted)
            return table if replicates else replace(table, replicates=shipped.replicates)
    return table
