"""Look-ups and tests, against what a user would otherwise run."""

import numpy as np
from scipy import stats
from timing import best_seconds, process, report

import ppccsim


def main() -> None:
    ours, imports = best_seconds(
        process("-m", "ppccsim", "critical", "normal", "-n", "50"),
        process("-c", "import numpy, h5py"),
        repeats=15,
    )
    report(
        f"ppccsim critical ({ours:.2f} s) over importing numpy and h5py",
        ours / imports,
        at_most=2.5,
    )

    x = np.random.default_rng(1).gamma(4, size=(10_000, 50))
    ours, shapiro = best_seconds(
        lambda: ppccsim.ppcc_test(x, "normal", axis=1), lambda: stats.shapiro(x, axis=1), repeats=7
    )
    report(f"ppcc_test of 10,000 samples ({ours:.3f} s) over shapiro", ours / shapiro, at_most=1)

    ours, one = best_seconds(
        lambda: ppccsim.ppcc_test(x, "pearson3", axis=1),
        lambda: stats.goodness_of_fit(stats.pearson3, x[0], rng=1),
        repeats=1,
    )
    label = f"calibrated test of 10,000 samples ({ours:.2f} s) over goodness_of_fit of one"
    report(label, ours / one, at_most=1)


if __name__ == "__main__":
    main()
