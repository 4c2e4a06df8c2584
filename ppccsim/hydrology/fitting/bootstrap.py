"""The parametric bootstrap of a fit, which gives confidence intervals and tests of fit.

Resampling only at the fitted shape gives intervals that are too short, because it treats the
estimate as true. So each replicate keeps its random numbers, and finds the true parameters that
would have led it to the observed estimates. The quantiles at those parameters give the interval.
This is the implicit, or fiducial, bootstrap. It is exact for a family that has no shape.

Let m be the median and s the spread, from the 10% to the 90% quantile. A replicate's refit has the
errors a = (m̂ − m)/s and b = ln(ŝ/s), which depend only on the true shape. At the true shape that
refits to the observed one, the observed m̂ and ŝ imply s = ŝ e^(−b) and m = m̂ − a s.

Moments say little about a bound: a sample skew of 2 may come from a true skew of 6, whose lower
bound exceeds a third of the record. No confidence limit may rest on such an impossible replicate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.families.family import ShapeSearch
from ppccsim.hydrology.fitting.distributions import Estimates
from ppccsim.hydrology.fitting.procedures import Procedure, estimate

_TRIALS = np.array([-7, -3, -1.3, 0, 1.3, 3, 7])  # shapes to try, in standard errors from the fit


@dataclass(frozen=True, eq=False)
class ParametricBootstrap:
    procedure: Procedure
    fitted: Estimates
    """The parameters that were estimated from the observed sample."""
    uniforms: OrderedUniforms

    @cached_property
    def at_fit(self) -> tuple[Floats, Estimates]:
        """Return samples drawn from the fitted distribution, and the estimates from each."""
        return self._refit(self._shape)

    def truths(self) -> tuple[Floats, Floats, Floats]:
        """Return the true parameters with which each replicate would give the observed fit."""
        shape = self.procedure.family.shape
        if shape is None or shape.search is None or self.procedure.known_shape is not None:
            a, b = self._errors(self.at_fit[1], self._shape)
            shapes = np.array([self._shape])
        else:
            shapes, a, b = self._match_shapes(shape.search)
        median, spread = self._median_and_spread(self.fitted)
        unit = Estimates(np.zeros(1), np.ones(1), shapes)
        unit_median, unit_spread = self._median_and_spread(unit)
        scale = spread / np.exp(b) / unit_spread
        location = median - scale * (a * unit_spread + unit_median)
        return location[:, None], scale[:, None], shapes[:, None]

    @property
    def _shape(self) -> float:
        return float(np.ravel(self.fitted.shape)[0])

    def _refit(self, shape: float) -> tuple[Floats, Estimates]:
        family, fitted = self.procedure.family, self.fitted
        samples = family.samples(self.uniforms, shape, fitted.location, fitted.scale)
        return samples, estimate(self.procedure, samples)

    def _median_and_spread(self, fitted: Estimates) -> tuple[Floats, Floats]:
        location, scale, shape = fitted.columns()
        standard = self.procedure.family.standard_quantile([0.1, 0.5, 0.9], shape)
        low, median, high = (location + scale * standard).T
        return median, high - low

    def _errors(self, refitted: Estimates, shape: float) -> tuple[Floats, Floats]:
        """Return each refit's errors in median and spread: the a and b of the module docstring."""
        median, spread = self._median_and_spread(refitted)
        true_median, true_spread = self._median_and_spread(replace(self.fitted, shape=shape))
        return (median - true_median) / true_spread, np.log(spread / true_spread)

    def _match_shapes(self, search: ShapeSearch) -> tuple[Floats, Floats, Floats]:
        """Find the true shape at which each replicate's estimated shape equals the observed one.

        Return those shapes, and the errors in the median and the spread at them.
        """
        forward, observed = search.scale.forward, search.scale.forward(self._shape)
        low, high = forward(np.array(search.ends, dtype=np.float64))
        error = max(np.nanstd(forward(self.at_fit[1].shape)), (high - low) / 1000)
        tried = observed + error * _TRIALS
        tried = np.unique(np.clip(tried, min(low, observed), max(high, observed)))
        results = []
        for u in tried:
            shape = self._shape if u == observed else float(search.scale.inverse(u))
            _, refitted = self.at_fit if u == observed else self._refit(shape)
            results.append([forward(refitted.shape), *self._errors(refitted, shape)])
        table = np.array(results)  # indexed by trial, quantity and replicate
        replicate = np.arange(table.shape[2])
        upper = np.clip(np.sum(table[:, 0] < observed, axis=0), 1, len(tried) - 1)
        below, above = table[upper - 1, :, replicate].T, table[upper, :, replicate].T
        # Interpolate between two trials. If none reaches the observed shape, use the nearer end.
        share = np.clip((observed - below[0]) / np.maximum(above[0] - below[0], 1e-300), 0, 1)
        _, a, b = below + share * (above - below)
        return search.scale.inverse(tried[upper - 1] + share * np.diff(tried)[upper - 1]), a, b
