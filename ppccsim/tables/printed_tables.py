"""The printed tables that ship with the package."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ppccsim.tables.printed_csv import PrintedTable, parse_printed
from ppccsim.tables.table import Table

_FOLDER = Path(__file__).with_name("published")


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
    identity = table._identity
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
