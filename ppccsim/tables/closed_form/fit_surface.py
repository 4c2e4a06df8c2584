"""The fitting of a closed form to a table."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Range, choose, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.tables.closed_form.cross_validation import choose_terms, error_left_out, make_folds
from ppccsim.tables.closed_form.formula import (
    Formula,
    Powers,
    Variable,
    design_matrix,
    format_factors,
    format_product,
)
from ppccsim.tables.closed_form.simulated_levels import levels_for
from ppccsim.tables.closed_form.stepwise import choose_and_fit
from ppccsim.tables.closed_form.surface import Cells, Surface
from ppccsim.tables.closed_form.true_levels import TrueLevels
from ppccsim.tables.closed_form.variables import (
    LETTERS,
    candidate_terms,
    has_skew,
    rescaled_variable,
)
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import SLACK
from ppccsim.tables.table import Table, at_levels

_LONGEST_SHORT_EQUATION = 16
_POOR_FIT = 0.25
_USUAL_LEVELS = (0.005, 0.5)


def fit_surface(
    table: Table,
    alpha: float | None = 0.05,
    form: str = "polynomial",
    *,
    n_range: Range | None = None,
    shape_range: Range | None = None,
    alpha_range: Range = _USUAL_LEVELS,
    max_terms: int | None = None,
) -> Surface:
    """Fit a closed form to ln(1 − r), or to the logarithm of another statistic, over a table.

    Parameters
    ----------
    table : Table
        This is the table of critical values to fit.
    alpha : float or None
        This is the significance level. None fits all the levels in `alpha_range` at once.
    form : {"polynomial", "vogel-mcmartin"}
        The polynomial is weighted by the standard errors, and cross-validation chooses its terms.
        The other has the five terms of Vogel & McMartin's Eq. 19, fitted to ln 100(1 − r) by
        ordinary least squares.
    n_range : (low, high), optional
        The form covers these sizes. An end between two cells brings the outer cell into the fit.
    shape_range : (low, high), optional
        The form covers these shapes, in the same way.
    alpha_range : (low, high), optional
        The form covers these levels, if `alpha` is None.
    max_terms : int, optional
        This limits the polynomial's terms. The default is 25 for one level, and 125 for a range.
        With 16 or fewer, the result is an equation that is short enough to print: its terms are
        chosen one by one, so as to keep the true level close to `alpha`.

    Returns
    -------
    Surface

    Examples
    --------
    >>> table = ppccsim.open_tables()["pearson3"]
    >>> surface = ppccsim.fit_surface(table, n_range=(15, 120), shape_range=(0, 3))
    >>> surface.ranges, surface.max_error < 0.01
    ({'n': (15.0, 120.0), 'shape': (0.0, 3.0)}, True)
    >>> short = ppccsim.fit_surface(table, n_range=(15, 120), shape_range=(0, 3), max_terms=8)
    >>> len(short.terms), [round(level, 2) for level in short.true_levels]
    (8, [0.05, 0.05])
    """
    if not isinstance(table, Table):
        raise InputError(f"only a table of critical values can be fitted, not {table!r}")
    form = choose(form, ["polynomial", "vogel-mcmartin"], "form")
    wanted = {"n": n_range, "shape": shape_range, "alpha": alpha_range}
    if alpha is not None:
        alpha = checks.as_level(alpha)
        if alpha_range is not _USUAL_LEVELS and alpha_range is not None:
            every_level = option("alpha", "all") if IN_COMMAND.get() else "alpha=None"
            reason = f"the fit is at one level; {every_level} fits a range"
            warn_unused(option("alpha_range"), reason)
    at_level = table if alpha is None else at_levels(table, np.array([alpha]))
    present = {axis.name: axis for axis in table.nonblank_axes}
    for name in wanted.keys() - present.keys():
        if wanted[name] is not None:
            raise InputError(f"table {table.name!r} has no {name}")
    axes = [present[name] for name in LETTERS if name in present]
    axes = axes if alpha is None else axes[:-1]
    axes = [_folded_if_mirrored(table, axis, shape_range) for axis in axes]
    ranges = {axis.name: _range_to_fit(table, axis, wanted.get(axis.name)) for axis in axes}
    cells = _cells_spanning(at_level, ranges)
    most = None if max_terms is None else checks.as_count(max_terms, "max_terms", (1, 500))
    limit = most or (125 if alpha is None else 25)
    is_short = form == "polynomial" and limit <= _LONGEST_SHORT_EQUATION
    levels = levels_for(table, ranges, alpha, axes)
    if is_short:
        fit = _short_equation(table, axes, cells, levels, limit)
        cells = _cells_within(cells, ranges)  # it was not fitted to those just outside
    elif form == "polynomial":
        fit = _polynomial(table, axes, cells, limit)
    else:
        fit = _vogel_mcmartin(table, cells, most)
    max_error = float(np.abs(np.exp(fit.logs(cells.arguments)) / cells.distances - 1).max())
    rates = levels.rates(fit.logs(levels.points))
    true_levels, level_words = levels.summarise(rates)
    if levels.are_poor(rates):
        advice = (
            "allow more terms, or narrow its range"
            if most and form == "polynomial"
            else "narrow its range"
        )
        warn(f"the fit is poor, with {levels.describe_worst(rates)}; {advice}")
    elif not is_short and fit.validated is not None and fit.validated > _POOR_FIT:
        warn(f"the fit is poor, up to {fit.validated:.0%} off between cells; narrow its range")
    level = "" if alpha is None else f" at alpha = {alpha:g}"
    accuracy = f"within {max_error:.2%} in {table.statistic.distance_symbol}, with {level_words}"
    caption = f"Critical {table.statistic.symbol}{level} for {table.caption}; {accuracy}."
    formula = Formula(
        table.statistic,
        {variable.letter: variable.definition for variable in fit.variables},
        dict(zip(fit.terms, fit.coefficients.tolist(), strict=True)),
        fit.divisor,
        ranges,
        frozenset(axis.name for axis in axes if axis.folded),
        {axis.name: axis.label for axis in axes},
        caption,
        is_short,
        levels.clips_shape,
    )
    return Surface(
        table=table.name,
        form=form,
        caption=caption,
        alpha=alpha,
        ranges=ranges,
        terms=[_format_term(term, fit.variables, is_short) for term in fit.terms],
        coefficients=fit.coefficients,
        max_error=max_error,
        cross_validated_error=fit.validated,
        true_levels=true_levels,
        _variables=fit.variables,
        expression=formula,
        cells=cells,
    )


class _Fit(NamedTuple):
    variables: list[Variable]
    terms: list[Powers]
    coefficients: Floats
    validated: float | None
    """The largest relative error on cells that were left out."""
    divisor: float = 1

    def logs(self, arguments: dict[str, Floats]) -> Floats:
        """Return the logarithms of the critical distances."""
        design = design_matrix(self.variables, self.terms, arguments)
        return design @ self.coefficients - np.log(self.divisor)


def _short_equation(
    table: Table, axes: list[Axis], cells: Cells, levels: TrueLevels, most: int
) -> _Fit:
    arguments = list(cells.arguments.values())
    make_folds(arguments)  # it refuses a table that is too small
    variables, candidates = candidate_terms(table, axes, cells)
    design = design_matrix(variables, candidates, levels.points)
    chosen, coefficients = choose_and_fit(design, levels, min(most, len(cells.distances)))
    terms = [candidates[column] for column in chosen]
    at_cells = design_matrix(variables, terms, cells.arguments)
    validated = error_left_out(at_cells, np.log(cells.distances), arguments)
    return _Fit(variables, terms, coefficients, validated)


def _polynomial(table: Table, axes: list[Axis], cells: Cells, most: int) -> _Fit:
    variables = [rescaled_variable(table, axis, cells) for axis in axes]
    y, weights = np.log(cells.distances), cells.distances / cells.standard_error
    columns = [variable.at(cells.arguments) for variable in variables]
    terms, validated = choose_terms(columns, y, weights / weights.max(), most)
    design = design_matrix(variables, terms, cells.arguments)
    return _Fit(variables, terms, _least_squares(design * weights[:, None], y * weights), validated)


def _least_squares(design: Floats, y: Floats) -> Floats:
    """Return the coefficients with the seven digits that formulas print."""
    return np.array([float(f"{value:.7g}") for value in np.linalg.lstsq(design, y)[0]])


def _folded_if_mirrored(table: Table, axis: Axis, shape_range: Range | None) -> Axis:
    """Let a range of positive shapes serve a calibration's negative estimates too, if it can."""
    if axis.name != "shape" or table.kind != "calibration" or not table.identity.is_mirrored:
        return axis
    if shape_range is None or checks.as_range(shape_range, "shape_range")[0] < 0:
        return axis
    return replace(axis, values=axis.values[axis.values >= 0], folded=True)


