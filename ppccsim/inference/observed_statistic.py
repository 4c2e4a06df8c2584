"""Computes the statistic of a user's samples, after estimating their parameters if need be."""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim.inference.methods import BOOTSTRAP, TestPlan
from ppccsim.samples import moments
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import Samples
from ppccsim.statistics import shape_search
from ppccsim.statistics.edf.fitting_rule import Fits, Rule, fit_in_closed_form, fitting_rule
from ppccsim.statistics.edf.statistics import EdfStatistic
from ppccsim.statistics.edf.supports import supports
from ppccsim.statistics.null_model import NullModel

_SIMULATED_SHAPES = 256  # the steps of the coarse grid


class Parameters(NamedTuple):
    """A shape, location and scale for each sample. One that is unknown or absent is NaN."""

    shape: Floats
    loc: Floats
    scale: Floats

    @classmethod
    def of_standard(cls, model: NullModel, shape: float) -> "Parameters":
        """Return what a model knows of a sample of its family's own quantiles at a true shape."""
        (origin,) = model.family.origin_at(np.array([shape]))
        return cls(
            np.array([np.nan if model.estimator else shape]),
            np.array([origin if "loc" in model.known else np.nan]),
            np.array([1.0 if "scale" in model.known else np.nan]),
        )

    def of_rows(self, rows: Any) -> "Parameters":
        return Parameters(*(values[rows] for values in self))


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


def fit(model: NullModel, ordered: Floats, given: Parameters) -> Fits:
    """Fit each ordered row's unknown parameters. A known one may have one value for all rows."""
    count, n = ordered.shape
    if model.estimator:
        shape_search.check_size(Ranks(n))
    shapes, loc, scale = (np.broadcast_to(values, count).copy() for values in given)
    fits = Fits(np.full((count, n), np.nan), shapes, loc, scale, np.ones(count, dtype=bool))
    distinct, group = np.unique(shapes, return_inverse=True)
    for k, shape in enumerate(distinct.tolist()):
        rows = np.flatnonzero((group == k) & np.isfinite(ordered[:, 0]))
        if len(rows):
            found = _fit_at(model, ordered[rows], shape, loc[rows], scale[rows])
            for whole, part in zip(fits, found, strict=True):
                whole[rows] = part
    return fits


def _fit_at(model: NullModel, ordered: Floats, shape: float, loc: Floats, scale: Floats) -> Fits:
    rule = fitting_rule(model, np.array([shape]))
    if rule in (Rule.NORMAL, Rule.LAPLACE):
        return fit_in_closed_form(rule, ordered, loc, scale)
    from ppccsim.engine.fitting.fitter import fit_samples  # a test of normality needs no numba

    return fit_samples(model, ordered, shape, loc, scale)


def on_coarse_grid(unit_shape: Any) -> Any:
    """Round unit shapes to a grid, so that samples with similar estimates share a simulation."""
    return np.round(unit_shape * _SIMULATED_SHAPES) / _SIMULATED_SHAPES
