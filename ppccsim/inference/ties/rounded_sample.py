"""Simulates what rounding does to the statistic of samples that are like a user's sample."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGIT, logit
from ppccsim._support.warnings import warn
from ppccsim.engine.measures import Parameters, distances_of, fit
from ppccsim.engine.numpy_sampler import LOGITS, OrderedUniforms, quantiles_at_logits
from ppccsim.inference.observed_statistic import on_coarse_grid
from ppccsim.inference.ties.bounded_ends import End, bounded_ends
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.rounding import Rounding
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import PPCC

_MOST_REPLICATES, _FEWEST_REPLICATES, _VARIATES = 2000, 200, 10**6
_PILOT_REPLICATES, _PILOT_ROUNDS = 100, 3
_SUMMARY_P = np.array([0.03, 0.8])
_BLOCKS = np.array([0, 0.1, 0.3, 0.6, 0.8, 0.91, 0.975])  # shares of the replicates, from the best


class _Summary(NamedTuple):
    """The typical location, scale and shape of a set of samples, for matching them to the data."""

    position: float
    size: float
    """The samples' typical spread, such as a multiple of their second L-moment."""
    unit_shape: float


@dataclass(frozen=True, eq=False)
class RoundedSample:
    """A user's sample, with the rounding that it is known or found to have."""

    model: NullModel
    ranks: Ranks
    rounding: Rounding
    ordered: Floats
    """The observed values as they were given, before any logarithm."""
    given: Parameters
    """The known parameters, each as an array of one value."""

    def spread(self, ordered: Floats | None = None) -> Floats:
        """Return the sample, or rows rounded like it, with ties spread and any logarithm taken."""
        ordered = self.rounding.restore(self.ordered) if ordered is None else ordered
        values = self.rounding.spread(ordered)
        for end in self.ends:
            values = end.respread(ordered, values, self.rounding)
        return np.log(np.maximum(values, self._lowest / 100)) if self.model.family.log else values

    def allowance(self, logit_alpha: Floats, shape: float) -> tuple[float, Floats]:
        """Return the shape before rounding, and what rounding adds to each log critical distance.

        If `shape` is an estimate, it is refitted to remove the bias that rounding gave it.
        """
        replicates = np.clip(_VARIATES // self.ranks.observed, _FEWEST_REPLICATES, _MOST_REPLICATES)
        draws = _draws(self.ranks, int(replicates))
        few = slice(min(_PILOT_REPLICATES, replicates // 10))
        shape, parent = self._fit(shape, OrderedUniforms(draws.below[few], draws.beyond[few]))
        exact, rounded = (
            _block_means(np.log(self._distances(samples, shape)))
            for samples in (draws.through(parent), self._rounded(draws, parent))
        )
        middles = (_BLOCKS + np.append(_BLOCKS[1:], 1)) / 2
        return shape, np.interp(-logit_alpha, logit(middles), rounded - exact)

    @cached_property
    def ends(self) -> tuple[End, ...]:
        """Return the ends of the support, near which a fit is sensitive to how ties are spread."""
        if not self.model.statistic.uses_fit:
            return ()
        return bounded_ends(self.model, *(float(values[0]) for values in self.given))

    @property
    def _lowest(self) -> float:
        """The least positive value that does not round to zero."""
        return self.rounding.step / 2

    def _fit(self, shape: float, pilot: OrderedUniforms) -> tuple[float, Floats]:
        """Return a shape and quantiles whose samples resemble the data once rounded and spread.

        Spreading widens a sample and evens out its shape, so the data's own fit would be biased.
        """
        model, wanted = self.model, self._summary(self.spread()[None], self.given)
        aim = wanted
        for _ in range(_PILOT_ROUNDS):
            if model.estimator:
                shape = float(model.search.from_unit_shapes(on_coarse_grid(aim.unit_shape)))
            standard = quantiles_at_logits(model.family, shape)
            exact = self._summary(pilot.through(standard), Parameters.of_standard(model, shape))
            parent = self._placed(standard, shape, exact, aim)
            found = self._summary(self._rounded(pilot, parent), self.given)
            aim = _Summary(
                position=wanted.position - (found.position - aim.position),
                size=wanted.size / (found.size / aim.size),
                unit_shape=wanted.unit_shape - (found.unit_shape - exact.unit_shape),
            )
        return shape, parent

    def _placed(self, standard: Floats, shape: float, own: _Summary, aim: _Summary) -> Floats:
        """Shift and scale standard quantiles to suit an aim, as far as known parameters allow."""
        (loc,), (scale,) = self.given.loc, self.given.scale
        scale = aim.size / own.size if np.isnan(scale) else scale
        if np.isnan(loc):
            return aim.position + (standard - own.position) * scale
        return loc + (standard - self.model.family.origin_at(np.array(shape))) * scale

    def _summary(self, samples: Floats, given: Parameters) -> _Summary:
        if self.model.statistic.uses_fit:
            return self._summary_of_fits(samples, given)
        unit_shape = 0.0
        if self.model.estimator:
            ranks = Ranks.condensed_if_large(self.ranks.n, self.ranks.censoring)
            _, matched = shape_search.estimate_unit_shapes(self.model, ranks, samples)
            unit_shape = float(matched.mean())
        sizes = samples @ np.linspace(-1, 1, self.ranks.observed)
        return _Summary(float(np.median(samples.mean(axis=1))), float(np.median(sizes)), unit_shape)

    def _summary_of_fits(self, samples: Floats, given: Parameters) -> _Summary:
        """Summarise samples by two fitted quantiles, which place a bound better than moments do."""
        model, fits = self.model, fit(self.model, samples, given)
        has_fit = ~np.isnan(fits.logits[:, 0])
        shapes, loc, scale = fits.shape[has_fit], fits.loc[has_fit], fits.scale[has_fit]
        z = model.family.at(shapes[:, None])(_SUMMARY_P, 1 - _SUMMARY_P)
        low, high = loc + scale * (z - model.family.origin_at(shapes)[:, None]).T
        unit_shape = float(model.search.to_unit_shapes(shapes).mean()) if model.estimator else 0.0
        return _Summary(float(np.median(low)), float(np.median(high - low)), unit_shape)

    def _rounded(self, draws: OrderedUniforms, parent: Floats) -> Floats:
        if not self.model.family.log:
            return self.spread(self.rounding.apply(draws.through(parent)))
        least = np.log(self._lowest * (1 + 1e-6))
        if not self.ranks.mirrored:  # a sample with a zero could not have been tested
            zeros = LOGIT.inverse(np.interp(least, parent, LOGITS))
            parent = np.interp(logit(zeros + (1 - zeros) * LOGIT.inverse(LOGITS)), LOGITS, parent)
        return self.spread(self.rounding.apply(np.exp(draws.through(parent).clip(least, 700))))

    def _distances(self, samples: Floats, shape: float) -> Floats:
        model, ranks = self.model, self.ranks
        if model.statistic == PPCC:
            return np.maximum(PPCC.measure_simulated(model, ranks, samples, shape), 1e-14)
        distances = distances_of(model, ranks, samples, shape, self.given)
        return np.maximum(distances[np.isfinite(distances)], 1e-14)


def warn_of_empty_ends(samples: list[RoundedSample], is_batch: bool) -> None:
    """Warn if samples seem to have lost the values that were rounded to a known bound."""
    found = [
        (end.bound, edge)
        for sample in samples
        for end in sample.ends
        if (edge := end.edge_of_empty_interval(sample.ordered, sample.rounding)) is not None
    ]
    if found:
        (bound, edge), where = found[0], f" in {len(found):,} of the samples" if is_batch else ""
        warn(
            f"no value is rounded to the bound {bound:g}{where}, though many lie next to it; if "
            f"such values were left out, as by a strict threshold, then the bound is {edge:g}"
        )


@lru_cache(maxsize=4)
def _draws(ranks: Ranks, replicates: int) -> OrderedUniforms:
    return OrderedUniforms.on_logits(ranks, replicates, np.random.default_rng(0))


def _block_means(values: Floats) -> Floats:
    """Sort the values and return the mean of each of the `_BLOCKS`, as less noisy quantiles."""
    starts = (_BLOCKS * len(values)).astype(int)
    return np.add.reduceat(np.sort(values), starts) / np.diff(starts, append=len(values))
