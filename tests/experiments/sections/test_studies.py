import numpy as np
import pytest
import twins
from scipy import stats

import ppccsim
from ppccsim.output.table_plots import overview


def run(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    return ppccsim.run(tmp_path / "study.toml", tmp_path / "study.h5", n_jobs=2)["s"]


@pytest.mark.filterwarnings("ignore:Vogel & McMartin's equation is extrapolated")
def test_power_is_the_share_that_ppcc_test_rejects(tmp_path):
    study = run(tmp_path, """
        [[power]]
        name = "s"
        distribution = "pearson3"
        n = 25
        tests = [{}, {shape = 1}, {method = "vogel-mcmartin"},
                 {method = "vogel-mcmartin", shape = 1}]
        alternatives = [{distribution = "scipy:t", parameters = {df = 4}}]
    """)  # fmt: skip
    count, paper = 20_000, {"method": "vogel-mcmartin"}
    samples = stats.t(4).rvs((25, count), random_state=1)
    for i, options in enumerate([{}, {"shape": 1}, paper, paper | {"shape": 1}]):
        result = ppccsim.ppcc_test(samples, "pearson3", **options)
        rate = np.mean(result.statistic < result.critical_value(0.05))
        error = np.sqrt(rate * (1 - rate) * (1 / count + 1 / 100_000))
        power = study.arrays["power"][i].item()
        assert power == pytest.approx(rate, abs=4 * error)
        binomial = np.sqrt(power * (1 - power) / 100_000)
        assert study.arrays["standard_error"][i].item() == pytest.approx(binomial, rel=1e-5)


def test_bias_and_rmse_are_the_twins(tmp_path):
    study = run(
        tmp_path, '[[bias]]\nname = "s"\nn = 15\nshape = 2\nestimators = ["moments", "unbiased"]'
    )
    x = twins.gamma_of_skew(2)(np.random.default_rng(1), (100_000, 15))
    for k, errors in enumerate([2 - stats.skew(x, axis=1), 2 - twins.unbiased_skew(x).ravel()]):
        rmse = np.sqrt(np.mean(errors**2))
        for key, value, terms in (
            ("bias", errors.mean(), errors),
            ("rmse", rmse, errors**2 / rmse / 2),
        ):
            error = terms.std() / np.sqrt(len(errors))
            assert study.arrays[key][0, 0, k] == pytest.approx(value, abs=4 * np.sqrt(2) * error)
            # A standard deviation's own relative error is √((kurtosis − 1)/4n), and both have one.
            spread = np.sqrt(2 * (stats.kurtosis(terms) + 2) / (4 * len(terms)))
            assert study.arrays[f"{key}_standard_error"][0, 0, k] == pytest.approx(
                error, 4 * spread
            )


def test_table_1_of_vogel_and_mcmartin(made, cli, tmp_path):
    text = cli(
        "show", made("skew_estimators"), "--format", "csv", "--plot", tmp_path / "figure.svg"
    ).out
    rows = np.genfromtxt(text.splitlines(), delimiter=",", names=True, dtype=None)
    rows = rows[(rows["estimator"] != "lmoments") & (rows["shape"] < 5)]
    assert len(rows) == 18
    for key in "bias", "rmse":
        assert (
            np.abs(rows[key] - rows[f"printed_{key}"]) < np.where(rows["shape"] <= 1, 0.04, 0.08)
        ).all()
    assert "as printed" in (tmp_path / "figure.svg").read_text()


def test_a_new_calibration_holds_its_level(tmp_path):

    table = run(
        tmp_path, '[[calibration]]\nname = "s"\ndistribution = "gev"\nn = 20\nreplicates = 30_000'
    )
    count = 20_000
    x = np.sort(stats.genextreme(-0.1).rvs((count, 20), random_state=1))
    rate = np.mean(ppccsim.ppcc_test(x, "gev", table=table, axis=1).pvalue < 0.05)
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 * (1 / count + 1 / 30_000)))
    assert (np.diff(table.one_minus_r) <= 0).all()
    # A quantile's standard error is its level's, times the slope of the quantile function.
    level = table.alpha.tolist().index(0.25)
    below, above = table.one_minus_r[32, 0, [level - 1, level + 1]]
    slope = (below - above) / (table.alpha[level + 1] - table.alpha[level - 1])
    error = slope * np.sqrt(0.25 * 0.75 / 30_000)
    assert table.standard_error[32, 0, level] == pytest.approx(error, rel=0.1)  # by differences


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('alternatives = [{distribution = "lognormal"}]', "a distribution of ln x"),
        ('alternatives = [{distribution = "gev", shpe = 1}]', "did you mean 'shape'"),
        (
            'alternatives = [{distribution = "normal"}]\ntests = [{method = "bootstrap"}]',
            "no bootstrap",
        ),
        ("alternatives = []", "is empty"),
    ],
)
def test_impossible_studies_are_refused(cli, tmp_path, keys, words):
    (tmp_path / "c.toml").write_text(
        f'[[power]]\nname = "s"\ndistribution = "pearson3"\nn = 20\n{keys}'
    )
    assert cli("run", tmp_path / "c.toml", "-o", tmp_path / "c.h5").refused(words)


def test_samples_at_either_end_of_the_range_are_dropped():
    count, study = (
        2000,
        {"name": "s", "n": 30, "shape": [-6, 6], "estimators": ["ppcc"], "drop": True},
    )
    dropped = ppccsim.run({"replicates": count, "bias": [study]})["s"].arrays["dropped"].ravel()
    x = twins.gamma_of_skew(6)(np.random.default_rng(1), (count, 30))
    share = np.mean(ppccsim.ppcc_skew(x, axis=1) > 9 - 1e-9)
    assert dropped == pytest.approx([share] * 2, abs=4 * np.sqrt(2 * share * (1 - share) / count))


def test_a_power_studys_cells_lie_under_their_labels():
    entry = {
        "name": "s", "distribution": "normal", "n": [10, 60], "alpha": [0.01, 0.2],
        "alternatives": [{"distribution": "normal"}, {"distribution": "exponential"}],
    }  # fmt: skip
    study = ppccsim.run({"replicates": 4000, "power": [entry]})["s"]
    true, skewed = study.arrays["power"][0]
    assert study.axes["alternative"].tolist() == ["normal", "exponential"]
    assert (np.abs(true - [0.01, 0.2]) < 4 * np.sqrt(np.array([0.0099, 0.16]) / 4000)).all()
    assert skewed[0, 0] < skewed[0, 1] < skewed[1, 0]
    for ax, power in zip(overview([study], 0.2).axes, (true, skewed), strict=True):
        assert ax.lines[0].get_xydata() == pytest.approx(np.c_[[10, 60], 100 * power[:, 1]])
