"""Writes results/efficiency.md: moments against likelihood, for Matalas's three families."""

from itertools import product
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from scipy import stats

import ppccsim
from ppccsim._support.safe_writing import write_text
from ppccsim.hydrology.fitting import by_moments
from ppccsim.hydrology.fitting.procedures import PROCEDURES, estimate
from ppccsim.output.text_table import Format, TextTable

N, SAMPLES = 1000, 2000
SKEWS = (2, 1, 0.3)
QUANTITIES = ["bound", "scale", "shape", "10-year low flow"]
PRINTED = {  # Matalas (1963), Tables 6 to 8: bound, scale and shape at each skew
    "P3": ["0, 0.250, 0", "0.500, 0.571, 0.154", "0.954, 0.937, 0.821"],
    "LN3": ["0.259, 0.280, 0.003", "0.683, 0.624, 0.006", "0.958, 0.936, 0.874"],
    "P5": ["0.371, 0.210, 0.002", "0.672, 0.542, 0.005", "0.957, 0.982, 0.040"],
}


def parent(family: str, skew: Any) -> Any:
    if family == "LN3":
        return stats.lognorm(np.sqrt(np.log1p(by_moments.lognormal_cv(skew) ** 2)))
    return (
        stats.gamma(4 / skew**2)
        if family == "P3"
        else stats.invgamma(by_moments.pearson5_root(skew) ** 2 + 2)
    )


def estimates(name: str, samples: Any) -> tuple[Any, float]:
    """Each sample's `QUANTITIES`, and the share of samples with no maximum of the likelihood."""
    (procedure,) = [procedure for procedure in PROCEDURES if procedure.name == name]
    fits = [estimate(procedure, x[None]) for x in samples]
    location, scale, shape = np.hstack([np.vstack(fit.columns()) for fit in fits])
    low_flow = location + scale * procedure.family.standard_quantile(0.1, shape)
    if name.startswith("P3"):  # from the mean, standard deviation and skew to Matalas's parameters
        location, scale, shape = location - 2 * scale / shape, scale * shape / 2, 4 / shape**2
    failed = np.mean([any(flags[0] for flags, _ in fit.failures) for fit in fits])
    return np.array([location, scale, shape, low_flow]), float(failed)


def row(family: str, skew: float) -> list[str]:
    rng = np.random.default_rng(1963)
    samples = np.sort(parent(family, skew).rvs((SAMPLES, N), random_state=rng))
    (moments, _), (likelihood, failed) = (
        estimates(f"{family}-{how}", samples) for how in ("MM", "MLE")
    )

    def efficiency(chosen: Any) -> Any:
        return (
            stats.iqr(likelihood[:, chosen], axis=1) / stats.iqr(moments[:, chosen], axis=1)
        ) ** 2

    errors = np.std([efficiency(rng.integers(SAMPLES, size=SAMPLES)) for _ in range(200)], axis=0)
    cells = [
        f"{value:.3f} ± {error:.3f}"
        for value, error in zip(efficiency(slice(None)), errors, strict=True)
    ]
    return [family, f"{skew:g}", *cells, f"{failed:.0%}", PRINTED[family][SKEWS.index(skew)]]


if __name__ == "__main__":
    formula = ppccsim.moment_efficiency(SKEWS)
    exact = [
        [f"{skew:g}", *(f"{np.take(values, i):.3f}" for values in formula.values())]
        for i, skew in enumerate(SKEWS)
    ]
    simulated = joblib.Parallel(-1)(joblib.delayed(row)(*case) for case in product(PRINTED, SKEWS))
    sheets = [
        TextTable("Pearson III by Matalas's Eq. 77 to 79 (his Table 6)", ["skew", *formula], exact),
        TextTable(
            f"Simulated, on {SAMPLES:,} samples of {N:,}",
            ["family", "skew", *QUANTITIES, "no maximum", "printed bound, scale, shape"],
            simulated,
            "Each is the likelihood's spread over the moments', squared, with its standard error. "
            "The spread is the interquartile range, since these estimates have long tails. Where "
            "the likelihood has no maximum, the end of its search stands in. All three parameters "
            "are estimated together. Eq. 77 takes the scale and shape as known, and Eq. 78 the "
            "shape, which is why they are higher.",
        ),
    ]
    parts = [
        "# Efficiency of moments against likelihood",
        *(s.render(Format.MARKDOWN) for s in sheets),
    ]
    write_text(Path(__file__).with_name("efficiency.md"), "\n\n".join(parts) + "\n")
