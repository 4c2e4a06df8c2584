"""The true levels of a closed form for a calibration of r, which only a simulation can give.

Such a formula is read at an estimate of the shape. Its level at one true shape therefore depends on
its values at all the estimates that samples of that shape give.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ppccsim._support.checks import Floats, Range
from ppccsim._support.progress import progress_reporter
from ppccsim._support.scales import logit
from ppccsim.families.find_family import standard_family
from ppccsim.samples.plotting_positions import check_positions
from ppccsim.samples.user_positions import UserPositions
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.closed_form.true_levels import TrueLevels
from ppccsim.tables.grid import Axis
from ppccsim.tables.table import Table

_SIZES, _TRUE_SHAPES, _ESTIMATES = 8, 13, 97
_MOST_REPLICATES, _FEWEST_REPLICATES, _VARIATES = 200_000, 40_000, 2 * 10**7
_OFFSETS = np.linspace(-2, 2, 401)
"""The edges of the bins of y, measured from the calibration's own critical value."""
_SLOPE_SPAN = 0.1  # in y
_CLOSENESS = 0.1  # the weight of staying near the calibration's curve, which prevents oscillation


@dataclass(frozen=True, eq=False)
class SimulatedLevels(TrueLevels):
    """The points are a grid by estimate and n, and the rates are by n and true shape."""

    model: NullModel
    axis: Axis

    clips_shape: ClassVar[bool] = True

    @cached_property
    def _sizes(self) -> Floats:
        return np.unique(self.points["n"])

    @cached_property
    def _estimates(self) -> Floats:
        return np.unique(self.points["shape"])

    @property
    def _ends(self) -> Range:
        return self._estimates[0], self._estimates[-1]

    def _by_size(self, values: Floats) -> Floats:
        """Give values at the points an axis for n, and then one for the estimate."""
        return values.reshape(len(self._estimates), len(self._sizes), -1).swapaxes(0, 1)

    @cached_property
    def _above(self) -> Floats:
        """The share of samples above each of the `_OFFSETS`, by n, true shape and estimate."""
        shares = []
        with progress_reporter(None, "simulating the true levels") as advance:
            for n, curve in zip(self._sizes, self._by_size(self.in_table), strict=True):
                shares.append(self._simulate(int(n), curve.ravel()))
                advance(len(shares), len(self._sizes))
        return np.array(shares)

    def _simulate(self, n: int, curve: Floats) -> Floats:
        counts = np.zeros((_TRUE_SHAPES, len(curve), len(_OFFSETS)))
        grid, step = self.axis.scale.forward(self._estimates), _OFFSETS[1] - _OFFSETS[0]
        for truth, distances, estimates in self._replicates(n):
            at = np.interp(self.axis.scale.forward(estimates), grid, np.arange(len(grid)))
            offsets = np.log(np.maximum(distances, 1e-300)) - np.interp(at, range(len(grid)), curve)
            bins = np.clip((offsets - _OFFSETS[0]) / step, 0, len(_OFFSETS) - 1).astype(int)
            flat = np.rint(at).astype(int) * len(_OFFSETS) + bins
            counts[truth] += np.bincount(flat, minlength=counts[0].size).reshape(len(curve), -1)
        return np.cumsum(counts[..., ::-1], axis=2)[..., ::-1] / counts[0].sum()

    def _replicates(self, n: int) -> Iterator[tuple[int, Floats, Floats]]:
        """Yield batches: the index of a true shape, and its samples' distances and estimates."""
        # These are imported late, since other closed forms must not wait for numba.
        from ppccsim.engine.draw_replicates import Draws
        from ppccsim.engine.kernels.case import Case
        from ppccsim.engine.random_streams import CLOSED_FORM_BRANCH, Stream

        model, ranks = self.model, self.model.ranks_for_test(n)
        truths = self.axis.scale.spread(self._ends, np.linspace(0, 1, _TRUE_SHAPES))
        cases = [Case.under_null(model, model.simulated_shape(x), ranks) for x in truths.tolist()]
        draws = Draws.of(model, ranks, cases, Stream(self.table.seed, (CLOSED_FORM_BRANCH,)))
        count = np.clip(_VARIATES // len(ranks.weights), _FEWEST_REPLICATES, _MOST_REPLICATES)
        for batch in draws.batches(range(count)):
            for truth, results in enumerate(batch):
                estimates = model.search.from_unit_shapes(results[-1])
                if model.simulated_shape(truths[truth]) != truths[truth]:
                    estimates = -estimates
                yield truth, results[0], self.axis.as_stored(estimates)

    def _shares(self, y: Floats) -> Floats:
        """Return the share of samples that are rejected, by n, true shape and estimate."""
        at = np.interp(y - self.in_table, _OFFSETS, np.arange(len(_OFFSETS)))
        at = self._by_size(at)[:, None]
        low = np.minimum(at.astype(int), len(_OFFSETS) - 2)
        lower, upper = (np.take_along_axis(self._above, low + k, axis=3) for k in (0, 1))
        return (lower + (upper - lower) * (at - low))[..., 0]

    def rates(self, y: Floats) -> Floats:
        return np.clip(self._shares(y).sum(axis=2).ravel(), 1e-5, 1 - 1e-5)

    @property
    def wanted(self) -> Floats:
        return np.full(len(self._sizes) * _TRUE_SHAPES, self.nominal[0])

    def linearised(self, design: Floats, y: Floats) -> tuple[Floats, Floats]:
        rates = self.rates(y)
        densities = self._shares(y - _SLOPE_SPAN / 2) - self._shares(y + _SLOPE_SPAN / 2)
        falls = (densities @ self._by_size(np.column_stack([design, y]))).reshape(len(rates), -1)
        falls /= (_SLOPE_SPAN * rates * (1 - rates))[:, None]
        misses = logit(rates) - logit(self.wanted)
        near, curve = super().linearised(design, y)
        return (
            np.vstack([falls[:, :-1], _CLOSENESS * near]),
            np.concatenate([misses + falls[:, -1], _CLOSENESS * curve]),
        )

    def _proviso(self) -> str:
        name, (low, high) = self.table.shape_name, self._ends
        return (
            f" for a true {f'abs({name})' if self.axis.folded else name} from {low:g} to {high:g}; "
            "an estimate outside that range is moved to its nearer end"
        )


def levels_for(
    table: Table, ranges: dict[str, Range], alpha: float | None, axes: list[Axis]
) -> TrueLevels:
    """Return the means to judge a closed form: by simulation if that is needed and possible."""
    model = _model_of(table) if table.kind == "calibration" and table.statistic.uses_plot else None
    if model is None or alpha is None or np.ptp(ranges["shape"]) == 0:
        return TrueLevels.of(table, ranges, alpha)
    axis = next(axis for axis in axes if axis.name == "shape")
    estimates = axis.scale.spread(ranges["shape"], np.linspace(0, 1, _ESTIMATES))
    sizes = np.unique(np.geomspace(*ranges["n"], _SIZES).round())
    shape, n = (grid.ravel() for grid in np.meshgrid(estimates, sizes, indexing="ij"))
    return SimulatedLevels(table, {"n": n, "shape": shape}, np.full(len(n), alpha), model, axis)


def _model_of(table: Table) -> NullModel | None:
    """Return a table's model, unless it needs a user's function that is absent or has changed."""
    identity = table.identity
    if table.made_by:
        model = table.made_by.model
        is_same = check_positions(model.positions) == model.positions
        return model if is_same and model.identity(table.shape).agrees_with(identity) else None
    family = None if identity.signature else standard_family(identity.distribution)
    if family is None or isinstance(identity.positions, UserPositions):
        return None
    return NullModel.with_identity(identity, family, identity.statistic, identity.positions)
