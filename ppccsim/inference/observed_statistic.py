"""Computes the statistic of a user's samples, after estimating their shapes if need be."""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim.inference.methods import BOOTSTRAP, TestPlan
from ppccsim.samples import moments
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import Samples
from ppccsim.statistics import shape_search

_SIMULATED_SHAPES = 256  # the steps of the coarse grid


class Measures(NamedTuple):
    """What a test needs to know about each of its samples."""

    shape: Floats
    """The shape at which the statistic is computed, whether given or estimated."""
    key: Floats
    """The shape at which the null distribution is looked up."""
    distance: Floats
    """The distance from the hypothesis, such as 1 − r."""


def measure_samples(test: TestPlan, samples: Samples, shape: Any) -> Measures:
    """Return the shape and the distance of every sample, or NaN for one that is not tested."""
    family = test.model.family
    table = np.full((3, len(samples.observed)), np.nan)  # a row for each field of `Measures`
    if test.model.estimator is None:
        shapes = family.check_shapes(shape)
        try:
            table[0] = np.broadcast_to(shapes, samples.layout).ravel()
        except ValueError:
            raise InputError("shape must be one number, or one for each sample") from None
    for rows, ranks, ordered in samples.groups():
        values = np.log(ordered) if family.log else ordered
        table[:, rows] = measure(test, ranks, values, table[0, rows])
    return Measures(*table)


def measure(test: TestPlan, ranks: Ranks, ordered: Floats, given: Floats) -> Measures:
    """Return the shapes and distances of ordered samples of one size, already logged if need be."""
    model, shapes, keys = test.model, given, given
    if model.estimator == "ppcc":
        plotted = Ranks.condensed_if_large(ranks.n, ranks.censoring)
        best, matched = shape_search.estimate_unit_shapes(model, plotted, ordered)
        if test.method_for(ranks) == BOOTSTRAP:
            matched = on_coarse_grid(matched if ranks.has_many_limits else best)
        shapes, keys = model.search.from_unit_shapes(np.array([best, matched]))
    elif model.estimator:
        shapes = keys = moments.unbiased_skew(standardise(ordered))
    return Measures(shapes, keys, model.statistic.measure(model, ranks, ordered, shapes))


def on_coarse_grid(unit_shape: Any) -> Any:
    """Round unit shapes to a grid, so that samples with similar estimates share a simulation."""
    return np.round(unit_shape * _SIMULATED_SHAPES) / _SIMULATED_SHAPES
