"""Frequency analysis of one site: every procedure, ranked by its family's p-value."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, PpccWarning, choose
from ppccsim.hydrology.diagnostics import Check, check_normality, check_record
from ppccsim.hydrology.fits import Fit, Task, fit
from ppccsim.hydrology.procedures import (
    CONDIE_NIX,
    CONDIE_NIX_ORDER,
    PROCEDURES,
    Procedure,
    tail_procedures,
)
from ppccsim.hydrology.resampling import Noise
from ppccsim.hydrology.series import annual_record
from ppccsim.inference.at_site import ppcc_test
from ppccsim.inference.result import PpccResult, paragraphs, spell_p
from ppccsim.records.record import Record

LEVEL = 0.05
STANDARD = "LP3-MM"

_PERIODS = {"lowflow": (2, 5, 10, 20, 50, 100), "flood": (2, 5, 10, 25, 50, 100, 200, 500)}
_TAIL_SHARE = 0.4  # Loaiciga & Mariño settle on 30 values of 76
_DOUBTS = {
    "trend": "the flows have a trend",
    "runs": "high and low years come in runs",
    "lag_one": "successive years are correlated",
    "mean_change_welch": "the mean differs between the two periods",
}


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `lowflow` or `flood` found at one site. Print it for the verdict and design flows.

    Attributes
    ----------
    kind : {"lowflow", "flood"}
    site : str
    days : int or None
        The averaging window, if the series came from daily flows.
    n, zeros : int
        The years used, and how many of those had zero flow.
    verdict : str
    ranking : list of str
        The feasible procedures, by their family's p-value and then by r.
    confidence : float
    warnings : list of str
    fits : dict of Fit
    checks : dict of Check
    left_out : dict
        The years that have no value, and why.
    notes : list of str
        How the data were read.
    flows : pandas.Series
        The annual series.

    Examples
    --------
    >>> analysis = ppccsim.lowflow("examples/american_river_annual_runoff.csv", replicates=0)
    >>> analysis.n, analysis.zeros, analysis.ranking[0] in analysis.fits
    (76, 0, True)
    """

    kind: str
    site: str
    days: int | None
    n: int
    zeros: int
    verdict: str
    ranking: list[str]
    confidence: float
    warnings: list[str]
    fits: dict[str, Fit] = field(repr=False)
    checks: dict[str, Check] = field(repr=False)
    left_out: dict[int, str] = field(repr=False)
    notes: list[str] = field(repr=False)
    flows: "pd.Series[float]" = field(repr=False)
    _record: Record = field(repr=False)
    _tests: dict[str, PpccResult] = field(repr=False)
    _periods: tuple[float, ...] = field(repr=False)

    def __str__(self) -> str:
        lines = {"Record": f"{self.n} years at {self.site}", "Verdict": self.verdict}
        lines["Warnings"] = "; ".join(self.warnings)
        title = "Low-flow analysis" if self.kind == "lowflow" else "Flood analysis"
        return "\n".join([paragraphs(title, lines), *map(str, best_fits(self))])


def lowflow(
    data: Any,
    days: int | None = None,
    *,
    tail_size: int | None = None,
    tail_bound: float = 0.0,
    **options: Any,
) -> Analysis:
    """Fit every procedure to annual low flows, and give design flows such as the 7Q10.

    Parameters
    ----------
    data : path, pandas object, list or Record
        Daily flows, or annual minima.
    days : int, optional
        For daily flows, the averaging window; 7 by default.
    tail_size : int, optional
        How many of the lowest flows the lower-tail fits use; 40% of them by default.
    tail_bound : float
        The fixed bound of TAIL2-MLE.
    **options
        As in `flood`.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> runoff = "examples/american_river_annual_runoff.csv"
    >>> analysis = ppccsim.lowflow(runoff, procedures=["LN2-MLE"])
    >>> round(analysis.fits["LN2-MLE"].quantiles[10], -2)
    1200.0
    """
    return _analyse("lowflow", data, days, (tail_size, tail_bound), **options)


