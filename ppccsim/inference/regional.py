"""The regional test of Vogel & Kroll (1989): are the at-site p-values uniform?"""

import warnings
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import scipy

from ppccsim import _checks
from ppccsim._checks import InputError, PpccWarning
from ppccsim.distributions.naming import Distribution, find_family
from ppccsim.distributions.samples import as_numbers
from ppccsim.inference.at_site import apply_test, ppcc_test
from ppccsim.inference.choosing import Test, choose_test
from ppccsim.inference.matching import Tables
from ppccsim.inference.result import PpccResult, is_rejected, paragraphs, percent, spell_p, verdict

_LEAST_OVERLAP = 10  # years that two sites must share for their correlation to count
_DEPENDENCE_LEVEL = 0.005  # for the mean correlation, and again for the largest


@dataclass(frozen=True, eq=False)
class RegionalResult:
    """What `regional_test` found. Print it for the verdicts.

    Attributes
    ----------
    distribution : str
    statistic, pvalue : float
        r of the at-site p-values against the uniform distribution, and its own p-value.
    fisher_pvalue : float
        Fisher's combination, which also sees p-values that are small but evenly spread.
    pvalue_relation, fisher_pvalue_relation : str
        As in `PpccResult`.
    mean_pvalue, sd_pvalue : float
        Of the at-site p-values.
    alpha, rejections, expected_rejections
        How many sites are rejected at that level, and how many would be by chance.
    correlation : float or None
        The mean rank correlation between sites, if they have years in common.
    dependent : bool
        Those years show that the sites are not independent.
    sites : dict of PpccResult

    Examples
    --------
    >>> flows = np.random.default_rng(1).gumbel(size=(12, 30))
    >>> region = ppccsim.regional_test(list(flows), "gumbel")
    >>> len(region.sites), round(region.expected_rejections, 1)
    (12, 0.6)
    """

    distribution: str
    statistic: float
    pvalue: float
    pvalue_relation: str
    fisher_pvalue: float
    fisher_pvalue_relation: str
    mean_pvalue: float
    sd_pvalue: float
    alpha: float
    rejections: int
    expected_rejections: float
    correlation: float | None
    dependent: bool
    sites: dict[Any, PpccResult] = field(repr=False)

    def __str__(self) -> str:
        level = percent(self.alpha)

        def judged(p: float, relation: str) -> str:
            rejected = p < self.alpha or (p == self.alpha and relation == "<")
            return f"{spell_p(p, relation)}: {verdict(rejected)} at the {level} level"

        estimated = any(site.shape_estimated for site in self.sites.values())
        uniform = f"r = {self.statistic:.4f}, {judged(self.pvalue, self.pvalue_relation)}"
        evidence = "there are no years in common by which to check that"
        if self.correlation is not None:
            finding = "show that they are NOT" if self.dependent else "do not contradict that"
            evidence = f"their common years {finding} (mean correlation {self.correlation:.2f})"
        lines = {
            "Hypothesis": f"all {len(self.sites)} sites follow the {self.distribution} distribution"
            + (", each with its own estimated shape" if estimated else ""),
            "P-values": f"mean {self.mean_pvalue:.3f} and standard deviation {self.sd_pvalue:.3f}, "
            "where 0.5 and 0.289 are expected",
            "Rejections": f"{self.rejections} at the {level} level, "
            f"where {self.expected_rejections:.3g} are expected",
            "Uniform test": "none, as the p-values are equal" if np.isnan(self.pvalue) else uniform,
            "Fisher's test": judged(self.fisher_pvalue, self.fisher_pvalue_relation),
            "Assumption": f"the sites are independent; {evidence}",
        }
        return paragraphs("Regional PPCC test", lines)


