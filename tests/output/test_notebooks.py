"""What a notebook shows, LaTeX tables, and the plots of tables and studies."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure

import ppccsim
from ppccsim._support import latex

HOSTILE = "<b>$x$ & 5%"


@pytest.fixture(scope="module")
def study():
    power = {"name": "p", "distribution": "gev", "n": [10, 20], "replicates": 1000}
    power |= {"tests": [{"shape": -0.2}, {}], "alternatives": [{"distribution": "uniform"}]}
    return ppccsim.run({"power": [power]})["p"]


def cells_of(result):
    rows = re.findall("<tr>(.*)</tr>", result._repr_html_())
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in rows]


def test_a_table_has_a_column_for_each_shape():
    table = ppccsim.make_table("gev", [10, 20], shape=[-0.1, 0.1], rng=1)
    header, first, _ = cells_of(table)
    assert header == ["n", "kappa = -0.1", "kappa = 0.1"]
    assert first == ["10", *(f"{r:.4f}" for r in table.critical_value(10, shape=[-0.1, 0.1]))]
    assert "r at alpha = 0.05" in table._repr_html_()
    assert "14 of 22 columns" in ppccsim.open_tables()["gev"]._repr_html_()


def test_a_study_a_result_and_a_comparison_are_tables(study):
    header, first, _ = cells_of(study)
    assert header == ["alternative", "n", "ppcc, kappa = -0.2", "calibrated"]
    assert first[2:] == [f"{100 * power:.1f}" for power in study.arrays["power"][:, 0, 0, 0]]
    result = ppccsim.ppcc_test([6, 1, -4, 8, -2, 5, 0], "normal", positions="filliben")
    assert dict(cells_of(result))["Result"].startswith("r = 0.9854")
    comparison = ppccsim.compare(ppccsim.open_tables()["gumbel"])
    assert cells_of(comparison)[1][-1] == f"{comparison.cells[0].true_level:.4f}"


def test_a_closed_form_is_an_equation():
    surface = ppccsim.fit_surface(ppccsim.open_tables()["normal"], n_range=(10, 99), max_terms=3)
    assert rf"\ln (1 - r) &= {surface.coefficients[0]:g} " in surface._repr_latex_()
    assert f"ln(1 − r) = {surface.coefficients[0]:g} ".replace("-", "−") in surface._repr_html_()
    assert "true levels of" in surface._repr_html_()
    assert "&lt;b&gt;" in replace(surface, caption=HOSTILE)._repr_html_()


def test_a_users_text_is_escaped():
    table = replace(ppccsim.open_tables()["normal"], name=HOSTILE)
    assert "&lt;b&gt;<span>$</span>x<span>$</span> &amp; 5%" in table._repr_html_()
    assert r"\textless{}b\textgreater{}\$x\$ \& 5\%" in ppccsim.latex_table(table)


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("kappa = -0.2", r"$\kappa$ = $-$0.2"),
        ("scipy:gamma, kappa2, gamma", "scipy:gamma, kappa2, gamma"),
        ("gamma known, lam = 1", r"$\gamma$ known, $\lambda$ = 1"),
        ("A² by Anderson–Darling", "$A^2$ by Anderson--Darling"),
        ("γ1 and Σ, 1e-05", r"$\gamma$1 and $\Sigma$, 1e-05"),
        ("alpha", r"$\alpha$"),
    ],
)
def test_greek_letters_are_set_in_math_mode(text, typeset):
    assert latex.escape(text) == typeset


@given(st.text("ab -1$&%#_^~{}\\κ²"))
def test_no_markup_survives_outside_math_mode(text):
    plain = re.sub(r"\\[$&%#_{}]|\\text[a-z]+\{\}", "", latex.escape(text))
    assert not re.search(r"[$&%#_^~{}\\κ²]", re.sub(r"\$[^$]+\$", "", plain))


def test_a_latex_table_is_interpolated_to_the_cells_asked_for():
    table = ppccsim.open_tables("calibration")["gev"]
    lines = ppccsim.latex_table(table, alpha=0.1, n=[33], shape=[0, 0.1], thousandths=True)
    values = 1000 * (1 - table.critical_value(33, 0.1, shape=[0, 0.1]))
    assert "33 & {:.1f} & {:.1f} \\\\".format(*values) in lines.splitlines()
    assert r"read at the $\kappa$ whose n plotted quantiles" in lines
    with pytest.raises(ppccsim.InputError, match="outside the table"):
        ppccsim.latex_table(table, n=[2000])


def test_what_is_not_for_a_study_is_said_to_be_unused(study):
    with pytest.warns(ppccsim.PpccWarning, match="n, thousandths had no effect"):
        assert r"ppcc, $\kappa$ = $-$0.2 & calibrated" in ppccsim.latex_table(
            study, n=10, thousandths=True
        )


def test_a_table_plot_draws_every_shape():
    table = ppccsim.open_tables()["gev"]
    ax = ppccsim.table_plot(table, Figure().subplots())
    assert len(ax.lines) == 21
    assert ax.get_legend().get_title().get_text() == "kappa\n(14 of 21 named)"
    assert ax.lines[7].get_ydata() == pytest.approx(table.critical_value(table.n, shape=-0.15))


def test_a_study_plot_draws_the_power_of_each_test(study):
    figure = ppccsim.study_plot(study)
    assert figure is pyplot.gcf()
    drawn = [line.get_ydata() for line in figure.axes[0].lines[:2]]
    np.testing.assert_allclose(drawn, 100 * study.arrays["power"][:, 0, :, 0])
    pyplot.close(figure)
