"""The steps of a test that `ppcc_test` and `gof_test` share."""

from dataclasses import replace
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, check_jobs, option
from ppccsim._support.progress import check_progress
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.families.find_family import find_family
from ppccsim.inference.methods import VOGEL_MCMARTIN, TestPlan, choose_test
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.inference.observed_statistic import given_parameters, measure_samples
from ppccsim.inference.on_demand.disk_cache import Effort
from ppccsim.inference.on_demand.far_tails import WithFarTails
from ppccsim.inference.result import GofResult, PpccResult, Sample, describe_bounds
from ppccsim.inference.shape_range_warning import warn_of_shapes_beyond
from ppccsim.inference.ties import rounding_allowance
from ppccsim.inference.ties.tie_warnings import warn_of_ties
from ppccsim.samples.censoring import side_of
from ppccsim.samples.rounding import Rounding, has_ties
from ppccsim.samples.user_data import Samples, order_samples, unpack_censored
from ppccsim.statistics.edf.fitting_rule import describe_rule
from ppccsim.statistics.find_statistic import find_statistic
from ppccsim.statistics.identity import SEARCHES
from ppccsim.statistics.known_parameters import warn_of_likely_mistakes
from ppccsim.statistics.ppcc import PPCC
from ppccsim.statistics.user_statistic import UserStatistic
from ppccsim.tables.interpolation import LEVELS
from ppccsim.tables.published import vogel_mcmartin

_NO_ROUNDING = Rounding(0.0)


def check_and_test(
    x: Any,
    distribution: Any,
    *,
    statistic: Any,
    shape: Any,
    loc: Any = None,
    scale: Any = None,
    positions: Any,
    method: str | None,
    table: Any,
    censored: Any,
    side: str | None,
    resolution: Any,
    axis: int | None,
    nan_policy: str,
    n_jobs: Any,
    progress: Any,
) -> Any:
    """Check the arguments of `gof_test`, and return its result."""
    effort = Effort(check_jobs(n_jobs), check_progress(progress))
    family, statistic = find_family(distribution), find_statistic(statistic)
    x, censored, side = unpack_censored(x, censored, side)
    # A fit takes a value that has no logarithm as evidence against the family, and not as an error.
    log_for = family.name if family.log and not statistic.uses_fit else None
    samples = order_samples(x, axis, nan_policy, log_for, censored, side)
    choices = shape is not None, positions, method, table, side_of(samples.censorings)
    test = choose_test(family, *choices, statistic=statistic, loc=loc, scale=scale)
    if statistic.uses_fit:
        warn_of_likely_mistakes(distribution, family, test.known)
    result = apply_test(replace(test, effort=effort), samples, shape, resolution, far_tails=True)
    if samples.layout and (bounds := describe_bounds(result, "<")):
        warn(bounds)
    return result


def apply_test(
    test: TestPlan, samples: Samples, shape: Any, resolution: Any, far_tails: bool = False
) -> Any:
    """Test samples that are already checked and ordered, and return a `GofResult`.

    Without `far_tails`, a p-value below 0.0001 is given as that bound, which needs no simulation.
    """
    model, family = test.model, test.model.family
    step = rounding_allowance.check_resolution(resolution)
    used, is_tied = samples.observed > 0, has_ties(samples.ordered).any()
    given = given_parameters(test, samples, shape)
    measures = measure_samples(test, samples, given)
    p, relation = np.full(len(used), np.nan), np.full(len(used), "=")
    source = np.full(len(used), "", dtype="U16")
    roundings = rounding_allowance.Roundings.none(len(used))
    cases = samples.n[used], measures.key[used], samples.censorings, samples.censoring[used]
    null, source[used], descriptions = find_null_distributions(test, *cases)
    if test.method == VOGEL_MCMARTIN:
        _warn_of_equations_limits(samples.n[used], measures.shape[used], step)
    elif step or (step is None and (is_tied or np.isinf(measures.distance).any())):
        measures, null, roundings = rounding_allowance.allow_for_rounding(
            test, samples, step, given, measures, null
        )
    is_approximate = np.zeros(len(used), dtype=bool)
    if far_tails and test.has_far_tails:
        null = WithFarTails.of(null, model, cases, test.effort, roundings.allowed_for[used])
        is_approximate[used] = null.is_far_tail_approximate
    values, outside = model.statistic.from_distance(measures.distance), np.isinf(measures.distance)
    p[used], relation[used] = null.pvalue(values[used])
    p[outside], relation[outside] = 0.0, "="
    if failures := np.count_nonzero(measures.failed == 1):
        subject = f"{failures:,} of the fits" if samples.layout else "the fit"
        warn(f"{subject} did not converge, so the parameters and the p-value are unreliable")
    if isinstance(model.statistic, UserStatistic) and np.mean(relation == ">") > 0.5:
        warn(
            f"{model.statistic.name} is smaller than in nearly every true sample; check that it is "
            "large for a bad fit, since only large values reject"
        )
    if test.doubts_range:
        warn_of_shapes_beyond(model, samples, given, measures, p)
    if is_tied:
        warn_of_ties(model, samples, step, measures, roundings, p)
    found = [roundings.found.get(i, _NO_ROUNDING) for i in range(len(values))]
    sample = None
    if used[0] and not samples.layout:
        ((_, ranks, ordered),) = samples.groups()
        sample = Sample(ordered[0], ranks, found[0])
    is_fitted, estimator = model.statistic.uses_fit, model.estimator
    if is_fitted:
        estimator = describe_rule(model, given.shape)
    return (PpccResult if model.statistic == PPCC else GofResult)(
        distribution=family.name,
        statistic_name=model.statistic.name,
        statistic=samples.shaped(values),
        pvalue=samples.shaped(p),
        pvalue_relation=samples.shaped(relation),
        pvalue_approximate=samples.shaped(is_approximate & (p < LEVELS[0]) & ~outside),
        n=samples.shaped(samples.n),
        shape=None if family.shape is None else samples.shaped(measures.shape),
        table_shape=None if family.shape is None else samples.shaped(measures.key),
        shape_name=family.shape_name,
        shape_estimated=model.estimator is not None,
        shape_range=family.shape_range if model.estimator in SEARCHES else None,
        loc=samples.shaped(measures.loc) if is_fitted else None,
        scale=samples.shaped(measures.scale) if is_fitted else None,
        known=model.known,
        estimator=estimator,
        converged=samples.shaped(measures.failed != 1),
        outside_support=samples.shaped(outside),
        positions=model.reported_positions,
        censored=samples.shaped(samples.censored),
        side=side_of(samples.censorings),
        resolution=samples.shaped(np.array([own.step for own in found])),
        significant_figures=samples.shaped(np.array([own.figures or 0 for own in found])),
        rounding_allowed_for=samples.shaped(roundings.allowed_for),
        source=samples.shaped(source),
        model=model,
        _null=null,
        source_descriptions=descriptions,
        sample=sample,
    )


def _warn_of_equations_limits(n: Any, skews: Floats, step: float | None) -> None:
    """Warn if Vogel & McMartin's equation is extrapolated, or a declared rounding is ignored."""
    if step:
        warn_unused(option("resolution", step), "the equation makes no allowance for rounding")
    (least, most), largest = vogel_mcmartin.SIZES, vogel_mcmartin.LARGEST_SKEW
    if ((n < least) | (n > most) | (np.abs(skews) > largest)).any():
        warn(
            "Vogel & McMartin's equation is extrapolated: "
            f"it is for n of {least} to {most}, |skew| to {largest}"
        )
