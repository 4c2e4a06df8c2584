"""The file formats of hydrological agencies, with a module for each.

A module defines only those of the three steps below in which its format is special, and each must
leave other formats alone. To add a format, list its functions in the steps.
"""

from ppccsim.records.agencies import (
    austria_ehyd,
    brazil_hidroweb,
    canada_wsc,
    grdc,
    uk_nrfa,
    usgs_json,
    usgs_tables,
    usgs_watstore,
    zrxp,
)
from ppccsim.records.layout.body import Body
from ppccsim.records.rows import Rows


def parse(text: str) -> list[Rows] | None:
    """Return the tables of an agency's file that is not delimited text, or None for other files."""
    steps = usgs_json.parse, usgs_watstore.parse, uk_nrfa.parse, zrxp.parse
    return next(filter(None, (step(text) for step in steps)), None)


def divide(rows: Rows) -> list[Rows]:
    """Return the tables in a file's rows. There is one, unless an agency's layout has several."""
    return usgs_tables.divide(rows) or austria_ehyd.divide(rows) or [rows]


def explain(body: Body) -> Body:
    """Return the table with its columns and rows marked according to its agency's conventions."""
    for step in usgs_tables.explain, canada_wsc.explain, brazil_hidroweb.explain, grdc.explain:
        body = step(body)
    return body
