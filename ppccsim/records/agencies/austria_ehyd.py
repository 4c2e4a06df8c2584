"""Reads files from Austria's eHYD service."""

from dataclasses import replace

import numpy as np

from ppccsim.records.parsing.missing_codes import declared_codes
from ppccsim.records.rows import Declared, Rows


def divide(rows: Rows) -> list[Rows] | None:
    """Return the table below the line `Werte:`, so that dated metadata are not read as data."""
    labelled = np.flatnonzero(rows.column(0) == "Werte:").tolist()
    marks = [i for i in labelled if not any(rows[i][1:])]
    if not marks:
        return None
    values = rows.take(slice(marks[0] + 1, None))
    cells = rows.cells[rows.starts[marks[0]] :]
    missing = tuple(declared_codes(map(" ".join, rows.listed(stop=marks[0]))))
    decimal = "," if any("," in cell for cell in cells) else "."
    return [replace(values, declared=Declared(missing=missing, decimal=decimal, date_order="dmy"))]
