"""`ppccsim test` and `ppccsim regional`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppccsim._support.checks import InputError, Range
from ppccsim._support.text import some
from ppccsim._support.warnings import prefixed_messages, warn
from ppccsim.cli.options import (
    DATA_HELP,
    DISTRIBUTION_HELP,
    Annualising,
    DataArgument,
    PlotOption,
    PositionsOption,
    Reading,
    TableOption,
    account_for,
    each,
    grouped,
)
from ppccsim.cli.output import FormatOption, note, plain, print_json, print_text_tables
from ppccsim.cli.sample_preparation import Extreme, Limits, need_for, prepare
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family
from ppccsim.output.text_table import Format, TextTable

if TYPE_CHECKING:
    from ppccsim.inference.result import PpccResult
    from ppccsim.records.record import Record

_MOST_PANELS = 24

DistributionOption = Annotated[str, typer.Option("--distribution", "-d", help=DISTRIBUTION_HELP)]
ShapeOption = Annotated[
    float | None,
    typer.Option(
        help="A shape known in advance. Never give one that was fitted to the same data, here or "
        "as in 'scipy:gamma(a=2.3)': the 5% test would reject far too seldom. "
        "[default: estimate it, and allow for that]"
    ),
]
ShapeRangeOption = Annotated[
    Range | None,
    typer.Option(metavar="LOW HIGH", help="Where an estimated shape may lie."),
]
AlphaOption = Annotated[float, typer.Option(help="The level of the verdict.")]
AnnualOption = Annotated[
    Extreme | None,
    typer.Option(case_sensitive=False, help="Of daily flows, test the annual minima or maxima."),
]
DropZerosOption = Annotated[
    bool,
    typer.Option(
        "--drop-zeros",
        help="Test only the values that are not zero. If zeros stand for values too small to "
        "measure, use `test --above` instead.",
    ),
]


ResolutionOption = Annotated[
    str,
    typer.Option(
        metavar="STEP", help="To which the values were rounded: auto finds it, and 0 ignores it."
    ),
]


@grouped
def test(
    data: Annotated[str, typer.Argument(metavar="DATA", help=DATA_HELP)],
    distribution: DistributionOption,
    annualising: Annualising,
    limits: Limits,
    reading: Reading,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Test each group of this column by itself.")
    ] = None,
    shape: ShapeOption = None,
    shape_range: ShapeRangeOption = None,
    alpha: AlphaOption = 0.05,
    positions: PositionsOption = None,
    table: TableOption = None,
    method: Annotated[
        str | None,
        typer.Option(help="For an estimated shape: calibrated, bootstrap or vogel-mcmartin."),
    ] = None,
    resolution: ResolutionOption = "auto",
    annual: AnnualOption = None,
    drop_zeros: DropZerosOption = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
    band: Annotated[
        str | None,
        typer.Option(help="The plot's band: simultaneous or pointwise. [default: simultaneous]"),
    ] = None,
) -> None:
    """Test whether a sample, or each of its groups, follows a distribution."""
    from ppccsim.inference.ppcc_test import ppcc_test
    from ppccsim.inference.result import describe

    family = _family(distribution, shape, shape_range, table)
    if band is not None and plot is None:
        warn(f"--band {band} had no effect: it describes the plot, and there is no --plot")
    is_sample = annual is None
    records = reading.read([data], need_for(annual), by=by, sample=is_sample, limits=is_sample)
    if len(records) > 1 and by is None:
        raise InputError(
            f"{data} holds the sites {some(records)}; choose one with --site, test each with "
            "--by and their column, or use `regional`"
        )

    def judge(record: "Record") -> "PpccResult":
        with prefixed_messages(record.source if by is None else f"group {record.site}"):
            return ppcc_test(
                record.flows,
                family,
                shape=shape,
                positions=positions,
                method=method,
                table=table,
                censored=record.censored,
                side=record.side,
                resolution=_step(resolution),
            )

    prepared, unprepared = prepare(records, family, annual, annualising, drop_zeros, limits)
    account_for(list(prepared.values()), "group")
    results, untested = each(judge, prepared)
    left_out = unprepared | untested
    for group, reason in left_out.items():
        note(f"note: left out group {group}: {reason.removeprefix(f'group {group}: ')}")
    described = {name: _described(own, prepared[name], alpha) for name, own in results.items()}
    if plot:
        _draw(results, prepared, band or "simultaneous", plot, titled=by is not None)
    if style is Format.JSON:
        grouped_output = {"by": by, "groups": described, "left_out": left_out}
        print_json(grouped_output if by is not None else next(iter(described.values())))
    elif style is Format.TEXT and by is None:
        print(describe(next(iter(results.values())), alpha))
    else:
        print_text_tables([_sheet(results, alpha, "site" if by is None else by)], style)


def _draw(
    results: dict[str, "PpccResult"],
    records: dict[str, "Record"],
    band: str,
    path: Path,
    titled: bool,
) -> None:
    from ppccsim.output import figures, probability_plots

    if len(results) > _MOST_PANELS:
        raise InputError(f"a plot shows at most {_MOST_PANELS} groups, not {len(results)}")
    figure, axes = figures.panels(len(results), size=(4.6, 3.8) if titled else (6.4, 4.8))
    for (name, result), ax in zip(results.items(), axes, strict=True):
        probability_plots.probability_plot(result, ax, band=band)
        ax.set_ylabel(figures.literal(records[name].column))
        if titled:
            ax.set_title(f"{figures.literal(name)}: {ax.get_title()}", fontsize=10)
    figures.save(figure, path)


@grouped
def regional(
    data: DataArgument,
    distribution: DistributionOption,
    annualising: Annualising,
    reading: Reading,
    shape: ShapeOption = None,
    shape_range: ShapeRangeOption = None,
    alpha: AlphaOption = 0.05,
    positions: PositionsOption = None,
    table: TableOption = None,
    resolution: ResolutionOption = "auto",
    annual: AnnualOption = None,
    drop_zeros: DropZerosOption = False,
    independent: Annotated[
        bool,
        typer.Option("--independent", help="Ignore the correlation of sites that share years."),
    ] = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
) -> None:
    """Test one distribution at many sites together."""
    from ppccsim.hydrology.regional_test import regional_test

    family = _family(distribution, shape, shape_range, table)
    records = reading.read(data, need_for(annual), expect_sites=True)
    for record in records.values():
        if record.side:
            raise InputError(
                f"site {record.site} has censored values, which a regional test cannot take; "
                "`ppccsim test` takes each site by itself"
            )
    prepared, left_out = prepare(
        records, family, annual, annualising, drop_zeros, Limits(), fewest=3
    )
    account_for(list(prepared.values()))
    for site, reason in left_out.items():
        note(f"note: left out site {site}: {reason}")
    region = regional_test(
        {site: r.flows.to_numpy() if r.step == "none" else r.flows for site, r in prepared.items()},
        family,
        shape=shape,
        positions=positions,
        table=table,
        resolution=_step(resolution),
        independent=independent,
        alpha=alpha,
    )
    region = replace(region, left_out=left_out | region.left_out)
    if plot:
        from ppccsim.output import figures, probability_plots

        figures.save(probability_plots.regional_figure(region), plot)
    if style is Format.JSON:
        sites = {k: _described(own, prepared[k], alpha) for k, own in region.sites.items()}
        print_json(plain(region) | {"sites": sites})
        return
    print_text_tables([_sheet(region.sites, alpha, "site")], style)
    if style is Format.TEXT:
        print(f"\n{region}")


def _family(
    distribution: str, shape: float | None, shape_range: Range | None, table: str | None
) -> Family:
    from ppccsim.families.define_family import family_within
    from ppccsim.inference.user_tables import tables_in

    if shape is not None and shape_range is not None:
        raise InputError("--shape-range is for a shape that is estimated, but --shape gives it")
    own = [t.distribution for t in tables_in(table) if t.identity.signature] if table else []
    if distribution in own and distribution not in FAMILIES:
        raise InputError(
            f"{distribution} is a family of your own, and r needs its quantiles, which no table "
            "file holds; name it as python:MODULE:NAME"
        )
    return family_within(distribution, shape_range)


def _step(resolution: str) -> Any:
    try:
        return float(resolution)
    except ValueError:
        return resolution


def _described(result: "PpccResult", record: "Record", alpha: float) -> dict[str, Any]:
    about_data = {key: getattr(record, key) for key in ("site", "column", "left_out", "notes")}
    return (
        plain(result)
        | {"alpha": alpha, "critical_value": result.critical_value(alpha)}
        | about_data
    )


def _sheet(results: dict[str, "PpccResult"], alpha: float, heading: str) -> TextTable:
    from ppccsim.inference.result import format_pvalue, is_rejected, verdict

    shaped = any(result.shape is not None for result in results.values())
    rows = [
        [
            site,
            str(result.n),
            *([f"{result.shape:.3f}"] if shaped else []),
            f"{result.statistic:.5f}",
            format_pvalue(result.pvalue, result.pvalue_relation, bare=True),
            verdict(is_rejected(result, alpha)),
        ]
        for site, result in results.items()
    ]
    return TextTable("", [heading, "n", *(["shape"] if shaped else []), "r", "p", "verdict"], rows)
