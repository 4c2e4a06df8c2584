"""Closed forms for a table's critical values."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, PpccWarning, choose, unwrap
from ppccsim.distributions.families import SKEW
from ppccsim.tables.formulas import Formula
from ppccsim.tables.polynomials import Powers, choose_terms, design_matrix
from ppccsim.tables.table import Table, at_levels, is_folded, logit, shape_in

Range = tuple[float, float]

_POOR_FIT = 0.25
_LETTERS = {"n": "n", "shape": "s", "alpha": "a"}


class _Variable(NamedTuple):
    letter: str
    argument: str
    definition: str
    """In the spelling of `formulas`."""
    function: Callable[[Floats], Floats]
    centre: float = 0.0
    half_range: float = 1.0

    def at(self, arguments: dict[str, Floats]) -> Floats:
        return (self.function(arguments[self.argument]) - self.centre) / self.half_range


class Cells(NamedTuple):
    """The cells of a fit, as flat arrays."""

    arguments: dict[str, Floats]
    one_minus_r: Floats
    standard_error: Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed form for critical values. Call it as `surface(n, shape)` to get r."""

    table: str
    form: str
    alpha: float | None
    """None if the surface covers a range of levels, and takes `alpha=` when called."""
    ranges: dict[str, Range]
    """Of each argument. The surface refuses anything outside; a skew may take either sign."""
    terms: list[str]
    coefficients: Floats
    max_error: float
    """The largest relative error in 1 − r over the fitted cells."""
    cross_validated_error: float | None
    """The same on cells left out of the fit, for the polynomial form."""
    _variables: list[_Variable] = field(repr=False)
    _formula: Formula = field(repr=False)
    _cells: Cells = field(repr=False)

    def __call__(self, n: ArrayLike, shape: Any = None, *, alpha: Any = None) -> Any:
        given = {"n": n, "shape": shape, "alpha": alpha}
        if self.alpha is not None and np.all(alpha == self.alpha):
            given["alpha"] = None
        arguments = {}
        for key, value in given.items():
            if (value is None) == (key in self.ranges):
                raise InputError(f"this surface {'needs' if value is None else 'takes no'} {key}")
            if value is not None:
                arguments[key], (low, high) = _checks.as_floats(value, key), self.ranges[key]
                size = (
                    abs(arguments[key])
                    if key == "shape" and self._formula.folded
                    else arguments[key]
                )
                if (outside := (size < low) | (size > high)).any():
                    raise InputError(
                        f"{key} = {arguments[key][outside][0]:g} is outside the range of the fit, "
                        f"{low:g} to {high:g}"
                    )
        arguments = dict(zip(arguments, _checks.broadcast(**arguments), strict=True))
        design = _design(self._variables, list(self._formula.polynomial), arguments)
        return unwrap(1 - np.exp(design @ self.coefficients) / self._formula.divisor)

    def formula(self, language: str = "python") -> str:
        """The closed form in `python`, `r`, `spreadsheet` or `latex`, or outlined in `text`."""
        return self._formula.spell(language)


def residuals(surface: Surface) -> tuple[dict[str, Floats], Floats]:
    """The fitted cells' arguments, and the relative error in 1 − r at each."""
    cells = surface._cells
    return cells.arguments, (1 - surface(**cells.arguments)) / cells.one_minus_r - 1


def fit_surface(
    table: Table,
    alpha: float | None = 0.05,
    form: str = "polynomial",
    *,
    n_range: Range | None = None,
    shape_range: Range | None = None,
    alpha_range: Range = (0.005, 0.5),
    max_terms: int | None = None,
) -> Surface:
    """Fit a closed form to ln(1 − r) over a table's cells.

    Parameters
    ----------
    table : Table
        From `open_tables`.
    alpha : float or None
        The level. None fits all the levels in `alpha_range` at once.
    form : {"polynomial", "vogel-mcmartin"}
        A polynomial, weighted by the standard errors and sized by cross-validation; or the five
        terms of Vogel & McMartin's Eq. 19, by ordinary least squares on ln 100(1 − r).
    n_range, shape_range, alpha_range : (low, high), optional
        Fit only the cells within these.
    max_terms : int, optional
        The most coefficients that the polynomial may have: 25 for one level, 125 for all.
    """
    if not isinstance(table, Table):
        raise InputError(f"only a table of critical values can be fitted, not {table!r}")
    form = choose(form, ["polynomial", "vogel-mcmartin"], "form")
    if alpha is not None:
        alpha = _checks.as_level(alpha)
    cells = _select(table, alpha, {"n": n_range, "shape": shape_range, "alpha": alpha_range})
    y, validated = np.log(cells.one_minus_r), None
    if form == "polynomial":
        variables, divisor = _polynomial_variables(table, cells), 1
        weights = cells.one_minus_r / cells.standard_error
        most = (125 if alpha is None else 25) if max_terms is None else max_terms
        most = _checks.as_count(most, "max_terms", (1, 500))
        columns = [variable.at(cells.arguments) for variable in variables]
        terms, validated = choose_terms(columns, y, weights / weights.max(), most)
    else:
        variables, terms = _vogel_mcmartin(table, cells)
        divisor, weights = 100, np.ones_like(y)
    design = _design(variables, terms, cells.arguments)
    solution = np.linalg.lstsq(design * weights[:, None], (y + np.log(divisor)) * weights)[0]
    coefficients = np.array([float(f"{value:.7g}") for value in solution])  # as formulas print them
    max_error = float(np.abs(np.exp(design @ coefficients - y) / divisor - 1).max())
    if validated is not None and validated > _POOR_FIT:
        message = f"the fit is poor, up to {validated:.0%} off between cells; narrow its range"
        warnings.warn(message, PpccWarning, stacklevel=2)
    ranges = {key: (float(x.min()), float(x.max())) for key, x in cells.arguments.items()}
    level = "" if alpha is None else f" at alpha = {alpha:g}"
    formula = Formula(
        {variable.letter: variable.definition for variable in variables},
        dict(zip(terms, coefficients.tolist(), strict=True)),
        divisor,
        {_LETTERS[key]: ends for key, ends in ranges.items()},
        is_folded(table),
        f"Critical r for {table.distribution}{level}, within {max_error:.2%} in 1 - r.",
    )
    names = [_name(term, variables) for term in terms]
    return Surface(
        table.name,
        form,
        alpha,
        ranges,
        names,
        coefficients,
        max_error,
        validated,
        variables,
        formula,
        cells,
    )


