import numpy as np
import pytest
import twins
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy import stats
from scipy.interpolate import CubicSpline

import ppccsim
from ppccsim import InputError, PpccWarning
from ppccsim._support.splines import MonotoneCurves, spline_weights

rising = st.lists(st.floats(0.01, 5), min_size=3, max_size=12).map(np.cumsum)


@pytest.fixture(scope="module")
def table(made):
    return ppccsim.open_tables(made("vogel_mcmartin_1991"))["method2"]


@given(st.lists(st.floats(1, 3), min_size=2, max_size=12).map(np.cumsum), st.integers(2, 12))
def test_spline_weights_are_scipys_spline(nodes, count):
    nodes = nodes[:count]
    points = np.linspace(nodes[0], nodes[-1], 9)
    expected = CubicSpline(nodes, np.sin(nodes))(points)
    assert spline_weights(nodes, points) @ np.sin(nodes) == pytest.approx(expected, abs=1e-7)


@given(rising, rising)
def test_rising_curves_rise_through_their_points_and_invert(x, y):
    count = min(len(x), len(y))
    curves = MonotoneCurves(x[:count], y[None, :count])
    points, row = np.linspace(x[0], x[count - 1], 50), np.zeros(50, int)
    values = curves.at(row, points)
    assert (np.diff(values) > 0).all()
    assert curves.at(row[:count], x[:count]) == pytest.approx(y[:count])
    assert curves.inverse(row, values) == pytest.approx(points, abs=1e-5)


def test_a_cell_is_what_simulate_gives_for_its_seed(table):
    null = ppccsim.simulate("pearson3", 50, shape=1, quantiles="kirby", rng=1991)
    assert table.critical_value(50, 0.05, shape=1) == pytest.approx(
        null.critical_value(0.05), abs=1e-8
    )
    assert table.critical_value(50, 0.05, shape=-1) == table.critical_value(50, 0.05, shape=1)


def test_values_between_cells_agree_with_simulation(table):
    null = ppccsim.simulate("pearson3", 37, shape=1.5, quantiles="kirby", rng=2)
    error = np.sqrt(2) * null.standard_error(0.06)
    assert table.critical_value(37, 0.06, shape=1.5) == pytest.approx(
        null.critical_value(0.06), abs=4 * error
    )


def test_arguments_broadcast(table):
    values = table.critical_value([[10], [33]], [0.01, 0.05, 0.1], shape=[1, 2, 2.5])
    assert values.shape == (2, 3)
    assert values[1, 2] == pytest.approx(table.critical_value(33, 0.1, shape=2.5), abs=1e-14)


@pytest.mark.parametrize(
    ("n", "alpha", "shape", "message"),
    [
        (9, 0.05, 1, "n = 9 is outside"),
        (50, 0.05, 5.5, "shape = 5.5 is outside"),
        (50, 1e-5, 1, "alpha = 1e-05 is outside"),
        (50, 5, 1, "between 0 and 1"),
        (50, 0.05, None, "needs a shape"),
        ([10, 20], [0.01, 0.05, 0.1], 1, "do not broadcast"),
    ],
)
def test_a_table_never_extrapolates(table, n, alpha, shape, message):
    with pytest.raises(InputError, match=message):
        table.critical_value(n, alpha, shape=shape)


def test_a_pvalue_beyond_the_levels_is_a_bound(table):
    with pytest.warns(PpccWarning, match="below 0.0001"):
        assert table.pvalue(50, 0.3, shape=1) == 0.0001
    with pytest.warns(PpccWarning, match="above 0.9999"):
        assert table.pvalue(50, 1.0, shape=1) == 0.9999


def test_crowded_cells_do_not_carry_their_noise_across_a_gap(config, tmp_path):
    table = ppccsim.run(config("replicates = 20_000", n=[10, 11, 12, 1000]), tmp_path / "t.h5")["t"]
    with pytest.warns(PpccWarning, match="few cells around this n"):
        value = table.critical_value(100)
    assert table.critical_value(12) < value < table.critical_value(1000)


def test_a_positive_scipy_shape_is_read_on_a_log_scale(config, tmp_path):
    path = config("replicates = 50_000", distribution='"scipy:t"', n=20, shape=[2, 5, 30, 100])
    table = ppccsim.run(path, tmp_path / "t.h5")["t"]
    assert (
        table.critical_value(20, shape=5)
        < table.critical_value(20, shape=15)
        < table.critical_value(20, shape=100)
    )


@pytest.mark.parametrize(
    ("generator", "shapes", "between"),
    [
        (stats.genextreme, [0.001, 0.1, 0.2, 0.3, 0.4], 0.03),
        (stats.lognorm, [0.001, 0.25, 0.5, 0.75, 1], 0.1),
        (stats.t, [3, 4, 6, 10, 30, 1000], 100),
        (stats.gamma, [0.5, 1, 2, 5, 20, 500], 60),
    ],
)
def test_a_shape_is_interpolated_on_a_scale_that_suits_it(generator, shapes, between):
    table = ppccsim.make_table(generator, 50, shape=shapes, replicates=400_000, rng=1)
    reference, count = generator(between), 100_000
    twin = twins.simulate(
        twins.sampler(reference), reference.ppf(twins.positions(50, 0.4)), 50, count, 2
    )
    rate = np.mean(1 - twin < table.critical_value(50, shape=between))
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 * (1 / count + 1 / 400_000)))


def test_the_atlass_tables_reach_the_smallest_sizes():
    table = ppccsim.open_tables()["logpearson3"]
    expected = ppccsim.critical_value("pearson3", [3, 9, 10], shape=-1.1)
    assert table.critical_value([3, 9, 10], shape=-1.1).tolist() == expected.tolist()


def test_frames_and_datasets_hold_the_cells_under_the_shapes_own_name():
    table = ppccsim.make_table("scipy:t", [10, 20], shape=[3, 5, 8], replicates=1000, rng=1)
    r = table.critical_value(20, 0.1, shape=5)
    long, wide, data = table.to_frame(), table.to_frame(alpha=0.1), table.to_xarray()
    assert list(long) == ["df", "n", "alpha", "critical_value", "one_minus_r", "standard_error"]
    assert long.query(
        "df == 5 and n == 20 and alpha == 0.1"
    ).critical_value.item() == pytest.approx(r)
    assert (wide.columns.name, wide.shape, wide.loc[20, 5]) == ("df", (2, 3), pytest.approx(r))
    assert data.critical_value.sel(df=5, n=20, alpha=0.1).item() == pytest.approx(r)
    assert data.attrs["positions"] == "cunnane"


def test_a_blank_shape_is_left_out_and_one_called_alpha_is_no_level():
    atlas = ppccsim.open_tables()
    assert atlas["normal"].to_xarray().one_minus_r.dims == ("n", "alpha")
    assert atlas["normal"].to_frame(0.05).loc[50, 0.05] == pytest.approx(
        atlas["normal"].critical_value(50)
    )
    assert atlas["pearson5"].to_xarray().one_minus_r.dims == ("shape_alpha", "n", "alpha")


def test_the_plot_draws_the_critical_values(table):
    ax = ppccsim.table_plot(table, Figure().subplots(), alpha=0.1)
    assert [line.get_label() for line in ax.lines] == ["0.01", "1", "2", "3", "4", "5"]
    assert ax.lines[2].get_ydata() == pytest.approx(table.critical_value(table.n, 0.1, shape=2))
    assert (ax.get_ylabel(), ax.lines[2].get_xdata()[3]) == ("critical r at α = 0.1", 50)
