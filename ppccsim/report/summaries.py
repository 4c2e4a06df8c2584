"""A frequency analysis as headings and tables of text, for the terminal and the page alike."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product

from ppccsim._text import count
from ppccsim.hydrology.analysis import LEVEL, STANDARD, Analysis, best_fits
from ppccsim.hydrology.fits import Fit, spell_estimate
from ppccsim.hydrology.procedures import COMPARISONS
from ppccsim.inference.result import percent, spell_p
from ppccsim.report.sheets import Sheet

NOT_17C = "This is an at-site fit to the systematic record, not Bulletin 17C."


def series_name(analysis: Analysis) -> str:
    kind = "low flows" if analysis.kind == "lowflow" else "maxima" if analysis.days else "peaks"
    return f"Annual {analysis.days}-day {kind}" if analysis.days else f"Annual {kind}"


def heading(analysis: Analysis) -> str:
    return f"{series_name(analysis)} at {analysis.site} {analysis._record.name}".rstrip()


def extent(analysis: Analysis) -> str:
    years = analysis.flows.index
    span = f" from {years[0]} to {years[-1]}" if analysis._record.step == "year" else ""
    zeros = f", {analysis.zeros} of them with zero flow" if analysis.zeros else ""
    return f"{count(analysis.n, 'year')}{span}{zeros}. Flows are in the units of the data."


def key_period(analysis: Analysis) -> float:
    """The return period that most users are after."""
    wanted = 10 if analysis.kind == "lowflow" else 100
    return min(analysis._periods, key=lambda period: abs(math.log(period / wanted)))


def period_name(analysis: Analysis, period: float) -> str:
    is_low = analysis.kind == "lowflow" and analysis.days
    return f"{analysis.days}Q{period:g}" if is_low else f"{period:g}-year"


def cautions(analysis: Analysis, fits: Sequence[Fit]) -> list[str]:
    """The record's warnings, and those of the fits shown."""
    found = analysis.warnings + [
        f"{fit.procedure}: {text}" for fit in fits for text in fit.warnings
    ]
    found += [
        f"{fit.procedure}: the Kolmogorov-Smirnov test rejects it ({spell_p(fit.ks_pvalue)})"
        for fit in fits
        if fit.ks_pvalue is not None and fit.ks_pvalue < LEVEL
    ]
    return [text[0].upper() + text[1:] + "." for text in found]


def site(analysis: Analysis, fits: Sequence[Fit] | None = None) -> list[Sheet]:
    """The short account: the verdict, the design flows of the best fits or of `fits`, warnings."""
    chosen = best_fits(analysis) if fits is None else fits
    feasible = [fit for fit in chosen if fit.feasible]
    lines = [f"{fit.procedure}: {fit.description}; {_parameters(fit)}" for fit in feasible]
    lines += [f"{fit.procedure} is infeasible: {fit.reason}." for fit in chosen if fit.reason]
    scope = [NOT_17C] * (analysis.kind == "flood")
    sheets = [
        Sheet(heading(analysis), [], [], "\n".join([extent(analysis), *scope, analysis.verdict])),
        replace(design_flows(analysis, feasible), footer="\n".join(["", *lines])),
    ]
    found = cautions(analysis, feasible)
    return sheets + [Sheet("Warnings", [], [], "\n".join(found))] * bool(found)


def design_flows(analysis: Analysis, fits: Sequence[Fit]) -> Sheet:
    rows = [
        [period_name(analysis, t), *(spell_estimate(fit, t) for fit in fits)]
        for t in analysis._periods
    ]
    rows.append(["family's p", *map(_pvalue, fits)])
    intervals = f", with {percent(analysis.confidence)} intervals" * any(
        fit.intervals for fit in fits
    )
    return Sheet(f"Design flows{intervals}", ["", *(fit.procedure for fit in fits)], rows)