def _select(table: Table, alpha: float | None, ranges: dict[str, Range | None]) -> Cells:
    axes = {"shape": table.shape, "n": table.n, "alpha": table.alpha}
    values, errors = table.one_minus_r, table.standard_error
    if alpha is not None:
        values, errors = at_levels(table, np.array([alpha]))
        axes["alpha"], ranges = np.array([alpha]), ranges | {"alpha": None}
    grids = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    chosen = np.ones(values.shape, dtype=bool)
    for key, ends in ranges.items():
        if ends is not None:
            if (bounds := _checks.as_floats(ends, f"{key}_range")).shape != (2,):
                raise InputError(f"{key}_range must be a pair (low, high), not {ends!r}")
            chosen &= (bounds[0] <= grids[key]) & (grids[key] <= bounds[1])
            if not chosen.any():
                raise InputError(
                    f"table {table.name!r} has no {key} from {bounds[0]:g} to {bounds[1]:g}"
                )
    used = {"n": True, "shape": shape_in(table) is not None, "alpha": alpha is None}
    arguments = {key: grids[key][chosen].astype(np.float64) for key in used if used[key]}
    return Cells(arguments, values[chosen], errors[chosen])


def _polynomial_variables(table: Table, cells: Cells) -> list[_Variable]:
    """ln n, the shape's own scale and logit α, each stretched over about [−1, 1]."""
    raw = [_Variable("x", "n", "ln(n)", np.log)]
    if shape := shape_in(table):
        if shape is SKEW and table.settings["positions"] != "apl":
            raw.append(_Variable("y", "shape", "ln(1 + s^2)", _log_one_plus_square))
        elif is_folded(table):
            raw.append(_Variable("y", "shape", "abs(s)", np.abs))
        else:
            raw.append(_Variable("y", "shape", shape.scale.formula, shape.scale.forward))
    if "alpha" in cells.arguments:
        raw.append(_Variable("z", "alpha", "ln(a/(1 - a))", logit))
    return [_stretch(variable, cells.arguments[variable.argument]) for variable in raw]


def _log_one_plus_square(skew: Floats) -> Floats:
    return np.log1p(skew**2)


def _stretch(variable: _Variable, values: Floats) -> _Variable:
    x = variable.function(values)
    half = float(f"{np.ptp(x) / 2 or 1:.3g}")
    centre = round(float(x.min() + x.max()) / 2, 2 - int(np.floor(np.log10(half))))
    sign = "+" if centre < 0 else "-"
    return variable._replace(
        definition=f"({variable.definition} {sign} {abs(centre):.12g})/{half:g}",
        centre=centre,
        half_range=half,
    )


def _vogel_mcmartin(table: Table, cells: Cells) -> tuple[list[_Variable], list[Powers]]:
    if "alpha" in cells.arguments:
        raise InputError("the vogel-mcmartin form is for one alpha at a time")
    if shape_in(table) is not SKEW:
        raise InputError(f"the vogel-mcmartin form is for Pearson III, not {table.distribution}")
    if (
        len(np.unique(cells.arguments["n"])) < 3
        or len(np.unique(abs(cells.arguments["shape"]))) < 3
    ):
        raise InputError("the vogel-mcmartin form needs at least three sizes and three skews")
    variables = [
        _Variable("g", "shape", "abs(s)", np.abs),
        _Variable("m", "n", "n", np.asarray),
        _Variable("x", "n", "ln(n)", np.log),
    ]
    return variables, [(0, 0, 0), (2, 0, 0), (0, 1, 0), (1, 0, 1), (0, 0, 1)]


def _design(
    variables: list[_Variable], terms: list[Powers], arguments: dict[str, Floats]
) -> Floats:
    return design_matrix([variable.at(arguments) for variable in variables], terms)


def _name(term: Powers, variables: list[_Variable]) -> str:
    """A term such as `x^2 y`. Short definitions stand in for their letters."""
    plain = {"abs(s)": "|shape|", "n": "n", "ln(n)": "ln(n)"}
    symbols = [plain.get(variable.definition, variable.letter) for variable in variables]
    factors = [
        symbol + (f"^{k}" if k > 1 else "") for symbol, k in zip(symbols, term, strict=True) if k
    ]
    return " ".join(factors) or "1"
