"""One procedure applied to one record: its parameters, design flows and tests of fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, Numbers
from ppccsim._text import spell_flow
from ppccsim.distributions import quantiles
from ppccsim.distributions.families import FAMILIES
from ppccsim.distributions.positions import plotting_positions
from ppccsim.distributions.statistic import one_minus_r
from ppccsim.hydrology import forms
from ppccsim.hydrology.forms import Fitted, Form
from ppccsim.hydrology.procedures import Procedure, estimate
from ppccsim.hydrology.resampling import Noise, Resampling
from ppccsim.inference.result import PpccResult, paragraphs

# Vogel & Kroll 1989 plot these as ln(x − bound), against a fixed shape (Eq. 16 to 18).
_ON_LOG_PAPER = {forms.LOGNORMAL3: quantiles.normal, forms.WEIBULL3: quantiles.smallest_gumbel}


@dataclass(frozen=True, eq=False)
class Fit:
    """One procedure's fit, in `Analysis.fits`.

    Attributes
    ----------
    procedure, description : str
    distribution : str or None
        The family whose test gives `pvalue`.
    feasible, reason
        An infeasible fit has its reason, and no parameters or quantiles.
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
    _curve: "Curve | None" = field(default=None, repr=False)

    def quantile(self, p: ArrayLike) -> Numbers:
        """The flow with non-exceedance probability `p`, allowing for zero years."""
        if self._curve is None:
            raise InputError(f"{self.procedure} is infeasible: {self.reason}")
        return _checks.unwrap(self._curve.flows(_checks.as_levels(p, "p")))

    def __str__(self) -> str:
        if not self.feasible:
            return f"{self.procedure} is infeasible: {self.reason}"
        lines = {f"{period:g}-year": spell_estimate(self, period) for period in self.quantiles}
        lines["Warnings"] = "; ".join(self.warnings)
        return paragraphs(f"{self.procedure}: {self.description}", lines)


def spell_estimate(fit: Fit, period: float) -> str:
    """A design flow with its interval."""
    text = spell_flow(fit.quantiles.get(period))
    limits = fit.intervals.get(period)
    return f"{text} ({spell_flow(limits[0])} to {spell_flow(limits[1])})" if limits else text


@dataclass(frozen=True, eq=False)
class Curve:
    """A frequency curve, or a column of them."""

    form: Form
    location: Any
    scale: Any
    shape: Any
    zero_share: Any
    reach: float
    """The conditional probability up to which it holds."""

    def flows(self, p: Floats) -> Floats:
        """By conditional probability: p′ = (p − p₀)/(1 − p₀), and the flow is 0 where p ≤ p₀.

        It is 0 too where the fitted curve falls below zero.
        """
        conditional = (p - self.zero_share) / (1 - self.zero_share)
        flowing = conditional > 1e-12
        x = self.location + self.scale * self.form.standard(
            np.where(flowing, conditional, 0.5), self.shape
        )
        with np.errstate(over="ignore"):
            x = np.where(flowing, np.exp(x) if self.form.log else np.maximum(x, 0), 0.0)
        return np.where(conditional <= self.reach, x, np.nan)


@dataclass(frozen=True, eq=False)
class Task:
    """What all the fits of one record share."""

    ordered: Floats
    """The flows above zero."""
    zeros: int
    probabilities: dict[float, float]
    """Of non-exceedance, for each return period."""
    confidence: float
    noise: Noise | None
    zero_shares: Any
    """For each replicate, a plausible share of zero years."""


def fit(procedure: Procedure, task: Task, test: PpccResult | None) -> Fit:
    form, x = procedure.form, task.ordered
    y = np.log(x) if form.log else x
    fitted = estimate(procedure, y[None])
    known: dict[str, Any] = {
        "procedure": procedure.name,
        "description": procedure.description,
        "distribution": form.family,
    }
    if test is not None:
        known |= {"pvalue": test.pvalue, "pvalue_relation": test.pvalue_relation}
    if reasons := [reason for failed, reason in fitted.failures if failed[0]]:
        return Fit(**known, feasible=False, reason=reasons[0])
    location, scale, shape = (float(column[0, 0]) for column in fitted.columns())
    reach = (procedure.tail or len(x)) / len(x)
    curve = Curve(form, location, scale, shape, task.zeros / (task.zeros + len(x)), reach)
    flows = curve.flows(np.array(list(task.probabilities.values())))
    design = {
        period: float(q)
        for period, q in zip(task.probabilities, flows, strict=True)
        if not np.isnan(q)
    }
    lower, upper = _support(curve)
    cut_off = [
        t for t, q in design.items() if q == 0 and task.probabilities[t] > curve.zero_share + 1e-12
    ]
    if task.noise is not None:
        with np.errstate(all="ignore"):
            known |= _bootstrap(Resampling(procedure, fitted, task.noise), task, y, design)
    return Fit(
        **known,
        feasible=True,
        parameters={name: float(v) for name, v in form.parameters(location, scale, shape).items()},
        r=_correlation(procedure, y, curve),
        quantiles=design,
        lower_bound=lower,
        upper_bound=upper,
        meets_lower_limit=bool(lower is not None and 0 <= lower <= x[0]),
        warnings=_warnings(x, lower, upper, cut_off),
        _curve=curve,
    )


