"""One site's frequency analysis as headings and tables of text, for the terminal and the page."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from ppccsim import __version__
from ppccsim._support.text import count, format_period, spans
from ppccsim.hydrology.analysis.fit import Fit, format_estimate
from ppccsim.hydrology.analysis.result import Analysis
from ppccsim.inference.result import format_pvalue, percent
from ppccsim.output.text_table import WIDTH, Format, TextTable, prose

NOT_17C = "This is an at-site fit to the systematic record, not Bulletin 17C."


def series_name(analysis: Analysis) -> str:
    kind = "low flows" if analysis.kind == "lowflow" else "maxima" if analysis.days else "peaks"
    return f"Annual {analysis.days}-day {kind}" if analysis.days else f"Annual {kind}"


def heading(analysis: Analysis) -> str:
    return f"{series_name(analysis)} at {analysis.site} {analysis.record.name}".rstrip()


def extent(analysis: Analysis) -> str:
    years, task = analysis.flows.index, analysis.judgement.task
    text = count(analysis.n, "year")
    if analysis.record.step == "year":
        text += f" from {years[0]} to {years[-1]}"
    if analysis.zeros:
        text += f", {analysis.zeros} of them with zero flow"
    if below := task.low - task.zeros:
        text += f", {below} of them below the threshold of {analysis.choices.low_threshold:g}"
    return f"{text}. Flows are in the units of the data."


def periods(analysis: Analysis) -> list[float]:
    return list(analysis.choices.probabilities)


def period_name(analysis: Analysis, period: float) -> str:
    is_low = analysis.kind == "lowflow" and analysis.days
    return f"{analysis.days}Q{format_period(period)}" if is_low else f"{format_period(period)}-year"


def cautions(analysis: Analysis, fits: Sequence[Fit]) -> list[str]:
    """The record's warnings, and those of `fits`, as sentences."""
    found = list(analysis.warnings)
    for fit in fits:
        doubts = fit.warnings + analysis.judgement.failed_tests(fit) if fit.feasible else []
        found += [f"{fit.procedure}: {doubt}" for doubt in doubts]
    return [text[0].upper() + text[1:] + "." for text in found]


def in_full(analysis: Analysis) -> list[Fit]:
    """The fits whose every flow is shown: the design fit, and any that the user named."""
    names = list(analysis.fits) if analysis.choices.procedures else []
    return [analysis.fits[name] for name in dict.fromkeys([analysis.design, *names])]


def site(analysis: Analysis) -> list[TextTable]:
    """The short account: the verdict, the design flows, the other families, and warnings."""
    scope = [NOT_17C] if analysis.kind == "flood" else []
    sheets = [prose(heading(analysis), [analysis.verdict, extent(analysis), *scope])]
    sheets += design_flows(analysis) + other_families(analysis)
    if found := cautions(analysis, in_full(analysis)):
        sheets.append(prose("Warnings", found))
    return sheets


def design_flows(analysis: Analysis) -> list[TextTable]:
    """As many fits side by side as a terminal holds."""
    groups: list[list[Fit]] = []
    for fit in in_full(analysis):
        if groups and _is_narrow(_flows_of(analysis, [*groups[-1], fit])):
            groups[-1].append(fit)
        else:
            groups.append([fit])
    return [_flows_of(analysis, group) for group in groups]


def _is_narrow(sheet: TextTable) -> bool:
    return max(map(len, sheet.render(Format.TEXT).splitlines())) <= WIDTH


def _flows_of(analysis: Analysis, fits: Sequence[Fit]) -> TextTable:
    lines = [
        f"{fit.procedure}: {fit.description}; {_parameters(fit)}"
        if fit.feasible
        else f"{fit.procedure} is infeasible: {fit.reason}."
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
        for t in periods(analysis)
    ]
    if len(shown) > 1:
        rows.append(["family's p", *map(family_pvalue, shown)])
    return replace(prose(title, lines), header=["", *(fit.procedure for fit in shown)], rows=rows)


def other_families(analysis: Analysis) -> list[TextTable]:
    """Those that pass, with their design flows, and why the rest do not. None if there are none."""
    judgement, design = analysis.judgement, analysis.fits[analysis.design]
    others = [family for family in judgement.tests if family != design.distribution]
    if not others and not judgement.alternatives:
        return []
    passed = [fit.distribution for fit in judgement.alternatives]
    rejected = [family for family in others if judgement.is_rejected(family)]
    unsound = [family for family in others if family not in rejected + passed]
    lines = []
    if passed:
        verb = "is not ruled out, and gives" if len(passed) == 1 else "are not ruled out, and give"
        lines.append(
            f"Of {len(judgement.tests)} families, {len(passed)} more {verb} {judgement.spread()}."
        )
    if rejected:
        lines.append(f"Rejected by the PPCC test: {', '.join(rejected)}.")
    if unsound:
        lines.append(f"Infeasible, or ruled out by a bound or another test: {', '.join(unsound)}.")
    sheet = prose("Other families, as a check", lines)
    if not passed:
        return [sheet]
    rows = [
        [
            str(fit.distribution),
            fit.procedure,
            family_pvalue(fit),
            format_estimate(fit, judgement.period),
        ]
        for fit in judgement.alternatives
    ]
    header = ["family", "procedure", "family's p", period_name(analysis, judgement.period)]
    return [replace(sheet, header=header, rows=rows)]


