"""`ppccsim fit`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ppccsim._checks import InputError
from ppccsim.cli.options import PlotOption
from ppccsim.cli.output import plain, print_json, print_sheets
from ppccsim.cli.showing import FileArgument, pick
from ppccsim.report.sheets import Format, Sheet

if TYPE_CHECKING:
    from ppccsim.tables.printed import Equation
    from ppccsim.tables.surfaces import Surface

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
        Ends, typer.Option(metavar="LOW HIGH", help="Levels to fit, with --alpha all.")
    ] = (0.005, 0.5),
    max_terms: Annotated[
        int | None, typer.Option(help="The most coefficients. [default: 25, or 125 for all levels]")
    ] = None,
    style: Annotated[
        Spelling, typer.Option("--format", case_sensitive=False, help="Of the output.")
    ] = Spelling.TEXT,
    plot: PlotOption = None,
) -> None:
    """Fit a closed form to a table. --plot draws its residuals."""
    from ppccsim.tables.printed import printed_equation
    from ppccsim.tables.surfaces import fit_surface

    try:
        level = None if alpha.lower() == "all" else float(alpha)
    except ValueError:
        raise InputError(f"--alpha must be a level or the word all, not {alpha!r}") from None
    chosen = pick(file, table)[table]
    surface = fit_surface(
        chosen,
        level,
        form,
        n_range=n_range,
        shape_range=shape_range,
        alpha_range=alpha_range,
        max_terms=max_terms,
    )
    if plot:
        from ppccsim.report import figures, saving

        saving.save(figures.fit_residuals(surface), plot)
    is_papers = surface.form == "vogel-mcmartin" and level == 0.05
    equation = printed_equation(chosen) if is_papers else None
    if style is Spelling.JSON:
        print_json(plain(surface) | {"printed": equation and equation._asdict()})
    elif style in (Spelling.TEXT, Spelling.CSV, Spelling.MARKDOWN):
        print_sheets([_sheet(surface, equation)], Format(style.value))
    else:
        print(surface.formula(style.value))


def _sheet(surface: "Surface", equation: "Equation | None") -> Sheet:
    columns = {"term": surface.terms, "coefficient": [f"{c:.7g}" for c in surface.coefficients]}
    if equation:
        columns[f"printed in {equation.source}"] = [f"{c:g}" for c in equation.coefficients]
    level = "all levels" if surface.alpha is None else f"alpha = {surface.alpha:g}"
    lines = [
        f"{surface.formula('text')}.",
        f"Largest error in 1 - r: {surface.max_error:.2%}",
    ]
    if surface.cross_validated_error is not None:
        lines[-1] += f", and {surface.cross_validated_error:.2%} on cells left out of the fit"
    title = f"{surface.table}: {surface.form} form at {level}"
    return Sheet(
        title, list(columns), list(zip(*columns.values(), strict=True)), "\n".join(lines) + "."
    )
