import tracemalloc

import numpy as np
import pandas as pd
import pytest
import twins
from hypothesis import given, strategies as st
from scipy import stats

from ppccsim import InputError, PpccWarning, ppcc_test, regional_test
from ppccsim.hydrology.regional_test import find_years
from ppccsim.inference.regional import correlated_sites
from ppccsim.inference.regional.correlated_sites import AnnualSeries, dependence


def region(rng, sites=12):
    return {
        f"{k:08}": rng.gamma(rng.uniform(1, 9), size=rng.integers(15, 60)) for k in range(sites)
    }


def annual_series(table):
    return [AnnualSeries.of(np.arange(len(table)), column) for column in table.T]


def dated_sites(sites, name=None):
    scores = twins.region(np.random.default_rng(9), sites, 30, 0.6, staggered=True)
    frame = pd.DataFrame(scores, pd.Index(range(1951, 2011), name=name))
    return {f"gauge {site}": flows.dropna() for site, flows in frame.items()}


def grouped_sites(site_of_row, first_row=0):
    flows = pd.Series(np.random.default_rng(10).normal(size=len(site_of_row)))
    return dict(list(flows.set_axis(flows.index + first_row).groupby(np.asarray(site_of_row))))


def test_the_summary_follows_from_the_at_site_tests():
    records = region(np.random.default_rng(1))
    result = regional_test(records, "lognormal", alpha=0.1)
    p = np.array([ppcc_test(x, "lognormal").pvalue for x in records.values()])
    assert [site.pvalue for site in result.sites.values()] == p.tolist()
    assert result.statistic == pytest.approx(np.corrcoef(np.sort(p), np.arange(12))[0, 1])
    assert result.fisher_pvalue == pytest.approx(stats.combine_pvalues(p).pvalue)
    assert (result.mean_pvalue, result.sd_pvalue) == pytest.approx((p.mean(), p.std(ddof=1)))
    assert (result.rejections, result.expected_rejections) == (np.sum(p < 0.1), pytest.approx(1.2))
    assert "the sites are independent" in str(result)


@pytest.mark.parametrize(
    ("family", "rejections", "r", "p", "fisher"),
    [("lognormal", 3, 0.982, 0.36, 0.003), ("weibull", 2, 0.977, 0.22, 0.018)],
)
def test_new_england(shared, family, rejections, r, p, fisher):
    table = pd.read_csv(shared / "records/annual/new_england_7day_minima.csv", dtype={"site": str})
    with pytest.warns(PpccWarning, match="not independent"):
        result = regional_test(
            table.pivot(index="climate_year", columns="site", values="q7_cfs"),
            family,
            independent=True,
            resolution=0,
        )
    assert result.rejections == rejections
    # The reference rests on simulated p-values too. At 100,000 replicates, they move r by 0.0004.
    assert result.statistic == pytest.approx(r, abs=0.0005 + 2 * 0.0004)
    assert (round(result.pvalue, 2), round(result.fisher_pvalue, 3)) == (p, fisher)


@pytest.mark.slow
def test_calibrated_regions_hold_their_level():
    rng, count = np.random.default_rng(2), 1500
    results = [regional_test(region(rng, sites=6), "pearson3") for _ in range(count)]
    for name in "pvalue", "fisher_pvalue":
        p = np.array([getattr(result, name) for result in results])
        for alpha in 0.05, 0.5:
            assert np.mean(p < alpha) == pytest.approx(
                alpha, abs=4 * np.sqrt(alpha * (1 - alpha) / count)
            )


def test_common_years_reveal_dependence():
    rng = np.random.default_rng(3)

    def frame(common):
        values = rng.normal(size=(40, 6)) + common * rng.normal(size=(40, 1))
        return pd.DataFrame(values, index=range(1970, 2010))

    with pytest.warns(PpccWarning, match="not independent"):
        assert "NOT" in str(regional_test(frame(1), "normal", independent=True))
    peaks = {
        site: flows.astype(object).set_axis(
            pd.to_datetime([f"{y}-03-{site + 1:02}" for y in flows.index], utc=site > 2)
        )
        for site, flows in frame(1).items()
    }
    with pytest.warns(PpccWarning, match="not independent"):
        regional_test(peaks, "gev", shape=pd.Series(0.2, list(peaks)), independent=True)
    assert regional_test(frame(1).reset_index(drop=True), "normal").correlation is None


