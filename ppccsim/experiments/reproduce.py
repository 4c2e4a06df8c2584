"""The function `reproduce`, which simulates the published tables and equations again."""

import os
from pathlib import Path

from ppccsim._support.checks import InputError
from ppccsim._support.progress import Progress
from ppccsim._support.safe_writing import write_text
from ppccsim._support.warnings import collected_warnings
from ppccsim.experiments.run import run
from ppccsim.output import figures, table_plots
from ppccsim.output.table_listings import list_comparison, list_surface, list_table
from ppccsim.output.text_table import Format, TextTable, render_named
from ppccsim.tables.closed_form.fit_surface import fit_surface
from ppccsim.tables.files import TableFile, open_tables
from ppccsim.tables.published.comparison import Comparison, compare

_WITH_TABLES = ("vogel_kroll_1989", "handbook_1993")
_WITH_EQUATIONS = "vogel_mcmartin_1991"


def reproduce(
    folder: str | os.PathLike[str] = "results",
    *,
    n_jobs: int | None = None,
    force: bool = False,
    progress: Progress | bool | None = None,
) -> dict[str, Comparison]:
    """Regenerate the tables of Vogel & Kroll, the Handbook of Hydrology and Vogel & McMartin.

    For each source it writes the table file, the tables as Markdown and CSV, and their comparison
    with the printed cells or the refit of the printed equations. The keywords are those of `run`.

    Parameters
    ----------
    folder : path
        The results are written to this folder, which is created if need be.

    Returns
    -------
    dict of Comparison
        The keys are `uniform`, `weibull`, `normal` and `gumbel`.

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
        scaled = {k: list_table(t, thousandths=True) for k, t in tables.items()}
        _write(output.with_suffix(".md"), scaled, Format.MARKDOWN)
        full = {k: list_table(t, errors=True, own_names=False) for k, t in tables.items()}
        _write(output.with_suffix(".csv"), full, Format.CSV)
        return tables

    comparisons: dict[str, Comparison] = {}
    for source in _WITH_TABLES:
        compared = {name: compare(table) for name, table in regenerate(source).items()}
        listings = {name: list_comparison(result) for name, result in compared.items()}
        _write(folder / f"{source}_comparison.md", listings, Format.MARKDOWN)
        comparisons |= compared
    figure = table_plots.overview(list(regenerate(_WITH_EQUATIONS).values()), 0.05)
    figures.save(figure, folder / f"{_WITH_EQUATIONS}_figure1.png")
    for name, listing in refits(folder).items():
        _write(folder / f"{_WITH_EQUATIONS}_{name}_fit.md", {name: listing}, Format.MARKDOWN)
    return comparisons


def refits(folder: Path) -> dict[str, TextTable]:
    """Refit Vogel & McMartin's Eq. 18 and 19 to the tables in a folder, and list the results."""
    tables = open_tables(folder / f"{_WITH_EQUATIONS}.h5")
    with collected_warnings():  # that the form fits poorly, which each listing states
        return {
            name: list_surface(fit_surface(tables[name], form="vogel-mcmartin"), tables[name])
            for name in ("method1", "method2")
        }


def _configs() -> Path:
    """Return the folder of shipped configs: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.with_name("configs")


def _write(path: Path, listings: dict[str, TextTable], style: Format) -> None:
    write_text(path, render_named(listings, "table", style) + "\n")
