"""Fitting one procedure to one record: its design flows, their intervals, and the `Fit` result."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim._support import checks
from ppccsim._support.checks import INTERNAL, Floats, InputError, Numbers, Range
from ppccsim._support.text import format_4_digits, format_7_digits
from ppccsim.families import quantile_functions
from ppccsim.hydrology.analysis.fit_input import FitInput
from ppccsim.hydrology.diagnostics.goodness_of_fit import tests_of_fit
from ppccsim.hydrology.fitting import distributions
from ppccsim.hydrology.fitting.bootstrap import ParametricBootstrap
from ppccsim.hydrology.fitting.distributions import FrequencyCurve, is_above_low_share
from ppccsim.hydrology.fitting.procedures import Procedure, estimate
from ppccsim.inference.result import PpccResult, paragraphs
from ppccsim.records.rows import Mask
from ppccsim.samples.plotting_positions import plotting_positions
from ppccsim.statistics.ppcc import one_minus_r

_LEAST_SHARE = 0.1  # with a smaller share of possible replicates, the limits are not narrowed
# Vogel & Kroll 1989 plot these as ln(x − bound), against a fixed shape (Eq. 16 to 18).
_ON_LOG_PAPER = {
    distributions.LOGNORMAL3: quantile_functions.normal,
    distributions.WEIBULL3: quantile_functions.smallest_gumbel,
}


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of one fitting procedure at one site, as found in `Analysis.fits`.

    Attributes
    ----------
    procedure : str
        The procedure's name, such as "LP3-MM".
    description : str
        The distribution and the fitting method, in words.
    distribution : str or None
        The family whose PPCC test gives `pvalue`. It is None for a fit of the tail alone.
    feasible : bool
        This is False if the procedure cannot fit the record. The fit then has no parameters, and
        its only quantiles are those that the zero years make 0.
    reason : str or None
        The reason why the fit is infeasible.
    parameters : dict
        The fitted parameters, by name.
    r : float or None
        The correlation of the probability plot at the fitted parameters.
    pvalue : float or None
        The p-value of the family's PPCC test. It allows for any shape that was estimated.
    pvalue_relation : str
        This is "=", or else "<" or ">" if `pvalue` is only a bound.
    quantiles : dict
        The design flow for each return period.
    intervals : dict
        The confidence interval of the design flow for each return period.
    lower_bound : float or None
        The lower bound of the fitted distribution, if it has one.
    upper_bound : float or None
        The upper bound of the fitted distribution, if it has one.
    meets_lower_limit : bool or None
        This is True if the lower bound lies from zero to the smallest flow (Matalas's criterion).
    ks_statistic : float or None
        The Kolmogorov-Smirnov statistic of the fit.
    ks_pvalue : float or None
        The bootstrap p-value of the Kolmogorov-Smirnov test.
    chi_square_statistic : float or None
        The chi-square statistic of the fit.
    chi_square_pvalue : float or None
        The bootstrap p-value of the chi-square test.
    warnings : list of str
        The warnings that concern this fit alone.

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
    # The threshold, for each period whose flow is given as 0 but is only known to lie below it.
    ceilings: dict[float, float] = field(default_factory=dict, repr=False, metadata=INTERNAL)
    _curve: FrequencyCurve | None = field(default=None, repr=False)

    def quantile(self, p: ArrayLike) -> Numbers:
        """Return the flow with a given non-exceedance probability, allowing for zero years.

        Parameters
        ----------
        p : float or array_like
            The non-exceedance probability, between 0 and 1.
        """
        if self._curve is None:
            raise InputError(f"{self.procedure} is infeasible: {self.reason}")
        return checks.unwrap(self._curve.flows(checks.as_levels(p, "p")))

    def __str__(self) -> str:
        if not self.feasible:
            return f"{self.procedure} is infeasible: {self.reason}"
        lines = {f"{format_7_digits(t)}-year": format_estimate(self, t) for t in self.quantiles}
        lines["Warnings"] = "; ".join(self.warnings)
        return paragraphs(f"{self.procedure}: {self.description}", lines)


def format_estimate(fit: Fit, period: float) -> str:
    """Format the design flow of one return period, followed by its interval if it has one."""
    if fit.feasible and period not in fit.quantiles:
        return "beyond the tail"
    ceiling, flow = fit.ceilings.get(period), fit.quantiles.get(period)
    text = f"< {format_4_digits(ceiling)}" if ceiling else format_4_digits(flow)
    limits = " to ".join(map(format_4_digits, fit.intervals.get(period, ())))
    return f"{text} ({limits})" if limits else text


def fit_record(
    procedure: Procedure, inputs: FitInput, test: PpccResult | None, with_intervals: bool = True
) -> Fit:
    """Fit one procedure to a record. `test` is the PPCC test of its family, if it has one."""
    family, x = procedure.family, inputs.ordered
    base = Fit(procedure.name, procedure.description, family.tested_as, feasible=False)
    if test is not None:
        base = replace(base, pvalue=float(test.pvalue), pvalue_relation=str(test.pvalue_relation))
    if inputs.why_unfittable:
        return _infeasible(base, inputs.why_unfittable, inputs)
    y = np.log(x) if family.log else x
    estimates = estimate(procedure, y[None])
    if reasons := [reason for failed, reason in estimates.failures if failed[0]]:
        return _infeasible(base, reasons[0], inputs)
    location, scale, shape = (float(column[0, 0]) for column in estimates.columns())
    reach = (procedure.tail or len(x)) / len(x)
    curve = FrequencyCurve(family, location, scale, shape, inputs.low_share, reach)
    flows = curve.flows(np.array(list(inputs.probabilities.values()))).tolist()
    design = {t: q for t, q in zip(inputs.probabilities, flows, strict=True) if not np.isnan(q)}
    lower, upper = (float(end) if np.isfinite(end) else None for end in curve.bounds())
    parameters = family.parameters(location, scale, shape)
    fit = replace(
        base,
        feasible=True,
        parameters={name: float(value) for name, value in parameters.items()},
        r=_correlation(procedure, y, curve),
        quantiles=design,
        lower_bound=lower,
        upper_bound=upper,
        meets_lower_limit=bool(lower is not None and 0 <= lower <= x[0]),
        ceilings=dict.fromkeys(inputs.periods_below_threshold, inputs.threshold),
        _curve=curve,
    )
    if inputs.uniforms is not None:
        resampling = ParametricBootstrap(procedure, estimates, inputs.uniforms)
        with np.errstate(all="ignore"):
            intervals = (
                _curve_intervals(curve, resampling, inputs, design) if with_intervals else {}
            )
            tests: dict[str, Any] = {} if procedure.tail else tests_of_fit(resampling, y)
        fit = replace(fit, intervals=intervals, **tests)
    return replace(fit, warnings=excluded_flows(fit, x) + _design_flow_warnings(fit, inputs))


def _infeasible(fit: Fit, reason: str, inputs: FitInput) -> Fit:
    zeros = dict.fromkeys(inputs.zero_periods, 0.0)
    intervals = {}
    if inputs.low_shares is not None and not inputs.below_threshold:
        # A flow has the interval (0, 0) if it is 0 even with the fewest plausible zero years.
        fewest = np.quantile(inputs.low_shares, (1 - inputs.confidence) / 2)
        certain = [t for t in zeros if not is_above_low_share(inputs.probabilities[t], fewest)]
        intervals = dict.fromkeys(certain, (0.0, 0.0))
    return replace(fit, reason=reason, quantiles=zeros, intervals=intervals)


def _correlation(procedure: Procedure, y: Floats, curve: FrequencyCurve) -> float:
    """Return the correlation of the probability plot at the fitted parameters."""
    family = procedure.family
    p = plotting_positions(family.positions, len(y))
    if family in _ON_LOG_PAPER:
        y, m = np.log(np.maximum(y - curve.location, 1e-300)), _ON_LOG_PAPER[family](p, 1 - p)
    else:
        m = family.standard_quantile(p, curve.shape)
    return 1 - float(one_minus_r(y[: procedure.tail], m[: procedure.tail]))


def excluded_flows(fit: Fit, ordered: Floats) -> list[str]:
    """Describe each bound of the fitted distribution that makes an observed flow impossible."""
    found = []
    if (lower := fit.lower_bound) is not None and lower > ordered[0]:
        found.append(f"its lower bound, {lower:,.4g}, exceeds the smallest flow, {ordered[0]:,.6g}")
    if (upper := fit.upper_bound) is not None and upper < (largest := ordered[-1]):
        found.append(f"its upper bound, {upper:,.6g}, is below the largest flow, {largest:,.6g}")
    return found


def _design_flow_warnings(fit: Fit, inputs: FitInput) -> list[str]:
    found, flows = [], fit.quantiles
    zeros = [period for period, flow in flows.items() if flow == 0]
    if cut := [t for t in zeros if is_above_low_share(inputs.probabilities[t], inputs.low_share)]:
        found.append(f"its curve is below zero at {min(cut):g} years, where the flow is given as 0")
    if not all(low <= flows[period] <= high for period, (low, high) in fit.intervals.items()):
        found.append(
            "a flow lies outside its interval, which corrects for the bias of this likelihood"
        )
    return found


def _curve_intervals(
    curve: FrequencyCurve,
    resampling: ParametricBootstrap,
    inputs: FitInput,
    design: dict[float, float],
) -> dict[float, Range]:
    """Return each design flow's interval, from distributions that could have given the record."""
    truths = FrequencyCurve(curve.family, *resampling.truths(), inputs.low_shares)
    draws = truths.flows(np.array([inputs.probabilities[period] for period in design]))
    is_solved = ~np.isnan(draws).any(axis=1)
    if is_solved.mean() <= 0.5:
        return {}
    tail = (1 - inputs.confidence) / 2
    low, high = np.quantile(draws[is_solved], [tail, 1 - tail], axis=0, method="weibull")
    # A replicate is possible if its bounds admit the record, and the limits must stay within the
    # range of such replicates. Dropping the others instead would move both limits, and would miss
    # a true distribution whose bound lies just beyond the record.
    possible = draws[is_solved & _admit_the_record(truths, curve, inputs.ordered)]
    if len(possible) >= _LEAST_SHARE * len(draws):
        lowest, highest = _next_beyond(possible, draws[is_solved])
        low, high = np.maximum(low, lowest), np.minimum(high, highest)
    if resampling.procedure.tail is None:  # a tail fit's interval corrects its known bias
        estimates = list(design.values())
        low, high = np.minimum(low, estimates), np.maximum(high, estimates)
    if inputs.below_threshold:  # nothing is known of the flows below the threshold
        low, high = np.where(low < inputs.threshold, 0, low), np.maximum(high, inputs.threshold)
    return dict(zip(design, zip(low.tolist(), high.tolist(), strict=True), strict=True))


def _next_beyond(possible: Floats, draws: Floats) -> tuple[Floats, Floats]:
    """Return the simulated design flows just outside the range of `possible`, or ±inf if none.

    `possible` holds the draws from replicates whose bounds admit the record. Their true range ends
    between the last of them and the next draw, so stopping at the last would cut off true flows.
    """
    below = draws.max(axis=0, where=draws < possible.min(axis=0), initial=-np.inf)
    above = draws.min(axis=0, where=draws > possible.max(axis=0), initial=np.inf)
    return below, above


def _admit_the_record(truths: FrequencyCurve, curve: FrequencyCurve, ordered: Floats) -> Mask:
    """Return a mask of the replicates whose bounds admit every observed flow.

    If the fit's own bound excludes an observed flow, a replicate's bound may pass that flow by up
    to twice the distance by which the fit's bound does.
    """
    (lower, upper), (own_lower, own_upper) = truths.bounds(), curve.bounds()
    lowest = ordered[0] + 2 * max(own_lower - ordered[0], 0)
    highest = ordered[-1] - 2 * max(ordered[-1] - own_upper, 0)
    return np.ravel((lower <= lowest) & (upper >= highest))
