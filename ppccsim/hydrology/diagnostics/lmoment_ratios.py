"""L-moment ratios of families and samples, and their tests (Handbook of Hydrology, §18.3.3).

A family whose shape is fixed or known has one L-skewness, τ₃, and the sample's is tested against
it. For the Gumbel that is the test of the GEV's κ against 0, since κ is a function of τ₃. A family
with a free shape can match any τ₃, so the sample's L-kurtosis, τ₄, is tested against its curve.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from ppccsim._support.checks import Floats
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.hydrology.diagnostics.record_checks import Check
from ppccsim.hydrology.fitting import distributions
from ppccsim.hydrology.fitting.distributions import FittedFamily
from ppccsim.samples.moments import lmoment_weights
from ppccsim.statistics.null_distributions import monte_carlo_pvalue

_SCORES = np.linspace(-7.5, 7.5, 301)
_SKEWS = np.linspace(-4, 6, 51)

SHAPES = {
    distributions.PEARSON3: _SKEWS,
    distributions.LOGPEARSON3: _SKEWS,
    distributions.LOGNORMAL3: np.linspace(0.01, 1.7, 41),
    distributions.WEIBULL3: np.geomspace(0.4, 200, 61),
    distributions.PEARSON5: np.geomspace(1.6, 5000, 61),
    distributions.GEV: np.linspace(-0.65, 1.4, 42),
    distributions.GLO: np.linspace(-0.65, 0.65, 41),
    distributions.GPA: np.linspace(-0.65, 4, 81),
}
"""The shapes at which each family's curve of L-kurtosis against L-skewness is computed."""


def population_lmoments(family: FittedFamily, shapes: Any) -> Floats:
    """Return a family's first four L-moments at location 0 and scale 1, by quadrature."""
    p, density = ndtr(_SCORES), np.exp(-(_SCORES**2) / 2)
    weights = np.polynomial.legendre.legvander(2 * p - 1, 3) * (density / density.sum())[:, None]
    return (family.standard_quantile(p, np.reshape(shapes, (-1, 1))) @ weights).T


@cache
def family_curve(family: FittedFamily) -> tuple[Floats, Floats, Floats]:
    """Return a family's shapes with their L-skewness and L-kurtosis, sorted by L-skewness."""
    _, l2, l3, l4 = population_lmoments(family, SHAPES[family])
    order = np.argsort(l3 / l2)
    return SHAPES[family][order], (l3 / l2)[order], (l4 / l2)[order]


def sample_ratios(ordered: Floats) -> tuple[Floats, Floats]:
    """Return the L-skewness and L-kurtosis of ordered samples, along the last axis."""
    _, l2, l3, l4 = lmoment_weights(ordered.shape[-1], 4) @ ordered.T
    return l3 / l2, l4 / l2


def ratio_test(
    family: FittedFamily, known_shape: float | None, flows: Floats, uniforms: OrderedUniforms
) -> tuple[str, Check] | None:
    """Return the L-moment ratio test's name and result, or None if no shape has the sample's t₃."""
    t3, t4 = sample_ratios(np.log(flows) if family.log else flows)
    subject = " of the logarithms" if family.log else ""
    if family.shape is None or known_shape is not None:
        _, l2, l3, _ = population_lmoments(family, known_shape or 0.0)[:, 0]
        simulated, _ = sample_ratios(family.samples(uniforms, known_shape or 0.0))
        description = f"L-skewness{subject}, against {l3 / l2:z.3f} for {family.tested_as}"
        p = _two_sided(t3, simulated)
        return f"lskewness_{family.tested_as}", Check(description, float(t3), p)
    shapes, tau3, tau4 = family_curve(family)
    if not tau3[0] <= t3 <= tau3[-1]:
        return None
    expected = np.interp(t3, tau3, tau4)
    own_t3, own_t4 = sample_ratios(family.samples(uniforms, np.interp(t3, tau3, shapes)))
    in_range = (tau3[0] <= own_t3) & (own_t3 <= tau3[-1])
    p = _two_sided(t4 - expected, (own_t4 - np.interp(own_t3, tau3, tau4))[in_range])
    description = f"L-kurtosis{subject}, against {expected:z.3f} for {family.tested_as}"
    return f"lkurtosis_{family.tested_as}", Check(description, float(t4), p)


def _two_sided(observed: Any, simulated: Floats) -> float:
    tail = min(np.sum(simulated <= observed), np.sum(simulated >= observed))
    return min(float(2 * monte_carlo_pvalue(tail, len(simulated))), 1.0)
