"""The Kolmogorov–Smirnov, χ² and L-moment ratio tests of a fit, with p-values by bootstrap.

The ratio tests follow the Handbook of Hydrology, §18.3.3. A family whose shape is fixed or known
has one L-skewness, τ₃, and the sample's is tested against it. For the Gumbel that is the test of
the GEV's κ against 0, since κ is a function of τ₃. A family with a free shape can match any τ₃, so
the sample's L-kurtosis, τ₄, is tested against its curve.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from ppccsim._support.checks import Floats
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.hydrology.diagnostics.record_checks import Check
from ppccsim.hydrology.fitting import distributions
from ppccsim.hydrology.fitting.bootstrap import ParametricBootstrap
from ppccsim.hydrology.fitting.distributions import Estimates, FittedFamily
from ppccsim.samples.moments import lmoment_weights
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


def _distances(family: FittedFamily, ordered: Floats, fitted: Estimates) -> tuple[Floats, Floats]:
    """Return each sample's KS distance from its own fit, and its χ² on equally likely classes."""
    location, scale, shape = fitted.columns()
    u, n = np.nan_to_num(family.cdf((ordered - location) / scale, shape)), ordered.shape[1]
    ks = np.abs(u - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n
    # Use about 2n^0.4 classes, but expect five values in each, and have at least four.
    classes = max(4, min(n // 5, round(2 * n**0.4)))
    own_class = np.minimum(u * classes, classes - 1).astype(np.intp)
    in_all_rows = own_class + classes * np.arange(len(u))[:, None]
    counts = np.bincount(in_all_rows.ravel(), minlength=classes * len(u)).reshape(-1, classes)
    return ks, np.sum((counts - n / classes) ** 2, axis=1) * classes / n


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
    """Test whether the flows' L-skewness or L-kurtosis suits a family. Return a key and a result.

    Return None if the family has a free shape but cannot reach the flows' L-skewness.
    """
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
