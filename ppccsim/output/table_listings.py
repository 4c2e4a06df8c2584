"""Text tables that list critical values, studies, comparisons with print, and closed forms."""

from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

import numpy as np

from ppccsim._support.checks import Floats, option
from ppccsim._support.text import brief_list
from ppccsim._support.warnings import warn_unused
from ppccsim.output.text_table import Format, TextTable
from ppccsim.tables.closed_form.surface import Surface
from ppccsim.tables.grid import Axis, Grid
from ppccsim.tables.published.comparison import Comparison
from ppccsim.tables.published.vogel_mcmartin import Equation, printed_equation, printed_study
from ppccsim.tables.table import Table, at_levels, describe_replicates

USUAL_LEVELS = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])

_Study = TypeVar("_Study", bound=Grid)


def contents(grid: Grid, levels: Floats | None) -> dict[str, Any]:
    """Return everything that a table or study holds, keyed by the names of its attributes."""
    about: dict[str, Any] = {"name": grid.name, "kind": grid.kind, **grid.settings}
    about |= {"replicates": grid.replicates, "seed": grid.seed}
    if isinstance(grid, Table):
        about |= {"shape_name": grid.shape_name, "statistic_name": grid.statistic_name}
        about["unconverged"] = grid.unconverged
        grid = grid if levels is None else at_levels(grid, levels)
    return about | grid.axes | grid.exported_arrays()


def list_table(
    table: Table,
    levels: Floats = USUAL_LEVELS,
    across: str = "alpha",
    *,
    thousandths: bool = False,
    errors: bool = False,
    own_names: bool = True,
) -> TextTable:
    """List critical values, with the axis `across` in columns and all other axes in rows.

    `thousandths` shows 1000(1 − r) in place of r, and `errors` adds standard errors. `own_names`
    heads an axis with its label, such as "skew", in place of its keyword, such as "shape".
    """
    table = at_levels(table, levels)
    matching = (axis for axis in table.dimensions if axis.name == across and not axis.is_blank)
    top = next(matching, table.dimensions[-1])
    order = sorted(table.dimensions, key=lambda axis: (axis is top, axis.name == "n"))
    dimensions = [table.dimensions.index(axis) for axis in order]
    values, standard_errors = (
        array.transpose(dimensions).reshape(-1, len(top.values))
        for array in (table.distances, table.standard_error)
    )
    # Each row gets enough decimals for three significant digits of the distance, such as 1 − r.
    decimals = np.maximum(2 - np.floor(np.log10(values.min(axis=1))), 4).astype(int)
    if thousandths:
        values, standard_errors, decimals = 1000 * values, 1000 * standard_errors, decimals - 3
    else:
        values = table.statistic.from_distance(values)
        decimals = np.full_like(decimals, decimals.max())

    def name(axis: Axis) -> str:
        text = axis.label if own_names else axis.name
        return f"matched {text}" if table.kind == "calibration" and axis.name == "shape" else text

    one_level = top.name != "alpha" and len(levels) == 1
    down = [a for a in order[:-1] if not a.is_blank and not (a.name == "alpha" and one_level)]
    header = [name(axis) for axis in down]
    for value in top.values:
        heading = f"{value:g}" if top.name == "alpha" else f"{name(top)} = {value:g}"
        heading = heading.removeprefix("censored_")
        header += [heading, f"se {heading}"] if errors else [heading]
    rows = []
    for i, case in enumerate(product(*(axis.values for axis in down))):
        rows.append([_coordinate(value) for value in case])
        for value, error in zip(values[i], standard_errors[i], strict=True):
            text = f"{value:.{decimals[i]}f}"
            rows[-1] += [text, f"{error:.2g}"] if errors else [text]
    quantity = f"1000({table.statistic.distance_symbol})" if thousandths else table.statistic.symbol
    level = f"alpha = {levels[0]:g}" if one_level else "each level"
    title = f"{table.name}: {table.caption}; {describe_replicates(table)} replicates"
    footer = f"For n below {table.n[0]}, see {table.small_sizes.name}." if table.small_sizes else ""
    return TextTable(f"{title}; {quantity} at {level}", header, rows, footer)


