"""Computes the statistic of a user's samples, after estimating their parameters if need be."""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim.engine.measures import Parameters, fit
from ppccsim.inference.methods import BOOTSTRAP, TestPlan
from ppccsim.samples import moments
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import Samples
from ppccsim.statistics import shape_search
from ppccsim.statistics.edf.statistics import EdfStatistic
from ppccsim.statistics.edf.supports import supports
from ppccsim.statistics.null_model import NullModel

_SIMULATED_SHAPES = 256  # the steps of the coarse grid


class Measures(NamedTuple):
    """What a test needs to know about each of its samples."""

    shape: Floats
    """The shape at which the statistic is computed, whether given or estimated."""
    loc: Floats
    scale: Floats
    """The given or fitted scale. It and `loc` are NaN for a statistic that uses no fit."""
    key: Floats
    """The shape at which the null distribution is looked up."""
    distance: Floats
    """The distance from the hypothesis, such as 1 − r. It is infinite outside the support."""
    failed: Floats
    """This is 1 for a fit that did not converge."""


def given_parameters(test: TestPlan, samples: Samples, shape: Any) -> Parameters:
    """Return the known parameters of every sample."""
    shapes = None if test.model.estimator else test.model.family.check_shapes(shape)
    columns = []
    for name, values in zip(Parameters._fields, (shapes, *test.known), strict=True):
        try:
            columns.append(np.broadcast_to(np.nan if values is None else values, samples.layout))
        except ValueError:
            raise InputError(f"{name} must be one number, or one for each sample") from None
    return Parameters(*(column.ravel() for column in columns))


def measure_samples(test: TestPlan, samples: Samples, given: Parameters) -> Measures:
    """Return the parameters and the distance of every sample, or NaN for one that is not tested."""
    table = np.full((len(Measures._fields), len(samples.observed)), np.nan)
    table[: len(given)] = given
    for rows, ranks, ordered in samples.groups():
        with np.errstate(divide="ignore", invalid="ignore"):  # such a sample is outside the support
            values = np.log(ordered) if test.model.family.log else ordered
        table[:, rows] = measure(test, ranks, values, given.of_rows(rows))
    return Measures(*table)


def measure(test: TestPlan, ranks: Ranks, ordered: Floats, given: Parameters) -> Measures:
    """Return the measures of ordered samples of one size, already logged if need be."""
    model, keys = test.model, given.shape
    failed: Floats = np.zeros(len(ordered))
    shapes, loc, scale = given
    model.statistic.check_size(ranks.n)
    if isinstance(model.statistic, EdfStatistic):
        if model.statistic.is_finite_on_bounds and len(model.known) == 2 and not model.estimator:
            ordered = _off_the_bounds(model, ordered, given)
        ordered, shapes, loc, scale, converged = fit(model, ordered, given)
        keys, failed = shapes, np.where(converged, 0.0, 1.0)
        if model.estimator:  # a sample that has no fit is rejected at any key
            keys = np.where(np.isnan(shapes), model.search.from_unit_shapes(0.5), shapes)
        if test.method == BOOTSTRAP:
            keys = model.search.from_unit_shapes(on_coarse_grid(model.search.to_unit_shapes(keys)))
    elif model.estimator == "ppcc":
        plotted = Ranks.condensed_if_large(ranks.n, ranks.censoring)
        best, matched = shape_search.estimate_unit_shapes(model, plotted, ordered)
        if test.method_for(ranks) == BOOTSTRAP:
            matched = on_coarse_grid(matched if ranks.has_many_limits else best)
        shapes, keys = model.search.from_unit_shapes(np.array([best, matched]))
    elif model.estimator:
        shapes = keys = moments.unbiased_skew(standardise(ordered))
    distances = model.statistic.measure(model, ranks, ordered, shapes)
    return Measures(shapes, loc, scale, keys, distances, failed)


def _off_the_bounds(model: NullModel, ordered: Floats, given: Parameters) -> Floats:
    """Move values that lie exactly on a bound just inside it, given all the parameters."""
    ends = supports(model.family, given.shape) - model.family.origin_at(given.shape)[:, None]
    low, high = (given.loc + given.scale * ends.T)[:, :, None]
    step = 1e-14 * (np.abs(ordered) + given.scale[:, None])
    return ordered + step * (ordered == low) - step * (ordered == high)


def on_coarse_grid(unit_shape: Any) -> Any:
    """Round unit shapes to a grid, so that samples with similar estimates share a simulation."""
    return np.round(unit_shape * _SIMULATED_SHAPES) / _SIMULATED_SHAPES
