import numpy as np
import pytest
import twins
from hypothesis import given, strategies as st
from scipy import stats

from ppccsim import InputError
from ppccsim.families import quantile_functions
from ppccsim.families.built_in import FAMILIES
from ppccsim.samples.plotting_positions import check_positions, plotting_positions
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import one_minus_r

P = np.array([1e-4, 0.01, 0.2, 0.5, 0.7, 0.99, 0.9999])

REFERENCES = {
    "normal": (None, stats.norm()),
    "lognormal": (None, stats.norm()),
    "uniform": (None, stats.uniform()),
    "logistic": (None, stats.logistic()),
    "laplace": (None, stats.laplace()),
    "cauchy": (None, stats.cauchy()),
    "exponential": (None, stats.expon()),
    "rayleigh": (None, stats.rayleigh()),
    "gumbel": (None, stats.gumbel_r()),
    "weibull": (None, stats.gumbel_l()),
    "pearson3": (1.3, stats.pearson3(1.3)),
    "logpearson3": (-0.7, stats.pearson3(-0.7)),
    "gev": (-0.2, stats.genextreme(-0.2)),
    "glo": (-0.25, stats.fisk(4)),
    "gpa": (-0.2, stats.genpareto(0.2)),
    "weibull3": (1.7, stats.weibull_min(1.7)),
    "kappa2": (3.0, stats.kappa3(3.0)),
    "lognormal3": (0.6, stats.lognorm(0.6)),
    "pearson5": (5.0, stats.invgamma(5.0)),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_quantiles_are_scipys_up_to_location_and_scale(name):
    shape, reference = REFERENCES[name]
    ours, theirs = FAMILIES[name].at(shape)(P, 1 - P), reference.ppf(P)
    slope = np.ptp(theirs) / np.ptp(ours)
    assert (ours - ours[3]) * slope == pytest.approx(theirs - theirs[3], rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("skew", [-4, -0.0101, -0.0099, 0, 0.003, 0.5, 9])
def test_frequency_factor_is_exact_on_both_sides_of_the_series(skew):
    factors = quantile_functions.pearson3_factor(P, 1 - P, skew)
    assert factors == pytest.approx(stats.pearson3.ppf(P, skew), abs=1e-8)


@pytest.mark.parametrize("skew", [-6, -1, 0.01, 2, 3, 5, 9])
def test_approximate_factors_follow_their_equations(skew):
    assert quantile_functions.kirby(P, 1 - P, skew) == pytest.approx(twins.kirby(P, skew))
    cube = (1 + skew * stats.norm.ppf(P) / 6 - skew**2 / 36) ** 3
    assert quantile_functions.wilson_hilferty(P, 1 - P, skew) == pytest.approx(
        2 / skew * (cube - 1)
    )


def test_approximate_factors_are_normal_at_zero_skew():
    for factor in quantile_functions.kirby, quantile_functions.wilson_hilferty:
        assert factor(P, 1 - P, 0.0) == pytest.approx(stats.norm.ppf(P), abs=1e-5)


@pytest.mark.parametrize(
    ("rule", "first", "second"),
    [
        ("weibull", 1 / 11, 2 / 11),
        ("median", 0.6825 / 10.365, 1.6825 / 10.365),
        ("filliben", 1 - 0.5**0.1, 1.6825 / 10.365),
        ("APL", 0.065, 0.165),
        ("Blom", 0.625 / 10.25, 1.625 / 10.25),
        ("cunnane", 0.6 / 10.2, 1.6 / 10.2),
        ("gringorten", 0.56 / 10.12, 1.56 / 10.12),
        ("hazen", 0.05, 0.15),
        ("nguyen", 0.58 / 10.65, 1.58 / 10.65),
        (0.3, 0.7 / 10.4, 1.7 / 10.4),
    ],
)
def test_plotting_positions(rule, first, second):
    assert plotting_positions(check_positions(rule), 10, 2.0)[:2] == pytest.approx([first, second])


@given(
    st.sampled_from(["nguyen", "filliben", "apl", 0.99, -1.0]),
    st.integers(3, 500),
    st.floats(-9, 9),
)
def test_positions_rise_between_zero_and_one(rule, n, skew):
    assert (np.diff(plotting_positions(rule, n, skew), prepend=0, append=1) > 0).all()


def test_fillibens_example():
    x = np.sort([6.0, 1, -4, 8, -2, 5, 0])
    r = 1 - one_minus_r(x, NullModel.of("normal", "filliben").expected(Ranks(7), np.nan))
    assert round(r, 4) == 0.9854


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("gumble",), "did you mean 'gumbel'"),
        (("normal", "bloom"), "did you mean 'blom'"),
        (("normal", 1.0), "below 1"),
        (("normal", "nguyen"), "is for pearson3"),
        (("gev", None, "kirby"), "is for pearson3"),
        (("gev", None, "exact", "moments"), "is for pearson3"),
        (("normal", None, "exact", "ppcc"), "with a shape"),
        ((3,), "family's name"),
    ],
)
def test_impossible_models_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        NullModel.of(*arguments)
