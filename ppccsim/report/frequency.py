"""Figures of a frequency analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr, ndtri

from ppccsim.distributions.moments import lmoment_weights
from ppccsim.distributions.positions import plotting_positions
from ppccsim.hydrology import by_moments, forms
from ppccsim.hydrology.analysis import Analysis, best_fits
from ppccsim.hydrology.procedures import COMPARISONS
from ppccsim.report.probability import log_axis, probability_plot
from ppccsim.report.saving import literal, panels
from ppccsim.report.summaries import heading, series_name

_WIDE = (8.6, 3.9)
_MARKERS = "os^Dv"

# Families on the L-moment diagram, each with the shapes that trace its curve.
_LMOMENT_CURVES = {
    "Pearson III": (forms.PEARSON3, np.linspace(-3, 5, 41)),
    "lognormal": (forms.LOGNORMAL3, np.linspace(0.01, 1.6, 41)),
    "GEV": (forms.GEV, np.linspace(-0.65, 1.4, 41)),
    "GLO": (forms.GLO, np.linspace(-0.65, 0.5, 41)),
    "GPA": (forms.GPA, np.linspace(-0.65, 4, 61)),
    "Weibull": (forms.WEIBULL3, np.geomspace(0.45, 50, 41)),
}
_LMOMENT_POINTS = {"normal": forms.NORMAL, "Gumbel": forms.GUMBEL, "exponential": forms.EXPONENTIAL}


def series(analysis: Analysis) -> Figure:
    figure, (ax,) = panels(1, size=(_WIDE[0], 2.8))
    flows, dated = analysis.flows, analysis._record.step == "year"
    ax.vlines(flows.index, 0, flows, color="C0", lw=1)
    ax.plot(flows.index, flows, "o", color="C0", ms=3, clip_on=False)
    if analysis.left_out:
        years = list(analysis.left_out)
        ax.plot(years, np.zeros(len(years)), "x", color="C3", ms=5, clip_on=False, label="left out")
        ax.legend(fontsize=8)
    ax.set(xlabel="year" if dated else "position in the data", ylabel=series_name(analysis).lower())
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.7g}")
    return figure


def curves(analysis: Analysis) -> Figure:
    """The best fits and the data on lognormal paper, with the intervals of the first."""
    figure, (ax,) = panels(1, size=_WIDE)
    low = analysis.kind == "lowflow"
    x, p = np.sort(analysis.flows), plotting_positions("blom", analysis.n)
    ax.plot(
        ndtri(p[x > 0]),
        x[x > 0],
        "o",
        color="black",
        ms=3.5,
        mfc="none",
        mew=0.8,
        label="data",
        zorder=3,
    )
    marked = {t: ndtri(1 / t if low else 1 - 1 / t) for t in analysis._periods}
    scores = np.linspace(
        min(ndtri(p[0]), *marked.values()), max(ndtri(p[-1]), *marked.values()), 200
    )
    shown = [x[x > 0][0], x[-1]]
    for rank, fit in enumerate(best_fits(analysis)):
        flows = fit.quantile(ndtr(scores))
        ax.plot(
            scores,
            np.where(flows > 0, flows, np.nan),
            color=f"C{rank}",
            lw=1.3,
            label=fit.procedure,
        )
        shown += [flow for flow in fit.quantiles.values() if flow > x[x > 0][0] / 10]
        if rank == 0 and fit.intervals:
            limits = np.maximum(np.transpose(list(fit.intervals.values())), shown[0] / 1e3)
            label = f"{analysis.confidence:.0%} intervals of {fit.procedure}"
            ax.vlines(
                [marked[t] for t in fit.intervals],
                *limits,
                color="C0",
                lw=5,
                alpha=0.25,
                label=label,
            )
    ax.set_yscale("log")
    ax.set_ylim(min(shown) / 1.5, max(shown) * 1.5)
    log_axis(ax)
    ax.set_xticks(list(marked.values()), [f"{t:g}" for t in marked])
    ax.set(xlabel="return period (years)", ylabel="flow")
    ax.set_title(literal(heading(analysis)), fontsize=10)
    ax.legend(fontsize=8, loc="upper left")
    return figure


def papers(analysis: Analysis) -> Figure:
    """The test of each of the best families, on its own probability paper."""
    families = dict.fromkeys(fit.distribution for fit in best_fits(analysis) if fit.distribution)
    tests = [analysis._tests[family] for family in families] or list(analysis._tests.values())
    figure, axes = panels(len(tests), across=2, size=(4.3, 2.8))
    for test, ax in zip(tests, axes, strict=True):
        probability_plot(test, ax).set_ylabel("flow")
    return figure


def diagrams(analyses: Sequence[Analysis]) -> Figure:
    """The L-moment diagram, and Matalas's β₁–β₂ diagram, of the flows above zero."""
    figure, (left, right) = panels(2, size=(4.3, 3.9))
    samples = [np.sort(a.flows[a.flows > 0]) for a in analyses]
    _lmoment_diagram(left, samples)
    _moment_diagram(right, samples)
    return figure


