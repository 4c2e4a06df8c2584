"""`ppccsim lowflow` and `ppccsim flood`."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppccsim._checks import InputError
from ppccsim.cli.options import Annualising, DataArgument, PlotOption, Reading, account_for, grouped
from ppccsim.cli.output import FormatOption, note, print_json, print_sheets
from ppccsim.report.sheets import Format

if TYPE_CHECKING:
    from ppccsim.hydrology.analysis import Analysis


@dataclasses.dataclass(frozen=True)
class Fitting:
    """Keywords of `lowflow` and `flood`."""

    return_periods: Annotated[
        list[float] | None,
        typer.Option("--return-period", "-T", help="In years; repeat it for more."),
    ] = None
    procedures: Annotated[
        list[str] | None,
        typer.Option(
            "--procedure", "-p", help="Only this one, such as LP3-MM; repeat it for more."
        ),
    ] = None
    confidence: Annotated[float, typer.Option(help="Of the intervals.")] = 0.9
    replicates: Annotated[int, typer.Option(help="Of the bootstrap; 0 for none.")] = 1000
    rng: Annotated[int, typer.Option("--seed", help="Of the bootstrap.")] = 0
    split: Annotated[
        int | None,
        typer.Option(
            metavar="YEAR", help="Test for a change from this year on. [default: the middle]"
        ),
    ] = None


@dataclasses.dataclass(frozen=True)
class Showing:
    everything: Annotated[
        bool,
        typer.Option("--all", help="Also print the ranking, all parameters and the record checks."),
    ] = False
    style: FormatOption = Format.TEXT
    plot: PlotOption = None
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a self-contained report.")
    ] = None


@grouped
def lowflow(
    data: DataArgument,
    showing: Showing,
    fitting: Fitting,
    annualising: Annualising,
    reading: Reading,
    tail_size: Annotated[
        int | None,
        typer.Option(help="How many of the lowest flows the tail fits use. [default: 40%]"),
    ] = None,
    tail_bound: Annotated[float, typer.Option(help="The fixed bound of TAIL2-MLE.")] = 0.0,
) -> None:
    """Fit low flows, and give design flows such as the 7Q10."""
    from ppccsim.hydrology.analysis import lowflow

    options = vars(fitting) | vars(annualising) | {"tail_size": tail_size, "tail_bound": tail_bound}
    _show(_analyse(lowflow, "min", data, reading, options), showing, bool(fitting.procedures))


@grouped
def flood(
    data: DataArgument,
    showing: Showing,
    fitting: Fitting,
    annualising: Annualising,
    reading: Reading,
) -> None:
    """Fit annual peaks, and give design floods such as the 100-year flood.

    This is an at-site fit to the systematic record, not Bulletin 17C.
    """
    from ppccsim.hydrology.analysis import flood

    _show(
        _analyse(flood, "max", data, reading, vars(fitting) | vars(annualising)),
        showing,
        bool(fitting.procedures),
    )


def _analyse(
    analyse: Callable[..., "Analysis"],
    extreme: str,
    files: list[str],
    reading: Reading,
    options: dict[str, Any],
) -> list["Analysis"]:
    """A site that cannot be analysed is named, and the others go on."""
    from ppccsim.records.hints import Need

    analyses, failures = [], {}
    for site, record in reading.read(files, Need(extreme)).items():
        try:
            analyses.append(analyse(record, **options))
        except InputError as error:
            failures[site] = error
    if not analyses:
        raise next(iter(failures.values()))
    account_for([analysis._record for analysis in analyses])
    for site, failure in failures.items():
        analyses[0].notes.append(f"left out site {site}: {failure}")
        note(analyses[0].notes[-1])
    return analyses


def _show(analyses: list["Analysis"], showing: Showing, chosen: bool) -> None:
    from ppccsim.report import summaries

    if showing.report:
        from ppccsim.report.page import write_report

        write_report(analyses, showing.report)
        note(f"wrote {showing.report}")
    if showing.plot:
        from ppccsim.report import frequency, saving

        several = len(analyses) > 1
        saving.save(
            frequency.by_site(analyses) if several else frequency.curves(analyses[0]), showing.plot
        )
    if showing.style is Format.JSON:
        print_json(analyses[0] if len(analyses) == 1 else {"sites": {a.site: a for a in analyses}})
    elif showing.style is Format.CSV:
        print_sheets([summaries.every_flow(analyses)], Format.CSV)
    elif len(analyses) == 1 or showing.everything:
        print("\n\n".join(_one_site(analysis, showing, chosen) for analysis in analyses))
    if len(analyses) > 1 and showing.style not in (Format.JSON, Format.CSV):
        print("\n" * showing.everything, end="")
        print_sheets(summaries.region(analyses), showing.style)


def _one_site(analysis: "Analysis", showing: Showing, chosen: bool) -> str:
    from ppccsim.report import summaries

    sheets = summaries.site(analysis, summaries.in_order(analysis) if chosen else None)
    if showing.everything:
        sheets += [
            table(analysis)
            for table in (summaries.ranking, summaries.parameters, summaries.record_checks)
        ]
    return "\n\n".join(sheet.render(showing.style) for sheet in sheets)
