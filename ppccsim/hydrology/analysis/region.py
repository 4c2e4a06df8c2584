"""The analyses of several sites together, with a regional test of each family."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from ppccsim._support.processes import map_in_processes
from ppccsim._support.warnings import collected_warnings, warn
from ppccsim.hydrology.analysis.verdict_and_result import Analysis
from ppccsim.hydrology.regional_test import regional_test
from ppccsim.inference.regional.correlated_sites import MOST_DATED_SITES
from ppccsim.inference.regional.result import RegionalResult

FEWEST_SITES = 3


@dataclass(frozen=True, eq=False)
class Region:
    analyses: Sequence[Analysis]
    left_out: dict[str, str] = field(default_factory=dict)
    """The reason why each site that is missing from `analyses` could not be analysed."""
    n_jobs: int | None = None

    @cached_property
    def tests(self) -> dict[str, RegionalResult]:
        """Each family's regional test, design family first. Too few or too many sites give {}."""
        tested = [analysis for analysis in self.analyses if analysis.judgement.tests]
        if len(tested) < FEWEST_SITES:
            return {}
        if len(tested) > MOST_DATED_SITES:
            warn(
                f"the regional tests are left out, as they take at most {MOST_DATED_SITES:,} "
                "sites; analyse smaller regions to have them"
            )
            return {}
        names = [analysis.site for analysis in tested]
        if len(set(names)) < len(names):  # data given as arrays all have the same name
            names = [f"{name} {number}" for number, name in enumerate(names, start=1)]
        sites = dict(zip(names, tested, strict=True))
        samples = {site: _fitted_flows(analysis) for site, analysis in sites.items()}
        design = tested[0].judgement.design.distribution
        known_shapes = {}
        for family in sorted(tested[0].judgement.tests, key=lambda family: family != design):
            tests = {site: analysis.judgement.tests[family] for site, analysis in sites.items()}
            shapes = {site: None if t.shape_estimated else t.shape for site, t in tests.items()}
            known_shapes[family] = shapes
        work = list(known_shapes.items())
        results = map_in_processes(partial(_test_family, samples), work, self.n_jobs)
        return dict(zip(known_shapes, results, strict=True))


def _test_family(samples: dict[str, Any], hypothesis: tuple[str, Any]) -> RegionalResult:
    family, shapes = hypothesis
    with collected_warnings():  # each site's own analysis has given these warnings
        return regional_test(samples, family, shape=shapes)


def _fitted_flows(analysis: Analysis) -> Any:
    flows = analysis.flows[analysis.flows >= analysis.judgement.inputs.ordered[0]]
    return flows if analysis.record.step == "year" else flows.to_numpy()