def _coordinate(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def warn_of_unused_layout(grid: Grid, across: str, scale: str, style: Format) -> None:
    reason = "a study has one layout" if not isinstance(grid, Table) else None
    reason = "JSON holds the whole arrays" if style is Format.JSON else reason
    if scale != "r" and reason:
        warn_unused(option("scale", scale), reason)
    has_axis = any(axis.name == across and not axis.is_blank for axis in grid.dimensions)
    if across != "alpha" and (reason or not has_axis):
        warn_unused(option("across", across), reason or f"the table has no {across}")


def study_at_levels(study: _Study, levels: Floats) -> _Study:
    """Restrict a study to the given levels, and warn of any level that it does not have."""
    if "alpha" not in study.axes:
        warn_unused(option("alpha"), "this study has no levels")
        return study
    own = study.axes["alpha"]
    matches = np.isclose(levels[:, None], own, rtol=1e-6)
    for level in levels[~matches.any(axis=1)].tolist():
        warn_unused(option("alpha", level), f"the study has only {brief_list(own.tolist())}")
    if not (kept := matches.any(axis=0)).any():
        return study
    arrays = {name: values[..., kept] for name, values in study.arrays.items()}
    axes = (*study.dimensions[:-1], Axis.of_levels(own[kept]))
    return replace(study, arrays=arrays, dimensions=axes)


def list_study(study: Grid) -> TextTable:
    arrays = study.arrays | printed_study(study)
    rows = [
        [_coordinate(axis[i]) for axis, i in zip(study.axes.values(), cell, strict=True)]
        + ["" if np.isnan(array[cell]) else f"{array[cell]:.4f}" for array in arrays.values()]
        for cell in np.ndindex(*map(len, study.axes.values()))
    ]
    settings = dict(study.settings)
    parts = [settings.pop("distribution")]
    parts += [f"{key} {value}" for key, value in settings.items() if value != "exact"]
    title = f"{study.name}: {', '.join(parts)}, {describe_replicates(study)} replicates"
    return TextTable(title, [*study.axes, *arrays], rows)


def list_power(study: Grid) -> TextTable:
    """List a power study as papers do: in percent, with a column for each test."""
    tests, *others = study.dimensions
    levels = study.axes["alpha"]
    down = others if len(levels) > 1 else others[:-1]
    percentages = 100 * study.arrays["power"].reshape(len(tests.values), -1).T
    rows = [
        [*map(_coordinate, case), *(f"{value:.1f}" for value in own)]
        for case, own in zip(product(*(axis.values for axis in down)), percentages, strict=True)
    ]
    level = f" at alpha = {levels[0]:g}" if len(levels) == 1 else ""
    title = f"{study.name}: percentage rejected by tests of {study.settings['distribution']}{level}"
    error = 100 * study.arrays["standard_error"].max()
    footer = f"From {describe_replicates(study)} samples; standard errors are at most {error:.2g}."
    return TextTable(title, [*(axis.name for axis in down), *tests.values.tolist()], rows, footer)


def list_comparison(result: Comparison) -> TextTable:
    digits = ".6f" if result.scale == "r" else "#.4g"
    rows = []
    for cell in result.cells:
        printed = [str(cell.n), f"{cell.alpha:g}", f"{cell.published:g}"]
        simulated = [format(cell.simulated, digits), f"{cell.standard_error:.2g}"]
        rows.append([*printed, *simulated, f"{cell.z:+.1f}", cell.status, f"{cell.true_level:.4f}"])
    header = ["n", "alpha", "published", "simulated", "standard_error", "z", "status", "true_level"]
    if len({cell.shape for cell in result.cells}) > 1:
        header.insert(0, str(result.shape_label))
        rows = [[f"{cell.shape:g}", *row] for cell, row in zip(result.cells, rows, strict=True)]
    title = f"{result.table} and {result.source}, as {result.scale}"
    return TextTable(title, header, rows, result.verdict)


def printed_beside(surface: Surface, table: Table) -> Equation | None:
    """Return Vogel & McMartin's published equation if the surface is a refit of it, or None."""
    is_refit = surface.form == "vogel-mcmartin" and surface.alpha == 0.05
    return printed_equation(table) if is_refit else None


def list_surface(surface: Surface, table: Table) -> TextTable:
    columns = {"term": surface.terms, "coefficient": [f"{c:.7g}" for c in surface.coefficients]}
    if equation := printed_beside(surface, table):
        columns[f"printed in {equation.source}"] = [f"{c:g}" for c in equation.coefficients]
    level = "all levels" if surface.alpha is None else f"alpha = {surface.alpha:g}"
    error = f"Largest error in {table.statistic.distance_symbol}: {surface.max_error:.2%}"
    if surface.cross_validated_error is not None:
        error += f", and {surface.cross_validated_error:.2%} on cells left out of the fit"
    title = f"{surface.table}: {surface.form} form at {level}"
    rows = list(zip(*columns.values(), strict=True))
    return TextTable(title, list(columns), rows, f"{surface.formula('text')}.\n{error}.")
