"""Samples on their probability plots: their shapes, and how far they are from straight."""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.inference.methods import BOOTSTRAP, TestPlan
from ppccsim.samples import moments
from ppccsim.samples.moments import standardise
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search

_SIMULATED_SHAPES = 256  # steps through the search range, so that samples share simulations


class Measures(NamedTuple):
    shape: Floats
    """Given or estimated."""
    key: Floats
    """The shape to find the law by."""
    distance: Floats
    """The distance from the hypothesis, such as 1 − r."""


def measure(test: TestPlan, ranks: Ranks, ordered: Floats, given: Floats) -> Measures:
    """Of rows of observed values, on the scale of r."""
    model, shapes, keys = test.model, given, given
    if model.estimator == "ppcc":
        plotted = Ranks.for_tests(ranks.n, ranks.censoring)
        best, matched = shape_search.estimate_unit_shapes(model, plotted, ordered)
        if test.method_for(ranks) == BOOTSTRAP:
            matched = on_coarse_grid(matched if ranks.has_many_limits else best)
        shapes, keys = model.search.shapes_at(np.array([best, matched]))
    elif model.estimator:
        shapes = keys = moments.unbiased_skew(standardise(ordered))
    return Measures(shapes, keys, model.statistic.measure(model, ranks, ordered, shapes))


def on_coarse_grid(place: Any) -> Any:
    return np.round(place * _SIMULATED_SHAPES) / _SIMULATED_SHAPES
