"""Fits a closed form to a table's critical values."""

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Range, choose, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.families.built_in import SKEW
from ppccsim.samples.plotting_positions import is_symmetric
from ppccsim.tables.between_levels import SLACK
from ppccsim.tables.closed_form.formula_export import Formula
from ppccsim.tables.closed_form.surface import Cells, Surface, Variable, design_at
from ppccsim.tables.closed_form.term_selection import Powers, choose_terms
from ppccsim.tables.grid import Axis
from ppccsim.tables.table import Table, at_levels

_POOR_FIT = 0.25
_USUAL_LEVELS = (0.005, 0.5)
_LETTERS = {"n": "x", "shape": "y", "censored_share": "w", "alpha": "z"}
"""Of the variable that each axis becomes, in the order of a formula's arguments."""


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
    """Fit a closed form to ln(1 − r) over a table's cells.

    Parameters
    ----------
    table : Table
    alpha : float or None
        The level. None fits all the levels in `alpha_range` at once.
    form : {"polynomial", "vogel-mcmartin"}
        A polynomial, weighted by the standard errors and sized by cross-validation; or the five
        terms of Vogel & McMartin's Eq. 19, by ordinary least squares on ln 100(1 − r).
    n_range, shape_range, alpha_range : (low, high), optional
        What the form must cover. An end between two cells brings the outer one into the fit.
    max_terms : int, optional
        The most coefficients that the polynomial may have: 25 for one level, 125 for all.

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
            warn_unused(
                option("alpha_range"), f"the fit is at one level; {every_level} fits a range"
            )
        table = at_levels(table, np.array([alpha]))
    present = {axis.name: axis for axis in table.dimensions if not axis.is_blank}
    for name in wanted.keys() - present.keys():
        if wanted[name] is not None:
            raise InputError(f"table {table.name!r} has no {name}")
    axes = [present[name] for name in _LETTERS if name in present]
    axes = axes if alpha is None else axes[:-1]
    ranges = {axis.name: _reach(table, axis, wanted.get(axis.name)) for axis in axes}
    cells = _select(table, ranges)
    y, validated = np.log(cells.distances), None
    if form == "polynomial":
        variables = [_stretch(_variable(table, axis), cells) for axis in axes]
        divisor = 1
        weights = cells.distances / cells.standard_error
        most = (125 if alpha is None else 25) if max_terms is None else max_terms
        most = checks.as_count(most, "max_terms", (1, 500))
        columns = [variable.at(cells.arguments) for variable in variables]
        terms, validated = choose_terms(columns, y, weights / weights.max(), most)
    else:
        variables, terms = _vogel_mcmartin(table, cells)
        if max_terms is not None:
            warn_unused(option("max_terms"), f"the {form} form always has {len(terms)} terms")
        divisor, weights = 100, np.ones_like(y)
    design = design_at(variables, terms, cells.arguments)
    solution = np.linalg.lstsq(design * weights[:, None], (y + np.log(divisor)) * weights)[0]
    coefficients = np.array([float(f"{value:.7g}") for value in solution])  # as formulas print them
    max_error = float(np.abs(np.exp(design @ coefficients - y) / divisor - 1).max())
    if validated is not None and validated > _POOR_FIT:
        message = f"the fit is poor, up to {validated:.0%} off between cells; narrow its range"
        warn(message)
    level = "" if alpha is None else f" at alpha = {alpha:g}"
    caption = (
        f"Critical {table.statistic.symbol}{level} for {table.caption}; "
        f"within {max_error:.2%} in {table.statistic.distance_symbol}."
    )
    labels = {axis.name: axis.label for axis in axes}
    formula = Formula(
        table.statistic,
        {variable.letter: variable.definition for variable in variables},
        dict(zip(terms, coefficients.tolist(), strict=True)),
        divisor,
        ranges,
        frozenset(axis.name for axis in axes if axis.folded),
        labels,
        caption,
    )
    return Surface(
        table=table.name,
        form=form,
        caption=caption,
        alpha=alpha,
        ranges=ranges,
        terms=[_name(term, variables) for term in terms],
        coefficients=coefficients,
        max_error=max_error,
        cross_validated_error=validated,
        _variables=variables,
        expression=formula,
        cells=cells,
    )


def _reach(table: Table, axis: Axis, wanted: Range | None) -> Range:
    """The part of a wanted range that an axis has. If that is not all of it, a warning says so."""
    first, last = float(axis.values[0]), float(axis.values[-1])
    if wanted is None:
        return first, last
    low, high = checks.as_range(wanted, f"{axis.name}_range")
    if axis.folded:
        low, high = max(low, -high, 0.0), max(high, -low)
    if low > last or high < first:
        raise InputError(f"table {table.name!r} has no {axis.label} from {low:g} to {high:g}")
    reach = max(low, first), min(high, last)
    if reach != (low, high) and (axis.name, (low, high)) != ("alpha", _USUAL_LEVELS):
        warn(
            f"the fit covers {axis.label} only from {reach[0]:g} to {reach[1]:g}, "
            f"since the cells of {table.name!r} go no further"
        )
    return reach


def _select(table: Table, ranges: dict[str, Range]) -> Cells:
    """The fewest cells that span the ranges."""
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
    """The axis on its own scale; or, if the sign does not matter, an even function of it."""
    letter, name = _LETTERS[axis.name], axis.name
    if name == "shape" and _has_skew(table) and _ignores_sign(table):
        return Variable(letter, name, "ln(1 + shape^2)", _log_one_plus_square)
    if axis.folded:
        return Variable(letter, name, f"abs({name})", np.abs)
    return Variable(letter, name, axis.scale.formula(name), axis.scale.forward)


def _ignores_sign(table: Table) -> bool:
    return is_symmetric(table.identity.positions) and not table.identity.side


def _has_skew(table: Table) -> bool:
    family = table.identity.built_in
    return family is not None and family.shape == SKEW


def _log_one_plus_square(skew: Floats) -> Floats:
    return np.log1p(skew**2)


def _stretch(variable: Variable, cells: Cells) -> Variable:
    """Over about [−1, 1]."""
    x = variable.function(cells.arguments[variable.argument])
    half = float(f"{np.ptp(x) / 2 or 1:.3g}")
    centre = round(float(x.min() + x.max()) / 2, 2 - int(np.floor(np.log10(half))))
    sign = "+" if centre < 0 else "-"
    return variable._replace(
        definition=f"({variable.definition} {sign} {abs(centre):.12g})/{half:g}",
        centre=centre,
        half_range=half,
    )


def _vogel_mcmartin(table: Table, cells: Cells) -> tuple[list[Variable], list[Powers]]:
    if "alpha" in cells.arguments:
        raise InputError("the vogel-mcmartin form is for one alpha at a time")
    if table.identity.side:
        raise InputError("the vogel-mcmartin form is for whole samples")
    if not _has_skew(table):
        raise InputError(f"the vogel-mcmartin form is for Pearson III, not {table.distribution}")
    if (
        len(np.unique(cells.arguments["n"])) < 3
        or len(np.unique(abs(cells.arguments["shape"]))) < 3
    ):
        raise InputError("the vogel-mcmartin form needs at least three sizes and three skews")
    variables = [
        Variable("g", "shape", "abs(shape)", np.abs),
        Variable("m", "n", "n", np.asarray),
        Variable("x", "n", "ln(n)", np.log),
    ]
    return variables, [(0, 0, 0), (2, 0, 0), (0, 1, 0), (1, 0, 1), (0, 0, 1)]


def _name(term: Powers, variables: list[Variable]) -> str:
    """A term such as `x^2 y`. Short definitions stand in for their letters."""
    plain = {"abs(shape)": "|shape|", "n": "n", "ln(n)": "ln(n)"}
    symbols = [plain.get(variable.definition, variable.letter) for variable in variables]
    factors = [
        symbol + (f"^{k}" if k > 1 else "") for symbol, k in zip(symbols, term, strict=True) if k
    ]
    return " ".join(factors) or "1"
