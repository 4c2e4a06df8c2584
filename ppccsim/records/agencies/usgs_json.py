"""Converts the USGS's JSON replies, from Water Data and WaterServices, into its usual tables."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from ppccsim._support.checks import InputError
from ppccsim.records import size_limits
from ppccsim.records.rows import Declared, Rows

_PEAK_FIELDS = [
    "monitoring_location_id",
    "parameter_code",
    "unit_of_measure",
    "water_year",
    "peak_since",
    "value",
    "qualifier",
    "approval_status",
]
_NOT_USGS = "it is JSON, but not a USGS reply of daily values or peaks"


class _Point(NamedTuple):
    time: str
    value: str
    code: str


Series = dict[str, dict[str, list[_Point]]]
"""The values of a reply, by site and then by the heading that an RDB file would give them."""


def parse(text: str) -> list[Rows] | None:
    if not re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text):
        return None
    if '"features"' not in text and '"timeSeries"' not in text:
        raise InputError(_NOT_USGS)
    size_limits.check_table(text.count("{") + text.count("["), 1)
    try:
        reply = json.loads(text, object_hook=_compact)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is broken JSON, perhaps cut short: {error}") from None
    try:
        tables = _water_data(reply) if "features" in reply else _water_services(reply)
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError(_NOT_USGS) from None
    if not tables:
        raise InputError("the reply holds no values")
    return tables


def _compact(item: dict[str, Any]) -> Any:
    """Keep only the needed parts of a JSON object, so that a large reply fits in memory."""
    if "dateTime" in item and "value" in item:
        codes = item.get("qualifiers")
        code = ":".join(map(str, codes)) if isinstance(codes, list) else ""
        return _Point(str(item["dateTime"]), _cell(item["value"]), code)
    return item.get("properties", item) if "features" not in item else item


def _water_data(reply: Any) -> list[Rows]:
    features = reply["features"]
    is_paged = any(link.get("rel") == "next" for link in reply.get("links", []))
    note = "this is one page of a longer reply, so the record is not complete"
    declared = Declared(notes=(note,) if is_paged else (), decimal=".")
    if any("water_year" in feature for feature in features):
        peaks = ([_cell(feature.get(name)) for name in _PEAK_FIELDS] for feature in features)
        return [Rows.of(enumerate(chain([_PEAK_FIELDS], peaks)), headed=True, declared=declared)]
    series: Series = defaultdict(lambda: defaultdict(list))
    for feature in features:
        heading = f"{feature['parameter_code']}_{feature['statistic_id']}"
        is_provisional = "provisional" in _cell(feature.get("approval_status")).lower()
        point = _Point(str(feature["time"]), _cell(feature["value"]), "P" if is_provisional else "")
        series[str(feature["monitoring_location_id"])][heading].append(point)
    return _tables(series, declared)


def _water_services(reply: Any) -> list[Rows]:
    series: Series = defaultdict(lambda: defaultdict(list))
    names, missing = {}, set()
    for entry in reply["value"]["timeSeries"]:
        _, site, *codes = entry["name"].split(":")
        names[site] = str(entry.get("sourceInfo", {}).get("siteName", ""))
        missing.add(_cell(entry.get("variable", {}).get("noDataValue")))
        for number, sensor in enumerate(entry["values"], start=1):
            prefix = [str(number)] if len(entry["values"]) > 1 else []
            for point in sensor["value"]:
                series[site]["_".join(prefix + codes)].append(_Point(*point))
    return _tables(series, Declared(names=names, missing=tuple(missing - {""}), decimal="."))


def _tables(series: Series, declared: Declared) -> list[Rows]:
    return [
        Rows.of(enumerate(_rows(site, own)), headed=True, declared=replace(declared, sites=(site,)))
        for site, own in series.items()
    ]


def _rows(site: str, columns: dict[str, list[_Point]]) -> Iterator[list[str]]:
    yield ["site_no", "datetime", *chain(*([heading, f"{heading}_cd"] for heading in columns))]
    for position, points in enumerate(columns.values()):
        before, after = [""] * 2 * position, [""] * 2 * (len(columns) - 1 - position)
        for point in points:
            yield [site, point.time, *before, point.value, point.code, *after]


def _cell(value: Any) -> str:
    return "" if value is None else str(value)
