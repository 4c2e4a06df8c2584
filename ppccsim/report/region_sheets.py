"""Several sites' frequency analyses side by side, by one procedure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from ppccsim.hydrology.fits import spell_estimate
from ppccsim.hydrology.procedures import COMPARISONS
from ppccsim.hydrology.region import FEWEST_SITES
from ppccsim.hydrology.result import Analysis
from ppccsim.inference.regional_result import RegionalResult, is_significant
from ppccsim.inference.result import percent, spell_p, verdict
from ppccsim.report.sheets import Sheet, prose
from ppccsim.report.summaries import NOT_17C, cautions, family_pvalue, period_name


def region(analyses: Sequence[Analysis], tests: Mapping[str, RegionalResult]) -> list[Sheet]:
    sheets = [_design_by_site(analyses), _regional_tests(tests), _correlations(analyses)]
    warned = [
        f"{analysis.site}: {text}"
        for analysis in analyses
        for text in cautions(analysis, [analysis.fits[analysis.design]])
    ]
    return [*sheets, prose("Warnings", warned)] if warned else sheets


def _design_by_site(analyses: Sequence[Analysis]) -> Sheet:
    rows, lines = [], []
    for analysis in analyses:
        fit, judgement = analysis.fits[analysis.design], analysis._judgement
        is_rejected = judgement.is_rejected(fit.distribution)
        standing = "" if fit.pvalue is None else "rejects" if is_rejected else "accepts"
        estimate = spell_estimate(fit, judgement.period) or "none"
        counts = str(analysis.n), str(analysis.zeros)
        rows.append([analysis.site, *counts, estimate, family_pvalue(fit), standing])
        if is_rejected or not fit.feasible or judgement.excluded_flows(fit):
            lines.append(f"{analysis.site}: {analysis.verdict}")
    first = analyses[0]
    title = f"The {first._judgement.flow_name} at each site, by {first.design}"
    if first._settings.replicates:
        title += f", with its {percent(first.confidence)} interval"
    flow = period_name(first, first._judgement.period)
    header = ["site", "years", "zeros", flow, "family's p", "PPCC test"]
    scope = [NOT_17C] if first.kind == "flood" else []
    return replace(prose(title, scope + lines), header=header, rows=rows)


def _regional_tests(tests: Mapping[str, RegionalResult]) -> Sheet:
    title = "The regional test of each family"
    if not tests:
        return prose(title, [f"It needs at least {FEWEST_SITES} sites that can be tested."])
    rows = [
        [
            family,
            str(test.rejections),
            spell_p(test.pvalue, test.pvalue_relation, bare=True),
            verdict(is_significant(test.pvalue, test.pvalue_relation, test.alpha)),
            spell_p(test.fisher_pvalue, test.fisher_pvalue_relation, bare=True),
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


def _correlations(analyses: Sequence[Analysis]) -> Sheet:
    """Vogel & Kroll's comparison of r by site and procedure."""
    fitted = analyses[0].fits
    shown = [name for name in dict.fromkeys(chain(*COMPARISONS)) if name in fitted] or list(fitted)
    rows = [
        [
            analysis.site,
            *("" if (r := analysis.fits[name].r) is None else f"{r:.4f}" for name in shown),
        ]
        for analysis in analyses
    ]
    remark = "A blank is an infeasible fit. More parameters raise r, so compare like with like."
    return Sheet("r by site and procedure", ["site", *shown], rows, remark)