@pytest.mark.slow
def test_common_years_seldom_invent_dependence():
    tables = np.random.default_rng(3).normal(size=(5000, 40, 6))
    false_alarms = sum(dependence(annual_series(table))[1] for table in tables)
    assert 0 < false_alarms <= stats.binom.ppf(0.9999, len(tables), 0.01)


def test_a_region_that_fails_everywhere_still_has_a_verdict():
    result = regional_test([np.r_[np.arange(30), 1e4 * k] for k in (1, 2, 3)], "normal")
    assert np.isnan(result.statistic)
    assert (result.fisher_pvalue < 1e-8, result.fisher_pvalue_relation) == (True, "<")
    assert "Fisher's test: p <" in str(result)


def test_faults_name_their_site():
    with pytest.raises(InputError, match="at least 3 sites"):
        regional_test({"a": [1, 2, 3]}, "normal")
    with pytest.raises(InputError, match=r"at least 3 sites .* site b: the sample holds zeros"):
        regional_test({"a": [1, 2, 4], "b": [0, 1, 2], "c": [1, 2, 5]}, "lognormal")


def test_a_site_that_cannot_be_tested_is_left_out_with_a_note():
    records = region(np.random.default_rng(1), sites=4)
    with pytest.warns(PpccWarning, match="left out site short: with an estimated shape"):
        result = regional_test(records | {"short": [1.0, 2, 4]}, "gev")
    assert (list(result.left_out), list(result.sites)) == (["short"], list(records))
    assert result.fisher_pvalue == regional_test(records, "gev").fisher_pvalue
    assert "Left out:" in str(result)


@pytest.mark.slow
def test_correlated_regions_hold_their_level_where_independent_tests_do_not():
    rng, count, p = np.random.default_rng(4), 1400, []
    for _ in range(count):
        frame = pd.DataFrame(twins.region(rng, 20, 20, 0.9, staggered=False)).rename(
            lambda y: y + 1950
        )
        result = regional_test(frame, "normal")
        plain = stats.combine_pvalues([site.pvalue for site in result.sites.values()]).pvalue
        p.append([result.pvalue, result.fisher_pvalue, plain])
    for alpha in 0.05, 0.3:
        *allowed, _ = np.mean(np.array(p) <= alpha, axis=0)
        assert allowed == pytest.approx([alpha] * 2, abs=4 * np.sqrt(alpha * (1 - alpha) / count))
    assert np.mean(np.array(p)[:, 2] < 0.01) > 0.01 + 4 * np.sqrt(0.01 * 0.99 / count)
    assert (result.independent, "both tests allow for it" in str(result)) == (False, True)


def test_the_copula_has_the_correlations_of_staggered_sites():
    scores = twins.region(np.random.default_rng(5), 12, 2000, 0.7, staggered=True)
    factor = correlated_sites._copula_factor(annual_series(scores))
    overlap = (~np.isnan(scores.T) * 1.0) @ ~np.isnan(scores)
    pairs = np.triu(overlap > 500, 1)
    errors = (factor @ factor.T - 0.7)[pairs] * np.sqrt(overlap[pairs]) / (1 - 0.7**2)
    assert np.abs(errors).max() < 4


def test_sites_without_common_years_are_independent():
    rng = np.random.default_rng(6)
    records = [pd.Series(rng.normal(size=20), range(y, y + 20)) for y in (1900, 1930, 1960)]
    assert regional_test(records, "normal").independent
    records[1].index = records[0].index.astype(str)
    assert not regional_test([*records, rng.normal(size=9)], "normal").independent


def test_one_close_pair_among_many_sites_is_judged_among_all_the_pairs():
    """At 40 years, 0.55 would be significant in one pair, but not as the largest of 190."""
    rng = np.random.default_rng(7)
    columns = np.linalg.qr(rng.normal(size=(40, 21)))[0].T
    for weight, dependent in (0.55, False), (0.95, True):
        pair = weight * columns[0] + np.sqrt(1 - weight**2) * columns[20]
        sites = [pair, *columns[:19]]
        assert stats.spearmanr(*sites[:2]).pvalue < 0.005
        assert dependence(annual_series(np.transpose(sites)))[1] == dependent


