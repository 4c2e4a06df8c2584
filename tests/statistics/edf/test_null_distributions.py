"""The null distributions of A², W² and D, against exact laws, plain NumPy and published tables."""

import edf_twins
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import ppccsim

LEVELS = np.array([0.01, 0.05, 0.1])
KNOWN = {"loc": 0, "scale": 1}


def simulated(distribution, n, statistic="ad", replicates=100_000, **options):
    return ppccsim.simulate(
        distribution, n, statistic=statistic, replicates=replicates, rng=1, n_jobs=2, **options
    )


def assert_rates(rates, *replicates):
    error = np.sqrt(LEVELS * (1 - LEVELS) * sum(1 / count for count in replicates))
    assert (np.abs(rates - LEVELS) < 4 * error).all(), rates


def assert_holds(null, twin):
    rates = np.mean(twin[:, None] > null.critical_value(LEVELS), axis=0)
    assert_rates(rates, len(twin), null.replicates)


@pytest.mark.parametrize(
    ("distribution", "shape"),
    [("normal", None), ("cauchy", None), ("uniform", None), ("gpa", 2), ("pearson3", -3)],
)
@pytest.mark.parametrize("n", [3, 40])
def test_with_nothing_fitted_d_has_kolmogorovs_exact_law(distribution, shape, n):
    null = simulated(distribution, n, "ks", shape=shape, **KNOWN)
    assert_rates(stats.kstwo(n).sf(null.critical_value(LEVELS)), null.replicates)


@pytest.mark.parametrize("statistic", ["ad", "cvm", "ks"])
@pytest.mark.parametrize("n", [4, 33])
def test_the_closed_form_fits_agree_with_plain_numpy(statistic, n):
    rng, size = np.random.default_rng(2), (40_000, n)
    x = np.sort(rng.standard_normal(size))
    fitted = stats.norm(x.mean(axis=1)[:, None], x.std(axis=1, ddof=1)[:, None])
    assert_holds(simulated("normal", n, statistic), edf_twins.statistics(x, fitted)[statistic])
    x = np.sort(rng.exponential(size=size))
    twin = edf_twins.statistics(x, stats.expon(0, x.mean(axis=1)[:, None]))[statistic]
    assert_holds(simulated("exponential", n, statistic, loc=0), twin)
    x = np.sort(rng.laplace(size=size))
    median = np.median(x, axis=1)[:, None]
    fitted = stats.laplace(median, np.abs(x - median).mean(axis=1)[:, None])
    assert_holds(simulated("laplace", n, statistic), edf_twins.statistics(x, fitted)[statistic])


def gamma_twin(shape, n, replicates):
    """A² of the gamma with its origin known, fitted by Newton's method on the likelihood."""
    x = np.sort(np.random.default_rng(3).standard_gamma(shape, (replicates, n)))
    mean = x.mean(axis=1)[:, None]
    gap = np.log(mean) - np.log(x).mean(axis=1)[:, None]
    a = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(4):
        a -= (np.log(a) - special.digamma(a) - gap) / (1 / a - special.polygamma(1, a))
    return edf_twins.statistics(x, stats.gamma(a, 0, mean / a))["ad"]


@pytest.mark.parametrize(("shape", "n"), [(0.2, 10), (3, 25)])
def test_a_fitted_gamma_agrees_with_plain_numpy(shape, n):
    null = simulated("scipy:gamma", n, shape=shape, loc=0, estimator="fit")
    assert_holds(null, gamma_twin(shape, n, 30_000))


@pytest.mark.parametrize("statistic", ["ad", "ks"])
@pytest.mark.slow
def test_beyond_a_thousand_values_the_limit_serves(statistic):
    x = np.sort(np.random.default_rng(4).random((4000, 5000)))
    twin = edf_twins.statistics(x, stats.uniform)[statistic]
    with pytest.warns(ppccsim.PpccWarning, match="simulated with 50,000 replicates"):
        values = ppccsim.critical_value("uniform", 5000, LEVELS, statistic=statistic, **KNOWN)
    assert_rates(np.mean(twin[:, None] > values, axis=0), 4000, 50_000)
    if statistic == "ks":
        assert_rates(stats.kstwo(5000).sf(values), 50_000)


