"""The results that Vogel & McMartin (1991) publish: two equations, and a study of skew bias."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, InputError, Integers
from ppccsim.statistics.null_distributions import NullDistributions
from ppccsim.tables.grid import Grid
from ppccsim.tables.table import Table

SIZES, LARGEST_SKEW = (10, 500), 5
"""The range over which the equations were fitted."""


class Equation(NamedTuple):
    """A regression of ln 100(1 − r), at the 5% level, on 1, γ², n, |γ| ln n and ln n."""

    source: str
    coefficients: tuple[float, ...]

    def critical_value(self, n: Floats | Integers, skew: Floats) -> Floats:
        a, b, c, d, e = self.coefficients
        return 1 - np.exp(a + b * skew**2 + c * n + (d * np.abs(skew) + e) * np.log(n)) / 100


@dataclass(frozen=True, eq=False)
class EquationDistributions(NullDistributions):
    """Null distributions known only by an equation for their 5% point. They give no p-values."""

    equation: Equation
    n: Integers
    skew: Floats

    def critical_value(self, alpha: Floats) -> Floats:
        if (alpha != 0.05).any():
            raise InputError("Vogel & McMartin's equations give only the 5% level")
        return self.equation.critical_value(self.n, self.skew) + np.zeros(alpha.shape)

    def pvalue(self, values: Floats) -> tuple[Floats, NDArray[np.str_]]:
        return np.full(values.shape, np.nan), np.full(values.shape, "=")

    def take(self, cases: Integers) -> "EquationDistributions":
        return EquationDistributions(self.equation, self.n[cases], self.skew[cases])


EQUATION_18 = Equation("Vogel & McMartin (1991), Eq. 18", (2.97, -0.0307, -0.000796, 0.103, -0.652))
EQUATION_19 = Equation("Vogel & McMartin (1991), Eq. 19", (3.77, -0.0290, -0.000670, 0.105, -0.758))


# Vogel & McMartin (1991), Table 1. By n and skew: the bias of G, G_u and G_r, their RMSE, and the
# percentage of samples dropped.
_SKEW_STUDY = {
    (10, 0.25): (0.12, -0.02, 0.00, 0.59, 1.24, 1.15, 0),
    (10, 1): (0.49, -0.11, -0.04, 0.77, 1.39, 1.27, 0),
    (10, 3): (1.67, -0.33, -0.27, 1.78, 2.07, 1.81, 0.2),
    (10, 5): (3.20, 0.03, 0.08, 3.25, 2.29, 1.87, 4.6),
    (50, 0.25): (0.03, 0.00, 0.00, 0.34, 0.39, 0.39, 0),
    (50, 1): (0.14, -0.01, -0.03, 0.45, 0.54, 0.45, 0),
    (50, 3): (0.72, -0.10, -0.32, 1.01, 1.35, 1.06, 0.6),
    (50, 5): (1.84, 0.20, -0.28, 2.00, 1.75, 1.24, 9.0),
}
_STUDIED = ["moments", "unbiased", "ppcc"]


def printed_study(study: Grid) -> dict[str, Floats]:
    """Return the paper's Table 1 on the axes of a bias study, or {} if it has none of the cells."""
    if study.kind != "bias" or study.settings["quantiles"] != "kirby":
        return {}
    values = np.full((3, *study.arrays["bias"].shape), np.nan)
    for i, j, k in np.ndindex(values.shape[1:]):
        row = _SKEW_STUDY.get((study.axes["n"][i], study.axes["shape"][j]))
        if row and (estimator := study.axes["estimator"][k]) in _STUDIED:
            column = _STUDIED.index(estimator)
            values[:, i, j, k] = row[column], row[3 + column], row[6] / 100
    names = ["printed_bias", "printed_rmse", "printed_dropped"]
    return {} if np.isnan(values).all() else dict(zip(names, values, strict=True))


def printed_equation(table: Table) -> Equation | None:
    """Return the equation that Vogel & McMartin fitted for this table's settings, if any."""
    identity = table.identity
    if (identity.quantiles, identity.positions, identity.side) != ("kirby", "blom", None):
        return None
    return {"unbiased": EQUATION_18, None: EQUATION_19}.get(identity.estimator)