def _range_to_fit(table: Table, axis: Axis, wanted: Range | None) -> Range:
    """Return the part of the wanted range that the axis covers, and warn if some is cut off."""
    first, last = float(axis.values[0]), float(axis.values[-1])
    if wanted is None:
        return first, last
    low, high = checks.as_range(wanted, f"{axis.name}_range")
    if axis.folded:
        low, high = max(low, -high, 0.0), max(high, -low)
    if low > last or high < first:
        raise InputError(f"table {table.name!r} has no {axis.label} from {low:g} to {high:g}")
    fitted = max(low, first), min(high, last)
    if fitted != (low, high) and (axis.name, (low, high)) != ("alpha", _USUAL_LEVELS):
        covered = f"{axis.label} only from {fitted[0]:g} to {fitted[1]:g}"
        warn(f"the fit covers {covered}, since the cells of {table.name!r} go no further")
    return fitted


def _cells_spanning(table: Table, ranges: dict[str, Range]) -> Cells:
    """Return the smallest block of the table's cells that spans the ranges."""
    spans = []
    for name, values in table.axes.items():
        low, high = ranges.get(name, (values[0], values[-1]))
        start = np.searchsorted(values, low + SLACK, side="right") - 1
        spans.append(slice(start, np.searchsorted(values, high - SLACK) + 1))
    chosen = [values[span] for values, span in zip(table.axes.values(), spans, strict=True)]
    grids = dict(zip(table.axes, np.meshgrid(*chosen, indexing="ij"), strict=True))
    arguments = {name: grids[name].ravel().astype(np.float64) for name in ranges}
    return Cells(arguments, table.distances[*spans].ravel(), table.standard_error[*spans].ravel())


