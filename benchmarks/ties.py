"""How often piles at a limit are found, and the level of the test on converted data.

Usage: ties.py [SAMPLES [STUDY ...]]. SAMPLES is the number in each cell, 400 by default. A STUDY is
false_piles, true_piles, wrong_family, converted_levels or false_conversions; the default is all.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import ppccsim
from ppccsim.samples.rounding import find_rounding

Change = Callable[[Any], Any]

MOST_ZEROS = 0.01  # without more than this share of its values, a sample is no longer a true one

# The family that is tested, with its shape estimated if it has one, and the true distribution.
PARENTS = [
    ("normal", stats.norm(80, 12)),
    ("uniform", stats.uniform(9.5, 60)),
    ("exponential", stats.expon(0, 20)),
    ("gumbel", stats.gumbel_r(100, 25)),
    ("lognormal", stats.lognorm(1, scale=20)),
    ("weibull", stats.weibull_min(0.7, scale=20)),
    ("weibull3", stats.weibull_min(0.5, scale=20)),
    ("pearson3", stats.gamma(0.4, scale=20)),
    ("gpa", stats.genpareto(0.2, scale=20)),
    ("gev", stats.genextreme(0.3, 100, 25)),
]
# The family, the true distribution, the step, the two limits, and what replaces a value below them.
LIMITS = {
    "run-outs at 2,800": ("lognormal", stats.lognorm(1, scale=1000), 1, 1, 2800, 1),
    "run-outs at 120": ("lognormal", stats.lognorm(0.6, scale=np.exp(4.3)), 10, 10, 120, 10),
    "non-detects at 5": ("lognormal", stats.lognorm(1, scale=np.exp(2.3)), 1, 5, np.inf, 5),
    "non-detects at 0.5": ("lognormal", stats.lognorm(1), 0.1, 0.5, np.inf, 0.5),
    "non-detects at half of 0.5": ("lognormal", stats.lognorm(1), 0.1, 0.5, np.inf, 0.25),
    "zeros set to the first step": ("weibull", stats.weibull_min(0.7, scale=4), 1, 1, np.inf, 1),
} | {
    f"±1.5 sd, steps of {step / 10:g} sd": ("normal", stats.norm(15, 10), step, 0, 30, 0)
    for step in (1e-6, 1, 2, 5)
}
# The family, the true distribution in steps of the first unit, the size of that step in the second
# unit, the offset, and the decimals that are kept.
CONVERSIONS = {
    "°F to 0.1 °C": ("normal", stats.norm(98, 2), 5 / 9, -160 / 9, 1),
    "°F to 0.01 °C": ("normal", stats.norm(60, 3), 5 / 9, -160 / 9, 2),
    "°F to °C, not rounded again": ("normal", stats.norm(98, 2), 5 / 9, -160 / 9, 14),
    "0.1 inch to 1 mm": ("gumbel", stats.gumbel_r(20, 3), 2.54, 0, 0),
    "knots to 0.1 m/s": ("weibull", stats.weibull_min(4, scale=15), 0.514444, 0, 1),
    "cfs to 0.001 m³/s": ("lognormal", stats.lognorm(0.3, scale=10), 0.0283168, 0, 3),
}


def to_step(step: float, x: Any) -> Any:
    return np.round(x / step) * step


def to_figures(figures: int, x: Any) -> Any:
    return to_step(10 ** (np.floor(np.log10(np.abs(x))) + 1 - figures), x)


def outcomes(x: Any, family: str) -> Any:
    """Return which rows are advised to mark values as censored, and which are rejected."""
    found = []
    for row in x:
        with warnings.catch_warnings(record=True, action="always") as caught:
            pvalue = ppccsim.ppcc_test(row, family).pvalue
        found.append((any("censored" in str(each.message) for each in caught), pvalue < 0.05))
    return np.array(found).T


def false_piles(samples: int, rng: np.random.Generator) -> None:
    print("True rounded samples that are advised to censor (%), n = 10, 30, 100 and 2,000")
    rates = []
    for family, parent in PARENTS:
        spread = parent.ppf(0.75) - parent.ppf(0.25)
        steps = {f"{share:g} IQR": float(f"{share * spread:.1g}") for share in (0.01, 0.1, 0.5)}
        roundings: dict[str, Change] = {name: partial(to_step, s) for name, s in steps.items()}
        roundings["2 figures"] = partial(to_figures, 2)
        cells = []
        for (name, rounding), n in product(roundings.items(), (10, 30, 100, 2000)):
            # A sample that holds a zero cannot be tested on a logarithmic scale.
            zeros = parent.cdf(steps.get(name, 0) / 2) if family in ("lognormal", "weibull") else 0
            if zeros > MOST_ZEROS:
                cells.append(f"{f' | {name}:' if n == 10 else ''} -")
                continue
            x = rounding(parent.ppf(rng.uniform(zeros, 1, (samples, n))))
            x = x[np.ptp(x, axis=1) > 0]
            rates.append(100 * outcomes(x, family)[0].mean())
            cells.append(f"{f' | {name}:' if n == 10 else ''} {rates[-1]:.1f}")
        print(f"  {family:12}{''.join(cells)}")
    print(f"  mean {np.mean(rates):.2f}, highest {np.max(rates):.2f}")


def true_piles(samples: int, rng: np.random.Generator) -> None:
    print("Samples with two or more values at a limit (%): warned / rejected without the warning")
    for name, (family, parent, step, low, high, substitute) in LIMITS.items():
        cells = []
        for n in 30, 100:
            x = to_step(step, parent.rvs((samples, n), random_state=rng))
            x = x[((x < low).sum(axis=1) > 1) | ((x > high).sum(axis=1) > 1)]
            warned, rejected = outcomes(np.where(x < low, substitute, x.clip(max=high)), family)
            silent = rejected & ~warned
            cells.append(f"n = {n}: {100 * warned.mean():.0f} / {100 * silent.mean():.0f}")
        print(f"  {name}: {', '.join(cells)}")


def wrong_family(samples: int, rng: np.random.Generator) -> None:
    print("Exponential samples of mean 5, tested as normal, that are advised to censor (%)")
    for rounding in np.round, np.ceil:
        warned, _ = outcomes(rounding(rng.exponential(5, (samples, 50))), "normal")
        print(f"  n = 50, {rounding.__name__} to whole numbers: {100 * warned.mean():.0f}")


def converted_levels(samples: int, rng: np.random.Generator) -> None:
    print("Converted samples (%), n = 30 and 100 pooled")
    for name, (family, parent, step, offset, decimals) in CONVERSIONS.items():
        rates = []
        for n in 30, 100:
            whole = np.maximum(parent.rvs((samples, n), random_state=rng).round(), 1)
            x = (offset + step * whole).round(decimals)
            auto, declared, ignored = (
                ppccsim.ppcc_test(x, family, axis=1, resolution=resolution)
                for resolution in ("auto", float(f"{step:.2g}"), 0)
            )
            found = np.abs(auto.resolution / step - 1) < 0.05
            rejected = [result.pvalue < 0.05 for result in (auto, declared, ignored)]
            rates.append(np.array([found, *rejected]).mean(axis=1))
        text = "step found {:.1f}; rejected: auto {:.1f}, declared {:.1f}, ignored {:.1f}"
        print(f"  {name}: {text.format(*100 * np.mean(rates, axis=0))}")
    print(f"  the standard error of a 5% level is {100 * np.sqrt(0.05 * 0.95 / (2 * samples)):.2f}")


def false_conversions(samples: int, rng: np.random.Generator) -> None:
    roundings = [*(partial(to_step, step) for step in (0.1, 1, 5)), partial(to_figures, 2)]
    found = []
    for (_, parent), change, n in product(PARENTS, roundings, (10, 20, 50)):
        rows = np.sort(change(parent.rvs((samples, n), random_state=rng)))
        found += [bool(rounding and rounding.converted) for rounding in map(find_rounding, rows)]
    print(f"Ordinary rounded samples taken for converted ones: {sum(found)} of {len(found):,}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ppccsim.PpccWarning)
    studies = false_piles, true_piles, wrong_family, converted_levels, false_conversions
    by_name = {study.__name__: study for study in studies}
    for name in sys.argv[2:] or by_name:
        by_name[name](int(sys.argv[1]) if sys.argv[1:] else 400, np.random.default_rng(1))
