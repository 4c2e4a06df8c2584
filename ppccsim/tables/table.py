"""A table of critical values, read between its cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers, Numbers, unwrap
from ppccsim._support.scales import logit
from ppccsim._support.warnings import warn
from ppccsim.families.fingerprints import Signature
from ppccsim.statistics.identity import Identity
from ppccsim.statistics.statistic import Statistic
from ppccsim.tables.between_cells import (
    Cases,
    distinct_cases,
    inside,
    interpolate,
    rough_axes,
    select,
)
from ppccsim.tables.between_levels import InterpolatedDistributions, refuse_outside, warn_of_bounds
from ppccsim.tables.grid import Axis, Grid

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Table(Grid):
    """Critical values over the shape, n and α, from `make_table`, `run` or `open_tables`.

    Attributes
    ----------
    name, distribution : str
    kind : {"table", "calibration"}
        A calibration is read at an estimate of the shape, and a table at the true one.
    settings : dict
        What defines r: the distribution, positions, quantiles, estimator and censored side.
    shape, n, alpha : ndarray
        The axes. A family without a shape has the single shape NaN.
    censored_share : ndarray or None
        In a table for censored samples, a further axis, between the shape and n.
    shape_name : str or None
    one_minus_r, standard_error : ndarray
        Over those axes, in that order. `axes` and `arrays` hold them all by name.
    replicates : ndarray
        For each n.
    precision : float or None
        The precision that was asked for, if that set the replicates.
    seed : int

    Examples
    --------
    >>> table = ppccsim.open_tables()["gev"]
    >>> round(table.critical_value(37, 0.05, shape=-0.1), 3)
    0.943
    >>> table.to_frame(alpha=0.05).loc[50, -0.1].round(3).item()
    0.949
    """

    precision: float | None = None
    signature: Signature | None = None
    small_sizes: "Table | None" = None
    """In the atlas: the smaller sizes, which have a finer grid of shapes."""

    @property
    def distribution(self) -> str:
        return self.settings["distribution"]

    @property
    def shape(self) -> Floats:
        return self.axes["shape"]

    @property
    def shape_name(self) -> str | None:
        axis = self._axis("shape")
        return None if axis.is_blank else axis.own_name or axis.name

    @property
    def censored_share(self) -> Floats | None:
        return self.axes.get("censored_share")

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
    def statistic(self) -> Statistic:
        return self.identity.statistic

    @property
    def distances(self) -> Floats:
        """The critical values, as distances from the hypothesis."""
        return self.arrays[self.statistic.distance_array]

    @property
    def standard_error(self) -> Floats:
        return self.arrays["standard_error"]

    def critical_value(
        self,
        n: ArrayLike,
        alpha: ArrayLike = 0.05,
        *,
        shape: ArrayLike | None = None,
        censored_share: ArrayLike | None = None,
    ) -> Numbers:
        """The r below which a test rejects. It interpolates, and refuses to extrapolate."""
        null = null_distributions_in(
            self, {"n": n, "shape": shape, "censored_share": censored_share}
        )
        return unwrap(null.critical_value(checks.as_levels(alpha)))

    def pvalue(
        self,
        n: ArrayLike,
        r: ArrayLike,
        *,
        shape: ArrayLike | None = None,
        censored_share: ArrayLike | None = None,
    ) -> Numbers:
        """The inverse of `critical_value`. Beyond the table's levels it warns and gives a bound."""
        null = null_distributions_in(
            self, {"n": n, "shape": shape, "censored_share": censored_share}
        )
        p, relation = null.pvalue(self.statistic.check_values(r))
        warn_of_bounds(p, relation)
        return unwrap(p)

    def to_frame(self, alpha: float | None = None) -> "pd.DataFrame":
        """A pandas DataFrame with a row for each cell and level.

        Given `alpha`, it is laid out as papers print it: the critical values at that level, with
        a row for each n and a column for each shape.
        """
        if alpha is None:
            return super().to_frame()
        cells = at_levels(self, np.array([checks.as_level(alpha)])).to_frame()
        across = [axis.label for axis in self.case_axes if axis.name != "n" and not axis.is_blank]
        return cells.pivot(index="n", columns=across or "alpha", values="critical_value")

    def __str__(self) -> str:
        spans = [
            f"  {axis.label}: " + _span(axis.values)
            for axis in self.dimensions
            if not axis.is_blank
        ]
        replicates = f"  replicates: {describe_replicates(self)}, seed {self.seed}"
        return "\n".join([f"{self.kind.title()} {self.name!r}: {self.caption}", *spans, replicates])

    @cached_property
    def identity(self) -> Identity:
        return Identity.from_settings(self.settings, self.signature)

    @property
    def caption(self) -> str:
        """All that defines r."""
        caption = self.identity.describe(self.shape_name)
        if self.kind == "calibration":
            return f"{caption}, read at {self.identity.describe_index_statistic(self.shape_name)}"
        return f"{caption}, by true {self.shape_name}" if self.identity.estimator else caption

    @property
    def case_axes(self) -> tuple[Axis, ...]:
        """All but the last, which is α."""
        return self.dimensions[:-1]

    @property
    def parts(self) -> list["Table"]:
        return [self, self.small_sizes] if self.small_sizes else [self]

    def _axis(self, name: str) -> Axis:
        return next(axis for axis in self.dimensions if axis.name == name)

    def exported_arrays(self) -> dict[str, Floats]:
        return {"critical_value": self.statistic.from_distance(self.distances)} | self.arrays


