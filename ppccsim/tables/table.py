"""A table of critical values, read between its cells."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, Integers, PpccWarning, unwrap
from ppccsim.distributions.families import FAMILIES, LINEAR, LOGARITHMIC, Shape
from ppccsim.distributions.positions import is_symmetric
from ppccsim.tables.grid import Grid
from ppccsim.tables.interpolation import RisingCurves, gaps_of, spline_weights

_TAIL = np.array([
    0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.025,
    0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45,
])  # fmt: skip
LEVELS = np.concatenate([_TAIL, [0.5], np.round(1 - _TAIL[::-1], 4)])

_WIDEST_STEP = 1.1  # in ln(1 − r), between neighbouring cells
_SLACK = 1e-12  # lets an end of a range pass after a round trip through 1 − x or a logarithm


def levels_for(replicates: int) -> Floats:
    """The levels with at least one replicate in either tail."""
    return LEVELS[np.minimum(LEVELS, 1 - LEVELS) * replicates > 1 - 1e-9]


def logit(p: Floats) -> Floats:
    return np.log(p / (1 - p))


@dataclass(frozen=True, eq=False)
class Laws:
    """The law of r for each element of an array of cases."""

    curves: RisingCurves
    """−ln(1 − r) against logit α."""
    row: Integers
    levels: tuple[float, float]

    def critical_value(self, alpha: Floats) -> Floats:
        row, alpha = _checks.broadcast(cases=self.row, alpha=alpha)
        _refuse_outside("alpha", alpha, *self.levels)
        return -np.expm1(-self.curves.at(row, logit(alpha)))

    def pvalue(self, r: Floats) -> tuple[Floats, NDArray[np.str_]]:
        """P-values, and how the truth relates to each: '=', or '<' or '>' beyond the levels."""
        row, r = _checks.broadcast(cases=self.row, r=r)
        lowest, highest = (-np.expm1(-self.curves.y[row, end]) for end in (0, -1))
        relation = np.where(r < lowest - 1e-15, "<", np.where(r > highest + 1e-15, ">", "="))
        with np.errstate(divide="ignore"):
            p = 1 / (1 + np.exp(-self.curves.inverse(row, -np.log1p(-r))))
        ends = [relation == "<", relation == ">"]
        return np.select(ends, self.levels, np.clip(p, *self.levels)), relation


class Table(Grid):
    """Critical values over shape, n and α. A family without a shape has the single shape NaN."""

    @property
    def distribution(self) -> str:
        return self.settings["distribution"]

    @property
    def shape(self) -> Floats:
        return self.axes["shape"]

    @property
    def n(self) -> Integers:
        return self.axes["n"]

    @property
    def alpha(self) -> Floats:
        return self.axes["alpha"]

    @property
    def one_minus_r(self) -> Floats:
        return self.arrays["one_minus_r"]

    @property
    def standard_error(self) -> Floats:
        return self.arrays["standard_error"]

    def critical_value(self, n: ArrayLike, alpha: ArrayLike = 0.05, *, shape: Any = None) -> Any:
        """The r below which a test rejects. It interpolates, and refuses to extrapolate."""
        return unwrap(laws_in(self, n, shape).critical_value(_checks.as_levels(alpha)))

    def pvalue(self, n: ArrayLike, r: ArrayLike, *, shape: Any = None) -> Any:
        """The inverse of `critical_value`. Beyond the table's levels it warns and gives a bound."""
        p, relation = laws_in(self, n, shape).pvalue(_checks.as_correlations(r))
        warn_of_bounds(p, relation)
        return unwrap(p)


def shape_in(table: Table) -> Shape | None:
    """What the table's shape axis means, found without loading SciPy."""
    if np.isnan(table.shape[0]):
        return None
    if table.distribution in FAMILIES:
        return FAMILIES[table.distribution].shape
    return Shape("shape", scale=LOGARITHMIC if table.shape[0] > 0 else LINEAR)


def is_folded(table: Table) -> bool:
    """Whether the table holds one sign of the shape, and stands for both."""
    shape = shape_in(table)
    symmetric = is_symmetric(table.settings["positions"])
    return shape is not None and shape.mirrored and symmetric and table.shape[0] >= 0


def _as_stored(table: Table, shape: Floats) -> Floats:
    return np.abs(shape) if is_folded(table) else shape


def covers(table: Table, n: Integers, shape: Floats) -> NDArray[np.bool_]:
    inside = (table.n[0] <= n) & (n <= table.n[-1])
    if shape_in(table) is None:
        return inside & np.isnan(shape)
    shape = _as_stored(table, shape)
    return inside & (table.shape[0] - _SLACK <= shape) & (shape <= table.shape[-1] + _SLACK)


