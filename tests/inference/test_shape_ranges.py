"""The range in which a shape is estimated: its default, and data that point beyond it."""

import re

import numpy as np
import pytest
import twins
from scipy import stats

from ppccsim import PpccWarning, define_family, ppcc_test

COUNT = 10_000
ERROR = np.sqrt(0.05 * 0.95 / COUNT)
PROMISED = 0.01  # how far a calibration may miss its level at an extreme shape


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*beyond the range searched")
@pytest.mark.parametrize(
    ("family", "shape"), [(stats.vonmises, 4), (stats.powerlaw, 0.03), (stats.wrapcauchy, 0.9)]
)
def test_the_default_range_holds_the_level_at_extreme_shapes(family, shape):
    result = ppcc_test(family(shape).rvs((COUNT, 50), random_state=1), family, axis=1)
    assert result.shape_range[0] < shape < result.shape_range[1]
    assert np.mean(result.pvalue < 0.05) == pytest.approx(0.05, abs=PROMISED + 3 * ERROR)


@pytest.mark.parametrize("shape", [0.1, 0.8, 0.95])
def test_where_no_calibration_has_the_level_the_test_rejects_too_seldom(shape):
    """Ten values from a U-shaped distribution may lie nearly all in one arm."""
    samples = stats.wrapcauchy(shape).rvs((COUNT, 10), random_state=2)
    p = ppcc_test(samples, define_family(stats.wrapcauchy, shape_range=(0.01, 0.99)), axis=1).pvalue
    assert 0.025 < np.mean(p < 0.05) < 0.05 + PROMISED + 3 * ERROR
    assert np.mean(p < 0.01) < 0.01 + PROMISED


@pytest.mark.parametrize(
    ("family", "parent", "beyond"),
    [(twins.tukey, stats.tukeylambda(5), "lam = "), ("gpa", stats.genpareto(-5.5), "kappa = ")],
)
@pytest.mark.filterwarnings("ignore:.*heavy ties")  # at the bound, values tie in floating point
def test_data_that_point_beyond_the_range_get_a_warning(family, parent, beyond):
    with pytest.warns(
        PpccWarning, match=f"such as {beyond}.* widen the range with shape_range"
    ) as caught:
        p = ppcc_test(parent.rvs((300, 200), random_state=3), family, axis=1, resolution=0).pvalue
    warned = int(
        re.search(r"(\d+) of the samples fit", " ".join(str(w.message) for w in caught))[1]
    )
    assert warned >= np.sum(p < 0.05) > 0.05 * len(p)


def test_the_command_names_its_flag_and_following_the_advice_ends_the_rejection(cli, tmp_path):
    np.savetxt(tmp_path / "x.csv", stats.genpareto(-6).ppf(twins.positions(200, 0.44)) - 1 / 6)
    arguments = "test", tmp_path / "x.csv", "-d", "gpa", "--format", "json"
    assert "widen the range with --shape-range" in cli(*arguments).err
    wider = cli(*arguments, "--shape-range", 0, 7)
    assert (wider.json()["shape"], "widen" in wider.err) == (pytest.approx(6, abs=0.01), False)


def test_a_limit_of_the_family_or_a_declared_range_gives_no_warning(recwarn):
    left_skewed = -np.random.default_rng(4).exponential(size=60)
    for family in "lognormal3", define_family("pearson3", shape_range=(0, 2)):
        assert ppcc_test(left_skewed, family).pvalue < 0.01
    assert not recwarn


def test_a_built_in_family_with_another_range_gets_a_calibration_of_its_own():
    """The shipped calibration expects the better fits of a wide range, and would reject more."""
    samples = np.random.default_rng(5).gumbel(size=(COUNT, 40))
    narrow = ppcc_test(samples, define_family("gev", shape_range=(-0.02, 0.02)), axis=1)
    assert np.mean(narrow.pvalue < 0.05) == pytest.approx(0.05, abs=4 * ERROR)
    assert "made on demand" in " ".join(str(narrow).split())


def test_heavy_censoring_keeps_to_shapes_that_can_be_simulated():
    x = np.sort(np.random.default_rng(6).gamma(2, size=400))
    result = ppcc_test(np.minimum(x, x[5]), stats.gamma, censored=x > x[5], side="right")
    assert (result.source, result.censored) == ("calibration", 394)
