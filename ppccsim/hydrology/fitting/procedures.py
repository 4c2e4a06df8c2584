"""The list of fitting procedures, such as LP3-MM. Each pairs a family with an estimator."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting import by_likelihood, by_lmoments, by_moments, distributions as dist
from ppccsim.hydrology.fitting.distributions import Estimates, FittedFamily


@dataclass(frozen=True)
class Procedure:
    name: str
    description: str
    family: FittedFamily
    estimate: Callable[..., Estimates]
    """The estimator. It takes ordered samples in rows, as logarithms if the family is of ln x."""
    tail: int | None = None
    """The number of lowest values that a lower-tail fit describes, or None for other fits."""
    known_shape: float | None = None
    """A regional shape that is used in place of the record's own estimate, or None."""


PROCEDURES = [
    Procedure("LP3-MM", "log-Pearson III by moments", dist.LOGPEARSON3, by_moments.pearson3),
    Procedure("LN2-MLE", "lognormal by likelihood", dist.LOGNORMAL, by_likelihood.normal),
    Procedure("W2-MLE", "Weibull by likelihood", dist.WEIBULL, by_likelihood.smallest_gumbel),
    Procedure("LN3-MM", "3-parameter lognormal by moments", dist.LOGNORMAL3, by_moments.lognormal3),
    Procedure(
        "LN3-STLB",
        "3-parameter lognormal, Stedinger's bound",
        dist.LOGNORMAL3,
        by_moments.lognormal3_quantile_bound,
    ),
    Procedure(
        "LN3-MLE", "3-parameter lognormal by likelihood", dist.LOGNORMAL3, by_likelihood.lognormal3
    ),
    Procedure("W3-MM", "3-parameter Weibull by moments", dist.WEIBULL3, by_moments.weibull3),
    Procedure("W3-MLE", "3-parameter Weibull by likelihood", dist.WEIBULL3, by_likelihood.weibull3),
    Procedure(
        "W3-MSOD",
        "3-parameter Weibull, smallest observed drought",
        dist.WEIBULL3,
        by_moments.weibull3_smallest_drought,
    ),
    Procedure("P3-MM", "Pearson III by moments", dist.PEARSON3, by_moments.pearson3),
    Procedure("P3-MLE", "Pearson III by likelihood", dist.PEARSON3, by_likelihood.pearson3),
    Procedure("P5-MM", "Pearson V by moments", dist.PEARSON5, by_moments.pearson5),
    Procedure("P5-MLE", "Pearson V by likelihood", dist.PEARSON5, by_likelihood.pearson5),
    Procedure("NORMAL-LMOM", "normal by L-moments", dist.NORMAL, by_lmoments.normal),
    Procedure(
        "EXPONENTIAL-LMOM", "exponential by L-moments", dist.EXPONENTIAL, by_lmoments.exponential
    ),
    Procedure("GAMMA-LMOM", "gamma by L-moments", dist.GAMMA, by_lmoments.gamma),
    Procedure("GUMBEL-LMOM", "Gumbel by L-moments", dist.GUMBEL, by_lmoments.gumbel),
    Procedure("GEV-LMOM", "generalised extreme value by L-moments", dist.GEV, by_lmoments.gev),
    Procedure("GLO-LMOM", "generalised logistic by L-moments", dist.GLO, by_lmoments.glo),
    Procedure("GPA-LMOM", "generalised Pareto by L-moments", dist.GPA, by_lmoments.gpa),
]

STANDARD = "LP3-MM"
"""The procedure that gives the design flows, unless the user names another."""

REGIONAL_SHAPES = {"skew": "LP3-MM", "kappa": "GEV-LMOM"}
"""The keywords that give a regional shape, each with the procedure that uses it."""

CONDIE_NIX = "W3-CN"
CONDIE_NIX_ORDER = ("W3-MLE", "W3-MSOD", "W3-MM")
"""The fits that W3-CN tries. It takes the first with 0 ≤ bound ≤ min(x), or else the last."""

FREE_TAIL, FIXED_TAIL = "TAIL3-MLE", "TAIL2-MLE"
"""The names of the lower-tail fits whose bounds are estimated and fixed, respectively."""

COMPARISONS = [
    ("LN2-MLE", "LN3-MM", "LN3-STLB"),
    ("W3-MM", "W3-MLE", "W3-MSOD"),
    ("LP3-MM", "LN3-STLB", "W3-MSOD"),
]
"""The groups of procedures that Vogel & Kroll compare in their Figures 1 to 3."""


def tail_procedures(size: int, bound: float) -> list[Procedure]:
    """Return Loaiciga & Mariño's lower-tail fits, with a free bound and with a fixed one."""
    method = f"power law for the {size} lowest values by likelihood"
    fit = partial(by_likelihood.lower_tail, size=size)
    free, fixed = partial(fit, bound=None), partial(fit, bound=bound)
    return [
        Procedure(FREE_TAIL, f"{method}, free bound", dist.POWER_TAIL, free, size),
        Procedure(FIXED_TAIL, f"{method}, bound {bound:g}", dist.POWER_TAIL, fixed, size),
    ]


def with_known_shape(procedure: Procedure, name: str, value: float) -> Procedure:
    description = f"{procedure.description}, with a regional {name} of {value:g}"
    estimator = partial(procedure.estimate, **{name: value})
    return replace(procedure, description=description, estimate=estimator, known_shape=value)


def estimate(procedure: Procedure, ordered: Floats) -> Estimates:
    """Fit each row of samples. A row whose arithmetic fails is marked infeasible."""
    with np.errstate(all="ignore"):
        fitted = procedure.estimate(ordered)
        location, scale, shape = fitted.columns()
        solved = np.isfinite(location + scale + shape) & (scale > 0)
    return fitted.unless(~solved[:, 0], "its equations have no solution")
