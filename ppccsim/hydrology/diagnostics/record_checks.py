"""Checks of an annual record itself: trend, independence, a change between periods, normality."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ppccsim._support.checks import Floats, InputError
from ppccsim.hydrology.fitting import by_moments
from ppccsim.inference.result import format_pvalue

_LEAST_PERIOD = 2


@dataclass(frozen=True)
class Check:
    """One test of the record itself, in `Analysis.checks`.

    Attributes
    ----------
    description : str
    statistic, pvalue : float
        The p-value is two-sided, except that the runs test looks only for too few runs.

    Examples
    --------
    >>> analysis = ppccsim.lowflow("examples/american_river_annual_runoff.csv", replicates=0)
    >>> analysis.checks["trend"].pvalue > 0.05
    True
    """

    description: str
    statistic: float
    pvalue: float

    def __str__(self) -> str:
        return f"{self.description}: {self.statistic:.4g}, {format_pvalue(self.pvalue)}"


def check_record(flows: Any, split: int | None) -> dict[str, Check]:
    """`flows` is a Series by year. The second period starts with `split`, or in the middle."""
    x, years = flows.to_numpy(), flows.index.to_numpy()
    later = years >= (years[len(x) // 2] if split is None else split)
    if min(later.sum(), (~later).sum()) < _LEAST_PERIOD:
        raise InputError(
            f"a split at {split} must leave at least {_LEAST_PERIOD} years on each side"
        )
    with np.errstate(all="ignore"):  # a period may be constant
        checks = {"trend": _trend(flows), "runs": _runs(x), "lag_one": _lag_one(x, years)}
        return (
            checks
            | _change(x[~later], x[later], f"before and from {years[later][0]}")
            | check_normality(x)
        )


def check_normality(x: Floats) -> dict[str, Check]:
    """Matalas 1963, Eq. 2 to 11."""
    n, skew = len(x), by_moments.moments(x)[2]
    kurtosis = by_moments.kurtosis(x) - 3 * (n - 1) ** 2 / ((n - 2) * (n - 3))
    return {
        "skew": Check("skew g1, against 0", float(skew), _two_sided(skew / np.sqrt(6 / (n + 3)))),
        "kurtosis": Check(
            "excess kurtosis g2, against 0",
            float(kurtosis),
            _two_sided(kurtosis / np.sqrt(24 / (n + 5))),
        ),
    }


def _trend(flows: Any) -> Check:
    """Loaiciga & Mariño 1988, Eq. 15 to 19. Mid-ranks for ties lower the mean and variance."""
    n, ranks = len(flows), flows.rank().to_numpy()
    times = np.arange(1, n + 1)
    d = np.sum((ranks - times) ** 2)
    z = np.corrcoef(ranks, times)[0, 1] * np.sqrt(n - 1)
    return Check(
        f"trend in the ranks, D ({'upward' if z > 0 else 'downward'})", float(d), _two_sided(z)
    )


def _runs(x: Floats) -> Check:
    """Loaiciga & Mariño 1988, Eq. 20 to 22, for any numbers above the median and not above it."""
    high = x > np.median(x)
    a, b, runs = int(high.sum()), int((~high).sum()), 1 + int(np.count_nonzero(np.diff(high)))
    if a == 0:
        return Check("runs about the median", runs, 1.0)
    # r runs are ⌈r/2⌉ of one kind and ⌊r/2⌋ of the other. The counts overflow, so add their logs.
    r = np.arange(2, runs + 1)
    more, fewer = (r + 1) // 2, r // 2
    ways = [
        _log_comb(a - 1, j - 1) + _log_comb(b - 1, k - 1) for j, k in [(more, fewer), (fewer, more)]
    ]
    p = np.exp(special.logsumexp(ways) - _log_comb(a + b, a))
    return Check("runs about the median", runs, min(float(p), 1.0))


def _log_comb(n: int, k: Any) -> Any:
    """Minus infinity where k > n."""
    return (
        special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(np.maximum(n - k + 1, 0))
    )


def _lag_one(x: Floats, years: Any) -> Check:
    """Over the pairs of consecutive years."""
    z, paired = (x - x.mean()) / x.std(), np.diff(years) == 1
    pairs = paired.sum()
    r = np.sum((z[:-1] * z[1:])[paired]) / pairs * (len(x) - 1) / len(x)
    return Check("lag-one correlation", float(r), _two_sided((r + 1 / len(x)) * np.sqrt(pairs)))


def _change(first: Floats, second: Floats, periods: str) -> dict[str, Check]:
    """Student's, Welch's and Fisher's tests, which assume normal flows."""
    n = np.array([len(first), len(second)])
    variance, difference = (
        np.array([first.var(ddof=1), second.var(ddof=1)]),
        first.mean() - second.mean(),
    )
    pooled = difference / np.sqrt((n - 1) @ variance / (n.sum() - 2) * np.sum(1 / n))
    welch = difference / np.sqrt(np.sum(variance / n))
    freedom = np.sum(variance / n) ** 2 / np.sum((variance / n) ** 2 / (n - 1))
    ratio = variance[0] / variance[1]
    smaller_tail = min(special.fdtr(*(n - 1), ratio), special.fdtrc(*(n - 1), ratio))
    return {
        "mean_change": Check(
            f"mean {periods}, Student's t",
            float(pooled),
            float(2 * special.stdtr(n.sum() - 2, -abs(pooled))),
        ),
        "mean_change_welch": Check(
            f"mean {periods}, Welch's t",
            float(welch),
            float(2 * special.stdtr(freedom, -abs(welch))),
        ),
        "variance_change": Check(f"variance {periods}, F", float(ratio), float(2 * smaller_tail)),
    }


def _two_sided(z: Any) -> float:
    return float(2 * special.ndtr(-abs(z)))
