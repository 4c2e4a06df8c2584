"""Anderson–Darling against plain NumPy and SciPy, with the compiled code already loaded."""

import os
import tempfile

import numpy as np
from scipy import special, stats
from timing import best_seconds, cpu_name, forget_set_up, report

import ppccsim

REPLICATES = 500_000
SCIPY_REPLICATES = 999  # a tenth of its default, since its time is proportional to them
SCIPY_FITS = 100


def normal_with_numpy(n: int) -> float:
    """The quickest plain way: one distribution function and one logarithm for each variate."""
    rng, weights, values = np.random.default_rng(1), np.arange(1, 2 * n, 2) / n, []
    for _ in range(REPLICATES // 500):
        x = np.sort(rng.standard_normal((500, n)))
        x -= x.mean(axis=1, keepdims=True)
        p = special.ndtr(x / np.sqrt(np.einsum("ij,ij->i", x, x) / (n - 1))[:, None])
        values.append(-n - np.einsum("ij,j->i", np.log(p * (1 - p[:, ::-1])), weights))
    return float(np.quantile(np.concatenate(values), 0.95))


def normal() -> None:
    def ours() -> None:
        forget_set_up()
        ppccsim.simulate("normal", 100, statistic="ad", replicates=REPLICATES, rng=1)

    seconds = best_seconds(ours, lambda: normal_with_numpy(100))
    print("A² of the normal at n = 100: {:.3f} s, and {:.2f} s in NumPy".format(*seconds))
    report("  times as fast", seconds[1] / seconds[0], at_least=10)


def first_test() -> None:
    x = stats.genpareto(0.1).rvs(50, random_state=1)

    def ours() -> None:
        forget_set_up()
        with tempfile.TemporaryDirectory() as os.environ["PPCCSIM_CACHE_DIR"]:
            ppccsim.gof_test(x, stats.genpareto, loc=0)

    def scipys() -> None:
        known = {"loc": 0}
        stats.goodness_of_fit(
            stats.genpareto, x, known_params=known, n_mc_samples=SCIPY_REPLICATES, rng=1
        )

    own, theirs = best_seconds(ours, scipys, repeats=4)
    theirs *= 9999 / SCIPY_REPLICATES
    print(
        f"a first test of genpareto with loc=0 at n = 50: {own:.2f} s, and {theirs:.0f} s in SciPy"
    )
    report("  times as fast", theirs / own, at_least=100)


def many_samples() -> None:
    x = stats.genextreme(-0.1).rvs((10_000, 50), random_state=1)

    def ours() -> None:
        forget_set_up()
        ppccsim.gof_test(x, "gev", axis=1)

    own, theirs = best_seconds(ours, lambda: [stats.genextreme.fit(row) for row in x[:SCIPY_FITS]])
    theirs *= len(x) / SCIPY_FITS
    print(f"testing 10,000 samples of 50 as gev: {own:.2f} s, and {theirs:.0f} s for SciPy's fits")
    report("  times as fast", theirs / own, at_least=100)


if __name__ == "__main__":
    print(cpu_name())
    normal()
    first_test()
    many_samples()
