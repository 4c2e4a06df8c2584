"""Plots of critical values, of power and bias studies, and of a closed form's errors."""

import textwrap
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from ppccsim._support.checks import InputError, as_level
from ppccsim._support.scales import evenly_chosen
from ppccsim.output.figures import axes_or_new, literal, managed, panels
from ppccsim.output.matplotlib_import import Axes, Figure, LogLocator, NullFormatter, colormaps
from ppccsim.output.table_listings import study_at_levels
from ppccsim.tables.closed_form.surface import Surface
from ppccsim.tables.grid import Grid, Study
from ppccsim.tables.published import vogel_mcmartin
from ppccsim.tables.published.vogel_mcmartin import printed_equation, printed_study
from ppccsim.tables.table import Table, at_levels

_MOST_LABELS = 14
_SYMBOLS = {"moments": "$G$", "unbiased": "$G_u$", "lmoments": "L-moments", "ppcc": "$G_r$"}


def overview(grids: Sequence[Grid], alpha: float) -> Figure:
    """Draw one study, or a panel for each table (as in Vogel & McMartin 1991, Figure 1)."""
    tables = [grid for grid in grids if isinstance(grid, Table)]
    if len(tables) < len(grids):
        if len(grids) > 1:
            raise InputError("a study has a figure of its own: name the one to plot")
        (study,) = grids
        return _power_figure(study, alpha) if study.kind == "power" else _bias_figure(study)
    figure, axes = panels(len(tables), size=(4.6, 3.6), sharey=True)
    for table, ax in zip(tables, axes, strict=True):
        table_plot(table, ax, alpha=alpha)
    return figure


def table_plot(table: Table, ax: Axes | None = None, *, alpha: float = 0.05) -> Axes:
    """Draw a table's critical values against n, with a curve for each shape, and return the axes.

    Parameters
    ----------
    table : Table
        The table to draw. Every shape is drawn. If there are over 14, the legend names 14.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    alpha : float
        The significance level of the critical values.

    Examples
    --------
    >>> table = ppccsim.make_table("scipy:t", n=[10, 20, 50], shape=[3, 10], rng=7)
    >>> ax = ppccsim.table_plot(table)
    >>> ax.get_legend().get_title().get_text(), len(ax.lines)
    ('df', 2)
    """
    if not isinstance(table, Table):
        raise InputError(f"table_plot takes one table of critical values, not {table!r}")
    alpha = as_level(alpha)
    distances = at_levels(table, np.array([alpha])).distances
    values = table.statistic.from_distance(distances).reshape(-1, len(table.n))
    *others, _ = table.case_axes
    curves = list(product(*(axis.values for axis in others)))
    equation = printed_equation(table) if alpha == 0.05 else None
    labelled = evenly_chosen(len(curves), _MOST_LABELS)
    style = "o" if equation else "o-"
    ax = axes_or_new(ax)
    for i, colour in enumerate(_shades(len(curves))):
        label = ", ".join(f"{value:.3g}" for value in curves[i] if not np.isnan(value))
        label = label if i in labelled else ""
        ax.plot(table.n, values[i], style, color=colour, ms=4, lw=0.8, label=label)
        if equation and abs(table.shape[i]) <= vogel_mcmartin.LARGEST_SKEW:
            n = np.geomspace(*vogel_mcmartin.SIZES)
            ax.plot(n, equation.critical_value(n, table.shape[i]), color=colour, lw=1)
    named = "" if table.caption.startswith(table.name) else f"{table.name}: "
    title = [textwrap.fill(named + table.caption, 44)]
    title += [f"lines: {equation.source}"] if equation else []
    ax.set_title(literal("\n".join(title)), fontsize=9)
    ax.set(ylabel=f"critical {table.statistic.symbol} at α = {alpha:g}")
    ax.grid(True, alpha=0.25)
    _size_axis(ax)
    if names := [axis.label for axis in others if not axis.is_blank]:
        beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        some = f"\n({len(labelled)} of {len(curves)} named)" if len(labelled) < len(curves) else ""
        ax.legend(title=literal(", ".join(names)) + some, fontsize=8, **beside)
    return ax