def _support(curve: Curve) -> tuple[float | None, float | None]:
    """The bounds of the fitted distribution, where it has them."""
    shape, ends = curve.shape, [-np.inf, np.inf]
    if curve.form in (forms.PEARSON3, forms.LOGPEARSON3, forms.GEV, forms.GLO, forms.GPA) and shape:
        end = -2 / shape if curve.form.quantile is quantiles.pearson3_factor else 1 / shape
        ends[end > 0] = end
    if curve.form.cdf(np.array(0.0), shape) < 1e-9:
        ends[0] = 0.0
    with np.errstate(over="ignore"):
        bounds = curve.location + curve.scale * np.array(ends)
        lower, upper = (
            float(b) if np.isfinite(b) else None
            for b in (np.exp(bounds) if curve.form.log else bounds)
        )
    return lower, upper


def _correlation(procedure: Procedure, y: Floats, curve: Curve) -> float:
    form = procedure.form
    p = plotting_positions(FAMILIES[form.family].positions if form.family else "weibull", len(y))
    if form in _ON_LOG_PAPER:
        y, m = np.log(np.maximum(y - curve.location, 1e-300)), _ON_LOG_PAPER[form](p, 1 - p)
    else:
        m = form.standard(p, curve.shape)
    return 1 - float(one_minus_r(y[: procedure.tail], m[: procedure.tail]))


def _warnings(
    x: Floats, lower: float | None, upper: float | None, cut_off: list[float]
) -> list[str]:
    found = []
    if lower is not None and lower > x[0]:
        found.append(f"its lower bound, {lower:,.4g}, exceeds the smallest flow, {x[0]:,.6g}")
    if upper is not None and upper < x[-1]:
        found.append(f"its upper bound, {upper:,.6g}, is below the largest flow, {x[-1]:,.6g}")
    if cut_off:
        found.append(
            f"its curve is below zero at {min(cut_off):g} years, where the flow is given as 0"
        )
    return found


def _bootstrap(
    resampling: Resampling, task: Task, y: Floats, design: dict[float, float]
) -> dict[str, Any]:
    form = resampling.procedure.form
    results: dict[str, Any] = {}
    p = np.array([task.probabilities[period] for period in design])
    draws = Curve(form, *resampling.truths(), task.zero_shares, 1.0).flows(p)
    draws = draws[~np.isnan(draws).any(axis=1)]
    if len(draws) > len(resampling.at_fit[0]) / 2:
        tails = [(1 - task.confidence) / 2, (1 + task.confidence) / 2]
        limits = np.quantile(draws, tails, axis=0, method="weibull").T.tolist()
        results["intervals"] = dict(zip(design, map(tuple, limits), strict=True))
    if resampling.procedure.tail is None:
        samples, refitted = resampling.at_fit
        feasible = ~np.any([failed for failed, _ in refitted.failures], axis=0)
        observed, simulated = (
            _distances(form, y[None], resampling.fitted),
            _distances(form, samples, refitted),
        )
        for name, (value,), others in zip(["ks", "chi_square"], observed, simulated, strict=True):
            beyond = np.sum(others[feasible] >= value - 1e-12)
            results |= {
                f"{name}_statistic": float(value),
                f"{name}_pvalue": float((beyond + 1) / (feasible.sum() + 1)),
            }
    return results


def _distances(form: Form, ordered: Floats, fitted: Fitted) -> tuple[Floats, Floats]:
    """Kolmogorov-Smirnov D, and χ² on equally likely classes, of each row from its own fit."""
    location, scale, shape = fitted.columns()
    u, n = np.nan_to_num(form.cdf((ordered - location) / scale, shape)), ordered.shape[1]
    ks = np.abs(u - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n
    classes = chi_square_classes(n)
    member = (
        np.minimum(u * classes, classes - 1).astype(np.intp) + classes * np.arange(len(u))[:, None]
    )
    counts = np.bincount(member.ravel(), minlength=classes * len(u)).reshape(-1, classes)
    return ks, np.sum((counts - n / classes) ** 2, axis=1) * classes / n


def chi_square_classes(n: int) -> int:
    """About 2n^0.4, but with five values expected in each, and at least four."""
    return max(4, min(n // 5, round(2 * n**0.4)))
