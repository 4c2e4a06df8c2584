"""Adjusts a test's null distribution for rounded data.

Each group of tied values is spread evenly across its rounding interval, and the test uses the
statistic of the spread sample. Samples from the fitted distribution are measured twice: as drawn,
and then rounded and spread in the same way. The difference between the two distributions of the log
distance is added to the usual null distribution, which so keeps its precision and any calibration.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, option
from ppccsim._support.progress import progress_reporter
from ppccsim.engine.measures import Parameters
from ppccsim.inference.methods import TestPlan
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.inference.observed_statistic import Measures, measure
from ppccsim.inference.ties.rounded_sample import RoundedSample, warn_of_empty_ends
from ppccsim.samples.rounding import (
    Rounding,
    count_ties,
    find_rounding,
    fit_declared_step,
    has_ties,
)
from ppccsim.samples.user_data import Mask, Samples
from ppccsim.statistics.edf.fitting_rule import Rule, fitting_rule
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.tables.interpolation import InterpolatedDistributions

_NEGLIGIBLE = 0.02  # the part of 1 − r that rounding may add unnoticed: 5% then becomes 5.4%
_LEAST_SHARE = 1e-3  # of the spread sample's distance; ties can make a user's statistic 0
_FEW_TIED_PAIRS = 0.003  # the share of pairs that may tie before spreading changes a distribution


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
    given: Parameters,
    measures: Measures,
    null: NullDistributions,
) -> tuple[Measures, NullDistributions, Roundings]:
    """Return the measures to report, null distributions that allow for rounding, and the roundings.

    The reported statistic is that of the data as given, but its p-value must be that of the sample
    with its ties spread. Each distribution is rescaled to make this so. The spread sample's
    measures are reported instead if the fit is by spacings, or if ties make the statistic ∞ or 0.
    """
    roundings = Roundings.none(len(samples.observed))
    model, case = test.model, np.cumsum(samples.observed > 0) - 1
    critical = model.statistic.distance(null.critical_value(np.array(0.05)))
    work: dict[int, tuple[RoundedSample, Measures]] = {}
    for i, own in _rounded_samples(test, samples, step, given, measures):
        roundings.found[i] = own.rounding
        if step or not model.statistic.uses_plot or _matters(own, critical[case[i]]):
            spread = measure(test, own.ranks, own.spread()[None], own.given)
            if np.isfinite(spread.distance[0]):
                work[i] = own, spread
    if not work:
        return measures, null, roundings
    assert isinstance(null, InterpolatedDistributions)  # an equation has no levels to move
    warn_of_empty_ends([own for own, _ in work.values()], bool(samples.layout))
    rows, reported, allowances = np.array(list(work)), np.array(measures), []
    roundings.allowed_for[rows] = True
    with progress_reporter(test.effort.progress, "allowing for rounding") as advance:
        for done, (i, (own, spread)) in enumerate(work.items(), start=1):
            is_degenerate = not _LEAST_SHARE * spread.distance[0] <= measures.distance[i] < np.inf
            if (is_degenerate and not model.statistic.uses_plot) or _is_fitted_by_spacings(own):
                reported[:, [i]] = spread
            if model.statistic.uses_plot or _has_many_ties(own.ordered):
                allowances.append(own.allowance(null.curves.x, spread.shape[0]))
            else:
                allowances.append((spread.key[0], np.zeros(len(null.curves.x))))
            advance(done, len(work))
    keys, shifts = map(np.array, zip(*allowances, strict=True))
    cases = samples.n[rows], keys, samples.censorings, samples.censoring[rows]
    usual = find_null_distributions(test, *cases)
    assert isinstance(usual.null, InterpolatedDistributions)
    measures = Measures(*reported)
    distances = np.concatenate([spread.distance for _, spread in work.values()])
    ratios = np.maximum(measures.distance[rows], 1e-15) / np.maximum(distances, 1e-15)
    logs = usual.null.logs() + shifts + np.log(ratios)[:, None]
    return measures, null.replaced(case[rows], logs), roundings


def _rounded_samples(
    test: TestPlan, samples: Samples, step: float | None, given: Parameters, measures: Measures
) -> Iterator[tuple[int, RoundedSample]]:
    """Yield each sample that is declared or found to be rounded, with its index.

    Rounding is sought in a sample with ties, and in one that seems to lie outside the support.
    """
    for rows, ranks, ordered in samples.groups():
        looked_at = has_ties(ordered) | (step is not None) | np.isinf(measures.distance[rows])
        if test.model.family.log:
            looked_at &= ordered[:, 0] > 0
        for i, values in zip(rows[looked_at].tolist(), ordered[looked_at], strict=True):
            if rounding := _rounding_of(values, step):
                yield i, RoundedSample(test.model, ranks, rounding, values, given.of_rows([i]))


def _is_fitted_by_spacings(sample: RoundedSample) -> bool:
    model = sample.model
    return model.statistic.uses_fit and fitting_rule(model, sample.given.shape) is Rule.SPACINGS


def _has_many_ties(ordered: Floats) -> bool:
    _, counts = count_ties(ordered)
    return bool(counts @ (counts - 1) > _FEW_TIED_PAIRS * len(ordered) ** 2)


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


def _matters(sample: RoundedSample, critical: float) -> bool:
    """Return whether rounding adds enough to 1 − r to matter, compared with its critical value."""
    ordered, log = sample.ordered, sample.model.family.log
    widths = sample.rounding.widths(ordered) / (ordered if log else 1)
    spread = np.std((np.log(ordered) if log else ordered) / np.max(widths))
    return bool(np.mean((widths / np.max(widths)) ** 2) / 24 > _NEGLIGIBLE * critical * spread**2)
