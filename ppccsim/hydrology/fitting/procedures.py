"""The fitting procedures. A new one is a function of ordered samples, and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.hydrology.fitting import by_likelihood, by_lmoments, by_moments, distributions
from ppccsim.hydrology.fitting.distributions import Estimates, Form


@dataclass(frozen=True)
class Procedure:
    name: str
    description: str
    form: Form
    estimate: Callable[..., Estimates]
    """Takes ordered samples in rows: their logarithms, if the form is one of ln x."""
    tail: int | None = None
    """It describes only this many of the lowest values."""
    known_shape: float | None = None
    """A regional value, which `estimate` takes in place of the record's own."""


PROCEDURES = [
    Procedure(
        "LP3-MM", "log-Pearson III by moments", distributions.LOGPEARSON3, by_moments.pearson3
    ),
    Procedure("LN2-MLE", "lognormal by likelihood", distributions.LOGNORMAL, by_likelihood.normal),
    Procedure(
        "W2-MLE", "Weibull by likelihood", distributions.WEIBULL, by_likelihood.smallest_gumbel
    ),
    Procedure(
        "LN3-MM",
        "3-parameter lognormal by moments",
        distributions.LOGNORMAL3,
        by_moments.lognormal3,
    ),
    Procedure(
        "LN3-STLB",
        "3-parameter lognormal, Stedinger's bound",
        distributions.LOGNORMAL3,
        by_moments.lognormal3_quantile_bound,
    ),
    Procedure(
        "LN3-MLE",
        "3-parameter lognormal by likelihood",
        distributions.LOGNORMAL3,
        by_likelihood.lognormal3,
    ),
    Procedure(
        "W3-MM", "3-parameter Weibull by moments", distributions.WEIBULL3, by_moments.weibull3
    ),
    Procedure(
        "W3-MLE",
        "3-parameter Weibull by likelihood",
        distributions.WEIBULL3,
        by_likelihood.weibull3,
    ),
    Procedure(
        "W3-MSOD",
        "3-parameter Weibull, smallest observed drought",
        distributions.WEIBULL3,
        by_moments.weibull3_smallest_drought,
    ),
    Procedure("P3-MM", "Pearson III by moments", distributions.PEARSON3, by_moments.pearson3),
    Procedure(
        "P3-MLE", "Pearson III by likelihood", distributions.PEARSON3, by_likelihood.pearson3
    ),
    Procedure("P5-MM", "Pearson V by moments", distributions.PEARSON5, by_moments.pearson5),
    Procedure("P5-MLE", "Pearson V by likelihood", distributions.PEARSON5, by_likelihood.pearson5),
    Procedure("NORMAL-LMOM", "normal by L-moments", distributions.NORMAL, by_lmoments.normal),
    Procedure(
        "EXPONENTIAL-LMOM",
        "exponential by L-moments",
        distributions.EXPONENTIAL,
        by_lmoments.exponential,
    ),
    Procedure("GAMMA-LMOM", "gamma by L-moments", distributions.GAMMA, by_lmoments.gamma),
    Procedure("GUMBEL-LMOM", "Gumbel by L-moments", distributions.GUMBEL, by_lmoments.gumbel),
    Procedure(
        "GEV-LMOM", "generalised extreme value by L-moments", distributions.GEV, by_lmoments.gev
    ),
    Procedure("GLO-LMOM", "generalised logistic by L-moments", distributions.GLO, by_lmoments.glo),
    Procedure("GPA-LMOM", "generalised Pareto by L-moments", distributions.GPA, by_lmoments.gpa),
]

STANDARD = "LP3-MM"
"""The design procedure, unless the user names another."""

REGIONAL_SHAPES = {"skew": "LP3-MM", "kappa": "GEV-LMOM"}
"""The procedure that takes each."""

CONDIE_NIX = "W3-CN"
CONDIE_NIX_ORDER = ("W3-MLE", "W3-MSOD", "W3-MM")
"""The first whose bound lies from zero to the smallest value; failing that, the last."""

FREE_TAIL, FIXED_TAIL = "TAIL3-MLE", "TAIL2-MLE"
"""The lower-tail fits, with a free bound and with a fixed one."""

COMPARISONS = [
    ("LN2-MLE", "LN3-MM", "LN3-STLB"),
    ("W3-MM", "W3-MLE", "W3-MSOD"),
    ("LP3-MM", "LN3-STLB", "W3-MSOD"),
]
"""The procedures of Vogel & Kroll's Figures 1 to 3."""


def tail_procedures(size: int, bound: float) -> list[Procedure]:
    """Loaiciga & Mariño's fits to the `size` lowest values, with a free bound and a fixed one."""
    return [
        Procedure(
            name,
            f"power law for the {size} lowest values by likelihood, {words}",
            distributions.POWER_TAIL,
            partial(by_likelihood.lower_tail, size=size, bound=fixed),
            size,
        )
        for name, fixed, words in [
            (FREE_TAIL, None, "free bound"),
            (FIXED_TAIL, bound, f"bound {bound:g}"),
        ]
    ]


def with_known_shape(procedure: Procedure, name: str, value: float) -> Procedure:
    return replace(
        procedure,
        description=f"{procedure.description}, with a regional {name} of {value:g}",
        estimate=partial(procedure.estimate, **{name: value}),
        known_shape=value,
    )


def estimate(procedure: Procedure, ordered: Floats) -> Estimates:
    """Where a fit fails its arithmetic may too, which the result's `failures` report."""
    with np.errstate(all="ignore"):
        fitted = procedure.estimate(ordered)
        location, scale, shape = fitted.columns()
        solved = np.isfinite(location + scale + shape) & (scale > 0)
    return fitted.unless(~solved[:, 0], "its equations have no solution")
