"""Look-ups and tests, against what a user would otherwise run."""

import os
import tempfile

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


def on_demand() -> None:
    x = stats.weibull_min(1.7).rvs(50, random_state=1)
    ppccsim.simulate("gev", 10, shape=0, estimator="ppcc")  # to compile
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PPCCSIM_CACHE_DIR"] = cache
        ours, theirs = best_seconds(
            lambda: ppccsim.ppcc_test(x, stats.weibull_min),
            lambda: stats.goodness_of_fit(stats.weibull_min, x, rng=1),
            repeats=1,
        )
        label = f"a first calibrated test ({ours:.2f} s) over goodness_of_fit"
        report(label, ours / theirs, at_most=0.05)
        again = f"import ppccsim, sys; ppccsim.ppcc_test({x.tolist()}, 'scipy:weibull_min')"
        (seconds,) = best_seconds(process("-c", f"{again}; assert 'numba' not in sys.modules"))
        print(f"a second, as a new process: {seconds:.2f} s, without loading the engine")


if __name__ == "__main__":
    main()
    on_demand()
