"""`ppccsim show` and `ppccsim compare`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from ppccsim._checks import Floats, InputError, as_levels
from ppccsim.cli.options import PlotOption
from ppccsim.cli.output import FormatOption, note, print_json, print_named
from ppccsim.report.sheets import Format, Sheet

if TYPE_CHECKING:
    from ppccsim.tables.comparison import Comparison
    from ppccsim.tables.grid import Grid
    from ppccsim.tables.table import Table

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A file from `ppccsim run`, or the word atlas.")
]
TableArgument = Annotated[
    str | None, typer.Argument(metavar="TABLE", help="One table's name. [default: all]")
]

_USUAL_LEVELS = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99]


class Scale(StrEnum):
    R = "r"
    THOUSANDTHS = "1000"


def pick(file: Path, name: str | None) -> dict[str, Any]:
    """The named group of a file, or all of them."""
    from ppccsim.tables.files import ATLAS, open_tables

    tables = open_tables(ATLAS if str(file) == "atlas" and not file.is_file() else file)
    return dict(tables) if name is None else {name: tables[name]}


def show(
    file: FileArgument,
    table: TableArgument = None,
    alpha: Annotated[
        list[float] | None,
        typer.Option(help="A level to show; repeat it for more. [default: 0.01 to 0.99]"),
    ] = None,
    scale: Annotated[Scale, typer.Option(help="Show r, or 1000(1 - r).")] = Scale.R,
    errors: Annotated[
        bool, typer.Option("--errors", help="Add each value's Monte Carlo standard error.")
    ] = False,
    style: FormatOption = Format.TEXT,
    plot: PlotOption = None,
) -> None:
    """Print or export the tables and studies of a file."""
    from ppccsim.tables.table import Table

    grids = pick(file, table)
    if plot:
        from ppccsim.report import figures, saving

        saving.save(figures.overview(list(grids.values()), alpha[0] if alpha else 0.05), plot)
    if style is Format.JSON:
        described = {name: _describe(grid, alpha) for name, grid in grids.items()}
        print_json(described if table is None else described[table])
        return
    levels = as_levels(alpha or _USUAL_LEVELS)
    sheets = {
        name: _table_sheet(grid, levels, scale, errors)
        if isinstance(grid, Table)
        else _study_sheet(grid)
        for name, grid in grids.items()
    }
    print_named(sheets, "table", style)


def _describe(grid: "Grid", levels: list[float] | None) -> dict[str, Any]:
    from ppccsim.tables.table import Table, at_levels

    contents = grid.axes | grid.arrays
    if isinstance(grid, Table):
        if levels:
            values, errors = at_levels(grid, as_levels(levels))
            contents |= {"alpha": np.array(levels), "one_minus_r": values, "standard_error": errors}
        contents["critical_value"] = 1 - contents["one_minus_r"]
    about = {"name": grid.name, "kind": grid.kind, **grid.settings, "replicates": grid.replicates}
    return about | contents


def _title(grid: "Grid") -> str:
    settings = dict(grid.settings)
    parts = [settings.pop("distribution")]
    parts += [f"{key} {value}" for key, value in settings.items() if value != "exact"]
    counts = " to ".join(f"{n:,}" for n in sorted({grid.replicates.min(), grid.replicates.max()}))
    return f"{grid.name}: {', '.join(parts)}, {counts} replicates"


def _table_sheet(table: "Table", levels: Floats, scale: Scale, with_errors: bool) -> Sheet:
    from ppccsim.tables.table import at_levels

    values, errors = at_levels(table, levels)
    # For each row, enough decimals for three significant digits of 1 − r.
    places = np.maximum(2 - np.floor(np.log10(values.min(axis=2))), 4).astype(int)
    if scale is Scale.R:
        values, places = 1 - values, np.full_like(places, places.max())
    else:
        values, errors, places = 1000 * values, 1000 * errors, places - 3
    shaped = not np.isnan(table.shape[0])
    header = ["matched shape" if table.kind == "calibration" else "shape"] * shaped + ["n"]
    for level in levels:
        header += [f"{level:g}", f"se {level:g}"][: 1 + with_errors]
    rows = []
    for i, j in np.ndindex(values.shape[:2]):
        rows.append([f"{table.shape[i]:.6g}"] * shaped + [str(table.n[j])])
        for value, error in zip(values[i, j], errors[i, j], strict=True):
            rows[-1] += [f"{value:.{places[i, j]}f}", f"{error:.2g}"][: 1 + with_errors]
    quantity = "r" if scale is Scale.R else "1000(1 - r)"
    return Sheet(f"{_title(table)}; {quantity} at each level", header, rows)


def _study_sheet(study: "Grid") -> Sheet:
    from ppccsim.tables.printed import printed_study

    arrays = study.arrays | printed_study(study)

    def text(value: Any, style: str) -> str:
        return value if isinstance(value, str) else "" if np.isnan(value) else format(value, style)

    rows = [
        [text(axis[i], "g") for axis, i in zip(study.axes.values(), cell, strict=True)]
        + [text(array[cell], ".4f") for array in arrays.values()]
        for cell in np.ndindex(*map(len, study.axes.values()))
    ]
    return Sheet(_title(study), [*study.axes, *arrays], rows)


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
    from ppccsim.tables.comparison import compare
    from ppccsim.tables.printed import printed_table

    tables = pick(file, table)
    if against and len(tables) > 1:
        raise InputError(f"name the table to compare with {against}: {', '.join(tables)}")
    if not against and table is None:
        known = {k: t for k, t in tables.items() if t.kind == "table" and printed_table(t)}
        if not known:
            raise InputError(
                f"no published table ships for {', '.join(tables)}; name one with --against"
            )
        if others := [name for name in tables if name not in known]:
            note(f"no published table ships for {', '.join(others)}")
        tables = known
    results = {
        k: compare(t, against, replicates=replicates, shape=shape) for k, t in tables.items()
    }
    if style is Format.JSON:
        print_json(results)
    else:
        print_named({k: _comparison_sheet(c) for k, c in results.items()}, "table", style)
    if style in (Format.CSV, Format.JSON):
        note("\n".join(result.verdict for result in results.values()))
    if not all(result.agrees for result in results.values()):
        raise typer.Exit(1)


def _comparison_sheet(result: "Comparison") -> Sheet:
    digits = ".6f" if result.scale == "r" else "#.4g"
    rows = [
        [
            str(cell.n),
            f"{cell.alpha:g}",
            f"{cell.published:g}",
            format(cell.simulated, digits),
            f"{cell.standard_error:.2g}",
            f"{cell.z:+.1f}",
            cell.status,
        ]
        for cell in result.cells
    ]
    header = ["n", "alpha", "published", "simulated", "standard_error", "z", "status"]
    return Sheet(
        f"{result.table} and {result.source}, as {result.scale}", header, rows, result.verdict
    )
