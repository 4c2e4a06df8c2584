"""What a reader of a frequency analysis sees, by value: text, tables and figures."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppccsim
from ppccsim.hydrology.analysis.region import Region
from ppccsim.hydrology.report import plots, region_summary, site_summary

NAMES = ["LP3-MM", "LN2-MLE", "GEV-LMOM", "NORMAL-LMOM", "EXPONENTIAL-LMOM"]
PEAKS = pd.Series(
    np.random.default_rng(5).lognormal(11, 0.7, 45).round(), range(1961, 2006), name="peak"
)
SITES = pd.DataFrame(
    np.random.default_rng(1).lognormal([3, 4, 5, 6], 0.6, (25, 4)), range(1980, 2005), list("ABCD")
).round(2)


@pytest.fixture(scope="module")
def analysis():
    return ppccsim.flood(PEAKS, procedures=NAMES, exclude=[1970], replicates=200, rng=7)


@pytest.fixture
def file(tmp_path):
    PEAKS.rename_axis("year").to_csv(tmp_path / "peaks.csv")
    return tmp_path / "peaks.csv"


def numbers(text):
    return [float(n.replace(",", "")) for n in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def rows_of(text):
    return {line.split()[0]: line for line in text.splitlines() if line.strip()}


def test_the_text_fits_a_terminal_and_leads_with_the_design_flood(cli, file):
    assert len(cli("flood", file, "--replicates", 100).out.splitlines()) < 45
    text = cli("flood", file, "--replicates", 100, *[f"-p{name}" for name in NAMES]).out
    assert max(map(len, text.splitlines())) <= 100
    assert text.splitlines()[1].startswith("The 100-year flood is")
    assert text.count("Design flows, with 90% intervals") == 3


def test_each_design_flow_has_its_interval_from_low_to_high(analysis):
    table, fit = site_summary.design_flows(analysis)[0], analysis.fits["LP3-MM"]
    assert table.header[1] == "LP3-MM"
    for (name, cell, *_), period in zip(table.rows, fit.quantiles, strict=False):
        flow, low, high = numbers(cell)
        assert name == f"{period:g}-year"
        assert [flow, low, high] == pytest.approx(
            [fit.quantiles[period], *fit.intervals[period]], 1e-3
        )
        assert low < flow < high


def test_the_other_families_are_counted_and_their_range_given(analysis):
    (table,) = site_summary.other_families(analysis)
    flows = [analysis.fits[name].quantiles[100] for name in NAMES[1:3]]
    assert sorted(row[1] for row in table.rows) == sorted(NAMES[1:3])
    counted, rejected, *_ = table.footer.splitlines()
    assert numbers(counted) == pytest.approx([5, 2, 100, min(flows), max(flows)], 1e-3)
    assert counted.startswith("Of 5 families, 2 more are not ruled out, and give a 100-year flood")
    two = ppccsim.flood(analysis.flows, procedures=NAMES[:2], replicates=0)
    assert "1 more is not ruled out, and gives a" in site_summary.other_families(two)[0].footer
    failing = [
        f for f in ("normal", "exponential") if ppccsim.ppcc_test(analysis.flows, f).pvalue < 0.05
    ]
    assert rejected == f"Rejected by the PPCC test: {', '.join(failing)}."


def test_the_ranking_table(analysis):
    table = site_summary.ranking(analysis)
    for rank, (row, name) in enumerate(zip(table.rows, analysis.ranking, strict=True), start=1):
        fit, cells = analysis.fits[name], dict(zip(table.header, row, strict=True))
        assert (cells["rank"], cells["procedure"]) == (str(rank), name)
        shown = [numbers(cells[key])[0] for key in ("family's p", "r", "KS p", "chi-square p")]
        assert shown == pytest.approx(
            [fit.pvalue, fit.r, fit.ks_pvalue, fit.chi_square_pvalue], abs=6e-4
        )
        assert cells["lower limit met"] == {True: "yes", False: "no"}[fit.meets_lower_limit]


def test_a_csv_has_each_number_under_its_name_and_warnings_beside_it(cli, file):
    outcome = cli("flood", file, "-p", "LN2-MLE", "-T", 50, "--exclude", 1900, "--format", "csv")
    (row,) = csv.DictReader(io.StringIO(outcome.out))
    fit = ppccsim.flood(file, procedures="LN2-MLE", return_periods=[50]).fits["LN2-MLE"]
    shown = [float(row[key]) for key in ("return_period", "flow", "lower", "upper", "r", "pvalue")]
    assert shown == pytest.approx([50, fit.quantiles[50], *fit.intervals[50], fit.r, fit.pvalue])
    assert "warning: The record has no 1900 to exclude." in outcome.err


def test_each_flag_reaches_its_keyword(cli, file):
    flags = "--design GEV-LMOM -p LP3-MM --years 1965:2000 --exclude 1970 --exclude 1980 --skew 0.3"
    flags += " --kappa -0.1 --low-threshold 30000 --confidence 0.8 --replicates 100 --seed 4"
    shown = cli("flood", file, *flags.split(), "--split", 1975, "--format", "json").json()
    del shown["settings"]["return_periods"]
    assert shown["settings"] == {
        "design": "GEV-LMOM", "procedures": ["LP3-MM"], "years": [1965, 2000],
        "exclude": "1970, 1980", "skew": 0.3, "kappa": -0.1, "low_threshold": 30000,
        "confidence": 0.8, "replicates": 100, "rng": 4, "split": 1975, "max_missing": 0,
    }  # fmt: skip
    assert (shown["n"], shown["design"], "80% interval" in shown["verdict"]) == (
        34,
        "GEV-LMOM",
        True,
    )


def test_the_report_can_be_audited(analysis, tmp_path):
    ppccsim.write_report(analysis, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8").partition("<body>")[2]
    text = " ".join(re.sub("<[^>]+>", " ", page).split())
    assert text.index("The 100-year flood is") < text.index("Not Bulletin 17C") < 400
    assert "The PPCC test does not reject LP3-MM&#39;s family" in text
    assert "if a fit of it admits every flow and no test rejects it." in text
    assert not re.search(r"(?i)\b(accept|pass)", text)
    assert "44 years from 1961 to 2005." in text
    for year, peak in PEAKS.items():
        assert (f"{year} left out: excluded" if year == 1970 else f"{year} {peak:,.0f}") in text
    for setting in (
        "seed 7",
        "replicates 200",
        "exclude 1970",
        f"version ppccsim {ppccsim.__version__}",
    ):
        assert setting in text


@pytest.mark.parametrize("analyse", [ppccsim.flood, ppccsim.lowflow])
def test_the_frequency_curve_and_its_axes(analyse):
    analysis = analyse(PEAKS, procedures="LN2-MLE", replicates=100)
    (ax,), y = plots.curves(analysis).axes, np.log(PEAKS)
    data, curve = ax.lines
    assert data.get_xdata() == pytest.approx(stats.norm.ppf((np.arange(1, 46) - 0.375) / 45.25))
    assert data.get_ydata().tolist() == sorted(PEAKS)
    assert curve.get_ydata() == pytest.approx(np.exp(y.mean() + y.std(ddof=0) * curve.get_xdata()))
    p, (top,) = stats.norm.cdf(ax.get_xticks()), ax.child_axes
    periods = 1 / p if analyse is ppccsim.lowflow else 1 / (1 - p)
    assert [float(label.get_text()) for label in ax.get_xticklabels()] == pytest.approx(periods)
    assert [float(label.get_text()) for label in top.get_xticklabels()] == pytest.approx(
        p, abs=0.005
    )
    assert p[0] < 0.02 < 0.98 < p[-1]
    bars = [segment[:, 1] for segment in ax.collections[0].get_segments()]
    assert np.array(bars) == pytest.approx(
        np.array(list(analysis.fits["LN2-MLE"].intervals.values()))
    )


def test_a_year_that_is_left_out_is_not_drawn_at_zero(analysis):
    (ax,) = plots.series(analysis).axes
    assert [dict(line.get_xydata()) for line in ax.lines] == [PEAKS.drop(1970).to_dict()]
    assert [(patch.get_x(), patch.get_width()) for patch in ax.patches] == [(1969.5, 1)]


def test_the_lmoment_diagrams():
    x = np.sort(PEAKS.to_numpy())
    l1, l2, t3, t4 = stats.lmoment(x)
    lcv, kurtosis = (
        {line.get_label(): line.get_xydata() for line in draw([x]).axes[0].lines}
        for draw in (plots.lcv_diagram, plots.lkurtosis_diagram)
    )
    assert [*lcv["data"][0], *kurtosis["data"][0]] == pytest.approx([t3, l2 / l1, t3, t4])
    # The exponential is a gamma, a Weibull and a GPA, with τ₂ = 1/2, τ₃ = 1/3 and τ₄ = 1/6.
    for curves, names, expected in [
        (lcv, ["gamma", "Weibull", "GPA"], 1 / 2),
        (kurtosis, ["Pearson III", "Weibull", "GPA"], 1 / 6),
    ]:
        for name in names:
            tau3, other = curves[name][np.argsort(curves[name][:, 0])].T
            assert np.interp(1 / 3, tau3, other) == pytest.approx(expected, abs=0.002)


def test_several_sites_share_one_procedure_and_a_regional_test(cli, tmp_path):
    SITES.rename_axis("year").to_csv(tmp_path / "x.csv")
    command = [
        "lowflow",
        tmp_path / "x.csv",
        "--wide",
        "-pLN2-MLE",
        "-pNORMAL-LMOM",
        "--replicates",
        0,
    ]
    flows, tests, *_ = cli(*command).out.split("\n\n")
    assert flows.startswith("The 10-year low flow at each site, by LN2-MLE\n")
    for site, y in np.log(SITES).items():
        result = ppccsim.ppcc_test(SITES[site], "lognormal")
        flow = np.exp(stats.norm.ppf(0.1, y.mean(), y.std(ddof=0)))
        assert numbers(rows_of(flows)[site]) == pytest.approx([25, 0, flow, result.pvalue], 5e-3)
        outcome = "does not reject" if result.pvalue > 0.05 else "rejects"
        assert rows_of(flows)[site].endswith(outcome)
    shown = cli(*command, "--format", "json").json()["regional"]
    for family in "lognormal", "normal":
        region = ppccsim.regional_test(SITES, family)
        expected = [region.rejections, region.pvalue, region.fisher_pvalue]
        assert numbers(rows_of(tests)[family]) == pytest.approx(expected, 5e-3)
        assert rows_of(tests)[family].endswith("not rejected") == (region.fisher_pvalue > 0.05)
        assert shown[family]["fisher_pvalue"] == region.fisher_pvalue


def test_vogel_and_krolls_figure_6():
    analyses = [ppccsim.lowflow(SITES[s], procedures=NAMES[:2], replicates=0) for s in SITES]
    ax = plots.region(analyses).axes[-1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == tuple(
        f"10-year low flow by {k}" for k in NAMES[:2]
    )
    expected = [[a.fits[name].quantiles[10] for name in NAMES[:2]] for a in analyses]
    assert ax.lines[1].get_xydata().tolist() == expected


def test_long_names_fit_a_terminal_and_a_site_left_out_is_in_the_summary(cli, tmp_path):
    sites = SITES.add_prefix("The north fork of the river below the old mill near the town of ")
    sites.assign(short=SITES["A"][:3]).rename_axis("year").to_csv(tmp_path / "x.csv")
    command = ["flood", tmp_path / "x.csv", "--wide", "-pLN2-MLE", "--replicates", 100]
    text = cli(*command).out
    assert max(map(len, text.splitlines())) <= 100
    assert all(name in text for name in sites)
    assert "Left out site short:" in text.partition("\n\n")[0]
    assert list(cli(*command, "--format", "json").json()["left_out"]) == ["short"]


def test_the_moment_diagram():
    x = PEAKS.to_numpy()
    lines = {
        line.get_label(): line.get_xydata() for line in plots.moment_diagram([x]).axes[0].lines
    }
    kurtosis = stats.kurtosis(x, bias=False) + 3 * 44**2 / (43 * 42)
    assert lines["data"][0] == pytest.approx([stats.skew(x, bias=False) ** 2, kurtosis])
    distributions = {
        "Pearson III": stats.gamma(3),
        "lognormal": stats.lognorm(0.4),
        "Pearson V": stats.invgamma(15),
        "Weibull": stats.weibull_min(1.5),
    }
    for name, distribution in distributions.items():
        skew, excess = distribution.stats("sk")
        assert np.interp(skew**2, *lines[name].T) == pytest.approx(excess + 3, rel=1e-3)


def test_a_regions_report_gives_each_sites_test_outcome(tmp_path):
    sites = SITES.assign(
        B=SITES["B"].mask(SITES.index == 1980, 1e-4), C=SITES["C"] * (SITES.index < 1983)
    )
    records = ppccsim.read_records(sites, wide=True)
    analyses = [ppccsim.lowflow(r, procedures="LN2-MLE", replicates=0) for r in records.values()]
    ppccsim.write_report(analyses[1:3], tmp_path / "r.html")
    text = " ".join(re.sub("<[^>]+>", " ", (tmp_path / "r.html").read_text("utf-8")).split())
    assert re.search(
        r"B 25 0 [\d.]+ &lt; 0.0001 rejects C 25 22 0 no fit B: The PPCC test rejects", text
    )
    assert "It needs at least 3 sites" in text
    ax = plots.correlations(analyses, ["LN2-MLE"]).axes[0]
    names, r = [label.get_text() for label in ax.get_xticklabels()], ax.lines[0].get_ydata()
    assert dict(zip(names[1:], r[1:], strict=True)) == {
        a.site: a.fits["LN2-MLE"].r for a in analyses if a.site != "C"
    }


def test_a_region_points_to_a_fit_that_is_not_rejected_but_excludes_a_flow():
    x = [45, *stats.expon(50, 30).ppf((np.arange(1, 40) + 0.5) / 40)]
    analysis = ppccsim.lowflow(x, procedures="EXPONENTIAL-LMOM", replicates=0)
    fit = analysis.fits["EXPONENTIAL-LMOM"]
    assert fit.pvalue > 0.05
    assert fit.lower_bound > x[0]
    table = region_summary.summarise(Region([analysis, analysis]))[0]
    assert table.rows[0][-1] == "does not reject; see below"
    assert "The PPCC test does not reject EXPONENTIAL-LMOM's family" in table.footer


def test_the_record_checks_and_parameters_as_printed(analysis):
    printed = {
        row[0]: [float(cell.replace(",", "")) for cell in row[1:]]
        for row in site_summary.record_checks(analysis).rows
    }
    for check in analysis.checks.values():
        assert printed[check.description] == pytest.approx(
            [check.statistic, check.pvalue], 5e-3, 6e-4
        )
    y = np.log(analysis.flows)
    row = next(row for row in site_summary.parameters(analysis).rows if row[0] == "LN2-MLE")
    assert row[2] == f"ln_mean {y.mean():.5g}, ln_sd {y.std(ddof=0):.5g}"
