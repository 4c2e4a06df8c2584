"""Comparisons with a published equation, and the true levels of published values."""

import json

import numpy as np
import pytest
from scipy import stats

import ppccsim
from ppccsim import InputError, compare


@pytest.fixture(scope="module")
def exact_d():
    options = {"statistic": "ks", "loc": 0, "scale": 1, "rng": 1}
    return ppccsim.make_table("normal", [5, 10, 20, 40], **options)


def test_each_cell_gives_the_true_level_of_the_published_value(exact_d, tmp_path):
    def asymptotic(n):
        return 1.358 / np.sqrt(n)

    path = tmp_path / "d.csv"
    path.write_text("n,0.05\n" + "".join(f"{n},{asymptotic(n):.5f}\n" for n in exact_d.n))
    for against in asymptotic, path:
        comparison = compare(exact_d, against, alpha=0.05)
        assert [cell.n for cell in comparison.cells] == [5, 10, 20, 40]
        for cell in comparison.cells:
            exact = stats.kstwo(cell.n).sf(cell.published)
            assert cell.true_level == pytest.approx(exact, abs=4 * np.sqrt(exact / 100_000))
        assert not comparison.agrees
        assert f"true levels of {comparison.cells[0].true_level:.1%} to" in str(comparison)
    assert compare(exact_d, lambda n: stats.kstwo(n).isf(0.1), alpha=0.1).agrees


def test_an_equation_is_compared_at_every_shape_within_its_range():
    table = ppccsim.open_tables()["gev"]
    surface = ppccsim.fit_surface(table, n_range=(20, 30), shape_range=(0, 0.1), max_terms=5)
    whole = compare(table, surface)
    cells = [(cell.shape, cell.n) for cell in whole.cells]
    assert cells == [(shape, n) for shape in (0, 0.05, 0.1) for n in (20, 25, 30)]
    assert f"it gives no value at {table.n.size * table.shape.size - 9} more" in whole.verdict
    scaled = compare(
        table, lambda n, k: 1000 * (1 - surface(n, k)), n_range=(20, 30), shape_range=(0, 0.1)
    )
    assert scaled.scale == "1000(1 - r)"
    levels = [[cell.true_level for cell in own.cells] for own in (whole, scaled)]
    assert levels[0] == pytest.approx(levels[1])
    assert {cell.shape for cell in compare(table, surface, shape=0.07).cells} == {0.07}


def test_an_equation_that_passes_one_rejects_everything():
    comparison = compare(ppccsim.open_tables()["normal"], lambda n: 1.0063 - 0.15 / np.sqrt(n))
    assert (comparison.scale, comparison.cells[-1].true_level) == ("r", 0.9999)


@pytest.mark.parametrize(
    ("family", "against", "reason"),
    [
        ("normal", lambda n, shape: 0.9, "has no shape"),
        ("gev", lambda n: 0.9, "needs a shape"),
        ("normal", lambda n: 1 / 0, "at n = 3, the equation raised ZeroDivisionError"),
        ("normal", lambda n: "high", "must give one number"),
        ("normal", lambda n: None, "no cell in common"),
        ("normal", 5, "must be a CSV file or a function"),
    ],
)
def test_a_faulty_equation_is_refused(family, against, reason):
    with pytest.raises(InputError, match=reason):
        compare(ppccsim.open_tables()[family], against)


def test_the_command_takes_a_function(cli, tmp_path, monkeypatch):
    (tmp_path / "paper.py").write_text("def r(n, kappa):\n    return 0.95\n")
    monkeypatch.chdir(tmp_path)
    options = ["--against", "python:paper:r", "--n-range", 50, 50, "--shape-range", -0.1, 0]
    done = cli("compare", "atlas", "gev", *options, "--format", "json")
    cells = json.loads(done.out)["gev"]["cells"]
    assert [cell["shape"] for cell in cells] == [-0.1, -0.05, 0]
    assert cells[0]["true_level"] == pytest.approx(ppccsim.pvalue("gev", 50, 0.95, shape=-0.1))
    assert cli("compare", "atlas", "gev", *options).out.splitlines()[1].split()[0] == "kappa"


SPARSE = [3, 5, 10, 20, 40, 80, 160, 300, 600, 1000]


def test_our_interpolation_does_not_count_against_a_publication(tmp_path):
    sizes, levels = np.arange(3, 41), np.array([0.01, 0.05, 0.95, 0.99])
    values = ppccsim.critical_value("normal", sizes[:, None], levels)
    sparse, path = ppccsim.make_table("normal", SPARSE[:5], rng=1), tmp_path / "t.csv"
    for factor, agrees in (1, True), (1.15, False):
        rows = np.column_stack([sizes, 1 - factor * (1 - values)])
        np.savetxt(path, rows, "%.8g", ",", header="n,0.01,0.05,0.95,0.99", comments="")
        assert compare(sparse, path, replicates=10**7).agrees == agrees


@pytest.mark.parametrize("sizes", [SPARSE, [3, 5, 10, 20, 30, 50, 100, 200, 400, 700, 1000]])
def test_nists_table_agrees(shared, sizes):
    table = ppccsim.make_table("normal", sizes, positions="filliben", rng=1, n_jobs=2)
    comparison = compare(table, shared / "published/nist_devaney_normal.csv", replicates=100_000)
    assert comparison.agrees
    assert len(comparison.cells) > 400


def test_the_scale_of_r_does_not_depend_on_the_sizes_compared():
    comparison = compare(ppccsim.open_tables()["normal"], lambda n: 1.001, n_range=(500, 1000))
    assert comparison.scale == "r"


def test_a_shape_with_a_default_is_passed_and_may_be_negative():
    def equation(n, k=0):
        return 0.9 + k / 10

    comparison = compare(
        ppccsim.open_tables()["glo"], equation, n_range=(20, 20), shape_range=(-0.05, 0.05)
    )
    assert comparison.cells[0].shape == -0.05
    assert comparison.cells[0].published == pytest.approx(0.895)
