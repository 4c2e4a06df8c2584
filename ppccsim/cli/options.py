"""Options that several commands share, and the reading of their data."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ppccsim._support.checks import InputError
from ppccsim._support.text import count, some
from ppccsim.cli.output import note
from ppccsim.families.built_in import FAMILIES
from ppccsim.samples.plotting_positions import NAMES

if TYPE_CHECKING:
    from ppccsim.records.hints import Need
    from ppccsim.records.record import Record

Result = TypeVar("Result")

DISTRIBUTION_HELP = (
    f"One of {', '.join(FAMILIES)}; SciPy's, as scipy:gamma or 'scipy:beta(b=2)'; "
    "or your own, as python:MODULE:NAME."
)
DATA_HELP = "A file of daily or annual values in any common format; - for standard input."
DataArgument = Annotated[list[str], typer.Argument(metavar="DATA", help=DATA_HELP)]

PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Also draw it, as .png, .svg or .pdf.")
]
PositionsOption = Annotated[
    str | None,
    typer.Option(
        help=f"Plotting positions: {', '.join(NAMES)}; or the constant a of (i - a)/(n + 1 - 2a). "
        "[default: the family's]"
    ),
]
SideOption = Annotated[
    str | None,
    typer.Option(help="left, if censored values lie below their limits; right, if above."),
]
TableOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE[:NAME]",
        help="Take the null law from your own table or calibration, from `ppccsim run`.",
    ),
]


@dataclass(frozen=True)
class Annualising:
    """How daily flows become an annual series."""

    days: Annotated[
        int | None, typer.Option(help="Days to average. [default: 7 for minima, 1 for maxima]")
    ] = None
    year_start: Annotated[
        str | None,
        typer.Option(metavar="MM-DD", help="[default: 04-01 for minima, 10-01 for maxima]"),
    ] = None
    season: Annotated[
        str | None, typer.Option(metavar="MM-DD:MM-DD", help="Use only these days.")
    ] = None
    max_missing: Annotated[
        int, typer.Option(metavar="DAYS", help="Keep a year that lacks at most this many.")
    ] = 0
    negatives: Annotated[
        str | None,
        typer.Option(help="Take negative flow as zero, or omit its year. A test may also keep it."),
    ] = None


@dataclass(frozen=True)
class Reading:
    """The fields of `records.hints.Hints`."""

    site: Annotated[str | None, typer.Option(help="Only this site.")] = None
    column: Annotated[
        str | None, typer.Option(help="The column of values, by heading or number.")
    ] = None
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE", help="Only the rows with this value; repeat it, and all apply."
        ),
    ] = None
    wide: Annotated[bool, typer.Option("--wide", help="Each column of values is a site.")] = False
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None
    missing: Annotated[
        list[str] | None,
        typer.Option(help="A further code for a missing value; repeat it for more."),
    ] = None
    duplicates: Annotated[
        str | None,
        typer.Option(help="Of values that share a date, take the first, last, mean, max or min."),
    ] = None
    censored: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN=VALUE",
            help="The status that marks a censored value, such as status=S; or none.",
        ),
    ] = None
    side: SideOption = None
    count: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="How many values each row stands for.")
    ] = None
    date_order: Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")] = None
    water_year: Annotated[
        int | None,
        typer.Option(metavar="MONTH", help="When the file's years begin, if not in January."),
    ] = None
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None
    separator: Annotated[str | None, typer.Option(help="A character, or tab, space or none.")] = (
        None
    )
    encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None

    def read(
        self, files: Sequence[str], need: "Need", expect_sites: bool = False, **more: Any
    ) -> dict[str, "Record"]:
        """Every site of every file."""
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


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass of options, which Typer sees field by field."""
    signature = inspect.signature(command)
    groups: dict[str, Any] = {
        n: p.annotation
        for n, p in signature.parameters.items()
        if dataclasses.is_dataclass(p.annotation)
    }
    spread = [p for name, p in signature.parameters.items() if name not in groups]
    spread += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def gathered(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(
                **{f.name: options.pop(f.name) for f in dataclasses.fields(group)}
            )
        command(**options)

    gathered.__signature__ = signature.replace(parameters=spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered


def each(
    work: Callable[["Record"], Result], records: Mapping[str, "Record"], fewest: int = 1
) -> tuple[dict[str, Result], dict[str, str]]:
    """The result for each record, and why some have none. Failures must leave `fewest` results."""
    results, failures = {}, {}
    for name, record in records.items():
        try:
            results[name] = work(record)
        except InputError as error:
            failures[name] = str(error)
    if failures and len(results) < fewest:
        raise InputError(next(iter(failures.values())))
    return results, failures


def account_for(records: Sequence["Record"], noun: str = "site") -> None:
    """Say which column was read, and what was left out and why."""
    from ppccsim.records.record import account, column_name

    for source in dict.fromkeys(record.source for record in records):
        own = [record for record in records if record.source == source]
        spelled = some(dict.fromkeys(map(column_name, own)))
        note(f"{source}: read {spelled}" + (f", {count(len(own), noun)}" if len(own) > 1 else ""))
        for record in own:
            for line in account(record):
                note(f"  {record.site}: {line}" if len(own) > 1 else f"  {line}")