def test_one_site_beyond_the_levels_makes_fishers_pvalue_a_bound():
    sites = list(np.random.default_rng(8).normal(size=(3, 30)))
    assert regional_test(sites, "normal").fisher_pvalue_relation == "="
    assert regional_test([*sites, np.r_[sites[0], 1e4]], "normal").fisher_pvalue_relation == "<"


def test_each_site_may_have_its_own_known_shape():
    records, shapes = region(np.random.default_rng(1), sites=3), [0.5, 1, None]
    result = regional_test(records, "pearson3", shape=dict(zip(records, shapes, strict=True)))
    expected = [
        ppcc_test(x, "pearson3", shape=g).pvalue
        for x, g in zip(records.values(), shapes, strict=True)
    ]
    assert [site.pvalue for site in result.sites.values()] == expected
    with pytest.raises(InputError, match="missing from `shape`"):
        regional_test(records, "pearson3", shape={"other": 1})


def test_dates_fall_in_water_years_where_each_has_one():
    peaks = pd.Series([1.0, 2.0], pd.to_datetime(["1990-09-30", "1990-10-01"]))
    later = peaks.set_axis(pd.to_datetime(["1990-10-01", "1991-09-30"]))
    for years in find_years({"water years": peaks, "calendar years": later}).by_site.values():
        assert years.tolist() == [1990, 1991]


@pytest.mark.parametrize(
    ("site_of_row", "first_row"),
    [(np.repeat(range(90), 30), 0), (np.tile(range(5), 20), 1900), (np.repeat(range(4), 25), 1900)],
)
def test_the_row_numbers_of_a_table_are_not_years(site_of_row, first_row):
    sites = grouped_sites(site_of_row, first_row)
    result = regional_test(sites, "normal")
    p = [ppcc_test(flows.to_numpy(), "normal").pvalue for flows in sites.values()]
    assert result.fisher_pvalue == pytest.approx(stats.combine_pvalues(p).pvalue)
    assert (result.independent, result.undated) == (True, list(sites))
    assert f"the index of {len(sites)} sites is taken as row numbers" in str(result)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=200), st.integers(0, 3000))
def test_no_grouping_of_one_table_gives_years(site_of_row, first_row):
    assert find_years(grouped_sites(site_of_row, first_row)).by_site == {}


def test_years_are_told_from_the_row_numbers_beside_them():
    first, second = (grouped_sites(np.repeat(range(90), length)) for length in (30, 25))
    rows = first | {f"{site} again": flows for site, flows in second.items()}
    assert find_years(rows).by_site == {}
    named, unnamed = dated_sites(6, "water_year"), dated_sites(6)
    assert list(find_years(rows | named).by_site) == list(named)
    assert set(unnamed) <= set(find_years(first | unnamed).by_site)


def test_years_are_read_in_every_form_and_give_the_pvalues_of_release_0_3():
    sites = dated_sites(8)
    forms = [
        lambda years: years,
        lambda years: years.astype(float),
        lambda years: years.astype(str),
        lambda years: years.astype(object),
        lambda years: years + 579,
        lambda years: pd.to_datetime(years.astype(str)).date,
        lambda years: [f"{year - 1}-10-01" for year in years],
        lambda years: [f"{year - 1}/{year}" for year in years],
        lambda years: [f"{year - 1}-{year % 100:02}" for year in years],
        lambda years: (years - 1950).rename("Year"),
        lambda years: pd.to_datetime(years.astype(str)),
        lambda years: pd.MultiIndex.from_product([["a"], years], names=["basin", "year"]),
    ]
    for form in forms:
        result = regional_test({k: x.set_axis(form(x.index)) for k, x in sites.items()}, "normal")
        assert (result.pvalue, result.fisher_pvalue, result.undated) == (0.601, 0.373, [])
    assert "read from the index at 8 of the 8 sites" in str(result)


def test_written_dates_and_split_years_are_named_by_their_end():
    for labels in ["1999/2000", "2000/01"], ["1999-10-01", "2001-09-30 12:00"]:
        years = find_years({"a": pd.Series([1.0, 2.0], labels)}).by_site
        assert years["a"].tolist() == [2000, 2001]


