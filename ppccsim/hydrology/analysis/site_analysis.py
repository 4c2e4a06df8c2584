"""Running one site's analysis: its fits, their tests, low outliers, and checks of the record."""

from dataclasses import replace
from typing import Any

from ppccsim._support.checks import option
from ppccsim._support.text import brief_list, count, format_4_digits, format_7_digits
from ppccsim._support.warnings import collected_warnings
from ppccsim.hydrology.analysis import fit_input, procedure_choice
from ppccsim.hydrology.analysis.fit import Fit, fit_record
from ppccsim.hydrology.analysis.fit_input import FitInput
from ppccsim.hydrology.analysis.procedure_choice import ProcedureChoice
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.analysis.verdict_and_result import LEVEL, Analysis, Judgement
from ppccsim.hydrology.diagnostics import record_checks
from ppccsim.hydrology.diagnostics.goodness_of_fit import SHAPES, ratio_test
from ppccsim.hydrology.diagnostics.record_checks import Check
from ppccsim.hydrology.fitting.procedures import CONDIE_NIX, CONDIE_NIX_ORDER, Procedure
from ppccsim.inference.apply_test import apply_test
from ppccsim.inference.methods import choose_test
from ppccsim.inference.result import PpccResult, format_pvalue
from ppccsim.records.record import Record
from ppccsim.samples.user_data import order_samples

_SHORT_RECORD = 10
_RECORD_FAULTS = {
    "trend": "the flows have a trend",
    "runs": "high and low years come in runs",
    "lag_one": "successive years are correlated",
    "mean_change_welch": "the mean differs between the two periods",
}


def analyse(
    data: Any, choices: Settings, hints: dict[str, Any], all_intervals: bool = True
) -> Analysis:
    """Analyse one site. Without `all_intervals`, only the design flows get intervals.

    That saves most of the time, and changes no test or verdict.
    """
    settings = choices.checked()
    record, days, warnings = fit_input.annual_record(data, settings, hints)
    inputs = FitInput.of(record.flows.to_numpy(), settings)
    fit_input.check_answerable(record, inputs, settings)
    chosen = procedure_choice.choose_procedures(settings, inputs)
    procedure_choice.warn_of_unused(settings, chosen, record)
    with collected_warnings() as from_tests:
        tests = _family_tests(chosen.procedures, inputs)
    fits = _fits(chosen, inputs, tests, all_intervals)
    ranked = [fit for fit in fits.values() if fit.feasible and fit.pvalue is not None]
    ranked.sort(key=lambda fit: (fit.pvalue, fit.r), reverse=True)
    ratio_tests = _ratio_tests(chosen.procedures, inputs)
    judgement = Judgement(
        design=fits[chosen.design],
        ranked=ranked,
        tests=tests,
        ratio_tests={family: check for family, (_, check) in ratio_tests.items()},
        inputs=inputs,
        period=settings.key_period,
        flow_name=_flow_name(settings, days),
    )
    low_outliers, about_outliers = _low_outliers(record, settings, chosen, judgement)
    checks, about_record = _record_checks(record, settings)
    return Analysis(
        kind=settings.kind,
        site=record.site,
        days=days,
        n=inputs.years,
        zeros=inputs.zeros,
        verdict=judgement.verdict(),
        design=chosen.design,
        alternatives=[fit.procedure for fit in judgement.alternatives],
        ranking=[fit.procedure for fit in ranked],
        confidence=settings.confidence,
        warnings=[
            *about_outliers,
            *warnings,
            *_fit_warnings(inputs, settings, judgement.design),
            *dict.fromkeys(from_tests),
            *about_record,
        ],
        low_outliers=low_outliers,
        settings=replace(settings, design=chosen.design).as_keywords() | record.hints,
        fits=fits,
        checks=checks | dict(ratio_tests.values()),
        left_out=record.left_out,
        notes=list(record.notes),
        flows=record.flows,
        record=record,
        choices=settings,
        judgement=judgement,
    )


def _flow_name(settings: Settings, days: int | None) -> str:
    period = format_7_digits(settings.key_period)
    if settings.kind == "flood":
        return f"{period}-year flood"
    return f"{days}Q{period}" if days else f"{period}-year low flow"


def _family_tests(procedures: list[Procedure], inputs: FitInput) -> dict[str, PpccResult]:
    shapes = {p.family.tested_as: p.known_shape for p in procedures if p.family.tested_as}
    if inputs.why_unfittable:
        return {}
    results = {}
    for family, shape in shapes.items():
        # An analysis has no shape_range, so a warning that named it would not help.
        test = replace(choose_test(family, shape is not None), doubts_range=False)
        log_family = family if test.model.family.log else None
        sample = order_samples(inputs.ordered, 0, "raise", log_family)
        results[family] = apply_test(test, sample, shape, "auto", far_tails=True)
    return results


