"""Far p-values against plain simulation and against each other, and their use in a large batch.

Usage: far_tails.py plain | repeated | atlas | batch
"""

import sys
import warnings
from typing import Any

import numpy as np
from scipy import stats
from timing import best_seconds, forget_set_up, report

import ppccsim
from ppccsim.inference.apply_test import apply_test
from ppccsim.inference.methods import choose_test
from ppccsim.inference.on_demand.far_simulation import simulate_far_tail
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import order_samples
from ppccsim.statistics.null_model import NullModel
from ppccsim.tables.interpolation import FAR_LEVELS

CASES: list[tuple[str, Any, int]] = [
    ("normal", None, 50),
    ("uniform", None, 17),
    ("gumbel", None, 23),
    ("gev", -0.12, 16),
    ("pearson3", 1.3, 32),
    ("scipy:t", 6, 20),
]


def plain() -> None:
    """The plain simulation's own standard errors are 1% and 3%."""
    levels = np.array([1e-5, 1e-6])
    for family, shape, n in CASES:
        null = ppccsim.simulate(family, n, shape=shape, replicates=10**9, rng=1, n_jobs=-1)
        ratios = ppccsim.pvalue(family, n, null.critical_value(levels), shape=shape) / levels
        label = f"{family}, n = {n}: p is {np.round(ratios, 2)} times the truth; miss (%)"
        report(label, 100 * np.abs(ratios - 1).max(), at_most=25)


def log_pvalues(distances: Any, at: float) -> float:
    """Return ln p at a distance, from a tail that is extended along its last straight line."""
    y, logs = np.log(distances[::-1]), np.log(FAR_LEVELS[::-1])
    beyond = max(np.log(at) - y[-1], 0) * (logs[-1] - logs[-3]) / (y[-1] - y[-3])
    return float(np.interp(np.log(at), y, logs) + beyond)


def tail(family: str, shape: Any, n: int, seed: int) -> Any:
    return simulate_far_tail(
        NullModel.of(family), Ranks(n), np.nan if shape is None else shape, seed
    )[0]


def repeated() -> None:
    for family, shape, n in [*CASES, ("normal", None, 1000), ("cauchy", None, 30)]:
        tails = [tail(family, shape, n, seed) for seed in range(5)]
        middle = np.median([own[0] for own in tails])
        spread = np.ptp([log_pvalues(own, middle) for own in tails])
        report(f"{family}, n = {n}: five runs at 1e-10, most over least", np.exp(spread), at_most=2)


def atlas() -> None:
    """Compare the shipped tails, between their cells, with fresh runs."""
    rng, misses = np.random.default_rng(1), []
    tables = [own for name, own in ppccsim.open_tables().items() if not name.endswith("-small")]
    for table in tables * 3:
        n = int(np.exp(rng.uniform(np.log(10), np.log(2000))))
        shape = np.interp(rng.random(), np.linspace(0, 1, len(table.shape)), table.shape)
        given = shape if table.shape_name else None
        r = 1 - tail(table.name, given, n, 1)[np.isin(FAR_LEVELS, [1e-6, 1e-9])]
        ratios = ppccsim.pvalue(table.name, n, r, shape=given) / np.array([1e-9, 1e-6])
        print(f"  {table.name}, shape {shape:.3g}, n = {n}: {np.round(ratios, 2)}")
        misses.append(np.abs(np.log(ratios)))
    for name, values in ("median", np.median(misses, 0)), ("90%", np.quantile(misses, 0.9, 0)):
        print("{} factor: {:.2f} at 1e-9, and {:.2f} at 1e-6".format(name, *np.exp(values)))


def batch() -> None:
    rng = np.random.default_rng(1)
    x = rng.standard_normal((20_000, 50))
    x[:30] = np.exp(1.5 * x[:30])

    def with_far_tails() -> Any:
        forget_set_up()
        return ppccsim.ppcc_test(x, "normal", axis=1).pvalue

    def without() -> None:
        forget_set_up()
        apply_test(choose_test("normal", False), order_samples(x, 1, "raise", None), None, "auto")

    found = stats.false_discovery_control(with_far_tails()) < 0.05
    report("wrong rows found, of 30", found[:30].sum(), at_least=29)
    seconds = best_seconds(with_far_tails, without, repeats=7)
    report("time, over that without far tails", seconds[0] / seconds[1], at_most=2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppccsim.PpccWarning)
    parts = {part.__name__: part for part in (plain, repeated, atlas, batch)}
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]]()
