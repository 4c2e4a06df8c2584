"""Several sites' frequency analyses side by side, by one procedure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from ppccsim.hydrology.analysis.fit import format_estimate
from ppccsim.hydrology.analysis.region import FEWEST_SITES, Region
from ppccsim.hydrology.analysis.result import Analysis
from ppccsim.hydrology.fitting.procedures import COMPARISONS
from ppccsim.hydrology.report.site_summary import NOT_17C, cautions, family_pvalue, period_name
from ppccsim.inference.regional.result import RegionalResult, is_significant
from ppccsim.inference.result import format_pvalue, percent, verdict
from ppccsim.output.text_table import TextTable, prose


def sheets(region: Region) -> list[TextTable]:
    analyses = region.analyses
    tables = [_design_by_site(region), _regional_tests(region.tests), _correlations(analyses)]
    warned = [
        f"{analysis.site}: {text}"
        for analysis in analyses
        for text in cautions(analysis, [analysis.fits[analysis.design]])
    ]
    return [*tables, prose("Warnings", warned)] if warned else tables


def _design_by_site(region: Region) -> TextTable:
    first, rows = region.analyses[0], []
    lines = [NOT_17C] if first.kind == "flood" else []
    lines += [f"Left out site {site}: {why}." for site, why in region.left_out.items()]
    has_threshold = first.choices.low_threshold is not None
    for analysis in region.analyses:
        fit, judgement = analysis.fits[analysis.design], analysis.judgement
        counts = str(analysis.n), str(judgement.task.low)
        estimate = format_estimate(fit, judgement.period) or "none"
        rows.append([analysis.site, *counts, estimate, family_pvalue(fit), _standing(analysis)])
        if _standing(analysis) not in ("does not reject", ""):
            lines.append(f"{analysis.site}: {analysis.verdict}")
    title = f"The {first.judgement.flow_name} at each site, by {first.design}"
    if first.choices.replicates:
        title += f", with its {percent(first.confidence)} interval"
    flow, low = period_name(first, first.judgement.period), "low" if has_threshold else "zeros"
    header = ["site", "years", low, flow, "family's p", "PPCC test"]
    return replace(prose(title, lines), header=header, rows=rows)


def _standing(analysis: Analysis) -> str:
    fit, judgement = analysis.fits[analysis.design], analysis.judgement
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
    rows = [
        [
            family,
            str(test.rejections),
            format_pvalue(test.pvalue, test.pvalue_relation, bare=True),
            verdict(is_significant(test.pvalue, test.pvalue_relation, test.alpha)),
            format_pvalue(test.fisher_pvalue, test.fisher_pvalue_relation, bare=True),
            verdict(is_significant(test.fisher_pvalue, test.fisher_pvalue_relation, test.alpha)),
        ]
        for family, test in tests.items()
    ]
    first = next(iter(tests.values()))
    sites = "take the sites as independent" if first.independent else "allow for correlated sites"
    remark = (
        f"At the {percent(first.alpha)} level, {first.expected_rejections:.3g} of the "
        f"{len(first.sites)} sites would be rejected by chance. The p-values {sites}."
    )
    header = [
        "family",
        "sites rejected",
        "uniform p",
        "uniform test",
        "Fisher's p",
        "Fisher's test",
    ]
    return replace(prose(title, [remark]), header=header, rows=rows)


def _correlations(analyses: Sequence[Analysis]) -> TextTable:
    """Vogel & Kroll's comparison of r by site and procedure."""
    fitted = analyses[0].fits
    compared = [name for name in dict.fromkeys(chain(*COMPARISONS)) if name in fitted]
    shown = list(fitted) if analyses[0].choices.procedures else compared
    rows = [
        [
            analysis.site,
            *("" if (r := analysis.fits[name].r) is None else f"{r:.4f}" for name in shown),
        ]
        for analysis in analyses
    ]
    remark = "A blank is an infeasible fit. More parameters raise r, so compare like with like."
    return replace(prose("r by site and procedure", [remark]), header=["site", *shown], rows=rows)
