"""The command `ppccsim compare`."""

from typing import Annotated, Any

from typer import Exit, Option

from ppccsim._support.checks import InputError, Range
from ppccsim.cli.options import FileArgument, FormatOption, TableArgument
from ppccsim.cli.output import note, print_json
from ppccsim.output.text_table import Format, render_named


def compare(
    file: FileArgument,
    table: TableArgument = None,
    against: Annotated[
        str | None,
        Option(
            metavar="CSV|python:MODULE:NAME",
            help="Compare with this file, which has a column of n and then a column of critical "
            "values for each significance level, or with this function of n and perhaps the shape. "
            "Values of r may be given as 1000(1 - r).",
        ),
    ] = None,
    alpha: Annotated[
        float | None,
        Option(help="Give the function's level [default: 0.05], or pick one of the file's."),
    ] = None,
    replicates: Annotated[
        int | None, Option(help="Say how many replicates the values are based on. [default: 10000]")
    ] = None,
    shape: Annotated[float | None, Option(help="Compare at this one shape.")] = None,
    n_range: Annotated[
        Range | None, Option(metavar="LOW HIGH", help="Compare only the sizes in this range.")
    ] = None,
    shape_range: Annotated[
        Range | None, Option(metavar="LOW HIGH", help="Compare only the shapes in this range.")
    ] = None,
    style: FormatOption = Format.TEXT,
) -> None:
    """Compare tables with published tables or equations, cell by cell.

    The exit code is 1 if any cell disagrees, apart from the documented misprints.
    """
    from ppccsim.output.table_listings import list_comparison
    from ppccsim.tables.files import open_tables
    from ppccsim.tables.published.comparison import compare, tables_with_published

    contents = open_tables(file)
    tables = dict(contents) if table is None else {table: contents[table]}
    if against and len(tables) > 1:
        raise InputError(f"name the table to compare with {against}: {', '.join(tables)}")
    if not against and table is None:
        tables = tables_with_published(contents)
        if not tables:
            raise InputError(
                f"no published table ships for {', '.join(contents)}; name one with --against"
            )
        if others := [name for name in contents if name not in tables]:
            note(f"no published table ships for {', '.join(others)}")
    options: dict[str, Any] = {"alpha": alpha, "replicates": replicates, "shape": shape}
    options |= {"n_range": n_range, "shape_range": shape_range}
    results = {name: compare(own, against, **options) for name, own in tables.items()}
    if style is Format.JSON:
        print_json(results)
    else:
        print(render_named({k: list_comparison(c) for k, c in results.items()}, "table", style))
    if style in (Format.CSV, Format.JSON):
        note("\n".join(result.verdict for result in results.values()))
    if not all(result.agrees for result in results.values()):
        raise Exit(1)