def details(analysis: Analysis) -> list[TextTable]:
    """What the short account leaves out, less any tables that would be empty."""
    sheets = [ranking(analysis), parameters(analysis), record_checks(analysis)]
    return [sheet for sheet in sheets if sheet.rows]


def ranking(analysis: Analysis) -> TextTable:
    period, ranks = analysis.judgement.period, {k: i for i, k in enumerate(analysis.ranking, 1)}
    rows = [
        [
            str(ranks.get(fit.procedure, "")),
            fit.procedure,
            family_pvalue(fit),
            f"{fit.r:.4f}",
            *("" if p is None else f"{p:.3f}" for p in (fit.ks_pvalue, fit.chi_square_pvalue)),
            "yes" if fit.meets_lower_limit else "no",
            format_estimate(fit, period),
        ]
        for fit in in_order(analysis)
        if fit.feasible
    ]
    header = ["rank", "procedure", "family's p", "r", "KS p", "chi-square p", "lower limit met"]
    remarks = [
        f"{fit.procedure}: {warning}." for fit in in_order(analysis) for warning in fit.warnings
    ]
    remarks += [
        f"{k} is infeasible: {fit.reason}." for k, fit in analysis.fits.items() if fit.reason
    ]
    sheet = prose("Ranking", remarks)
    return replace(sheet, header=[*header, period_name(analysis, period)], rows=rows)


def parameters(analysis: Analysis) -> TextTable:
    rows = [
        [fit.procedure, fit.description, _parameters(fit)]
        for fit in in_order(analysis)
        if fit.feasible
    ]
    return TextTable("Parameters", ["procedure", "method", "parameters"], rows)


def record_checks(analysis: Analysis) -> TextTable:
    def spell(statistic: float) -> str:
        decimals = 1 if abs(statistic) > 100 else 3
        return f"{statistic:z,.{decimals}f}".rstrip("0").rstrip(".")

    rows = [
        [check.description, spell(check.statistic), f"{check.pvalue:.3g}"]
        for check in analysis.checks.values()
        if math.isfinite(check.statistic + check.pvalue)
    ]
    return TextTable("Record checks", ["check", "statistic", "p"], rows)


def annual_values(analysis: Analysis) -> list[tuple[int, str, str]]:
    """Each year, its flow, and what became of it, with those left out in their places."""
    fitted = analysis.judgement.task.ordered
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
    return spans(set(range(years[0], years[-1])) - set(years) - analysis.left_out.keys())


def settings(analysis: Analysis) -> TextTable:
    """What it takes to repeat the analysis."""

    def spell(name: str, value: object) -> str:
        if name == "years" and isinstance(value, tuple):
            return ":".join(str(end or "") for end in value)
        if isinstance(value, list):
            return ", ".join(spell(name, item) for item in value)
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    rows = [
        ["seed" if name == "rng" else name.replace("_", " "), spell(name, value)]
        for name, value in analysis.settings.items()
    ]
    return TextTable(
        "Settings", ["setting", "value"], [*rows, ["version", f"ppccsim {__version__}"]]
    )


def every_flow(analyses: Sequence[Analysis]) -> TextTable:
    """All the design flows in long form, at full precision. The design procedure's come first."""
    rows = []
    for analysis in analyses:
        design = analysis.fits[analysis.design]
        for fit, period in product(dict.fromkeys([design, *in_order(analysis)]), periods(analysis)):
            limits = fit.intervals.get(period, (None, None))
            numbers = [period, fit.quantiles.get(period), *limits, fit.r, fit.pvalue]
            cells = ["" if number is None else f"{number:.8g}" for number in numbers]
            unknown = [f"below {fit.ceilings[period]:g}"] if period in fit.ceilings else []
            remark = fit.reason or "; ".join(unknown + fit.warnings)
            rows.append([analysis.site, fit.procedure, *cells, remark])
    header = ["site", "procedure", "return_period", "flow", "lower", "upper", "r", "pvalue"]
    return TextTable("", [*header, "remark"], rows)


def in_order(analysis: Analysis) -> list[Fit]:
    return [analysis.fits[name] for name in dict.fromkeys([*analysis.ranking, *analysis.fits])]


def family_pvalue(fit: Fit) -> str:
    return "" if fit.pvalue is None else format_pvalue(fit.pvalue, fit.pvalue_relation, bare=True)


def _parameters(fit: Fit) -> str:
    return ", ".join(f"{name} {value:.5g}" for name, value in fit.parameters.items())
