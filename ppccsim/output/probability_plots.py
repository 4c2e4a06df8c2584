"""The probability plot, the plot of r against the shape, and a region's p-values."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ppccsim._support.checks import Floats, InputError, Integers, choose
from ppccsim._support.scales import LOGIT
from ppccsim.engine.numpy_sampler import LOGITS, quantiles_at_logits
from ppccsim.families.find_family import Distribution
from ppccsim.inference.regional.result import RegionalResult
from ppccsim.inference.result import GofResult, format_pvalue, shown_relation
from ppccsim.output.bands import COVERAGE, POINTWISE_ENDS, fitted_band, standardised_band
from ppccsim.output.figures import OPEN_CIRCLES, axes_or_new, literal, panels
from ppccsim.output.matplotlib_import import Axes, Figure, LogLocator, NullFormatter
from ppccsim.samples.moments import standardise
from ppccsim.samples.plotting_positions import EXPECTED, PositionsLike, plotting_positions
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import order_samples
from ppccsim.statistics import shape_search
from ppccsim.statistics.null_model import NullModel
from ppccsim.statistics.ppcc import abscissae, one_minus_r

# The preferred ticks come first. A tick is left out if it would crowd an earlier one.
_TICKS = [0.5, 0.99, 0.01, 0.9, 0.1, 0.999, 0.001, 0.9999, 0.0001, 0.95, 0.05, 0.8, 0.2, 0.98, 0.02]

_MOST_PANELS = 24


def probability_plot(
    result: GofResult, ax: Axes | None = None, *, band: str = "simultaneous"
) -> Axes:
    """Draw a test's sample on its probability paper, and return the matplotlib axes.

    The line is the fitted distribution for A², W² and D, and otherwise the least-squares line. If
    the sample is censored, only observed values are drawn.

    Parameters
    ----------
    result : GofResult
        The result of testing one sample.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.
    band : {"simultaneous", "pointwise"}
        A simultaneous band holds an entire sample from the distribution with probability 0.95. A
        pointwise band holds each single point with that probability. For r, both allow for the
        fitted location and scale, and take the shape as known. For A², W² and D they allow for all
        that was fitted, up to n = 1,000. Beyond that they allow for nothing, and so are too wide.

    Examples
    --------
    >>> result = ppccsim.ppcc_test([6, 1, -4, 8, -2, 5, 0], "normal")
    >>> ppccsim.probability_plot(result).get_xlabel()
    'non-exceedance probability'
    """
    if not isinstance(result, GofResult):
        raise InputError("probability_plot takes the result of ppcc_test or gof_test")
    if result.sample is None:
        raise InputError("a probability plot shows one sample, with no NaN")
    simultaneous = choose(band, ["simultaneous", "pointwise"], "band") == "simultaneous"
    model, (x, ranks, rounding) = result.model, result.sample
    if model.family.log and x[0] <= 0:
        raise InputError(f"{x[0]:g} has no logarithm, so {model.family.name} paper cannot show it")
    y, to_data = (np.log(x), np.exp) if model.family.log else (x, np.asarray)
    shape = np.nan if result.shape is None else float(result.shape)
    if model.family.shape and np.isnan(shape):  # the sample had no fit
        (shape,) = shape_search.best_shapes(replace(model, estimator="ppcc"), y[None])
    m = abscissae(model, ranks, np.array([shape]))
    index, limits, line = _band_and_line(result, y, m, shape, simultaneous)
    low, high = to_data(limits)
    if result.rounding_allowed_for:  # a rounded value may lie half a step further out
        least = low / 2 if model.family.log else -np.inf
        low = np.maximum(low - rounding.widths(low) / 2, least)
        high = high + rounding.widths(high) / 2
    ax = axes_or_new(ax)
    label = f"{COVERAGE:.0%} band for {'the whole sample' if simultaneous else 'each point'}"
    ax.fill_between(m[index], low, high, color="C0", alpha=0.18, lw=0, label=label)
    label = "fitted line" if result.estimator or len(result.known) < 2 else "hypothesis"
    label = "least-squares line, not the hypothesis" if result.outside_support else label
    ax.plot(m[[0, -1]], to_data(line[[0, -1]]), color="C0", label=label)
    label = "data"
    if result.side:
        label = f"observed data ({result.censored:,} more are {result.side}-censored)"
    ax.plot(m, x, ms=3.5, mew=0.8, label=label, **OPEN_CIRCLES)
    if model.positions == EXPECTED:
        p = LOGIT.inverse(np.interp(m, quantiles_at_logits(model.family, shape), LOGITS))
    else:
        p = ranks.positions(model.positions, shape)
    _probability_axis(ax, p, m)
    if model.family.log:
        log_axis(ax)
    title = f"{model.family.label(shape)}\n{model.statistic.symbol} = {result.statistic:.4f}"
    if result.outside_support:
        title = f"{model.family.name}\nrejected: the data lie outside the support"
    elif not np.isnan(result.pvalue):
        title += f", {format_pvalue(result.pvalue, shown_relation(result))}"
    ax.set_title(literal(title), fontsize=10)
    ax.set_ylabel("value")
    ax.grid(True, alpha=0.25)
    ax.legend(loc="upper left", fontsize=8)
    return ax


def _band_and_line(
    result: GofResult, y: Floats, m: Floats, shape: float, simultaneous: bool
) -> tuple[Integers, Floats, Floats]:
    """Return the band's ranks, its limits there, and the line's height at the quantiles `m`."""
    assert result.sample is not None
    model, ranks, family = result.model, result.sample.ranks, result.model.family
    if result.loc is None or result.scale is None or np.isnan(result.loc + result.scale):
        spread = np.ptp(y) / np.ptp(standardise(y))
        index, limits = standardised_band(family, ranks, shape, simultaneous)
        line = y.mean() + (1 - one_minus_r(y, m)) * spread * standardise(m)
        return index, y.mean() + spread * limits, line
    index, logits = fitted_band(model, ranks.n, shape, simultaneous)
    limits = np.interp(logits, LOGITS, quantiles_at_logits(family, shape))
    loc = result.loc - result.scale * family.origin_at(np.array(shape))
    return index, loc + result.scale * limits, loc + result.scale * m


def shape_plot(
    x: ArrayLike,
    distribution: Distribution = "pearson3",
    *,
    positions: PositionsLike | None = None,
    quantiles: str = "exact",
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw r against the assumed shape, and mark its maximum (Vogel & McMartin 1991, Figure 5).

    The arguments `positions` and `quantiles` are those of `simulate`.

    Parameters
    ----------
    x : array_like
        The values of one sample.
    distribution : str or distribution
        The family, given as in `simulate`. It must have a shape.
    label : str, optional
        The curve's name in the legend.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default, a new figure is made.

    Examples
    --------
    >>> ppccsim.shape_plot([412, 530, 388, 905, 611, 470, 1240, 702], "gev").get_xlabel()
    'assumed kappa of gev'
    """
    model = NullModel.of(distribution, positions, quantiles, "ppcc")
    samples = order_samples(x, 0, "raise", model.family.name if model.family.log else None)
    if samples.layout:
        raise InputError("a shape plot shows one sample")
    ordered, search = samples.ordered[:, : samples.n[0]], model.search
    ordered = np.log(ordered) if model.family.log else ordered
    best = shape_search.best_shapes(model, ordered)
    shapes = np.append(best, search.from_unit_shapes(np.linspace(0, 1, 201)))
    r = 1 - one_minus_r(ordered, model.expected(Ranks(ordered.shape[1]), shapes))
    ax = axes_or_new(ax)
    name = f"{literal(label)}: " if label else ""
    (curve,) = ax.plot(shapes[1:], r[1:], label=f"{name}best at {shapes[0]:.3g}")
    ax.plot(shapes[0], r[0], "o", color=curve.get_color())
    ax.set(xlabel=literal(f"assumed {model.family.shape_name} of {model.family.name}"), ylabel="r")
    if search.ends[1] > 30 * search.ends[0] > 0:
        ax.set_xscale("log")
    ax.grid(True, alpha=0.25)
    ax.legend(fontsize=8)
    return ax


