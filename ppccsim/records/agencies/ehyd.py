"""Austria's eHYD. The values follow the line `Werte:`, and the lines above have dates too."""

from dataclasses import replace

import numpy as np

from ppccsim.records.agencies.agency import Agency
from ppccsim.records.parsing.missing_codes import declared_codes
from ppccsim.records.rows import Declared, Rows


def _divide(rows: Rows) -> list[Rows] | None:
    labelled = np.flatnonzero(rows.column(0) == "Werte:").tolist()
    marks = [i for i in labelled if not any(rows[i][1:])]
    if not marks:
        return None
    values = rows.take(slice(marks[0] + 1, None))
    cells = rows.cells[rows.starts[marks[0]] :]
    declared = Declared(
        missing=tuple(declared_codes(map(" ".join, rows.listed(stop=marks[0])))),
        decimal="," if any("," in cell for cell in cells) else ".",
        date_order="dmy",
    )
    return [replace(values, declared=declared)]


AGENCY = Agency(divide=_divide)
