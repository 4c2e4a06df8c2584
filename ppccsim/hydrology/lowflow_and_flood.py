"""The public functions `flood` and `lowflow`, which run a frequency analysis of one site."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ppccsim.hydrology.analysis.settings import CONFIDENCE, SEED, Settings
from ppccsim.hydrology.analysis.site_analysis import analyse
from ppccsim.hydrology.analysis.verdict_and_result import Analysis
from ppccsim.hydrology.annual.daily_to_annual import Annualising
from ppccsim.hydrology.annual.span_and_exclusions import Excluded, Span


def flood(
    data: Any,
    days: int | None = None,
    *,
    design: str | None = None,
    procedures: Sequence[str] | None = None,
    return_periods: Sequence[float] | None = None,
    years: Span | None = None,
    exclude: Excluded = None,
    skew: float | None = None,
    kappa: float | None = None,
    low_threshold: float | None = None,
    year_start: int | str | None = None,
    season: str | None = None,
    max_missing: int = 0,
    negatives: str | None = None,
    confidence: float = CONFIDENCE,
    replicates: int = 1000,
    rng: int | np.random.Generator | None = SEED,
    split: int | None = None,
    **hints: Any,
) -> Analysis:
    """Estimate design floods by one fitting procedure, and compare them with those of the others.

    This is not the method of Bulletin 17C. The arguments not listed here are those of
    `annual_minima`, except that years start on 1 October by default.

    Parameters
    ----------
    data : path, pandas object, list or Record
        The record holds annual peaks, or daily flows from which annual maxima are taken.
    days : int, optional
        Daily flows are first averaged over this many days. The default is 1.
    design : str, optional
        This procedure gives the design flows. The default is the first of `procedures`, or LP3-MM.
    procedures : sequence of str, optional
        Only these procedures are fitted, such as `["LP3-MM", "GEV-LMOM"]`.
    return_periods : sequence of float, optional
        Flows are estimated at these return periods, in years. The defaults run from 2 to 500.
    years : (int, int) or str, optional
        Only this span of years is used, as in (1965, 2012) or "1965:2012". An end may be open.
    exclude : int, str or sequence of them, optional
        These years are left out, as in `[1936, 1972]` or "1936, 1950:1955".
    skew : float, optional
        LP3-MM uses this regional skew of the logarithms, and is tested with it as a known shape.
    kappa : float, optional
        GEV-LMOM uses this regional shape, and is tested with it as a known shape.
    low_threshold : float, optional
        Flows below this are not fitted. Like zeros, they count through conditional probability.
    negatives : {"zero", "omit"}, optional
        A year of negative flow is taken as zero, or is left out. By default it is an error.
    confidence : float
        The intervals of the design flows have this confidence level.
    replicates : int
        The bootstrap draws this many samples. 0 skips the intervals, and the Kolmogorov–Smirnov,
        χ² and L-moment ratio tests.
    rng : None, int or numpy.random.Generator
        This seeds the bootstrap.
    split : int, optional
        The tests for a change start their second period in this year. The default is the middle.

    Returns
    -------
    Analysis
        The result holds each procedure's fit, the checks of the record and a verdict.

    Examples
    --------
    >>> peaks = [412, 530, 388, 905, 611, 470, 1240, 702, 555, 689, 820, 497]
    >>> analysis = ppccsim.flood(peaks, procedures=["LP3-MM"])
    >>> round(analysis.fits[analysis.design].quantiles[100], -2)
    1600.0
    """
    annualising = Annualising(days, year_start, season, max_missing, negatives)
    choices = design, procedures, return_periods, years, exclude, skew, kappa, low_threshold
    settings = Settings("flood", annualising, *choices, confidence, replicates, rng, split)
    return analyse(data, settings, hints)


def lowflow(
    data: Any,
    days: int | None = None,
    *,
    design: str | None = None,
    procedures: Sequence[str] | None = None,
    return_periods: Sequence[float] | None = None,
    years: Span | None = None,
    exclude: Excluded = None,
    skew: float | None = None,
    kappa: float | None = None,
    low_threshold: float | None = None,
    year_start: int | str | None = None,
    season: str | None = None,
    max_missing: int = 0,
    negatives: str | None = None,
    confidence: float = CONFIDENCE,
    replicates: int = 1000,
    rng: int | np.random.Generator | None = SEED,
    split: int | None = None,
    tail_size: int | None = None,
    tail_bound: float = 0.0,
    **hints: Any,
) -> Analysis:
    """Estimate design low flows, such as the 7Q10, by one procedure, and compare with the others.

    The keywords from `design` to `split`, and `**hints`, are described under `flood`: see
    `help(ppccsim.flood)`. Two defaults differ here: years start on 1 April, and the return periods
    run from 2 to 100 years.

    Parameters
    ----------
    data : path, pandas object, list or Record
        The record holds annual minima, or daily flows from which they are taken.
    days : int, optional
        Daily flows are first averaged over this many days. The default is 7.
    tail_size : int, optional
        The lower-tail fits use this many of the lowest flows. The default is 40% of them.
    tail_bound : float
        The procedure TAIL2-MLE fixes its lower bound at this flow.

    Returns
    -------
    Analysis
        The result holds each procedure's fit, the checks of the record and a verdict.

    Examples
    --------
    >>> daily = "examples/simulated_daily_flows.csv"
    >>> analysis = ppccsim.lowflow(daily, procedures=["LP3-MM"])
    >>> round(analysis.fits["LP3-MM"].quantiles[10])
    12
    """
    annualising = Annualising(days, year_start, season, max_missing, negatives)
    choices = design, procedures, return_periods, years, exclude, skew, kappa, low_threshold
    inference = confidence, replicates, rng, split
    settings = Settings("lowflow", annualising, *choices, *inference, tail_size, tail_bound)
    return analyse(data, settings, hints)
