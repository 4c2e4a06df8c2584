"""Reads the Water Survey of Canada's exports, by date or by month, and its HYDAT tables."""

import re
from dataclasses import replace

from ppccsim.records.layout.body import Body


def explain(body: Body) -> Body:
    parameter = body.headed("PARAM")
    if parameter is None or not parameter.mostly(str.isdecimal) or parameter.flow_codes:
        return body
    body = body.changed([parameter], role="quantity", flow_codes=["1"])  # 2 is the water level
    # TYPE is the unit and precision. The others give an annual extreme's time, or flag a value.
    aside = [c for c in body.columns if re.fullmatch(r"TYPE|MM--DD|HH:MM|SYM", c.heading)]
    body = body.changed(aside, role="aside").declaring(decimal=".")
    symbols = [column for column in aside if column.heading == "SYM"]
    if len(symbols) != 1:
        return body
    return replace(body, flagged={"a partial day": symbols[0].cells == "A"})
