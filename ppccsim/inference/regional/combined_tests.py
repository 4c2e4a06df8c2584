"""Combines the sites' p-values, by Vogel & Kroll's (1989) test of uniformity and by Fisher's."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, option
from ppccsim._support.text import brief_list
from ppccsim._support.warnings import prefixed_messages, warn
from ppccsim.families.find_family import Distribution
from ppccsim.inference.apply_test import apply_test
from ppccsim.inference.methods import TestPlan, choose_test
from ppccsim.inference.null_sources import find_null_distributions
from ppccsim.inference.regional import correlated_sites
from ppccsim.inference.regional.correlated_sites import MOST_DATED_SITES, AnnualSeries, Years
from ppccsim.inference.regional.result import RegionalResult
from ppccsim.inference.result import PpccResult, is_rejected
from ppccsim.inference.ties.rounding_allowance import check_resolution
from ppccsim.inference.user_tables import Tables
from ppccsim.samples.plotting_positions import PositionsLike
from ppccsim.samples.ranks import Ranks
from ppccsim.samples.user_data import Samples, check_nan_policy, order_samples
from ppccsim.statistics.known_parameters import split_known
from ppccsim.statistics.null_distributions import monte_carlo_pvalue
from ppccsim.statistics.ppcc import one_minus_r
from ppccsim.statistics.shape_search import check_size
from ppccsim.tables.interpolation import LEVELS

_REGIONS = (1000, 100_000)  # simulated: as many as put 20 in the tail, within these limits
_MOST_SIMULATED_PVALUES = 2 * 10**7  # of all the regions together, which bounds their memory


def combine_sites(
    given: dict[Any, Any],
    years: Years,
    distribution: Distribution,
    *,
    shape: Any,
    positions: PositionsLike | None,
    table: Tables | None,
    resolution: Any,
    independent: bool,
    alpha: float,
    nan_policy: str,
) -> RegionalResult:
    """Test each site's sample, and combine the p-values. The keywords are `regional_test`'s."""
    alpha, family = checks.as_level(alpha), split_known(distribution)[0]
    check_resolution(resolution)
    check_nan_policy(nan_policy)
    shapes = _shapes_by_site(shape, given)
    if years.doubtful and not independent:
        _warn_of_shared_labels(years.doubtful)
    independent = independent or not _may_be_correlated(years)

    @cache
    def test_for(shape_given: bool) -> TestPlan:
        return choose_test(family, shape_given, positions, table=table)

    sites, left_out = {}, {}
    for site, values in given.items():
        test = test_for(shapes[site] is not None)
        try:
            sample = _testable(test, values, nan_policy)
        except InputError as error:
            left_out[site] = str(error)
            continue
        with prefixed_messages(f"site {site}"):
            sites[site] = apply_test(test, sample, shapes[site], resolution)
    _report_left_out(left_out, len(sites))
    p = np.array([result.pvalue for result in sites.values()])
    years_of = {site: own for site, own in years.by_site.items() if site in sites}
    dated = {site: AnnualSeries.of(own, given[site]) for site, own in years_of.items()}
    independent = independent or not correlated_sites.share_years(list(dated.values()))
    uniform, fisher = (
        _independent_tests(sites) if independent else _correlated_tests(sites, dated, alpha)
    )
    correlation, dependent = correlated_sites.dependence(list(dated.values()))
    if dependent and independent:
        warn(
            f"the sites are not independent (mean correlation {correlation:.2f}), "
            "so the regional p-values may be too small"
        )
    return RegionalResult(
        distribution=family.name,
        statistic=1 - float(_distance_from_uniform(p)) if np.ptp(p) else np.nan,
        pvalue=uniform.value,
        pvalue_relation=uniform.relation,
        fisher_pvalue=fisher.value,
        fisher_pvalue_relation=fisher.relation,
        mean_pvalue=float(p.mean()),
        sd_pvalue=float(p.std(ddof=1)),
        alpha=alpha,
        rejections=sum(is_rejected(site, alpha) for site in sites.values()),
        expected_rejections=alpha * len(p),
        correlation=correlation,
        dependent=dependent,
        independent=independent,
        left_out=left_out,
        undated=[site for site in sites if site not in dated],
        sites=sites,
        _row_numbered=sum(site in sites for site in years.row_numbered),
    )


def _shapes_by_site(shape: Any, sites: dict[Any, Any]) -> dict[Any, Any]:
    if not hasattr(shape, "items"):
        return dict.fromkeys(sites, shape)
    shapes = dict(shape.items())
    for site in sites:
        if site not in shapes:
            raise InputError(f"site {site}: it is missing from `shape`")
    if unknown := [site for site in shapes if site not in sites]:
        names = brief_list(unknown)
        warn(f"the records have no site {names}, so that part of `shape` had no effect")
    return shapes


def _warn_of_shared_labels(sites: list[Any]) -> None:
    warn(
        f"the index of site {brief_list(sites)} shares labels with other sites, but was not taken "
        "as years, so the regional p-values ignore any correlation and may be too small; to mark "
        "years, index each site by numbers that do not recur, and name them with "
        f'.rename_axis("year"); or pass {option("independent", True)} if the sites are independent'
    )


def _may_be_correlated(years: Years) -> bool:
    """Return whether any sites share a year. If so, raise an error if too many sites are dated."""
    if correlated_sites.most_sharing(years.by_site.values()) < 2:
        return False
    if len(years.by_site) > MOST_DATED_SITES:
        raise InputError(
            f"a regional test can allow for the correlation of at most {MOST_DATED_SITES:,} dated "
            f"sites, not {len(years.by_site):,}; test them in smaller regions, or pass "
            f"{option('independent', True)} if they are independent"
        )
    return True


def _testable(test: TestPlan, values: Any, nan_policy: str) -> Samples:
    """Return a site's values as one ordered sample, or raise an error that says why not."""
    if hasattr(values, "num_censored"):
        raise InputError("a regional test takes no censored values")
    family = test.model.family
    sample = order_samples(values, 0, nan_policy, family.name if family.log else None)
    if sample.layout or not sample.observed[0]:
        raise InputError("it must be one sample, with no NaN that propagates")
    if test.model.estimator:
        check_size(Ranks(int(sample.n[0])))
    return sample


