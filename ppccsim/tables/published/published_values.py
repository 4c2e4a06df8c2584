"""The values of a published table or equation, at the cells where ours can be compared."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers, Range, option
from ppccsim._support.user_code import SHAPE_NAMES, positional_arguments
from ppccsim._support.warnings import foreign_warnings_ignored, warn_unused
from ppccsim.statistics.ppcc import PPCC
from ppccsim.tables.closed_form.surface import Surface
from ppccsim.tables.published.printed_tables import PrintedTable
from ppccsim.tables.table import Table

_WIDEST_GAP = 2.05  # as a ratio of neighbouring n; a wider gap would test the interpolation instead
_EVERYTHING = (-np.inf, np.inf)


class PublishedValues(NamedTuple):
    """Published values as flat arrays, with an entry for each cell to compare."""

    citation: str
    n: Integers
    shape: Floats | float | None
    alpha: Floats
    values: Floats
    last_digit: Floats | float
    replicates: Integers | int
    is_misprinted: NDArray[np.bool_] | bool
    left_out: str
    """A clause on the cells that could not be compared, or an empty string."""


class Selection(NamedTuple):
    """The cells that the user wants compared."""

    alpha: float | None
    shape: float | None
    n_range: Range
    shape_range: Range

    @classmethod
    def of(cls, alpha: Any, shape: Any, n_range: Any, shape_range: Any) -> "Selection":
        return cls(
            None if alpha is None else checks.as_level(alpha),
            None if shape is None else checks.as_float(shape, "shape"),
            _EVERYTHING if n_range is None else checks.as_range(n_range, "n_range"),
            _EVERYTHING if shape_range is None else checks.as_range(shape_range, "shape_range"),
        )

    def warn_of_unused_shape_range(self) -> None:
        if self.shape_range != _EVERYTHING:
            warn_unused(option("shape_range"), "the comparison does not run over shapes")


def _within(values: NDArray[Any], ends: Range) -> NDArray[np.bool_]:
    return (ends[0] <= values) & (values <= ends[1])


def from_table(table: Table, printed: PrintedTable, selection: Selection) -> PublishedValues:
    if printed.is_of_r and table.statistic != PPCC:
        raise InputError(f"{printed.citation} is a table of r, not of {table.statistic.symbol}")
    selection.warn_of_unused_shape_range()
    wanted = _within(printed.n, selection.n_range)[:, None] & ~np.isnan(printed.values)
    if selection.alpha is not None:
        wanted &= np.isclose(printed.alpha, selection.alpha)
    usable = wanted & _comparable_sizes(table, printed.n)[:, None]
    usable &= _within(printed.alpha, (table.alpha[0], table.alpha[-1]))
    (rows, columns), left_out = np.nonzero(usable), np.count_nonzero(wanted & ~usable)
    return PublishedValues(
        printed.citation,
        printed.n[rows],
        selection.shape,
        printed.alpha[columns],
        printed.values[usable],
        printed.last_digit[usable],
        printed.replicates[rows],
        np.isin(printed.n[rows], printed.misprinted),
        f"{left_out} more lie outside our table" if left_out else "",
    )


def _comparable_sizes(table: Table, n: Integers) -> NDArray[np.bool_]:
    above = np.clip(np.searchsorted(table.n, n), 0, len(table.n) - 1)
    close = table.n[above] <= _WIDEST_GAP * table.n[np.maximum(above - 1, 0)]
    between = (table.n[0] < n) & (n < table.n[-1]) & close & (len(table.n) >= 4)
    return between | np.isin(n, np.concatenate([part.n for part in table.parts]))


def from_equation(
    table: Table, equation: Callable[..., Any], selection: Selection, replicates: int
) -> PublishedValues:
    name = getattr(equation, "__name__", "the equation").replace("<lambda>", "the equation")
    if isinstance(equation, Surface):
        equation, selection = _within_its_ranges(equation, selection)
    shapes = _shapes_to_pass(table, equation, name, selection)
    cells = list(product(shapes, table.n[_within(table.n, selection.n_range)].tolist()))
    values = np.array([_evaluate(equation, name, n, shape) for shape, n in cells])
    usable = np.isfinite(values)
    sizes = np.array([n for _, n in cells], dtype=np.int64)[usable]
    own_shapes = np.array([shape for shape, _ in cells], dtype=np.float64)[usable]
    left_out = np.count_nonzero(~usable)
    return PublishedValues(
        name,
        sizes,
        selection.shape if None in shapes else own_shapes,
        np.full(len(sizes), selection.alpha or 0.05),
        values[usable],
        0.0,
        replicates,
        False,
        f"it gives no value at {left_out} more" if left_out else "",
    )


def _within_its_ranges(
    surface: Surface, selection: Selection
) -> tuple[Callable[..., Any], Selection]:
    """Return a closed form as an equation at one level, which declines shapes outside its range."""
    if surface.alpha and selection.alpha not in (None, surface.alpha):
        raise InputError(f"the closed form is for alpha = {surface.alpha:g}, not {selection.alpha}")
    alpha = surface.alpha or selection.alpha or 0.05

    def equation(n: int, shape: float | None = None) -> Any:
        if shape is None or not surface.expression.clips_shape:
            return surface(n, shape, alpha=alpha)
        low, high = surface.ranges["shape"]
        size = abs(shape) if surface.expression.folded else shape
        return surface(n, shape) if low <= size <= high else None

    return equation, selection._replace(alpha=alpha)


def _shapes_to_pass(
    table: Table, equation: Callable[..., Any], name: str, selection: Selection
) -> list[Any]:
    """Return the shapes at which to call an equation, or None alone if it is to get no shape."""
    required, optional = positional_arguments(equation, ["n", "shape"], usual=1)
    if len(required) > 2 or not required + optional:
        raise InputError(f"an equation takes (n) or (n, shape), not ({', '.join(required)})")
    if len(required) == 2 and not table.shape_name:
        raise InputError(f"{name} takes ({', '.join(required)}), but {table.name!r} has no shape")
    is_named_so = any(x in (*SHAPE_NAMES, table.shape_name) for x in (required + optional)[1:2])
    takes_shape = table.shape_name and (len(required) == 2 or is_named_so)
    if takes_shape and selection.shape is None:
        shapes = table.shape
        if table.case_axes[0].folded and -np.inf < selection.shape_range[0] < 0:
            shapes = np.union1d(shapes, -shapes[shapes > 0])
        return shapes[_within(shapes, selection.shape_range)].tolist()
    selection.warn_of_unused_shape_range()
    return [selection.shape if takes_shape else None]


def _evaluate(equation: Callable[..., Any], name: str, n: int, shape: float | None) -> float:
    """Return an equation's value, or NaN where it declines to give one."""
    where = f"n = {n}" + ("" if shape is None else f" and a shape of {shape:g}")
    with np.errstate(all="ignore"), foreign_warnings_ignored():
        try:
            value = equation(n) if shape is None else equation(n, shape)
        except ValueError:
            return np.nan
        except Exception as error:  # the function is the user's code
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"at {where}, {name} raised {cause}") from error
    if value is None:
        return np.nan
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "iuf":
        raise InputError(f"at {where}, {name} must give one number, not {value!r}")
    return float(np.ravel(value)[0])
