"""The verdict on a design flow, and the `Analysis` that `lowflow` and `flood` return."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from ppccsim._support.checks import INTERNAL
from ppccsim._support.text import brief_list, format_4_digits
from ppccsim.hydrology.analysis.fit import Fit, excluded_flows
from ppccsim.hydrology.analysis.fit_input import FitInput
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.diagnostics.record_checks import Check
from ppccsim.inference.result import PpccResult, format_pvalue, is_rejected, paragraphs, percent
from ppccsim.records.record import Record

LEVEL = 0.05
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Judgement:
    """The fits and tests of one site, and the conclusions that follow from them."""

    design: Fit
    ranked: list[Fit]
    tests: dict[str, PpccResult]
    """The PPCC test of each family."""
    ratio_tests: dict[str, Check]
    inputs: FitInput
    period: float
    flow_name: str
    """The name of the flow with that return period, such as "7Q10" or "100-year flood"."""

    def is_rejected(self, family: str | None) -> bool:
        return family in self.tests and bool(is_rejected(self.tests[str(family)], LEVEL))

    def excluded_flows(self, fit: Fit) -> list[str]:
        return excluded_flows(fit, self.inputs.ordered)

    def other_rejections(self, fit: Fit) -> list[str]:
        """Return a clause for each test that rejects the fit, apart from the PPCC test."""
        ratios = self.ratio_tests.get(fit.distribution or "")
        pvalues = {
            "Kolmogorov-Smirnov": fit.ks_pvalue,
            "chi-square": fit.chi_square_pvalue,
            "L-moment ratio": ratios.pvalue if ratios else None,
        }
        return [
            f"the {name} test rejects it ({format_pvalue(p)})"
            for name, p in pvalues.items()
            if p is not None and p < LEVEL
        ]

    def has_no_objection(self, fit: Fit) -> bool:
        objections = self.excluded_flows(fit) + self.other_rejections(fit)
        return fit.feasible and not self.is_rejected(fit.distribution) and not objections

    @cached_property
    def alternatives(self) -> list[Fit]:
        """Each family's best unrejected fit that admits every flow, leaving out the design fit."""
        best: dict[str | None, Fit] = {}
        if self.has_no_objection(self.design):
            best[self.design.distribution] = self.design
        for fit in filter(self.has_no_objection, self.ranked):
            best.setdefault(fit.distribution, fit)
        return [fit for fit in best.values() if fit is not self.design]

    def verdict(self) -> str:
        """Return the verdict. A rejection or an excluded flow is stated before the design flow."""
        fit, name, inputs = self.design, self.design.procedure, self.inputs
        statement = f"The {self.flow_name} is {self._flow()}"
        if self.period in inputs.zero_periods:
            why = f"{inputs.zeros} of the {inputs.years} years are zero"
            parts = [f"{statement}, since {why}.", self._test_outcome()]
        elif not fit.feasible:
            failure = f"{name} is infeasible, and gives no {self.flow_name}: {fit.reason}."
            parts = [failure, self._advice()]
        elif self.is_rejected(fit.distribution) or self.excluded_flows(fit):
            flow = f"Its {self.flow_name} would be {self._flow()}."
            parts = [self._test_outcome(), flow, self._advice()]
        else:
            parts = [f"{statement}, by {name}.", self._test_outcome()]
            if rejections := self.other_rejections(fit):
                parts += [f"But {' and '.join(rejections)}.", self._advice()]
        return " ".join(filter(None, parts))

    def _flow(self) -> str:
        if self.period not in self.design.quantiles:
            return "beyond the tail that is fitted"
        text = format_4_digits(self.design.quantiles[self.period])
        if self.period in self.inputs.periods_below_threshold:
            text = f"below the threshold of {self.inputs.threshold:g}"
        if self.period not in self.design.intervals:
            return text
        low, high = map(format_4_digits, self.design.intervals[self.period])
        return f"{text} ({percent(self.inputs.confidence)} interval {low} to {high})"

    def _test_outcome(self) -> str:
        """State the design fit's PPCC test result, and any observed flow outside its bounds."""
        fit = self.design
        if not fit.feasible:
            return f"Nothing more comes of {fit.procedure}: {fit.reason}."
        if fit.distribution is None:
            return "No PPCC test applies to a fit of the tail."
        test = self.tests[fit.distribution]
        family = f"{fit.procedure}'s family, {fit.distribution}"
        if test.shape is not None and not test.shape_estimated:
            family += f" with a {test.shape_name} of {test.shape:g}"
        outcome = "rejects" if self.is_rejected(fit.distribution) else "does not reject"
        p = format_pvalue(test.pvalue, test.pvalue_relation)
        tested = f"The PPCC test {outcome} {family}, at the {percent(LEVEL)} level ({p})."
        if not (excluded := self.excluded_flows(fit)):
            return tested
        misfit = f"{fit.procedure} does not fit the record: {' and '.join(excluded)}."
        return f"{tested} {misfit}" if outcome == "rejects" else f"{misfit} {tested}"

    def _advice(self) -> str:
        if not self.alternatives:
            has_others = any(fit is not self.design for fit in self.ranked)
            why = "Every other ranked fit is rejected by a test or excludes an observed flow."
            return why if has_others else ""
        names = brief_list((fit.procedure for fit in self.alternatives), _MOST_NAMED)
        tests = "any test" if self.inputs.uniforms else "the PPCC test, the only one run"
        return f"Not rejected by {tests}: {names}, with {self.alternatives_range()}."

    def alternatives_range(self) -> str:
        """Return a phrase that gives the range of the alternatives' design flows."""
        flows = [fit.quantiles[self.period] for fit in self.alternatives]
        ends = dict.fromkeys([format_4_digits(min(flows)), format_4_digits(max(flows))])
        return f"a {self.flow_name} of {' to '.join(ends)}"


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of `lowflow` or `flood` at one site. Print it for the verdict and design flows.

    Attributes
    ----------
    kind : {"lowflow", "flood"}
        The function that made the analysis.
    site : str
        The site's name or number.
    days : int or None
        The number of days averaged, if the annual series came from daily flows.
    n : int
        The number of years used.
    zeros : int
        The number of those years that had zero flow.
    verdict : str
        A few sentences that give the design flow, its interval, and the outcome of the tests.
    design : str
        The procedure that gives the design flows. It is chosen in advance, not by the `ranking`.
    alternatives : list of str
        The procedures that serve as a check. Each is the best-ranked one of another family that
        admits every observed flow and that no test rejects.
    ranking : list of str
        The feasible procedures, ordered by their family's p-value and then by r.
    confidence : float
        The confidence level of the intervals.
    warnings : list of str
        The warnings about the record and the options.
    low_outliers : dict
        The flood peaks that the Grubbs–Beck test finds too low, by year.
    settings : dict
        The keyword arguments that repeat the analysis.
    fits : dict of Fit
        The result of each procedure, by its name.
    checks : dict of Check
        The tests of the record, such as those for trend and independence, by name.
    left_out : dict
        The reason why each year that has no value was left out.
    notes : list of str
        The notes on how the data were read.
    flows : pandas.Series
        The annual series that was analysed.

    Examples
    --------
    >>> analysis = ppccsim.lowflow("examples/simulated_daily_flows.csv", replicates=0)
    >>> analysis.n, analysis.zeros, analysis.design
    (40, 0, 'LP3-MM')
    """

    kind: str
    site: str
    days: int | None
    n: int
    zeros: int
    verdict: str
    design: str
    alternatives: list[str]
    ranking: list[str]
    confidence: float
    warnings: list[str]
    low_outliers: dict[int, float] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    fits: dict[str, Fit] = field(repr=False)
    checks: dict[str, Check] = field(repr=False)
    left_out: dict[int, str] = field(repr=False)
    notes: list[str] = field(repr=False)
    flows: "pd.Series[float]" = field(repr=False)
    record: Record = field(repr=False, metadata=INTERNAL)
    choices: Settings = field(repr=False, metadata=INTERNAL)
    judgement: Judgement = field(repr=False, metadata=INTERNAL)

    def __str__(self) -> str:
        lines = {"Verdict": self.verdict, "Record": f"{self.n} years at {self.site}"}
        if self.alternatives:
            flows = self.judgement.alternatives_range()
            lines["Check"] = f"{', '.join(self.alternatives)} give {flows}"
        lines["Warnings"] = "; ".join(self.warnings)
        title = "Low-flow analysis" if self.kind == "lowflow" else "Flood analysis"
        return "\n".join([paragraphs(title, lines), str(self.fits[self.design])])
