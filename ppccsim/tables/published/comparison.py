"""A simulated table beside a published one, cell by cell."""

import os
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import InputError, Integers, option
from ppccsim.tables.between_cells import distinct_cases
from ppccsim.tables.files import TableFile
from ppccsim.tables.published.printed_tables import PrintedTable, printed_table, read_printed
from ppccsim.tables.table import Table, at_levels, check_cases, logs_at

TOLERANCE = 4.0
_WIDEST_GAP = 2.05  # between neighbouring n; across a wider one, interpolation would be on trial


@dataclass(frozen=True)
class ComparedCell:
    """One cell of a `Comparison`.

    Attributes
    ----------
    n : int
    alpha, published, simulated : float
    standard_error : float
        Of the difference: ours and the published table's, combined.
    z : float
        The difference beyond the printed rounding, in those standard errors.
    status : {"agrees", "disagrees", "misprint"}
        The last is a disagreement that is documented.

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
    """What `compare` found. It prints as its verdict.

    Attributes
    ----------
    table, source : str
        Our table's name, and the published one's.
    scale : {"r", "1000(1 - r)"}
        Of the values, as published.
    agrees : bool
        No cell disagrees, apart from documented misprints.
    verdict : str
    cells : list of ComparedCell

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
    """Set a table beside a published one. A cell agrees within 4 combined standard errors.

    Parameters
    ----------
    table : Table
        From `open_tables`.
    against : path, optional
        A CSV with n in its first column and levels as its other headings, holding r or
        1000(1 − r). By default, the shipped table for the same distribution and positions.
    replicates : int, optional
        How many replicates the CSV rests on; 10,000 by default.
    shape : float, optional
        The shape to compare at, if the table has several.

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
    printed = printed_table(table) if against is None else read_printed(against, replicates)
    if printed is None:
        raise InputError(
            f"no published table ships for {table.name!r}; name one with {option('against')}"
        )
    usable = _reaches(table, printed.n)[:, None] & ~np.isnan(printed.values)
    usable &= (table.alpha[0] <= printed.alpha) & (printed.alpha <= table.alpha[-1])
    if not usable.any():
        raise InputError(f"table {table.name!r} and {printed.citation} have no cell in common")
    scale, cells = _compare_cells(table, printed, usable, shape)
    left_out = np.count_nonzero(~usable & ~np.isnan(printed.values))
    agrees = all(cell.status != "disagrees" for cell in cells)
    verdict = f"{table.name} against {printed.citation}: {_verdict(cells, int(left_out))}"
    return Comparison(table.name, printed.citation, scale, agrees, verdict, cells)


def with_printed(file: TableFile) -> dict[str, Table]:
    """The tables that have a printed one. The atlas's may have two, under two families' names."""
    found: dict[str, Table] = {}
    citations: set[str] = set()
    for name, grid in (file.grids | file.aliases).items():
        if isinstance(grid, Table) and (printed := printed_table(grid)):
            if name in file.grids or printed.citation not in citations:
                found[name] = grid
            citations.add(printed.citation)
    return found


def _reaches(table: Table, n: Integers) -> NDArray[np.bool_]:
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
    error = np.exp(logs_at(at_levels(table, levels), cases, errors=True)[case_of, level_of])
    # The paper's error is ours, scaled to its number of replicates.
    error *= np.sqrt(1 + np.interp(n, table.n, table.replicates) / printed.replicates[rows])
    scale = "r"
    if (
        np.median(np.abs(published - 1000 * (1 - ours))) < np.median(np.abs(published - ours))
        or published.max() > 1
    ):
        scale, ours, error = "1000(1 - r)", 1000 * (1 - ours), 1000 * error
    beyond_rounding = np.maximum(np.abs(ours - published) - printed.last_digit[usable] / 2, 0)
    z = np.sign(ours - published) * beyond_rounding / error + 0.0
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
