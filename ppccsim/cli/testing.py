"""`ppccsim test` and `ppccsim regional`."""

from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ppccsim._checks import InputError, Range, about
from ppccsim.cli.options import (
    DATA_HELP,
    DISTRIBUTION_HELP,
    DataArgument,
    PlotOption,
    PositionsOption,
    Reading,
    TableOption,
    Years,
    account_for,
    grouped,
)
from ppccsim.cli.output import FormatOption, plain, print_json, print_sheets
from ppccsim.distributions.families import FAMILIES, Family
from ppccsim.report.sheets import Format, Sheet

if TYPE_CHECKING:
    from ppccsim.inference.result import PpccResult
    from ppccsim.records.record import Record


class Extreme(StrEnum):
    MIN = "min"
    MAX = "max"


DistributionOption = Annotated[str, typer.Option("--distribution", "-d", help=DISTRIBUTION_HELP)]
ShapeOption = Annotated[
    float | None,
    typer.Option(
        help="A shape known in advance. Never give one that was fitted to the same data, here or "
        "as in 'scipy:gamma(a=2.3)': the 5% test would reject about 0.6% of true samples. "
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
    bool, typer.Option("--drop-zeros", help="Test only the values that are not zero.")
]


@grouped
def test(
    data: Annotated[str, typer.Argument(metavar="DATA", help=DATA_HELP)],
    distribution: DistributionOption,
    years: Years,
    reading: Reading,
    shape: ShapeOption = None,
    shape_range: ShapeRangeOption = None,
    alpha: AlphaOption = 0.05,
    positions: PositionsOption = None,
    table: TableOption = None,
    method: Annotated[
        str | None,
        typer.Option(help="For an estimated shape: calibrated, bootstrap or vogel-mcmartin."),
    ] = None,
    annual: AnnualOption = None,
    drop_zeros: DropZerosOption = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
) -> None:
    """Test whether a record follows a distribution."""
    from ppccsim.inference.at_site import apply_test
    from ppccsim.inference.choosing import choose_test
    from ppccsim.inference.result import describe
    from ppccsim.records.record import some

    family = _family(distribution, shape, shape_range, table)
    chosen = choose_test(family, shape is not None, positions, method, table)
    records = reading.read([data])
    if len(records) > 1:
        raise InputError(
            f"{data} holds the sites {some(records)}; choose one with --site, or use `regional`"
        )
    (record,) = _prepare(records, family, annual, years, drop_zeros)
    with about(record.source):
        result = apply_test(chosen, record.flows, shape, 0, "raise")
    text = describe(result, alpha)
    if plot:
        from ppccsim.report import probability, saving

        figure, (ax,) = saving.panels(1, size=(6.4, 4.8))
        probability.probability_plot(result, ax).set_ylabel(saving.literal(record.column))
        saving.save(figure, plot)
    if style is Format.JSON:
        print_json(_described(result, record, alpha))
    elif style is Format.TEXT:
        print(text)
    else:
        print_sheets([_sheet({record.site: result}, alpha)], style)


@grouped
def regional(
    data: DataArgument,
    distribution: DistributionOption,
    years: Years,
    reading: Reading,
    shape: ShapeOption = None,
    shape_range: ShapeRangeOption = None,
    alpha: AlphaOption = 0.05,
    positions: PositionsOption = None,
    table: TableOption = None,
    annual: AnnualOption = None,
    drop_zeros: DropZerosOption = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
) -> None:
    """Test one distribution at many sites together."""
    from ppccsim.inference.regional import regional_test

    family = _family(distribution, shape, shape_range, table)
    prepared = _prepare(reading.read(data, expect_sites=True), family, annual, years, drop_zeros)
    samples = {r.site: r.flows.to_numpy() if r.step == "none" else r.flows for r in prepared}
    region = regional_test(
        samples, family, shape=shape, positions=positions, table=table, alpha=alpha
    )
    if plot:
        from ppccsim.report import probability, saving

        saving.save(probability.regional_figure(region), plot)
    if style is Format.JSON:
        sites = {r.site: _described(region.sites[r.site], r, alpha) for r in prepared}
        print_json(plain(region) | {"sites": sites})
        return
    print_sheets([_sheet(region.sites, alpha)], style)
    if style is Format.TEXT:
        print(f"\n{region}")


def _family(
    distribution: str, shape: float | None, shape_range: Range | None, table: str | None
) -> Family:
    from ppccsim.distributions.defining import family_within
    from ppccsim.inference.matching import tables_in

    if shape is not None and shape_range is not None:
        raise InputError("--shape-range is for a shape that is estimated, but --shape gives it")
    own = [t.distribution for t in tables_in(table) if t._identity.signature] if table else []
    if distribution in own and distribution not in FAMILIES:
        raise InputError(
            f"{distribution} is a family of your own, and r needs its quantiles, which no table "
            "file holds; name it as python:MODULE:NAME"
        )
    return family_within(distribution, shape_range)


def _prepare(
    records: dict[str, "Record"],
    family: Family,
    annual: Extreme | None,
    years: Years,
    drop_zeros: bool,
) -> list["Record"]:
    from ppccsim.hydrology.annual import to_annual, without_zeros

    prepared = []
    for record in records.values():
        if record.step == "day" and annual is None:
            raise InputError(
                f"{record.source} holds daily flows, which are not independent; "
                "say which annual series to test: --annual min (with --days) or --annual max"
            )
        if record.step == "day" or years != Years():
            record = to_annual(record, annual or "min", years.days, years.year_start, years.season)
        elif annual:
            record = replace(
                record,
                notes=[*record.notes, "these are not daily flows, so --annual had no effect"],
            )
        if drop_zeros:
            record = without_zeros(record)
        elif family.log and (record.flows == 0).any():
            raise InputError(
                f"site {record.site} has zeros, and {family.name} takes logarithms; "
                "--drop-zeros tests the other values"
            )
        prepared.append(record)
    account_for(prepared)
    return prepared


def _described(result: "PpccResult", record: "Record", alpha: float) -> dict[str, Any]:
    about_data = {key: getattr(record, key) for key in ("site", "column", "left_out", "notes")}
    return (
        plain(result)
        | {"alpha": alpha, "critical_value": result.critical_value(alpha)}
        | about_data
    )


def _sheet(results: dict[str, "PpccResult"], alpha: float) -> Sheet:
    from ppccsim.inference.result import is_rejected, spell_p, verdict

    shaped = any(result.shape is not None for result in results.values())
    rows = [
        [
            site,
            str(result.n),
            *([f"{result.shape:.3f}"] if shaped else []),
            f"{result.statistic:.5f}",
            spell_p(result.pvalue, result.pvalue_relation, bare=True),
            verdict(is_rejected(result, alpha)),
        ]
        for site, result in results.items()
    ]
    return Sheet("", ["site", "n", *(["shape"] if shaped else []), "r", "p", "verdict"], rows)
