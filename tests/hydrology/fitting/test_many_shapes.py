"""Quantiles that are interpolated across a bootstrap's shapes, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from ppccsim.hydrology.fitting.distributions import PEARSON3, PEARSON5

P = np.array([0.01, 0.5, 0.9])


@pytest.mark.parametrize(
    ("family", "reference", "shapes"),
    [
        (PEARSON3, stats.pearson3, np.linspace(-1.5, 2.5, 500)),
        (PEARSON3, stats.pearson3, np.linspace(-40, 40, 500)),  # too wide to interpolate
        (PEARSON5, stats.invgamma, np.geomspace(3, 300, 500)),
    ],
)
def test_they_are_scipys(family, reference, shapes):
    expected = reference(shapes[:, None]).ppf(P)
    errors = np.abs(family.standard_quantile(P, shapes[:, None]) - expected)
    assert (errors <= 1e-6 * np.ptp(expected, axis=1, keepdims=True) + 1e-12).all()
