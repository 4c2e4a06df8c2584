"""The probability-plot correlation coefficient r (Filliben 1975), in NumPy.

r is the correlation between an ordered sample and the quantiles at its plotting positions. A test
rejects when r is small, and the distance from the hypothesis is 1 − r.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats, InputError, as_floats
from ppccsim.families.family import DEFAULT_POSITIONS
from ppccsim.samples.moments import standardise
from ppccsim.samples.plotting_positions import plotting_positions
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics import shape_search
from ppccsim.statistics.statistic import Statistic

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel

_RULING_SHARE = 0.23
"""The share of a plot's variance, at n = 100, above which one point is said to rule it. The normal
has 0.06, the exponential 0.19, the GEV with κ = −0.2 has 0.27 and the Cauchy 0.46."""


class Ppcc(Statistic):
    name = "ppcc"
    title = "Probability-plot correlation coefficient"
    symbol = "r"
    distance_symbol = "1 - r"
    distance_array = "one_minus_r"
    rejects = "below"
    perfect = 1
    kernel = "ppccsim.engine.kernels.ppcc"
    estimator = "ppcc"
    uses_plot = True

    def settings(self) -> dict[str, str]:
        return {}  # a table that names no statistic is of r

    def check_values(self, values: ArrayLike) -> Floats:
        r = as_floats(values, "r")
        if (wrong := np.abs(r) > 1 + 1e-12).any():  # a perfect fit may round to just over 1
            raise InputError(f"r is a correlation and must lie from -1 to 1, not {r[wrong][0]:g}")
        return np.minimum(r, 1.0)

    def measure(self, model: "NullModel", ranks: Ranks, ordered: Floats, shapes: Floats) -> Floats:
        return one_minus_r(ordered, abscissae(model, ranks, shapes))

    def measure_simulated(
        self, model: "NullModel", ranks: Ranks, ordered: Floats, shape: float
    ) -> Floats:
        """Return 1 − r of each simulated row, at `shape` unless the model estimates it."""
        plotted = Ranks.condensed_if_large(ranks.n, ranks.censoring)
        if plotted.condensed:
            z = plotted.unit_vectors(plotted.select_plotted(ordered))
        else:  # simulated values cannot overflow, so this quicker way is safe
            z = ordered - ordered.mean(axis=1, keepdims=True)
            z /= np.sqrt(np.maximum(np.einsum("ij,ij->i", z, z), 1e-300))[:, None]
        if model.estimator is None:
            return 1 - z @ plotted.unit_vectors(model.expected(plotted, shape))
        return 1 - shape_search.highest_r(z @ shape_search.grid_rows(model, plotted).T)

    def log_distance(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(-values)

    def from_log_distance(self, logs: Floats) -> Floats:
        return -np.expm1(logs)


PPCC = Ppcc()


def is_weak(model: "NullModel", shapes: Floats) -> bool:
    """Return whether r has little power, because one value can rule the plot of such a sample.

    That is so if a tail is much longer than the exponential's, at any of these known shapes or at
    an end of the range in which the shape is estimated.
    """
    shapes = np.array(model.search.ends) if model.estimator else np.unique(shapes)[[0, -1]]
    p = plotting_positions(DEFAULT_POSITIONS, 100)
    with np.errstate(all="ignore"):
        plots = np.array([model.family.at(shape)(p, 1 - p) for shape in shapes.tolist()])
        return bool((standardise(plots) ** 2).max() > _RULING_SHARE)


def one_minus_r(ordered: Floats, expected: Floats) -> Floats:
    """Return 1 − r (Vogel & Kroll 1989, Eq. 1), as half the squared distance of unit vectors."""
    return np.sum((standardise(ordered) - standardise(expected)) ** 2, axis=-1) / 2


def abscissae(model: "NullModel", ranks: Ranks, shapes: Floats) -> Floats:
    """Return the plot's quantiles at each shape, or a single row if the shapes are all equal."""
    if model.estimator == "unbiased":
        shapes = np.clip(shapes, *shape_search.grid_shapes(model, ranks.n)[[0, -1]])
    distinct, row = np.unique(shapes, return_inverse=True)
    if len(distinct) == 1:
        return model.expected(ranks, distinct[0])
    return model.expected(ranks, distinct)[row]
