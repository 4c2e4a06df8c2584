"""The U.S. Geological Survey's formats, as rows with the headings of its RDB files."""

import json
import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

from ppccsim._checks import InputError
from ppccsim.records.record import Rows

_HEADER_CARD = re.compile(r"[ZHNY][ A-Z]?\d{7}")
_PEAK_CARD = re.compile(r"3(?=.{15}\d{4})[ A-Z]?\d{7}")
_STATION = re.compile(r"#\s+USGS (\d{8,15}) (\S.*)")


def station_names(comments: list[str]) -> dict[str, str]:
    return {found[1]: found[2].strip() for line in comments if (found := _STATION.match(line))}


def split_sites(rows: Rows) -> list[Rows]:
    """An RDB file has a new header for each site, and its columns may differ."""
    starts = [i for i, row in enumerate(rows.cells) if row[0].lower() == "agency_cd"][1:]
    return [
        replace(
            rows,
            cells=rows.cells[a:b],
            lines=rows.lines[a:b],
            unfinished=rows.unfinished and b is None,
        )
        for a, b in pairwise([0, *starts, None])
    ]


def from_watstore(lines: list[str]) -> Rows | None:
    """Peak cards: the station in columns 2-16, the date in 17-24, the peak in 25-31, then codes."""
    if not any(map(_PEAK_CARD.match, lines[:200])):
        return None
    cards = [(number, line) for number, line in enumerate(lines, start=1) if _PEAK_CARD.match(line)]
    if not any(_HEADER_CARD.match(line) for line in lines[:200]) and not all(
        re.fullmatch(r"3\d+ +\d{4}[\d ]{4}", line[:24].ljust(24)) and line[15] == " "
        for _, line in cards
    ):
        return None
    for number, line in enumerate(lines, start=1):
        cut_short = line[24:].strip() and len(line) < 31
        if line[:1] == "3" and (cut_short or not _PEAK_CARD.match(line)):
            raise InputError(f"line {number} is a WATSTORE peak card that is cut short or damaged")
    cells = [["site_no", "peak_dt", "peak_va", "peak_cd"]]
    for _, line in cards:
        date = "-".join(part.strip().zfill(2) for part in (line[16:20], line[20:22], line[22:24]))
        cells.append([line[1:16].strip(), date, line[24:31].strip(), line[31:43].strip()])
    names = [f"# USGS {line[1:16].strip()} {line[16:64]}" for line in lines if line[:1] == "N"]
    return Rows(cells, [0, *(number for number, _ in cards)], comments=names)


def from_json(text: str, notes: list[str]) -> list[Rows]:
    """A reply of the Water Data API or of WaterServices: a table for each site."""
    try:
        reply = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is broken JSON, perhaps cut short: {error}") from None
    try:
        readings, names = (
            _water_data(reply, notes) if "features" in reply else _water_services(reply)
        )
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError("it is JSON, but not a USGS reply of daily values") from None
    if not readings:
        raise InputError("the reply holds no values")
    sites: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
    for site, series, time, value in readings:
        sites[str(site)].append((series, str(time), "" if value is None else str(value)))
    tables = []
    for site, values in sites.items():
        columns = list(dict.fromkeys(series for series, _, _ in values))
        cells = [["site_no", "datetime", *columns]]
        cells += [
            [site, time, *(value * (name == series) for name in columns)]
            for series, time, value in values
        ]
        tables.append(Rows(cells, list(range(len(cells))), comments=names))
    return tables


def _water_data(reply: Any, notes: list[str]) -> tuple[list[Any], list[str]]:
    if any(link.get("rel") == "next" for link in reply.get("links", [])):
        notes.append("this is one page of a longer reply, so the record is not complete")
    readings = [
        (
            p["monitoring_location_id"].removeprefix("USGS-"),
            f"{p['parameter_code']}_{p['statistic_id']}",
            p["time"],
            p["value"],
        )
        for p in (feature["properties"] for feature in reply["features"])
    ]
    return readings, []


def _water_services(reply: Any) -> tuple[list[Any], list[str]]:
    readings, names = [], []
    for series in reply["value"]["timeSeries"]:
        _, site, *codes = series["name"].split(":")
        names.append(f"# USGS {site} {series.get('sourceInfo', {}).get('siteName', '')}")
        for number, sensor in enumerate(series["values"], start=1):
            name = "_".join([str(number)] * (len(series["values"]) > 1) + codes)
            readings += [
                (site, name, point["dateTime"], point["value"]) for point in sensor["value"]
            ]
    return readings, names