def flood(data: Any, days: int | None = None, **options: Any) -> Analysis:
    """Fit every procedure to annual peaks. This is an at-site fit, not Bulletin 17C.

    Parameters
    ----------
    data : path, pandas object, list or Record
        Annual peaks, or daily flows, whose `days`-day maxima (1 by default) are then taken.
    return_periods : sequence of float, optional
    procedures : sequence of str, optional
        Only these, such as ["LP3-MM", "GEV-LMOM"].
    confidence : float
        Of the intervals; 0.9 by default.
    replicates : int
        Of the bootstrap; 1000 by default. 0 skips the intervals and the KS and χ² tests.
    rng : None, int or numpy.random.Generator
        Its seed; 0 by default, so that results repeat.
    split : int, optional
        The first year of the second period, for the tests of a change; the middle by default.
    negatives : {"zero", "omit"}, optional
        What to do with years of negative flow. By default they are an error.
    year_start, season
        As in `annual_minima`.
    **hints
        As in `read_records`.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> peaks = [412, 530, 388, 905, 611, 470, 1240, 702, 555, 689, 820, 497]
    >>> round(ppccsim.flood(peaks, procedures=["LP3-MM"]).fits["LP3-MM"].quantiles[100], -2)
    1600.0
    """
    return _analyse("flood", data, days, None, **options)


def _analyse(
    kind: str,
    data: Any,
    days: int | None,
    tail: tuple[int | None, float] | None,
    *,
    return_periods: Sequence[float] | None = None,
    procedures: Sequence[str] | None = None,
    confidence: float = 0.9,
    replicates: int = 1000,
    rng: Any = 0,
    split: int | None = None,
    **reading: Any,
) -> Analysis:
    record, days, cautions = annual_record(kind, data, days, **reading)
    flows = record.flows
    task = _task(kind, flows.to_numpy(), return_periods, confidence, replicates, rng)
    available = PROCEDURES + ([] if tail is None else _tail_procedures(len(task.ordered), *tail))
    names = [procedure.name for procedure in available]
    names.insert(names.index(CONDIE_NIX_ORDER[1]) + 1, CONDIE_NIX)
    if procedures is not None:
        chosen = [procedures] if isinstance(procedures, str) else procedures
        names = list(dict.fromkeys(choose(name, names, "procedure") for name in chosen))
    needed = [
        p
        for p in available
        if p.name in names or (CONDIE_NIX in names and p.name in CONDIE_NIX_ORDER)
    ]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PpccWarning)
        tests = {
            family: ppcc_test(task.ordered, family)
            for family in dict.fromkeys(p.form.family for p in needed)
            if family
        }
    cautions += list(dict.fromkeys(str(warning.message) for warning in caught))
    fits = {p.name: fit(p, task, tests.get(p.form.family or "")) for p in needed}
    fits = {name: _condie_nix(fits) if name == CONDIE_NIX else fits[name] for name in names}
    ranked = [name for name in fits if fits[name].feasible and fits[name].pvalue is not None]
    ranked.sort(key=lambda name: (fits[name].pvalue, fits[name].r), reverse=True)
    if record.step == "none" and (flows.is_monotonic_increasing or flows.is_monotonic_decreasing):
        checks = check_normality(flows.to_numpy())
        cautions.append(
            "the values are sorted and undated, so trend and independence are unchecked"
        )
    else:
        checks = check_record(flows, split)
    cautions += [
        f"{doubt} ({spell_p(checks[name].pvalue)}), which the fits do not allow for"
        for name, doubt in _DOUBTS.items()
        if name in checks and checks[name].pvalue < LEVEL
    ]
    return Analysis(
        kind=kind,
        site=record.site,
        days=days,
        n=len(flows),
        zeros=task.zeros,
        verdict=_verdict([fits[name] for name in ranked], task.ordered),
        ranking=ranked,
        confidence=task.confidence,
        warnings=cautions,
        fits=fits,
        checks=checks,
        left_out=record.left_out,
        notes=record.notes,
        flows=flows,
        _record=record,
        _tests=tests,
        _periods=tuple(task.probabilities),
    )


