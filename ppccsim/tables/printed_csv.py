"""Reads a printed table from a CSV, and keeps how many digits were printed."""

import csv
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

import numpy as np

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, Integers
from ppccsim._text import read_unicode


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
    n = _checks.as_counts([float(number(row[0])) for row in rows], f"{path}: n", _checks.SIZES)
    alpha = _checks.as_levels([float(number(cell)) for cell in headings], f"{path}: each heading")
    values = np.array(cells, dtype=np.float64)
    return PrintedTable(
        path.name, n, alpha, values, 10.0 ** np.array(places), np.full(len(n), replicates)
    )
