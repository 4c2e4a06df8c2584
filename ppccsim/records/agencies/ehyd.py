"""Austria's eHYD. The values follow the line `Werte:`, and the lines above have dates too."""

from dataclasses import replace

from ppccsim.records.agencies.agency import Agency
from ppccsim.records.rows import Declared, Rows


def _divide(rows: Rows) -> list[Rows] | None:
    firsts = ["".join(row) for row in rows.listed(stop=300)]
    if "Werte:" not in firsts:
        return None
    values = rows.take(slice(firsts.index("Werte:") + 1, None))
    has_commas = any("," in cell for row in values.listed(stop=1000) for cell in row)
    return [
        replace(values, declared=Declared(decimal="," if has_commas else ".", date_order="dmy"))
    ]


AGENCY = Agency(divide=_divide)
