"""The parametric bootstrap of a fit: confidence intervals, and p-values for tests of fit.

Resampling at the fitted shape alone gives intervals that are too short, since it takes the
estimate for the truth. So each replicate keeps its random numbers, and asks which true parameters
would have led it to the observed estimates. The spread of those parameters' quantiles is the
interval (the implicit, or fiducial, bootstrap). Without a shape, it is exact.

Let m be a distribution's median, and s its range from 10% to 90%. A replicate's refit errs by
a = (m̂ − m)/s and b = ln(ŝ/s), which depend only on the true shape. At the shape whose refit has the
observed one, the truth behind the observed m̂ and ŝ is then s = ŝ e^(−b) and m = m̂ − a s.

Matching the estimates is not enough where they say little of a bound, as moments do. A sample skew
of 2 may come from a true one of 6, whose lower bound lies above a third of the record. Such a
distribution cannot have given the record, so `intervals` lets no limit rest on it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.families.family import Search
from ppccsim.hydrology.fitting.distributions import Estimates
from ppccsim.hydrology.fitting.procedures import Procedure, estimate

_TRIALS = np.array([-7, -3, -1.3, 0, 1.3, 3, 7])  # shapes tried, in standard errors from the fitted
_ANCHORS = np.array([0.1, 0.5, 0.9])  # a distribution's place is its median, its size this range


class Truths(NamedTuple):
    """Distributions that could have given the fit, one for each replicate, as columns."""

    location: Floats
    scale: Floats
    shape: Floats


@dataclass(frozen=True, eq=False)
class Resampling:
    procedure: Procedure
    fitted: Estimates
    """Of the one observed sample."""
    uniforms: OrderedUniforms

    @cached_property
    def at_fit(self) -> tuple[Floats, Estimates]:
        """Samples from the fitted distribution, and their own fits."""
        return self._refit(self._shape)

    def truths(self) -> Truths:
        shape = self.procedure.form.shape
        if shape is None or shape.search is None or self.procedure.known_shape is not None:
            offset, size = self._errors(self.at_fit[1], self._shape)
            shapes = np.array([self._shape])
        else:
            shapes, offset, size = self._match_shapes(shape.search)
        middle, spread = self._anchors(self.fitted)
        unit_middle, unit_spread = self._anchors(Estimates(np.zeros(1), np.ones(1), shapes))
        scale = spread / np.exp(size) / unit_spread
        location = middle - scale * (offset * unit_spread + unit_middle)
        return Truths(location[:, None], scale[:, None], shapes[:, None])

    @property
    def _shape(self) -> float:
        return float(np.ravel(self.fitted.shape)[0])

    def _refit(self, shape: float) -> tuple[Floats, Estimates]:
        form, fitted = self.procedure.form, self.fitted
        samples = form.samples(self.uniforms, shape, fitted.location, fitted.scale)
        return samples, estimate(self.procedure, samples)

    def _anchors(self, fitted: Estimates) -> tuple[Floats, Floats]:
        location, scale, shape = fitted.columns()
        low, middle, high = (location + scale * self.procedure.form.standard(_ANCHORS, shape)).T
        return middle, high - low

    def _errors(self, refitted: Estimates, shape: float) -> tuple[Floats, Floats]:
        """The refits' errors of place, and the logs of those of size, in units of the true size."""
        middle, spread = self._anchors(refitted)
        true_middle, true_spread = self._anchors(
            Estimates(self.fitted.location, self.fitted.scale, shape)
        )
        return (middle - true_middle) / true_spread, np.log(spread / true_spread)

    def _match_shapes(self, search: Search) -> tuple[Floats, Floats, Floats]:
        """Each replicate's true shape whose refit has the observed one; and `_errors` there."""
        forward, observed = search.scale.forward, search.scale.forward(self._shape)
        low, high = forward(np.array(search.ends, dtype=np.float64))
        error = max(np.nanstd(forward(self.at_fit[1].shape)), (high - low) / 1000)
        tried = np.unique(
            np.clip(observed + error * _TRIALS, min(low, observed), max(high, observed))
        )
        results = []
        for u in tried:
            shape = self._shape if u == observed else float(search.scale.inverse(u))
            refitted = (self.at_fit if u == observed else self._refit(shape))[1]
            results.append([forward(refitted.shape), *self._errors(refitted, shape)])
        table, replicate = np.array(results), np.arange(len(results[0][0]))
        upper = np.clip(np.sum(table[:, 0] < observed, axis=0), 1, len(tried) - 1)
        below, above = table[upper - 1, :, replicate].T, table[upper, :, replicate].T
        # Where no shape reaches the observed one, the nearer end stands in.
        share = np.clip((observed - below[0]) / np.maximum(above[0] - below[0], 1e-300), 0, 1)
        _, offset, size = below + share * (above - below)
        shapes = search.scale.inverse(tried[upper - 1] + share * np.diff(tried)[upper - 1])
        return shapes, offset, size
