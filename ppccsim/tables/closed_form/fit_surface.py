"""The fitting of a closed form to a table, with its terms chosen by cross-validation."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Range, choose, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.families.built_in import SKEW
from ppccsim.samples.plotting_positions import is_symmetric
from ppccsim.tables.closed_form import surface
from ppccsim.tables.closed_form.surface import Cells, Formula, Powers, Surface, Variable
from ppccsim.tables.grid import Axis
from ppccsim.tables.interpolation import SLACK
from ppccsim.tables.table import Table, at_levels

_HIGHEST_DEGREE = 7
_FOLDS_PER_VARIABLE = 3
_SCORE_TOLERANCE = 1.05  # choose the fewest terms that score within this factor of the best
_POOR_FIT = 0.25
_USUAL_LEVELS = (0.005, 0.5)
_LETTERS = {"n": "x", "shape": "y", "censored_share": "w", "alpha": "z"}
"""The letter that stands for each axis in a formula. Formulas take arguments in this order."""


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

    Returns
    -------
    Surface

    Examples
    --------
    >>> table = ppccsim.open_tables()["pearson3"]
    >>> surface = ppccsim.fit_surface(table, n_range=(15, 120), shape_range=(0, 3))
    >>> surface.ranges, surface.max_error < 0.01
    ({'n': (15.0, 120.0), 'shape': (0.0, 3.0)}, True)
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
        table = at_levels(table, np.array([alpha]))
    present = {axis.name: axis for axis in table.nonblank_axes}
    for name in wanted.keys() - present.keys():
        if wanted[name] is not None:
            raise InputError(f"table {table.name!r} has no {name}")
    axes = [present[name] for name in _LETTERS if name in present]
    axes = axes if alpha is None else axes[:-1]
    ranges = {axis.name: _range_to_fit(table, axis, wanted.get(axis.name)) for axis in axes}
    cells = _cells_spanning(table, ranges)
    y, validated = np.log(cells.distances), None
    if form == "polynomial":
        variables = [_rescaled(_variable(table, axis), cells) for axis in axes]
        divisor = 1
        weights = cells.distances / cells.standard_error
        most = (125 if alpha is None else 25) if max_terms is None else max_terms
        most = checks.as_count(most, "max_terms", (1, 500))
        columns = [variable.at(cells.arguments) for variable in variables]
        terms, validated = _choose_terms(columns, y, weights / weights.max(), most)
    else:
        variables, terms = _vogel_mcmartin(table, cells)
        if max_terms is not None:
            warn_unused(option("max_terms"), f"the {form} form always has {len(terms)} terms")
        divisor, weights = 100, np.ones_like(y)
    design = surface.design_matrix(variables, terms, cells.arguments)
    solution = np.linalg.lstsq(design * weights[:, None], (y + np.log(divisor)) * weights)[0]
    coefficients = np.array([float(f"{value:.7g}") for value in solution])  # as formulas print them
    max_error = float(np.abs(np.exp(design @ coefficients - y) / divisor - 1).max())
    if validated is not None and validated > _POOR_FIT:
        warn(f"the fit is poor, up to {validated:.0%} off between cells; narrow its range")
    level = "" if alpha is None else f" at alpha = {alpha:g}"
    accuracy = f"within {max_error:.2%} in {table.statistic.distance_symbol}"
    caption = f"Critical {table.statistic.symbol}{level} for {table.caption}; {accuracy}."
    formula = Formula(
        table.statistic,
        {variable.letter: variable.definition for variable in variables},
        dict(zip(terms, coefficients.tolist(), strict=True)),
        divisor,
        ranges,
        frozenset(axis.name for axis in axes if axis.folded),
        {axis.name: axis.label for axis in axes},
        caption,
    )
    return Surface(
        table=table.name,
        form=form,
        caption=caption,
        alpha=alpha,
        ranges=ranges,
        terms=[_format_term(term, variables) for term in terms],
        coefficients=coefficients,
        max_error=max_error,
        cross_validated_error=validated,
        _variables=variables,
        expression=formula,
        cells=cells,
    )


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


def _variable(table: Table, axis: Axis) -> Variable:
    """Return the transformation of an axis, such as ln(n), that is the polynomial's variable."""
    letter, name = _LETTERS[axis.name], axis.name
    ignores_sign = is_symmetric(table.identity.positions) and not table.identity.side
    if name == "shape" and _has_skew(table) and ignores_sign:
        return Variable(letter, name, "ln(1 + shape^2)", _log_one_plus_square)
    if axis.folded:
        return Variable(letter, name, f"abs({name})", np.abs)
    return Variable(letter, name, axis.scale.formula(name), axis.scale.forward)


def _has_skew(table: Table) -> bool:
    family = table.identity.built_in
    return family is not None and family.shape == SKEW


def _log_one_plus_square(skew: Floats) -> Floats:
    return np.log1p(skew**2)


