"""Writes the studies' tables and figures, and the closed forms. `make studies` runs it."""

import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

import ppccsim
from ppccsim._support.safe_writing import write_text
from ppccsim.output.figures import save
from ppccsim.output.matplotlib_import import Figure
from ppccsim.output.text_table import Format, TextTable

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


def closed_forms() -> None:
    rows, formulas = [], []
    for name, table in ppccsim.open_tables().items():
        if name.endswith("-small"):
            continue
        rows.append([name])
        formulas.append(f"## {name}")
        for alpha in 0.05, None:
            surface = ppccsim.fit_surface(
                table,
                alpha,
                n_range=SIZES,
                shape_range=SHAPES.get(name),
                alpha_range=(0.01, 0.1),
            )
            rows[-1] += [
                str(len(surface.terms)),
                f"{surface.max_error:.2%}",
                f"{surface.cross_validated_error:.2%}",
            ]
            formulas.append(f"```python\n{surface.formula('python')}\n```")
    errors = ["largest error", "on cells left out"]
    sheet = TextTable("", ["family", "terms at 5%", *errors, "terms, 1% to 10%", *errors], rows)
    introduction = (
        "# Closed forms for every family\n\n"
        "Estimates to the atlas for n from 10 to 1,000. Errors are relative, in 1 − r.\n"
        "`lognormal` takes the formulas of `normal`, `weibull` those of `gumbel`, and\n"
        "`logpearson3` those of `pearson3`. [`ppccsim fit`](../docs/closed-forms.md) spells\n"
        "them for R, a spreadsheet or LaTeX."
    )
    text = "\n\n".join([introduction, sheet.render(Format.MARKDOWN), *formulas])
    write_text(RESULTS / "closed_forms.md", text + "\n")


if __name__ == "__main__":
    papers_studies()
    figure_5()
    calibration_levels()
    which_statistic()
    closed_forms()
