"""`ppccsim lowflow` and `ppccsim flood`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppccsim.cli.options import (
    Annualising,
    DataArgument,
    PlotOption,
    Reading,
    account_for,
    each,
    grouped,
)
from ppccsim.cli.output import FormatOption, note, plain, print_json, print_text_tables
from ppccsim.output.text_table import Format

if TYPE_CHECKING:
    from ppccsim.hydrology.analysis.region import Region
    from ppccsim.hydrology.analysis.result import Analysis


@dataclass(frozen=True)
class Fitting:
    """Keywords of `lowflow` and `flood`."""

    design: Annotated[
        str | None,
        typer.Option(
            metavar="PROCEDURE", help="Whose flows lead. [default: the first of -p, or LP3-MM]"
        ),
    ] = None
    procedures: Annotated[
        list[str] | None,
        typer.Option(
            "--procedure", "-p", help="Only this one, such as LP3-MM; repeat it for more."
        ),
    ] = None
    return_periods: Annotated[
        list[float] | None,
        typer.Option("--return-period", "-T", help="In years; repeat it for more."),
    ] = None
    years: Annotated[
        str | None, typer.Option(metavar="FIRST:LAST", help="Use only these years.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="YEARS", help="Leave out these, such as 1936,1950:1955."),
    ] = None
    skew: Annotated[
        float | None, typer.Option(help="A regional skew of the logarithms, for LP3-MM.")
    ] = None
    kappa: Annotated[float | None, typer.Option(help="A regional shape, for GEV-LMOM.")] = None
    low_threshold: Annotated[
        float | None,
        typer.Option(metavar="FLOW", help="Count lower flows as zeros are, without fitting them."),
    ] = None
    confidence: Annotated[float, typer.Option(help="Confidence level of the intervals.")] = 0.9
    replicates: Annotated[int, typer.Option(help="Of the bootstrap; 0 for none.")] = 1000
    rng: Annotated[int, typer.Option("--seed", help="Of the bootstrap.")] = 0
    split: Annotated[
        int | None,
        typer.Option(
            metavar="YEAR", help="Test for a change from this year on. [default: the middle]"
        ),
    ] = None


@dataclass(frozen=True)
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
    options = vars(fitting) | vars(annualising) | {"tail_size": tail_size, "tail_bound": tail_bound}
    region = _analyse("min", data, reading, options)
    if tail_size is not None or tail_bound:
        _note_hidden_tail_fits(region, showing)
    _show(region, showing)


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
    _show(_analyse("max", data, reading, vars(fitting) | vars(annualising)), showing)


def _analyse(
    extreme: str,
    files: list[str],
    reading: Reading,
    options: dict[str, Any],
) -> "Region":
    """A site that cannot be analysed is named, and the others go on."""
    from ppccsim.records.hints import Need

    records = reading.read(files, Need(extreme, options["low_threshold"]))
    # Only now, so that a file is refused without waiting for SciPy.
    from ppccsim.hydrology.analysis.region import Region
    from ppccsim.hydrology.lowflow_and_flood import flood, lowflow

    analyse = lowflow if extreme == "min" else flood
    results, failures = each(lambda record: analyse(record, **options), records)
    analyses = list(results.values())
    account_for([analysis.record for analysis in analyses])
    for site, failure in failures.items():
        analyses[0].notes.append(f"left out site {site}: {failure}")
        note(analyses[0].notes[-1])
    return Region(analyses, failures)


def _note_hidden_tail_fits(region: "Region", showing: Showing) -> None:
    """Say so if the tail fits, whose options were given, are made but appear in no output."""
    from ppccsim.hydrology.fitting.procedures import FIXED_TAIL, FREE_TAIL
    from ppccsim.hydrology.report import site_summary

    if showing.everything or showing.report or showing.style in (Format.JSON, Format.CSV):
        return
    first, tails = region.analyses[0], {FREE_TAIL, FIXED_TAIL}
    shown = {fit.procedure for fit in site_summary.in_full(first)}
    if len(region.analyses) > 1:
        shown = {first.design}
    if tails & first.fits.keys() and not tails & shown:
        note(
            f"note: --tail-size and --tail-bound act only on {FREE_TAIL} and {FIXED_TAIL}, "
            "which are not shown; add --all, or name one with --design"
        )


def _show(region: "Region", showing: Showing) -> None:
    from ppccsim.hydrology.report import region_summary, site_summary

    analyses, is_region, style = region.analyses, len(region.analyses) > 1, showing.style
    if showing.everything and style is Format.JSON:
        note("note: JSON always holds everything, so --all had no effect")
    if showing.everything and style is Format.CSV:
        note("note: CSV holds only the fits' flows, so --all had no effect; JSON holds the rest")
    if showing.report:
        from ppccsim.hydrology.report.html_report import write_page

        write_page(region, showing.report)
        note(f"wrote {showing.report}")
    if showing.plot:
        from ppccsim.hydrology.report import frequency_plots
        from ppccsim.output import figures

        figure = (
            frequency_plots.region(analyses) if is_region else frequency_plots.curves(analyses[0])
        )
        figures.save(figure, showing.plot)
    if style is Format.JSON and is_region:
        regional = {family: plain(test, without=["sites"]) for family, test in region.tests.items()}
        sites = {analysis.site: analysis for analysis in analyses}
        print_json(
            {
                "design": analyses[0].design,
                "sites": sites,
                "regional": regional,
                "left_out": region.left_out,
            }
        )
    elif style is Format.JSON:
        print_json(analyses[0])
    elif style is Format.CSV:
        _note_what_csv_lacks(analyses)
        print_text_tables([site_summary.every_flow(analyses)], style)
    else:
        sheets = region_summary.sheets(region) if is_region else []
        for analysis in analyses if showing.everything or not is_region else []:
            sheets += site_summary.site(analysis)
            sheets += site_summary.details(analysis) if showing.everything else []
        print_text_tables(sheets, style)


def _note_what_csv_lacks(analyses: Sequence["Analysis"]) -> None:
    from ppccsim.hydrology.report import site_summary

    for analysis in analyses:
        site = f"{analysis.site}: " if len(analyses) > 1 else ""
        note(site + analysis.verdict)
        for caution in site_summary.cautions(analysis, site_summary.in_full(analysis)):
            note(f"warning: {site}{caution}")
    if analyses[0].kind == "flood":
        note(site_summary.NOT_17C)
