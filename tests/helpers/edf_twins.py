"""Slow and obvious versions of the EDF statistics and their fits, in NumPy and SciPy alone."""

import numpy as np
from scipy import optimize


def statistics(x, frozen):
    """A², W² and D of each ordered row under a SciPy distribution, by their textbook formulas."""
    n = x.shape[-1]
    i, p = np.arange(1, n + 1), frozen.cdf(x)
    logs = frozen.logcdf(x) + frozen.logsf(x)[..., ::-1]
    return {
        "ad": -n - np.sum((2 * i - 1) * logs, axis=-1) / n,
        "cvm": 1 / (12 * n) + np.sum((p - (2 * i - 1) / (2 * n)) ** 2, axis=-1),
        "ks": np.maximum(i / n - p, p - (i - 1) / n).max(axis=-1),
    }


def log_likelihood(x, distribution, *parameters):
    return np.sum(distribution.logpdf(x, *parameters))


def log_spacings(x, distribution, *parameters):
    p = np.concatenate([[0], distribution.cdf(x, *parameters), [1]])
    return np.sum(np.log(np.diff(p)))


def fit(x, distribution, objective, start, free):
    """The parameters (any shape, loc, scale) that maximise an objective over those `free`."""
    start, free = np.array(start, dtype=float), np.array(free)

    def cost(values):
        parameters = start.copy()
        parameters[free] = values
        with np.errstate(all="ignore"):
            value = objective(x, distribution, *parameters)
        return -value if np.isfinite(value) else 1e100

    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000}
    found = optimize.minimize(cost, start[free], method="Nelder-Mead", options=options)
    start[free] = found.x
    return start
