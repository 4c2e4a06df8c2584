"""What an analysis concludes: the design flow, whether to trust it, and what else would serve."""

from dataclasses import dataclass
from functools import cached_property

from ppccsim._support.text import format_flow, some
from ppccsim.hydrology.analysis.fit import Fit, excluded_flows
from ppccsim.hydrology.analysis.fitting_task import Task
from ppccsim.hydrology.diagnostics.record_checks import Check
from ppccsim.inference.result import PpccResult, format_pvalue, is_rejected, percent

LEVEL = 0.05
_AT_LEVEL = f"at the {percent(LEVEL)} level"
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Judgement:
    design: Fit
    ranked: list[Fit]
    tests: dict[str, PpccResult]
    """By family, as are the `ratio_tests`."""
    ratio_tests: dict[str, Check]
    task: Task
    period: float
    flow_name: str
    """Such as 7Q10, or 100-year flood."""

    def is_rejected(self, family: str | None) -> bool:
        return family in self.tests and bool(is_rejected(self.tests[str(family)], LEVEL))

    def excluded_flows(self, fit: Fit) -> list[str]:
        return excluded_flows(fit.lower_bound, fit.upper_bound, self.task.ordered)

    def failed_tests(self, fit: Fit) -> list[str]:
        """Other than the PPCC test of its family."""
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

    def is_sound(self, fit: Fit) -> bool:
        objections = self.excluded_flows(fit) + self.failed_tests(fit)
        return fit.feasible and not self.is_rejected(fit.distribution) and not objections

    @cached_property
    def alternatives(self) -> list[Fit]:
        """Of each family, the first fit in the ranking against which nothing speaks."""
        leaders: dict[str | None, Fit] = {}
        if self.is_sound(self.design):
            leaders[self.design.distribution] = self.design
        for fit in filter(self.is_sound, self.ranked):
            leaders.setdefault(fit.distribution, fit)
        return [fit for fit in leaders.values() if fit is not self.design]

    def verdict(self) -> str:
        """An objection to the design fit comes before its flow, unless zeros settle that."""
        fit, name = self.design, self.design.procedure
        if self.period in self.task.settled:
            return f"{self._flow_by_zeros()} {self._standing()}"
        if not fit.feasible:
            parts = [
                f"{name} is infeasible, and gives no {self.flow_name}: {fit.reason}.",
                self._instead(),
            ]
        elif self.is_rejected(fit.distribution) or self.excluded_flows(fit):
            parts = [
                self._standing(),
                f"Its {self.flow_name} would be {self._flow()}.",
                self._instead(),
            ]
        else:
            parts = [f"The {self.flow_name} is {self._flow()}, by {name}.", self._standing()]
            if failed := self.failed_tests(fit):
                parts += [f"But {' and '.join(failed)}.", self._instead()]
        return " ".join(filter(None, parts))

    def _flow(self) -> str:
        flow, limits = (
            self.design.quantiles.get(self.period),
            self.design.intervals.get(self.period),
        )
        if flow is None:
            return "beyond the tail that is fitted"
        is_unknown = self.period in self.task.below_threshold
        text = (
            f"below the threshold of {self.task.threshold:g}" if is_unknown else format_flow(flow)
        )
        if limits is None:
            return text
        low, high = map(format_flow, limits)
        return f"{text} ({percent(self.task.confidence)} interval {low} to {high})"

    def _flow_by_zeros(self) -> str:
        n = self.task.low + len(self.task.ordered)
        why = f"{self.task.zeros} of the {n} years are zero"
        return f"The {self.flow_name} is {self._flow()}, since {why}."

    def _standing(self) -> str:
        """Of the design procedure, by the PPCC test and by its bounds."""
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
        sentences = [f"The PPCC test {outcome} {family}, {_AT_LEVEL} ({p})."]
        if excluded := self.excluded_flows(fit):
            denial = f"{fit.procedure} does not fit the record: {' and '.join(excluded)}."
            sentences.insert(len(sentences) if outcome == "rejects" else 0, denial)
        return " ".join(sentences)

    def _instead(self) -> str:
        if not self.alternatives:
            has_others = any(fit is not self.design for fit in self.ranked)
            why = "Every other ranked fit is rejected by a test or excludes an observed flow."
            return why if has_others else ""
        names = some((fit.procedure for fit in self.alternatives), _MOST_NAMED)
        tests = "any test" if self.task.uniforms else "the PPCC test, the only one run"
        return f"Not rejected by {tests}: {names}, with {self.spread()}."

    def spread(self) -> str:
        """The range of the alternatives' design flows."""
        flows = [fit.quantiles[self.period] for fit in self.alternatives]
        ends = dict.fromkeys([format_flow(min(flows)), format_flow(max(flows))])
        return f"a {self.flow_name} of {' to '.join(ends)}"
