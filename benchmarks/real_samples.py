"""True levels of the 5% tests on censored, rounded and correlated samples, drawn in plain NumPy.

Usage: real_samples.py [FOLDER]. It writes real_sample_levels.md and .csv there, in half an hour.
"""

import csv
import importlib
import sys
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from itertools import groupby, product
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy import special, stats

import ppccsim
from ppccsim.output.text_table import Format, TextTable

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/helpers"))
twins = importlib.import_module("twins")

SIZES = (20, 50, 100)


class Family(NamedTuple):
    name: str
    shape: float | None
    """None to estimate it, if there is one."""
    parent: Any
    side: str


FAMILIES = {
    "normal": Family("normal", None, stats.norm(100, 25), "left"),
    "lognormal": Family("lognormal", None, stats.lognorm(0.4, scale=100), "left"),
    "weibull": Family("weibull", None, stats.weibull_min(4, scale=100), "right"),
    "gumbel": Family("gumbel", None, stats.gumbel_r(100, 25), "right"),
    "pearson3": Family("pearson3", 1, stats.gamma(4, 50, 15), "left"),
    "pearson3, estimated": Family("pearson3", None, stats.gamma(4, 50, 15), "left"),
    "gev": Family("gev", -0.1, stats.genextreme(-0.1, 100, 25), "right"),
    "gev, estimated": Family("gev", None, stats.genextreme(-0.1, 100, 25), "right"),
}
Rng = np.random.Generator


def rejected(family: Family, x: Any, censored: Any = None, side: str | None = None) -> Any:
    """For each sample that can be tested."""
    usable = (x > 0).all(axis=1) | (family.name not in ("lognormal", "weibull"))
    if censored is not None:
        usable &= (~censored).sum(axis=1) >= 4
        censored = censored[usable]
    options = {"shape": family.shape, "censored": censored, "side": side, "axis": 1}
    return ppccsim.ppcc_test(x[usable], family.name, **options).pvalue < 0.05


def at_limits(family: Family, x: Any, limits: Any, side: str) -> Any:
    censored = x < limits if side == "left" else x > limits
    return rejected(family, np.where(censored, limits, x), censored, side)


def quantile(family: Family, share: Any) -> Any:
    return family.parent.ppf(share) if family.side == "left" else family.parent.isf(share)


def fixed_number(share: float, family: Family, x: Any, rng: Rng) -> Any:
    x, count = np.sort(x), round(share * x.shape[1])
    limits = x[:, [count]] if family.side == "left" else x[:, [-count - 1]]
    return at_limits(family, x, limits, family.side)


def one_limit(share: float, family: Family, x: Any, rng: Rng) -> Any:
    return at_limits(family, x, quantile(family, share), family.side)


def three_limits(family: Family, x: Any, rng: Rng) -> Any:
    return at_limits(family, x, rng.choice(quantile(family, [0.2, 0.4, 0.6]), x.shape), family.side)


def suspensions(family: Family, x: Any, rng: Rng) -> Any:
    return at_limits(family, x, family.parent.rvs(x.shape, random_state=rng), "right")


def to_step(size: float, family: Family, x: Any, rng: Rng) -> Any:
    step = size * family.parent.std()
    return rejected(family, np.round(x / step) * step)


def to_two_figures(family: Family, x: Any, rng: Rng) -> Any:
    step = 10 ** (np.floor(np.log10(np.abs(x))) - 1)
    return rejected(family, np.round(x / step) * step)


def regions(sites: int, rho: float, staggered: bool, family: Family, x: Any, rng: Rng) -> Any:
    """For each region, the verdicts of the uniform test and of Fisher's. `x` gives only sizes."""
    verdicts = []
    for _ in x:
        scores = twins.region(rng, sites, x.shape[1], rho, staggered)
        frame = pd.DataFrame(family.parent.ppf(special.ndtr(scores))).rename(lambda y: y + 1800)
        result = ppccsim.regional_test(frame, family.name, shape=family.shape)
        verdicts.append([result.pvalue <= 0.05, result.fisher_pvalue <= 0.05])
    return np.array(verdicts)


