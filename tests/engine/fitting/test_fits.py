"""The compiled fits and statistics, against SciPy's optimiser and exact distribution functions."""

import edf_twins
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import ppccsim
from ppccsim import PpccWarning, gof_test
from ppccsim.engine.draw_replicates import Draws
from ppccsim.engine.kernels.case import Case
from ppccsim.engine.random_streams import Stream
from ppccsim.engine.sampling.parents import make_parents
from ppccsim.engine.tally import Tally
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.inference.observed_statistic import Parameters, fit
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

SPACINGS, LIKELIHOOD = edf_twins.log_spacings, edf_twins.log_likelihood
NAMES = {SPACINGS: "maximum product of spacings", LIKELIHOOD: "maximum likelihood"}


def measured(distribution, x, statistic="ad", **known):
    """The fit and the statistic of one ordered sample, without a null distribution."""
    is_estimated = "shape" not in known and ppccsim.define_family(distribution).shape_name
    model = NullModel.of(
        distribution,
        estimator="fit" if is_estimated else None,
        statistic=statistic,
        loc=known.get("loc"),
        scale=known.get("scale"),
    )
    given = Parameters(*(np.array([known.get(key, np.nan)], float) for key in Parameters._fields))
    fits = fit(model, x[None], given)
    assert fits.converged.all()
    return fits, model.statistic.of_logits(fits.logits)[0]


@pytest.mark.parametrize(
    ("distribution", "reference", "truth", "known", "objective"),
    [
        ("gev", stats.genextreme, [-0.2, 10, 3], [], SPACINGS),
        ("gev", stats.genextreme, [0.8, 10, 3], [], SPACINGS),
        ("gev", stats.genextreme, [0.1, 10, 3], ["scale"], SPACINGS),
        ("gev", stats.genextreme, [0.1, 10, 3], ["loc"], SPACINGS),
        ("gev", stats.genextreme, [-0.2, 10, 3], ["loc", "scale"], SPACINGS),
        ("gev", stats.genextreme, [0.3, 10, 3], ["shape"], SPACINGS),
        ("pearson3", stats.pearson3, [-1.2, 10, 3], [], SPACINGS),
        ("pearson3", stats.pearson3, [1.0, 10, 3], ["loc"], SPACINGS),
        ("weibull3", stats.weibull_min, [0.7, 10, 3], [], SPACINGS),
        ("lognormal3", stats.lognorm, [0.8, -4, 3], [], SPACINGS),
        ("scipy:genpareto", stats.genpareto, [-0.3, 10, 3], ["loc"], SPACINGS),
        ("scipy:gamma", stats.gamma, [0.4, 0, 3], ["loc"], LIKELIHOOD),
        ("scipy:gamma", stats.gamma, [30, 0, 3], ["loc", "scale"], LIKELIHOOD),
        ("scipy:t", stats.t, [2, 10, 3], [], LIKELIHOOD),
        ("cauchy", stats.cauchy, [10, 3], [], LIKELIHOOD),
        ("gumbel", stats.gumbel_r, [10, 3], ["scale"], LIKELIHOOD),
        ("rayleigh", stats.rayleigh, [10, 3], ["loc"], LIKELIHOOD),
        ("exponential", stats.expon, [10, 3], [], SPACINGS),
        ("uniform", stats.uniform, [10, 3], [], SPACINGS),
        ("uniform", stats.uniform, [10, 3], ["loc"], SPACINGS),
        ("normal", stats.norm, [10, 3], ["loc"], LIKELIHOOD),
    ],
)
def test_a_fit_is_the_maximum_that_scipy_finds(distribution, reference, truth, known, objective):
    x = np.sort(reference(*truth).rvs(47, random_state=1))
    keys = ["shape", "loc", "scale"][-len(truth) :]
    values = {key: value for key, value in zip(keys, truth, strict=True) if key in known}
    best = edf_twins.fit(x, reference, objective, truth, [key not in known for key in keys])
    fits, _ = measured(distribution, x, **values)
    ours = [getattr(fits, key)[0] for key in keys]
    # A loss of 0.00125 is an error of a twentieth of a standard error.
    assert objective(x, reference, *ours) == pytest.approx(
        objective(x, reference, *best), abs=1.25e-3
    )
    for name, expected in edf_twins.statistics(x, reference(*ours)).items():
        assert measured(distribution, x, name, **values)[1] == pytest.approx(expected, rel=5e-3)


def test_the_laplace_is_fitted_by_its_median_and_mean_deviation():
    x = stats.laplace(3, 2).rvs(40, random_state=1)
    result = gof_test(x, "laplace")
    assert (result.loc, result.scale) == pytest.approx(stats.laplace.fit(x))


