"""HidroWeb, of Brazil's water agency ANA. A month may have a raw row and a checked one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ppccsim.records.agencies.agency import Agency
from ppccsim.records.layout.table_body import Body

_RAW, _CHECKED = "1", "2"  # bruto and consistido


def _explain(body: Body) -> Body:
    station, level, month = map(body.headed, ["EstacaoCodigo", "NivelConsistencia", "Data"])
    if not (station and level and month):
        return body
    # Beside a month's daily means, levels also come as readings at 07:00 and 17:00.
    means = body.headed("MediaDiaria")
    is_mean = np.ones(len(body), dtype=bool) if means is None else means.cells != "0"
    merit = pd.Series(2 * is_mean + (level.cells == _CHECKED))
    is_best = (merit == merit.groupby([station.cells, month.cells]).transform("max")).to_numpy()
    body = replace(body, flagged={"raw, not yet checked": level.cells == _RAW})
    body = body.changed([station], role="site").changed([month], role="date")
    body = body.changed([level, means, body.headed("Hora")], role="aside")
    if not is_best.all():
        note = f"left out {np.sum(~is_best):,} rows for months that have a checked row of means too"
        body = body.take(is_best).declaring(notes=(note,))
    return body.declaring(date_order="dmy")


AGENCY = Agency(explain=_explain)