def interpolate(table: Table, values: Floats, n: Integers, shape: Floats) -> Floats:
    """`values[shape, n, :]` at pairs of n and shape, by splines in ln n and the family's scale."""
    by_n = spline_weights(np.log(table.n), np.log(n))
    meaning = shape_in(table)
    if meaning is None:
        return by_n @ values[0]
    shape = _as_stored(table, shape)
    by_shape = spline_weights(meaning.scale.forward(table.shape), meaning.scale.forward(shape))
    return sum((by_shape[:, [i]] * (by_n @ plane) for i, plane in enumerate(values)), np.zeros(1))


def distinct_cases(n: Integers, shape: Floats) -> tuple[Integers, Floats, Integers]:
    """The distinct pairs of n and shape, and which of them each element of the two arrays is."""
    n, shape = _checks.broadcast(n=n, shape=shape)
    _, first, row = np.unique(n + 1j * np.nan_to_num(shape), return_index=True, return_inverse=True)
    return n.ravel()[first], shape.ravel()[first], row.reshape(n.shape)


def laws_from(levels: Floats, log_one_minus_r: Floats, row: Integers) -> Laws:
    """Laws through the given rows of ln(1 − r), which are nudged apart where they tie."""
    gap = 1e-9 * np.arange(len(levels))
    rising = np.maximum.accumulate(-log_one_minus_r - gap, axis=1) + gap
    return Laws(RisingCurves(logit(levels), rising), row, (levels[0], levels[-1]))


def laws_in(table: Table, n: ArrayLike, shape: Any) -> Laws:
    sizes, shapes, row = distinct_cases(*check_cases(table, n, shape))
    _warn_of_wide_gaps(table, sizes, shapes)
    return laws_from(table.alpha, interpolate(table, np.log(table.one_minus_r), sizes, shapes), row)


def at_levels(table: Table, levels: Floats) -> tuple[Floats, Floats]:
    """1 − r and its standard error in every cell, at other levels than the stored ones."""
    rows = np.log(table.one_minus_r).reshape(-1, len(table.alpha))
    cells = np.arange(len(rows)).reshape(len(table.shape), len(table.n), 1)
    values = 1 - laws_from(table.alpha, rows, cells).critical_value(levels)
    shares = [
        np.interp(logit(levels), logit(table.alpha), unit) for unit in np.eye(len(table.alpha))
    ]
    return values, np.exp(np.log(table.standard_error) @ np.array(shares))


def check_cases(table: Table, n: ArrayLike, shape: Any) -> tuple[Integers, Floats]:
    sizes = _checks.as_counts(n, "n", _checks.SIZES)
    _refuse_outside("n", sizes, table.n[0], table.n[-1])
    if shape_in(table) is None and shape is not None:
        raise InputError(f"table {table.name!r} has no shape, but was given {shape!r}")
    if shape is None:
        if len(table.shape) > 1:
            raise InputError(f"table {table.name!r} needs a shape")
        return sizes, np.array(table.shape[0])
    shapes = _checks.as_floats(shape, "shape")
    _refuse_outside("shape", _as_stored(table, shapes), table.shape[0], table.shape[-1])
    return sizes, shapes


def warn_of_bounds(p: Floats, relation: NDArray[np.str_]) -> None:
    for sign, side in ("<", "below"), (">", "above"):
        if (beyond := p[relation == sign]).size:
            subject = "the p-value is" if p.size == 1 else f"{beyond.size} of the p-values are"
            message = f"{subject} {side} {beyond[0]:g}, which is given as a bound"
            warnings.warn(message, PpccWarning, stacklevel=3)


def _warn_of_wide_gaps(table: Table, n: Integers, shape: Floats) -> None:
    """A gap is wide if there are too few cells for a cubic, or 1 − r changes greatly across it."""
    y = np.log(table.one_minus_r[..., np.abs(table.alpha - 0.05).argmin()])
    shape = _as_stored(table, shape)
    for what, nodes, values, lines in ("n", table.n, n, y), ("shape", table.shape, shape, y.T):
        between = values[
            ~np.isclose(values[:, None], nodes, rtol=_SLACK, equal_nan=True).any(axis=1)
        ]
        gaps = np.unique(gaps_of(nodes, between))
        if len(gaps) and (len(nodes) < 4 or np.abs(np.diff(lines)[:, gaps]).max() > _WIDEST_STEP):
            message = (
                f"table {table.name!r} has few cells around this {what}, so the value is rough"
            )
            warnings.warn(message, PpccWarning, stacklevel=4)


def _refuse_outside(what: str, values: NDArray[Any], low: float, high: float) -> None:
    outside = (values < low - _SLACK) | (values > high + _SLACK)
    if outside.any():
        raise InputError(
            f"{what} = {values[outside][0]:g} is outside the table, which runs from "
            f"{low:g} to {high:g}; `simulate` reaches further"
        )
