import warnings

import numpy as np
import pandas as pd
import pytest
import twins
from scipy import stats

from ppccsim import InputError, PpccWarning, ppcc_test, regional_test
from ppccsim.inference import correlated
from ppccsim.inference.common_years import by_year, dependence


def region(rng, sites=12):
    return {
        f"{k:08}": rng.gamma(rng.uniform(1, 9), size=rng.integers(15, 60)) for k in range(sites)
    }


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


def test_calibrated_regions_hold_their_level():
    rng, count = np.random.default_rng(2), 150
    results = [regional_test(region(rng, sites=6), "pearson3") for _ in range(count)]
    for name in "pvalue", "fisher_pvalue":
        p = np.array([getattr(result, name) for result in results])
        for alpha in 0.05, 0.5:
            assert np.mean(p < alpha) == pytest.approx(
                alpha, abs=4 * np.sqrt(alpha * (1 - alpha) / count)
            )


def test_common_years_reveal_dependence_and_seldom_invent_it():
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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PpccWarning)
        false_alarms = sum(
            regional_test(frame(0), "normal", independent=True).dependent for _ in range(150)
        )
    assert false_alarms <= stats.binom.ppf(0.9999, 150, 0.01)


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


def test_correlated_regions_hold_their_level_where_independent_tests_do_not():
    rng, count, p = np.random.default_rng(4), 100, []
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
    factor = correlated._copula_factor(scores)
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
    rng, years = np.random.default_rng(7), range(1970, 2010)
    columns = np.linalg.qr(rng.normal(size=(40, 21)))[0].T
    for weight, dependent in (0.55, False), (0.95, True):
        pair = weight * columns[0] + np.sqrt(1 - weight**2) * columns[20]
        sites = [pair, *columns[:19]]
        assert stats.spearmanr(*sites[:2]).pvalue < 0.005
        assert dependence(dict(zip(years, site, strict=True)) for site in sites)[1] == dependent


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
    assert by_year(peaks) == {1990: 1, 1991: 2}
    assert by_year(peaks.set_axis(pd.to_datetime(["1990-10-01", "1991-09-30"]))) == {
        1990: 1,
        1991: 2,
    }
