"""The headings and text tables of one site's analysis, for the terminal and the HTML page."""

import math
from collections.abc import Sequence
from itertools import product

from ppccsim import __version__
from ppccsim._support.text import count, format_7_digits, format_years
from ppccsim.hydrology.analysis.fit import Fit, format_estimate
from ppccsim.hydrology.analysis.verdict_and_result import Analysis
from ppccsim.inference.result import format_pvalue, percent
from ppccsim.output.text_table import WIDTH, Format, TextTable, format_cell, prose

_LEAST_SHOWN_PVALUE = 1e-4  # a smaller one is no more decisive for one site, and may be approximate
NOT_17C = "This is an at-site fit to the systematic record, not Bulletin 17C."


def series_name(analysis: Analysis) -> str:
    kind = "low flows" if analysis.kind == "lowflow" else "maxima" if analysis.days else "peaks"
    return f"Annual {analysis.days}-day {kind}" if analysis.days else f"Annual {kind}"


def heading(analysis: Analysis) -> str:
    return f"{series_name(analysis)} at {analysis.site} {analysis.record.name}".rstrip()


def extent(analysis: Analysis) -> str:
    """Return sentences that say how many years the record has, and how many are zero or low."""
    years = analysis.flows.index
    text = count(analysis.n, "year")
    if analysis.record.step == "year":
        text += f" from {years[0]} to {years[-1]}"
    if analysis.zeros:
        text += f", {analysis.zeros} of them with zero flow"
    if below := analysis.judgement.inputs.below_threshold:
        text += f", {below} of them below the threshold of {analysis.choices.low_threshold:g}"
    return f"{text}. Flows are in the units of the data."


def period_name(analysis: Analysis, period: float) -> str:
    years, days = format_7_digits(period), analysis.days
    return f"{days}Q{years}" if analysis.kind == "lowflow" and days else f"{years}-year"


def warning_sentences(analysis: Analysis, fits: Sequence[Fit]) -> list[str]:
    """Return the warnings about the record and about the given fits, as sentences."""
    found = list(analysis.warnings)
    for fit in fits:
        own = fit.warnings + analysis.judgement.other_rejections(fit) if fit.feasible else []
        found += [f"{fit.procedure}: {text}" for text in own]
    return [text[0].upper() + text[1:] + "." for text in found]


def featured_fits(analysis: Analysis) -> list[Fit]:
    """Return the fits whose flows are all shown: the design fit and any that the user named."""
    names = list(analysis.fits) if analysis.choices.procedures else []
    return [analysis.fits[name] for name in dict.fromkeys([analysis.design, *names])]


def site(analysis: Analysis) -> list[TextTable]:
    """Return the short summary: the verdict, design flows, other families and warnings."""
    scope = [NOT_17C] if analysis.kind == "flood" else []
    tables = [prose(heading(analysis), [analysis.verdict, extent(analysis), *scope])]
    tables += design_flows(analysis) + other_families(analysis)
    if found := warning_sentences(analysis, featured_fits(analysis)):
        tables.append(prose("Warnings", found))
    return tables


def design_flows(analysis: Analysis) -> list[TextTable]:
    """List the design flows, with as many fits side by side as a terminal can hold."""
    groups: list[list[Fit]] = []
    for fit in featured_fits(analysis):
        if groups and _fits_a_terminal(_flow_table(analysis, [*groups[-1], fit])):
            groups[-1].append(fit)
        else:
            groups.append([fit])
    return [_flow_table(analysis, group) for group in groups]


def _fits_a_terminal(table: TextTable) -> bool:
    return max(map(len, table.render(Format.TEXT).splitlines())) <= WIDTH


def _flow_table(analysis: Analysis, fits: Sequence[Fit]) -> TextTable:
    lines = [
        f"{fit.procedure}: {fit.description}; {_parameters(fit)}" if fit.feasible else f"{fit}."
        for fit in fits
    ]
    shown = [fit for fit in fits if fit.quantiles]
    title = "Design flows"
    if any(fit.intervals for fit in shown):
        title += f", with {percent(analysis.confidence)} intervals"
    if not shown:
        return prose(title, lines)
    rows = [
        [period_name(analysis, t), *(format_estimate(fit, t) for fit in shown)]
        for t in analysis.choices.probabilities
    ]
    if len(shown) > 1:
        rows.append(["family's p", *map(family_pvalue, shown)])
    return prose(title, lines, ["", *(fit.procedure for fit in shown)], rows)


def other_families(analysis: Analysis) -> list[TextTable]:
    """List the other families' design flows, and say why any are ruled out."""
    judgement, period = analysis.judgement, analysis.judgement.period
    others = [family for family in judgement.tests if family != judgement.design.distribution]
    if not others and not judgement.alternatives:
        return []
    kept = [fit.distribution for fit in judgement.alternatives]
    rejected = [family for family in others if judgement.is_rejected(family)]
    lines = []
    if kept:
        verb = "is not ruled out, and gives" if len(kept) == 1 else "are not ruled out, and give"
        flows = judgement.alternatives_range()
        lines.append(f"Of {len(judgement.tests)} families, {len(kept)} more {verb} {flows}.")
    if rejected:
        lines.append(f"Rejected by the PPCC test: {', '.join(rejected)}.")
    if rest := [family for family in others if family not in rejected + kept]:
        lines.append(f"Infeasible, or ruled out by a bound or another test: {', '.join(rest)}.")
    rows = [
        [str(fit.distribution), fit.procedure, family_pvalue(fit), format_estimate(fit, period)]
        for fit in judgement.alternatives
    ]
    header = ["family", "procedure", "family's p", period_name(analysis, period)] if rows else []
    return [prose("Other families, as a check", lines, header, rows)]