def study_plot(study: Study, *, alpha: float | None = None) -> Figure:
    """Draw a study of power, or of the skew estimators' bias, and return the matplotlib figure.

    Parameters
    ----------
    study : Study
        The study, from `run` or `open_tables`.
    alpha : float, optional
        Which of a power study's levels to draw. The default is the one nearest 0.05.

    Examples
    --------
    >>> power = {"name": "p", "distribution": "normal", "n": [10, 20], "replicates": 1000}
    >>> power["alternatives"] = [{"distribution": "exponential"}]
    >>> ppccsim.study_plot(ppccsim.run({"power": [power]})["p"]).axes[0].get_title()
    'samples from exponential'
    """
    if not isinstance(study, Study):
        raise InputError(f"study_plot takes one study, not {study!r}")
    if alpha is not None:
        study = study_at_levels(study, np.array([as_level(alpha)]))
    return managed(overview([study], 0.05))


def _power_figure(study: Grid, alpha: float) -> Figure:
    """Draw power against n for each alternative (Vogel & McMartin 1991, Figures 2 and 3)."""
    level = np.abs(study.axes["alpha"] - alpha).argmin()
    percentages = 100 * study.arrays["power"][..., level]
    alpha = study.axes["alpha"][level]
    alternatives, tests = study.axes["alternative"], study.axes["test"]
    figure, axes = panels(len(alternatives), across=2 if len(alternatives) == 4 else 3, sharey=True)
    for j, (alternative, ax) in enumerate(zip(alternatives, axes, strict=True)):
        for i, (test, colour) in enumerate(zip(tests, _shades(len(tests)), strict=True)):
            style = {"color": "crimson", "ls": "--"} if test == "calibrated" else {"color": colour}
            ax.plot(
                study.axes["n"], percentages[i, j], marker="o", ms=4, label=literal(test), **style
            )
        ax.axhline(100 * alpha, color="grey", lw=0.8, ls=":")
        ax.set(title=literal(f"samples from {alternative}"), ylabel="rejected (%)")
        _size_axis(ax)
    axes[0].set_ylim(bottom=0)
    across = int(np.clip(14 * figure.get_figwidth() // (max(map(len, tests)) + 8), 1, 3))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=across)
    figure.suptitle(literal(f"Tests of {study.settings['distribution']} at α = {alpha:g}"))
    return figure


def _bias_figure(study: Grid) -> Figure:
    """Draw the skew estimators' bias and RMSE, beside those of Vogel & McMartin's Figure 4."""
    sizes, skews = study.axes["n"], study.axes["shape"]
    printed = printed_study(study)
    figure, axes = panels(2 * len(sizes), across=2)
    for ax, (i, key) in zip(axes, product(range(len(sizes)), ["bias", "rmse"]), strict=True):
        for k, estimator in enumerate(study.axes["estimator"]):
            simulated = study.arrays[key][i, :, k]
            ax.plot(skews, simulated, "o-", ms=4, color=f"C{k}", label=_SYMBOLS[estimator])
            if printed:
                ax.plot(skews, printed[f"printed_{key}"][i, :, k], "x", ms=8, color=f"C{k}")
        ax.set(title=f"n = {sizes[i]}", xlabel="true skew γ")
        ax.set_ylabel("bias: γ less the mean estimate" if key == "bias" else "RMSE")
    if printed:
        axes[0].plot([], "x", color="black", label="as printed")
    axes[0].legend(fontsize=9)
    return figure


def fit_residuals(surface: Surface) -> Figure:
    """Draw the errors of a closed form against each of its arguments."""
    arguments, errors = surface.cells.arguments, surface.residuals()
    figure, axes = panels(len(arguments), sharey=True)
    for ax, (name, values) in zip(axes, arguments.items(), strict=True):
        ax.axhline(0, color="black", lw=0.8)
        ax.plot(values, 100 * errors, ".", ms=4, alpha=0.6)
        ax.set(xlabel=literal(surface.expression.labels[name]))
        if name == "n":
            _size_axis(ax)
        elif name == "alpha":
            ax.set_xscale("logit")
    distance = surface.expression.statistic.distance_symbol.replace("-", "−")
    axes[0].set_ylabel(f"error in {distance} (%)")
    figure.suptitle(f"{surface.table}: {surface.form} form with {len(surface.terms)} coefficients")
    return figure


def _shades(count: int) -> Any:
    """Return colours that run from dark to light, for an ordered set of curves."""
    return colormaps["viridis"](np.linspace(0, 0.85, count))


def _size_axis(ax: Any) -> None:
    ax.set(xscale="log", xlabel="sample size n")
    low, high = ax.get_xlim()
    steps = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 200 * low else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=tuple(steps)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
