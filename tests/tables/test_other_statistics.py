"""Tables, their files, closed forms and comparisons, for statistics other than r."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import ppccsim
from ppccsim import InputError, gof_test, ppcc_test

SIZES = [10, 15, 20, 30, 50]
X = stats.gamma(3).rvs(20, random_state=1)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    def table(name, distribution="exponential", **keys):
        return {"name": name, "distribution": distribution, "n": SIZES} | keys

    tables = [
        table("r"),
        table("ad", statistic="ad"),
        table("ad-at-zero", statistic="ad", loc=0),
        table("ks-known", statistic="ks", loc=0, scale=1),
    ]
    calibration = table("gamma", "scipy:gamma", statistic="cvm", loc=0, n=20, replicates=2000)
    path = tmp_path_factory.mktemp("edf") / "tables.h5"
    ppccsim.run({"replicates": 20_000, "table": tables, "calibration": calibration}, path)
    return path


def test_a_test_finds_the_table_of_its_statistic_and_known_parameters(path):
    tables = ppccsim.open_tables(path)
    for name, options in [("r", {"statistic": "ppcc"}), ("ad", {}), ("ad-at-zero", {"loc": -1})]:
        result = gof_test(X, "exponential", table=path, **options)
        assert result.critical_value(0.05) == tables[name].critical_value(20)
    fitted = gof_test(X, stats.gamma, statistic="cvm", loc=0, table=path)
    assert fitted.critical_value() == tables["gamma"].critical_value(20, shape=fitted.shape)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("r", {}, "made for the statistic 'ppcc', not 'ad'"),
        ("ad", {"statistic": "cvm"}, "made for the statistic 'ad', not 'cvm'"),
        ("ad", {"statistic": "ppcc"}, "made for the statistic 'ad', not 'ppcc'"),
        ("ad", {"loc": 0}, "a fitted loc and a fitted scale, not for a known loc and a fitted"),
        ("ad-at-zero", {"scale": 1}, "a known loc and a fitted scale, not for a fitted loc and a"),
    ],
)
def test_a_table_is_never_read_for_another_statistic_or_other_known_parameters(
    path, name, options, reason
):
    table = ppccsim.open_tables(path)[name]
    with pytest.raises(InputError, match=reason):
        gof_test(X, "exponential", table=table, **options)
    with pytest.raises(InputError, match=reason):
        ppccsim.critical_value("exponential", 20, table=table, **({"statistic": "ad"} | options))


def test_with_a_known_location_a_shifted_family_is_another_family(path):
    def shifted(p):
        return 1 - np.log1p(-p)

    assert gof_test(X, shifted, table=path).source == "table"
    with pytest.raises(InputError, match="made for a fitted loc"):
        gof_test(X, shifted, loc=-2, table=path)


def test_a_table_gives_the_statistics_own_values(path):
    table = ppccsim.open_tables(path)["ks-known"]
    assert table.settings == {
        "distribution": "exponential", "quantiles": "exact", "statistic": "ks", "known": "loc scale"
    }  # fmt: skip
    assert table.pvalue(25, table.critical_value(25, 0.03)) == pytest.approx(0.03)
    frame = table.to_frame().query("alpha == 0.05")
    assert list(frame) == ["n", "alpha", "critical_value", "standard_error"]
    errors = (frame.critical_value - stats.kstwo(frame.n).isf(0.05)) / frame.standard_error
    assert (errors.abs() < 4).all()
    assert not hasattr(table, "one_minus_r")
    with pytest.raises(InputError, match="D cannot be negative"):
        table.pvalue(25, -0.1)


def test_its_closed_form_gives_them_too(path):
    surface, names = ppccsim.fit_surface(ppccsim.open_tables(path)["ks-known"]), {}
    exec(surface.formula("python"), names)
    assert names["critical_value"](25) == pytest.approx(surface(25))
    assert surface(25) == pytest.approx(stats.kstwo(25).isf(0.05), rel=4 * 0.004)  # 4 errors
    assert "Critical D at alpha = 0.05 for exponential, Kolmogorov–Smirnov" in surface.caption
    assert "A^2 &= e^{P}" in ppccsim.fit_surface(ppccsim.open_tables(path)["ad"]).formula("latex")


def test_it_is_compared_on_its_own_scale(path, tmp_path, root):
    table, exact = ppccsim.open_tables(path)["ks-known"], tmp_path / "exact.csv"
    exact.write_text("n,0.05\n" + "".join(f"{n},{stats.kstwo(n).isf(0.05):.5f}\n" for n in SIZES))
    comparison = ppccsim.compare(table, exact, replicates=10**9)
    assert (comparison.agrees, comparison.scale, len(comparison.cells)) == (True, "D", 5)
    assert not ppccsim.compare(ppccsim.open_tables(path)["ad"], exact).agrees
    with pytest.raises(InputError, match="no published table ships"):
        ppccsim.compare(ppccsim.open_tables()["normal-ad"])
    with pytest.raises(InputError, match="is a table of r, not of D"):
        ppccsim.compare(
            table, root / "ppccsim/tables/published/vogel_kroll_1989_table1_uniform.csv"
        )


def test_the_atlas_lists_only_r_and_serves_a_squared_by_name():
    atlas = ppccsim.open_tables()
    assert {table.statistic_name for table in atlas.values()} == {"ppcc"}
    assert gof_test(X, "weibull", table="atlas").critical_value() == atlas[
        "gumbel-ad"
    ].critical_value(20)
    assert ppcc_test(X, "weibull", table="atlas").pvalue == ppcc_test(X, "weibull").pvalue


def test_version_3_keeps_the_statistic_and_what_was_known(root):
    path = root / "tests/tables/formats/version3.h5"
    result = gof_test(X, "scipy:gamma", loc=0, table=path)
    assert "the calibration 'fitted'" in " ".join(str(result).split())
    names = [grid.settings.get("statistic") for grid in ppccsim.open_tables(path).values()]
    assert names[:5] == [None, "ad", "ks", "grubbs", "ad"]


def test_it_can_be_plotted():
    table = ppccsim.open_tables()["gumbel-ad"]
    ax = ppccsim.table_plot(table, Figure().subplots())
    assert ax.get_ylabel() == "critical A² at α = 0.05"
    assert ax.lines[0].get_ydata() == pytest.approx(table.critical_value(table.n))
