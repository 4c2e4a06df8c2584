"""The options for reading a user's data files, and the notes on what was read from them."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

from ppccsim._support.checks import InputError
from ppccsim._support.processes import map_in_processes
from ppccsim._support.text import brief_list, count
from ppccsim.cli.options import SideOption
from ppccsim.cli.output import note
from ppccsim.records.hints import Need

if TYPE_CHECKING:
    from ppccsim.records.record import Record

Result = TypeVar("Result")

DATA = Argument(
    metavar="DATA",
    help="Name a file of daily or annual values in any common format, or - for standard input.",
)


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options that settle what is ambiguous in a file. They are the hints of `read_records`."""

    site: Annotated[str | None, Option(help="Read only this site.")] = None
    column: Annotated[
        str | None, Option(help="Take the values from the column with this heading or number.")
    ] = None
    where: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=VALUE",
            help="Keep only the rows with this value. If it is repeated, all conditions apply.",
        ),
    ] = None
    wide: Annotated[bool, Option("--wide", help="Take each column of values as a site.")] = False
    sheet: Annotated[str | None, Option(help="Read this sheet of a workbook.")] = None
    missing: Annotated[
        list[str] | None, Option(help="Take this code as a missing value too. Repeat it for more.")
    ] = None
    duplicates: Annotated[
        str | None, Option(help="Keep the first, last, mean, max or min of values with one date.")
    ] = None
    censored: Annotated[
        str | None,
        Option(
            metavar="COLUMN=VALUE",
            help="Name the status that marks a censored value, such as status=S, or give none.",
        ),
    ] = None
    side: SideOption = None
    count: Annotated[
        str | None, Option(metavar="COLUMN", help="Count each row as often as this column says.")
    ] = None
    date_order: Annotated[str | None, Option(help="Read dates as dmy, mdy or ymd.")] = None
    water_year: Annotated[
        int | None, Option(metavar="MONTH", help="Take the file's years to begin in this month.")
    ] = None
    decimal: Annotated[str | None, Option(help="Give the decimal mark, '.' or ','.")] = None
    separator: Annotated[
        str | None, Option(help="Give the character between cells, or the word tab, space or none.")
    ] = None
    encoding: Annotated[str | None, Option(help="Name the text's encoding, such as cp1250.")] = None

    def read(
        self, files: Sequence[str], need: Need, expect_sites: bool = False, **more: Any
    ) -> dict[str, "Record"]:
        """Return the record of every site in the files, by the site's name."""
        from ppccsim.records.read_records import read_for

        wide = self.wide or (None if expect_sites and len(files) == 1 else False)
        where = self.where[0] if self.where and len(self.where) == 1 else self.where
        hints = dataclasses.asdict(self) | more
        hints |= {"missing": self.missing or (), "wide": wide, "where": where}
        records: dict[str, Record] = {}
        for file in files:
            for site, record in read_for(need, file, hints).items():
                if site in records and site == Path(file).stem and file != records[site].source:
                    site, record = file, dataclasses.replace(record, site=file)
                if site in records:
                    raise InputError(f"site {site} is in both {records[site].source} and {file}")
                records[site] = record
        return records


def apply_to_each(
    work: Callable[["Record"], Result],
    records: Mapping[str, "Record"],
    fewest: int = 1,
    n_jobs: int | None = None,
) -> tuple[dict[str, Result], dict[str, str]]:
    """Apply `work` to each record, and return the results and the error messages, by name.

    If errors leave fewer than `fewest` results, the first error is raised.
    """
    results, failures = {}, {}
    outcomes = map_in_processes(partial(_attempt, work), list(records.values()), n_jobs)
    for name, outcome in zip(records, outcomes, strict=True):
        if isinstance(outcome, InputError):
            failures[name] = str(outcome)
        else:
            results[name] = outcome
    if failures and len(results) < fewest:
        raise InputError(next(iter(failures.values())))
    return results, failures


def _attempt(work: Callable[["Record"], Result], record: "Record") -> Result | InputError:
    try:
        return work(record)
    except InputError as error:
        return InputError(str(error))  # a subclass might not survive pickling


def note_what_was_read(records: Sequence["Record"], noun: str = "site") -> None:
    """Print notes on which column of each file was read, and on what was left out and why."""
    from ppccsim.records.record import column_name, reading_notes

    for source in dict.fromkeys(record.source for record in records):
        own = [record for record in records if record.source == source]
        columns = brief_list(dict.fromkeys(map(column_name, own)))
        note(f"{source}: read {columns}" + (f", {count(len(own), noun)}" if len(own) > 1 else ""))
        for record in own:
            for line in reading_notes(record):
                note(f"  {record.site}: {line}" if len(own) > 1 else f"  {line}")
