"""Extends a test's null distributions from a level of 0.0001 down to 10⁻¹⁰.

A far tail is looked up or simulated only when a value or a level lies in it. It joins the usual
distribution at that one's lowest level, so that p-values are continuous and monotone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, Floats, InputError, Integers
from ppccsim.inference.on_demand.disk_cache import Effort, far_tail_for
from ppccsim.inference.on_demand.shipped import read_shipped, shipped_far_tails
from ppccsim.samples.censoring import Censoring
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.interpolation import (
    FAR_LEVELS,
    SLACK,
    InterpolatedDistributions,
    distinct_cases,
)

_FEWEST_VALUES = 10
_LARGEST_FITTED_SIZE = 200  # larger samples borrow its tail, since each of their fits takes long
_LARGEST_USERS_SIZE = 1000
_ESTIMATED_SHAPES = 16  # the steps of the grid on which an estimate is rounded


@dataclass(frozen=True, eq=False)
class WithFarTails(NullDistributions):
    """Null distributions with the cases that they are for, each array having the same shape."""

    near: InterpolatedDistributions
    model: NullModel
    n: Integers
    shape: Floats
    censorings: Sequence[Censoring | None]
    censoring: Integers
    is_rounded: NDArray[np.bool_]
    effort: Effort

    @classmethod
    def of(
        cls,
        near: NullDistributions,
        model: NullModel,
        cases: tuple[Integers, Floats, Sequence[Censoring | None], Integers],
        effort: Effort,
        is_rounded: NDArray[np.bool_] | bool = False,
    ) -> Self:
        assert isinstance(near, InterpolatedDistributions)
        n, shape, censorings, censoring = cases
        _, n, shape, censoring, rounded = np.broadcast_arrays(
            near.row, n, shape, censoring, is_rounded
        )
        return cls(near, model, n, shape, censorings, censoring, rounded, effort)

    def __post_init__(self) -> None:
        object.__setattr__(self, "statistic", self.near.statistic)

    def take(self, cases: Integers) -> Self:
        keys = "n", "shape", "censoring", "is_rounded"
        arrays: dict[str, Any] = {key: np.asarray(getattr(self, key)[cases]) for key in keys}
        return replace(self, near=self.near.take(cases), **arrays)

    @property
    def has_far_tail(self) -> NDArray[np.bool_]:
        censored = np.array([kind.count if kind else 0 for kind in self.censorings])[self.censoring]
        is_users = not (self.statistic.uses_plot or self.statistic.uses_fit)
        return (self.n - censored >= _FEWEST_VALUES) & ~(is_users & (self.n > _LARGEST_USERS_SIZE))

    @property
    def is_far_tail_approximate(self) -> NDArray[np.bool_]:
        """Whether a case borrows the form of its far tail from a similar case."""
        return self.is_rounded | (self.n != self._simulated_sizes) | bool(self.model.estimator)

    @property
    def _simulated_sizes(self) -> Integers:
        return np.minimum(self.n, _LARGEST_FITTED_SIZE) if self.statistic.uses_fit else self.n

    def critical_value(self, alpha: Floats) -> Floats:
        cases, alpha = checks.broadcast(cases=self._flat_indices, alpha=alpha)
        lowest = self.near.levels[0]
        far = (alpha < lowest) & self.has_far_tail.ravel()[cases]
        if (lacking := (alpha < lowest - SLACK) & ~far).any():
            further = "Python's `ppccsim.simulate`" if IN_COMMAND.get() else "`simulate`"
            raise InputError(
                f"a level below {lowest:g} needs at least {_FEWEST_VALUES} observed values, and "
                f"for your own statistic at most {_LARGEST_USERS_SIZE:,}, but here "
                f"n = {self.n.ravel()[cases[lacking][0]]:,}; {further} reaches further"
            )
        if (alpha[far] < FAR_LEVELS[0]).any():
            raise InputError(f"alpha must be at least {FAR_LEVELS[0]:g}, not {alpha[far].min():g}")
        values = np.array(self.near.critical_value(np.where(far, lowest, alpha)))
        if far.any():
            values[far] = self._far(cases[far]).critical_value(alpha[far])
        return values

    def pvalue(self, values: Floats) -> tuple[Floats, NDArray[np.str_]]:
        near = self.near.pvalue(values)
        p, relation = np.array(near[0]), np.array(near[1])
        cases, values = np.broadcast_arrays(self._flat_indices, values)
        far = (relation == "<") & self.has_far_tail.ravel()[cases] & np.isfinite(values)
        if far.any():
            p[far], relation[far] = self._far(cases[far]).pvalue(values[far])
        return p, relation

    @property
    def _flat_indices(self) -> Integers:
        return np.arange(self.n.size).reshape(self.n.shape)

    def _far(self, cases: Integers) -> InterpolatedDistributions:
        """Return the far tails of the cases at these flat indices."""
        distinct, row = np.unique(cases, return_inverse=True)
        logs = self._far_logs(distinct)
        joint = -self.near.curves.y[self.near.row.ravel()[distinct], :1]
        # A borrowed tail is scaled so that it starts where this case's own distribution ends.
        is_borrowed = self.is_far_tail_approximate.ravel()[distinct, None]
        logs = np.where(is_borrowed, logs + joint - logs[:, -1:], logs)
        logs = np.hstack([np.maximum(logs[:, :-1], joint + 1e-7), joint])
        return InterpolatedDistributions.through(self.statistic, FAR_LEVELS, logs, row)

    def _far_logs(self, indices: Integers) -> Floats:
        model, shapes = self.model, self.shape.ravel()[indices]
        if model.estimator:
            steps = np.round(model.search.to_unit_shapes(shapes) * _ESTIMATED_SHAPES)
            shapes = model.search.from_unit_shapes(steps / _ESTIMATED_SHAPES)
        sizes, censoring = self._simulated_sizes.ravel()[indices], self.censoring.ravel()[indices]
        cases, row = distinct_cases({"n": sizes, "shape": shapes, "censoring": censoring})
        logs = np.full((len(cases["n"]), len(FAR_LEVELS)), np.nan)
        if table := shipped_far_tails(model):
            read_shipped(table, cases, self.censorings, logs)
        for i in np.flatnonzero(np.isnan(logs[:, 0])):
            ranks = Ranks(int(cases["n"][i]), self.censorings[cases["censoring"][i]])
            table = far_tail_for(model, ranks, float(cases["shape"][i]), self.effort)
            logs[i] = np.log(table.distances.ravel())
        return logs[row]
