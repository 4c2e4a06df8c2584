"""Reads records as agencies deliver them, and gives an account of what it did."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import some
from ppccsim._support.warnings import prefixed_messages, warn
from ppccsim.records import agencies, size_limits
from ppccsim.records.columns.site_column import OtherSitesError, is_same_site
from ppccsim.records.hints import Hints, Need
from ppccsim.records.layout.table_body import NoValuesError
from ppccsim.records.record import Record
from ppccsim.records.rows import Rows
from ppccsim.records.series.table_records import read_table
from ppccsim.records.sources import delimited_text, text_decoding, typed_cells, workbooks


def read_records(source: Any, **hints: Any) -> dict[str, Record]:
    """Read a file of daily or annual flows, whatever its format, into a record for each site.

    Parameters
    ----------
    source : path, file object, pandas object or list
        `"-"` is standard input.
    **hints
        Only needed where a file is ambiguous, and then the error names one: `column`, `site`,
        `where`, `wide`, `sheet`, `encoding`, `separator`, `decimal`, `date_order`, `water_year`,
        `missing`, `duplicates`. With ``sample=True`` the values are any sample, whatever its dates,
        and `by` names a column of groups. With ``limits=True``, censored values such as <0.8 and ND
        are read as such; `censored`, `side` and `count` then describe a status and a count column.
        `where` is COLUMN=VALUE, or a list of such that must all hold. A hint that has no bearing on
        the file gives a `PpccWarning`.

    Returns
    -------
    dict of Record
        A record's `flows` are a pandas Series, its `step` is "day", "month", "year" or "none", and
        its `column`, `left_out` and `notes` say what was read and what was not.

    Examples
    --------
    >>> records = ppccsim.read_records("examples/american_river_annual_runoff.csv")
    >>> [(record.step, len(record.flows)) for record in records.values()]
    [('year', 76)]
    """
    return read_for(Need(is_analysis=False), source, hints)


def read_for(need: Need, source: Any, keywords: Mapping[str, Any]) -> dict[str, Record]:
    hints, name = Hints.of(keywords, need), name_of(source)
    notes: list[str] = []
    with prefixed_messages(name):
        records = _records(source, hints, notes)
        empty = [record.site for record in records if record.flows.empty]
        if len(empty) == len(records):
            raise InputError("every value is missing")
        if empty:
            notes.append(f"left out {some(empty)}: every value is missing")
        records = [record for record in records if not record.flows.empty]
        records = _of_wanted_site(records, hints)
        for sentence in hints.unused():
            warn(sentence)
    records[0] = replace(records[0], notes=notes + records[0].notes)
    given = {key: getattr(hints, key) for key in keywords if getattr(hints, key)}
    return {record.site: replace(record, hints=given) for record in records}


def as_record(data: Any, need: Need, keywords: Mapping[str, Any]) -> Record:
    """The one record that `data` is or holds."""
    if isinstance(data, Record):
        _warn_of_late_hints(data, Hints.of(keywords, need), keywords)
        return data
    records = read_for(need, data, keywords)
    if len(records) > 1:
        raise InputError(
            f"{name_of(data)} holds the sites {some(records)}; choose one with {option('site')}"
        )
    return next(iter(records.values()))


def _warn_of_late_hints(record: Record, hints: Hints, keywords: Mapping[str, Any]) -> None:
    for key, given in keywords.items():
        value = getattr(hints, key)
        is_met = value == record.hints.get(key) or (key == "site" and value == record.site)
        if value not in (None, False, []) and not is_met:
            warn(
                f"{option(key, given)} had no effect, since the record of site {record.site} "
                "has been read already; pass it to read_records"
            )


def _records(source: Any, hints: Hints, notes: list[str]) -> list[Record]:
    """Of all the tables. One that lacks the values or the site gives way to the others."""
    records: dict[str, Record] = {}
    failures: list[NoValuesError] = []
    other_sites: list[str] = []
    for rows in load(source, hints, notes):
        try:
            for record in read_table(rows, name_of(source), hints):
                if records.setdefault(record.site, record) is not record:
                    raise InputError(f"it has two tables or columns for site {record.site}")
        except OtherSitesError as error:
            other_sites += error.sites
        except NoValuesError as error:
            failures.append(error)
    if failures and not records:
        raise failures[0]
    if not records:
        raise _no_such_site(str(hints.site), other_sites)
    notes += [f"left out {error}" for error in failures]
    return list(records.values())


def _of_wanted_site(records: list[Record], hints: Hints) -> list[Record]:
    """Return the wanted site's record, or its groups. The groups may themselves be the sites."""
    if hints.site is None:
        return records
    if hints.by is not None:
        is_settled = ("site", None) in hints.used
        if is_settled or not any(is_same_site(record.site, hints.site) for record in records):
            return records
    hints.use("site")
    return [_pick(records, str(hints.site))]


def _pick(records: list[Record], site: str) -> Record:
    exact = [record for record in records if record.site == site]
    for record in exact or [record for record in records if is_same_site(record.site, site)]:
        return record
    raise _no_such_site(site, [record.site for record in records])


def _no_such_site(site: str, sites: list[str]) -> InputError:
    return InputError(f"it has no site {site!r}, only {some(sites)}")


IN_MEMORY = "the data"
_PIECE = 2**20


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return IN_MEMORY


def load(source: Any, hints: Hints, notes: list[str]) -> list[Rows]:
    """The tables that a source holds: one, except where an agency gives each site its own."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        return [typed_cells.from_pandas(source)]
    contents = _read(source)
    if isinstance(contents, bytes):
        if contents.startswith(workbooks.SIGNATURES):
            hints.use("sheet")
            return agencies.divide(workbooks.read(contents, hints.sheet, notes))
        hints.use("encoding")
        contents = text_decoding.decode(contents, hints.encoding, notes)
    contents = text_decoding.tidy(contents)
    return agencies.parse(contents) or agencies.divide(delimited_text.split(contents, hints))


def _read(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike) and source != "-":
        try:
            size_limits.check_bytes(size := Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                return _drain(file, max(size, _PIECE))
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
    return _drain(sys.stdin.buffer if source == "-" else source, _PIECE)


def _drain(stream: Any, at_once: int) -> bytes | str:
    pieces, size = [], 0
    while piece := stream.read(at_once):
        pieces.append(piece)
        size += len(piece)
        size_limits.check_bytes(size)
    if pieces and isinstance(pieces[0], str):
        return "".join(pieces)
    return b"".join(pieces)
