import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import ppccsim
from ppccsim import InputError, PpccWarning
from ppccsim.tables.interpolation import RisingCurves, spline_weights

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
    curves = RisingCurves(x[:count], y[None, :count])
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
