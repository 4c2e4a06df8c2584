"""The regional test of Vogel & Kroll (1989): are the at-site p-values uniform?"""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy

from ppccsim import _checks
from ppccsim._cautions import about, caution
from ppccsim._checks import Floats, InputError
from ppccsim.distributions.naming import Distribution, find_family
from ppccsim.distributions.profile import check_size
from ppccsim.distributions.ranks import Ranks
from ppccsim.distributions.samples import Samples, order_samples
from ppccsim.distributions.statistic import one_minus_r
from ppccsim.inference import correlated
from ppccsim.inference.at_site import apply_test
from ppccsim.inference.choosing import Test, choose_test
from ppccsim.inference.common_years import by_year, dependence
from ppccsim.inference.matching import Tables
from ppccsim.inference.null_laws import find_laws
from ppccsim.inference.regional_result import RegionalResult
from ppccsim.inference.result import PpccResult, is_rejected
from ppccsim.inference.rounded import check_resolution
from ppccsim.tables.laws import LEVELS

_REGIONS = (1000, 100_000)  # simulated: as many as put 20 in the tail, within these limits


def regional_test(
    records: Any,
    distribution: Distribution = "normal",
    *,
    shape: Any = None,
    positions: str | float | None = None,
    table: Tables | None = None,
    resolution: float | Literal["auto"] = "auto",
    independent: bool = False,
    alpha: float = 0.05,
    nan_policy: str = "omit",
) -> RegionalResult:
    """Test one distribution at several sites together.

    Parameters
    ----------
    records : mapping, DataFrame or list
        Each site's sample, of any length; or a DataFrame with a column for each site. If they are
        pandas objects indexed by year or date, the test allows for the correlation of those that
        share years. A site that cannot be tested is left out, with a warning.
    distribution, positions, table, resolution, nan_policy
        As in `ppcc_test`, except that missing years are left out by default.
    shape : float or mapping, optional
        A known shape for the region, or one for each site. Without it each site's is estimated.
    independent : bool
        Take the sites as independent whatever their years, as Vogel & Kroll do.
    alpha : float
        The level at which rejections are counted.

    Returns
    -------
    RegionalResult

    Examples
    --------
    >>> rng = np.random.default_rng(2)
    >>> records = {f"site {k}": rng.lognormal(size=20 + k) for k in range(15)}
    >>> ppccsim.regional_test(records, "normal").fisher_pvalue < 0.001
    True
    """
    alpha, family, given = _checks.as_level(alpha), find_family(distribution), _by_site(records)
    check_resolution(resolution)

    @cache
    def test_for(shape_given: bool) -> Test:
        return choose_test(family, shape_given, positions, table=table)

    sites, left_out = {}, {}
    for site, values in given.items():
        if hasattr(shape, "items") and site not in shape:
            raise InputError(f"site {site}: it is missing from `shape`")
        known = shape[site] if hasattr(shape, "items") else shape
        test = test_for(known is not None)
        try:
            sample = _testable(test, values, nan_policy)
        except InputError as error:
            left_out[site] = str(error)
            continue
        with about(f"site {site}"):
            sites[site] = apply_test(test, sample, known, resolution)
    _account_for(left_out, len(sites))
    p = np.array([result.pvalue for result in sites.values()])
    years = {site: by_year(given[site]) for site in sites}
    copula = _with_years(sites, years)
    independent = independent or not (copula and correlated.share_years(copula))
    uniform, fisher = (
        _independent_tests(sites) if independent else _correlated_tests(p, copula, alpha)
    )
    correlation, dependent = dependence(years.values())
    if dependent and independent:
        caution(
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
        sites=sites,
    )


def _testable(test: Test, values: Any, nan_policy: str) -> Samples:
    if hasattr(values, "num_censored"):
        raise InputError("a regional test takes no censored values")
    family = test.model.family
    sample = order_samples(values, 0, nan_policy, family.name if family.log else None)
    if sample.layout or not sample.observed[0]:
        raise InputError("it must be one sample, with no NaN that propagates")
    if test.model.estimator:
        check_size(Ranks(int(sample.n[0])))
    return sample


def _account_for(left_out: dict[Any, str], tested: int) -> None:
    reasons = "; ".join(f"site {site}: {why}" for site, why in list(left_out.items())[:5])
    reasons += f"; and {len(left_out) - 5} more" if len(left_out) > 5 else ""
    if tested < 3:
        raise InputError(
            f"a regional test needs at least 3 sites that can be tested, but {reasons}"
        )
    if left_out:
        caution(f"left out {reasons}")


def _with_years(
    sites: dict[Any, PpccResult], years: dict[Any, dict[int, float]]
) -> list[correlated.Site]:
    """Empty if no site has years. A site without any is given some that no other has."""
    if not any(years.values()):
        return []
    unused, found = int(max(max(own, default=0) for own in years.values())) + 1, []
    for site, result in sites.items():
        assert result._sample is not None
        own = years[site] or dict(enumerate(result._sample.ordered, start=unused))
        unused += 0 if years[site] else len(own)
        shape = np.nan if result.shape is None else float(result.shape)
        columns = np.array(list(own)), np.array(list(own.values()))
        found.append(correlated.Site(result._model, shape, *columns))
    return found


class _PValue(NamedTuple):
    value: float
    relation: str = "="


def _independent_tests(sites: dict[Any, PpccResult]) -> tuple[_PValue, _PValue]:
    """Vogel & Kroll's uniform PPCC test of the p-values, and Fisher's combination of them."""
    p, uniform = np.array([site.pvalue for site in sites.values()]), _PValue(np.nan)
    if np.ptp(p):  # bounds tie, and rightly count against the hypothesis
        laws = find_laws(choose_test("uniform", False), np.array(len(p)), np.array(np.nan)).laws
        value, relation = laws.pvalue(1 - _distance_from_uniform(p))
        uniform = _PValue(float(value), str(relation))
    fisher = max(float(scipy.special.chdtrc(2 * len(p), -2 * np.log(p).sum())), 1e-300)
    bounded = fisher == 1e-300 or any(site.pvalue_relation == "<" for site in sites.values())
    return uniform, _PValue(fisher, "<" if bounded else "=")


def _correlated_tests(
    p: Floats, sites: list[correlated.Site], alpha: float
) -> tuple[_PValue, _PValue]:
    """The same two statistics, against those of simulated regions."""
    count = int(np.clip(20 / alpha, *_REGIONS)) - 1
    regions = correlated.simulate_pvalues(sites, count).clip(LEVELS[0], LEVELS[-1])

    def share_beyond(statistic: Callable[[Floats], Floats]) -> _PValue:
        beyond = np.count_nonzero(statistic(regions) >= statistic(p))
        return _PValue((beyond + 1) / (count + 1), "=" if beyond else "<")

    uniform = share_beyond(_distance_from_uniform) if np.ptp(p) else _PValue(np.nan)
    return uniform, share_beyond(lambda p: -np.log(p).sum(axis=-1))


def _distance_from_uniform(p: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return one_minus_r(np.sort(p), np.arange(p.shape[-1], dtype=np.float64))


def _by_site(records: Any) -> dict[Any, Any]:
    if not hasattr(records, "items") and not isinstance(records, list | tuple):
        raise InputError("records must map each site to its sample, or be a DataFrame or a list")
    pairs = list(records.items() if hasattr(records, "items") else enumerate(records))
    if len(dict(pairs)) < len(pairs):
        raise InputError("two sites have the same name")
    if len(pairs) < 3:
        raise InputError(f"a regional test needs at least 3 sites, not {len(pairs)}")
    return dict(pairs)