def regional_test(
    records: Any,
    distribution: Distribution = "normal",
    *,
    shape: Any = None,
    positions: str | float | None = None,
    table: Tables | None = None,
    alpha: float = 0.05,
    nan_policy: str = "omit",
) -> RegionalResult:
    """Test one distribution at several independent sites together.

    Parameters
    ----------
    records : mapping, DataFrame or list
        Each site's sample, of any length; or a DataFrame with a column for each site. If they are
        pandas objects indexed by year or date, the sites' independence is checked.
    distribution, positions, table, nan_policy
        As in `ppcc_test`, except that missing years are left out by default.
    shape : float or mapping, optional
        A known shape for the region, or one for each site. Without it each site's is estimated.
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
    alpha = _checks.as_level(alpha)
    samples = _by_site(records)
    family = find_family(distribution)

    @cache
    def test_for(shape_given: bool) -> Test:
        return choose_test(family, shape_given, positions, table=table)

    test_for(shape is not None)  # so that its faults are not laid on the first site
    sites = {}
    for site, sample in samples.items():
        with _checks.about(f"site {site}"):
            if hasattr(shape, "items") and site not in shape:
                raise InputError("it is missing from `shape`")
            known = shape[site] if hasattr(shape, "items") else shape
            result = apply_test(test_for(known is not None), sample, known, 0, nan_policy)
            if np.ndim(result.n) or not result.n:
                raise InputError("it must be one sample, with no NaN that propagates")
        sites[site] = result
    p = np.array([result.pvalue for result in sites.values()])
    statistic, pvalue, relation = np.nan, np.nan, "="
    if np.ptp(p) > 0:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PpccWarning)  # bounds tie, and rightly count against
            uniform = ppcc_test(p, "uniform")
        statistic, pvalue = float(uniform.statistic), float(uniform.pvalue)
        relation = str(uniform.pvalue_relation)
    fisher = max(float(scipy.special.chdtrc(2 * len(p), -2 * np.log(p).sum())), 1e-300)
    bounded = fisher == 1e-300 or any(result.pvalue_relation == "<" for result in sites.values())
    correlation, dependent = _dependence(samples)
    if dependent:
        warnings.warn(
            f"the sites are not independent (mean correlation {correlation:.2f}), "
            "so the regional p-values may be too small",
            PpccWarning,
            stacklevel=2,
        )
    return RegionalResult(
        distribution=family.name,
        statistic=statistic,
        pvalue=pvalue,
        pvalue_relation=relation,
        fisher_pvalue=fisher,
        fisher_pvalue_relation="<" if bounded else "=",
        mean_pvalue=float(p.mean()),
        sd_pvalue=float(p.std(ddof=1)),
        alpha=alpha,
        rejections=sum(is_rejected(site, alpha) for site in sites.values()),
        expected_rejections=alpha * len(p),
        correlation=correlation,
        dependent=dependent,
        sites=sites,
    )


def _by_site(records: Any) -> dict[Any, Any]:
    if not hasattr(records, "items") and not isinstance(records, list | tuple):
        raise InputError("records must map each site to its sample, or be a DataFrame or a list")
    pairs = list(records.items() if hasattr(records, "items") else enumerate(records))
    if len(dict(pairs)) < len(pairs):
        raise InputError("two sites have the same name")
    if len(pairs) < 3:
        raise InputError(f"a regional test needs at least 3 sites, not {len(pairs)}")
    return dict(pairs)


def _by_year(sample: Any) -> dict[int, float]:
    """A pandas Series of annual values by year: water years for dates, if each occurs once."""
    index = getattr(sample, "index", None) if hasattr(sample, "iloc") else None
    choices = []
    if index is not None and hasattr(index, "year"):
        choices = [index.year + (index.month >= 10), index.year]
    elif index is not None and index.dtype.kind in "iuf" and index.min() >= 1000:
        choices = [index]
    for years in choices:
        if years.is_unique:
            return dict(zip(years, as_numbers(sample)[0], strict=True))
    return {}


def _dependence(samples: dict[Any, Any]) -> tuple[float | None, bool]:
    """The mean rank correlation over common years, and whether it or the largest is significant."""
    dated = [years for sample in samples.values() if (years := _by_year(sample))]
    if len(dated) < 2:
        return None, False
    import pandas as pd

    frame = pd.DataFrame(dict(enumerate(dated)))
    present, pairs = frame.notna().to_numpy(dtype=float), np.triu_indices(len(dated), 1)
    rho = frame.corr("spearman", min_periods=_LEAST_OVERLAP).to_numpy()[pairs]
    overlap = (present.T @ present)[pairs]
    z = (rho * np.sqrt(np.maximum(overlap - 1, 0)))[~np.isnan(rho)]
    if not len(z):
        return None, False
    # The sum of many pairs' scores is skewed, like a chi-square on the years' degrees of freedom.
    freedom = np.median(overlap[~np.isnan(rho)]) - 1
    together = scipy.special.chdtrc(
        freedom, max(freedom + z.sum() * np.sqrt(2 * freedom / len(z)), 0)
    )
    alone = len(z) * 2 * scipy.special.ndtr(-np.abs(z).max())
    return float(np.nanmean(rho)), bool(min(together, alone) < _DEPENDENCE_LEVEL)