def _cells_within(cells: Cells, ranges: dict[str, Range]) -> Cells:
    """Return the cells inside the ranges, or all of them if none is."""
    kept = np.all([np.clip(x, *ranges[key]) == x for key, x in cells.arguments.items()], axis=0)
    kept |= ~kept.any()
    arguments = {key: values[kept] for key, values in cells.arguments.items()}
    return Cells(arguments, cells.distances[kept], cells.standard_error[kept])


def _vogel_mcmartin(table: Table, cells: Cells, most: int | None) -> _Fit:
    if "alpha" in cells.arguments:
        raise InputError("the vogel-mcmartin form is for one alpha at a time")
    if not table.statistic.uses_plot:
        raise InputError(f"the vogel-mcmartin form is for r, not {table.statistic.symbol}")
    if table.identity.side:
        raise InputError("the vogel-mcmartin form is for whole samples")
    if not has_skew(table):
        raise InputError(f"the vogel-mcmartin form is for Pearson III, not {table.distribution}")
    if any(len(np.unique(np.abs(cells.arguments[name]))) < 3 for name in ("n", "shape")):
        raise InputError("the vogel-mcmartin form needs at least three sizes and three skews")
    variables = [
        Variable("g", "shape", "abs(shape)", np.abs),
        Variable("m", "n", "n", np.asarray),
        Variable("x", "n", "ln(n)", np.log),
    ]
    terms: list[Powers] = [(0, 0, 0), (2, 0, 0), (0, 1, 0), (1, 0, 1), (0, 0, 1)]
    if most is not None:
        warn_unused(option("max_terms"), f"the vogel-mcmartin form always has {len(terms)} terms")
    design = design_matrix(variables, terms, cells.arguments)
    return _Fit(variables, terms, _least_squares(design, np.log(100 * cells.distances)), None, 100)


def _format_term(term: Powers, variables: list[Variable], is_short: bool) -> str:
    """Return a polynomial's term as text, such as `x^2 y`. Simple variables are written in full."""
    if is_short:
        return format_product((variable.definition for variable in variables), term, " ")
    plain = {"abs(shape)": "|shape|", "n": "n", "ln(n)": "ln(n)"}
    symbols = [plain.get(variable.definition, variable.letter) for variable in variables]
    return " ".join(format_factors(symbols, term)) or "1"
