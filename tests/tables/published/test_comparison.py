"""The papers' tables and equations, from the shipped configs."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
import twins
from scipy import stats

import ppccsim
from ppccsim import InputError


def test_all_360_cells_of_vogel_and_kroll_agree(made):
    tables = ppccsim.open_tables(made("vogel_kroll_1989"))
    cells = [cell for table in tables.values() for cell in ppccsim.compare(table).cells]
    assert [cell.status for cell in cells] == ["agrees"] * 360


def test_the_handbook_agrees_but_for_its_misprinted_row(made, cli):
    results = cli("compare", made("handbook_1993"), "--format", "json").json()
    odd = [
        (k, c["n"], c["status"]) for k, r in results.items() for c in r["cells"] if abs(c["z"]) > 4
    ]
    assert odd == [("normal", 1000, "misprint")] * 3
    assert [len(result["cells"]) for result in results.values()] == [33, 33]


def test_a_wrong_cell_fails_the_comparison(made, cli, tmp_path):
    path = tmp_path / "other.csv"
    path.write_text("n;0,05;0,1\n10;0,918;\n25;0,9582;0,950\n5000;0,9996;0,9997\n", "utf-16")
    outcome = cli("compare", made("handbook_1993"), "normal", "--against", path)
    assert outcome.code == 1
    assert "2 of 3 cells agree" in outcome.out
    assert "1 DISAGREE (n = 25); 2 more lie outside" in outcome.out


def test_printed_rounding_is_allowed_for(made, tmp_path):
    table, path = ppccsim.open_tables(made("handbook_1993"))["normal"], tmp_path / "other.csv"
    for cell, agrees in ("0.99", True), ("0.9900", False), ("13", True):
        path.write_text(f"n,0.05\n100,{cell}\n")
        assert ppccsim.compare(table, path).agrees is agrees


@pytest.mark.parametrize(
    "text", ["", "n,0.05\n", "n,five\n10,0.9\n", "n,0.05\n10,x\n", "n,0.05\n10\n"]
)
def test_a_malformed_csv_is_refused(made, tmp_path, text):
    (tmp_path / "other.csv").write_text(text)
    with pytest.raises(InputError, match="first column must be n"):
        ppccsim.compare(
            ppccsim.open_tables(made("handbook_1993"))["normal"], tmp_path / "other.csv"
        )


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("method1", [2.88, -0.0277, -0.00088, 0.101, -0.624]),
        ("method2", [3.68, -0.0276, -0.00081, 0.103, -0.728]),
    ],
)
@pytest.mark.filterwarnings("ignore:the fit is poor")  # as the paper's form is
def test_refitted_equations_match_an_independent_refit(made, name, reference):
    """The reference is a plain NumPy refit on 100,000 replicates a cell, rounded as shown."""
    table = ppccsim.open_tables(made("vogel_mcmartin_1991"))[name]
    surface = ppccsim.fit_surface(table, alpha=0.05, form="vogel-mcmartin")
    skew, n = (axis.ravel() for axis in np.meshgrid(table.shape, table.n, indexing="ij"))
    design = np.column_stack([n**0, skew**2, n, skew * np.log(n), np.log(n)])
    relative = (table.standard_error / table.one_minus_r)[..., table.alpha == 0.05].ravel()
    effects = np.linalg.pinv(design) * relative
    shared = effects.reshape(5, 6, 8).sum(axis=1)  # our cells of one n share their random numbers
    error = np.sqrt(
        (effects**2).sum(axis=1) + np.maximum((shared**2).sum(axis=1), (effects**2).sum(axis=1))
    )
    rounding = np.array([5e-3, 5e-5, 5e-6, 5e-4, 5e-4])
    assert (np.abs(surface.coefficients - reference) < 4 * error + rounding).all()
    fitted = np.exp(design @ surface.coefficients) / 100
    assert 1 - surface(n, skew) == pytest.approx(fitted)
    simulated = table.one_minus_r[..., table.alpha == 0.05].ravel()
    assert surface.max_error == pytest.approx(np.abs(fitted / simulated - 1).max())


def test_the_atlas_is_compared_with_all_four_printed_tables(cli):
    results = cli("compare", "atlas", "--format", "json").json()
    assert {name: len(result["cells"]) for name, result in results.items()} == {
        "normal": 33,
        "uniform": 180,
        "gumbel": 33,
        "weibull": 180,
    }


def test_reproduce_writes_what_results_holds(cli, root, tmp_path):
    outcome = cli("reproduce", tmp_path / "new/folder")
    assert outcome.code == 0
    assert outcome.out.count("180 of 180 cells agree") == 2
    assert "printed in Vogel & McMartin (1991), Eq. 18" in outcome.out
    written = {path.name for path in (tmp_path / "new/folder").iterdir() if ".h5" not in path.name}
    assert len(written) == 11
    assert written <= {path.name for path in (root / "results").iterdir()}


@pytest.mark.parametrize(("n", "skew"), [(10, 0.5), (50, -1), (500, 4)])
def test_the_printed_equations_as_the_paper_has_them(n, skew):
    def printed(g, a, b, c, d, e):
        return 1 - np.exp(a - b * g**2 - c * n) * n ** (d * abs(g) - e) / 100

    x = stats.pearson3(skew / 2).ppf((np.arange(n) + 0.5) / n)
    known = ppccsim.ppcc_test(x, "pearson3", shape=skew, method="vogel-mcmartin")
    assert known.critical_value() == pytest.approx(
        printed(skew, 3.77, 0.0290, 0.000670, 0.105, 0.758), 1e-12
    )
    g_u = twins.unbiased_skew(x[None])[0]
    at_site = ppccsim.ppcc_test(x, "pearson3", method="vogel-mcmartin")
    assert at_site.critical_value() == pytest.approx(
        printed(g_u, 2.97, 0.0307, 0.000796, 0.103, 0.652), 1e-12
    )


def test_a_comparisons_scores_follow_from_both_tables_errors(made, cli, tmp_path):
    path, other = made("handbook_1993"), tmp_path / "other.csv"
    other.write_text("n,0.05\n20,0.940\n30,0.970\n")
    table = ppccsim.open_tables(path)["normal"]
    shown = cli(
        "compare", path, "normal", "--against", other, "--replicates", 400, "--format", "csv"
    )
    for row, n, published in zip(
        csv.DictReader(io.StringIO(shown.out)), (20, 30), (0.94, 0.97), strict=True
    ):
        ours, at = table.critical_value(n), table.n == n
        error = table.standard_error[0, at, table.alpha == 0.05] * np.sqrt(
            1 + table.replicates[at] / 400
        )
        z = (ours - published - np.sign(ours - published) * 0.0005) / error.item()
        assert [float(row[key]) for key in ("published", "simulated")] == pytest.approx(
            [published, ours], abs=1e-6
        )
        assert float(row["z"]) == pytest.approx(z, abs=0.051)
        assert row["status"] == ("agrees" if abs(z) <= 4 else "disagrees")


def test_one_table_that_disagrees_fails_the_whole_comparison(cli, tmp_path):
    tables = {name: ppccsim.open_tables()[name] for name in ("normal", "gumbel")}
    wrong = tables["gumbel"].arrays | {"one_minus_r": tables["gumbel"].one_minus_r * 1.3}
    ppccsim.save_tables(
        tmp_path / "t.h5", tables | {"gumbel": replace(tables["gumbel"], arrays=wrong)}
    )
    outcome = cli("compare", tmp_path / "t.h5", "--format", "json")
    assert outcome.code == 1
    assert [result["agrees"] for result in json.loads(outcome.out).values()] == [True, False]
