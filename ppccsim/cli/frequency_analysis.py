"""What `lowflow` and `flood` share: their options, the analysis of each site, and its output."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ppccsim._support.checks import check_jobs
from ppccsim._support.warnings import collected_warnings
from ppccsim.cli.data_files import Reading, apply_to_each, note_what_was_read
from ppccsim.cli.options import Annualising, FormatOption, PlotOption
from ppccsim.cli.output import note, print_json, print_text_tables, to_json_data
from ppccsim.output.text_table import Format
from ppccsim.records.hints import Need

if TYPE_CHECKING:
    from ppccsim.hydrology.analysis.region import Region
    from ppccsim.hydrology.analysis.settings import Kind


@dataclass(frozen=True)
class Fitting:
    """The options that are also keywords of the functions `lowflow` and `flood`."""

    design: Annotated[
        str | None,
        Option(
            metavar="PROCEDURE",
            help="Take the design flows from this procedure. [default: the first -p, or LP3-MM]",
        ),
    ] = None
    procedures: Annotated[
        list[str] | None,
        Option(
            "--procedure", "-p", help="Fit only this procedure, such as LP3-MM. Repeat it for more."
        ),
    ] = None
    return_periods: Annotated[
        list[float] | None,
        Option("--return-period", "-T", help="Give a return period in years. Repeat it for more."),
    ] = None
    years: Annotated[str | None, Option(metavar="FIRST:LAST", help="Use only these years.")] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="YEARS", help="Leave out years, such as 1936,1950:1955.")
    ] = None
    skew: Annotated[
        float | None, Option(help="Use this regional skew of the logarithms in LP3-MM.")
    ] = None
    kappa: Annotated[float | None, Option(help="Use this regional shape in GEV-LMOM.")] = None
    low_threshold: Annotated[
        float | None,
        Option(metavar="FLOW", help="Treat flows below this like zeros: counted, but not fitted."),
    ] = None
    confidence: Annotated[float, Option(help="Give the intervals this confidence level.")] = 0.9
    replicates: Annotated[int, Option(help="Bootstrap this many times, or 0 for none.")] = 1000
    rng: Annotated[int, Option("--seed", help="Seed the bootstrap with this number.")] = 0
    split: Annotated[
        int | None,
        Option(metavar="YEAR", help="Test for a change from this year on. [default: the middle]"),
    ] = None


@dataclass(frozen=True)
class Outputs:
    """The options that say what is printed, and which files are written."""

    everything: Annotated[
        bool, Option("--all", help="Also print the ranking, all parameters and the record checks.")
    ] = False
    style: FormatOption = Format.TEXT
    plot: PlotOption = None
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Also write a self-contained HTML report.")
    ] = None

    @property
    def shows_every_fit(self) -> bool:
        return bool(self.everything or self.report or self.style in (Format.JSON, Format.CSV))


def analyse_sites(
    kind: "Kind",
    files: list[str],
    reading: Reading,
    annualising: Annualising,
    options: dict[str, Any],
    outputs: Outputs,
    jobs: int,
) -> "Region":
    """Analyse every site in the files, as far as the outputs need. A failed site gets a note."""
    n_jobs, extreme = check_jobs(jobs), "min" if kind == "lowflow" else "max"
    records = reading.read(files, Need(extreme, options["low_threshold"]))
    # These imports come after the reading, so that a bad file is refused before SciPy loads.
    from ppccsim.hydrology.analysis.region import Region
    from ppccsim.hydrology.analysis.settings import Settings
    from ppccsim.hydrology.analysis.site_analysis import analyse
    from ppccsim.hydrology.annual import daily_to_annual

    settings = Settings(kind, daily_to_annual.Annualising(**vars(annualising)), **options)
    analyse_site = partial(analyse, choices=settings, hints={})
    all_intervals = outputs.shows_every_fit or len(records) == 1
    work = partial(analyse_site, all_intervals=all_intervals)
    results, failures = apply_to_each(work, records, n_jobs=n_jobs)
    if len(results) == 1 and not all_intervals:  # one site's summary has other families' intervals
        with collected_warnings():  # the first analysis has given the same warnings
            results = {name: analyse_site(records[name], all_intervals=True) for name in results}
    analyses = list(results.values())
    note_what_was_read([analysis.record for analysis in analyses])
    for site, failure in failures.items():
        analyses[0].notes.append(f"left out site {site}: {failure}")
        note(analyses[0].notes[-1])
    return Region(analyses, failures, n_jobs)


def show_analyses(region: "Region", outputs: Outputs) -> None:
    from ppccsim.hydrology.report import region_summary, site_summary

    analyses, is_region, style = region.analyses, len(region.analyses) > 1, outputs.style
    if outputs.everything and style is Format.JSON:
        note("note: JSON always holds everything, so --all had no effect")
    if outputs.everything and style is Format.CSV:
        note("note: CSV holds only the fits' flows, so --all had no effect; JSON holds the rest")
    if outputs.report:
        from ppccsim.hydrology.report.html_report import write_page

        write_page(region, outputs.report)
        note(f"wrote {outputs.report}")
    if outputs.plot:
        from ppccsim.hydrology.report import plots
        from ppccsim.output import figures

        figure = plots.region(analyses) if is_region else plots.curves(analyses[0])
        figures.save(figure, outputs.plot)
    if style is Format.JSON and is_region:
        regional = {
            family: to_json_data(test, without=["sites"]) for family, test in region.tests.items()
        }
        sites = {analysis.site: analysis for analysis in analyses}
        output = {"design": analyses[0].design, "sites": sites, "regional": regional}
        print_json(output | {"left_out": region.left_out})
    elif style is Format.JSON:
        print_json(analyses[0])
    elif style is Format.CSV:
        for analysis in analyses:  # a CSV has no room for verdicts and warnings
            site = f"{analysis.site}: " if is_region else ""
            note(site + analysis.verdict)
            featured = site_summary.featured_fits(analysis)
            for warning in site_summary.warning_sentences(analysis, featured):
                note(f"warning: {site}{warning}")
        if analyses[0].kind == "flood":
            note(site_summary.NOT_17C)
        print_text_tables([site_summary.every_flow(analyses)], style)
    else:
        tables = region_summary.summarise(region) if is_region else []
        for analysis in analyses if outputs.everything or not is_region else []:
            tables += site_summary.site(analysis)
            tables += site_summary.details(analysis) if outputs.everything else []
        print_text_tables(tables, style)
