import numpy as np
import pytest
import twins
from matplotlib.figure import Figure
from scipy import stats

import ppccsim
from ppccsim.output.bands import fitted_band
from ppccsim.output.probability_plots import regional_figure


@pytest.mark.parametrize("family", ["gumbel", "logpearson3", "scipy:expon"])
def test_the_plot_shows_the_data_and_their_least_squares_line(family):
    x = np.random.default_rng(1).gamma(3, size=40)
    ax = ppccsim.probability_plot(ppccsim.ppcc_test(x, family), ax=Figure().subplots())
    line, data = ax.lines
    scale = np.log if family == "logpearson3" else np.asarray
    assert data.get_ydata() == pytest.approx(np.sort(x))
    fitted = np.polyval(np.polyfit(data.get_xdata(), scale(np.sort(x)), 1), line.get_xdata())
    assert scale(line.get_ydata()) == pytest.approx(fitted)


def test_the_band_holds_95_percent_of_true_points():
    x = stats.gumbel_r.rvs(size=(4000, 20), random_state=1)
    z = np.sort(stats.zscore(x, axis=1))
    ax = ppccsim.probability_plot(
        ppccsim.ppcc_test(z[0], "gumbel"), ax=Figure().subplots(), band="pointwise"
    )
    outline = ax.collections[0].get_paths()[0].vertices
    limits = [outline[outline[:, 0] == m, 1] for m in ax.lines[1].get_xdata()]
    inside = np.mean(
        (z > [min(pair) for pair in limits]) & (z < [max(pair) for pair in limits]), axis=0
    )
    assert inside == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 * (1 / 4000 + 1 / 2000)))


@pytest.mark.parametrize(("n", "censored"), [(15, 0), (300, 0), (40, 16)])
def test_the_default_band_holds_95_percent_of_whole_true_samples(n, censored):
    count, mask = 8000, np.arange(n) < censored
    x = np.sort(stats.gumbel_r.rvs(size=(count, n), random_state=1))
    z = (x - x[:, ~mask].mean(axis=1, keepdims=True)) / x[:, ~mask].std(axis=1, keepdims=True)
    result = ppccsim.ppcc_test(z[0], "gumbel", censored=mask, side="left")
    ax = ppccsim.probability_plot(result, ax=Figure().subplots())
    outline, abscissae = ax.collections[0].get_paths()[0].vertices, ax.lines[1].get_xdata()
    assert abscissae == pytest.approx(stats.gumbel_r.ppf(twins.positions(n, 0.44))[~mask])
    limits = np.array([np.sort(outline[outline[:, 0] == m, 1])[[0, -1]] for m in abscissae])
    inside = ((z[:, ~mask] > limits[:, 0]) & (z[:, ~mask] < limits[:, 1])).all(axis=1).mean()
    assert inside == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 * (1 / count + 1 / 5000)))


def test_the_shape_plot_peaks_at_g_r():
    x = np.random.default_rng(1).gamma(1, size=50)
    curve, peak = ppccsim.shape_plot(x, ax=Figure().subplots()).lines
    assert peak.get_xdata()[0] == ppccsim.ppcc_skew(x)
    assert peak.get_ydata()[0] >= max(curve.get_ydata())


def test_only_a_single_result_can_be_plotted():
    with pytest.raises(ppccsim.InputError, match="one sample"):
        ppccsim.probability_plot(ppccsim.ppcc_test(np.arange(12).reshape(4, 3) ** 2, "normal"))


@pytest.mark.parametrize(
    ("family", "distribution", "n"),
    [
        ("gumbel", stats.gumbel_r, 40),
        ("exponential", stats.expon, 300),
        ("cauchy", stats.cauchy, 25),
    ],
)
def test_the_probability_axis_is_labelled_from_end_to_end(family, distribution, n):
    result = ppccsim.ppcc_test(distribution.rvs(size=n, random_state=1), family)
    ax = ppccsim.probability_plot(result, ax=Figure().subplots())
    m, ticks = ax.lines[1].get_xdata(), ax.get_xticks()
    labels = np.array([float(label.get_text()) for label in ax.get_xticklabels()])
    # Ticks are interpolated between the plotting positions, so each lies beside its own point.
    assert (
        np.abs(np.searchsorted(m, ticks) - np.searchsorted(distribution.cdf(m), labels)).max() <= 1
    )
    assert max(ticks[0] - m[0], m[-1] - ticks[-1]) < np.ptp(m) / 7
    assert f"r = {result.statistic:.4f}, p = {result.pvalue:.3g}" in ax.get_title()


def test_a_tables_plot_shows_its_critical_values():
    table = ppccsim.make_table("gev", [10, 20], shape=[-0.2, 0.3], replicates=1000, rng=1)
    ax = ppccsim.table_plot(table, Figure().subplots(), alpha=0.1)
    for line, shape in zip(ax.lines, (-0.2, 0.3), strict=True):
        assert (float(line.get_label()), line.get_xdata().tolist()) == (shape, [10, 20])
        assert line.get_ydata() == pytest.approx(table.critical_value([10, 20], 0.1, shape=shape))


def test_a_regions_plot_shows_its_pvalues_in_order():
    region = ppccsim.regional_test(list(np.random.default_rng(1).gumbel(size=(4, 20))), "gumbel")
    (ax,) = regional_figure(region).axes
    points, outline = ax.lines[1], ax.collections[0].get_paths()[0].vertices
    for rank, at in enumerate(points.get_xdata(), start=1):
        band = np.unique(outline[outline[:, 0] == at, 1])
        assert band == pytest.approx(stats.beta(rank, 5 - rank).interval(0.95))
    assert points.get_xdata() == pytest.approx([0.2, 0.4, 0.6, 0.8])
    assert points.get_ydata().tolist() == sorted(site.pvalue for site in region.sites.values())


@pytest.mark.parametrize(
    ("family", "reference", "known"),
    [
        ("gev", stats.genextreme, {}),
        ("pearson3", stats.pearson3, {}),
        ("scipy:gamma", stats.gamma, {"loc": 0}),
    ],
)
def test_the_line_of_a_fit_is_the_fitted_distribution(family, reference, known):
    result = ppccsim.gof_test(stats.gamma(3).rvs(30, random_state=1), family, **known)
    ax = ppccsim.probability_plot(result, Figure().subplots())
    ends = twins.positions(30, 0.375 if family == "pearson3" else 0.4)[[0, -1]]
    expected = reference(result.shape, result.loc, result.scale).ppf(ends)
    assert ax.lines[0].get_ydata() == pytest.approx(expected)
    assert f"A² = {result.statistic:.4f}" in ax.get_title()


def test_the_band_of_a_fit_holds_whole_samples_as_often_as_it_says():
    x = np.sort(np.random.default_rng(5).exponential(size=(20_000, 25)))
    model = ppccsim.gof_test(x[0], "exponential", loc=0).model
    _, (low, high) = fitted_band(model, 25, np.nan, simultaneous=True)
    logits = np.log(np.expm1(x / x.mean(axis=1, keepdims=True)))
    inside = np.mean(((low < logits) & (logits < high)).all(axis=1))
    assert inside == pytest.approx(0.95, abs=4 * np.sqrt(0.0475 * 2 / 20_000))