def _rescaled(variable: Variable, cells: Cells) -> Variable:
    """Return the variable shifted and scaled, by round numbers, to span about [−1, 1]."""
    x = variable.function(cells.arguments[variable.argument])
    half = float(f"{np.ptp(x) / 2 or 1:.3g}")
    centre = round(float(x.min() + x.max()) / 2, 2 - int(np.floor(np.log10(half))))
    sign = "+" if centre < 0 else "-"
    definition = f"({variable.definition} {sign} {abs(centre):.12g})/{half:g}"
    return variable._replace(definition=definition, centre=centre, half_range=half)


def _vogel_mcmartin(table: Table, cells: Cells) -> tuple[list[Variable], list[Powers]]:
    if "alpha" in cells.arguments:
        raise InputError("the vogel-mcmartin form is for one alpha at a time")
    if not table.statistic.uses_plot:
        raise InputError(f"the vogel-mcmartin form is for r, not {table.statistic.symbol}")
    if table.identity.side:
        raise InputError("the vogel-mcmartin form is for whole samples")
    if not _has_skew(table):
        raise InputError(f"the vogel-mcmartin form is for Pearson III, not {table.distribution}")
    if any(len(np.unique(np.abs(cells.arguments[name]))) < 3 for name in ("n", "shape")):
        raise InputError("the vogel-mcmartin form needs at least three sizes and three skews")
    variables = [
        Variable("g", "shape", "abs(shape)", np.abs),
        Variable("m", "n", "n", np.asarray),
        Variable("x", "n", "ln(n)", np.log),
    ]
    return variables, [(0, 0, 0), (2, 0, 0), (0, 1, 0), (1, 0, 1), (0, 0, 1)]


def _format_term(term: Powers, variables: list[Variable]) -> str:
    """Return a polynomial's term as text, such as `x^2 y`. Simple variables are written in full."""
    plain = {"abs(shape)": "|shape|", "n": "n", "ln(n)": "ln(n)"}
    symbols = [plain.get(variable.definition, variable.letter) for variable in variables]
    return " ".join(surface.format_factors(symbols, term)) or "1"


def _choose_terms(
    variables: Sequence[Floats], y: Floats, weights: Floats, max_terms: int
) -> tuple[list[Powers], float]:
    """Return the terms that best predict held-out cells, and the largest relative error on those.

    The variables lie in about [−1, 1]. Each fold holds out whole interior rows of the table,
    because neighbouring cells of a row share their random numbers.
    """
    values = [np.unique(x) for x in variables]
    folds = [
        np.isin(x, inner)
        for x, distinct in zip(variables, values, strict=True)
        for start in range(_FOLDS_PER_VARIABLE)
        if len(inner := distinct[1:-1][start::_FOLDS_PER_VARIABLE])
    ]
    if not folds:
        raise InputError("a closed form needs a table with at least three values of n or shape")
    kept = [min(len(np.unique(x[~fold])) for fold in folds) for x in variables]
    degrees = [min(count - 1, _HIGHEST_DEGREE) for count in kept]
    every_term = list(product(*(range(degree + 1) for degree in degrees)))
    # Legendre polynomials span the same space, and keep the normal equations well conditioned.
    basis = np.ones((len(y), 1))
    for x, degree in zip(variables, degrees, strict=True):
        factor = np.polynomial.legendre.legvander(x, degree)
        basis = (basis[:, :, None] * factor[:, None, :]).reshape(len(y), -1)
    system = np.column_stack([basis, y]) * weights[:, None]
    held_out = [system[fold].T @ system[fold] for fold in folds]
    whole = system.T @ system

    def fit_without(gram: Floats, columns: list[int]) -> Floats:
        rest = whole[np.ix_(columns, [*columns, -1])] - gram[np.ix_(columns, [*columns, -1])]
        return np.linalg.solve(rest[:, :-1], rest[:, -1])

    def score(columns: list[int]) -> float:
        block, squares = np.ix_([*columns, -1], [*columns, -1]), 0.0
        for gram in held_out:
            vector = np.append(fit_without(gram, columns), -1)
            squares += vector @ gram[block] @ vector
        return np.sqrt(max(squares, 0))

    scored = [(score(columns), columns) for columns in _candidates(np.array(every_term), max_terms)]
    best = min(value for value, _ in scored)
    near_best = [(len(c), value, c) for value, c in scored if value <= _SCORE_TOLERANCE * best]
    _, _, columns = min(near_best)
    errors = [
        np.abs(np.expm1(basis[fold][:, columns] @ fit_without(gram, columns) - y[fold])).max()
        for fold, gram in zip(folds, held_out, strict=True)
    ]
    return [every_term[column] for column in columns], float(max(errors))


def _candidates(terms: NDArray[np.int_], max_terms: int) -> Iterator[list[int]]:
    """Yield the sets of terms to try. Each caps every variable's degree and the total degree."""
    seen = set()
    for highest in terms:
        for total in range(highest.max(), highest.sum() + 1):
            chosen = np.flatnonzero((terms <= highest).all(axis=1) & (terms.sum(axis=1) <= total))
            if len(chosen) <= max_terms and chosen.tobytes() not in seen:
                seen.add(chosen.tobytes())
                yield chosen.tolist()