def ranking(analysis: Analysis) -> Sheet:
    period = key_period(analysis)
    rows = [
        [
            str(analysis.ranking.index(fit.procedure) + 1)
            if fit.procedure in analysis.ranking
            else "",
            fit.procedure,
            _pvalue(fit),
            f"{fit.r:.4f}",
            *("" if p is None else f"{p:.3f}" for p in (fit.ks_pvalue, fit.chi_square_pvalue)),
            "yes" if fit.meets_lower_limit else "no",
            spell_estimate(fit, period),
        ]
        for fit in in_order(analysis)
        if fit.feasible
    ]
    header = ["rank", "procedure", "family's p", "r", "KS p", "chi-square p", "lower limit met"]
    failed = [
        f"{name} is infeasible: {fit.reason}." for name, fit in analysis.fits.items() if fit.reason
    ]
    return Sheet("Ranking", [*header, period_name(analysis, period)], rows, "\n".join(failed))


def parameters(analysis: Analysis) -> Sheet:
    rows = [
        [fit.procedure, fit.description, _parameters(fit)]
        for fit in in_order(analysis)
        if fit.feasible
    ]
    return Sheet("Parameters", ["procedure", "method", "parameters"], rows)


def record_checks(analysis: Analysis) -> Sheet:
    rows = [
        [
            check.description,
            f"{check.statistic:,.{1 if abs(check.statistic) > 100 else 3}f}".rstrip("0").rstrip(
                "."
            ),
            f"{check.pvalue:.3g}",
        ]
        for check in analysis.checks.values()
        if math.isfinite(check.statistic + check.pvalue)
    ]
    return Sheet("Record checks", ["check", "statistic", "p"], rows)


def region(analyses: Sequence[Analysis]) -> list[Sheet]:
    """Several sites side by side."""
    fitted = analyses[0].fits
    compared = [name for name in dict.fromkeys(chain(*COMPARISONS)) if name in fitted]
    return [_best_by_site(analyses), _correlations(analyses, compared or list(fitted))]


def _best_by_site(analyses: Sequence[Analysis]) -> Sheet:
    """Each site's best procedure with its design flow, beside the standard procedure's."""
    period, standard = key_period(analyses[0]), [STANDARD] * (STANDARD in analyses[0].fits)
    rows, warned = [], []
    for analysis in analyses:
        best = [analysis.fits[name] for name in analysis.ranking[:1]]
        cells = [
            cell
            for fit in best
            for cell in (fit.procedure, _pvalue(fit), spell_estimate(fit, period))
        ]
        beside = [spell_estimate(analysis.fits[name], period) for name in standard]
        rows.append(
            [analysis.site, str(analysis.n), str(analysis.zeros), *(cells or [""] * 3), *beside]
        )
        warned += [f"{analysis.site}: {text}" for text in cautions(analysis, best)]
    header = ["site", "years", "zeros", "best procedure", "family's p", "its flow", *standard]
    return Sheet(f"The {period:g}-year flow at each site", header, rows, "\n".join(warned))


def _correlations(analyses: Sequence[Analysis], shown: Sequence[str]) -> Sheet:
    """Vogel & Kroll's comparison of r by site and procedure."""
    rows = [
        [
            analysis.site,
            *("" if (r := analysis.fits[name].r) is None else f"{r:.4f}" for name in shown),
        ]
        for analysis in analyses
    ]
    remark = "A blank is an infeasible fit. More parameters raise r, so compare like with like."
    return Sheet("r by site and procedure", ["site", *shown], rows, remark)


def every_flow(analyses: Sequence[Analysis]) -> Sheet:
    """All the design flows in long form, at full precision."""
    rows = []
    for analysis in analyses:
        for fit, period in product(in_order(analysis), analysis._periods):
            limits = fit.intervals.get(period, (None, None))
            numbers = [period, fit.quantiles.get(period), *limits, fit.r, fit.pvalue]
            cells = ["" if number is None else f"{number:.8g}" for number in numbers]
            rows.append(
                [analysis.site, fit.procedure, *cells, fit.reason or "; ".join(fit.warnings)]
            )
    header = [
        "site",
        "procedure",
        "return_period",
        "flow",
        "lower",
        "upper",
        "r",
        "pvalue",
        "remark",
    ]
    return Sheet("", header, rows)


def in_order(analysis: Analysis) -> list[Fit]:
    return [analysis.fits[name] for name in dict.fromkeys([*analysis.ranking, *analysis.fits])]


def _parameters(fit: Fit) -> str:
    return ", ".join(f"{name} {value:.5g}" for name, value in fit.parameters.items())


def _pvalue(fit: Fit) -> str:
    return "" if fit.pvalue is None else spell_p(fit.pvalue, fit.pvalue_relation, bare=True)
