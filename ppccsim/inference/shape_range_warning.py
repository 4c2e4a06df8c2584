"""Warns when a sample fits a shape outside the range that its test searched.

The test is of the shapes in that range. If the true shape lies outside it, the test rejects too
often, and a user who did not choose the range would take that as evidence against the family.
"""

from dataclasses import replace

import numpy as np

from ppccsim._support.checks import IN_COMMAND, Floats, InputError
from ppccsim._support.warnings import warn
from ppccsim.engine.measures import Parameters
from ppccsim.families.shape_ranges import shapes_beyond
from ppccsim.inference.methods import TestPlan
from ppccsim.inference.observed_statistic import Measures, measure
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import Samples
from ppccsim.statistics.null_model import NullModel

_DOUBTFUL_PVALUE = 0.1  # a wider range could not change the verdict on a larger one
_SHARE_BY_CHANCE = 0.01  # of many true samples, a few have an outlier that points beyond the range
_CLEARLY_BETTER = 0.9  # the share of a sample's distance that a shape outside the range may leave


def warn_of_shapes_beyond(
    model: NullModel, samples: Samples, given: Parameters, measures: Measures, p: Floats
) -> None:
    """Warn if samples with small p-values fit a shape outside the range clearly better."""
    better = np.full(len(p), np.nan)
    for rows, ranks, ordered in samples.groups():
        doubtful = p[rows] < _DOUBTFUL_PVALUE
        if model.statistic.uses_fit:  # a fit that stops short of an end is the best of all
            doubtful &= np.isin(measures.shape[rows], model.search.ends)
        if not len(own := rows[doubtful]):
            continue
        values = np.log(ordered[doubtful]) if model.family.log else ordered[doubtful]
        if model.statistic.uses_fit:
            better[own] = _better_fits(model, values, given.of_rows(own), measures.distance[own])
        else:
            better[own] = _better_shapes(model, ranks, values, measures.shape[own])
    found = better[~np.isnan(better)]
    if len(found) <= _SHARE_BY_CHANCE * len(p):
        return
    name, (low, high) = model.family.shape_name, model.search.ends
    subject = f"{len(found):,} of the samples fit" if samples.layout else "the sample fits"
    how = "--shape-range" if IN_COMMAND.get() else "shape_range in define_family"
    warn(
        f"{subject} a shape beyond the range searched, such as {name} = {found[0]:.3g}, better "
        f"than any from {low:g} to {high:g}, so the p-value may be too small; if such a shape is "
        f"possible, widen the range with {how}"
    )


def _better_fits(model: NullModel, ordered: Floats, given: Parameters, distances: Floats) -> Floats:
    """Return for each sample a shape outside the range that lowers its statistic, or else NaN."""
    better, to_beat = np.full(len(ordered), np.nan), _CLEARLY_BETTER * distances
    test, ranks = TestPlan(replace(model, estimator=None)), Ranks(ordered.shape[1])
    for shape in shapes_beyond(model.search.ends).tolist():
        try:
            known = given._replace(shape=np.full(len(ordered), model.family.check_shape(shape)))
            distance = measure(test, ranks, ordered, known).distance
        except InputError:  # the family does not have this shape
            continue
        better[distance < to_beat] = shape
        to_beat = np.minimum(to_beat, distance)
    return better


def _better_shapes(model: NullModel, ranks: Ranks, ordered: Floats, estimates: Floats) -> Floats:
    """Return for each sample a shape outside the range that beats its estimate, or else NaN."""
    plotted = Ranks.condensed_if_large(ranks.n, ranks.censoring)
    z, better = plotted.unit_vectors(plotted.select_plotted(ordered)), np.full(len(ordered), np.nan)
    fitted = plotted.unit_vectors(model.expected(plotted, estimates))
    to_beat = _CLEARLY_BETTER * (1 - np.sum(z * fitted, 1))
    for shape in shapes_beyond(model.search.ends).tolist():
        try:
            expected = model.expected(plotted, model.family.check_shape(shape))
        except InputError:  # the family does not have this shape
            continue
        if (np.diff(expected) >= 0).all():
            distance = 1 - z @ plotted.unit_vectors(expected)
            better[distance < to_beat] = shape
            to_beat = np.minimum(to_beat, distance)
    return better
