"""A² and D against published tables, and the true levels of `gof_test`.

Usage: edf_accuracy.py published FOLDER | levels | rounded
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats
from timing import report

import ppccsim

LEVELS = np.array([0.01, 0.05, 0.1])
AT_ZERO: dict[str, Any] = {"loc": 0}
FAMILIES: list[tuple[str, Any, list[float], dict[str, Any]]] = [
    ("gev", stats.genextreme, [-0.4, -0.1, 0.2, 0.6], {}),
    ("gpa", stats.genpareto, [-0.8, -0.3, 0, 0.4], {}),
    ("pearson3", stats.pearson3, [0, 0.8, 1.7, 3], {}),
    ("weibull3", stats.weibull_min, [0.8, 1.3, 2.2, 5], {}),
    ("lognormal3", stats.lognorm, [0.15, 0.4, 0.8, 1.4], {}),
    ("scipy:gamma", stats.gamma, [0.3, 1, 3, 20], AT_ZERO),
    ("scipy:genpareto", stats.genpareto, [-0.6, -0.2, 0.1, 0.5], AT_ZERO),
    ("scipy:weibull_min", stats.weibull_min, [0.6, 1, 2, 6], AT_ZERO),
]


def critical(family: str, n: int, replicates: int, statistic: str = "ad", **options: Any) -> Any:
    return ppccsim.simulate(
        family, n, statistic=statistic, replicates=replicates, rng=n, n_jobs=-1, **options
    )


def published(folder: Path) -> None:
    for family, known in ("normal", {}), ("exponential", AT_ZERO):
        scores = []
        for _, row in pd.read_csv(folder / f"lilliefors_{family}_ks.csv").iterrows():
            null = critical(family, int(row.n), 200_000 if row.n <= 100 else 50_000, "ks", **known)
            error = null.standard_error(LEVELS) * np.sqrt(1 + null.replicates / 1e7)
            scores.append((null.critical_value(LEVELS) - row[["0.010", "0.050", "0.100"]]) / error)
        report(f"Lilliefors, {family} (standard errors)", np.abs(scores).max(), at_most=4)

    def compare(label: str, ours: list[Any], theirs: Any, limit: float) -> None:
        misses = 100 * np.abs(np.array(ours) / np.array(theirs) - 1)
        report(f"{label}, {misses.size} cells (%)", misses.max(), at_most=limit)

    fitted: dict[str, Any] = {"estimator": "fit"}
    rows = pd.read_csv(folder / "proucl_gamma_ad.csv").query(
        "shape >= 0.2 and n in (5, 10, 20, 50, 100)"
    )
    ours = [
        critical("scipy:gamma", n, 200_000, shape=shape, loc=0, **fitted).critical_value(LEVELS)
        for n, shape in zip(rows.n, rows["shape"], strict=True)
    ]
    compare("ProUCL", ours, rows[["0.01", "0.05", "0.10"]], 2)
    for family, rows in pd.read_csv(folder / "stephens_ad.csv").groupby("family"):
        rows, ours = rows[rows.alpha.isin(LEVELS)], []
        for n in 10, 20, 50, 100:
            null = critical(family, n, 500_000, **(AT_ZERO if family == "exponential" else {}))
            multiplier = pd.eval(rows.multiplier.iloc[0].replace("^", "**"), local_dict={"n": n})
            ours.append(null.critical_value(rows.alpha) * multiplier)
        compare(f"Stephens, {family}", ours, rows.critical, 4)
    columns = ["0.01", "0.05", "0.1"]
    rows = pd.read_csv(folder / "choulakian_stephens_gpa_ad.csv")[:-1]
    nulls = [critical("gpa", 1000, 50_000, shape=k, loc=0, **fitted) for k in rows.k_hosking]
    compare("Choulakian & Stephens", [x.critical_value(LEVELS) for x in nulls], rows[columns], 5)
    judge_gpa(0.4)
    rows = pd.read_csv(folder / "lockhart_stephens_weibull3_ad.csv")[1:-1]  # c = 0 has no shape
    nulls = [critical("weibull3", 1000, 50_000, shape=1 / c, **fitted) for c in rows.c]
    compare("Lockhart & Stephens", [x.critical_value(LEVELS) for x in nulls], rows[columns], 5)


def judge_gpa(kappa: float) -> None:
    """Check with plain NumPy the row of the GPA that is farthest from its asymptotic table."""
    x = np.sort(stats.genpareto(-kappa).rvs((8000, 1000), random_state=1))

    def fitted(k: float, bound: float, row: Any) -> Any:
        return 1 - (1 - row / bound) ** (1 / k)

    def a_squared(row: Any) -> float:
        def probabilities(logs: Any) -> Any:
            return fitted(np.exp(logs[0]), row[-1] + np.exp(logs[1]), row)

        def cost(logs: Any) -> float:
            return -np.log(np.diff(probabilities(logs), prepend=0, append=1)).sum()

        p = probabilities(optimize.minimize(cost, [np.log(kappa), -2], method="Nelder-Mead").x)
        return -1000 - np.mean(np.arange(1, 2000, 2) * np.log(p * (1 - p[::-1])))

    ours = ppccsim.gof_test(x, "gpa", loc=0, axis=1).statistic
    points = np.quantile([ours, [a_squared(row) for row in x]], 0.95, axis=1)
    print("  5% point at kappa = {}: {:.3f}, and {:.3f} in NumPy".format(kappa, *points))


def rejected(x: Any, family: str, known: dict[str, Any]) -> float:
    return 100 * float(np.mean(np.asarray(ppccsim.gof_test(x, family, **known).pvalue) < 0.05))


def levels() -> None:
    """Each rate has a standard error of 0.11."""
    rng = np.random.default_rng(1)
    for family, reference, shapes, known in FAMILIES:
        rates = [
            rejected(reference(shape).rvs((n, 40_000), random_state=rng), family, known)
            for n in (20, 50, 150)
            for shape in shapes
        ]
        label = f"{family} rejects {min(rates):.2f}% to {max(rates):.2f}%; largest miss"
        report(label, np.abs(np.array(rates) - 5).max(), at_most=0.7)
    for n, least in (100, 35), (500, 95):
        power = rejected(rng.exponential(size=(n, 10_000)), "gev", {})
        report(f"gev against exponential data at n = {n} (%)", power, at_least=least)


def rounded() -> None:
    """Samples of 50, rounded to a quarter of a standard deviation. The standard error is 0.56."""
    rng = np.random.default_rng(1)
    for family, reference, shapes, known in FAMILIES:
        step = float(f"{reference(shapes[2]).std() / 4:.1g}")
        x = np.round(reference(shapes[2]).rvs((50, 1500), random_state=rng) / step) * step
        rate = rejected(x, family, known)
        report(f"{family}, rounded, rejects {rate:.1f}%; miss", abs(rate - 5), at_most=1.5)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppccsim.PpccWarning)
    match sys.argv[1:]:
        case ["published", folder]:
            published(Path(folder))
        case ["levels"]:
            levels()
        case ["rounded"]:
            rounded()
        case _:
            sys.exit(__doc__)
