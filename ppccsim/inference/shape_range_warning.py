"""Warns when a sample fits a shape outside the range that its test searched.

The test is of the shapes in that range. If the true shape lies outside it, the test rejects too
often, and a user who did not choose the range would take that as evidence against the family.
"""

import numpy as np

from ppccsim._support.checks import IN_COMMAND, Floats, InputError
from ppccsim._support.warnings import warn
from ppccsim.families.shape_ranges import shapes_beyond
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import Samples
from ppccsim.statistics.null_model import NullModel

_DOUBTFUL_PVALUE = 0.1  # a wider range could not change the verdict on a larger one
_SHARE_BY_CHANCE = 0.01  # of many true samples, a few have an outlier that points beyond the range
_CLEARLY_BETTER = 0.9  # the share of a sample's 1 − r that a shape outside the range may leave


def warn_of_shapes_beyond(model: NullModel, samples: Samples, shapes: Floats, p: Floats) -> None:
    """Warn if samples with small p-values fit a shape outside the range clearly better."""
    better = np.full(len(p), np.nan)
    for rows, ranks, ordered in samples.groups():
        if (doubtful := p[rows] < _DOUBTFUL_PVALUE).any():
            values = np.log(ordered[doubtful]) if model.family.log else ordered[doubtful]
            better[rows[doubtful]] = _better_shapes(model, ranks, values, shapes[rows[doubtful]])
    found = better[~np.isnan(better)]
    if len(found) <= _SHARE_BY_CHANCE * len(p):
        return
    name, (low, high) = model.family.shape_name, model.search.ends
    subject = f"{len(found):,} of the samples fit" if samples.layout else "the sample fits"
    how = "--shape-range" if IN_COMMAND.get() else "shape_range in define_family"
    warn(
        f"{subject} a shape beyond the range searched, such as {name} = {found[0]:g}, better than "
        f"any from {low:g} to {high:g}, so the p-value may be too small; if such a shape is "
        f"possible, widen the range with {how}"
    )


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