def details(analysis: Analysis) -> list[TextTable]:
    """Return the tables that the short summary leaves out, except any that are empty."""
    tables = [ranking(analysis), parameters(analysis), record_checks(analysis)]
    return [table for table in tables if table.rows]


def ranking(analysis: Analysis) -> TextTable:
    period, fits = analysis.judgement.period, _in_rank_order(analysis)
    ranks = {name: str(rank) for rank, name in enumerate(analysis.ranking, start=1)}
    rows = [
        [
            ranks.get(fit.procedure, ""),
            fit.procedure,
            family_pvalue(fit),
            format_cell(fit.r, ".4f"),
            format_cell(fit.ks_pvalue, ".3f"),
            format_cell(fit.chi_square_pvalue, ".3f"),
            "yes" if fit.meets_lower_limit else "no",
            format_estimate(fit, period),
        ]
        for fit in fits
        if fit.feasible
    ]
    header = ["rank", "procedure", "family's p", "r", "KS p", "chi-square p", "lower limit met"]
    remarks = [f"{fit.procedure}: {warning}." for fit in fits for warning in fit.warnings]
    remarks += [f"{fit}." for fit in fits if not fit.feasible]  # each gives its reason
    return prose("Ranking", remarks, [*header, period_name(analysis, period)], rows)


def parameters(analysis: Analysis) -> TextTable:
    feasible = [fit for fit in _in_rank_order(analysis) if fit.feasible]
    rows = [[fit.procedure, fit.description, _parameters(fit)] for fit in feasible]
    return TextTable("Parameters", ["procedure", "method", "parameters"], rows)


def record_checks(analysis: Analysis) -> TextTable:
    def format_statistic(statistic: float) -> str:
        decimals = 1 if abs(statistic) > 100 else 3
        return f"{statistic:z,.{decimals}f}".rstrip("0").rstrip(".")

    rows = [
        [check.description, format_statistic(check.statistic), f"{check.pvalue:.3g}"]
        for check in analysis.checks.values()
        if math.isfinite(check.statistic + check.pvalue)
    ]
    return TextTable("Record checks", ["check", "statistic", "p"], rows)


def annual_values(analysis: Analysis) -> list[tuple[int, str, str]]:
    """Return the year, flow and remark for every year, including those that were left out."""
    fitted = analysis.judgement.inputs.ordered
    rows = [(year, "", f"left out: {why}") for year, why in analysis.left_out.items()]
    for year, flow in analysis.flows.items():
        remark = "low outlier" if year in analysis.low_outliers else ""
        if flow > 0 and flow not in fitted:
            remark = "below the threshold"
        rows.append((year, f"{flow:,.8g}", remark))
    return sorted(rows)


def absent_years(analysis: Analysis) -> str:
    years = analysis.flows.index
    if analysis.record.step != "year":
        return ""
    return format_years(set(range(years[0], years[-1])) - set(years) - analysis.left_out.keys())


def settings(analysis: Analysis) -> TextTable:
    """List the options and the version that are needed to repeat the analysis."""

    def format_value(name: str, value: object) -> str:
        if name == "years" and isinstance(value, tuple):
            return ":".join(str(end or "") for end in value)
        if isinstance(value, list):
            return ", ".join(format_value(name, item) for item in value)
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    rows = [
        ["seed" if name == "rng" else name.replace("_", " "), format_value(name, value)]
        for name, value in analysis.settings.items()
    ]
    rows.append(["version", f"ppccsim {__version__}"])
    return TextTable("Settings", ["setting", "value"], rows)


def every_flow(analyses: Sequence[Analysis]) -> TextTable:
    """List every fit's flows at full precision, one to a row, with the design fit first."""
    rows = []
    for analysis in analyses:
        fits = dict.fromkeys([analysis.judgement.design, *_in_rank_order(analysis)])
        for fit, period in product(fits, analysis.choices.probabilities):
            limits = fit.intervals.get(period, (None, None))
            numbers = [period, fit.quantiles.get(period), *limits, fit.r, fit.pvalue]
            cells = [format_cell(number, ".8g") for number in numbers]
            unknown = [f"below {fit.ceilings[period]:g}"] if period in fit.ceilings else []
            remark = fit.reason or "; ".join(unknown + fit.warnings)
            rows.append([analysis.site, fit.procedure, *cells, remark])
    header = ["site", "procedure", "return_period", "flow", "lower", "upper", "r", "pvalue"]
    return TextTable("", [*header, "remark"], rows)


def _in_rank_order(analysis: Analysis) -> list[Fit]:
    return [analysis.fits[name] for name in dict.fromkeys([*analysis.ranking, *analysis.fits])]


def family_pvalue(fit: Fit) -> str:
    if fit.pvalue is None:
        return ""
    if fit.pvalue < _LEAST_SHOWN_PVALUE:
        return format_pvalue(_LEAST_SHOWN_PVALUE, "<", bare=True)
    return format_pvalue(fit.pvalue, fit.pvalue_relation, bare=True)


def _parameters(fit: Fit) -> str:
    return ", ".join(f"{name} {value:.5g}" for name, value in fit.parameters.items())
