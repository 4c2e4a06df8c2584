"""The outcome of a regional test, and its wording."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppccsim._support.text import count
from ppccsim.inference import result
from ppccsim.inference.result import PpccResult, format_pvalue, paragraphs, percent, verdict


def is_significant(p: float, relation: str, alpha: float) -> bool:
    """Return whether a p-value, which may be an upper bound, lies below the level."""
    return p < alpha or (p == alpha and relation == "<")


@dataclass(frozen=True, eq=False)
class RegionalResult:
    """The result of `regional_test`. Print it for the verdicts.

    Attributes
    ----------
    distribution : str
        The name of the family that was tested.
    statistic : float
        The correlation r of the sites' p-values with the quantiles of the uniform distribution.
    pvalue : float
        The p-value of that r, which is Vogel & Kroll's test.
    pvalue_relation : str
        It is ``=``, or else ``<`` or ``>`` if `pvalue` is only a bound.
    fisher_pvalue : float
        Fisher's combination, which also sees p-values that are small but evenly spread.
    fisher_pvalue_relation : str
        It says the same of `fisher_pvalue`.
    mean_pvalue : float
        The mean of the sites' p-values.
    sd_pvalue : float
        Their standard deviation.
    alpha : float
        The level of the verdicts.
    rejections : int
        The number of sites that are rejected at that level.
    expected_rejections : float
        The number that would be rejected by chance.
    correlation : float or None
        The mean rank correlation between the sites, if they have years in common.
    dependent : bool
        Whether those years show that the sites are not independent.
    independent : bool
        Whether the p-values take the sites as independent. If not, they allow for correlation.
    left_out : dict
        The reason why each site that could not be tested was left out.
    undated : list
        The tested sites whose index gave no years. Each is taken as independent of all others.
    sites : dict
        The `PpccResult` of each tested site.

    Examples
    --------
    >>> samples = np.random.default_rng(1).gumbel(size=(12, 30))
    >>> region = ppccsim.regional_test(list(samples), "gumbel")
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
    independent: bool
    left_out: dict[Any, str]
    sites: dict[Any, PpccResult] = field(repr=False)
    undated: list[Any] = field(default_factory=list, repr=False)
    _row_numbered: int = field(default=0, repr=False)
    """The number of sites whose pandas index was read as row numbers, not as years."""

    def __str__(self) -> str:
        level = percent(self.alpha)

        def judged(p: float, relation: str) -> str:
            rejected = is_significant(p, relation, self.alpha)
            return f"{format_pvalue(p, relation)}: {verdict(rejected)} at the {level} level"

        estimated = any(site.shape_estimated for site in self.sites.values())
        uniform = f"r = {self.statistic:.4f}, {judged(self.pvalue, self.pvalue_relation)}"
        free = result.free_parameters(next(iter(self.sites.values())).model.family)
        lines = {
            "Hypothesis": f"all {len(self.sites)} sites follow the {self.distribution} "
            f"distribution, each with {free}"
            + (" and its own estimated shape" if estimated else ""),
            "P-values": f"mean {self.mean_pvalue:.3f} and standard deviation {self.sd_pvalue:.3f}, "
            "where 0.5 and 0.289 are expected",
            "Rejections": f"{self.rejections} at the {level} level, "
            f"where {self.expected_rejections:.3g} are expected",
            "Uniform test": "none, as the p-values are equal" if np.isnan(self.pvalue) else uniform,
            "Fisher's test": judged(self.fisher_pvalue, self.fisher_pvalue_relation),
            "Assumption" if self.independent else "Correlation": self._describe_correlation(),
            "Years": self._describe_years(),
            "Left out": "; ".join(f"site {site}: {why}" for site, why in self.left_out.items()),
        }
        return paragraphs("Regional PPCC test", lines)

    def _describe_years(self) -> str:
        dated, parts = len(self.sites) - len(self.undated), []
        if dated:
            parts.append(f"read from the index at {dated:,} of the {len(self.sites):,} sites")
        if dated and self.undated:
            parts.append("an undated site is taken as independent of all others")
        if self._row_numbered:
            parts.append(
                f"the index of {count(self._row_numbered, 'site')} is taken as row numbers "
                '(name it "year" if it holds years)'
            )
        return "; ".join(parts)

    def _describe_correlation(self) -> str:
        mean = "" if self.correlation is None else f" (mean correlation {self.correlation:.2f})"
        if not self.independent:
            return f"both tests allow for it{mean}, by simulating regions with the sites' own years"
        finding = "show that they are NOT" if self.dependent else "do not contradict that"
        evidence = f"their common years {finding}{mean}"
        if self.correlation is None:
            evidence = "they are not indexed by years in common, by which to check that"
        return f"the sites are independent; {evidence}"
