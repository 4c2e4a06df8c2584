"""One procedure applied to one record: its parameters, design flows and tests of fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import INTERNAL, Floats, InputError, Numbers, Range
from ppccsim._support.text import format_flow, format_period
from ppccsim.families import quantile_functions
from ppccsim.hydrology.analysis import confidence_intervals
from ppccsim.hydrology.analysis.fitting_task import Task
from ppccsim.hydrology.diagnostics import ks_and_chi_square
from ppccsim.hydrology.fitting import distributions
from ppccsim.hydrology.fitting.bootstrap import Resampling
from ppccsim.hydrology.fitting.frequency_curve import Curve, is_flowing
from ppccsim.hydrology.fitting.procedures import Procedure, estimate
from ppccsim.inference.result import PpccResult, paragraphs
from ppccsim.samples.plotting_positions import plotting_positions
from ppccsim.statistics.ppcc import one_minus_r

# Vogel & Kroll 1989 plot these as ln(x − bound), against a fixed shape (Eq. 16 to 18).
_ON_LOG_PAPER = {
    distributions.LOGNORMAL3: quantile_functions.normal,
    distributions.WEIBULL3: quantile_functions.smallest_gumbel,
}


@dataclass(frozen=True, eq=False)
class Fit:
    """One procedure's fit, in `Analysis.fits`.

    Attributes
    ----------
    procedure, description : str
    distribution : str or None
        The family whose test gives `pvalue`.
    feasible, reason
        An infeasible fit has its reason, no parameters, and only the quantiles that zero years
        settle.
    parameters : dict
    r : float or None
        Of the probability plot at the fitted parameters.
    pvalue, pvalue_relation
        Of the family's PPCC test, calibrated if it has a shape.
    quantiles, intervals : dict
        The design flow for each return period, and its confidence interval.
    lower_bound, upper_bound : float or None
    meets_lower_limit : bool or None
        Matalas's criterion: the lower bound lies from zero to the smallest value.
    ks_statistic, ks_pvalue, chi_square_statistic, chi_square_pvalue : float or None
    warnings : list of str

    Examples
    --------
    >>> peaks = [412, 530, 388, 905, 611, 470, 1240, 702, 555, 689, 820, 497]
    >>> fit = ppccsim.flood(peaks, procedures=["GEV-LMOM"]).fits["GEV-LMOM"]
    >>> fit.quantile(0.99) == fit.quantiles[100]
    True
    """

    procedure: str
    description: str
    distribution: str | None
    feasible: bool
    reason: str | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    r: float | None = None
    pvalue: float | None = None
    pvalue_relation: str = "="
    quantiles: dict[float, float] = field(default_factory=dict)
    intervals: dict[float, tuple[float, float]] = field(default_factory=dict)
    lower_bound: float | None = None
    upper_bound: float | None = None
    meets_lower_limit: bool | None = None
    ks_statistic: float | None = None
    ks_pvalue: float | None = None
    chi_square_statistic: float | None = None
    chi_square_pvalue: float | None = None
    warnings: list[str] = field(default_factory=list)
    ceilings: dict[float, float] = field(default_factory=dict, repr=False, metadata=INTERNAL)
    """For the periods whose flow is given as 0, but is only known to lie below this."""
    _curve: "Curve | None" = field(default=None, repr=False)

    def quantile(self, p: ArrayLike) -> Numbers:
        """The flow with non-exceedance probability `p`, allowing for zero years."""
        if self._curve is None:
            raise InputError(f"{self.procedure} is infeasible: {self.reason}")
        return checks.unwrap(self._curve.flows(checks.as_levels(p, "p")))

    def __str__(self) -> str:
        if not self.feasible:
            return f"{self.procedure} is infeasible: {self.reason}"
        lines = {
            f"{format_period(period)}-year": format_estimate(self, period)
            for period in self.quantiles
        }
        lines["Warnings"] = "; ".join(self.warnings)
        return paragraphs(f"{self.procedure}: {self.description}", lines)


def format_estimate(fit: Fit, period: float) -> str:
    """A design flow with its interval."""
    if fit.feasible and period not in fit.quantiles:
        return "beyond the tail"
    ceiling = fit.ceilings.get(period)
    text = f"< {format_flow(ceiling)}" if ceiling else format_flow(fit.quantiles.get(period))
    limits = fit.intervals.get(period)
    return f"{text} ({format_flow(limits[0])} to {format_flow(limits[1])})" if limits else text


def fit_record(procedure: Procedure, task: Task, test: PpccResult | None) -> Fit:
    form, x = procedure.form, task.ordered
    known: dict[str, Any] = {
        "procedure": procedure.name,
        "description": procedure.description,
        "distribution": form.tested_as,
    }
    if test is not None:
        known |= {"pvalue": test.pvalue, "pvalue_relation": test.pvalue_relation}
    if task.obstacle:
        return _infeasible(known, task.obstacle, task)
    y = np.log(x) if form.log else x
    estimates = estimate(procedure, y[None])
    if reasons := [reason for failed, reason in estimates.failures if failed[0]]:
        return _infeasible(known, reasons[0], task)
    location, scale, shape = (float(column[0, 0]) for column in estimates.columns())
    reach = (procedure.tail or len(x)) / len(x)
    curve = Curve(form, location, scale, shape, task.low_share, reach)
    flows = curve.flows(np.array(list(task.probabilities.values()))).tolist()
    design = {t: q for t, q in zip(task.probabilities, flows, strict=True) if not np.isnan(q)}
    lower, upper = (float(end) if np.isfinite(end) else None for end in curve.bounds())
    if task.uniforms is not None:
        resampling = Resampling(procedure, estimates, task.uniforms)
        with np.errstate(all="ignore"):
            known["intervals"] = confidence_intervals.of_curve(curve, resampling, task, design)
            known |= {} if procedure.tail else ks_and_chi_square.tests_of_fit(resampling, y)
    cut_off = [
        t for t in design if design[t] == 0 and is_flowing(task.probabilities[t], task.low_share)
    ]
    return Fit(
        **known,
        feasible=True,
        parameters={name: float(v) for name, v in form.parameters(location, scale, shape).items()},
        r=_correlation(procedure, y, curve),
        quantiles=design,
        lower_bound=lower,
        upper_bound=upper,
        meets_lower_limit=bool(lower is not None and 0 <= lower <= x[0]),
        warnings=[
            *excluded_flows(lower, upper, x),
            *_below_zero(cut_off),
            *_biased(design, known.get("intervals", {})),
        ],
        ceilings=dict.fromkeys(task.below_threshold, task.threshold),
        _curve=curve,
    )


def _infeasible(known: dict[str, Any], reason: str, task: Task) -> Fit:
    return Fit(
        **known,
        feasible=False,
        reason=reason,
        quantiles=dict.fromkeys(task.settled, 0.0),
        intervals=confidence_intervals.of_zeros(task),
    )


def _correlation(procedure: Procedure, y: Floats, curve: Curve) -> float:
    form = procedure.form
    p = plotting_positions(form.positions, len(y))
    if form in _ON_LOG_PAPER:
        y, m = np.log(np.maximum(y - curve.location, 1e-300)), _ON_LOG_PAPER[form](p, 1 - p)
    else:
        m = form.standard(p, curve.shape)
    return 1 - float(one_minus_r(y[: procedure.tail], m[: procedure.tail]))


def excluded_flows(lower: float | None, upper: float | None, ordered: Floats) -> list[str]:
    """In words, where a fit's bounds deny a flow that was observed."""
    found = []
    if lower is not None and lower > ordered[0]:
        found.append(f"its lower bound, {lower:,.4g}, exceeds the smallest flow, {ordered[0]:,.6g}")
    if upper is not None and upper < ordered[-1]:
        found.append(
            f"its upper bound, {upper:,.6g}, is below the largest flow, {ordered[-1]:,.6g}"
        )
    return found


def _below_zero(periods: list[float]) -> list[str]:
    if not periods:
        return []
    return [f"its curve is below zero at {min(periods):g} years, where the flow is given as 0"]


def _biased(design: dict[float, float], limits: dict[float, Range]) -> list[str]:
    if all(low <= design[period] <= high for period, (low, high) in limits.items()):
        return []
    return ["a flow lies outside its interval, which corrects for the bias of this likelihood"]