def best_fits(analysis: Analysis, most: int = 3) -> list[Fit]:
    """The best procedure of each of the best families, and the standard one for comparison."""
    leaders: dict[str | None, Fit] = {}
    for name in analysis.ranking:
        leaders.setdefault(analysis.fits[name].distribution, analysis.fits[name])
    best = list(leaders.values())[:most]
    if STANDARD in analysis.ranking and analysis.fits[STANDARD] not in best:
        best.append(analysis.fits[STANDARD])
    return best


def _task(
    kind: str, flows: Any, periods: Any, confidence: float, replicates: int, rng: Any
) -> Task:
    periods = _checks.as_floats(_PERIODS[kind] if periods is None else periods, "a return period")
    if not periods.size or (periods <= 1).any() or (periods > 1e6).any():
        raise InputError("a return period must be more than 1 year, and at most a million")
    probabilities = {
        t: 1 / t if kind == "lowflow" else 1 - 1 / t for t in np.unique(periods).tolist()
    }
    confidence = _checks.as_level(confidence, "confidence")
    ordered, zeros = np.sort(flows[flows > 0]), int(np.sum(flows == 0))
    noise, zero_shares = None, np.zeros(1)
    if replicates != 0:
        fewest = max(100, round(10 / (1 - confidence)))  # so that each limit has five beyond it
        replicates = _checks.as_count(
            replicates, "replicates, unless 0,", (fewest, max(fewest, 100_000))
        )
        generator = _checks.as_generator(rng)
        noise = Noise(len(ordered), replicates, generator)
        if zeros:  # from Jeffreys's distribution for a binomial share
            zero_shares = generator.beta(zeros + 0.5, len(ordered) + 0.5, (replicates, 1))
    return Task(ordered, zeros, probabilities, confidence, noise, zero_shares)


def _tail_procedures(n: int, size: int | None, bound: float) -> list[Procedure]:
    size = max(3, round(_TAIL_SHARE * n)) if size is None else size
    limits = (3, n - 1)
    return tail_procedures(
        _checks.as_count(size, "the tail size", limits), _checks.as_float(bound, "the tail bound")
    )


def _condie_nix(fits: dict[str, Fit]) -> Fit:
    candidates = [fits[name] for name in CONDIE_NIX_ORDER]
    chosen = next((fit for fit in candidates if fit.meets_lower_limit), candidates[-1])
    return replace(
        chosen,
        procedure=CONDIE_NIX,
        description=f"3-parameter Weibull in Condie and Nix's order, here {chosen.procedure}",
        reason=chosen.reason and f"it falls back on {chosen.procedure}, and {chosen.reason}",
    )


def _verdict(ranked: list[Fit], flowing: Floats) -> str:
    if not ranked:
        return "None of these procedures is both feasible and ranked."
    families = {fit.distribution: fit.pvalue or 0 for fit in ranked}
    best, passed = ranked[0], sum(p >= LEVEL for p in families.values())
    p = spell_p(best.pvalue or 0, best.pvalue_relation)
    leader, level = f"{best.distribution} ({p}), by {best.procedure}", f"at the {LEVEL:.0%} level"
    if (best.lower_bound or 0) > flowing[0] or (best.upper_bound or np.inf) < flowing[-1]:
        leader += ", though an observed flow lies outside that curve's bounds"
    if not passed:
        return f"Every family tested is rejected {level}. The least poor is {leader}."
    rivals = f"Of the {len(families)} families tested, {passed} pass{'es' * (passed == 1)} {level}."
    return f"The best fit is {leader}." + f" {rivals}" * (len(families) > 1)
