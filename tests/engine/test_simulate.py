"""Simulated null distributions agree with exact ones, and with the NumPy reference in twins.py."""

import numpy as np
import pytest
import twins
from hypothesis import given, strategies as st
from scipy import stats

from ppccsim import InputError, PpccWarning, critical_value, make_table, simulate
from ppccsim.engine import random_streams
from ppccsim.engine.draw_replicates import Case, Draws
from ppccsim.engine.simd.lanes import LANES
from ppccsim.families.quantile_tables import tabulate_quantiles
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.null_model import NullModel

LEVELS = [0.01, 0.05, 0.5, 0.95]


def agrees(null, draw, abscissae, replicates=60_000):
    twin = twins.simulate(draw, abscissae, null.n, replicates, seed=2)
    return np.abs(twins.level_scores(null, twin, LEVELS)).max() < 4


def test_normal_at_three_has_its_exact_null_distribution():
    alpha = np.array([0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999])
    null = simulate("normal", 3, replicates=10**7, rng=1)
    exact = 6 / np.pi * (np.arcsin(null.critical_value(alpha)) - np.pi / 3)
    assert (np.abs(exact - alpha) < 4 * np.sqrt(alpha * (1 - alpha) / 10**7)).all()


@pytest.mark.parametrize(
    ("distribution", "shape", "n", "reference", "a"),
    [
        ("uniform", None, 12, stats.uniform(), 0),
        ("lognormal", None, 129, stats.norm(), 0.375),
        ("weibull", None, 30, stats.gumbel_l(), 0.44),
        ("pearson3", 0, 20, stats.norm(), 0.375),
        ("logpearson3", -1.5, 20, stats.pearson3(-1.5), 0.375),
        ("cauchy", None, 25, stats.cauchy(), 0.44),
        ("gev", 0.8, 15, stats.genextreme(0.8), 0.4),
        ("gev", -0.8, 15, stats.genextreme(-0.8), 0.4),
        ("pearson3", 8, 5, stats.gamma(1 / 16), 0.375),
        ("pearson3", -8, 5, stats.gamma(1 / 16), 0.375),
        ("pearson3", 8, 300, stats.gamma(1 / 16), 0.375),
        ("lognormal3", 3, 10, stats.lognorm(3), 0.375),
        ("scipy:levy", None, 20, stats.levy(), 0.4),
        ("scipy:beta(a=0.2, b=0.2)", None, 5, stats.beta(0.2, 0.2), 0.4),
        ("scipy:t", 4, 20, stats.t(4), 0.4),
        (stats.triang(0.3, loc=1e12), None, 20, stats.triang(0.3), 0.4),
        (stats.truncnorm(0, np.inf), None, 20, stats.halfnorm(), 0.4),
        ("scipy:truncnorm(a=0, b=inf)", None, 20, stats.halfnorm(), 0.4),
        (stats.Normal(mu=3, sigma=2), None, 20, stats.norm(), 0.4),
        (lambda p: -np.log1p(-p), None, 20, stats.expon(), 0.4),
        (lambda p: p * p if p > 0 else 0, None, 20, stats.powerlaw(0.5), 0.4),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cannot see a location")
def test_known_shape_agrees_with_the_twin(distribution, shape, n, reference, a):
    null = simulate(distribution, n, shape=shape, replicates=400_000, rng=1)
    assert agrees(null, twins.sampler(reference), reference.ppf(twins.positions(n, a)))


def test_a_long_sample_agrees_with_the_twin():
    null = simulate("uniform", 100_000, replicates=4000, rng=1)
    assert agrees(null, np.random.Generator.random, twins.positions(100_000, 0), replicates=1000)


@pytest.mark.parametrize("skew", [-2, 5])
@pytest.mark.parametrize("positions", ["blom", "nguyen", "apl"])
def test_kirbys_factors_agree_with_the_twin(skew, positions):
    i = np.arange(1, 16)
    nguyen = (i - 0.42) / (15 + 0.3 * abs(skew) + 0.05)
    p = {"blom": twins.positions(15, 0.375), "apl": (i - 0.35) / 15, "nguyen": nguyen}[positions]
    p = 1 - p[::-1] if positions == "nguyen" and skew < 0 else p
    null = simulate("pearson3", 15, shape=skew, positions=positions, quantiles="kirby", rng=1)
    assert agrees(null, twins.gamma_of_skew(skew), twins.kirby(p, skew))


@pytest.mark.parametrize(("n", "skew"), [(10, 5), (25, -3), (50, 0.5), (150, 2)])
@pytest.mark.parametrize("estimator", ["moments", "unbiased"])
def test_reestimated_skew_agrees_with_the_twin(n, skew, estimator):
    def abscissae(x):
        g = (
            stats.skew(x, axis=1, keepdims=True)
            if estimator == "moments"
            else twins.unbiased_skew(x)
        )
        return twins.kirby(twins.positions(n, 0.375), g)

    null = simulate("pearson3", n, shape=skew, quantiles="kirby", estimator=estimator, rng=1)
    assert agrees(null, twins.gamma_of_skew(skew), abscissae, replicates=30_000)


@pytest.mark.parametrize(("distribution", "shape", "n"), [("normal", None, 20), ("gev", -0.3, 50)])
def test_standard_errors_match_the_spread_over_seeds(distribution, shape, n):
    seeds = 250
    nulls = [simulate(distribution, n, shape=shape, replicates=20_000, rng=k) for k in range(seeds)]
    spread = np.std([null.critical_value(LEVELS) for null in nulls], axis=0, ddof=1)
    reported = np.mean([null.standard_error(LEVELS) for null in nulls], axis=0)
    assert spread / reported == pytest.approx(1, abs=4 / np.sqrt(2 * (seeds - 1)))


@pytest.mark.parametrize("estimator", [None, "unbiased", "ppcc"])
def test_workers_do_not_change_a_bit(estimator):
    options = {"shape": 1, "replicates": 300_001, "estimator": estimator, "rng": 5}
    one, three = (simulate("pearson3", 37, n_jobs=jobs, **options) for jobs in (1, 3))
    assert (one.critical_value(LEVELS) == three.critical_value(LEVELS)).all()


def test_rng_follows_scipy():
    generator = np.random.default_rng(3)
    first, second = (simulate("normal", 10, rng=generator) for _ in range(2))
    assert first.critical_value() != second.critical_value()
    assert simulate("normal", 10, rng=np.random.default_rng(3)).seed == first.seed
    fresh = simulate("normal", 10)
    assert simulate("normal", 10, rng=fresh.seed).critical_value() == fresh.critical_value()


@given(st.floats(0.001, 0.999), st.integers(3, 200))
def test_pvalue_undoes_critical_value(alpha, n):
    null = simulate("gumbel", n, replicates=5000, rng=1)
    assert null.pvalue(null.critical_value(alpha)) == pytest.approx((5000 * alpha + 1) / 5001)


def test_the_limits_of_resolution_are_never_passed_in_silence():
    null = simulate("normal", 50, replicates=999, rng=1)
    with pytest.warns(PpccWarning, match="bound"):
        assert null.pvalue(0.5) == 1 / 1000
    with pytest.raises(InputError, match="beyond the reach of 999"):
        null.critical_value(0.0001)


@pytest.mark.parametrize(
    ("distribution", "options", "message"),
    [
        ("normal", {"n": 2}, "n must be a whole number from 3"),
        ("normal", {"n": 10.5}, "whole number"),
        ("normal", {"n": 1_000_001}, "to 1,000,000"),
        ("normal", {"replicates": 99}, "replicates must"),
        ("normal", {"replicates": 10**13}, "replicates must"),
        ("normal", {"shape": 1}, "takes no shape"),
        ("normal", {"rng": "seven"}, "rng must"),
        ("normal", {"rng": -1}, "rng must"),
        ("normal", {"n_jobs": 0}, "number of jobs"),
        ("pearson3", {}, "needs a shape"),
        ("pearson3", {"shape": np.nan}, "finite"),
        ("pearson3", {"shape": [1, 2]}, "single number"),
        ("pearson3", {"shape": 1, "estimator": "ppcc", "n": 3}, "with an estimated shape"),
        ("pearson3", {"shape": 60, "n": 3}, "too extreme|not increasing|jump"),
        ("weibull3", {"shape": 0}, "must be positive"),
        ("gev", {"shape": -80}, "not finite"),
        ("scipy:poisson", {}, "discrete"),
        ("scipy:gama", {}, "did you mean 'scipy:gamma'"),
        ("scipy:beta", {}, "needs its parameters a, b"),
        ("scipy:beta(a=1, c=2)", {}, "no parameter 'c'"),
        ("scipy:beta(1, 2)", {}, "cannot read"),
        ("scipy:gamma", {"shape": -1}, "does not allow"),
        (stats.binom(10, 0.5), {}, "discrete"),
        (stats.poisson(3).ppf, {}, "discrete"),
        (stats.norm.cdf, {}, "not a quantile function"),
        (lambda p: -p, {}, "not increasing"),
        (lambda p: np.sin(6 * p), {}, "not increasing"),
        (lambda p: np.maximum(p, 0.2), {}, "not increasing"),
        (lambda p: 1.0, {}, "not increasing"),
        (lambda p: np.log(p - 0.1), {}, "not finite"),
        (lambda p: p + (p > 0.4), {}, "jump near p = 0.4"),
        (lambda: 1, {}, "one number for each p"),
    ],
)
def test_bad_input_is_refused_by_name(distribution, options, message):
    with pytest.raises(InputError, match=message):
        simulate(distribution, **{"n": 10} | options)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no new-style Binomial")
def test_a_new_style_discrete_distribution_is_refused():
    with pytest.raises(InputError, match="discrete"):
        simulate(stats.Binomial(n=10, p=0.5), 10)


def same_exponential_samples(stream, n):
    """Return the ordered exponential samples that the random numbers of the first block give."""
    rounds = random_streams.rounds_per_block(n)
    state = random_streams.block_states(stream, n, range(1))[0]
    exponentials = -np.log(twins.xoshiro_uniforms(state, rounds * n))
    by_replicate = exponentials.reshape(rounds, n, LANES).swapaxes(1, 2).reshape(-1, n)
    return np.cumsum(by_replicate / np.arange(n, 0, -1), axis=1)


@pytest.mark.parametrize(
    ("distribution", "shape", "n", "reference"),
    [
        ("normal", None, 40, stats.norm()),
        ("laplace", None, 300, stats.laplace()),
        ("gev", -0.45, 129, stats.genextreme(-0.45)),
        ("pearson3", 8, 100, stats.gamma(1 / 16)),
    ],
)
def test_each_replicate_is_the_twins_on_the_same_random_numbers(distribution, shape, n, reference):
    """Common random numbers reveal errors that are far below any Monte Carlo error."""
    model, stream = NullModel.of(distribution, "hazen"), random_streams.Stream(1)
    case = Case(tabulate_quantiles(model.family, shape), shape or np.nan)
    rounds = random_streams.rounds_per_block(n)
    (((ours,),),) = Draws.of(model, Ranks(n), [case], stream).batches(range(rounds * LANES))
    t = same_exponential_samples(stream, n)
    twin = twins.correlate(reference.isf(np.exp(-t)), reference.ppf(twins.positions(n, 0.5)))
    errors = ours / twin - 1
    # The standard error of 10⁸ replicates is about 1e-4.
    assert abs(errors.mean()) < 3e-5
    assert errors.std() < 3e-4


@pytest.mark.parametrize("n", [100, 129, 500])
@pytest.mark.parametrize(
    ("distribution", "shape", "quantile"),
    [
        ("gev", 10, lambda p: -((-np.log(p)) ** 10)),
        ("gev", -3, lambda p: (-np.log(p)) ** -3),
        ("lognormal3", 8, lambda p: np.exp(8 * stats.norm.ppf(p))),
        ("weibull3", 0.1, lambda p: (-np.log1p(-p)) ** 10),
    ],
)
def test_a_sample_far_from_the_usual_size_keeps_its_digits(distribution, shape, quantile, n):
    model, stream = NullModel.of(distribution, "hazen"), random_streams.Stream(1)
    case, rounds = Case.under_null(model, shape, Ranks(n)), random_streams.rounds_per_block(n)
    (((ours,),),) = Draws.of(model, Ranks(n), [case], stream).batches(range(rounds * LANES))
    x = quantile(-np.expm1(-same_exponential_samples(stream, n)))
    twin = twins.correlate(x, quantile(twins.positions(n, 0.5)))
    # Each variate is good to about 1e-4 of itself, and √(1 − r) is a distance between unit vectors.
    assert np.sqrt(np.maximum(ours, 0)) == pytest.approx(np.sqrt(np.maximum(twin, 0)), abs=3e-4)


@pytest.mark.parametrize("estimator", [None, "unbiased", "ppcc"])
def test_a_cell_does_not_depend_on_its_neighbours(estimator):
    shapes = [0.5, 2, 8]  # the last needs float64, and so another kernel
    table = make_table("pearson3", 7, shape=shapes, estimator=estimator, replicates=3000, rng=1)
    for shape, row in zip(shapes, table.one_minus_r, strict=True):
        alone = make_table("pearson3", 7, shape=shape, estimator=estimator, replicates=3000, rng=1)
        np.testing.assert_array_equal(alone.one_minus_r[0], row)


@given(st.integers(2001, 1_000_000))
def test_condensed_ranks_stand_for_all_of_them(n):
    ranks = Ranks.condensed_if_large(n)
    assert (ranks.weights.sum(), len(ranks.index) < 1500) == (n, True)
    assert (ranks.index + ranks.index[::-1] == n - 1).all()
    assert (ranks.weights <= 1 + np.minimum(ranks.index, n - 1 - ranks.index) / 31).all()


@pytest.mark.parametrize(
    ("name", "reference"), [("uniform", stats.uniform()), ("t(df=4)", stats.t(4))]
)
@pytest.mark.filterwarnings("ignore:this case of")
def test_a_condensed_null_distribution_agrees_with_the_twin(name, reference):
    n, count, alpha = 2501, 10_000, np.array(LEVELS)
    twin = twins.simulate(
        twins.sampler(reference), reference.ppf(twins.positions(n, 0.5)), n, count, 2
    )
    rates = np.mean(1 - twin[:, None] < critical_value(name, n, alpha, positions="hazen"), axis=0)
    assert (np.abs(rates - alpha) < 4 * np.sqrt(alpha * (1 - alpha) * (1 / count + 1e-6))).all()


@pytest.mark.parametrize("alpha", [0.009, 0.991])
def test_a_level_beyond_the_replicates_is_refused_in_either_tail(alpha):
    null = simulate("normal", 10, replicates=100, rng=1)
    assert null.critical_value(0.01) < null.critical_value(0.99)
    with pytest.raises(InputError, match="beyond the reach"):
        null.critical_value([0.5, alpha])


def test_the_standard_error_is_steady_and_is_the_spread_over_seeds():
    seeds = 400
    nulls = [simulate("gev", 20, shape=-0.2, replicates=50_000, rng=seed) for seed in range(seeds)]
    spread = np.std([null.critical_value(0.05) for null in nulls], ddof=1)
    errors = np.array([null.standard_error(0.05) for null in nulls])
    assert errors.mean() == pytest.approx(spread, rel=4 / np.sqrt(2 * seeds))
    # Hall and Sheather's range holds 575 replicates here, which gives the slope to 1/√575.
    assert errors.std() / errors.mean() < (1 + 4 / np.sqrt(2 * seeds)) / np.sqrt(575)
