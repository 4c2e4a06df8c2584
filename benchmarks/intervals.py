"""How often the default 90% intervals hold the true design flow."""

from itertools import product

import joblib
import numpy as np
from scipy import stats
from timing import report

import ppccsim

RECORDS = 2000  # a standard error of 0.7%
PARENTS = [("LN2-MLE", 0.0), *(("LP3-MM", skew) for skew in (-1, -0.5, 0, 0.5, 1))]
FLOWS = [(ppccsim.lowflow, 10, 0.1), (ppccsim.flood, 10, 0.9), (ppccsim.flood, 100, 0.99)]


def coverage(name: str, skew: float, n: int) -> list[float]:
    parent, rng = stats.pearson3(skew, 5, 0.5), np.random.default_rng([n, int(10 * skew + 10)])
    held = []
    for x in np.exp(parent.rvs((RECORDS, n), random_state=rng)):
        for analyse, period, p in FLOWS:
            fit = analyse(x, procedures=[name], return_periods=[period], rng=rng).fits[name]
            low, high = fit.intervals[period]
            held.append(low <= np.exp(parent.ppf(p)) <= high)
    return (100 * np.reshape(held, (-1, len(FLOWS))).mean(axis=0)).tolist()


if __name__ == "__main__":
    cases = [(*parent, n) for parent, n in product(PARENTS, (30, 60))]
    rates = joblib.Parallel(-1)(joblib.delayed(coverage)(*case) for case in cases)
    print("procedure  skew   n  10-year low  10-year flood  100-year flood")
    for (name, skew, n), row in zip(cases, rates, strict=True):
        print(f"{name:9} {skew:5} {n:3}" + "".join(f"{rate:14.1f}" for rate in row))
    report("largest distance from 90%", np.abs(np.array(rates) - 90).max(), at_most=3)