def describe_replicates(grid: Grid) -> str:
    return " to ".join(f"{n:,}" for n in sorted({grid.replicates.min(), grid.replicates.max()}))


def _span(values: NDArray[Any]) -> str:
    if len(values) <= 6:
        return ", ".join(f"{value:g}" for value in values)
    return f"{len(values)} values from {values[0]:g} to {values[-1]:g}"


def covers(table: Table, cases: Cases) -> NDArray[np.bool_]:
    return np.any([inside(part.case_axes, cases) for part in table.parts], axis=0)


def logs_at(table: Table, cases: Cases, errors: bool = False) -> Floats:
    """Return the logarithms of the distances, or of their errors, by covered case and level."""
    logs = np.empty((len(cases["n"]), len(table.alpha)))
    for part in table.parts:
        if (own := inside(part.case_axes, cases)).any():
            values = part.standard_error if errors else part.distances
            logs[own] = interpolate(part.case_axes, np.log(values), select(cases, own))
    return logs


def null_distributions_in(table: Table, arguments: dict[str, Any]) -> InterpolatedDistributions:
    """The laws at a user's arguments, by the names of the axes."""
    cases, row = distinct_cases(check_cases(table, arguments))
    for part in table.parts:
        level = np.abs(part.alpha - 0.05).argmin()
        values, errors = part.distances[..., level], part.standard_error[..., level]
        own = select(cases, inside(part.case_axes, cases))
        for axis in rough_axes(part.case_axes, np.log(values), errors / values, own):
            message = f"table {table.name!r} has few cells around this {axis.label}"
            warn(f"{message}, so the value is rough")
    return InterpolatedDistributions.through(
        table.statistic, table.alpha, logs_at(table, cases), row
    )


def check_cases(table: Table, arguments: dict[str, Any]) -> Cases:
    """An axis with a single value needs no argument."""
    arguments = arguments | {"n": checks.as_counts(arguments["n"], "n", checks.SIZES)}
    axes = {axis.name: axis for axis in table.case_axes}
    for name, given in arguments.items():
        if given is not None and (name not in axes or axes[name].is_blank):
            raise InputError(f"table {table.name!r} has no {name}, but was given {given!r}")
    cases = {}
    for name, axis in axes.items():
        if arguments.get(name) is not None:
            cases[name] = checks.as_floats(arguments[name], name)
            stored = np.concatenate([part.axes[name] for part in table.parts])
            refuse_outside(name, axis.as_stored(cases[name]), stored.min(), stored.max())
        elif len(axis.values) == 1:
            cases[name] = np.array(axis.values[0])
        else:
            raise InputError(f"table {table.name!r} needs a {name}")
    return cases


def at_levels(table: Table, levels: Floats) -> Table:
    """The same cells at other levels than the stored ones."""
    rows = np.log(table.distances).reshape(-1, len(table.alpha))
    cells = np.arange(len(rows)).reshape(*table.distances.shape[:-1], 1)
    shares = [
        np.interp(logit(levels), logit(table.alpha), unit) for unit in np.eye(len(table.alpha))
    ]
    null = InterpolatedDistributions.through(table.statistic, table.alpha, rows, cells)
    arrays = {
        table.statistic.distance_array: table.statistic.distance(null.critical_value(levels)),
        "standard_error": np.exp(np.log(table.standard_error) @ np.array(shares)),
    }
    return replace(
        table,
        arrays=arrays,
        dimensions=(*table.case_axes, Axis.of_levels(levels)),
        small_sizes=table.small_sizes and at_levels(table.small_sizes, levels),
    )


def precision_reached(table: Table) -> Floats:
    """For each n, the largest relative standard error of 1 − r at the 5% level."""
    at_five = at_levels(table, np.array([0.05]))
    by_size = np.moveaxis(at_five.standard_error / at_five.distances, -2, 0)
    return by_size.reshape(len(table.n), -1).max(axis=1)
