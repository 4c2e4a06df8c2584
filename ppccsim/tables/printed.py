"""Tables and equations as their papers print them."""

import csv
import os
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, Integers
from ppccsim._text import read_unicode
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import Table

_FOLDER = Path(__file__).with_name("published")


@dataclass(frozen=True, eq=False)
class PrintedTable:
    source: str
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


class _Shipped(NamedTuple):
    file: str
    source: str
    distributions: tuple[str, ...]
    positions: str
    replicates: int
    replicates_from_500: int
    misprinted: tuple[int, ...] = ()

    def read(self) -> PrintedTable:
        table = _parse(_FOLDER / self.file, self.replicates)
        counts = np.where(table.n >= 500, self.replicates_from_500, self.replicates)
        return replace(table, source=self.source, replicates=counts, misprinted=self.misprinted)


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


class Equation(NamedTuple):
    """100(1 − r) at the 5% level, by the coefficients of 1, γ², n, γ ln n and ln n in its log."""

    source: str
    coefficients: tuple[float, ...]

    def critical_value(self, n: Floats | int, skew: Floats) -> Floats:
        a, b, c, d, e = self.coefficients
        return 1 - np.exp(a + b * skew**2 + c * n + (d * np.abs(skew) + e) * np.log(n)) / 100


EQUATION_18 = Equation("Vogel & McMartin (1991), Eq. 18", (2.97, -0.0307, -0.000796, 0.103, -0.652))
EQUATION_19 = Equation("Vogel & McMartin (1991), Eq. 19", (3.77, -0.0290, -0.000670, 0.105, -0.758))


# Vogel & McMartin (1991), Table 1. By n and skew: the bias of G, G_u and G_r, their RMSE, and the
# percentage of samples dropped.
_SKEW_STUDY = {
    (10, 0.25): (0.12, -0.02, 0.00, 0.59, 1.24, 1.15, 0),
    (10, 1): (0.49, -0.11, -0.04, 0.77, 1.39, 1.27, 0),
    (10, 3): (1.67, -0.33, -0.27, 1.78, 2.07, 1.81, 0.2),
    (10, 5): (3.20, 0.03, 0.08, 3.25, 2.29, 1.87, 4.6),
    (50, 0.25): (0.03, 0.00, 0.00, 0.34, 0.39, 0.39, 0),
    (50, 1): (0.14, -0.01, -0.03, 0.45, 0.54, 0.45, 0),
    (50, 3): (0.72, -0.10, -0.32, 1.01, 1.35, 1.06, 0.6),
    (50, 5): (1.84, 0.20, -0.28, 2.00, 1.75, 1.24, 9.0),
}
_STUDIED = ["moments", "unbiased", "ppcc"]


def printed_study(study: Grid) -> dict[str, Floats]:
    """The paper's values in the layout of a study of skew estimators, if they share any cell."""
    if study.kind != "bias" or study.settings["quantiles"] != "kirby":
        return {}
    values = np.full((3, *study.arrays["bias"].shape), np.nan)
    for i, j, k in np.ndindex(values.shape[1:]):
        row = _SKEW_STUDY.get((study.axes["n"][i], study.axes["shape"][j]))
        if row and (estimator := study.axes["estimator"][k]) in _STUDIED:
            column = _STUDIED.index(estimator)
            values[:, i, j, k] = row[column], row[3 + column], row[6] / 100
    names = ["printed_bias", "printed_rmse", "printed_dropped"]
    return {} if np.isnan(values).all() else dict(zip(names, values, strict=True))


def printed_equation(table: Table) -> Equation | None:
    """The equation that Vogel & McMartin fitted to this table's method, if any."""
    settings = table.settings
    if (settings["quantiles"], settings["positions"]) != ("kirby", "blom"):
        return None
    return {"unbiased": EQUATION_18, "": EQUATION_19}.get(settings.get("estimator", ""))


def printed_table(table: Table) -> PrintedTable | None:
    """The shipped table of the same distribution and plotting positions, if any."""
    for entry in _SHIPPED:
        if (
            table.distribution in entry.distributions
            and table.settings["positions"] == entry.positions
        ):
            return entry.read()
    return None


def read_printed(path: str | os.PathLike[str], replicates: int | None) -> PrintedTable:
    """A user's CSV. A copy of a shipped table is known for what it is."""
    table = _parse(Path(path), replicates or 10_000)
    for shipped in (entry.read() for entry in _SHIPPED):
        if np.array_equal(shipped.values, table.values) and np.array_equal(shipped.n, table.n):
            table = replace(table, source=shipped.source, misprinted=shipped.misprinted)
            return table if replicates else replace(table, replicates=shipped.replicates)
    return table


def _parse(path: Path, replicates: int) -> PrintedTable:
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
    n = _checks.as_counts([float(number(row[0])) for row in rows], f"{path}: n", _checks.SIZES)
    alpha = _checks.as_levels([float(number(cell)) for cell in headings], f"{path}: each heading")
    values = np.array(cells, dtype=np.float64)
    return PrintedTable(
        path.name, n, alpha, values, 10.0 ** np.array(places), np.full(len(n), replicates)
    )
