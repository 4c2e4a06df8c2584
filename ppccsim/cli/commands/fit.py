"""`ppccsim fit`."""

from enum import StrEnum
from typing import Annotated

import typer

from ppccsim._support.checks import InputError
from ppccsim.cli.commands.show_and_compare import FileArgument
from ppccsim.cli.options import PlotOption
from ppccsim.cli.output import plain, print_json, print_text_tables
from ppccsim.output.text_table import Format

Ends = tuple[float, float]


class Spelling(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"
    MARKDOWN = "markdown"
    PYTHON = "python"
    R = "r"
    SPREADSHEET = "spreadsheet"
    LATEX = "latex"


def fit(
    file: FileArgument,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="The table's name.")],
    form: Annotated[str, typer.Option(help="polynomial or vogel-mcmartin.")] = "polynomial",
    alpha: Annotated[str, typer.Option(help="The level, or the word all.")] = "0.05",
    n_range: Annotated[Ends | None, typer.Option(metavar="LOW HIGH", help="Sizes to fit.")] = None,
    shape_range: Annotated[
        Ends | None, typer.Option(metavar="LOW HIGH", help="Shapes to fit.")
    ] = None,
    alpha_range: Annotated[
        Ends | None,
        typer.Option(
            metavar="LOW HIGH", help="Levels to fit, with --alpha all. [default: 0.005 0.5]"
        ),
    ] = None,
    max_terms: Annotated[
        int | None, typer.Option(help="The most coefficients. [default: 25, or 125 for all levels]")
    ] = None,
    style: Annotated[
        Spelling, typer.Option("--format", case_sensitive=False, help="Of the output.")
    ] = Spelling.TEXT,
    plot: PlotOption = None,
) -> None:
    """Fit a closed form to a table. --plot draws its residuals."""
    from ppccsim.output.table_listings import list_surface, printed_beside
    from ppccsim.tables.closed_form.fit_surface import fit_surface
    from ppccsim.tables.files import open_file

    try:
        level = None if alpha.lower() == "all" else float(alpha)
    except ValueError:
        raise InputError(f"--alpha must be a level or the word all, not {alpha!r}") from None
    chosen = open_file(file)[table]
    surface = fit_surface(
        chosen,
        level,
        form,
        n_range=n_range,
        shape_range=shape_range,
        max_terms=max_terms,
        **({} if alpha_range is None else {"alpha_range": alpha_range}),
    )
    if plot:
        from ppccsim.output import figures, table_plots

        figures.save(table_plots.fit_residuals(surface), plot)
    if style is Spelling.JSON:
        equation = printed_beside(surface, chosen)
        print_json(plain(surface) | {"printed": equation and equation._asdict()})
    elif style in (Spelling.TEXT, Spelling.CSV, Spelling.MARKDOWN):
        print_text_tables([list_surface(surface, chosen)], Format(style.value))
    else:
        print(surface.formula(style.value))
