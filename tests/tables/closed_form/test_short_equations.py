"""Equations that are short enough to print, and the true levels that closed forms state."""

import re

import numpy as np
import pytest
from scipy import stats

import ppccsim
from ppccsim import PpccWarning, fit_surface

SHAPES = {"gev": (-0.2, 0.25), "pearson3": (0, 5)}
REFERENCES = {"gev": stats.genextreme, "pearson3": stats.pearson3}
CONSTANTS = {"gev": 0.4, "pearson3": 0.375}


def short(family, **options):
    options = {"n_range": (10, 500), "shape_range": SHAPES[family], "max_terms": 8} | options
    return fit_surface(ppccsim.open_tables()[family], **options)


@pytest.fixture(scope="module", params=list(SHAPES))
def calibrated(request):
    table = ppccsim.open_tables("calibration")[request.param]
    return fit_surface(table, n_range=(15, 200), shape_range=SHAPES[request.param], max_terms=12)


def plain_r(family, shape, n, count):
    a, reference = CONSTANTS[family], REFERENCES[family](shape)
    m = reference.ppf((np.arange(1, n + 1) - a) / (n + 1 - 2 * a))
    x = np.sort(reference.rvs((count, n), random_state=n))
    return stats.zscore(x, axis=1) @ stats.zscore(m) / n


@pytest.mark.parametrize("family", list(SHAPES))
def test_eight_terms_hold_the_level_between_the_cells(family):
    surface, count = short(family), 60_000
    low, high = surface.true_levels
    assert len(surface.terms) == 8
    assert 0.045 <= low <= high <= 0.055
    assert f"true levels of {low:.1%} to {high:.1%}" in surface.caption
    error = 4 * np.sqrt(0.05 * 0.95 / count)
    for n, share in (13, 0.04), (44, 0.93), (117, 0.37):
        shape = np.interp(share, [0, 1], SHAPES[family])
        rate = np.mean(plain_r(family, shape, n, count) < surface(n, shape))
        assert low - error <= rate <= high + error


def test_the_stated_levels_are_those_of_the_exact_distribution():
    sizes, options = [5, 7, 10, 15, 20, 30, 50], {"statistic": "ks", "loc": 0, "scale": 1}
    table = ppccsim.make_table("normal", sizes, rng=1, **options)
    with pytest.warns(PpccWarning, match="the fit is poor, with true levels of"):
        surface = fit_surface(table, max_terms=1)
    exact = [stats.kstwo(n).sf(surface(n)) for n in (50, 5)]
    assert surface.true_levels[1] == pytest.approx(max(exact), abs=4 * np.sqrt(0.25 / 100_000))


@pytest.mark.parametrize("family", list(SHAPES))
def test_the_printed_sum_is_the_equation_itself(family):
    surface = short(family)
    text = re.search(r"(?s)ln\(1 - r\) = (.*);", str(surface))[1]
    assert max(len(x.replace(".", "").strip("0")) for x in re.findall(r"[\d.]+", text)) <= 4
    code = re.sub(r"\|(\w+)\|", r"abs(\1)", " ".join(text.split())).replace("^", "**")
    code = re.sub(r"(?<=[\w)]) (?=[a-z])", "*", code)
    names = {"ln": np.log, "sqrt": np.sqrt, "n": 37, "kappa": 0.13, "skew": -0.13}
    assert 1 - np.exp(eval(code, names)) == pytest.approx(surface(37, 0.13), abs=1e-12)
    exec(surface.formula("python"), names)
    assert names["critical_value"](37, 0.13) == pytest.approx(surface(37, 0.13), abs=1e-12)
    assert spreadsheet_value(surface, 37, 0.13) == pytest.approx(surface(37, 0.13), abs=1e-12)


def spreadsheet_value(surface, n, shape):
    names = {"A2": n, "B2": shape, "LN": np.log, "EXP": np.exp, "SQRT": np.sqrt, "ABS": abs}
    names |= {"IF": lambda test, yes, no: yes if test else no, "NA": lambda: None}
    names |= {"AND": lambda *tests: all(tests), "MEDIAN": lambda *values: np.median(values)}
    return eval(surface.formula("spreadsheet")[1:].replace("^", "**"), names)


def test_latex_has_greek_letters_and_no_code():
    text = short("gev").formula("latex")
    assert r"\ln (1 - r) &= -" in text
    assert r"\,\kappa\,\ln n" in text
    assert r"10 \le n \le 500,\quad -0.2 \le \kappa \le 0.25" in text


def test_a_short_equation_can_cover_a_range_of_levels():
    table = ppccsim.open_tables()["normal"]
    surface = fit_surface(table, None, n_range=(10, 500), alpha_range=(0.01, 0.1), max_terms=8)
    for alpha in 0.01, 0.04, 0.1:
        assert table.pvalue(33, surface(33, alpha=alpha)) == pytest.approx(alpha, rel=0.1)
    assert "at alpha = 0.05" in surface.caption


@pytest.mark.filterwarnings("ignore:.*heavy ties")  # at a skew of 5, doubles tie on the bound
@pytest.mark.slow
def test_an_equation_for_an_estimated_shape_holds_the_level(calibrated):
    """The promised range is 0.7% either way, and each rate has a standard error of 0.11%."""
    family = calibrated.table
    assert len(calibrated.terms) <= 12
    assert 0.043 <= calibrated.true_levels[0] <= calibrated.true_levels[1] <= 0.057
    for n, share in (15, 0), (18, 1), (57, 0.4), (130, 0.02):
        reference = REFERENCES[family](np.interp(share, [0, 1], SHAPES[family]))
        result = ppccsim.ppcc_test(reference.rvs((n, 40_000), random_state=n), family)
        assert 0.043 <= np.mean(result.statistic < calibrated(n, result.table_shape)) <= 0.057


def test_its_exports_move_an_estimate_into_the_range(calibrated):
    names, end = {}, calibrated(30, calibrated.ranges["shape"][1])
    exec(calibrated.formula("python"), names)
    values = [
        calibrated(30, 7),
        names["critical_value"](30, 7),
        spreadsheet_value(calibrated, 30, 7),
    ]
    assert values == pytest.approx([end] * 3)
    assert "moved to its nearer end" in calibrated.caption


def test_the_caption_says_how_to_compute_the_estimate(calibrated):
    family, n = calibrated.table, 40
    x, a = REFERENCES[family](0.2).rvs(n, random_state=3), CONSTANTS[family]
    result = ppccsim.ppcc_test(x, family)
    plotted = REFERENCES[family](result.table_shape).ppf(
        (np.arange(1, n + 1) - a) / (n + 1 - 2 * a)
    )
    assert "whose n plotted quantiles have the same sample L-skewness" in calibrated.caption
    assert stats.lmoment(plotted, 3) == pytest.approx(stats.lmoment(x, 3), abs=3e-4)
    table = ppccsim.open_tables("calibration")[family]
    assert table.critical_value(n, shape=result.table_shape) == result.critical_value(0.05)
