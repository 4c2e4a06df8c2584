"""A table of critical values, and the look-up of critical values and p-values in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers, Numbers, unwrap
from ppccsim._support.scales import logit
from ppccsim._support.user_code import PicklesByValue
from ppccsim._support.warnings import warn
from ppccsim.families.fingerprints import Signature
from ppccsim.statistics.identity import Identity
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.statistic import Statistic
from ppccsim.tables import interpolation
from ppccsim.tables.grid import Axis, Grid
from ppccsim.tables.interpolation import Cases, InterpolatedDistributions, inside, refuse_outside

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class KeptModel(PicklesByValue):
    """The model of a table that was made in this process. It may hold a user's functions."""

    model: NullModel


@dataclass(frozen=True, eq=False, repr=False)
class Table(Grid):
    """Critical values over the shape, n and α, from `make_table`, `run` or `open_tables`.

    Attributes
    ----------
    name : str
        This is the table's name in its file.
    distribution : str
        This is the name of the family that the table tests.
    kind : {"table", "calibration"}
        A table is read at the true shape, and a calibration at an estimate of the shape.
    settings : dict
        These define the test: the distribution, positions, quantiles, estimator and censored side,
        and any statistic other than r, with the parameters that it takes as known.
    statistic_name : str
        This is the name of the statistic, such as "ppcc" or "ad".
    shape : ndarray
        These are the tabulated shapes. A family without a shape has the single shape NaN.
    shape_name : str or None
        This is the family's name for its shape, if it has one.
    censored_share : ndarray or None
        These are the tabulated shares of censored values, in a table for censored samples.
    n : ndarray
        These are the tabulated sample sizes.
    alpha : ndarray
        These are the tabulated significance levels.
    one_minus_r : ndarray
        These are the critical values of 1 − r, by shape, censored share (if any), n and α. Only a
        table of r has them.
    critical_values : ndarray
        These are the critical values of the statistic itself, in the same layout.
    standard_error : ndarray
        These are the Monte Carlo standard errors of the critical values.
    axes : dict of ndarray
        This holds the axes by name, in the order of the arrays' dimensions.
    arrays : dict of ndarray
        This holds `one_minus_r`, or another statistic's values, and `standard_error` by name.
    replicates : ndarray
        This is the number of simulated samples for each n.
    unconverged : int
        This is the number of simulated samples, in all cells, whose fit did not converge.
    precision : float or None
        This is the precision that was asked for, if that set the replicates.
    seed : int
        This is the seed of the simulation.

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
    small_sizes: "Table | None" = None  # the atlas has a finer grid of shapes for the smallest n
    unconverged: int = 0
    made_by: KeptModel | None = None

    @property
    def distribution(self) -> str:
        return self.settings["distribution"]

    @property
    def shape(self) -> Floats:
        return self.axes["shape"]

    @property
    def shape_name(self) -> str | None:
        axis = next(axis for axis in self.dimensions if axis.name == "shape")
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
        if "one_minus_r" not in self.arrays:
            symbol = self.statistic.symbol
            raise AttributeError(f"table {self.name!r} is of {symbol}, not r; use critical_values")
        return self.arrays["one_minus_r"]

    @property
    def critical_values(self) -> Floats:
        return self.statistic.from_distance(self.distances)

    @property
    def statistic_name(self) -> str:
        return self.statistic.name

    @property
    def statistic(self) -> Statistic:
        return self.identity.statistic

    @property
    def distances(self) -> Floats:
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
        """Return the value beyond which a test rejects. It interpolates, but never extrapolates.

        Parameters
        ----------
        n : int or array
            This is the sample size.
        alpha : float or array
            This is the significance level.
        shape : float or array, optional
            This is the shape. It is needed if the table has several.
        censored_share : float or array, optional
            This is the share of the values that are censored. It is needed if there are several.
        """
        arguments = {"n": n, "shape": shape, "censored_share": censored_share}
        null = null_distributions_in(self, arguments)
        return unwrap(null.critical_value(checks.as_levels(alpha)))

    def pvalue(
        self,
        n: ArrayLike,
        r: ArrayLike,
        *,
        shape: ArrayLike | None = None,
        censored_share: ArrayLike | None = None,
    ) -> Numbers:
        """Return a p-value. If it is beyond the table's levels, warn and give the nearest.

        `r` is the observed statistic. The other arguments are those of `Table.critical_value`.
        """
        arguments = {"n": n, "shape": shape, "censored_share": censored_share}
        p, relation = null_distributions_in(self, arguments).pvalue(self.statistic.check_values(r))
        interpolation.warn_of_bounds(p, relation)
        return unwrap(p)

    def to_frame(self, alpha: float | None = None) -> "pd.DataFrame":
        """Return a pandas DataFrame with a row for each cell and level.

        Parameters
        ----------
        alpha : float, optional
            Give only this level's critical values, with a row per n and a column per shape.
        """
        if alpha is None:
            return super().to_frame()
        cells = at_levels(self, np.array([checks.as_level(alpha)])).to_frame()
        across = [axis.label for axis in self.nonblank_axes if axis.name not in ("n", "alpha")]
        return cells.pivot(index="n", columns=across or "alpha", values="critical_value")

    def __str__(self) -> str:
        spans = [f"  {axis.label}: {_describe_values(axis.values)}" for axis in self.nonblank_axes]
        replicates = f"  replicates: {describe_replicates(self)}, seed {self.seed}"
        if self.unconverged:
            replicates += f"; {self.unconverged:,} fits did not converge"
        return "\n".join([f"{self.kind.title()} {self.name!r}: {self.caption}", *spans, replicates])

    @cached_property
    def identity(self) -> Identity:
        return Identity.from_settings(self.settings, self.signature)

    @property
    def caption(self) -> str:
        caption = self.identity.describe(self.shape_name)
        if self.kind == "calibration":
            return f"{caption}, read at {self.identity.describe_index_statistic(self.shape_name)}"
        return f"{caption}, by true {self.shape_name}" if self.identity.estimator else caption

    @property
    def case_axes(self) -> tuple[Axis, ...]:
        return self.dimensions[:-1]  # the last axis is α

    @property
    def parts(self) -> list["Table"]:
        return [self, self.small_sizes] if self.small_sizes else [self]

    def exported_arrays(self) -> dict[str, Floats]:
        # A statistic that is its own distance is exported once, as its critical value.
        is_repeated = self.statistic.distance_array if self.statistic.rejects == "above" else None
        others = {name: array for name, array in self.arrays.items() if name != is_repeated}
        return {"critical_value": self.critical_values} | others


def count_samples(table: Table) -> int:
    """Return how many samples were simulated for all the cells of a table of whole samples."""
    return len(table.shape) * int(table.replicates.sum())


def describe_replicates(grid: Grid) -> str:
    return " to ".join(f"{n:,}" for n in sorted({grid.replicates.min(), grid.replicates.max()}))


def _describe_values(values: NDArray[Any]) -> str:
    if len(values) <= 6:
        return ", ".join(f"{value:g}" for value in values)
    return f"{len(values)} values from {values[0]:g} to {values[-1]:g}"


def covers(table: Table, cases: Cases) -> NDArray[np.bool_]:
    return np.any([inside(part.case_axes, cases) for part in table.parts], axis=0)


def log_distances_at(table: Table, cases: Cases, errors: bool = False) -> Floats:
    """Return the logs of the critical distances, or of their standard errors, by case and level."""
    logs = np.empty((len(cases["n"]), len(table.alpha)))
    for part in table.parts:
        if (covered := inside(part.case_axes, cases)).any():
            values = part.standard_error if errors else part.distances
            own = interpolation.select_cases(cases, covered)
            logs[covered] = interpolation.interpolate(part.case_axes, np.log(values), own)
    return logs


def null_distributions_in(table: Table, arguments: dict[str, Any]) -> InterpolatedDistributions:
    """Interpolate a table's null distributions at the given arguments, warning of sparse cells."""
    cases, row = interpolation.distinct_cases(check_cases(table, arguments))
    for part in table.parts:
        level = np.abs(part.alpha - 0.05).argmin()
        values = part.distances[..., level]
        errors = part.standard_error[..., level] / values
        covered = interpolation.select_cases(cases, inside(part.case_axes, cases))
        for axis in interpolation.rough_axes(part.case_axes, np.log(values), errors, covered):
            if table.kind == "calibration" and axis.name == "shape":
                continue  # a calibration is the spline through these cells, however it bends
            message = f"table {table.name!r} has few cells around this {axis.label}"
            warn(f"{message}, so the value is rough")
    logs = log_distances_at(table, cases)
    return InterpolatedDistributions.through(table.statistic, table.alpha, logs, row)


