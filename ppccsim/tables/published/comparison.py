"""The comparison of a simulated table with a published table or equation."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ppccsim._support import checks, user_code
from ppccsim._support.checks import Floats, InputError, Range, option
from ppccsim._support.notebooks import ShownInNotebooks
from ppccsim._support.text import percent_range
from ppccsim.statistics.ppcc import PPCC
from ppccsim.tables.files import TableFile
from ppccsim.tables.interpolation import (
    Cases,
    InterpolatedDistributions,
    distinct_cases,
    inside,
    interpolation_errors,
    select_cases,
)
from ppccsim.tables.published.printed_tables import (
    DEFAULT_REPLICATES,
    read_users_table,
    shipped_table,
)
from ppccsim.tables.published.published_values import (
    PublishedValues,
    Selection,
    from_equation,
    from_table,
)
from ppccsim.tables.table import Table, at_levels, check_cases, log_distances_at

TOLERANCE = 4.0
_SURELY_SCALED = 1.1  # an equation for r itself may stray a little above 1


@dataclass(frozen=True)
class ComparedCell:
    """One cell of a `Comparison`.

    Attributes
    ----------
    n : int
        This is the sample size.
    alpha : float
        This is the significance level.
    published : float
        This is the critical value as it was printed.
    simulated : float
        This is the simulated critical value, on the same scale.
    standard_error : float
        This is the standard error of the difference, which combines those of both tables.
    z : float
        This is the difference divided by that standard error, after allowing for the printed
        rounding and for any error in our interpolation.
    status : {"agrees", "disagrees", "misprint"}
        A misprint is a disagreement that the documentation explains.
    shape : float or None
        This is the shape, if the family has one.
    true_level : float
        This is the share of true samples that the published value rejects. It is a bound if it
        equals the least or the greatest level of our table.

    Examples
    --------
    >>> cell = ppccsim.compare(ppccsim.open_tables()["normal"]).cells[-1]
    >>> cell.n, cell.status
    (1000, 'misprint')
    """

    n: int
    alpha: float
    published: float
    simulated: float
    standard_error: float
    z: float
    status: str
    shape: float | None = None
    true_level: float = float("nan")

    def __str__(self) -> str:
        shape = "" if self.shape is None else f", shape = {self.shape:g}"
        return (
            f"n = {self.n}{shape}, alpha = {self.alpha:g}: published {self.published:g}, "
            f"simulated {self.simulated:.6g} (z = {self.z:+.1f}, {self.status}); "
            f"true level {self.true_level:.2%}"
        )


@dataclass(frozen=True)
class Comparison(ShownInNotebooks):
    """The result of `compare`. Printing it shows the verdict.

    Attributes
    ----------
    table : str
        This is the name of the simulated table.
    source : str
        This is the published table's citation, or the name of its file or function.
    scale : str
        This is the scale on which the values were published: "r", "1000(1 - r)", or the symbol of
        another statistic.
    agrees : bool
        This is true if no cell disagrees, apart from documented misprints.
    verdict : str
        This says how many cells agree, at which n any do not, and the range of true levels.
    cells : list of ComparedCell
        These are the cells that both tables cover.

    Examples
    --------
    >>> comparison = ppccsim.compare(ppccsim.open_tables()["weibull"])
    >>> comparison.source, len(comparison.cells)
    ('Vogel & Kroll (1989), Table 2', 180)
    """

    table: str
    source: str
    scale: str
    agrees: bool
    verdict: str
    cells: list[ComparedCell] = field(repr=False)
    shape_label: str | None = field(default=None, repr=False, metadata=checks.INTERNAL)

    def __str__(self) -> str:
        return self.verdict


def compare(
    table: Table,
    against: str | os.PathLike[str] | Callable[..., Any] | None = None,
    *,
    alpha: float | None = None,
    replicates: int | None = None,
    shape: float | None = None,
    n_range: Range | None = None,
    shape_range: Range | None = None,
) -> Comparison:
    """Compare a table with a published table or equation, and give each value's true level.

    Cells agree if they are within 4 combined standard errors, beyond the printed rounding and any
    error in our own interpolation.

    Parameters
    ----------
    table : Table
        This is the simulated table, such as one from `open_tables`.
    against : path or callable, optional
        A CSV file has n in its first column, levels as its other headings, and critical values in
        its cells. A function ``equation(n)`` or ``equation(n, shape)``, which may be named as
        ``python:MODULE:NAME``, is compared at each of the table's cells, except where it gives NaN
        or raises a `ValueError`. Values of r may be given as 1000(1 − r). The default is the
        shipped table for the same distribution and positions.
    alpha : float, optional
        This is the level of a function, by default 0.05. For a file, it picks out one column.
    replicates : int, optional
        This is the number of replicates behind the published values. The default is 10,000.
    shape : float, optional
        Compare at this one shape. It is needed if only our table has several.
    n_range, shape_range : (low, high), optional
        Compare only within these ranges, such as those for which an equation was fitted.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> atlas = ppccsim.open_tables()
    >>> ppccsim.compare(atlas["uniform"]).agrees
    True
    >>> cell = ppccsim.compare(atlas["normal"], lambda n: 1 - 1 / n, n_range=(50, 50)).cells[0]
    >>> cell.published, round(cell.true_level, 2)
    (0.98, 0.09)
    """
    if not isinstance(table, Table):
        raise InputError(f"only a table of critical values can be compared, not {table!r}")
    if replicates is not None:
        if against is None:
            raise InputError(f"{option('replicates')} describes the values of {option('against')}")
        replicates = checks.as_count(replicates, "replicates", checks.REPLICATES)
    if table.censored_share is not None and len(table.censored_share) > 1:
        raise InputError(f"compare takes one censored share, and {table.name!r} has several")
    selection = Selection.of(alpha, shape, n_range, shape_range)
    if isinstance(against, str) and against.startswith(user_code.PREFIX):
        against = user_code.find_object(against, [Path()])
    if callable(against):
        published = from_equation(table, against, selection, replicates or DEFAULT_REPLICATES)
    elif isinstance(against, str | os.PathLike):
        published = from_table(table, read_users_table(against, replicates), selection)
    elif against is not None:
        raise InputError(f"against must be a CSV file or a function, not {against!r}")
    elif printed := shipped_table(table):
        published = from_table(table, printed, selection)
    else:
        advice = f"name one with {option('against')}"
        raise InputError(f"no published table ships for {table.name!r} ({table.caption}); {advice}")
    if not len(published.n):
        raise InputError(f"table {table.name!r} and {published.citation} have no cell in common")
    scale, cells = _compare_cells(table, published)
    agrees = all(cell.status != "disagrees" for cell in cells)
    verdict = f"{table.name} against {published.citation}: {_verdict(cells, published)}"
    verdict += f" {_describe_levels(table, cells)}"
    label = table.case_axes[0].label if table.shape_name else None
    return Comparison(table.name, published.citation, scale, agrees, verdict, cells, label)


def tables_with_published(file: TableFile) -> dict[str, Table]:
    """Return a file's tables that have a published counterpart.

    An alias (a table's second name) is included only if its counterpart is not yet covered.
    """
    found: dict[str, Table] = {}
    citations: set[str] = set()
    for name, grid in (file.grids | file.aliases).items():
        if isinstance(grid, Table) and (printed := shipped_table(grid)):
            if name in file.grids or printed.citation not in citations:
                found[name] = grid
            citations.add(printed.citation)
    return found


def _compare_cells(table: Table, published: PublishedValues) -> tuple[str, list[ComparedCell]]:
    statistic, n, alpha, values = table.statistic, published.n, published.alpha, published.values
    cases, case_of = distinct_cases(check_cases(table, {"n": n, "shape": published.shape}))
    logs = log_distances_at(table, cases)
    null = InterpolatedDistributions.through(statistic, table.alpha, logs, case_of)
    ours = null.critical_value(alpha)
    levels, level_of = np.unique(alpha, return_inverse=True)
    reduced = at_levels(table, levels)
    error = np.exp(log_distances_at(reduced, cases, errors=True)[case_of, level_of])
    # The paper's error is ours, scaled to its number of replicates.
    error *= np.sqrt(1 + np.interp(n, table.n, table.replicates) / published.replicates)
    doubt = statistic.distance(ours) * _interpolation_errors(reduced, cases)[case_of, level_of]
    scale, as_statistic, scaled = statistic.symbol, values, 1000 * (1 - ours)
    is_closer = np.median(np.abs(values - scaled)) < np.median(np.abs(values - ours))
    if statistic == PPCC and (is_closer or np.median(values) > _SURELY_SCALED):
        scale, as_statistic = "1000(1 - r)", 1 - values / 1000
        ours, error, doubt = scaled, 1000 * error, 1000 * doubt
    unexplained = np.maximum(np.abs(ours - values) - published.last_digit / 2 - doubt, 0)
    z = np.sign(ours - values) * unexplained / error + 0.0  # adding 0 turns -0 into 0
    cause = np.where(published.is_misprinted, "misprint", "disagrees")
    status = np.where(np.abs(z) <= TOLERANCE, "agrees", cause)
    # An equation may stray beyond a perfect fit, where it rejects every sample.
    possible = statistic.from_distance(np.maximum(statistic.distance(as_statistic), 0))
    true_levels, _ = null.pvalue(possible)
    shapes = cases["shape"][case_of] if table.shape_name else np.full(len(n), None)
    columns = n, alpha, values, ours, error, z, status, shapes, true_levels
    cells = zip(*(column.tolist() for column in columns), strict=True)
    return scale, [ComparedCell(*cell) for cell in cells]


def _interpolation_errors(table: Table, cases: Cases) -> Floats:
    """Return how far the interpolated log distances may be from the truth, by case and level."""
    errors = np.zeros((len(cases["n"]), len(table.alpha)))
    for part in table.parts:
        if (covered := inside(part.case_axes, cases)).any():
            own = select_cases(cases, covered)
            errors[covered] = interpolation_errors(part.case_axes, np.log(part.distances), own)
    return errors


def _describe_levels(table: Table, cells: list[ComparedCell]) -> str:
    """Return a sentence on the true levels of the published values at the level nearest 5%."""
    alpha = min((cell.alpha for cell in cells), key=lambda alpha: abs(np.log(alpha / 0.05)))
    levels = [cell.true_level for cell in cells if cell.alpha == alpha]
    span = percent_range((min(levels), max(levels)))
    sentence = f"At alpha = {alpha:g} the published values have true levels of {span}"
    if table.kind == "calibration":
        return f"{sentence} at the worst, if they are read as this calibration is."
    if table.identity.estimator:
        return f"{sentence}, if they are read at the true {table.shape_name}."
    return f"{sentence}."


def _verdict(cells: list[ComparedCell], published: PublishedValues) -> str:
    scores = [abs(cell.z) for cell in cells if cell.status == "agrees"]
    parts = [f"{len(scores)} of {len(cells)} cells agree within {TOLERANCE:g} standard errors"]
    if scores:
        parts[0] += f" (largest {max(scores):.1f})"
    for status, words in ("misprint", "in a known misprint"), ("disagrees", "DISAGREE"):
        if sizes := [cell.n for cell in cells if cell.status == status]:
            rows = [str(n) for n in dict.fromkeys(sizes)]
            listed = ", ".join(rows[:8]) + (", ..." if len(rows) > 8 else "")
            parts.append(f"{len(sizes)} {words} (n = {listed})")
    if published.left_out:
        parts.append(published.left_out)
    return "; ".join(parts) + "."
