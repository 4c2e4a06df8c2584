import re
import subprocess
import sys

import numpy as np
import pytest
import twins
from hypothesis import given, strategies as st
from scipy import stats

import ppccsim
from ppccsim import InputError, PpccWarning, critical_value, pvalue
from ppccsim.families.built_in import FAMILIES
from ppccsim.tables.files import ATLAS, CALIBRATION

SHAPED = ["pearson3", "gev", "glo", "gpa", "weibull3", "kappa2", "lognormal3", "pearson5"]


@pytest.fixture(scope="module")
def atlas():
    return ppccsim.open_tables()


def test_the_shipped_files_come_from_the_shipped_configs(root, atlas):
    assert atlas.config == (root / "configs/atlas.toml").read_text()
    assert (
        ppccsim.open_tables(CALIBRATION).config == (root / "configs/calibration.toml").read_text()
    )
    assert ATLAS.stat().st_size + CALIBRATION.stat().st_size < 8e6


def test_the_atlas_has_every_family_at_its_promised_precision(atlas):
    for family in FAMILIES.values():
        table = atlas[family.table_name]
        shape = table.shape[1] if family.shape else None
        values = critical_value(family.name, [[3], [10_000]], [0.0001, 0.9999], shape=shape)
        assert ((values > 0) & (values < 1)).all()
        assert table.replicates.min() >= 10**6
        assert family.shape or table.replicates[table.n <= 1000].min() >= 10**7


@pytest.mark.parametrize(
    ("name", "n", "column"), [("normal", 20, 0), ("gev", 14, 3), ("pearson3-small", 4, 50)]
)
def test_cells_of_the_atlas_simulate_again(atlas, name, n, column):
    table, row = atlas[name], atlas[name].n.tolist().index(n)
    shape = None if name == "normal" else table.shape[column]
    count = 10**6
    null = ppccsim.simulate(table.distribution, n, shape=shape, replicates=count, rng=atlas.seed)
    rates = null.pvalue(1 - table.one_minus_r[column, row])
    variance = table.alpha * (1 - table.alpha) * (1 / count + 1 / table.replicates[row])
    assert (np.abs(rates - table.alpha) < 4 * np.sqrt(variance)).all()


def test_the_atlas_has_the_exact_law_of_normal_at_three():
    alpha = np.geomspace(0.001, 0.5, 25)
    alpha = np.concatenate([alpha, 1 - alpha])
    exact = np.sin(np.pi / 3 + alpha * np.pi / 6)
    assert (
        np.abs(pvalue("normal", 3, exact) - alpha) < 4 * np.sqrt(alpha * (1 - alpha) / 10**7)
    ).all()


@pytest.mark.parametrize(
    ("family", "n", "shape", "reference", "a"),
    [
        ("weibull", 23, None, stats.gumbel_l(), 0.44),
        ("pearson3", 13, -2.2, stats.pearson3(-2.2), 0.375),
        ("gev", 37, -0.13, stats.genextreme(-0.13), 0.4),
        ("gpa", 6, 0.33, stats.genpareto(-0.33), 0.44),
        ("lognormal3", 22, 0.7, stats.lognorm(0.7), 0.375),
    ],
)
def test_values_between_cells_hold_their_level(family, n, shape, reference, a):
    count, alpha = 300_000, np.array([0.01, 0.05, 0.3])
    twin = twins.simulate(
        twins.sampler(reference), reference.ppf(twins.positions(n, a)), n, count, 1
    )
    rates = np.mean(1 - twin[:, None] < critical_value(family, n, alpha, shape=shape), axis=0)
    assert (np.abs(rates - alpha) < 4 * np.sqrt(alpha * (1 - alpha) * (1 / count + 1e-7))).all()


@given(family=st.sampled_from(SHAPED), n=st.integers(3, 10_000), place=st.floats(0, 1))
def test_look_ups_are_monotone_and_undo_each_other(atlas, family, n, place):
    shape = atlas[family].shape[0] + place * np.ptp(atlas[family].shape)
    alpha = 1 / (1 + np.exp(np.linspace(9.2, -9.2, 150)))
    r = critical_value(family, n, alpha, shape=shape)
    assert (np.diff(r) > 0).all()
    assert pvalue(family, n, r, shape=shape) == pytest.approx(alpha, rel=1e-5)


def test_off_the_atlas_it_simulates_and_says_so():
    expected = ppccsim.simulate("gev", 20, shape=0.8, replicates=10**6, rng=0).critical_value(0.05)
    expected = 1 - float(np.float32(1 - expected))  # as any table holds it
    with pytest.warns(PpccWarning, match="simulated with 1,000,000 replicates and seed 0"):
        values = critical_value("gev", 20, 0.05, shape=[0.1, 0.8])
    assert values == pytest.approx([critical_value("gev", 20, shape=0.1), expected], abs=1e-12)
    for distribution, options in ("normal", {"positions": "hazen"}), (stats.norm(), {}):
        with pytest.warns(PpccWarning, match="off the atlas"):
            assert pvalue(distribution, 10, 0.918, **options) == pytest.approx(0.05, abs=0.005)


def test_extremes_are_bounds_or_refusals():
    with pytest.warns(PpccWarning, match="below 1e-10"):
        assert pvalue("normal", 50, -1) == 1e-10
    with pytest.raises(InputError, match="`simulate` reaches further"):
        critical_value("normal", 9, 1e-6)
    with pytest.raises(InputError, match="correlation"):
        pvalue("normal", 50, 1.5)
    assert critical_value("normal", []).shape == (0,)


def test_the_command_prints_the_value_and_imports_little(cli):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "ppccsim",
        "critical",
        "gev",
        "-n",
        "50",
        "--shape",
        "-0.1",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(critical_value("gev", 50, shape=-0.1), abs=5e-6)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert not imported & {"numba", "scipy.stats", "scipy.special", "pandas", "matplotlib"}
    result = cli("critical", "normal", "-n", 50, "--alpha", 0.1, "--format", "json").json()
    assert (result["critical_value"], result["source"]) == (
        critical_value("normal", 50, 0.1),
        "atlas",
    )
    assert cli("critical", "gev", "-n", 50).refused("needs a shape")


def test_each_familys_default_positions_are_the_documented_ones_and_the_atlass(root, atlas):
    page = (root / "docs/simulation.md").read_text("utf-8")
    documented = {
        name: row[3].strip().lower()
        for row in (line.split("|") for line in page.partition("## Options")[0].splitlines())
        if len(row) == 6
        for name in re.findall(r"`(\w+)`", row[1])
    }
    assert {name: family.positions for name, family in FAMILIES.items()} == documented
    calibrations = ppccsim.open_tables(CALIBRATION)
    for name, family in FAMILIES.items():
        assert atlas[name].settings["positions"] == family.positions
        assert (
            not family.shape
            or calibrations[family.table_name].settings["positions"] == family.positions
        )