@pytest.fixture
def published(shared):
    return lambda name: pd.read_csv(shared / "published/edf" / name)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "known"), [("normal", {}), ("exponential", {"loc": 0})])
def test_lilliefors_tables_agree(family, known, published, tmp_path):
    printed = published(f"lilliefors_{family}_ks.csv")[["n", "0.100", "0.050", "0.010"]]
    printed.to_csv(tmp_path / "printed.csv", index=False)
    replicates = np.where(printed.n <= 100, 200_000, 50_000)
    table = ppccsim.make_table(
        family, printed.n, statistic="ks", replicates=replicates, rng=1, n_jobs=2, **known
    )
    comparison = ppccsim.compare(table, tmp_path / "printed.csv", replicates=10**7)
    assert (comparison.agrees, comparison.scale) == (True, "D"), comparison.verdict
    assert len(comparison.cells) == 3 * len(printed)


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 20, 100])
def test_proucls_gamma_table_agrees_within_two_percent(n, published):
    printed = published("proucl_gamma_ad.csv").query(f"n == {n} and shape >= 0.2")
    options = {"statistic": "ad", "loc": 0, "estimator": "fit", "replicates": 200_000, "n_jobs": 2}
    table = ppccsim.make_table("scipy:gamma", n, shape=printed["shape"], rng=1, **options)
    ours = table.critical_value(n, LEVELS, shape=printed[["shape"]].to_numpy())
    assert ours == pytest.approx(printed[["0.01", "0.05", "0.10"]].to_numpy(), rel=0.02)


@pytest.mark.parametrize("n", [20, 100])
def test_stephens_table_agrees_within_four_percent(n, published):
    multipliers = {
        "normal": 1 + 0.75 / n + 2.25 / n**2,
        "exponential": 1 + 0.6 / n,
        "gumbel": 1 + 0.2 / np.sqrt(n),
        "logistic": 1 + 0.25 / n,
    }
    for family, rows in published("stephens_ad.csv").query("alpha in @LEVELS").groupby("family"):
        null = simulated(family, n, **({"loc": 0} if family == "exponential" else {}))
        ours = null.critical_value(rows.alpha) * multipliers[family]
        assert ours == pytest.approx(rows.critical.to_numpy(), rel=0.04), family


@pytest.mark.slow
def test_the_asymptotic_tables_agree_within_five_percent_at_a_thousand(published):
    """The GPA's last two rows are still far from their limit, so the next test judges them."""
    columns, options = ["0.01", "0.05", "0.1"], {"estimator": "fit", "replicates": 30_000}
    for _, row in published("choulakian_stephens_gpa_ad.csv").iloc[1:-2:2].iterrows():
        null = simulated("gpa", 1000, shape=row.k_hosking, loc=0, **options)
        assert null.critical_value(LEVELS) == pytest.approx(row[columns].to_numpy(), rel=0.05)
    for _, row in published("lockhart_stephens_weibull3_ad.csv").iloc[2:-1:2].iterrows():
        null = simulated("weibull3", 1000, shape=1 / row.c, **options)
        assert null.critical_value(LEVELS) == pytest.approx(row[columns].to_numpy(), rel=0.05)


@pytest.mark.slow
def test_near_its_irregular_case_the_gpa_agrees_with_plain_fits():
    x, values = np.sort(stats.genpareto(-0.4).rvs((150, 1000), random_state=1)), []
    for row in x:
        start = [-0.4, 0, 0.42 * row[-1]]
        fitted = edf_twins.fit(row, stats.genpareto, edf_twins.log_spacings, start, [0, 2])
        values.append(edf_twins.statistics(row, stats.genpareto(*fitted))["ad"])
    ours = ppccsim.gof_test(x, "gpa", loc=0, axis=1).statistic
    assert ours.mean() == pytest.approx(np.mean(values), rel=0.05 / 2)  # half of what is promised
