"""A table of quantiles from few evaluations must equal one from all of them."""

import numpy as np
import pytest
from scipy import stats

from ppccsim.families.find_family import find_family
from ppccsim.families.sparse_evaluation import sparsely_evaluated

T = np.geomspace(1e-12, 30, 5762)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.gamma(0.3),
        stats.gamma(0.05),
        stats.t(3),
        stats.laplace(),
        stats.triang(0.2),
        stats.beta(2, 5),
    ],
)
def test_it_equals_the_function_to_a_small_part_of_a_step(distribution):
    calls = []

    def quantile(t):
        calls.append(len(t))
        return np.where(t < 1, distribution.ppf(-np.expm1(-t)), distribution.isf(np.exp(-t)))

    found, evaluated = sparsely_evaluated(quantile, T), sum(calls)
    exact = quantile(T)
    assert (np.abs(found - exact) <= 1e-4 * np.gradient(exact) + 1e-13 * np.abs(exact)).all()
    assert evaluated < len(T) / 4


def test_a_small_jump_is_not_smoothed_away():
    def with_a_jump(t):
        return t + 1e-3 * (t > 0.7)

    assert sparsely_evaluated(with_a_jump, T) == pytest.approx(with_a_jump(T), rel=1e-9)


@pytest.mark.parametrize("name", ["invgauss(mu=0.3)", "irwinhall(n=4)", "argus(chi=1)"])
def test_quantiles_that_are_solved_for_invert_the_distribution_function(name):
    p = np.geomspace(1e-6, 0.999, 200)
    x = find_family(f"scipy:{name}").at(None)(p, 1 - p)
    assert eval(name, vars(stats)).cdf(x) == pytest.approx(p, rel=1e-7)
