"""Published tables, from a user's CSV file or a shipped one, compared with simulated ones."""

import csv
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers, option
from ppccsim._support.text import read_unicode
from ppccsim.statistics.ppcc import PPCC
from ppccsim.tables.files import TableFile
from ppccsim.tables.interpolation import distinct_cases
from ppccsim.tables.table import Table, at_levels, check_cases, log_distances_at

TOLERANCE = 4.0
_WIDEST_GAP = 2.05  # as a ratio of neighbouring n; a wider gap would test the interpolation instead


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


@dataclass(frozen=True)
class ComparedCell:
    """One cell of a `Comparison`.

    Attributes
    ----------
    n : int
        This is the sample size.
    alpha : float
        This is the significance level.
    published : float
        This is the critical value as it was printed.
    simulated : float
        This is the simulated critical value, on the same scale.
    standard_error : float
        This is the standard error of the difference, which combines those of both tables.
    z : float
        This is the difference beyond the printed rounding, divided by that standard error.
    status : {"agrees", "disagrees", "misprint"}
        A misprint is a disagreement that the documentation explains.

    Examples
    --------
    >>> cell = ppccsim.compare(ppccsim.open_tables()["normal"]).cells[-1]
    >>> cell.n, cell.status
    (1000, 'misprint')
    """

    n: int
    alpha: float
    published: float
    simulated: float
    standard_error: float
    z: float
    status: str

    def __str__(self) -> str:
        return (
            f"n = {self.n}, alpha = {self.alpha:g}: published {self.published:g}, "
            f"simulated {self.simulated:.6g} (z = {self.z:+.1f}, {self.status})"
        )


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`. Printing it shows the verdict.

    Attributes
    ----------
    table : str
        This is the name of the simulated table.
    source : str
        This is the published table's citation, or the name of its file.
    scale : str
        This is the scale on which the values were published: "r", "1000(1 - r)", or the symbol of
        another statistic.
    agrees : bool
        This is true if no cell disagrees, apart from documented misprints.
    verdict : str
        This sentence says how many cells agree, and at which n any do not.
    cells : list of ComparedCell
        These are the cells that both tables cover.

    Examples
    --------
    >>> comparison = ppccsim.compare(ppccsim.open_tables()["weibull"])
    >>> comparison.source, len(comparison.cells)
    ('Vogel & Kroll (1989), Table 2', 180)
    """

    table: str
    source: str
    scale: str
    agrees: bool
    verdict: str
    cells: list[ComparedCell] = field(repr=False)

    def __str__(self) -> str:
        return self.verdict


def compare(
    table: Table,
    against: str | os.PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    shape: float | None = None,
) -> Comparison:
    """Compare a table with a published one. Cells agree if within 4 combined standard errors.

    Parameters
    ----------
    table : Table
        This is the simulated table, such as one from `open_tables`.
    against : path, optional
        This CSV has n in its first column, levels as its other headings, and critical values in
        its cells; those of r may be 1000(1 − r). The default is the shipped table for the same
        distribution and positions.
    replicates : int, optional
        This is the number of replicates behind the CSV's values. The default is 10,000.
    shape : float, optional
        The tables are compared at this shape. It is needed if the table has several.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> ppccsim.compare(ppccsim.open_tables()["uniform"]).agrees
    True
    """
    if not isinstance(table, Table):
        raise InputError(f"only a table of critical values can be compared, not {table!r}")
    if replicates is not None:
        if against is None:
            raise InputError(f"{option('replicates')} describes the CSV of {option('against')}")
        replicates = checks.as_count(replicates, "replicates", checks.REPLICATES)
    printed = _shipped_table(table) if against is None else _read_users_table(against, replicates)
    if printed is None:
        advice = f"name one with {option('against')}"
        raise InputError(f"no published table ships for {table.name!r}; {advice}")
    usable = _comparable_sizes(table, printed.n)[:, None] & ~np.isnan(printed.values)
    usable &= (table.alpha[0] <= printed.alpha) & (printed.alpha <= table.alpha[-1])
    if not usable.any():
        raise InputError(f"table {table.name!r} and {printed.citation} have no cell in common")
    if printed.is_of_r and table.statistic != PPCC:
        raise InputError(f"{printed.citation} is a table of r, not of {table.statistic.symbol}")
    scale, cells = _compare_cells(table, printed, usable, shape)
    left_out = np.count_nonzero(~usable & ~np.isnan(printed.values))
    agrees = all(cell.status != "disagrees" for cell in cells)
    verdict = f"{table.name} against {printed.citation}: {_verdict(cells, int(left_out))}"
    return Comparison(table.name, printed.citation, scale, agrees, verdict, cells)


def tables_with_published(file: TableFile) -> dict[str, Table]:
    """Return a file's tables that have a published counterpart.

    An alias (a table's second name) is included only if its counterpart is not yet covered.
    """
    found: dict[str, Table] = {}
    citations: set[str] = set()
    for name, grid in (file.grids | file.aliases).items():
        if isinstance(grid, Table) and (printed := _shipped_table(grid)):
            if name in file.grids or printed.citation not in citations:
                found[name] = grid
            citations.add(printed.citation)
    return found


def _comparable_sizes(table: Table, n: Integers) -> NDArray[np.bool_]:
    above = np.clip(np.searchsorted(table.n, n), 0, len(table.n) - 1)
    close = table.n[above] <= _WIDEST_GAP * table.n[np.maximum(above - 1, 0)]
    between = (table.n[0] < n) & (n < table.n[-1]) & close & (len(table.n) >= 4)
    return between | np.isin(n, np.concatenate([part.n for part in table.parts]))


def _compare_cells(
    table: Table, printed: PrintedTable, usable: NDArray[np.bool_], shape: float | None
) -> tuple[str, list[ComparedCell]]:
    rows, columns = np.nonzero(usable)
    n, alpha, published = printed.n[rows], printed.alpha[columns], printed.values[usable]
    ours = np.asarray(table.critical_value(n, alpha, shape=shape))
    levels, level_of = np.unique(alpha, return_inverse=True)
    cases, case_of = distinct_cases(check_cases(table, {"n": n, "shape": shape}))
    log_errors = log_distances_at(at_levels(table, levels), cases, errors=True)
    error = np.exp(log_errors[case_of, level_of])
    # The paper's error is ours, scaled to its number of replicates.
    error *= np.sqrt(1 + np.interp(n, table.n, table.replicates) / printed.replicates[rows])
    scale = table.statistic.symbol
    scaled = 1000 * (1 - ours)
    is_closer = np.median(np.abs(published - scaled)) < np.median(np.abs(published - ours))
    if table.statistic == PPCC and (is_closer or published.max() > 1):
        scale, ours, error = "1000(1 - r)", scaled, 1000 * error
    beyond_rounding = np.maximum(np.abs(ours - published) - printed.last_digit[usable] / 2, 0)
    z = np.sign(ours - published) * beyond_rounding / error + 0.0  # adding 0 turns -0 into 0
    cause = np.where(np.isin(n, printed.misprinted), "misprint", "disagrees")
    status = np.where(np.abs(z) <= TOLERANCE, "agrees", cause)
    fields = (column.tolist() for column in (n, alpha, published, ours, error, z, status))
    return scale, [ComparedCell(*cell) for cell in zip(*fields, strict=True)]


def _verdict(cells: list[ComparedCell], left_out: int) -> str:
    scores = [abs(cell.z) for cell in cells if cell.status == "agrees"]
    parts = [f"{len(scores)} of {len(cells)} cells agree within {TOLERANCE:g} standard errors"]
    if scores:
        parts[0] += f" (largest {max(scores):.1f})"
    for status, words in ("misprint", "in a known misprint"), ("disagrees", "DISAGREE"):
        if sizes := [cell.n for cell in cells if cell.status == status]:
            rows = [str(n) for n in dict.fromkeys(sizes)]
            listed = ", ".join(rows[:8]) + (", ..." if len(rows) > 8 else "")
            parts.append(f"{len(sizes)} {words} (n = {listed})")
    if left_out:
        parts.append(f"{left_out} more lie outside our table")
    return "; ".join(parts) + "."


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


def _shipped_table(table: Table) -> PrintedTable | None:
    """Return the shipped published table for the same family and positions, if there is one."""
    identity = table.identity
    for entry in _SHIPPED:
        is_named = identity.built_in and identity.distribution in entry.distributions
        if is_named and identity.positions == entry.positions and not identity.side:
            return entry.read()
    return None


def _read_users_table(path: str | os.PathLike[str], replicates: int | None) -> PrintedTable:
    """Read a user's CSV table. If it equals a shipped one, take that one's citation and details."""
    table = _parse_csv(Path(path), replicates or 10_000)
    for shipped in (entry.read() for entry in _SHIPPED):
        if np.array_equal(shipped.values, table.values) and np.array_equal(shipped.n, table.n):
            table = replace(
                table, citation=shipped.citation, misprinted=shipped.misprinted, is_of_r=True
            )
            return table if replicates else replace(table, replicates=shipped.replicates)
    return table
