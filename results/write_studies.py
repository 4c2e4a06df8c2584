"""Writes the studies' tables and figures, and the closed forms. `make studies` runs it."""

import subprocess
import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import ppccsim
from ppccsim._support.safe_writing import write_text
from ppccsim._support.text import percent_range
from ppccsim._support.warnings import collected_warnings
from ppccsim.output.figures import save
from ppccsim.output.matplotlib_import import Figure
from ppccsim.output.text_table import Format, TextTable
from ppccsim.tables.published.vogel_mcmartin import EQUATION_18, EQUATION_19

RESULTS = Path(__file__).parent
SIZES = (10, 1000)
SHAPES = {  # narrower than the atlas, whose extremes would cost accuracy everywhere
    "pearson3": (0, 5),
    "gev": (-0.4, 0.4),
    "glo": (0, 0.4),
    "gpa": (-0.3, 0.5),
    "weibull3": (1, 20),
    "kappa2": (2.5, 20),
    "lognormal3": (0.01, 1),
    "pearson5": (4, 10_000),
}
SHORT_SHAPES = {"pearson3": (0, 5), "gev": (-0.2, 0.25)}
PLAIN_SAMPLES = 100_000


def show(*arguments: object) -> str:
    command = [sys.executable, "-m", "ppccsim", "show", *map(str, arguments)]
    done = subprocess.run(command, cwd=RESULTS, check=True, capture_output=True, encoding="utf-8")
    return done.stdout


def papers_studies() -> None:
    for file, table, figure in [
        ("power.h5", "figure2", 2),
        ("power.h5", "figure3", 3),
        ("skew_estimators.h5", "table1", 4),
    ]:
        text = show(
            file, table, "--format", "markdown", "--plot", f"vogel_mcmartin_1991_figure{figure}.png"
        )
        write_text(RESULTS / f"vogel_mcmartin_1991_{table}.md", text)


def figure_5() -> None:
    """As in the paper, each curve is of a sample whose G_r is near its true skew."""
    figure = Figure(layout="constrained")
    ax = figure.subplots()
    for skew in -1, 1, 3, 6:
        samples = stats.pearson3(skew).rvs((50, 200), random_state=5)
        nearest = np.abs(ppccsim.ppcc_skew(samples, quantiles="kirby") - skew).argmin()
        ppccsim.shape_plot(samples[:, nearest], quantiles="kirby", label=f"γ = {skew}", ax=ax)
    ax.set(ylim=(0.6, 1.005), title="Four samples of 50")
    save(figure, RESULTS / "vogel_mcmartin_1991_figure5.png")


def calibration_levels() -> None:
    write_text(RESULTS / "calibration_levels.csv", show("calibration_levels.h5", "--format", "csv"))
    rows = []
    for name, study in ppccsim.open_tables(RESULTS / "calibration_levels.h5").items():
        rates = dict(zip(study.axes["alpha"], 100 * study.arrays["power"].T, strict=True))
        ends = [study.axes["alternative"][i].rstrip(")").split()[-1] for i in (0, -1)]
        spans = [
            f"{rates[a].min():.2f} to {rates[a].max():.2f}" if a in rates else ""
            for a in (0.01, 0.05, 0.1)
        ]
        rows.append([name, " to ".join(ends), *spans])
    sheet = TextTable(
        "Percentage of true samples rejected, least and most over shapes and sizes",
        ["test", "true shapes", "at 1%", "at 5%", "at 10%"],
        rows,
        "n runs from 10 to 199. The standard errors are 0.02, 0.05 and 0.07. The last row is the "
        "paper's own test of pearson3. calibration_levels.csv has every cell.",
    )
    write_text(RESULTS / "calibration_levels.md", sheet.render(Format.MARKDOWN) + "\n")


def which_statistic() -> None:
    rows = []
    for name, study in ppccsim.open_tables(RESULTS / "which_statistic.h5").items():
        family, _, shape = name.partition("-")
        given = study.axes["test"][0].partition(", ")[2]
        hypothesis = (
            family + {"": "", "estimated": ", shape estimated", "known": f", {given}"}[shape]
        )
        powers = 100 * study.arrays["power"][..., 0]
        for (j, alternative), (k, n) in product(*map(enumerate, list(study.axes.values())[1:3])):
            rows.append([hypothesis, alternative, str(n), *(f"{p:.1f}" for p in powers[:, j, k])])
    sheet = TextTable(
        "Percentage of samples rejected at the 5% level",
        ["hypothesis", "data", "n", "r", "A²", "W²", "D"],
        rows,
        "Each figure is from 40,000 samples, so its standard error is at most 0.25. The location "
        "and the scale are unknown in every test.",
    )
    write_text(RESULTS / "which_statistic.md", sheet.render(Format.MARKDOWN) + "\n")


