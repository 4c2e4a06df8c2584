"""`gof_test`: the test of one sample, or of many at once, by any statistic."""

from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from ppccsim._support.progress import Progress
from ppccsim.families.find_family import Distribution
from ppccsim.inference.apply_test import check_and_test
from ppccsim.inference.result import GofResult
from ppccsim.inference.user_tables import Tables
from ppccsim.samples.plotting_positions import PositionsLike
from ppccsim.statistics.find_statistic import StatisticLike

if TYPE_CHECKING:
    from scipy.stats import CensoredData


def gof_test(
    x: "ArrayLike | CensoredData",
    distribution: Distribution = "normal",
    *,
    statistic: StatisticLike = "ad",
    shape: ArrayLike | None = None,
    loc: ArrayLike | None = None,
    scale: ArrayLike | None = None,
    positions: PositionsLike | None = None,
    method: str | None = None,
    table: Tables | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    resolution: float | Literal["auto"] = "auto",
    axis: int | None = 0,
    nan_policy: str = "raise",
    n_jobs: int | None = -1,
    progress: Progress | bool | None = None,
) -> GofResult:
    """Test whether a sample comes from a distribution, by Anderson–Darling or another statistic.

    Every parameter that is not given is fitted, and the p-value allows for that. The arguments
    that are not listed here are those of `ppcc_test`. Only r takes `positions` or censored values.

    Parameters
    ----------
    x : array_like
        The data: a list, array, masked array or pandas object.
    distribution : str, Family, SciPy distribution or callable
        The family, as in `simulate`. A shape, `loc` or `scale` that is stated on a SciPy
        distribution counts as known in advance, and any other is fitted.
    statistic : {"ad", "cvm", "ks", "ppcc"} or UserStatistic
        Anderson–Darling's A², Cramér–von Mises's W², Kolmogorov–Smirnov's D, the probability-plot
        correlation r, or your own statistic, from `define_statistic`.
    shape, loc, scale : float or array_like, optional
        Parameters that are known in advance, and never estimates from `x`. An array has a value
        for each sample. For a family of ln x, such as "lognormal", they describe ln x.

    Returns
    -------
    GofResult
        The statistic, its p-value and the fitted parameters. Print it for the verdict.

    Examples
    --------
    >>> x = [412, 530, 388, 905, 611, 470, 1240, 702, 555, 689]
    >>> result = ppccsim.gof_test(x, "gumbel")
    >>> round(result.statistic, 3), round(result.loc), round(result.scale), result.estimator
    (0.229, 545, 166, 'maximum likelihood')
    """
    return check_and_test(
        x,
        distribution,
        statistic=statistic,
        shape=shape,
        loc=loc,
        scale=scale,
        positions=positions,
        method=method,
        table=table,
        censored=censored,
        side=side,
        resolution=resolution,
        axis=axis,
        nan_policy=nan_policy,
        n_jobs=n_jobs,
        progress=progress,
    )
