"""How time and memory grow with cores, n and replicates."""

import itertools
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from timing import best_seconds, cpu_name, forget_set_up, peak_megabytes, report

import ppccsim

CELLS = [(10, 10**3), (10, 10**5), (100, 10**5), (100, 5 * 10**6), (10, 3 * 10**7), (1000, 10**6)]
TABLE = {
    "name": "gev",
    "distribution": "gev",
    "n": [10, 25, 50, 100, 200, 500],
    "shape": np.linspace(-0.5, 0.5, 12),
}


def cell(n: int, replicates: int, n_jobs: int = 1) -> None:
    ppccsim.simulate("normal", n, replicates=replicates, rng=1, n_jobs=n_jobs).critical_value(0.05)


def cores() -> None:
    with tempfile.TemporaryDirectory() as folder:
        numbers = itertools.count()

        def table(replicates: int, n_jobs: int) -> None:
            forget_set_up()
            config = {"replicates": replicates, "table": [TABLE]}
            ppccsim.run(config, Path(folder, f"{next(numbers)}.h5"), n_jobs=n_jobs)

        jobs: list[tuple[str, Callable[[int], object]]] = [
            *((f"n = {n}, {count:,} replicates", partial(cell, n, count)) for n, count in CELLS),
            *(
                (f"72 cells, {count:,} replicates", partial(table, count))
                for count in (10**5, 10**6)
            ),
        ]
        for label, job in jobs:
            one, two = best_seconds(partial(job, 1), partial(job, 2), repeats=7)
            target = 1.8 if one >= 0.5 else 1
            report(f"two cores over one, {label} ({one:.3f} s)", one / two, at_least=target)


def large_samples() -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["PPCCSIM_CACHE_DIR"] = cache
        for family, n in ("normal", 10**6), ("gev", 10**5), ("pearson3", 10**5):
            test = partial(ppccsim.ppcc_test, rng.gumbel(size=n), family)
            (seconds,) = best_seconds(test, repeats=1)
            print(f"a first ppcc_test of {family}, n = {n:,}: {seconds:.2f} s")


def linearity() -> None:
    print("nanoseconds a variate")
    by_size = [(10**power, 10 ** (9 - power)) for power in range(1, 7)]
    for n, replicates in by_size + [(100, 10**power) for power in (5, 6, 8)]:
        (seconds,) = best_seconds(partial(cell, n, replicates), repeats=2)
        print(f"  n = {n:>9,}, {replicates:>11,} replicates: {seconds / n / replicates * 1e9:.2f}")


def memory() -> None:
    short, long = (
        peak_megabytes(["import ppccsim", f"ppccsim.simulate('normal', 10, replicates={count})"])
        for count in (10**6, 10**9)
    )
    report(f"peak memory at 10⁹ replicates over 10⁶ ({short:.0f} MB)", long / short, at_most=1.2)


if __name__ == "__main__":
    print(cpu_name())
    cell(10, 100)
    ppccsim.simulate("gev", 10, shape=0, estimator="ppcc")  # to compile
    memory()
    cores()
    large_samples()
    linearity()