def _ratio_tests(procedures: list[Procedure], inputs: FitInput) -> dict[str, tuple[str, Check]]:
    """Return each family's L-moment ratio test, together with its key in `Analysis.checks`."""
    if inputs.uniforms is None:
        return {}
    testable = [p for p in procedures if p.family.shape is None or p.family in SHAPES]
    shapes = {p.family: p.known_shape for p in testable}
    results = {}
    for family, shape in shapes.items():
        if result := ratio_test(family, shape, inputs.ordered, inputs.uniforms):
            results[str(family.tested_as)] = result
    return results


def _fits(
    chosen: ProcedureChoice, inputs: FitInput, tests: dict[Any, PpccResult], all_intervals: bool
) -> dict[str, Fit]:
    with_intervals = (chosen if all_intervals else chosen.design_alone()).procedures
    fits = {
        p.name: fit_record(p, inputs, tests.get(p.family.tested_as), p in with_intervals)
        for p in chosen.procedures
    }
    return {name: _condie_nix(fits) if name == CONDIE_NIX else fits[name] for name in chosen.names}


def _condie_nix(fits: dict[str, Fit]) -> Fit:
    """Return the first of Condie and Nix's Weibull fits with 0 ≤ bound ≤ min(x), else the last."""
    candidates = [fits[name] for name in CONDIE_NIX_ORDER]
    chosen = next((fit for fit in candidates if fit.meets_lower_limit), candidates[-1])
    return replace(
        chosen,
        procedure=CONDIE_NIX,
        description=f"3-parameter Weibull in Condie and Nix's order, here {chosen.procedure}",
        reason=chosen.reason and f"it falls back on {chosen.procedure}, and {chosen.reason}",
    )


def _low_outliers(
    record: Record, settings: Settings, chosen: ProcedureChoice, judgement: Judgement
) -> tuple[dict[int, float], list[str]]:
    """Return the low outliers among the peaks, and a warning of how omitting them moves the fit."""
    inputs = judgement.inputs
    if settings.kind != "flood" or inputs.why_unfittable:
        return {}, []
    threshold = record_checks.low_outlier_threshold(inputs.ordered)
    low = record.flows[(record.flows >= inputs.ordered[0]) & (record.flows < threshold)].to_dict()
    if not low:
        return {}, []
    place = "in" if record.step == "year" else "at position"
    named = brief_list(f"{peak:,.10g} {place} {year}" for year, peak in low.items())
    remedy = option("low_threshold", int(threshold) if threshold.is_integer() else threshold)
    warning = (
        f"the Grubbs-Beck test finds {count(len(low), 'low outlier')}, under {threshold:,.10g}: "
        f"{named}; {remedy} leaves such peaks out of the fit"
    )
    with_threshold = replace(settings, low_threshold=threshold, replicates=0)
    without = FitInput.of(record.flows.to_numpy(), with_threshold)
    refitted = _fits(chosen.design_alone(), without, {}, all_intervals=False)[chosen.design]
    if flood := refitted.quantiles.get(judgement.period):
        warning += f", and gives a {judgement.flow_name} of {format_4_digits(flood)}"
    return low, [warning]


def _fit_warnings(inputs: FitInput, settings: Settings, design: Fit) -> list[str]:
    """Return warnings about a short record, the low threshold and a regional shape."""
    found, threshold = [], f"the threshold of {inputs.threshold:g}"
    if not inputs.why_unfittable and (n := len(inputs.ordered)) < _SHORT_RECORD:
        found.append(f"{n} years are very few: the design flows are highly uncertain")
    if inputs.periods_below_threshold and not inputs.why_unfittable:
        periods = brief_list(map(format_7_digits, inputs.periods_below_threshold))
        found.append(
            f"at {periods} years the flow is only known to lie below {threshold}; "
            "as a number, it is given as 0"
        )
    if inputs.below_threshold and any(0 < q < inputs.threshold for q in design.quantiles.values()):
        found.append(
            f"the curve falls below {threshold} sooner than the record does, "
            "so its flows there are too low"
        )
    for name in "skew", "kappa":
        if getattr(settings, name) is not None and settings.replicates:
            found.append(f"the intervals take the regional {name} as exact, so they are too short")
    return found


def _record_checks(record: Record, settings: Settings) -> tuple[dict[str, Check], list[str]]:
    flows = record.flows
    no_effect = f"no change was tested for, so {option('split', settings.split)} had no effect"
    unused = [] if settings.split is None else [no_effect]
    if flows.nunique() == 1:
        return {}, unused
    if record.step == "none" and (flows.is_monotonic_increasing or flows.is_monotonic_decreasing):
        warning = "the values are sorted and undated, so trend and independence are unchecked"
        return record_checks.check_normality(flows.to_numpy()), [warning, *unused]
    checks = record_checks.check_record(flows, settings.split)
    return checks, [
        f"{fault} ({format_pvalue(checks[name].pvalue)}), which the fits do not allow for"
        for name, fault in _RECORD_FAULTS.items()
        if checks[name].pvalue < LEVEL
    ]
