"""Results as a notebook shows them, and as LaTeX tables for a paper."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError
from ppccsim._support.latex import greek_letter
from ppccsim._support.scales import evenly_chosen
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.inference.result import GofResult, labelled_lines
from ppccsim.output import table_listings
from ppccsim.output.text_table import TextTable, escape_html
from ppccsim.tables.closed_form.formula import aligned_equations, equation_as_text
from ppccsim.tables.closed_form.surface import Surface
from ppccsim.tables.grid import Grid, Study
from ppccsim.tables.published.comparison import Comparison
from ppccsim.tables.table import Table, at_cells

_USUAL_LEVELS = np.array([0.01, 0.025, 0.05, 0.1, 0.25, 0.5])
_COLUMNS_ON_A_PAGE = 12
_MOST_ROWS, _MOST_COLUMNS = 60, 13


def latex_table(
    result: Table | Study | Comparison,
    *,
    alpha: ArrayLike | None = None,
    n: ArrayLike | None = None,
    shape: ArrayLike | None = None,
    thousandths: bool = False,
) -> str:
    """Return a table, a study or a comparison as a LaTeX `table`, whose caption defines the test.

    It needs no LaTeX package. For a closed form, use ``surface.formula("latex")``.

    Parameters
    ----------
    result : Table, Study or Comparison
        What to typeset.
    alpha : float or sequence, optional
        The levels to show. A table with several shapes has a column for each, and by default the
        level 0.05. Any other has a column for each level, by default from 0.01 to 0.5.
    n, shape : sequence, optional
        The sizes and shapes at which to show a table, by interpolation. The default is its own.
    thousandths : bool
        Show 1000(1 − r) in place of r, as many published tables do.

    Examples
    --------
    >>> text = ppccsim.latex_table(ppccsim.open_tables()["gev"], n=[20, 50], shape=[-0.1, 0.1])
    >>> print(text.splitlines()[5])
    $n$ & $\\kappa$ = $-$0.1 & $\\kappa$ = 0.1 \\\\
    """
    if not isinstance(result, Grid | Comparison):
        raise InputError(f"latex_table takes a table, a study or a comparison, not {result!r}")
    levels = None if alpha is None else np.unique(checks.as_levels(alpha))
    cells = {name: value for name, value in [("n", n), ("shape", shape)] if value is not None}
    if isinstance(result, Table):
        table = at_cells(result, cells) if cells else result
        listing = _list_table(table, levels, thousandths)
        if len(listing.header) > _COLUMNS_ON_A_PAGE:
            warn(f"{len(listing.header)} columns will not fit a page; choose some shapes or levels")
        return listing.as_latex_float()
    unused = [*cells, "thousandths"] if thousandths else [*cells]
    if levels is not None and isinstance(result, Grid):
        result = table_listings.study_at_levels(result, levels)
    elif levels is not None:
        unused.append("alpha")
    if unused:
        warn_unused(", ".join(unused), "that is for a table of critical values")
    return _listing(result).as_latex_float()


def _list_table(table: Table, levels: Floats | None, thousandths: bool = False) -> TextTable:
    across = next((axis.name for axis in table.case_axes[:-1] if len(axis.values) > 1), "alpha")
    if levels is None:
        levels = _USUAL_LEVELS if across == "alpha" else np.array([0.05])
    listing = table_listings.list_table(table, levels, across, thousandths=thousandths)
    return replace(listing, title=listing.title.removeprefix(f"{table.distribution}: "))


def _listing(result: Grid | Comparison) -> TextTable:
    if isinstance(result, Comparison):
        return table_listings.list_comparison(result)
    if isinstance(result, Table):
        return _list_table(result, None)
    is_power = result.kind == "power"
    return table_listings.list_power(result) if is_power else table_listings.list_study(result)


def as_html(result: Any) -> str:
    """Return a result as a notebook's HTML."""
    if isinstance(result, Surface):
        return _surface_as_html(result)
    if isinstance(result, GofResult):
        rows = [pair for pair in labelled_lines(result, 0.05).items() if pair[1]]
        return TextTable(f"{result.model.statistic.title} test", ["", ""], rows).as_html()
    return _abridged(_listing(result)).as_html()


def as_latex(result: Any) -> str | None:
    """Return a closed form as LaTeX, which a notebook uses when it is exported to a PDF."""
    if not isinstance(result, Surface):
        return None
    return f"$$\\begin{{aligned}}\n{aligned_equations(result.expression)}\n\\end{{aligned}}$$"


def _surface_as_html(surface: Surface) -> str:
    """Typeset a closed form in plain HTML, since not every notebook finds mathematics in HTML."""
    text = escape_html(equation_as_text(surface.expression).replace("<=", "≤").replace("-", "−"))
    text = re.sub(r"\^([\d.]+)", r"<sup>\1</sup>", text.replace("sqrt(n)", "√n"))
    text = re.sub("[a-z]+", lambda name: greek_letter(name[0]), text)
    pairs = zip(surface.terms, (f"{c:.7g}" for c in surface.coefficients), strict=True)
    rows = [] if surface.expression.is_short else list(pairs)
    equation = f'<p style="white-space: pre-wrap; font: 1.15em serif">{text}</p>'
    return equation + TextTable("", ["term", "coefficient"], rows, surface.caption).as_html()


def _abridged(listing: TextTable) -> TextTable:
    """Return evenly spread rows and columns of a large table, with a note that says so."""
    rows = evenly_chosen(len(listing.rows), _MOST_ROWS)
    columns = [0, *(1 + j for j in evenly_chosen(len(listing.header) - 1, _MOST_COLUMNS))]
    if (len(rows), len(columns)) == (len(listing.rows), len(listing.header)):
        return listing
    note = (
        f"Shown are {len(rows)} of {len(listing.rows):,} rows and {len(columns)} of "
        f"{len(listing.header)} columns."
    )
    cells = [[listing.rows[i][j] for j in columns] for i in rows]
    header = [listing.header[j] for j in columns]
    return TextTable(listing.title, header, cells, f"{listing.footer}\n{note}".strip())