def test_the_uniform_gets_the_unbiased_ends_that_spacings_give():
    x = np.random.default_rng(1).uniform(2, 5, 20)
    result, gap = gof_test(x, "uniform"), np.ptp(x) / 19
    assert (result.loc, result.scale) == pytest.approx((x.min() - gap, 21 * gap), rel=1e-4)


@given(
    st.sampled_from(["gev", "gpa", "pearson3", "logistic", "exponential", "normal"]),
    st.integers(0, 1000),
    st.floats(-100, 100),
    st.floats(-250, 250),
)
def test_a_fit_moves_with_the_datas_location_and_scale(family, seed, shift, log_factor):
    x, factor = np.sort(np.random.default_rng(seed).gumbel(size=30)), 10**log_factor
    (plain, value), (moved, other) = measured(family, x), measured(family, (x + shift) * factor)
    assert other == pytest.approx(value, rel=1e-4)
    assert moved.scale / factor == pytest.approx(plain.scale, rel=1e-4)
    assert moved.loc / factor - shift == pytest.approx(plain.loc, abs=1e-4 * plain.scale[0])


@given(st.sampled_from(["gev", "gpa", "weibull3", "uniform"]), st.integers(0, 1000))
def test_spacings_leave_no_value_outside_the_support(family, seed):
    x = np.sort(np.random.default_rng(seed).standard_cauchy(12))
    fits, value = measured(family, x)
    assert np.isfinite(value)
    assert (np.diff(fits.logits) > 0).all()


def test_a_users_quantile_function_is_fitted_as_the_built_in_family_is():
    def extreme_value(p, kappa):  # it fails at both ends, and at a shape of 0
        return (1 - (-np.log(p)) ** kappa) / kappa

    family = ppccsim.define_family(extreme_value, shape_range=(-0.9, 1))
    x = np.sort(stats.genextreme(0.3).rvs(60, random_state=2))
    (ours, value), (usual, expected) = measured(family, x), measured("gev", x)
    assert (ours.shape[0], value) == pytest.approx((usual.shape[0], expected), rel=5e-3)


@pytest.mark.parametrize("statistic", ["ad", "cvm", "ks"])
@pytest.mark.parametrize("parent", ["normal", "exponential"])
def test_the_normals_shortcut_gives_what_the_general_kernel_does(statistic, parent, monkeypatch):
    # The general kernel draws from the table of lines, so the shortcut is given the same samples.
    monkeypatch.setattr(
        "ppccsim.engine.draw_replicates.make_parents",
        lambda tables, ranks, _: make_parents(tables, ranks, with_polynomials=False),
    )
    model = NullModel.of("normal", statistic=statistic)
    case = Case(tabulate_quantiles(ppccsim.define_family(parent), np.nan), np.nan)

    def replicates():
        (batch,) = Draws.of(model, Ranks(37), [case], Stream(1)).batches(range(5000))
        return batch[0][0]

    quick = replicates()
    monkeypatch.setattr("ppccsim.engine.kernels.edf.NormalShortcut.of", lambda *_: None)
    assert quick == pytest.approx(replicates(), abs=1e-4)  # the shortcut's stated tolerance


def test_fits_that_do_not_converge_are_counted_and_reported(tmp_path):
    """The peak is narrower than the grid of shapes if both ends of the support are pinned."""
    options = {"statistic": "ad", "shape": 3, "loc": 0, "scale": 1, "estimator": "fit", "rng": 1}
    with pytest.warns(PpccWarning, match=r"[\d,]+ of the 1,000 fits did not converge"):
        null = ppccsim.simulate("gpa", 20, replicates=1000, **options)
    assert 500 < null.unconverged <= 1000
    assert f"{null.unconverged:,} of the 1,000 fits did not converge" in str(null)
    with pytest.warns(PpccWarning, match="fits did not converge"):
        table = ppccsim.make_table("gpa", 20, replicates=1000, **options)
    ppccsim.save_tables(tmp_path / "t.h5", table)
    assert ppccsim.open_tables(tmp_path / "t.h5")["gpa"].unconverged == null.unconverged
    with pytest.warns(PpccWarning, match="the fit did not converge"):
        result = gof_test(stats.genpareto(-3).rvs(20, random_state=1), "gpa", loc=0, scale=1)
    assert not result.converged
    assert "fits did not converge" in " ".join(str(result).split())


def test_a_checkpoint_keeps_the_count_of_failures():
    tally = Tally(3, np.array([1, 2]), 1) + Tally(unconverged=4)
    assert Tally.from_bytes(tally.to_bytes()).unconverged == 5


def test_the_result_is_the_same_for_any_number_of_workers():
    options = {"statistic": "cvm", "shape": 0.1, "estimator": "fit", "replicates": 30_000, "rng": 3}
    one, two = (ppccsim.simulate("gev", 20, n_jobs=jobs, **options) for jobs in (1, 2))
    assert one.critical_value([0.01, 0.5]).tolist() == two.critical_value([0.01, 0.5]).tolist()
