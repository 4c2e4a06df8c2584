"""Long checks that no shortcut of the kernel biases its results. They take a few minutes.

Each line gives, at every level, our critical value less the reference's, in standard errors.
The script exits with 1 if any is beyond 4.
"""

import importlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from scipy import stats

import ppccsim
from ppccsim.engine.simulate import simulate_tallies
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/helpers"))
twins = importlib.import_module("twins")

LEVELS = np.array([0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999])

# Our distribution and shape; n; the twin's distribution, its sampler and its plotting constant.
HARD_CASES: list[tuple[str, float | None, int, Any, Any, float]] = [
    ("cauchy", None, 10, stats.cauchy(), None, 0.44),
    ("gev", 0.8, 10, stats.genextreme(0.8), None, 0.4),
    ("gev", -0.8, 10, stats.genextreme(-0.8), None, 0.4),
    ("pearson3", 8, 5, stats.gamma(1 / 16), None, 0.375),
    ("lognormal3", 3, 10, stats.lognorm(3), None, 0.375),
    ("scipy:levy", None, 10, stats.levy(), lambda rng, size: rng.standard_normal(size) ** -2, 0.4),
    ("scipy:beta(a=0.2, b=0.2)", None, 5, stats.beta(0.2, 0.2), None, 0.4),
    ("uniform", None, 100_000, stats.uniform(), None, 0),
    ("normal", None, 100_000, stats.norm(), None, 0.375),
    ("gev", -0.2, 100_000, stats.genextreme(-0.2), None, 0.4),
]
CONDENSED_CASES = [
    ("uniform", None, 5000, None),
    ("normal", None, 5000, None),
    ("normal", None, 100_000, None),
    ("gev", -0.1, 5000, "ppcc"),
]
WEIBULLNESS = Path(__file__).parents[2] / "shared/published/weibullness_weibull.csv"


def against_the_exact_law() -> Any:
    null = ppccsim.simulate("normal", 3, replicates=10**8, rng=1, n_jobs=-1)
    exact = np.sin(np.pi / 3 + LEVELS * np.pi / 6)
    return (null.critical_value(LEVELS) - exact) / null.standard_error(LEVELS)


def against_the_twin(name: str, shape: float | None, draw: Any, m: Any) -> Any:
    n = len(m)
    ours, theirs = (10**8, 10**8) if n < 1000 else (200_000, 40_000)
    null = ppccsim.simulate(name, n, shape=shape, replicates=ours, rng=1, n_jobs=-1)
    halves = joblib.Parallel(-1, prefer="threads")(
        joblib.delayed(twins.simulate)(draw, m, n, theirs // 2, seed) for seed in (2, 3)
    )
    twin = 1 - np.quantile(np.concatenate(halves), 1 - LEVELS)
    error = null.standard_error(LEVELS) * np.sqrt(1 + ours / theirs)
    return (null.critical_value(LEVELS) - twin) / error


def against_weibullness(path: Path) -> Iterator[tuple[str, Any]]:
    """R's weibullness has 10⁸ replicates a cell, and is rounded to its last printed digit."""
    table = ppccsim.make_table(
        "weibull", [11, 30, 100, 1000], positions="hazen", replicates=10**8, rng=1, n_jobs=-1
    )
    cells = ppccsim.compare(table, path, replicates=10**8).cells
    for n in table.n:
        yield f"weibullness, n = {n:,}", np.array([cell.z for cell in cells if cell.n == n])


def condensed_against_whole(name: str, shape: float, n: int, estimator: str | None) -> Any:
    model, count = (
        NullModel.of(name, estimator=estimator),
        2 * 10**10 // n // (3 if estimator else 1),
    )
    whole = simulate_tallies(model, Ranks(n), shape, count, 1, -1)
    condensed = simulate_tallies(model, Ranks.condensed_if_large(n), shape, count, 2, -1)
    error = np.sqrt(2) * whole.standard_error(LEVELS)
    return (whole.quantile(LEVELS) - condensed.quantile(LEVELS)) / error


def checks() -> Iterator[tuple[str, Any]]:
    yield "normal, n = 3, exact law", against_the_exact_law()
    for name, shape, n, reference, draw, a in HARD_CASES:
        m, label = reference.ppf(twins.positions(n, a)), f"{name} {shape or ''}".strip()
        yield (
            f"{label}, n = {n:,}",
            against_the_twin(name, shape, draw or twins.sampler(reference), m),
        )
    m = -stats.gamma(1 / 16).isf(twins.positions(5, 0.375))
    yield "pearson3 -8, n = 5", against_the_twin("pearson3", -8, twins.gamma_of_skew(-8), m)
    for name, shape, n, estimator in CONDENSED_CASES:
        label = f"condensed {name}{' ppcc' if estimator else ''}, n = {n:,}"
        yield label, condensed_against_whole(name, shape or 0, n, estimator)
    if WEIBULLNESS.exists():
        yield from against_weibullness(WEIBULLNESS)
    else:
        print(f"{WEIBULLNESS} is absent, so it is not compared")


if __name__ == "__main__":
    print(" " * 32 + "".join(f"{level:>6g}" for level in LEVELS))
    largest = 0.0
    for label, scores in checks():
        print(f"{label:32}" + "".join(f"{score:6.1f}" for score in scores), flush=True)
        largest = max(largest, np.abs(scores).max())
    print(f"largest: {largest:.1f}")
    sys.exit(int(largest > 4))
