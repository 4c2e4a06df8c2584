"""`ppcc_test`: the test of one sample, or of many at once."""

from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from ppccsim._support.progress import Progress
from ppccsim.families.find_family import Distribution
from ppccsim.inference.apply_test import check_and_test
from ppccsim.inference.result import PpccResult
from ppccsim.inference.user_tables import Tables
from ppccsim.samples.plotting_positions import PositionsLike

if TYPE_CHECKING:
    from scipy.stats import CensoredData


def ppcc_test(
    x: "ArrayLike | CensoredData",
    distribution: Distribution = "normal",
    *,
    shape: ArrayLike | None = None,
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
) -> PpccResult:
    """Test whether a sample comes from a distribution, of any location and scale.

    Parameters
    ----------
    x : array_like
        The data: a list, array, masked array, pandas object or `scipy.stats.CensoredData`. Masked
        values are left out.
    distribution : str, Family, SciPy distribution or callable
        The family, as in `simulate`. To estimate its shape, leave that open: pass ``stats.gamma``,
        and not ``stats.gamma(*stats.gamma.fit(x))``. A frozen distribution counts as known in
        advance, so one that was fitted to `x` makes the test reject far too seldom.
    shape : float or array_like, optional
        A shape that is known in advance, and never an estimate from `x`. Without it the shape is
        estimated, and the p-value allows for that by a calibration. If none ships for the case,
        one is simulated in about a second, and kept on disk.
    positions : str, float or callable, optional
        The plotting positions, as in `simulate`.
    method : {"calibrated", "bootstrap", "vogel-mcmartin"}, optional
        How to allow for an estimated shape. The first is the default, and holds its level. The
        last is Vogel & McMartin's 5% test of Pearson III, which gives no p-value. It uses their
        Eq. 18, or Eq. 19 if `shape` is given.
    table : Table, TableFile or path, optional
        Your own table for a known shape, or calibration for an estimated one. It supplies the null
        distribution and the positions. One that was made for another statistic is refused.
    censored : array_like of bool, optional
        A mask that is True where `x` holds a limit. r is computed from the other values.
    side : {"left", "right"}, optional
        The side of the censoring. Left-censored values lie below their limits, as non-detects do.
    resolution : "auto" or float
        The step to which `x` was rounded, or 0 to ignore rounding. By default the step, or the
        number of significant figures, is found from a sample with ties. If `x` was converted from
        another unit, give that unit's step, such as 0.56 for whole degrees Fahrenheit in Celsius.
    axis : int or None
        The axis along which each sample lies.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a sample that holds NaN.
    n_jobs : int, optional
        The number of cores for any simulation, as in joblib. The default is all of them.
    progress : bool or callable, optional
        How any simulation reports its progress, as in `simulate`.

    Returns
    -------
    PpccResult
        The statistic and its p-value. Print it for the verdict.

    Examples
    --------
    >>> x = [6, 1, -4, 8, -2, 5, 0]
    >>> round(ppccsim.ppcc_test(x, "normal", positions="filliben").statistic, 4)
    0.9854
    """
    return check_and_test(
        x,
        distribution,
        statistic="ppcc",
        shape=shape,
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
