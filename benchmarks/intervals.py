"""How often the headline's 90% interval holds the true design flow, for several parents."""

from itertools import product
from typing import Any

import joblib
import numpy as np
from scipy import stats
from timing import report

import ppccsim

RECORDS = 1500  # a standard error of 0.8% at 90%
SIZES = (30, 60)
PERIODS = [10 / 9, 100]  # the 10-year low flow is exceeded in 9 years of 10
# Each has a distribution, and a function from its variates to flows.
PARENTS: dict[str, tuple[Any, Any]] = {
    **{f"LP3, skew {g:g}": (stats.pearson3(g, 5, 0.5), np.exp) for g in (-1, -0.5, 0, 0.5, 1)},
    **{f"GEV, kappa {k:g}": (stats.genextreme(k, 100, 30), np.asarray) for k in (-0.2, 0)},
    **{f"LN3, sigma {s:g}": (stats.lognorm(s, 30, 100), np.asarray) for s in (0.4, 0.8)},
}


def coverage(name: str, n: int) -> list[float]:
    """In percent, for each headline: held, and missed because the interval lay too low."""
    (parent, to_flow), rng = PARENTS[name], np.random.default_rng([n, list(PARENTS).index(name)])
    outcomes = []
    for x in to_flow(parent.rvs((RECORDS, n), random_state=rng)):
        analysis = ppccsim.flood(x, procedures=["LP3-MM"], return_periods=PERIODS, rng=rng)
        for period in PERIODS:
            low, high = analysis.fits[analysis.design].intervals.get(period, (np.nan, np.nan))
            true = to_flow(parent.isf(1 / period))
            outcomes += [low <= true <= high, high < true]
    return (100 * np.reshape(outcomes, (RECORDS, -1)).mean(axis=0)).tolist()


if __name__ == "__main__":
    cases = list(product(PARENTS, SIZES))
    rows = joblib.Parallel(-1, return_as="generator")(joblib.delayed(coverage)(*c) for c in cases)
    own: list[float] = []
    print("parent            n  10-year low flow (too low)  100-year flood (too low)")
    for (name, n), row in zip(cases, rows, strict=True):
        print("{:16} {:2} {:17.1f} {:9.1f} {:15.1f} {:9.1f}".format(name, n, *row), flush=True)
        own += row[::2] if name.startswith("LP3") else []
    report("largest distance from 90% for LP3", np.abs(np.array(own) - 90).max(), at_most=3)
