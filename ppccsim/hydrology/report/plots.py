"""Plots of an analysis: the series, frequency curves, sites compared, and moment diagrams."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ppccsim._support.checks import Floats
from ppccsim.hydrology.analysis.fit import Fit
from ppccsim.hydrology.analysis.verdict_and_result import Analysis
from ppccsim.hydrology.diagnostics import goodness_of_fit
from ppccsim.hydrology.diagnostics.goodness_of_fit import SHAPES, population_lmoments
from ppccsim.hydrology.fitting import by_lmoments, by_moments, distributions
from ppccsim.hydrology.fitting.procedures import COMPARISONS, STANDARD
from ppccsim.hydrology.report.site_summary import heading, series_name
from ppccsim.inference.result import percent
from ppccsim.output.figures import OPEN_CIRCLES, literal, panel, panels
from ppccsim.output.matplotlib_import import Figure, MaxNLocator
from ppccsim.output.probability_plots import log_axis, probability_plot
from ppccsim.samples.plotting_positions import plotting_positions

_MARKERS = "os^Dv"
_MOST_CURVES = 4
# The preferred ticks come first. A tick is left out if it would crowd an earlier one.
_PERIOD_TICKS = [2, 10, 1.1, 100, 1.01, 1000, 1.001, 5, 1.25, 25, 500]
_MOST_LABELS = 30


def series(analysis: Analysis) -> Figure:
    figure, ax = panel()
    flows, dated = analysis.flows, analysis.record.step == "year"
    ax.vlines(flows.index, 0, flows, color="C0", lw=1)
    ax.plot(flows.index, flows, "o", color="C0", ms=2.5, clip_on=False)
    for number, year in enumerate(analysis.left_out):
        ax.axvspan(year - 0.5, year + 0.5, color="0.85", lw=0, label=None if number else "left out")
    if low := analysis.low_outliers:
        ax.plot(list(low), list(low.values()), "o", color="C3", ms=5, label="low outlier")
    if threshold := analysis.choices.low_threshold:
        ax.axhline(threshold, color="C3", lw=0.8, ls="--", label="threshold")
    if ax.get_legend_handles_labels()[0]:
        figure.legend(fontsize=8, ncols=3, loc="outside upper right", frameon=False)
    ax.set(xlabel="year" if dated else "position in the data", ylabel=series_name(analysis).lower())
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.7g}")
    return figure


def _drawn_fits(analysis: Analysis) -> list[Fit]:
    """Return the design fit if it is feasible, and the first few of its alternatives."""
    fits = [analysis.fits[name] for name in (analysis.design, *analysis.alternatives)]
    return [fit for fit in fits if fit.feasible][:_MOST_CURVES]


def curves(analysis: Analysis, titled: bool = True) -> Figure:
    """Draw the data and fitted curves on lognormal paper, with the design flows' intervals."""
    figure, ax = panel(scale=1.5 if titled else 1)
    x, p = np.sort(analysis.flows), plotting_positions("blom", analysis.n)
    flowing = x[x > 0]
    ax.plot(ndtri(p[x > 0]), flowing, ms=3.5, mew=0.8, label="data", zorder=3, **OPEN_CIRCLES)
    marked = {period: ndtri(p) for period, p in analysis.choices.probabilities.items()}
    ends = [ndtri(p[0]), ndtri(p[-1]), *marked.values()]
    scores = np.linspace(min(ends), max(ends), 200)
    shown = list(flowing[[0, -1]]) if len(flowing) else [1.0]
    for number, fit in enumerate(_drawn_fits(analysis)):
        is_design = fit.procedure == analysis.design
        flows = fit.quantile(ndtr(scores))
        style = {"color": "C0", "lw": 2} if is_design else {"color": f"C{number + 1}", "lw": 0.9}
        ax.plot(scores, np.where(flows > 0, flows, np.nan), label=fit.procedure, **style)
        shown += [flow for flow in fit.quantiles.values() if flow > shown[0] / 10]
        if is_design and fit.intervals:
            limits = np.maximum(np.transpose(list(fit.intervals.values())), shown[0] / 1e3)
            label = f"its {percent(analysis.confidence)} intervals"
            at = [marked[period] for period in fit.intervals]
            ax.vlines(at, *limits, color="C0", lw=5, alpha=0.25, label=label)
            shown += [limit for limit in limits.ravel() if shown[0] / 10 < limit < 10 * shown[1]]
    ax.set_yscale("log")
    ax.set_ylim(min(shown) / 1.3, max(shown) * 1.3)
    log_axis(ax)
    _period_axis(ax, analysis, scores)
    ax.set_ylabel("flow")
    if titled:
        ax.set_title(literal(heading(analysis)), fontsize=10)
    ax.legend(fontsize=8, loc="upper left")
    return figure


