"""Reads records as agencies deliver them, and gives an account of what it did."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ppccsim._checks import InputError, about
from ppccsim.records import sources, timeline, usgs
from ppccsim.records.body import Body, find_body
from ppccsim.records.headings import role_of
from ppccsim.records.layout import Layout, NoFlowError, find_layout
from ppccsim.records.limits import Limits, check_dates
from ppccsim.records.numbers import decimal_mark, parse_numbers
from ppccsim.records.record import Hints, Record, Rows, Step, count, quoted, some

# USGS codes of peaks that stay in the record, though they are not ordinary ones.
_CAUTIONS = {
    "3": "dam failure",
    "4": "less than stated",
    "8": "greater than stated",
    "[56C]": "regulated or urban",
}


def read_records(source: Any, **hints: Any) -> dict[str, Record]:
    """Read a file of daily or annual flows, whatever its format, into a record for each site.

    Parameters
    ----------
    source : path, file object, pandas object or list
        `"-"` is standard input.
    **hints
        Only needed where a file is ambiguous, and then the error names one: `column`, `site`,
        `wide`, `sheet`, `encoding`, `separator`, `decimal`, `date_order`, `missing`, `duplicates`.
        With ``limits=True``, censored values such as <0.8 and ND are read as such; `censored`,
        `side` and `count` then describe a status column and a count column.

    Returns
    -------
    dict of Record
        A record's `flows` are a pandas Series, its `step` is "day", "year" or "none", and its
        `column`, `left_out` and `notes` say what was read and what was not.

    Examples
    --------
    >>> records = ppccsim.read_records("examples/american_river_annual_runoff.csv")
    >>> [(record.step, len(record.flows)) for record in records.values()]
    [('year', 76)]
    """
    known = [field.name for field in fields(Hints)]
    for key in hints.keys() - set(known):
        raise TypeError(f"unexpected keyword {key!r}; those for reading are {', '.join(known)}")
    given, name = Hints(**hints), sources.name_of(source)
    notes: list[str] = []
    records: dict[str, Record] = {}
    with about(name), _collector_paused():
        tables = sources.load(source, given, notes)
        failures: list[NoFlowError] = []
        for rows in tables:
            try:
                for record in _read_table(rows, name, given):
                    if records.setdefault(record.site, record) is not record:
                        raise InputError(f"it has two tables or columns for site {record.site}")
            except NoFlowError as error:
                failures.append(error)
        if not records:
            raise failures[0] if failures else InputError("it holds no values")
        notes += [f"left out {error}" for error in failures]
        empty = [site for site, record in records.items() if record.flows.empty]
        if len(empty) == len(records):
            raise InputError("every value is missing")
        notes += [f"left out {some(empty)}: every value is missing"] if empty else []
        kept = [record for site, record in records.items() if site not in empty]
        if given.site is not None:
            kept = [_pick(kept, str(given.site))]
    kept[0] = replace(kept[0], notes=notes + kept[0].notes)
    return {record.site: record for record in kept}


def as_record(data: Any, **hints: Any) -> Record:
    """The one record that `data` is or holds."""
    if isinstance(data, Record):
        return data
    records = read_records(data, **hints)
    if len(records) > 1:
        raise InputError(
            f"{sources.name_of(data)} holds the sites {some(records)}; choose one with --site"
        )
    return next(iter(records.values()))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and the collector's passes over them grow faster than the file."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _pick(records: list[Record], site: str) -> Record:
    for spell in (
        str,
        lambda text: text.lower().lstrip("0"),
    ):  # a spreadsheet may have lost the zeros
        for record in records:
            if spell(record.site) == spell(site):
                return record
    raise InputError(f"it has no site {site!r}, only {some(record.site for record in records)}")


def _read_table(rows: Rows, source: str, hints: Hints) -> Iterator[Record]:
    notes: list[str] = []
    body = find_body(rows, notes)
    limits = Limits.of(body, hints, notes) if hints.limits else None
    body = limits.body if limits else body
    layout = _checked_layout(rows, body, hints, notes)
    sides = {j: limits.sides(j, layout, notes) for j in layout.values} if limits else {}
    chosen = _parameter_rows(body, layout, hints, notes)
    mark = decimal_mark([body.columns[j] for j in layout.values], rows.separator, hints)
    names, lines = usgs.station_names(rows.comments), np.array(body.lines)
    parts = {name: body.columns[j] for name, j in layout.time.items()}
    dates = timeline.read_dates(parts, body.lines, hints, notes) if parts else None
    for site, column, part in _sites(body, layout, chosen, PurePath(source).stem, hints):
        cells = [body.columns[column][i] for i in part]
        peaks = body.header[column].lower() == "peak_va"
        label, name = body.label(column), names.get(site, "")
        if limits and ((sides[column][part] != "").any() or limits.counts is not None):
            if dates is not None:
                check_dates(dates.rows(part), notes)
            sample, censored, side = limits.read(
                column, layout, part, sides[column][part], mark, notes
            )
            flows = pd.Series(sample, name=site)
            yield Record(site, flows, "none", source, label, name, peaks, {}, notes, censored, side)
            notes = []
            continue
        values = parse_numbers(cells, lines[part].tolist(), mark, hints, notes)
        historic = _historic(body, part, notes)
        values[historic] = np.nan
        step: Step = "none"
        flows, left_out = pd.Series(values), {}
        if dates is not None:
            own = dates.rows(part)
            flows, step = timeline.arrange(values, own, lines[part], peaks, hints, notes)
            early = timeline.water_years(own)[historic]
            for year in flows.index[flows.isna()] if step == "year" else []:
                left_out[int(year)] = "a historic peak" if year in early else "no value"
        if historic.any() and not left_out:
            notes.append(f"left out {count(int(historic.sum()), 'historic peak')}")
        if negatives := int((flows < 0).sum()):
            notes.append(f"kept {count(negatives, 'negative value')}, down to {flows.min():g}")
        flows = flows.dropna().rename(site)
        yield Record(site, flows, step, source, label, name, peaks, left_out, notes)
        notes = []


def _checked_layout(rows: Rows, body: Body, hints: Hints, notes: list[str]) -> Layout:
    """The columns' meanings, with notes on whatever might surprise the user."""
    try:
        layout = find_layout(body, hints)
    except NoFlowError as error:
        if "site_no" not in body.header:
            raise
        site = body.columns[body.header.index("site_no")][0]
        raise NoFlowError(f"site {site}: {error}") from None
    if rows.separator == " " and body.ragged and len(layout.values + layout.ignored) > 1:
        raise InputError(f"line {body.ragged} is short, and spaces do not show which cell is empty")
    if rows.unfinished and layout.values[-1] == len(body.header) - 1:
        notes.append("its last line has no line ending; check that the file was not cut short")
    if layout.ignored:
        unused = some(quoted(body.label(j)) for j in layout.ignored)
        notes.append(f"did not use {unused}; --column picks another")
    for heading, cells in zip(body.header, body.columns, strict=True):
        if role_of(heading) == "unit" and (units := dict.fromkeys(filter(None, cells))):
            notes.append(f"its {heading} column says {some(map(quoted, units))}")
    return layout


