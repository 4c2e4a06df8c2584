"""Tests of an annual record for trend, independence, change, normality and low outliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import fdtr, fdtrc, gammaln, logsumexp, ndtr, stdtr

from ppccsim._support.checks import Floats, InputError
from ppccsim.hydrology.fitting import by_moments
from ppccsim.inference.result import format_pvalue

_LEAST_PERIOD = 2


@dataclass(frozen=True)
class Check:
    """The result of one test of an annual record, as held in `Analysis.checks`.

    Attributes
    ----------
    description : str
        This says what was tested, and by which statistic.
    statistic : float
        This is the observed value of the test statistic.
    pvalue : float
        The p-value is two-sided, except that the runs test looks only for too few runs.

    Examples
    --------
    >>> analysis = ppccsim.lowflow("examples/simulated_daily_flows.csv", replicates=0)
    >>> analysis.checks["trend"].pvalue > 0.05
    True
    """

    description: str
    statistic: float
    pvalue: float

    def __str__(self) -> str:
        return f"{self.description}: {self.statistic:.4g}, {format_pvalue(self.pvalue)}"


def check_record(flows: Any, split: int | None) -> dict[str, Check]:
    """Test annual flows for trend, independence, normality, and a change at the year `split`."""
    x, years = flows.to_numpy(), flows.index.to_numpy()
    later = years >= (years[len(x) // 2] if split is None else split)
    if min(later.sum(), (~later).sum()) < _LEAST_PERIOD:
        needed = f"at least {_LEAST_PERIOD} years on each side"
        raise InputError(f"a split at {split} must leave {needed}")
    with np.errstate(all="ignore"):  # a period may be constant
        independence = {"trend": _trend(flows), "runs": _runs(x), "lag_one": _lag_one(x, years)}
        change = _change(x[~later], x[later], f"before and from {years[later][0]}")
        return independence | change | check_normality(x)


def check_normality(x: Floats) -> dict[str, Check]:
    """Test the sample's skew and kurtosis against the normal's (Matalas 1963, Eq. 2 to 11)."""
    n, skew = len(x), by_moments.moments(x)[2]
    kurtosis = by_moments.kurtosis(x) - 3 * (n - 1) ** 2 / ((n - 2) * (n - 3))
    skew_z, kurtosis_z = skew / np.sqrt(6 / (n + 3)), kurtosis / np.sqrt(24 / (n + 5))
    return {
        "skew": _z_test("skew g1, against 0", skew, skew_z),
        "kurtosis": _z_test("excess kurtosis g2, against 0", kurtosis, kurtosis_z),
    }


def _trend(flows: Any) -> Check:
    """Test for trend by Spearman's correlation of mid-ranks (Loaiciga & Mariño 1988, Eq. 15–19)."""
    n, ranks = len(flows), flows.rank().to_numpy()
    times = np.arange(1, n + 1)
    d = np.sum((ranks - times) ** 2)
    z = np.corrcoef(ranks, times)[0, 1] * np.sqrt(n - 1)
    return _z_test(f"trend in the ranks, D ({'upward' if z > 0 else 'downward'})", d, z)


def _runs(x: Floats) -> Check:
    """Test exactly for too few runs about the median (Loaiciga & Mariño 1988, Eq. 20 to 22)."""
    high = x > np.median(x)
    a, b, runs = int(high.sum()), int((~high).sum()), 1 + int(np.count_nonzero(np.diff(high)))
    if a == 0:
        return Check("runs about the median", runs, 1.0)
    # r runs are ⌈r/2⌉ of one kind and ⌊r/2⌋ of the other. The counts overflow, so add their logs.
    r = np.arange(2, runs + 1)
    more, fewer = (r + 1) // 2, r // 2
    starting_high = _log_comb(a - 1, more - 1) + _log_comb(b - 1, fewer - 1)
    starting_low = _log_comb(a - 1, fewer - 1) + _log_comb(b - 1, more - 1)
    p = np.exp(logsumexp([starting_high, starting_low]) - _log_comb(a + b, a))
    return Check("runs about the median", runs, min(float(p), 1.0))


def _log_comb(n: int, k: Any) -> Any:
    """Return the logarithm of n choose k, which is minus infinity where k > n."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(np.maximum(n - k + 1, 0))


def _lag_one(x: Floats, years: Any) -> Check:
    """Test the correlation between the flows of consecutive years, skipping gaps."""
    z, paired = (x - x.mean()) / x.std(), np.diff(years) == 1
    pairs = paired.sum()
    r = np.sum((z[:-1] * z[1:])[paired]) / pairs * (len(x) - 1) / len(x)
    return _z_test("lag-one correlation", r, (r + 1 / len(x)) * np.sqrt(pairs))


def _change(first: Floats, second: Floats, periods: str) -> dict[str, Check]:
    """Compare two periods' means by t tests, and their variances by F. All assume normality."""
    # scipy.stats has the t tests, but importing it would slow every analysis by about a quarter.
    n = np.array([len(first), len(second)])
    variance = np.array([first.var(ddof=1), second.var(ddof=1)])
    difference = first.mean() - second.mean()
    pooled = difference / np.sqrt((n - 1) @ variance / (n.sum() - 2) * np.sum(1 / n))
    welch = difference / np.sqrt(np.sum(variance / n))
    welch_freedom = np.sum(variance / n) ** 2 / np.sum((variance / n) ** 2 / (n - 1))
    ratio = variance[0] / variance[1]
    smaller_tail = min(fdtr(*(n - 1), ratio), fdtrc(*(n - 1), ratio))
    return {
        "mean_change": _t_test(f"mean {periods}, Student's t", pooled, n.sum() - 2),
        "mean_change_welch": _t_test(f"mean {periods}, Welch's t", welch, welch_freedom),
        "variance_change": Check(f"variance {periods}, F", float(ratio), float(2 * smaller_tail)),
    }


def _z_test(description: str, statistic: Any, z: Any) -> Check:
    return Check(description, float(statistic), float(2 * ndtr(-abs(z))))


def _t_test(description: str, t: Any, freedom: Any) -> Check:
    return Check(description, float(t), float(2 * stdtr(freedom, -abs(t))))


def low_outlier_threshold(peaks: Floats) -> float:
    """Return the flow below which a peak is a low outlier, by Bulletin 17B's Grubbs–Beck test.

    The test is one-sided, at the 10% level. The formula for K_N is within 0.004 of the Bulletin's
    table, which covers 10 to 149 years.
    """
    y, size = np.log(peaks), np.log10(len(peaks))
    k_n = -0.9043 + 3.345 * np.sqrt(size) - 0.4046 * size
    threshold = float(np.exp(y.mean() - k_n * y.std(ddof=1)))
    # Round it to the fewest digits, at least three, that keep the same peaks below it.
    for digits in range(3, 17):
        short = float(f"{threshold:.{digits}g}")
        if np.sum(peaks < short) == np.sum(peaks < threshold):
            return short
    return threshold