def results_figure(results: list[tuple[str | None, str, GofResult]], band: str | None) -> Figure:
    """Draw a probability plot for each result, given any group's name and the name of its data."""
    if len(results) > _MOST_PANELS:
        raise InputError(f"a plot shows at most {_MOST_PANELS} results, not {len(results)}")
    figure, axes = panels(len(results), size=(4.6, 3.8) if len(results) > 1 else (6.4, 4.8))
    for (group, column, result), ax in zip(results, axes, strict=True):
        probability_plot(result, ax, band=band or "simultaneous")
        ax.set_ylabel(literal(column))
        if group:
            ax.set_title(f"{literal(group)}: {ax.get_title()}", fontsize=10)
    return figure


def regional_figure(region: RegionalResult) -> Figure:
    """Draw the sites' p-values on uniform paper, where the hypothesis puts them on the diagonal."""
    p = np.sort([site.pvalue for site in region.sites.values()])
    ranks, expected = np.arange(1, len(p) + 1), plotting_positions("weibull", len(p))
    band = scipy.special.betaincinv(ranks, ranks[::-1], POINTWISE_ENDS[:, None])
    figure, (ax,) = panels(1, size=(6, 5))
    label = f"{COVERAGE:.0%} band for each point, were the sites independent"
    ax.fill_between(expected, *band, alpha=0.18, lw=0, label=label)
    ax.plot([0, 1], [0, 1], label="uniform")
    ax.plot(expected, p, ms=4, label="sites", clip_on=False, **OPEN_CIRCLES)
    tests = f"Fisher's {format_pvalue(region.fisher_pvalue, region.fisher_pvalue_relation)}"
    if not np.isnan(region.pvalue):
        uniform = format_pvalue(region.pvalue, region.pvalue_relation)
        tests = f"r = {region.statistic:.3f}, {uniform}; {tests}"
    ax.set_title(f"{region.distribution} at {len(p)} sites\n{tests}", fontsize=10)
    ax.set(xlabel="expected p-value", ylabel="at-site p-value", xlim=(0, 1), ylim=(0, 1))
    ax.legend(loc="upper left", fontsize=8)
    return figure


