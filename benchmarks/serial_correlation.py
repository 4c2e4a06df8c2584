"""Measure the true level of the 5% test when each year is correlated with the one before."""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import ppccsim

SAMPLES = 20_000
SIZES = (30, 60, 100)
CORRELATIONS = (0.2, 0.4)
PARENTS = {"normal": stats.norm(), "gumbel": stats.gumbel_r(), "gev": stats.genextreme(-0.1)}


def normal_scores(n: int, correlation: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Return standard normal series, one in each column, with this lag-one correlation."""
    scores = rng.standard_normal((n, SAMPLES))
    for year in range(1, n):
        scores[year] = correlation * scores[year - 1] + np.sqrt(1 - correlation**2) * scores[year]
    return scores


def main() -> None:
    rng = np.random.default_rng(1)
    print(f"The standard error at 5% is {np.sqrt(0.05 * 0.95 / SAMPLES):.2%}.")
    for (family, parent), n, correlation in product(PARENTS.items(), SIZES, CORRELATIONS):
        samples = parent.ppf(stats.norm.cdf(normal_scores(n, correlation, rng)))
        rate = np.mean(ppccsim.ppcc_test(samples, family).pvalue < 0.05)
        print(f"{family:7} n = {n:3}, lag-one correlation {correlation}: {rate:.1%} rejected")


if __name__ == "__main__":
    main()