def _parameter_rows(body: Body, layout: Layout, hints: Hints, notes: list[str]) -> Any:
    """Which rows are flows, in a table that stacks several quantities."""
    chosen = np.ones(len(body.lines), dtype=bool)
    for j in layout.parameters:
        cells, heading = np.array(body.columns[j]), body.header[j]
        present = list(dict.fromkeys(cells[chosen].tolist()))
        is_canadian = heading.upper() == "PARAM"  # 1 is discharge, and 2 the water level
        codes = ("1",) if is_canadian else ("00060", "60", "00003", "3", "mean")
        flows = [
            v for v in present if v.lower().removesuffix(".0") in codes or role_of(v) == "flow"
        ]
        flows = [value for value in present if value == hints.column] or flows
        is_coded = is_canadian or (heading.lower() == "parameter_code" and present[0].isdecimal())
        if len(present) == 1 and not flows and not is_coded:
            notes.append(f"its {heading} is {quoted(present[0])}")
        elif len(flows) != 1:
            advice = "" if is_canadian else "; name one with --column"
            raise InputError(
                f"its {heading} is {some(present)}, "
                f"and {'several are' if flows else 'none is'} discharge{advice}"
            )
        elif len(present) > 1:
            others = int((chosen & (cells != flows[0])).sum())
            notes.append(f"left out {count(others, 'row')} whose {heading} is not {flows[0]}")
            chosen &= cells == flows[0]
    return np.flatnonzero(chosen)


def _sites(
    body: Body, layout: Layout, rows: Any, stem: str, hints: Hints
) -> Iterator[tuple[str, int, Any]]:
    """Each site's name, its column and its rows."""
    if layout.site is None:
        for j in layout.values:
            is_site = len(layout.values) > 1 or body.header[j] == hints.site
            yield body.label(j) if is_site else stem, j, rows
        return
    # A blank continues the site above, as merged cells do.
    labels = pd.Series(body.columns[layout.site]).replace("", None).ffill().fillna(stem).iloc[rows]
    for site, part in labels.groupby(labels, sort=False).groups.items():
        yield re.sub(r"^USGS-", "", site), layout.values[0], part.to_numpy()


def _historic(body: Body, rows: Any, notes: list[str]) -> Any:
    """Which peaks lie outside the systematic record: by USGS code 7, or by the word."""
    historic = np.zeros(len(rows), dtype=bool)
    for heading, cells in zip(body.header, body.columns, strict=True):
        if heading.lower() == "peak_cd":
            historic |= ["7" in cells[i] for i in rows]
            for pattern, meaning in _CAUTIONS.items():
                if flagged := sum(bool(re.search(pattern, cells[i])) for i in rows):
                    notes.append(f"kept {count(flagged, 'peak')} coded as {meaning}")
        elif heading.lower().startswith("qualifier"):
            historic |= ["historic" in cells[i].lower() for i in rows]
    return historic
