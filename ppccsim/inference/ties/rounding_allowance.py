"""Adjusts a test's null distribution for rounded data.

Each group of tied values is spread evenly across its rounding interval, and the test uses the r of
the spread sample. Samples from the fitted distribution are measured twice: as drawn, and then
rounded and spread in the same way. The difference between the two distributions of ln(1 − r) is
added to the usual null distribution, which so keeps its precision and any calibration.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, option
from ppccsim._support.progress import progress_reporter
from ppccsim._support.scales import LOGIT, logit
from ppccsim.engine.numpy_sampler import LOGITS, OrderedUniforms, quantiles_at_logits
from ppccsim.inference.methods import TestPlan
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.inference.observed_statistic import Measures, measure, on_coarse_grid
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.rounding import (
    Rounding,
    count_ties,
    find_rounding,
    fit_declared_step,
    has_ties,
)
from ppccsim.samples.user_data import Mask, Samples
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.interpolation import InterpolatedDistributions

_NEGLIGIBLE = 0.02  # the part of 1 − r that rounding may add unnoticed: 5% then becomes 5.4%
_MOST_REPLICATES, _FEWEST_REPLICATES, _VARIATES = 2000, 200, 10**6
_PILOT_REPLICATES, _PILOT_ROUNDS = 100, 3
_BLOCKS = np.array([0, 0.1, 0.3, 0.6, 0.8, 0.91, 0.975])  # shares of the replicates, from the best


class Roundings(NamedTuple):
    """The rounding of each of a test's samples."""

    found: dict[int, Rounding]
    """The rounding that was declared or found, by the sample's index."""
    allowed_for: Mask

    @classmethod
    def none(cls, samples: int) -> "Roundings":
        return cls({}, np.zeros(samples, dtype=bool))


def allow_for_rounding(
    test: TestPlan,
    samples: Samples,
    step: float | None,
    measures: Measures,
    null: NullDistributions,
) -> tuple[NullDistributions, Roundings]:
    """Return null distributions that allow for rounding, and each sample's rounding.

    The reported r is that of the data as given, but its p-value must be that of the sample with its
    ties spread. Each distribution is rescaled to make this so.
    """
    roundings = Roundings.none(len(samples.observed))
    model, case = test.model, np.cumsum(samples.observed > 0) - 1
    critical = model.statistic.distance(null.critical_value(np.array(0.05)))
    work = []
    for rows, ranks, ordered in samples.groups():
        looked_at = has_ties(ordered) | (step is not None)
        for i, values in zip(rows[looked_at].tolist(), ordered[looked_at], strict=True):
            if rounding := _rounding_of(values, step):
                roundings.found[i] = rounding
                if step or _matters(rounding, values, model.family.log, critical[case[i]]):
                    work.append((i, _RoundedSample(model, ranks, rounding, values)))
    if not work:
        return null, roundings
    assert isinstance(null, InterpolatedDistributions)  # an equation has no levels to move
    rows = np.array([i for i, _ in work])
    roundings.allowed_for[rows] = True
    spread = [measure(test, own.ranks, own.spread()[None], measures.shape[[i]]) for i, own in work]
    shapes, _, distances = np.concatenate(spread, axis=1)
    allowances = []
    with progress_reporter(None, "allowing for rounding") as advance:
        for k, (_, own) in enumerate(work):
            advance(k, len(work))
            allowances.append(own.allowance(null.curves.x, shapes[k]))
    keys, shifts = map(np.array, zip(*allowances, strict=True))
    cases = samples.n[rows], keys, samples.censorings, samples.censoring[rows]
    usual = find_null_distributions(test, *cases)
    assert isinstance(usual.null, InterpolatedDistributions)
    logs = usual.null.logs() + shifts
    ratios = np.maximum(measures.distance[rows], 1e-15) / np.maximum(distances, 1e-15)
    return null.replaced(case[rows], logs + np.log(ratios)[:, None]), roundings


def check_resolution(resolution: Any) -> float | None:
    """Return the declared rounding step, 0 to ignore rounding, or None to find it in the data."""
    if isinstance(resolution, str) and resolution.strip().lower() == "auto":
        return None
    if isinstance(resolution, str) or checks.as_float(resolution, "resolution") < 0:
        raise InputError(f"resolution must be 'auto', a positive step or 0, not {resolution!r}")
    return float(resolution)


