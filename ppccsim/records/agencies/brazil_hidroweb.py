"""Reads exports from HidroWeb, the database of Brazil's water agency ANA."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ppccsim.records.layout.body import Body

_RAW, _CHECKED = "1", "2"  # bruto and consistido


def explain(body: Body) -> Body:
    """Mark HidroWeb's columns, and drop a month's raw row if the month also has a checked row."""
    station, level, month = map(body.headed, ["EstacaoCodigo", "NivelConsistencia", "Data"])
    if not (station and level and month):
        return body
    # Water levels also come as readings at 07:00 and 17:00. A row of daily means outranks those.
    means = body.headed("MediaDiaria")
    is_mean = np.ones(len(body), dtype=bool) if means is None else means.cells != "0"
    priority = pd.Series(2 * is_mean + (level.cells == _CHECKED))
    highest = priority.groupby([station.cells, month.cells]).transform("max")
    is_best = (priority == highest).to_numpy()
    body = replace(body, flagged={"raw, not yet checked": level.cells == _RAW})
    body = body.changed([station], role="site").changed([month], role="date")
    body = body.changed([level, means, body.headed("Hora")], role="aside")
    if not is_best.all():
        note = f"left out {np.sum(~is_best):,} rows for months that have a checked row of means too"
        body = body.take(is_best).declaring(notes=(note,))
    return body.declaring(date_order="dmy")