def by_site(analyses: Sequence[Analysis]) -> Figure:
    """r by site and procedure (Vogel & Kroll 1989, Figures 1 to 3). Gaps are infeasible fits."""
    fitted = analyses[0].fits
    groups = [kept for group in COMPARISONS if (kept := [name for name in group if name in fitted])]
    groups = groups or [list(fitted)[: len(_MARKERS)]]
    figure, axes = panels(len(groups), across=1, size=(_WIDE[0], 2.7), sharex=True)
    ordered = sorted(analyses, key=lambda analysis: analysis.fits[groups[0][0]].r or 0)
    for group, ax in zip(groups, axes, strict=True):
        for name, marker in zip(group, _MARKERS, strict=False):
            r = [analysis.fits[name].r or np.nan for analysis in ordered]
            ax.plot(r, marker=marker, ms=4, lw=0.7, mfc="none", label=name)
        ax.set_ylabel("r")
        ax.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    axes[-1].set_xticks(
        range(len(ordered)), [literal(a.site[:20]) for a in ordered], rotation=90, fontsize=8
    )
    axes[-1].set_xlabel(f"site, in order of r for {groups[0][0]}")
    return figure


def _lmoment_diagram(ax: Any, samples: list[Any]) -> None:
    scores = np.linspace(-7.5, 7.5, 1501)
    p = ndtr(scores)
    weights = (
        np.polynomial.legendre.legvander(2 * p - 1, 3)[:, 1:] * np.exp(-(scores**2) / 2)[:, None]
    )

    def ratios(form: forms.Form, shapes: Any) -> Any:
        l2, l3, l4 = (form.standard(p, np.reshape(shapes, (-1, 1))) @ weights).T
        return l3 / l2, l4 / l2

    for name, (form, shapes) in _LMOMENT_CURVES.items():
        ax.plot(*ratios(form, shapes), lw=1, label=name)
    for (name, form), marker in zip(_LMOMENT_POINTS.items(), "s^D", strict=True):
        ax.plot(*ratios(form, 0.0), marker, color="grey", ms=4, label=name)
    _, l2, l3, l4 = np.transpose([lmoment_weights(len(x), 4) @ x for x in samples])
    ax.plot(l3 / l2, l4 / l2, "o", color="black", ms=5, label="data")
    ax.set(xlabel="L-skewness", ylabel="L-kurtosis", title="L-moment diagram")
    ax.set_xlim(min(-0.2, *(l3 / l2 - 0.05)), max(0.6, *(l3 / l2 + 0.05)))
    ax.legend(fontsize=7, ncols=2, loc="upper left")


def _moment_diagram(ax: Any, samples: list[Any]) -> None:
    """Matalas 1963, Figure 36, from Eq. 18, 32, 44 and 57; and Eq. 69 and 70 for the data."""
    beta1 = np.array([by_moments.moments(x)[2] ** 2 for x in samples])
    beta2 = np.array([by_moments.kurtosis(x) for x in samples])
    skew = np.sqrt(np.linspace(1e-4, max(4, 1.1 * beta1.max()), 200))
    for name, kurtosis in by_moments.kurtosis_by_family(skew).items():
        ax.plot(skew**2, kurtosis, lw=1, label=name)
    ax.plot(beta1, beta2, "o", color="black", ms=5, label="data")
    ax.set(xlabel="β₁, the squared skew", ylabel="β₂, the kurtosis", title="Moment diagram")
    ax.set_ylim(0, max(3 + 2 * skew[-1] ** 2, 1.1 * beta2.max()))
    ax.legend(fontsize=7, loc="upper left")
