"""`flood` and `lowflow`: the public edge of a frequency analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ppccsim.hydrology.analysis.result import Analysis
from ppccsim.hydrology.analysis.settings import CONFIDENCE, SEED, Settings
from ppccsim.hydrology.analysis.site_analysis import analyse
from ppccsim.hydrology.annual.extremes import Annualising
from ppccsim.hydrology.annual.year_selection import Excluded, Span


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
    """Design floods by one procedure, checked by the others. This is not Bulletin 17C.

    Parameters
    ----------
    data : path, pandas object, list or Record
        Annual peaks, or daily flows, whose `days`-day maxima (1 by default) are then taken.
    design : str, optional
        The procedure whose flows lead: the first of `procedures`, or else LP3-MM.
    procedures : sequence of str, optional
        Only these, such as ["LP3-MM", "GEV-LMOM"].
    return_periods : sequence of float, optional
    years : (int, int) or str, optional
        The first and last year to use, as (1965, 2012) or "1965:2012". Either may be left open.
    exclude : int, str or sequence of them, optional
        Years to leave out, as [1936, 1972] or "1936, 1950:1955".
    skew, kappa : float, optional
        A regional skew of the logarithms for LP3-MM, or shape for GEV-LMOM. It replaces the
        record's own, and is tested as a known one.
    low_threshold : float, optional
        Flows below it are counted as zeros are, by conditional probability, and not fitted.
    year_start, season, max_missing
        As in `annual_minima`.
    negatives : {"zero", "omit"}, optional
        What to do with years of negative flow. By default they are an error.
    confidence : float
        Of the intervals.
    replicates : int
        Of the bootstrap. 0 skips the intervals, and the KS, χ² and L-moment ratio tests.
    rng : None, int or numpy.random.Generator
        Its seed.
    split : int, optional
        The first year of the second period, for the tests of a change; the middle by default.
    **hints
        As in `read_records`.

    Returns
    -------
    Analysis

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
    """Design low flows, such as the 7Q10, by one procedure, checked by the others.

    Parameters
    ----------
    data : path, pandas object, list or Record
        Daily flows, or annual minima.
    days : int, optional
        For daily flows, the averaging window; 7 by default.
    tail_size : int, optional
        How many of the lowest flows the lower-tail fits use; 40% of them by default.
    tail_bound : float
        The fixed bound of TAIL2-MLE.
    design, procedures, return_periods, years, exclude, skew, kappa, low_threshold
        As in `flood`.
    year_start, season, max_missing, negatives, confidence, replicates, rng, split, **hints
        Likewise.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> runoff = "examples/american_river_annual_runoff.csv"
    >>> analysis = ppccsim.lowflow(runoff, procedures=["LN2-MLE"])
    >>> round(analysis.fits["LN2-MLE"].quantiles[10], -2)
    1200.0
    """
    annualising = Annualising(days, year_start, season, max_missing, negatives)
    choices = design, procedures, return_periods, years, exclude, skew, kappa, low_threshold
    settings = Settings(
        "lowflow", annualising, *choices, confidence, replicates, rng, split, tail_size, tail_bound
    )
    return analyse(data, settings, hints)
