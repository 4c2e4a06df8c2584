"""The command `ppccsim fit`."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from ppccsim._support.checks import InputError, Range
from ppccsim.cli.options import FORMAT, FileArgument, PlotOption
from ppccsim.cli.output import print_json, print_text_tables, to_json_data
from ppccsim.output.text_table import Format


class FitFormat(StrEnum):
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
    table: Annotated[str, Argument(metavar="TABLE", help="Name the table to fit.")],
    form: Annotated[
        str, Option(help="Choose the formula's form: polynomial or vogel-mcmartin.")
    ] = "polynomial",
    alpha: Annotated[str, Option(help="Give one significance level, or the word all.")] = "0.05",
    n_range: Annotated[
        Range | None, Option(metavar="LOW HIGH", help="Fit only the sample sizes in this range.")
    ] = None,
    shape_range: Annotated[
        Range | None, Option(metavar="LOW HIGH", help="Fit only the shapes in this range.")
    ] = None,
    alpha_range: Annotated[
        Range | None,
        Option(metavar="LOW HIGH", help="With --alpha all, fit these levels. [default: 0.005 0.5]"),
    ] = None,
    max_terms: Annotated[
        int | None,
        Option(
            help="Use at most this many coefficients. With 16 or fewer, the result is a plain sum "
            "that is short enough to print. [default: 25, or 125 for all levels]"
        ),
    ] = None,
    style: Annotated[FitFormat, FORMAT] = FitFormat.TEXT,
    plot: PlotOption = None,
) -> None:
    """Fit a closed-form formula to a table of critical values.

    The plot that --plot saves shows the residuals of the fit.
    """
    from ppccsim.output.table_listings import list_surface, printed_beside
    from ppccsim.tables.closed_form.fit_surface import fit_surface
    from ppccsim.tables.files import open_tables

    try:
        level = None if alpha.lower() == "all" else float(alpha)
    except ValueError:
        raise InputError(f"--alpha must be a level or the word all, not {alpha!r}") from None
    chosen = open_tables(file)[table]
    ranges = {"n_range": n_range, "shape_range": shape_range, "alpha_range": alpha_range}
    given_ranges = {name: ends for name, ends in ranges.items() if ends is not None}
    surface = fit_surface(chosen, level, form, max_terms=max_terms, **given_ranges)
    if plot:
        from ppccsim.output import figures, table_plots

        figures.save(table_plots.fit_residuals(surface), plot)
    if style is FitFormat.JSON:
        equation = printed_beside(surface, chosen)
        print_json(to_json_data(surface) | {"printed": equation and equation._asdict()})
    elif style in (FitFormat.TEXT, FitFormat.CSV, FitFormat.MARKDOWN):
        print_text_tables([list_surface(surface, chosen)], Format(style.value))
    else:
        print(surface.formula(style.value))
