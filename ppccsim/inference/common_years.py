"""The years of sites' samples, and whether those that they share show dependence."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from ppccsim._years import WATER_YEAR_START, year_ending
from ppccsim.distributions.samples import as_numbers

_LEAST_OVERLAP = 10  # years that two sites must share for their correlation to count
_DEPENDENCE_LEVEL = 0.005  # for the mean correlation, and again for the largest


def by_year(sample: Any) -> dict[int, float]:
    """A pandas Series of annual values by year: water years for dates, if each occurs once."""
    index = getattr(sample, "index", None) if hasattr(sample, "iloc") else None
    if index is not None and all(isinstance(label, str) and label.isdecimal() for label in index):
        index = index.astype(int)
    choices = []
    if index is not None and hasattr(index, "year"):
        choices = [year_ending(index.year, index.month, WATER_YEAR_START), index.year]
    elif index is not None and index.dtype.kind in "iuf" and index.min() >= 1000:
        choices = [index]
    for years in choices:
        if years.is_unique:
            pairs = zip(years, as_numbers(sample)[0], strict=True)
            return {year: value for year, value in pairs if not np.isnan(value)}
    return {}


def dependence(samples: Iterable[dict[int, float]]) -> tuple[float | None, bool]:
    """The mean rank correlation over common years, and whether it or the largest is significant."""
    dated = [years for years in samples if years]
    if len(dated) < 2:
        return None, False
    import pandas as pd

    frame = pd.DataFrame(dict(enumerate(dated)))
    present, pairs = frame.notna().to_numpy(dtype=float), np.triu_indices(len(dated), 1)
    rho = frame.corr("spearman", min_periods=_LEAST_OVERLAP).to_numpy()[pairs]
    overlap = (present.T @ present)[pairs]
    z = (rho * np.sqrt(np.maximum(overlap - 1, 0)))[~np.isnan(rho)]
    if not len(z):
        return None, False
    # The sum of many pairs' scores is skewed, like a chi-square on the years' degrees of freedom.
    freedom = np.median(overlap[~np.isnan(rho)]) - 1
    together = scipy.special.chdtrc(
        freedom, max(freedom + z.sum() * np.sqrt(2 * freedom / len(z)), 0)
    )
    alone = len(z) * 2 * scipy.special.ndtr(-np.abs(z).max())
    return float(np.nanmean(rho)), bool(min(together, alone) < _DEPENDENCE_LEVEL)
