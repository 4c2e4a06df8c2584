"""How time and memory grow with cores, n and replicates."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

from timing import best_seconds, peak_megabytes, report

import ppccsim

CONFIG = """
replicates = 2_000_000
[[table]]
name = "skewed"
distribution = "pearson3"
n = [10, 25, 50, 100, 200]
shape = [0, 1, 2, 3, 4, 5]
"""


def cell(n: int, replicates: int, n_jobs: int = 1) -> None:
    ppccsim.simulate("normal", n, replicates=replicates, rng=1, n_jobs=n_jobs).critical_value(0.05)


def cores() -> None:
    one, two = best_seconds(*(partial(cell, 100, 4 * 10**7, jobs) for jobs in (1, 2)))
    report("two cores over one, a single cell", one / two, at_least=1.8)
    with tempfile.TemporaryDirectory() as folder:
        config, numbers = Path(folder, "config.toml"), itertools.count()
        config.write_text(CONFIG)

        def table(n_jobs: int) -> None:
            ppccsim.run(config, Path(folder, f"{next(numbers)}.h5"), n_jobs=n_jobs)

        one, two = best_seconds(partial(table, 1), partial(table, 2))
    report("two cores over one, a table of 30 cells", one / two, at_least=1.8)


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
    cell(10, 100)
    memory()
    cores()
    linearity()
