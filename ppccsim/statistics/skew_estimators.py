"""The skew estimators of Vogel & McMartin (1991), and the one from L-moments."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats, Numbers
from ppccsim.samples import moments
from ppccsim.samples.moments import standardise
from ppccsim.samples.plotting_positions import PositionsLike
from ppccsim.samples.user_data import order_samples
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.shape_search import best_shapes


def moment_skew(x: ArrayLike, *, axis: int | None = 0, nan_policy: str = "raise") -> Numbers:
    """Return G, the ordinary sample skew (Vogel & McMartin 1991, Eq. 12).

    Its size cannot exceed (n − 2)/√(n − 1).

    Parameters
    ----------
    x : array_like
        The sample, or several samples along `axis`.
    axis : int or None
        The axis along which each sample lies.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a sample that holds NaN.

    Returns
    -------
    float or ndarray
        The estimate for each sample.

    Examples
    --------
    >>> round(ppccsim.moment_skew([412, 530, 388, 905, 611, 470, 1240, 702]), 2)
    1.06
    """
    return _estimate(lambda rows: moments.moment_skew(standardise(rows)), x, axis, nan_policy)


def unbiased_skew(x: ArrayLike, *, axis: int | None = 0, nan_policy: str = "raise") -> Numbers:
    """Return G_u, a nearly unbiased skew for Pearson III (Vogel & McMartin 1991, Eq. 13).

    The correction is Bobée and Robitaille's. The arguments are those of `moment_skew`.

    Examples
    --------
    >>> round(ppccsim.unbiased_skew([412, 530, 388, 905, 611, 470, 1240, 702]), 2)
    2.62
    """
    return _estimate(lambda rows: moments.unbiased_skew(standardise(rows)), x, axis, nan_policy)


def lmoment_skew(x: ArrayLike, *, axis: int | None = 0, nan_policy: str = "raise") -> Numbers:
    """Return the skew of the Pearson III distribution that has the sample's L-skewness.

    It is held within ±25. The arguments and the result are those of `moment_skew`.

    Examples
    --------
    >>> round(ppccsim.lmoment_skew([412, 530, 388, 905, 611, 470, 1240, 702]), 2)
    2.28
    """

    def estimator(rows: Floats) -> Floats:
        return moments.pearson3_skew(moments.lratio(standardise(rows), 3))

    return _estimate(estimator, x, axis, nan_policy)


def ppcc_skew(
    x: ArrayLike,
    *,
    positions: PositionsLike | None = None,
    quantiles: str = "exact",
    axis: int | None = 0,
    nan_policy: str = "raise",
) -> Numbers:
    """Return G_r, the skew from −9 to 9 at which the Pearson III plot has the highest r.

    The result and the other arguments are those of `moment_skew`.

    Parameters
    ----------
    positions : str, float or callable, optional
        The plotting positions, as in `simulate`.
    quantiles : {"exact", "kirby", "wilson-hilferty"}
        How the plot's quantiles are computed. Vogel & McMartin used Kirby's approximation.

    Examples
    --------
    >>> round(ppccsim.ppcc_skew([412, 530, 388, 905, 611, 470, 1240, 702]), 2)
    2.27
    """
    model = NullModel.of("pearson3", positions, quantiles, "ppcc")
    return _estimate(lambda rows: best_shapes(model, rows), x, axis, nan_policy)


def _estimate(
    estimator: Callable[[Floats], Floats], x: Any, axis: int | None, nan_policy: str
) -> Any:
    samples = order_samples(x, axis, nan_policy)
    estimates = np.full(len(samples.observed), np.nan)
    for rows, _, ordered in samples.groups():
        estimates[rows] = estimator(ordered)
    return samples.shaped(estimates)
