"""The U.S. Geological Survey's tables: RDB files, the Water Data service's, and exports of both."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ppccsim.records.agencies.agency import Agency
from ppccsim.records.layout.table_body import Body, Column
from ppccsim.records.parsing.missing_codes import declared_codes
from ppccsim.records.rows import Declared, Mask, Rows

_DISCHARGE, _MEAN = "00060", "00003"
# As in 70951_00060_00003, X_NEW.SITE_00060_00003 from R, and 00060_Mean from Python.
_SERIES = re.compile(r"(?i)(?:.*_)?(\d{5})_(?:.*_)?(\d{5}|mean|max[a-z]*|min[a-z]*|median|sum)")
_STATION = re.compile(r"#\s+USGS (\d{8,15}) (\S.*)")
_FORMAT = re.compile(r"\d*[snd]")

# Each meaning has a code, from the legend of an RDB peak file, and a word in Water Data's files.
_OUTSIDE_THE_RECORD = {
    "a historic peak": ("7", "HISTORIC"),
    "an opportunistic peak": ("O", "OPPORTUNISTIC"),
}
_PEAK_REMARKS = {
    "a maximum daily mean": ("1", "MAXDAILYMEAN"),
    "dam failure": ("3", "DAMFAILURE"),
    "less than stated": ("4", "LESSTHAN"),
    "greater than stated": ("8", "GREATERTHAN"),
    "regulated or urban": ("[56C]", "REGULAT|URBAN"),
    "provisional": ("P", "PROVISIONAL"),
}
_DAILY_REMARKS = {
    "less than stated": ("<", "LESSTHAN"),
    "greater than stated": (">", "GREATERTHAN"),
    "provisional": (r"^P\b", "PROVISIONAL"),
}


def _divide(rows: Rows) -> list[Rows] | None:
    """An RDB file has a header for each site, whose columns may differ, and a row of formats."""
    starts = np.flatnonzero(rows.column(0) == "agency_cd").tolist()
    if not starts or starts[0] > 0:
        return None
    names = {found[1]: found[2].strip() for found in map(_STATION.match, rows.comments) if found}
    missing = tuple(declared_codes(rows.comments))
    tables = []
    for start, end in pairwise([*starts, len(rows)]):
        has_formats = start + 1 < end and all(map(_FORMAT.fullmatch, filter(None, rows[start + 1])))
        data = np.arange(start + (2 if has_formats else 1), end)
        sites = pd.unique(rows.take(data).column(1)) if rows[start][1:2] == ["site_no"] else []
        table = replace(
            rows.take(np.append(start, data)),
            headed=True,
            comments=(),
            unfinished=rows.unfinished and end == len(rows),
            declared=Declared(sites=tuple(sites), names=names, missing=missing),
        )
        if len(data) or len(starts) == 1:
            tables.append(table)
    return tables


def _explain(body: Body) -> Body:
    body = _with_quantities(_with_series(body))
    if body.headed("peak_va"):
        body = body.changed([body.headed("peak_va")], role="flow").declaring(peaks=True)
    elif body.headed("water_year") and (body.headed("peak_since") or body.headed("time_of_day")):
        body = _with_water_data_peaks(body)
    left_out = {why: _marked(body, "peak_cd", *signs) for why, signs in _OUTSIDE_THE_RECORD.items()}
    if body.declared.peaks:
        flagged = {text: _marked(body, "peak_cd", *signs) for text, signs in _PEAK_REMARKS.items()}
    else:
        codes = next((f"{c.heading}_cd" for c in body.columns if c.role == "flow"), "")
        flagged = {text: _marked(body, codes, *signs) for text, signs in _DAILY_REMARKS.items()}
    return replace(
        body,
        left_out={**body.left_out, **_any(left_out)},
        flagged={**body.flagged, **_any(flagged)},
    )


def _with_series(body: Body) -> Body:
    """Headings that hold a parameter's code and a statistic's."""
    series = {c: found for c in body.columns if (found := _SERIES.fullmatch(c.heading[:100]))}
    if not series:
        return body
    flows = [c for c, f in series.items() if f[1] == _DISCHARGE and f[2].lower() in (_MEAN, "mean")]
    body = body.changed(list(series), role="other").changed(flows, role="flow")
    return body.declaring(flow_heading=f"daily mean discharge ({_DISCHARGE}_{_MEAN})")


def _with_quantities(body: Body) -> Body:
    """Columns that hold those codes. A spreadsheet drops their zeros."""
    for heading, code in [
        (r"param\w*|parm_cd|variable", _DISCHARGE),
        (r"statistic\w*|stat_cd", _MEAN),
    ]:
        codes = (code, code.lstrip("0"))
        for column in _headed_like(body, heading):
            is_theirs = column.heading.lower() in ("parameter_code", "parameter_cd", "parm_cd")
            if any(code in column.distinct for code in codes) or (
                is_theirs and column.mostly(str.isdecimal)
            ):
                body = body.changed([column], role="quantity", flow_codes=codes)
    return body


def _with_water_data_peaks(body: Body) -> Body:
    """Its dates are in UTC, or stand in for unknown ones, so only the water year is sure."""
    dates = _headed_like(body, r"time|year|month|day|time_of_day|peak_since|last_modified")
    body = body.changed(dates, role="aside").changed([body.headed("value")], role="flow")
    return body.declaring(peaks=True)


def _marked(body: Body, heading: str, code: str, word: str) -> Mask:
    """The rows with `code` in the column so headed, or with `word` among their qualifiers."""
    marked = np.zeros(len(body), dtype=bool)
    if heading and (codes := body.headed(heading)):
        marked |= codes.where(re.compile(code).search)
    for words in _headed_like(body, r"qualifier\w*|approvals?_status"):
        marked |= words.where(lambda cell: re.search(word, re.sub("[ _-]", "", cell.upper())))
    return marked


def _headed_like(body: Body, pattern: str) -> list[Column]:
    return [c for c in body.columns if re.fullmatch(pattern, c.heading, re.IGNORECASE)]


def _any(masks: dict[str, Mask]) -> dict[str, Mask]:
    return {text: mask for text, mask in masks.items() if mask.any()}


AGENCY = Agency(divide=_divide, explain=_explain)
