"""Moment and L-moment ratio diagrams, which compare records with the families."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats
from ppccsim.hydrology.analysis.result import Analysis
from ppccsim.hydrology.diagnostics.lmoment_ratios import (
    SHAPES,
    family_curve,
    population_lmoments,
    sample_ratios,
)
from ppccsim.hydrology.fitting import by_lmoments, by_moments, distributions
from ppccsim.output.figures import panel
from ppccsim.output.matplotlib_import import Figure

_THREE_PARAMETERS = {
    "Pearson III": distributions.PEARSON3,
    "lognormal": distributions.LOGNORMAL3,
    "GEV": distributions.GEV,
    "GLO": distributions.GLO,
    "GPA": distributions.GPA,
    "Weibull": distributions.WEIBULL3,
}
_NO_SHAPE = {
    "normal": distributions.NORMAL,
    "Gumbel": distributions.GUMBEL,
    "exponential": distributions.EXPONENTIAL,
}
# With its bound at zero, each has two parameters, and its shape sets τ₂ as well as τ₃.
_BOUND_AT_ZERO = {
    "gamma": (distributions.GAMMA, np.geomspace(0.15, 2000, 61)),
    "lognormal": (distributions.LOGNORMAL3, SHAPES[distributions.LOGNORMAL3]),
    "Weibull": (distributions.WEIBULL3, SHAPES[distributions.WEIBULL3]),
    "GPA": (distributions.GPA, SHAPES[distributions.GPA]),
}


def fitted_samples(analyses: Sequence[Analysis]) -> list[Floats]:
    inputs = [analysis.judgement.inputs for analysis in analyses]
    return [site.ordered for site in inputs if not site.why_unfittable]


def lcv_diagram(samples: Sequence[Floats]) -> Figure:
    """Draw L-CV against L-skewness, to compare two-parameter families (Handbook, 18.3.3)."""
    figure, ax = panel()
    for name, (family, shapes) in _BOUND_AT_ZERO.items():
        l1, l2, l3, _ = population_lmoments(family, shapes)
        ax.plot(l3 / l2, l2 / l1, lw=1, label=name)
    for (name, family), dashes in zip(_NO_SHAPE.items(), [":", "--", "-."], strict=True):
        _, l2, l3, _ = population_lmoments(family, 0.0)[:, 0]
        ax.axvline(l3 / l2, color="grey", lw=0.7, ls=dashes, label=name)
    l1, l2, t3 = np.transpose([by_lmoments.lmoments(x) for x in samples])
    _draw_records(ax, t3, l2 / l1, "L-CV, τ₂")
    ax.set_ylim(0, max(0.8, *(l2 / l1 + 0.05)))
    return figure


def lkurtosis_diagram(samples: Sequence[Floats]) -> Figure:
    """Draw L-kurtosis against L-skewness, to compare three-parameter families."""
    figure, ax = panel()
    for name, family in _THREE_PARAMETERS.items():
        ax.plot(*family_curve(family)[1:], lw=1, label=name)
    for (name, family), marker in zip(_NO_SHAPE.items(), "s^D", strict=True):
        _, l2, l3, l4 = population_lmoments(family, 0.0)
        ax.plot(l3 / l2, l4 / l2, marker, color="grey", ms=4, label=name)
    t3, t4 = np.transpose([sample_ratios(x) for x in samples])
    _draw_records(ax, t3, t4, "L-kurtosis, τ₄")
    ax.set_ylim(min(-0.05, *(t4 - 0.05)), max(0.55, *(t4 + 0.05)))
    return figure


def _draw_records(ax: Any, t3: Floats, other: Floats, name: str) -> None:
    ax.plot(t3, other, "o", color="black", ms=4, label="data")
    ax.set(xlabel="L-skewness, τ₃", ylabel=name)
    ax.set_xlim(min(-0.2, *(t3 - 0.05)), max(0.6, *(t3 + 0.05)))
    ax.figure.legend(fontsize=7.5, ncols=4, loc="outside upper center", frameon=False)


def moment_diagram(samples: Sequence[Floats]) -> Figure:
    """Draw kurtosis against squared skew, as in Figure 36 of Matalas 1963.

    The curves follow his Eq. 18, 32, 44 and 57, and the records' points his Eq. 69 and 70.
    """
    figure, ax = panel()
    beta1 = np.array([by_moments.moments(x)[2] ** 2 for x in samples])
    beta2 = np.array([by_moments.kurtosis(x) for x in samples])
    skew = np.sqrt(np.linspace(1e-4, max(4, 1.1 * beta1.max()), 200))
    for name, kurtosis in by_moments.kurtosis_by_family(skew).items():
        ax.plot(skew**2, kurtosis, lw=1, label=name)
    ax.plot(beta1, beta2, "o", color="black", ms=4, label="data")
    ax.set(xlabel="β₁, the squared skew", ylabel="β₂, the kurtosis")
    ax.set_ylim(0, max(3 + 2 * skew[-1] ** 2, 1.1 * beta2.max()))
    ax.legend(fontsize=7.5, loc="upper left")
    return figure
