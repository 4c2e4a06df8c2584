"""The rule that says how a family's unknown parameters are fitted, and the fits in closed form.

Where the support does not depend on what is fitted, the likelihood is maximised. Elsewhere it may
have no maximum, so the product of spacings is maximised instead (Cheng & Amin 1983). That has the
likelihood's efficiency, and never leaves an observation outside the support.
"""

from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats
from ppccsim._support.scales import LOGIT
from ppccsim.families import quantile_functions
from ppccsim.families.family import Family
from ppccsim.statistics.edf.supports import supports

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel

_PROBES = LOGIT.inverse(np.linspace(-12, 12, 25))


class Rule(IntEnum):
    LIKELIHOOD = 0
    SPACINGS = 1
    NORMAL = 2
    """The normal's maximum likelihood, but with the divisor n − 1 if the mean is fitted."""
    LAPLACE = 3
    """The Laplace's maximum likelihood: the median, and the mean absolute deviation."""


class Fits(NamedTuple):
    """The distributions fitted to a batch of ordered samples."""

    logits: Floats
    """The logit of each value's fitted probability. A row is NaN if no member of the family, with
    the known parameters, has the whole sample in its support."""
    shape: Floats
    loc: Floats
    scale: Floats
    converged: NDArray[np.bool_]


def fitting_rule(model: "NullModel", shapes: Floats) -> Rule:
    """Return the rule for a model, at known `shapes` unless the model estimates the shape."""
    family, shapes = model.family, _possible_shapes(model, shapes)
    if family.shape is None:
        if _equals(family, quantile_functions.normal(_PROBES, 1 - _PROBES)):
            return Rule.NORMAL
        if _equals(family, quantile_functions.laplace(_PROBES, 1 - _PROBES)):
            return Rule.LAPLACE
    ends = supports(family, shapes) - family.origin_at(shapes)[:, None]
    finite = ends[np.isfinite(ends)]
    moves_with_loc = "loc" not in model.known and finite.size > 0
    moves_with_scale = "scale" not in model.known and finite.any()
    moves_with_shape = model.estimator is not None and (ends != ends[0]).any()
    is_end_fitted = moves_with_loc or moves_with_scale or moves_with_shape
    return Rule.SPACINGS if is_end_fitted else Rule.LIKELIHOOD


def known_support(
    model: "NullModel", shape: float, loc: float, scale: float
) -> tuple[float, float]:
    """Return the ends of the support in the data's units, or ±∞ for an end that the fit can move.

    `loc` and `scale` are NaN where they are fitted.
    """
    widest, _ = widest_and_narrowest_support(model, shape)
    placed = loc + np.where(widest == 0, 0, scale * widest)
    low, high = np.where(np.isnan(placed), [-np.inf, np.inf], placed).tolist()
    return (np.exp(low), np.exp(high)) if model.family.log else (low, high)


def widest_and_narrowest_support(model: "NullModel", shape: float) -> tuple[Floats, Floats]:
    """Return the outermost and the innermost ends of the standard support, over possible shapes."""
    family, shapes = model.family, _possible_shapes(model, np.array([shape]))
    lows, highs = supports(family, shapes).T - family.origin_at(shapes)
    return np.array([lows.min(), highs.max()]), np.array([lows.max(), highs.min()])


def _possible_shapes(model: "NullModel", known: Floats) -> Floats:
    return model.search.from_unit_shapes(np.linspace(0, 1, 9)) if model.estimator else known


def _equals(family: Family, quantiles: Floats) -> bool:
    return bool(np.allclose(family.quantile(_PROBES, 1 - _PROBES), quantiles, rtol=0, atol=1e-8))


def describe_rule(model: "NullModel", shapes: Floats) -> str | None:
    """Return the name of the estimator, or None if the model leaves nothing to fit."""
    if len(model.known) == 2 and not model.estimator:
        return None
    distinct = shapes[:1] if model.estimator else np.unique(shapes)
    rules = {fitting_rule(model, shape) for shape in distinct.reshape(-1, 1)}
    if rules == {Rule.NORMAL} and not model.known:
        return "mean and standard deviation"
    spacings, likelihood = "maximum product of spacings", "maximum likelihood"
    return " or ".join(sorted({spacings if own is Rule.SPACINGS else likelihood for own in rules}))


def fit_in_closed_form(rule: Rule, ordered: Floats, loc: Floats, scale: Floats) -> Fits:
    """Fit the normal or the Laplace to each row. `loc` and `scale` are NaN where unknown."""
    n, is_loc_fitted = ordered.shape[1], np.isnan(loc)
    middle = ordered[:, (n - 1) // 2] / 2 + ordered[:, n // 2] / 2
    if rule is Rule.NORMAL:
        middle += np.sum((ordered - middle[:, None]) / n, axis=1)
    loc = np.where(is_loc_fitted, middle, loc)
    deviations = ordered - loc[:, None]
    unit = np.abs(deviations[:, [0, -1]]).max(axis=1)  # so that squares cannot overflow
    sizes = np.abs(deviations) / unit[:, None]
    if rule is Rule.NORMAL:
        spread = np.sqrt(np.sum(sizes * sizes, axis=1) / (n - is_loc_fitted))
    else:
        spread = sizes.mean(axis=1)
    scale = np.where(np.isnan(scale), unit * spread, scale)
    z = deviations / scale[:, None]
    log_tail = scipy.special.log_ndtr(-np.abs(z)) if rule is Rule.NORMAL else -np.abs(z) - np.log(2)
    logits = np.sign(z) * (np.log1p(-np.exp(log_tail)) - log_tail)
    return Fits(logits, np.full(len(loc), np.nan), loc, scale, np.ones(len(loc), dtype=bool))
