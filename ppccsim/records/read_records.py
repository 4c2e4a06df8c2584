"""The entry point for reading: opens a source, reads its tables, and selects the wanted site."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import brief_list
from ppccsim._support.warnings import prefixed_messages, warn
from ppccsim.records import agencies, size_limits
from ppccsim.records.columns.site_column import OtherSitesError, is_same_site
from ppccsim.records.hints import Hints, Need
from ppccsim.records.layout.body import NoValuesError
from ppccsim.records.record import Record
from ppccsim.records.rows import Rows
from ppccsim.records.series.table_records import read_table
from ppccsim.records.sources import delimited_text, pandas_objects, plain_text, workbooks

IN_MEMORY = "the data"  # what messages call a source that has no file name
_CHUNK_BYTES = 2**20


def read_records(source: Any, **hints: Any) -> dict[str, Record]:
    """Read a file of daily or annual flows, whatever its format, into a record for each site.

    Parameters
    ----------
    source : path, file object, pandas object or list
        The data to read. The path `"-"` means standard input.
    **hints
        Options that are needed only where a file is ambiguous, in which case the error names the
        one to give: `column`, `site`, `where`, `wide`, `sheet`, `encoding`, `separator`, `decimal`,
        `date_order`, `water_year`, `missing` or `duplicates`. `where` is COLUMN=VALUE, or a list of
        such conditions that must all hold. With `sample=True` the values are read as a plain
        sample, whatever their dates, and `by` names a column of groups. With `limits=True`, values
        such as <0.8 and ND are read as censored; `censored`, `side` and `count` then describe a
        status column and a count column. A hint that has no effect gives a `PpccWarning`.

    Returns
    -------
    dict of Record
        The record of each site, by the site's name. It says what was read and what was left out.

    Examples
    --------
    >>> records = ppccsim.read_records("examples/american_river_annual_runoff.csv")
    >>> [(record.step, len(record.flows)) for record in records.values()]
    [('year', 76)]
    """
    return read_for(Need(is_analysis=False), source, hints)


def read_for(need: Need, source: Any, keywords: Mapping[str, Any]) -> dict[str, Record]:
    """Return each site's record, read in the way that an analysis with this `need` requires."""
    hints, name = Hints.of(keywords, need), _name_of(source)
    notes: list[str] = []
    with prefixed_messages(name):
        records = _read_tables(source, hints, notes)
        empty = [record.site for record in records if record.flows.empty]
        if len(empty) == len(records):
            raise InputError("every value is missing")
        if empty:
            notes.append(f"left out {brief_list(empty)}: every value is missing")
        records = [record for record in records if not record.flows.empty]
        records = _select_site(records, hints)
        for sentence in hints.unused():
            warn(sentence)
    records[0] = replace(records[0], notes=notes + records[0].notes)
    given = {key: getattr(hints, key) for key in keywords if getattr(hints, key)}
    return {record.site: replace(record, hints=given) for record in records}


def as_record(data: Any, need: Need, keywords: Mapping[str, Any]) -> Record:
    """Return `data` if it is a record, or else read it. Raise an error if it has several sites."""
    if isinstance(data, Record):
        _warn_of_late_hints(data, Hints.of(keywords, need), keywords)
        return data
    records = read_for(need, data, keywords)
    if len(records) > 1:
        fact = f"{_name_of(data)} holds the sites {brief_list(records)}"
        raise InputError(f"{fact}; choose one with {option('site')}")
    return next(iter(records.values()))


def _warn_of_late_hints(record: Record, hints: Hints, keywords: Mapping[str, Any]) -> None:
    for key, given in keywords.items():
        value = getattr(hints, key)
        was_applied = value == record.hints.get(key) or (key == "site" and value == record.site)
        if value not in (None, False, []) and not was_applied:
            why = f"the record of site {record.site} has been read already"
            warn(f"{option(key, given)} had no effect, since {why}; pass it to read_records")


def _read_tables(source: Any, hints: Hints, notes: list[str]) -> list[Record]:
    """Return the records of all tables, skipping any table that lacks values or the wanted site."""
    records: dict[str, Record] = {}
    failures: list[NoValuesError] = []
    other_sites: list[str] = []
    for rows in _load_tables(source, hints, notes):
        try:
            for record in read_table(rows, _name_of(source), hints):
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


def _select_site(records: list[Record], hints: Hints) -> list[Record]:
    """Return the wanted site's record. If `by` split that site into groups, return every group."""
    if hints.site is None:
        return records
    site = str(hints.site)
    matches = [record for record in records if is_same_site(record.site, site)]
    if hints.by is not None and (("site", None) in hints.used or not matches):
        return records
    hints.use("site")
    if not matches:
        raise _no_such_site(site, [record.site for record in records])
    return [next((record for record in matches if record.site == site), matches[0])]


def _no_such_site(site: str, sites: list[str]) -> InputError:
    return InputError(f"it has no site {site!r}, only {brief_list(sites)}")


def _name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return IN_MEMORY


def _load_tables(source: Any, hints: Hints, notes: list[str]) -> list[Rows]:
    """Return the source's tables. There is one, unless an agency gives each site its own."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        return [pandas_objects.from_pandas(source)]
    contents = _read(source)
    if isinstance(contents, bytes):
        if contents.startswith(workbooks.SIGNATURES):
            hints.use("sheet")
            return agencies.divide(workbooks.read(contents, hints.sheet, notes))
        hints.use("encoding")
        contents = plain_text.decode(contents, hints.encoding, notes)
    contents = plain_text.tidy(contents)
    return agencies.parse(contents) or agencies.divide(delimited_text.split(contents, hints))


def _read(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike) and source != "-":
        try:
            size_limits.check_bytes(size := Path(source).stat().st_size)
            with Path(source).open("rb") as file:
                return _read_stream(file, max(size, _CHUNK_BYTES))
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
    return _read_stream(sys.stdin.buffer if source == "-" else source, _CHUNK_BYTES)


def _read_stream(stream: Any, chunk_size: int) -> bytes | str:
    chunks, size = [], 0
    while chunk := stream.read(chunk_size):
        chunks.append(chunk)
        size += len(chunk)
        size_limits.check_bytes(size)
    return "".join(chunks) if chunks and isinstance(chunks[0], str) else b"".join(chunks)
