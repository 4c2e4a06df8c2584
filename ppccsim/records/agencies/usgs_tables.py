"""Reads the U.S. Geological Survey's tables: RDB files, Water Data files, and exports of both."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ppccsim.records.layout.body import Body, Column
from ppccsim.records.parsing.missing_codes import declared_codes
from ppccsim.records.rows import Declared, Mask, Rows

_DISCHARGE, _MEAN = "00060", "00003"
# A series is headed as in 70951_00060_00003, X_NEW.SITE_00060_00003 (R) or 00060_Mean (Python).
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


def divide(rows: Rows) -> list[Rows] | None:
    """Split an RDB file into one table per header line, and drop the rows of field formats."""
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
        declared = Declared(sites=tuple(sites), names=names, missing=missing)
        table = replace(rows.take(np.append(start, data)), headed=True, comments=())
        unfinished = rows.unfinished and end == len(rows)
        if len(data) or len(starts) == 1:
            tables.append(replace(table, unfinished=unfinished, declared=declared))
    return tables


def explain(body: Body) -> Body:
    """Mark the USGS's discharge columns, and the rows that its codes exclude or qualify."""
    body = _mark_quantities(_mark_series(body))
    if peaks := body.headed("peak_va"):
        body = body.changed([peaks], role="flow").declaring(peaks=True)
    elif body.headed("water_year") and (body.headed("peak_since") or body.headed("time_of_day")):
        # The dates of Water Data's peaks are in UTC or are placeholders.
        dates = _headed_like(body, r"time|year|month|day|time_of_day|peak_since|last_modified")
        body = body.changed(dates, role="aside").declaring(peaks=True)
        body = body.changed([body.headed("value")], role="flow")
    left_out = {**body.left_out, **_coded_rows(body, "peak_cd", _OUTSIDE_THE_RECORD)}
    if body.declared.peaks:
        flagged = _coded_rows(body, "peak_cd", _PEAK_REMARKS)
    else:
        codes = next((f"{c.heading}_cd" for c in body.columns if c.role == "flow"), "")
        flagged = _coded_rows(body, codes, _DAILY_REMARKS)
    return replace(body, left_out=left_out, flagged={**body.flagged, **flagged})


def _mark_series(body: Body) -> Body:
    """Mark the columns with headings like 00060_00003 as daily mean flow or another quantity."""
    series = {c: found for c in body.columns if (found := _SERIES.fullmatch(c.heading[:100]))}
    if not series:
        return body
    flows = [c for c, f in series.items() if f[1] == _DISCHARGE and f[2].lower() in (_MEAN, "mean")]
    body = body.changed(list(series), role="other").changed(flows, role="flow")
    return body.declaring(flow_heading=f"daily mean discharge ({_DISCHARGE}_{_MEAN})")


def _mark_quantities(body: Body) -> Body:
    """Mark the columns whose cells are USGS parameter codes or statistic codes."""
    wanted = {r"param\w*|parm_cd|variable": _DISCHARGE, r"statistic\w*|stat_cd": _MEAN}
    for heading, code in wanted.items():
        codes = (code, code.lstrip("0"))  # a spreadsheet drops the leading zeros
        for column in _headed_like(body, heading):
            is_usgs = column.heading.lower() in ("parameter_code", "parameter_cd", "parm_cd")
            has_code = any(code in column.distinct for code in codes)
            if has_code or (is_usgs and column.mostly(str.isdecimal)):
                body = body.changed([column], role="quantity", flow_codes=codes)
    return body


def _coded_rows(body: Body, heading: str, legend: dict[str, tuple[str, str]]) -> dict[str, Mask]:
    """Return a mask of the rows for each meaning in `legend` that the table's codes express."""
    masks = {meaning: _marked(body, heading, *patterns) for meaning, patterns in legend.items()}
    return {meaning: mask for meaning, mask in masks.items() if mask.any()}


def _marked(body: Body, heading: str, code: str, word: str) -> Mask:
    """Return a mask of the rows with `code` in the column `heading` or `word` in a qualifier."""
    marked = np.zeros(len(body), dtype=bool)
    if heading and (codes := body.headed(heading)):
        marked |= codes.where(re.compile(code).search)
    for words in _headed_like(body, r"qualifier\w*|approvals?_status"):
        marked |= words.where(lambda cell: re.search(word, re.sub("[ _-]", "", cell.upper())))
    return marked


def _headed_like(body: Body, pattern: str) -> list[Column]:
    return [c for c in body.columns if re.fullmatch(pattern, c.heading, re.IGNORECASE)]
