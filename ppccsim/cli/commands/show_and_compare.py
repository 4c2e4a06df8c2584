"""`ppccsim show` and `ppccsim compare`."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ppccsim._support.checks import InputError, as_levels, option
from ppccsim._support.warnings import prefixed_messages, warn_unused
from ppccsim.cli.options import PlotOption
from ppccsim.cli.output import FormatOption, note, print_json
from ppccsim.output.text_table import Format, render_named

if TYPE_CHECKING:
    from ppccsim.tables.grid import Grid

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A file from `ppccsim run`, or the word atlas.")
]
TableArgument = Annotated[
    str | None, typer.Argument(metavar="TABLE", help="One table's name. [default: all]")
]


class Quantity(StrEnum):
    R = "r"
    THOUSANDTHS = "1000"


class Across(StrEnum):
    ALPHA = "alpha"
    SHAPE = "shape"
    CENSORED_SHARE = "censored_share"


def show(
    file: FileArgument,
    table: TableArgument = None,
    alpha: Annotated[
        list[float] | None,
        typer.Option(
            help="A level to show; repeat it for more. "
            "[default: 0.01 to 0.99; with --across shape, 0.05]"
        ),
    ] = None,
    across: Annotated[
        Across,
        typer.Option(help="What the columns are. Papers print n down the side and shapes across."),
    ] = Across.ALPHA,
    scale: Annotated[Quantity, typer.Option(help="Show r, or 1000(1 - r).")] = Quantity.R,
    errors: Annotated[
        bool, typer.Option("--errors", help="Add each value's Monte Carlo standard error.")
    ] = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
) -> None:
    """Print or export the tables and studies of a file."""
    from ppccsim.output import table_listings
    from ppccsim.tables.files import open_file
    from ppccsim.tables.table import Table

    tables = open_file(file)
    grids = dict(tables) if table is None else {table: tables[table]}
    chosen = as_levels(alpha) if alpha else None
    for name, grid in grids.items():
        with prefixed_messages(name):
            _warn_of_unused_layout(grid, across, scale, style)
            if chosen is not None and not isinstance(grid, Table):
                grids[name] = table_listings.study_at_levels(grid, chosen)
    if plot:
        from ppccsim.output import figures, table_plots

        level, *others = alpha or [0.05]
        figures.save(table_plots.overview(list(grids.values()), level), plot)
        if others:
            note(f"note: the plot is of the first level, {level:g}")
    if style is Format.JSON:
        described = {name: table_listings.contents(grid, chosen) for name, grid in grids.items()}
        print_json(described if table is None else described[table])
        return
    usual = table_listings.USUAL_LEVELS if across is Across.ALPHA else as_levels([0.05])
    sheet_of_table = partial(
        table_listings.list_table,
        levels=usual if chosen is None else chosen,
        across=across.value,
        thousandths=scale is Quantity.THOUSANDTHS,
        errors=errors,
        own_names=style is not Format.CSV,  # programs read it, and tables are stacked by heading
    )
    sheets = {
        name: sheet_of_table(grid) if isinstance(grid, Table) else table_listings.list_study(grid)
        for name, grid in grids.items()
    }
    print(render_named(sheets, "table", style))


def _warn_of_unused_layout(grid: "Grid", across: Across, scale: Quantity, style: Format) -> None:
    from ppccsim.tables.table import Table

    fixed_layout = "a study has one layout" if not isinstance(grid, Table) else None
    fixed_layout = "JSON holds the whole arrays" if style is Format.JSON else fixed_layout
    if scale is not Quantity.R and fixed_layout:
        warn_unused(option("scale", scale.value), fixed_layout)
    if across is not Across.ALPHA:
        has_axis = any(axis.name == across and not axis.is_blank for axis in grid.dimensions)
        if fixed_layout or not has_axis:
            warn_unused(
                option("across", across.value), fixed_layout or f"the table has no {across}"
            )


def compare(
    file: FileArgument,
    table: TableArgument = None,
    against: Annotated[
        Path | None,
        typer.Option(
            metavar="CSV", help="Column n, then a column of r or 1000(1 - r) for each level."
        ),
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(help="How many replicates that CSV rests on. [default: 10000]")
    ] = None,
    shape: Annotated[float | None, typer.Option(help="The shape that the CSV is for.")] = None,
    style: FormatOption = Format.TEXT,
) -> None:
    """Set tables beside published ones, cell by cell.

    Exits with 1 if a cell disagrees that is not a documented misprint.
    """
    from ppccsim.output.table_listings import list_comparison
    from ppccsim.tables.files import open_file
    from ppccsim.tables.published.comparison import compare, with_printed

    contents = open_file(file)
    tables = dict(contents) if table is None else {table: contents[table]}
    if against and len(tables) > 1:
        raise InputError(f"name the table to compare with {against}: {', '.join(tables)}")
    if not against and table is None:
        tables = with_printed(contents)
        if not tables:
            raise InputError(
                f"no published table ships for {', '.join(contents)}; name one with --against"
            )
        if others := [name for name in contents if name not in tables]:
            note(f"no published table ships for {', '.join(others)}")
    results = {
        k: compare(t, against, replicates=replicates, shape=shape) for k, t in tables.items()
    }
    if style is Format.JSON:
        print_json(results)
    else:
        print(render_named({k: list_comparison(c) for k, c in results.items()}, "table", style))
    if style in (Format.CSV, Format.JSON):
        note("\n".join(result.verdict for result in results.values()))
    if not all(result.agrees for result in results.values()):
        raise typer.Exit(1)