def check_cases(table: Table, arguments: dict[str, Any]) -> Cases:
    """Check that n, shape and so on lie within the table. An axis's only value is its default."""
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
    """Return the table interpolated to other significance levels."""
    rows = np.log(table.distances).reshape(-1, len(table.alpha))
    cells = np.arange(len(rows)).reshape(*table.distances.shape[:-1], 1)
    # Each stored level's weights in a linear interpolation against logit α.
    weights = [np.interp(logit(levels), logit(table.alpha), x) for x in np.eye(len(table.alpha))]
    null = InterpolatedDistributions.through(table.statistic, table.alpha, rows, cells)
    arrays = {
        table.statistic.distance_array: table.statistic.distance(null.critical_value(levels)),
        "standard_error": np.exp(np.log(table.standard_error) @ np.array(weights)),
    }
    dimensions = (*table.case_axes, Axis.of_levels(levels))
    small_sizes = table.small_sizes and at_levels(table.small_sizes, levels)
    return replace(table, arrays=arrays, dimensions=dimensions, small_sizes=small_sizes)


def at_cells(table: Table, wanted: dict[str, Any]) -> Table:
    """Return the table interpolated to other values on some axes, which `wanted` gives by name."""
    if "shape" in wanted and not table.shape_name:
        raise InputError(f"table {table.name!r} has no shape, but was given {wanted['shape']!r}")
    values = {axis.name: axis.values for axis in table.case_axes if not axis.is_blank}
    values |= {name: np.unique(checks.as_floats(own, name)) for name, own in wanted.items()}
    grids = dict(zip(values, np.meshgrid(*values.values(), indexing="ij"), strict=True))
    null = null_distributions_in(table, {name: grid.ravel() for name, grid in grids.items()})
    cases, row = interpolation.distinct_cases(check_cases(table, grids))
    errors = log_distances_at(table, cases, errors=True)[row]
    sizes = values["n"].astype(np.int64)
    axes = [
        replace(axis, values=sizes if axis.name == "n" else values.get(axis.name, axis.values))
        for axis in table.dimensions
    ]
    replicates = np.interp(sizes, table.n, table.replicates).astype(np.int64)
    plan = replace(table, dimensions=tuple(axes), replicates=replicates, small_sizes=None)
    arrays = {table.statistic.distance_array: np.exp(null.logs()), "standard_error": np.exp(errors)}
    return plan.with_arrays(**arrays)


def precision_reached(table: Table) -> Floats:
    """Return, for each n, the largest relative standard error of the 5% critical distance."""
    at_five = at_levels(table, np.array([0.05]))
    by_size = np.moveaxis(at_five.standard_error / at_five.distances, -2, 0)
    return by_size.reshape(len(table.n), -1).max(axis=1)
