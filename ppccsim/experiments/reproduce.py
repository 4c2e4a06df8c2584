"""Regenerates the published tables, compares them with the print, and refits Eq. 18 and 19."""

import os
from pathlib import Path

from ppccsim._support.checks import InputError
from ppccsim._support.progress import Progress
from ppccsim._support.safe_writing import write_text
from ppccsim.experiments.run import run
from ppccsim.output import figures, table_plots
from ppccsim.output.table_listings import USUAL_LEVELS, list_comparison, list_surface, list_table
from ppccsim.output.text_table import Format, TextTable, render_named
from ppccsim.tables.closed_form.fit_surface import fit_surface
from ppccsim.tables.files import TableFile, open_tables
from ppccsim.tables.published.comparison import Comparison, compare

_WITH_TABLES, _WITH_EQUATIONS = ("vogel_kroll_1989", "handbook_1993"), "vogel_mcmartin_1991"


def reproduce(
    folder: str | os.PathLike[str] = "results",
    *,
    n_jobs: int | None = None,
    force: bool = False,
    progress: Progress | bool | None = None,
) -> dict[str, Comparison]:
    """Regenerate the tables of Vogel & Kroll, the Handbook of Hydrology and Vogel & McMartin.

    For each source it writes the table file, the tables as Markdown and CSV, and their comparison
    with the printed cells or the refit of the printed equations.

    Parameters
    ----------
    folder : path
        It is created if need be.
    n_jobs, force, progress
        As in `run`.

    Returns
    -------
    dict of Comparison
        For `uniform`, `weibull`, `normal` and `gumbel`.

    Examples
    --------
    >>> comparisons = ppccsim.reproduce("tables")
    >>> [cell.status for cell in comparisons["uniform"].cells].count("agrees")
    180
    """
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder} ({error.strerror})") from error

    def regenerate(source: str) -> TableFile:
        config, output = _configs() / f"{source}.toml", folder / f"{source}.h5"
        tables = run(config, output, n_jobs=n_jobs, force=force, progress=progress)
        scaled = {k: list_table(t, USUAL_LEVELS, thousandths=True) for k, t in tables.items()}
        _write(output.with_suffix(".md"), scaled, Format.MARKDOWN)
        full = {
            k: list_table(t, USUAL_LEVELS, errors=True, own_names=False) for k, t in tables.items()
        }
        _write(output.with_suffix(".csv"), full, Format.CSV)
        return tables

    comparisons: dict[str, Comparison] = {}
    for source in _WITH_TABLES:
        own = {name: compare(table) for name, table in regenerate(source).items()}
        sheets = {name: list_comparison(result) for name, result in own.items()}
        _write(folder / f"{source}_comparison.md", sheets, Format.MARKDOWN)
        comparisons |= own
    figure = table_plots.overview(list(regenerate(_WITH_EQUATIONS).values()), 0.05)
    figures.save(figure, folder / f"{_WITH_EQUATIONS}_figure1.png")
    for name, sheet in refits(folder).items():
        _write(folder / f"{_WITH_EQUATIONS}_{name}_fit.md", {name: sheet}, Format.MARKDOWN)
    return comparisons


def refits(folder: Path) -> dict[str, TextTable]:
    """Of Eq. 18 and 19, from what `reproduce` wrote."""
    tables = open_tables(folder / f"{_WITH_EQUATIONS}.h5")
    return {
        name: list_surface(fit_surface(tables[name], form="vogel-mcmartin"), tables[name])
        for name in ("method1", "method2")
    }


def _configs() -> Path:
    """A wheel has them inside the package, and a clone beside it."""
    package = Path(__file__).parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.with_name("configs")


def _write(path: Path, sheets: dict[str, TextTable], style: Format) -> None:
    write_text(path, render_named(sheets, "table", style) + "\n")
