"""The text tables that compare the frequency analyses of several sites."""

from collections.abc import Mapping, Sequence
from itertools import chain

from ppccsim.hydrology.analysis.fit import format_estimate
from ppccsim.hydrology.analysis.region import FEWEST_SITES, Region
from ppccsim.hydrology.analysis.verdict_and_result import Analysis
from ppccsim.hydrology.fitting.procedures import COMPARISONS
from ppccsim.hydrology.report import site_summary
from ppccsim.inference.regional.result import RegionalResult, is_significant
from ppccsim.inference.result import format_pvalue, percent, verdict
from ppccsim.output.text_table import TextTable, format_cell, prose


def summarise(region: Region) -> list[TextTable]:
    analyses = region.analyses
    tables = [_design_by_site(region), _regional_tests(region.tests), _correlations(analyses)]
    warned = [
        f"{analysis.site}: {text}"
        for analysis in analyses
        for text in site_summary.warning_sentences(analysis, [analysis.judgement.design])
    ]
    return [*tables, prose("Warnings", warned)] if warned else tables


def _design_by_site(region: Region) -> TextTable:
    first, rows = region.analyses[0], []
    lines = [site_summary.NOT_17C] if first.kind == "flood" else []
    lines += [f"Left out site {site}: {why}." for site, why in region.left_out.items()]
    has_threshold = first.choices.low_threshold is not None
    for analysis in region.analyses:
        fit, judgement = analysis.judgement.design, analysis.judgement
        counts = str(analysis.n), str(judgement.inputs.low_years)
        estimate = format_estimate(fit, judgement.period) or "none"
        pvalue, outcome = site_summary.family_pvalue(fit), _test_outcome(analysis)
        rows.append([analysis.site, *counts, estimate, pvalue, outcome])
        if outcome not in ("does not reject", ""):
            lines.append(f"{analysis.site}: {analysis.verdict}")
    title = f"The {first.judgement.flow_name} at each site, by {first.design}"
    if first.choices.replicates:
        title += f", with its {percent(first.confidence)} interval"
    flow = site_summary.period_name(first, first.judgement.period)
    header = ["site", "years", "low" if has_threshold else "zeros", flow, "family's p", "PPCC test"]
    return prose(title, lines, header, rows)


def _test_outcome(analysis: Analysis) -> str:
    fit, judgement = analysis.judgement.design, analysis.judgement
    if not fit.feasible:
        return "no fit"
    if judgement.is_rejected(fit.distribution):
        return "rejects"
    if fit.pvalue is None:
        return ""
    return "does not reject; see below" if judgement.excluded_flows(fit) else "does not reject"


def _regional_tests(tests: Mapping[str, RegionalResult]) -> TextTable:
    title = "The regional test of each family"
    if not tests:
        return prose(title, [f"It needs at least {FEWEST_SITES} sites that can be tested."])
    rows = []
    for family, test in tests.items():
        uniform = _pvalue_cells(test.pvalue, test.pvalue_relation, test.alpha)
        fisher = _pvalue_cells(test.fisher_pvalue, test.fisher_pvalue_relation, test.alpha)
        rows.append([family, str(test.rejections), *uniform, *fisher])
    first = next(iter(tests.values()))
    sites = "take the sites as independent" if first.independent else "allow for correlated sites"
    remark = (
        f"At the {percent(first.alpha)} level, {first.expected_rejections:.3g} of the "
        f"{len(first.sites)} sites would be rejected by chance. The p-values {sites}."
    )
    outcomes = ["uniform p", "uniform test", "Fisher's p", "Fisher's test"]
    return prose(title, [remark], ["family", "sites rejected", *outcomes], rows)


def _pvalue_cells(p: float, relation: str, alpha: float) -> list[str]:
    return [format_pvalue(p, relation, bare=True), verdict(is_significant(p, relation, alpha))]


def _correlations(analyses: Sequence[Analysis]) -> TextTable:
    """List r by site and procedure, as Vogel & Kroll 1989 compare them."""
    fitted = analyses[0].fits
    compared = [name for name in dict.fromkeys(chain(*COMPARISONS)) if name in fitted]
    shown = list(fitted) if analyses[0].choices.procedures else compared
    rows = [[a.site, *(format_cell(a.fits[name].r, ".4f") for name in shown)] for a in analyses]
    remark = "A blank is an infeasible fit. More parameters raise r, so compare like with like."
    return prose("r by site and procedure", [remark], ["site", *shown], rows)