# What is done to the samples, and how many there are of each family and size.
CONDITIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{f"a fixed {s:.0%} censored": (partial(fixed_number, s), 20_000) for s in (0.2, 0.5)},
    **{f"one limit, {s:.0%} censored": (partial(one_limit, s), 10_000) for s in (0.1, 0.35, 0.6)},
    "three limits, 40% censored": (three_limits, 700),
    "random suspensions, 50% censored": (suspensions, 700),
    **{f"steps of {s:g} sd": (partial(to_step, s), 1000) for s in (0.1, 0.5, 1)},
    "two significant figures": (to_two_figures, 1000),
    **{
        f"{sites} sites, correlation {rho:g}{', staggered' if staggered else ''}": (
            partial(regions, sites, rho, staggered),
            25,
        )
        for sites, rho, staggered in product((20, 60), (0, 0.5, 0.85), (False, True))
    },
}


def study(condition: str, label: str, n: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(zlib.crc32(f"{condition} {label} {n}".encode()))
    (apply, count), family = CONDITIONS[condition], FAMILIES[label]
    with warnings.catch_warnings(action="ignore", category=ppccsim.PpccWarning):
        verdicts = apply(family, family.parent.rvs((count, n), random_state=rng), rng)
    tests = [""] if verdicts.ndim == 1 else [": uniform test", ": Fisher's"]
    cell = {"family": label, "n": n, "samples": len(verdicts)}
    return [
        {"condition": condition + test, **cell, "rejected": int(column.sum())}
        for test, column in zip(tests, verdicts.reshape(len(verdicts), -1).T, strict=True)
    ]


def level(cells: list[dict[str, Any]]) -> str:
    return f"{100 * sum(c['rejected'] for c in cells) / sum(c['samples'] for c in cells):.1f}"


def error(cells: list[dict[str, Any]]) -> str:
    return f"{100 * np.sqrt(0.05 * 0.95 / sum(c['samples'] for c in cells)):.2f}"


def sheets(cells: list[dict[str, Any]]) -> list[TextTable]:
    at_site, regional = [], []
    for condition, group in groupby(cells, lambda cell: cell["condition"]):
        own = list(group)
        by_size = [level([c for c in own if c["n"] == n]) for n in SIZES]
        by_family = [[c for c in own if c["family"] == label] for label in FAMILIES]
        if "sites" in condition:
            regional.append([condition, level(own), error(own)])
        else:
            at_site.append([condition, *map(level, by_family), *by_size, error(by_family[0])])
    header = ["samples", *FAMILIES, *(f"n = {n}" for n in SIZES), "standard error"]
    return [
        TextTable(
            "Percentage of true samples that the 5% test rejects",
            header,
            at_site,
            "A family's column pools the three sizes, and the standard error is of those columns. "
            "A size's pools the families. normal, lognormal and pearson3 are censored on the left, "
            "and the others on the right, as are all suspensions. real_sample_levels.csv has every "
            "cell.",
        ),
        TextTable(
            "Percentage of true regions rejected, over all the families and sizes",
            ["regions", "rejected", "standard error"],
            regional,
        ),
    ]


def main(folder: Path) -> None:
    work = (joblib.delayed(study)(*cell) for cell in product(CONDITIONS, FAMILIES, SIZES))
    cells = [cell for found in joblib.Parallel(-1, verbose=5)(work) for cell in found]
    order = list(dict.fromkeys(cell["condition"] for cell in cells))
    cells.sort(key=lambda cell: order.index(cell["condition"]))
    with (folder / "real_sample_levels.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(cells[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(cells)
    text = "\n\n".join(sheet.render(Format.MARKDOWN) for sheet in sheets(cells))
    (folder / "real_sample_levels.md").write_text(text + "\n")
    print(text)


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "."))
