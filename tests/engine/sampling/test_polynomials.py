"""Each rank's window and polynomial, against SciPy's distributions of order statistics."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from ppccsim.engine.sampling.exponentials import GROUP, grouped_ranks, make_rank_steps
from ppccsim.engine.sampling.parents import make_parents
from ppccsim.engine.sampling.rank_windows import RankWindows
from ppccsim.families.find_family import find_family
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.samples.censoring import parse_censored
from ppccsim.samples.ranks import Ranks

BEYOND = stats.norm.sf(4.5)


def ends_of_windows(windows):
    """Return the t at which each rank's score is −1 and 1."""
    scale, offset = windows.scale_and_offset
    compressed = (np.array([[-1], [1]]) - offset) / scale
    return np.where(np.arange(len(scale)) < windows.logarithms, 2**compressed, compressed**2)


@pytest.mark.parametrize("n", [3, 10, 100, 20_000])
def test_a_few_draws_in_a_million_leave_each_window(n):
    low, high = ends_of_windows(RankWindows.of(Ranks(n)))
    i = np.arange(1, n + 1)
    below = stats.beta.cdf(-np.expm1(-low), i, n + 1 - i)
    above = stats.beta.cdf(np.exp(-high), n + 1 - i, i)
    assert np.array([below, above]) / BEYOND == pytest.approx(1, abs=0.5)


def test_windows_follow_values_that_are_censored_among_the_observed_ones():
    mask = np.arange(60) % 3 == 1
    mask[40:57] = True
    ((censoring,), _) = parse_censored(np.array(60), mask, "right")
    low, high = ends_of_windows(RankWindows.of(Ranks(60, censoring)))
    at_risk = np.arange(60, 0, -1)[~mask]
    steps = np.random.default_rng(1).standard_exponential((200_000, len(at_risk))) / at_risk
    t = steps.cumsum(axis=1)
    assert ((t < low) | (t > high)).mean(axis=0).max() < 1e-3  # or the kernel would be slow


@pytest.mark.parametrize("n", [5, 7, 10, 30, 300])
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("uniform", stats.uniform()),
        ("normal", stats.norm()),
        ("exponential", stats.expon()),
        ("scipy:t(df=8)", stats.t(8)),
    ],
)
def test_a_polynomial_is_accurate_between_its_nodes_too(name, reference, n):
    """The reference is the standard error of a rank's quantiles at 10⁸ replicates."""
    ranks = Ranks(n)
    lines = tabulate_quantiles(find_family(name), np.nan).lines(ranks)
    parents = make_parents([lines], ranks, with_polynomials=True)
    z, i = np.linspace(-4.4, 4.4, 221)[:, None], np.arange(1, n + 1)
    p = stats.beta.ppf(stats.norm.cdf(z), i, n + 1 - i)
    x = (reference.ppf(p) - lines.origin) / lines.unit
    slopes = np.gradient(x, z[:, 0], axis=0)
    slopes = np.maximum(slopes, np.median(slopes, axis=1, keepdims=True))
    errors = slopes * np.sqrt(stats.norm.cdf(z) * stats.norm.sf(z) / 1e8) / stats.norm.pdf(z)
    scores = RankWindows.of(ranks).scores(-np.log1p(-p), i - 1)
    fitted = [rank for rank in range(n) if parents.spans[0, rank // GROUP, 1]]
    assert len(fitted) == n or n < 30  # in a smaller sample, some ranks may need lines
    for rank in fitted:
        first, terms = parents.spans[0, rank // GROUP]
        found = np.polyval(parents.coefficients[first:][:terms, rank % GROUP], scores[:, rank])
        assert (np.abs(found - x[:, rank]) <= errors[:, rank]).all()


@given(n=st.integers(3, 30_000), is_large=st.booleans())
def test_the_groups_hold_each_rank_once_and_stay_within_their_chunks(n, is_large):
    rank_steps = make_rank_steps(Ranks.condensed_if_large(n) if is_large else Ranks(n))
    groups = grouped_ranks(rank_steps)
    is_new = np.diff(groups, prepend=-1) != 0
    assert groups[is_new].tolist() == list(range(len(rank_steps.steps)))
    assert groups[rank_steps.first_groups[:-1], 0].tolist() == rank_steps.edges[:-1].tolist()


@pytest.mark.parametrize(("kappa", "n"), [(8, 129), (10, 129), (12, 500)])
def test_a_polynomial_keeps_its_digits_in_single_precision(kappa, n):
    ranks, p = Ranks(n), stats.beta.ppf([[0.02], [0.5], [0.98]], 1, n)
    lines = tabulate_quantiles(find_family("gev"), kappa).lines(ranks)
    parents = make_parents([lines], ranks, with_polynomials=True)
    assert parents.coefficients.dtype == np.float32
    first, terms = parents.spans[0, 0]
    scores = RankWindows.of(ranks).scores(-np.log1p(-p), np.array([0])).astype(np.float32)
    found = np.polyval(parents.coefficients[first:][:terms, 0], scores)
    expected = (stats.genextreme.ppf(p, kappa) - lines.origin) / lines.unit
    assert terms == 0 or found == pytest.approx(expected, rel=1e-3)