def _report_left_out(left_out: dict[Any, str], tested: int) -> None:
    """Warn of the sites that were left out, or raise an error if too few remain."""
    reasons = "; ".join(f"site {site}: {why}" for site, why in list(left_out.items())[:5])
    reasons += f"; and {len(left_out) - 5} more" if len(left_out) > 5 else ""
    if tested < 3:
        raise InputError(
            f"a regional test needs at least 3 sites that can be tested, but {reasons}"
        )
    if left_out:
        warn(f"left out {reasons}")


class _PValue(NamedTuple):
    value: float
    relation: str = "="


def _independent_tests(sites: dict[Any, PpccResult]) -> tuple[_PValue, _PValue]:
    """Return the p-values of the test of uniformity and of Fisher's test, for independent sites."""
    p, uniform = np.array([site.pvalue for site in sites.values()]), _PValue(np.nan)
    if np.ptp(p):  # bounds tie, and rightly count against the hypothesis
        test = choose_test("uniform", shape_given=False)
        null = find_null_distributions(test, np.array(len(p)), np.array(np.nan)).null
        value, relation = null.pvalue(1 - _distance_from_uniform(p))
        uniform = _PValue(float(value), str(relation))
    fisher = max(float(scipy.special.chdtrc(2 * len(p), -2 * np.log(p).sum())), 1e-300)
    bounded = fisher == 1e-300 or any(site.pvalue_relation == "<" for site in sites.values())
    return uniform, _PValue(fisher, "<" if bounded else "=")


def _correlated_tests(
    sites: dict[Any, PpccResult], dated: dict[Any, AnnualSeries], alpha: float
) -> tuple[_PValue, _PValue]:
    """Return the p-values of the uniformity test and Fisher's, by simulating correlated sites."""
    p = np.array([site.pvalue for site in sites.values()])
    count = min(int(np.clip(20 / alpha, *_REGIONS)), _MOST_SIMULATED_PVALUES // len(p)) - 1
    if alpha < 1 / (count + 1):
        warn(
            f"the regional p-values rest on {count:,} simulated regions, "
            f"which are too few to reject at {option('alpha', alpha)}"
        )
    simulated = []
    for site, series in dated.items():
        shape = np.nan if (own := sites[site].shape) is None else float(own)
        simulated.append(correlated_sites.Site(sites[site].model, shape, series))
    regions = correlated_sites.simulate_pvalues(simulated, len(sites) - len(dated), count)
    regions.clip(LEVELS[0], LEVELS[-1], out=regions)

    def share_beyond(statistic: Callable[[Floats], Floats]) -> _PValue:
        beyond = np.count_nonzero(statistic(regions) >= statistic(p))
        return _PValue(monte_carlo_pvalue(beyond, count), "=" if beyond else "<")

    uniform = share_beyond(_distance_from_uniform) if np.ptp(p) else _PValue(np.nan)
    return uniform, share_beyond(lambda p: -np.log(p).sum(axis=-1))


def _distance_from_uniform(p: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return one_minus_r(np.sort(p), np.arange(p.shape[-1], dtype=np.float64))