def _rounding_of(ordered: Floats, step: float | None) -> Rounding | None:
    """Return one sample's rounding: the declared step, or else the one that its digits show."""
    if step is None:
        return find_rounding(ordered)
    if rounding := fit_declared_step(ordered, step):
        return rounding
    gap = np.diff(count_ties(ordered)[0]).min()
    raise InputError(
        f"the data are not rounded as {option('resolution', step)} says: "
        f"two values differ by {gap:.6g}"
    )


def _matters(rounding: Rounding, ordered: Floats, log: bool, critical: float) -> bool:
    """Return whether rounding adds enough to 1 − r to matter, compared with its critical value."""
    widths = rounding.widths(ordered) / (ordered if log else 1)
    spread = np.std((np.log(ordered) if log else ordered) / np.max(widths))
    return bool(np.mean((widths / np.max(widths)) ** 2) / 24 > _NEGLIGIBLE * critical * spread**2)


class _Summary(NamedTuple):
    """The typical location, scale and shape of a set of samples, for matching them to the data."""

    mean: float
    size: float
    """The samples' typical spread, which is proportional to their second L-moment."""
    unit_shape: float


@dataclass(frozen=True, eq=False)
class _RoundedSample:
    """A user's sample, with the rounding that it is known or found to have."""

    model: NullModel
    ranks: Ranks
    rounding: Rounding
    ordered: Floats
    """The observed values as they were given, before any logarithm."""

    def spread(self, ordered: Floats | None = None) -> Floats:
        """Return the sample, or rows rounded like it, with ties spread and any logarithm taken."""
        ordered = self.rounding.restore(self.ordered) if ordered is None else ordered
        values = self.rounding.spread(ordered)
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

    @property
    def _lowest(self) -> float:
        """The least positive value that does not round to zero."""
        return self.rounding.step / 2

    def _fit(self, shape: float, pilot: OrderedUniforms) -> tuple[float, Floats]:
        """Return a shape and quantiles whose samples resemble the data once rounded and spread.

        Spreading widens a sample and evens out its shape, so the data's own fit would be biased.
        """
        model, wanted = self.model, self._summary(self.spread()[None])
        aim = wanted
        for _ in range(_PILOT_ROUNDS):
            if model.estimator:
                shape = float(model.search.from_unit_shapes(on_coarse_grid(aim.unit_shape)))
            standard = quantiles_at_logits(model.family, shape)
            exact = self._summary(pilot.through(standard))
            parent = aim.mean + (standard - exact.mean) * (aim.size / exact.size)
            found = self._summary(self._rounded(pilot, parent))
            aim = _Summary(
                mean=wanted.mean - (found.mean - aim.mean),
                size=wanted.size / (found.size / aim.size),
                unit_shape=wanted.unit_shape - (found.unit_shape - exact.unit_shape),
            )
        return shape, parent

    def _summary(self, samples: Floats) -> _Summary:
        unit_shape = 0.0
        if self.model.estimator:
            ranks = Ranks.condensed_if_large(self.ranks.n, self.ranks.censoring)
            _, matched = shape_search.estimate_unit_shapes(self.model, ranks, samples)
            unit_shape = float(matched.mean())
        sizes = samples @ np.linspace(-1, 1, self.ranks.observed)
        return _Summary(float(np.median(samples.mean(axis=1))), float(np.median(sizes)), unit_shape)

    def _rounded(self, draws: OrderedUniforms, parent: Floats) -> Floats:
        if not self.model.family.log:
            return self.spread(self.rounding.apply(draws.through(parent)))
        least = np.log(self._lowest * (1 + 1e-6))
        if not self.ranks.mirrored:  # a sample with a zero could not have been tested
            zeros = LOGIT.inverse(np.interp(least, parent, LOGITS))
            parent = np.interp(logit(zeros + (1 - zeros) * LOGIT.inverse(LOGITS)), LOGITS, parent)
        return self.spread(self.rounding.apply(np.exp(draws.through(parent).clip(least, 700))))

    def _distances(self, samples: Floats, shape: float) -> Floats:
        distances = self.model.statistic.measure_simulated(self.model, self.ranks, samples, shape)
        return np.maximum(distances, 1e-14)


@lru_cache(maxsize=4)
def _draws(ranks: Ranks, replicates: int) -> OrderedUniforms:
    return OrderedUniforms.on_logits(ranks, replicates, np.random.default_rng(0))


def _block_means(values: Floats) -> Floats:
    """Sort the values and return the mean of each of the `_BLOCKS`, as less noisy quantiles."""
    starts = (_BLOCKS * len(values)).astype(int)
    return np.add.reduceat(np.sort(values), starts) / np.diff(starts, append=len(values))
