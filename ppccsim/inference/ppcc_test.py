"""`ppcc_test`: the test of one sample, or of many at once."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.families.find_family import Distribution, find_family
from ppccsim.inference.methods import VOGEL_MCMARTIN, TestPlan, choose_test
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.inference.observed_statistic import measure_samples
from ppccsim.inference.result import PpccResult, Sample
from ppccsim.inference.shape_range_warning import warn_of_shapes_beyond
from ppccsim.inference.ties import rounding_allowance
from ppccsim.inference.ties.tie_warnings import warn_of_ties
from ppccsim.inference.user_tables import Tables
from ppccsim.samples.censoring import side_of
from ppccsim.samples.rounding import Rounding, has_ties
from ppccsim.samples.user_data import Samples, order_samples, unpack_censored
from ppccsim.tables.published import vogel_mcmartin

if TYPE_CHECKING:
    from scipy.stats import CensoredData

_NO_ROUNDING = Rounding(0.0)


def ppcc_test(
    x: "ArrayLike | CensoredData",
    distribution: Distribution = "normal",
    *,
    shape: ArrayLike | None = None,
    positions: str | float | None = None,
    method: str | None = None,
    table: Tables | None = None,
    censored: ArrayLike | None = None,
    side: str | None = None,
    resolution: float | Literal["auto"] = "auto",
    axis: int | None = 0,
    nan_policy: str = "raise",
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
    positions : str or float, optional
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
    family = find_family(distribution)
    x, censored, side = unpack_censored(x, censored, side)
    log_for = family.name if family.log else None
    samples = order_samples(x, axis, nan_policy, log_for, censored, side)
    side = side_of(samples.censorings)
    test = choose_test(family, shape is not None, positions, method, table, side)
    return apply_test(test, samples, shape, resolution)


def apply_test(test: TestPlan, samples: Samples, shape: Any, resolution: Any) -> PpccResult:
    """Test samples that are already checked and ordered, and return the result."""
    model, family = test.model, test.model.family
    step = rounding_allowance.check_resolution(resolution)
    used, is_tied = samples.observed > 0, has_ties(samples.ordered).any()
    measures = measure_samples(test, samples, shape)
    values = model.statistic.from_distance(measures.distance)
    p, relation = np.full(len(values), np.nan), np.full(len(values), "=")
    source = np.full(len(values), "", dtype="U16")
    roundings = rounding_allowance.Roundings.none(len(values))
    cases = samples.n[used], measures.key[used], samples.censorings, samples.censoring[used]
    null, source[used], descriptions = find_null_distributions(test, *cases)
    if test.method == VOGEL_MCMARTIN:
        _warn_of_equations_limits(samples.n[used], measures.shape[used], step)
    elif step or (step is None and is_tied):
        null, roundings = rounding_allowance.allow_for_rounding(test, samples, step, measures, null)
    p[used], relation[used] = null.pvalue(values[used])
    if test.doubts_range:
        warn_of_shapes_beyond(model, samples, measures.shape, p)
    if is_tied:
        warn_of_ties(model, samples, step, measures, roundings, p)
    found = [roundings.found.get(i, _NO_ROUNDING) for i in range(len(values))]
    sample = None
    if used[0] and not samples.layout:
        ((_, ranks, ordered),) = samples.groups()
        sample = Sample(ordered[0], ranks, found[0])
    return PpccResult(
        distribution=family.name,
        statistic=samples.shaped(values),
        pvalue=samples.shaped(p),
        pvalue_relation=samples.shaped(relation),
        n=samples.shaped(samples.n),
        shape=None if family.shape is None else samples.shaped(measures.shape),
        shape_name=family.shape_name,
        shape_estimated=model.estimator is not None,
        shape_range=family.shape_range if model.estimator == "ppcc" else None,
        positions=model.positions,
        censored=samples.shaped(samples.censored),
        side=side_of(samples.censorings),
        resolution=samples.shaped(np.array([own.step for own in found])),
        significant_figures=samples.shaped(np.array([own.figures or 0 for own in found])),
        rounding_allowed_for=samples.shaped(roundings.allowed_for),
        source=samples.shaped(source),
        model=model,
        _null=null,
        source_descriptions=descriptions,
        sample=sample,
    )


def _warn_of_equations_limits(n: Any, skews: Floats, step: float | None) -> None:
    """Warn if Vogel & McMartin's equation is extrapolated, or a declared rounding is ignored."""
    if step:
        warn_unused(option("resolution", step), "the equation makes no allowance for rounding")
    (least, most), largest = vogel_mcmartin.SIZES, vogel_mcmartin.LARGEST_SKEW
    if ((n < least) | (n > most) | (np.abs(skews) > largest)).any():
        warn(
            "Vogel & McMartin's equation is extrapolated: "
            f"it is for n of {least} to {most}, |skew| to {largest}"
        )