def _period_axis(ax: Any, analysis: Analysis, scores: Floats) -> None:
    """Label the bottom axis with return periods, and the top axis with their probabilities."""
    ticks: dict[float, float] = {}
    for period in [analysis.judgement.period, *_PERIOD_TICKS, *analysis.choices.probabilities]:
        score = ndtri(1 / period if analysis.kind == "lowflow" else 1 - 1 / period)
        is_clear = all(abs(score - other) > np.ptp(scores) / 8.5 for other in ticks)
        if is_clear and scores[0] - 0.3 <= score <= scores[-1] + 0.3:
            ticks[score] = period
    at = sorted(ticks)
    ax.set_xticks(at, [f"{ticks[score]:g}" for score in at])
    ax.set_xlabel("return period (years)")
    top = ax.secondary_xaxis("top")
    digits = {p: 3 if p > 0.993 else 2 if p > 0.095 else 1 for p in ndtr(at)}
    top.set_xticks(at, [f"{p:.{digits[p]}g}" for p in ndtr(at)])
    top.set_xlabel("non-exceedance probability")


def family_plots(analysis: Analysis) -> list[Figure]:
    """Draw the probability plot of each family that appears among the frequency curves."""
    tests, design = analysis.judgement.tests, analysis.judgement.design
    families = dict.fromkeys(fit.distribution for fit in [design, *_drawn_fits(analysis)])
    figures = []
    for test in [tests[family] for family in families if family in tests]:
        figure, ax = panel()
        probability_plot(test, ax).set_ylabel("flow")
        figures.append(figure)
    return figures


def compared_procedures(analyses: Sequence[Analysis]) -> tuple[str, str] | None:
    """Return the design procedure and another to plot it against, preferably LN2-MLE."""
    design, fitted = analyses[0].design, analyses[0].fits
    others = [name for name in ("LN2-MLE", STANDARD, *fitted) if name in fitted and name != design]
    return (design, others[0]) if others else None


def region(analyses: Sequence[Analysis]) -> Figure:
    """Draw the comparisons of sites in one figure (Vogel & Kroll 1989, Figures 1 to 3 and 6)."""
    groups, pair = comparisons(analyses), compared_procedures(analyses)
    figure, axes = panels(len(groups) + (1 if pair else 0), across=2, size=(5.6, 4.2))
    for group, ax in zip(groups, axes, strict=False):
        correlations(analyses, group, ax)
    if pair:
        design_flows(analyses, pair, axes[-1])
    return figure


def comparisons(analyses: Sequence[Analysis]) -> list[list[str]]:
    """Return the groups of procedures whose correlations are drawn together."""
    fitted = analyses[0].fits
    groups = [kept for group in COMPARISONS if (kept := [name for name in group if name in fitted])]
    return groups or [list(fitted)[: len(_MARKERS)]]


def correlations(analyses: Sequence[Analysis], procedures: list[str], ax: Any = None) -> Figure:
    """Draw each feasible fit's r by site and procedure (Vogel & Kroll 1989, Figures 1 to 3)."""
    ax = ax or panel()[1]
    first = comparisons(analyses)[0][0]
    ordered = sorted(analyses, key=lambda analysis: analysis.fits[first].r or 0)
    for name, marker in zip(procedures, _MARKERS, strict=False):
        r = [analysis.fits[name].r or np.nan for analysis in ordered]
        ax.plot(r, marker=marker, ms=4, lw=0.7, mfc="none", label=name)
    if len(ordered) <= _MOST_LABELS:
        names = [literal(analysis.site[:20]) for analysis in ordered]
        ax.set_xticks(range(len(ordered)), names, rotation=90, fontsize=7)
    ax.set(xlabel=f"site, in order of r for {first}", ylabel="r")
    ax.legend(fontsize=8, loc="lower right")
    return ax.figure


def design_flows(analyses: Sequence[Analysis], pair: tuple[str, str], ax: Any = None) -> Figure:
    """Draw one procedure's design flows against another's (Vogel & Kroll 1989, Figure 6)."""
    ax = ax or panel()[1]
    period, flow_name = analyses[0].judgement.period, analyses[0].judgement.flow_name
    flows = np.array([[a.fits[name].quantiles.get(period, 0) for name in pair] for a in analyses])
    drawn = flows[(flows > 0).all(axis=1)]
    label = "sites" if len(drawn) == len(flows) else f"{len(drawn)} sites with both above zero"
    ends = [drawn.min() / 1.5, drawn.max() * 1.5] if len(drawn) else [1, 10]
    ax.plot(ends, ends, lw=0.8, color="grey", label="equal")
    ax.plot(*drawn.T, ms=4, label=label, **OPEN_CIRCLES)
    ax.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    ax.set(xlabel=f"{flow_name} by {pair[0]}", ylabel=f"{flow_name} by {pair[1]}")
    log_axis(ax)
    log_axis(ax, "x")
    ax.legend(fontsize=8, loc="upper left")
    return ax.figure


