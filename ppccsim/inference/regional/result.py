"""The outcome of a regional test, and its wording."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ppccsim._support.text import count
from ppccsim.inference.result import (
    PpccResult,
    format_pvalue,
    free_parameters,
    paragraphs,
    percent,
    verdict,
)


def is_significant(p: float, relation: str, alpha: float) -> bool:
    return p < alpha or (p == alpha and relation == "<")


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
    independent : bool
        The p-values take the sites as independent. If not, they allow for the correlation.
    left_out : dict
        The sites that could not be tested, and why.
    undated : list
        The tested sites whose index gave no years. Each is taken as independent of all others.
    sites : dict of PpccResult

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
    """How many of the undated sites have an index of numbers, which were taken for rows."""

    def __str__(self) -> str:
        level = percent(self.alpha)

        def judged(p: float, relation: str) -> str:
            rejected = is_significant(p, relation, self.alpha)
            return f"{format_pvalue(p, relation)}: {verdict(rejected)} at the {level} level"

        estimated = any(site.shape_estimated for site in self.sites.values())
        uniform = f"r = {self.statistic:.4f}, {judged(self.pvalue, self.pvalue_relation)}"
        free = free_parameters(next(iter(self.sites.values())).model.family)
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
            "Assumption" if self.independent else "Correlation": self._account_of_correlation(),
            "Years": self._account_of_years(),
            "Left out": "; ".join(f"site {site}: {why}" for site, why in self.left_out.items()),
        }
        return paragraphs("Regional PPCC test", lines)

    def _account_of_years(self) -> str:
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

    def _account_of_correlation(self) -> str:
        mean = "" if self.correlation is None else f" (mean correlation {self.correlation:.2f})"
        if not self.independent:
            return f"both tests allow for it{mean}, by simulating regions with the sites' own years"
        finding = "show that they are NOT" if self.dependent else "do not contradict that"
        evidence = f"their common years {finding}{mean}"
        if self.correlation is None:
            evidence = "they are not indexed by years in common, by which to check that"
        return f"the sites are independent; {evidence}"
