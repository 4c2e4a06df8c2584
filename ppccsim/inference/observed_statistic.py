"""Samples on their probability plots: their shapes, and how far they are from straight."""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.inference.methods import BOOTSTRAP, TestPlan
from ppccsim.samples import moments
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import one_minus_r, standardise

_SIMULATED_SHAPES = 256  # steps through the search range, so that samples share simulations


class Measures(NamedTuple):
    shape: Floats
    """Given or estimated."""
    key: Floats
    """The shape to find the law by."""
    distance: Floats
    """1 − r."""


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
        shapes = moments.unbiased_skew(standardise(ordered))
    return Measures(shapes, keys, one_minus_r(ordered, abscissae(model, ranks, shapes)))


def on_coarse_grid(place: Any) -> Any:
    return np.round(place * _SIMULATED_SHAPES) / _SIMULATED_SHAPES


def abscissae(model: NullModel, ranks: Ranks, shapes: Floats) -> Floats:
    """The Mᵢ at each shape: a single row if they are all one."""
    if model.estimator == "unbiased":
        shapes = np.clip(shapes, *shape_search.grid_shapes(model, ranks.n)[[0, -1]])
    distinct, row = np.unique(shapes, return_inverse=True)
    if len(distinct) == 1:
        return model.expected(ranks, distinct[0])
    return model.expected(ranks, distinct)[row]