def _probability_axis(ax: Any, p: Floats, m: Floats) -> None:
    """Label the x-axis with probabilities, given that the points at `m` have probabilities `p`."""
    ticks: dict[float, float] = {}
    for tick in _TICKS:
        at = float(np.interp(scipy.special.ndtri(tick), scipy.special.ndtri(p), m))
        if p[0] <= tick <= p[-1] and all(abs(at - other) > np.ptp(m) / 10 for other in ticks):
            ticks[at] = tick
    for at, end in (m[0], p[0]), (m[-1], p[-1]):  # a long tail may lie beyond every round number
        if all(abs(at - other) > np.ptp(m) / 7 for other in ticks):
            ticks[at] = round(end, 1 - int(np.floor(np.log10(min(end, 1 - end)))))
    ax.set_xticks(sorted(ticks), [f"{ticks[at]:g}" for at in sorted(ticks)])
    ax.set_xlabel("non-exceedance probability")


def log_axis(ax: Any, which: str = "y") -> None:
    """Make an axis logarithmic, and label it with plain numbers instead of powers of ten."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.yaxis if which == "y" else ax.xaxis
    low, high = axis.get_view_interval()
    crowding = high / low if which == "y" else (high / low) ** 2  # labels are wider than tall
    steps = range(1, 10) if crowding < 6 else (1, 2, 5) if crowding < 1000 else (1,)
    axis.set_major_locator(LogLocator(subs=tuple(steps)))
    axis.set_major_formatter("{x:,.7g}")
    axis.set_minor_formatter(NullFormatter())