def plain_levels(family: str, rejected: Callable[[Any, Any], Any], is_estimated: bool) -> str:
    """Return the range of a 5% test's true levels, on SciPy's samples and between fitted cells."""
    reference = {"gev": stats.genextreme, "pearson3": stats.pearson3}[family]
    sizes = (15, 23, 57, 130, 200) if is_estimated else (10, 13, 44, 170, 500)
    rates = []
    for n, share in product(sizes, (0, 0.07, 0.37, 0.72, 1)):
        shape = float(np.interp(share, [0, 1], SHORT_SHAPES[family]))
        x = reference(shape).rvs((n, PLAIN_SAMPLES), random_state=n)
        with collected_warnings():  # of ties at a large skew, and of Eq. 18's extrapolation
            rates.append(np.mean(rejected(x, None if is_estimated else shape)))
    return percent_range((min(rates), max(rates)))


def short_equations() -> str:
    rows, formulas = [], []
    for family, is_estimated in product(SHORT_SHAPES, (False, True)):
        equation = ppccsim.fit_surface(
            ppccsim.open_tables("calibration" if is_estimated else "atlas")[family],
            n_range=(15, 200) if is_estimated else (10, 500),
            shape_range=SHORT_SHAPES[family],
            max_terms=12 if is_estimated else 8,
        )
        name = f"{family}, shape {'estimated' if is_estimated else 'known'}"
        measured = plain_levels(family, partial(rejected_by, family, equation), is_estimated)
        rows.append([name, str(len(equation.terms)), percent_range(equation.true_levels), measured])
        formulas.append(f"### {name}\n\n```text\n{equation}\n```")
    for name, is_estimated in ("Eq. 19, shape known", False), ("Eq. 18, shape estimated", True):
        measured = plain_levels("pearson3", rejected_by_the_paper, is_estimated)
        rows.append([f"pearson3: Vogel & McMartin's {name}", "5", "", measured])
    sheet = TextTable(
        "",
        ["equation", "terms", "true levels, as stated", "on fresh samples"],
        rows,
        f"The last column is from {PLAIN_SAMPLES:,} of SciPy's samples at each of 25 sizes and "
        "shapes, so each level has a standard error of 0.07. With a known shape n runs from 10 to "
        "500, and with an estimated one from 15 to 200.",
    )
    printed = [
        "{}: ln 100(1 - r) = {} {:+} skew^2 {:+f} n {:+} |skew| ln(n) {:+} ln(n)".format(
            equation.source.partition(", ")[2], *equation.coefficients
        )
        for equation in (EQUATION_18, EQUATION_19)
    ]
    formulas.append("### Vogel & McMartin (1991)\n\n```text\n{}\n```".format("\n".join(printed)))
    heading = "# Closed forms\n\n## Short equations at the 5% level"
    return "\n\n".join([heading, sheet.render(Format.MARKDOWN), *formulas])


def rejected_by(family: str, equation: ppccsim.Surface, x: Any, shape: float | None) -> Any:
    result = ppccsim.ppcc_test(x, family, shape=shape, resolution=0)
    return result.statistic < equation(result.n, result.table_shape)


def rejected_by_the_paper(x: Any, shape: float | None) -> Any:
    result = ppccsim.ppcc_test(x, "pearson3", shape=shape, method="vogel-mcmartin")
    return result.statistic < result.critical_value(0.05)


def closed_forms() -> None:
    rows, formulas = [], []
    for name, table in ppccsim.open_tables().items():
        if name.endswith("-small"):
            continue
        rows.append([name])
        formulas.append(f"### {name}")
        for alpha in 0.05, None:
            ranges: dict[str, Any] = {"n_range": SIZES, "shape_range": SHAPES.get(name)}
            ranges |= {} if alpha else {"alpha_range": (0.01, 0.1)}
            surface = ppccsim.fit_surface(table, alpha, **ranges)
            rows[-1] += [
                str(len(surface.terms)),
                f"{surface.max_error:.2%}",
                f"{surface.cross_validated_error:.2%}",
            ]
            formulas.append(f"```python\n{surface.formula('python')}\n```")
    errors = ["largest error", "on cells left out"]
    sheet = TextTable("", ["family", "terms at 5%", *errors, "terms, 1% to 10%", *errors], rows)
    introduction = (
        "## Polynomials for every family\n\n"
        "These are fitted to the atlas for n from 10 to 1,000. Errors are relative, in 1 − r.\n"
        "`lognormal` takes the formulas of `normal`, `weibull` those of `gumbel`, and\n"
        "`logpearson3` those of `pearson3`. [`ppccsim fit`](../docs/closed-forms.md) spells\n"
        "them for R, a spreadsheet or LaTeX."
    )
    text = "\n\n".join([short_equations(), introduction, sheet.render(Format.MARKDOWN), *formulas])
    write_text(RESULTS / "closed_forms.md", text + "\n")


if __name__ == "__main__":
    papers_studies()
    figure_5()
    calibration_levels()
    which_statistic()
    closed_forms()
