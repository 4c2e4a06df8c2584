"""The agencies' formats. A new one is a module with an `Agency`, and an entry here."""

from ppccsim.records.agencies import ana, ehyd, grdc, nrfa, usgs, usgs_json, watstore, wsc, zrxp
from ppccsim.records.layout.table_body import Body
from ppccsim.records.rows import Rows

_AGENCIES = [
    usgs_json.AGENCY,
    watstore.AGENCY,
    usgs.AGENCY,
    nrfa.AGENCY,
    zrxp.AGENCY,
    wsc.AGENCY,
    ana.AGENCY,
    grdc.AGENCY,
    ehyd.AGENCY,
]


def parse(text: str) -> list[Rows] | None:
    return next(filter(None, (agency.parse(text) for agency in _AGENCIES)), None)


def divide(rows: Rows) -> list[Rows]:
    return next(filter(None, (agency.divide(rows) for agency in _AGENCIES)), [rows])


def explain(body: Body) -> Body:
    for agency in _AGENCIES:
        body = agency.explain(body)
    return body