_THREE_PARAMETERS = {
    "Pearson III": distributions.PEARSON3,
    "lognormal": distributions.LOGNORMAL3,
    "GEV": distributions.GEV,
    "GLO": distributions.GLO,
    "GPA": distributions.GPA,
    "Weibull": distributions.WEIBULL3,
}
_NO_SHAPE = {
    "normal": distributions.NORMAL,
    "Gumbel": distributions.GUMBEL,
    "exponential": distributions.EXPONENTIAL,
}
# With its bound at zero, each has two parameters, and its shape sets τ₂ as well as τ₃.
_BOUND_AT_ZERO = {
    "gamma": (distributions.GAMMA, np.geomspace(0.15, 2000, 61)),
    "lognormal": (distributions.LOGNORMAL3, SHAPES[distributions.LOGNORMAL3]),
    "Weibull": (distributions.WEIBULL3, SHAPES[distributions.WEIBULL3]),
    "GPA": (distributions.GPA, SHAPES[distributions.GPA]),
}


def fitted_samples(analyses: Sequence[Analysis]) -> list[Floats]:
    inputs = [analysis.judgement.inputs for analysis in analyses]
    return [site.ordered for site in inputs if not site.why_unfittable]


def lcv_diagram(samples: Sequence[Floats]) -> Figure:
    """Draw L-CV against L-skewness, to compare two-parameter families (Handbook, 18.3.3)."""
    figure, ax = panel()
    for name, (family, shapes) in _BOUND_AT_ZERO.items():
        l1, l2, l3, _ = population_lmoments(family, shapes)
        ax.plot(l3 / l2, l2 / l1, lw=1, label=name)
    for (name, family), dashes in zip(_NO_SHAPE.items(), [":", "--", "-."], strict=True):
        _, l2, l3, _ = population_lmoments(family, 0.0)[:, 0]
        ax.axvline(l3 / l2, color="grey", lw=0.7, ls=dashes, label=name)
    l1, l2, t3 = np.transpose([by_lmoments.lmoments(x) for x in samples])
    _draw_records(ax, t3, l2 / l1, "L-CV, τ₂")
    ax.set_ylim(0, max(0.8, *(l2 / l1 + 0.05)))
    return figure


def lkurtosis_diagram(samples: Sequence[Floats]) -> Figure:
    """Draw L-kurtosis against L-skewness, to compare three-parameter families."""
    figure, ax = panel()
    for name, family in _THREE_PARAMETERS.items():
        ax.plot(*goodness_of_fit.family_curve(family)[1:], lw=1, label=name)
    for (name, family), marker in zip(_NO_SHAPE.items(), "s^D", strict=True):
        _, l2, l3, l4 = population_lmoments(family, 0.0)
        ax.plot(l3 / l2, l4 / l2, marker, color="grey", ms=4, label=name)
    t3, t4 = np.transpose([goodness_of_fit.sample_ratios(x) for x in samples])
    _draw_records(ax, t3, t4, "L-kurtosis, τ₄")
    ax.set_ylim(min(-0.05, *(t4 - 0.05)), max(0.55, *(t4 + 0.05)))
    return figure


def _draw_records(ax: Any, t3: Floats, other: Floats, name: str) -> None:
    ax.plot(t3, other, "o", color="black", ms=4, label="data")
    ax.set(xlabel="L-skewness, τ₃", ylabel=name)
    ax.set_xlim(min(-0.2, *(t3 - 0.05)), max(0.6, *(t3 + 0.05)))
    ax.figure.legend(fontsize=7.5, ncols=4, loc="outside upper center", frameon=False)


def moment_diagram(samples: Sequence[Floats]) -> Figure:
    """Draw kurtosis against squared skew, as in Figure 36 of Matalas 1963.

    The curves follow his Eq. 18, 32, 44 and 57, and the records' points his Eq. 69 and 70.
    """
    figure, ax = panel()
    beta1 = np.array([by_moments.moments(x)[2] ** 2 for x in samples])
    beta2 = np.array([by_moments.kurtosis(x) for x in samples])
    skew = np.sqrt(np.linspace(1e-4, max(4, 1.1 * beta1.max()), 200))
    for name, kurtosis in by_moments.kurtosis_by_family(skew).items():
        ax.plot(skew**2, kurtosis, lw=1, label=name)
    ax.plot(beta1, beta2, "o", color="black", ms=4, label="data")
    ax.set(xlabel="β₁, the squared skew", ylabel="β₂, the kurtosis")
    ax.set_ylim(0, max(3 + 2 * skew[-1] ** 2, 1.1 * beta2.max()))
    ax.legend(fontsize=7.5, loc="upper left")
    return figure
