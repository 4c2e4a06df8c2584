"""Fits and measures samples that are given as arrays, and not drawn by a kernel."""

from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.edf.fitting_rule import Fits, Rule, fit_in_closed_form, fitting_rule
from ppccsim.statistics.null_model import NullModel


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


def distances_of(
    model: NullModel, ranks: Ranks, ordered: Floats, shape: float, given: Parameters
) -> Floats:
    """Return the distance of each simulated row, for a statistic that is not r."""
    if model.statistic.uses_fit:
        ordered = fit(model, ordered, given).logits
    return model.statistic.measure(model, ranks, ordered, np.array([shape]))
