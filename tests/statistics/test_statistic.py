"""Tallies, tables, files, closed forms and results work for a statistic other than r."""

from dataclasses import replace

import numpy as np
import pytest

import ppccsim
from ppccsim.statistics import STATISTICS
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import Ppcc

SIZES = [10, 15, 20, 30, 50]


class Bend(Ppcc):
    """The statistic b = 1 − r. It rejects on the other side, and r gives its right values."""

    name, title, symbol, distance_symbol, distance_array = "bend", "Bend", "b", "b", "bend"
    rejects, perfect = "above", 0

    def log_distance(self, values):
        return np.log(values)

    def from_log_distance(self, logs):
        return np.exp(logs)


@pytest.fixture
def tables(monkeypatch, tmp_path):
    """A table of r, and one of b from the same random numbers that has been through a file."""
    of_r, usual = ppccsim.make_table("normal", SIZES, replicates=5000, rng=1), NullModel.of
    monkeypatch.setitem(STATISTICS, "bend", Bend())
    monkeypatch.setattr(NullModel, "of", lambda *a, **k: replace(usual(*a, **k), statistic=Bend()))
    ppccsim.save_tables(
        tmp_path / "b.h5", ppccsim.make_table("normal", SIZES, replicates=5000, rng=1)
    )
    return of_r, ppccsim.open_tables(tmp_path / "b.h5")["normal"]


def test_a_simulation_gives_the_statistics_own_values(tables):
    null, expected = ppccsim.simulate("normal", 20, replicates=5000, rng=1), tables[0]
    assert null.critical_value(0.05) == pytest.approx(1 - expected.critical_value(20), rel=1e-6)
    assert null.pvalue(null.critical_value(0.1)) == pytest.approx(0.1, abs=1e-3)
    assert "critical b at  5%" in str(null)


def test_a_table_and_its_closed_form_give_them_too(tables):
    of_r, of_b = tables
    assert (of_b.settings["statistic"], list(of_b.arrays)) == ("bend", ["bend", "standard_error"])
    assert of_b.critical_value(25, 0.03) == pytest.approx(1 - of_r.critical_value(25, 0.03))
    assert of_b.pvalue(25, 0.04) == pytest.approx(of_r.pvalue(25, 0.96))
    surface, names = ppccsim.fit_surface(of_b), {}
    exec(surface.formula("python"), names)
    assert surface(25) == pytest.approx(1 - ppccsim.fit_surface(of_r)(25))
    assert names["critical_value"](25) == pytest.approx(surface(25))


def test_a_test_rejects_on_the_statistics_side(tables):
    x = np.random.default_rng(1).exponential(size=40) ** 2
    of_r, of_b = (ppccsim.ppcc_test(x, table=table) for table in tables)
    assert (of_b.statistic, of_b.pvalue) == pytest.approx((1 - of_r.statistic, of_r.pvalue))
    assert of_b.statistic > of_b.critical_value(0.05)
    assert "Verdict: rejected at the 5% level (critical b = " in " ".join(str(of_b).split())