@pytest.mark.parametrize("labels", [range(60, 90), [f"season {k}" for k in range(30)]])
def test_shared_labels_that_are_not_taken_as_years_get_a_warning(labels):
    frame = pd.DataFrame(np.random.default_rng(12).normal(size=(30, 4)), labels)
    with pytest.warns(PpccWarning, match=r'not taken as years.*rename_axis\("year"\)'):
        assert regional_test(frame, "normal").independent
    assert regional_test(frame, "normal", independent=True).independent
    assert not regional_test(frame.set_axis(range(60, 90)).rename_axis("year")).independent
    for first in 0, 1:
        rows = frame.set_axis(range(first, first + 30))
        assert find_years({k: x.iloc[3 * k :] for k, x in rows.items()}).doubtful == []


def test_undated_sites_are_simulated_as_independent_of_all_others():
    """Two copies of one site and 6 undated ones make Fisher's statistic 2 χ²(2) + χ²(12)."""
    rng = np.random.default_rng(11)
    twin = pd.Series(rng.normal(size=30), range(1971, 2001))
    result = regional_test([twin, *rng.normal(size=(6, 30)), twin], "normal", alpha=0.001)
    observed = -2 * np.log([site.pvalue for site in result.sites.values()]).sum()
    exact = stats.chi2(2).expect(lambda shared: stats.chi2.sf(observed - 2 * shared, 12))
    error = np.sqrt(exact * (1 - exact) / 20_000)
    assert result.fisher_pvalue == pytest.approx(exact, abs=4 * error)
    assert result.undated == [1, 2, 3, 4, 5, 6]


def test_sites_in_different_periods_keep_their_correlations():
    """Each pair has its own 100 years, and the second of a pair is a copy of the first."""
    flows = np.random.default_rng(12).normal(size=(8, 100))
    model = ppcc_test(flows[0], "normal").model
    series = [AnnualSeries(np.arange(100) + 100 * (k // 2), flows[k // 2]) for k in range(16)]
    assert dependence(series) == (pytest.approx(1), True)
    p = correlated_sites.simulate_pvalues(
        [correlated_sites.Site(model, np.nan, s) for s in series], 1, 2000
    )
    expected = np.pad(np.kron(np.eye(8), np.ones((2, 2))), (0, 1))
    expected[-1, -1] = 1
    assert np.corrcoef(p.T) == pytest.approx(expected, abs=4 / np.sqrt(2000))


def test_no_table_has_a_cell_for_every_site_in_every_year():
    flows = np.random.default_rng(13).normal(size=(400, 100))
    series = [AnnualSeries(np.arange(100) + 100 * (k // 2), x) for k, x in enumerate(flows)]
    tracemalloc.start()
    try:
        assert correlated_sites.share_years(series)
        dependence(series)
        correlated_sites._period_copulas(series)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 400 * 20_000 / 2


def test_too_many_sites_are_refused_before_any_is_tested(monkeypatch):
    monkeypatch.setattr("ppccsim.inference.regional.combined_tests.apply_test", None)
    flows = pd.Series([1.0, 2, 4], range(2000, 2003))
    with pytest.raises(InputError, match="at most 20,000 sites, not 20,001; test them in smaller"):
        regional_test([flows] * 20_001)
    with pytest.raises(InputError, match=r"at most 2,000 dated sites, not 2,001.*independent=True"):
        regional_test([flows] * 2001)


def test_keywords_that_cannot_act_are_named(monkeypatch):
    records = region(np.random.default_rng(1), sites=3)
    with pytest.raises(InputError, match=r"^unknown nan_policy 'omitt'"):
        regional_test(records, nan_policy="omitt")
    with pytest.warns(PpccWarning, match="no site other, so that part of `shape` had no effect"):
        regional_test(records, "pearson3", shape=dict.fromkeys([*records, "other"], 1))
    monkeypatch.setattr("ppccsim.inference.regional.combined_tests._MOST_SIMULATED_PVALUES", 3000)
    with pytest.warns(PpccWarning, match="on 999 simulated regions, which are too few"):
        regional_test(dated_sites(3), alpha=1e-4)
