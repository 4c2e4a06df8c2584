"""The variables of a closed form, such as ln n, and the terms that a short equation may have."""

from collections.abc import Callable
from itertools import product

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.families.built_in import SKEW
from ppccsim.tables.closed_form.formula import Powers, Variable
from ppccsim.tables.closed_form.surface import Cells
from ppccsim.tables.grid import Axis
from ppccsim.tables.table import Table

LETTERS = {"n": "x", "shape": "y", "censored_share": "w", "alpha": "z"}
"""The letter that stands for each axis in a formula. Formulas take arguments in this order."""

_HIGHEST_POWER = 5
_FACTORS_IN_N = [
    {},
    {"ln(n)": 1},
    {"ln(n)": 2},
    {"ln(n)": 3},
    {"sqrt(n)": -1},
    {"ln(n)": 1, "sqrt(n)": -1},
    {"n": -1},
    {"ln(n)": 1, "n": -1},
]

_Factor = dict[str, int]
"""A product of variables, as the power of each one's definition."""


def has_skew(table: Table) -> bool:
    family = table.identity.built_in
    return family is not None and family.shape == SKEW


def rescaled_variable(table: Table, axis: Axis, cells: Cells) -> Variable:
    """Return an axis's variable, shifted and scaled by round numbers to span about [−1, 1]."""
    variable = _variable(table, axis)
    x = variable.function(cells.arguments[variable.argument])
    half = float(f"{np.ptp(x) / 2 or 1:.3g}")
    centre = round(float(x.min() + x.max()) / 2, 2 - int(np.floor(np.log10(half))))
    sign = "+" if centre < 0 else "-"
    definition = f"({variable.definition} {sign} {abs(centre):.12g})/{half:g}"
    return variable._replace(definition=definition, centre=centre, half_range=half)


def _variable(table: Table, axis: Axis) -> Variable:
    """Return the transformation of an axis, such as ln(n), that is the polynomial's variable."""
    letter, name = LETTERS[axis.name], axis.name
    if name == "shape" and has_skew(table) and table.identity.is_mirrored:
        return Variable(letter, name, "ln(1 + shape^2)", _log_one_plus_square)
    if axis.folded:
        return Variable(letter, name, f"abs({name})", np.abs)
    return Variable(letter, name, axis.scale.formula(name), axis.scale.forward)


def _log_one_plus_square(skew: Floats) -> Floats:
    return np.log1p(skew**2)


def candidate_terms(
    table: Table, axes: list[Axis], cells: Cells
) -> tuple[list[Variable], list[Powers]]:
    """Return the variables of a short equation, and its possible terms, with the constant first."""
    variables: list[Variable] = []
    choices = []
    for axis in sorted(axes, key=lambda axis: axis.name == "n"):  # as in κ ln n
        own, factors = _factors(table, axis, np.unique(cells.arguments[axis.name]))
        variables += own
        choices.append(factors)
    terms = []
    for chosen in product(*choices):
        powers = {key: power for factor in chosen for key, power in factor.items()}
        terms.append(tuple(powers.get(variable.definition, 0) for variable in variables))
    degrees = np.abs(terms)[:, [variable.argument != "n" for variable in variables]].sum(axis=1)
    kept = [term for term, degree in zip(terms, degrees, strict=True) if degree <= _HIGHEST_POWER]
    return variables, kept


def _factors(table: Table, axis: Axis, values: Floats) -> tuple[list[Variable], list[_Factor]]:
    """Return an axis's variables, and the factors that they may contribute to a term."""
    name = axis.name
    if len(values) == 1:
        return [], [{}]
    functions: dict[str, Callable[[Floats], Floats]] = {}
    if name == "n":
        functions = {"ln(n)": np.log, "sqrt(n)": np.sqrt, "n": np.asarray}
    if name == "shape" and (axis.folded or table.identity.is_mirrored):
        functions["abs(shape)"] = np.abs
    elif name in ("shape", "censored_share"):
        functions[name] = np.asarray
    if name == "alpha" or (name == "shape" and values[0] > 0):
        functions[f"ln({name})"] = np.log
    curved = _variable(table, axis)
    if curved.definition.startswith(("ln(1 +", "asinh")):
        functions[curved.definition] = curved.function
    variables = [Variable(text, name, text, function) for text, function in functions.items()]
    if name == "n":
        return variables, _FACTORS_IN_N
    powers = range(1, min(len(values) - 1, _HIGHEST_POWER) + 1)
    factors = [{}, *({text: power} for text in functions for power in powers)]
    if name == "shape" and values[0] > 0:
        factors += [{variables[0].definition: -power} for power in powers[:2]]
    return variables, factors
