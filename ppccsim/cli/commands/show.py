"""The command `ppccsim show`."""

from enum import StrEnum
from functools import partial
from typing import Annotated

from typer import Option

from ppccsim._support.checks import as_levels
from ppccsim._support.warnings import prefixed_messages
from ppccsim.cli.options import FileArgument, FormatOption, PlotOption, TableArgument
from ppccsim.cli.output import note, print_json
from ppccsim.output.text_table import Format, render_named


class Scale(StrEnum):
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
        Option(
            help="Show this significance level. Repeat it for more. "
            "[default: 0.01 to 0.99; with --across shape, 0.05]"
        ),
    ] = None,
    across: Annotated[
        Across, Option(help="Choose what varies across the columns. Most papers use the shape.")
    ] = Across.ALPHA,
    scale: Annotated[
        Scale, Option(help="Show the statistic itself, or with 1000 show 1000(1 - r).")
    ] = Scale.R,
    errors: Annotated[
        bool, Option("--errors", help="Add each value's Monte Carlo standard error.")
    ] = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
) -> None:
    """Print or export the tables and studies of a file."""
    from ppccsim.output import table_listings
    from ppccsim.tables.files import open_tables
    from ppccsim.tables.table import Table

    tables = open_tables(file)
    grids = dict(tables) if table is None else {table: tables[table]}
    chosen = as_levels(alpha) if alpha else None
    for name, grid in grids.items():
        with prefixed_messages(name):
            table_listings.warn_of_unused_layout(grid, across.value, scale.value, style)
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
    list_table = partial(
        table_listings.list_table,
        levels=usual if chosen is None else chosen,
        across=across.value,
        thousandths=scale is Scale.THOUSANDTHS,
        errors=errors,
        own_names=style is not Format.CSV,  # a CSV stacks its tables by their column headings
    )
    listings = {
        name: list_table(grid) if isinstance(grid, Table) else table_listings.list_study(grid)
        for name, grid in grids.items()
    }
    print(render_named(listings, "table", style))
