"""The skew estimators of Vogel & McMartin (1991), and the one from L-moments.

Each takes lists, arrays, masked arrays or pandas objects, and works along `axis`. `nan_policy` is
"raise", "omit" or "propagate".
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ppccsim._checks import Floats
from ppccsim.distributions import moments
from ppccsim.distributions.model import NullModel
from ppccsim.distributions.profile import best_shapes
from ppccsim.distributions.samples import order_samples
from ppccsim.distributions.statistic import standardise


def moment_skew(x: Any, *, axis: int | None = 0, nan_policy: str = "raise") -> Any:
    """G, the ordinary sample skew (Eq. 12). It cannot exceed (n − 2)/√(n − 1)."""
    return _estimate(lambda rows: moments.moment_skew(standardise(rows)), x, axis, nan_policy)


def unbiased_skew(x: Any, *, axis: int | None = 0, nan_policy: str = "raise") -> Any:
    """G_u, Bobée and Robitaille's nearly unbiased skew of a Pearson III sample (Eq. 13)."""
    return _estimate(lambda rows: moments.unbiased_skew(standardise(rows)), x, axis, nan_policy)


def lmoment_skew(x: Any, *, axis: int | None = 0, nan_policy: str = "raise") -> Any:
    """The skew γ of the Pearson III distribution that has the sample's L-skewness, within ±25."""
    return _estimate(
        lambda rows: moments.pearson3_skew(moments.lratio(standardise(rows), 3)),
        x,
        axis,
        nan_policy,
    )


def ppcc_skew(
    x: Any,
    *,
    positions: str | float | None = None,
    quantiles: str = "exact",
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> Any:
    """G_r, the skew from −9 to 9 at which the Pearson III plot has its global maximum of r.

    The paper's own version has `quantiles="kirby"`.
    """
    model = NullModel.of("pearson3", positions, quantiles, "ppcc")
    return _estimate(lambda rows: best_shapes(model, rows), x, axis, nan_policy)


def _estimate(
    estimator: Callable[[Floats], Floats], x: Any, axis: int | None, nan_policy: str
) -> Any:
    samples = order_samples(x, axis, nan_policy)
    estimates = np.full(len(samples.n), np.nan)
    for rows, ordered in samples.by_size():
        estimates[rows] = estimator(ordered)
    return samples.shaped(estimates)
