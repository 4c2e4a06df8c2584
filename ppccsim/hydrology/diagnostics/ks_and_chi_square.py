"""The Kolmogorov–Smirnov and χ² tests of a fit, with p-values from the parametric bootstrap."""

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting.bootstrap import ParametricBootstrap
from ppccsim.hydrology.fitting.distributions import Estimates, FittedFamily
from ppccsim.statistics.null_distributions import monte_carlo_pvalue


def tests_of_fit(resampling: ParametricBootstrap, ordered: Floats) -> dict[str, float]:
    """Return the KS and χ² statistics and p-values, keyed by the names of `Fit`'s fields."""
    family, (samples, refitted) = resampling.procedure.family, resampling.at_fit
    feasible = ~np.any([failed for failed, _ in refitted.failures], axis=0)
    observed = _distances(family, ordered[None], resampling.fitted)
    simulated = _distances(family, samples, refitted)
    results = {}
    for name, (value,), others in zip(["ks", "chi_square"], observed, simulated, strict=True):
        beyond = np.sum(others[feasible] >= value - 1e-12)
        results[f"{name}_statistic"] = float(value)
        results[f"{name}_pvalue"] = float(monte_carlo_pvalue(beyond, feasible.sum()))
    return results


def _distances(
    family: FittedFamily, ordered: Floats, estimates: Estimates
) -> tuple[Floats, Floats]:
    """Return each sample's KS distance from its own fit, and its χ² on equally likely classes."""
    location, scale, shape = estimates.columns()
    u, n = np.nan_to_num(family.cdf((ordered - location) / scale, shape)), ordered.shape[1]
    ks = np.abs(u - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n
    # Use about 2n^0.4 classes, but expect five values in each, and have at least four.
    classes = max(4, min(n // 5, round(2 * n**0.4)))
    own_class = np.minimum(u * classes, classes - 1).astype(np.intp)
    in_all_rows = own_class + classes * np.arange(len(u))[:, None]
    counts = np.bincount(in_all_rows.ravel(), minlength=classes * len(u)).reshape(-1, classes)
    return ks, np.sum((counts - n / classes) ** 2, axis=1) * classes / n
