"""The input of the fits: the annual record, checked for length, with its low flows set apart."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError, as_generator, option
from ppccsim._support.text import count
from ppccsim.engine.numpy_sampler import OrderedUniforms
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.annual import negative_flows, span_and_exclusions
from ppccsim.hydrology.annual.daily_to_annual import AnnualisedRecord, to_annual
from ppccsim.hydrology.fitting.distributions import is_above_low_share
from ppccsim.records.hints import Need
from ppccsim.records.parsing.dates import YEARS
from ppccsim.records.parsing.headings import statistic_of
from ppccsim.records.read_records import IN_MEMORY, as_record
from ppccsim.records.record import Record, left_out_by_reason

FEWEST_YEARS = 5
_MOST_YEARS = 100_000
_MOST_UNDATED = 1000  # a file with more undated values than this holds days, not years


@dataclass(frozen=True, eq=False)
class FitInput:
    """The flows, probabilities and random numbers that all the fits of one record share.

    A low year has zero flow or lies below the user's threshold. It counts in the probabilities,
    but its flow is not fitted.
    """

    ordered: Floats
    """The flows to fit, in ascending order."""
    years: int
    zeros: int
    threshold: float
    """The user's low threshold, or 0 if there is none."""
    probabilities: dict[float, float]
    """The non-exceedance probability of each return period."""
    confidence: float
    why_unfittable: str | None
    uniforms: OrderedUniforms | None
    """The sorted uniform samples from which the bootstrap makes its replicates."""
    low_shares: Floats | None
    """A column with one plausible share of low years for each bootstrap replicate."""

    @classmethod
    def of(cls, flows: Floats, settings: Settings) -> "FitInput":
        threshold = settings.low_threshold or 0.0
        ordered = np.sort(flows[(flows > 0) & (flows >= threshold)])
        n, low = len(ordered), len(flows) - len(ordered)
        why_unfittable = _why_unfittable(ordered, threshold)
        uniforms = low_shares = None
        if settings.replicates:
            generator, column = as_generator(settings.rng), (settings.replicates, 1)
            if not why_unfittable:
                uniforms = OrderedUniforms.on_scores(n, settings.replicates, generator)
            # If there are low years, draw from Jeffreys's distribution for a binomial share.
            low_shares = generator.beta(low + 0.5, n + 0.5, column) if low else np.zeros(column)
        return cls(
            ordered=ordered,
            years=len(flows),
            zeros=int(np.sum(flows == 0)),
            threshold=threshold,
            probabilities=settings.probabilities,
            confidence=settings.confidence,
            why_unfittable=why_unfittable,
            uniforms=uniforms,
            low_shares=low_shares,
        )

    @property
    def low_years(self) -> int:
        return self.years - len(self.ordered)

    @property
    def below_threshold(self) -> int:
        """The number of years whose flow is above zero but below the threshold."""
        return self.low_years - self.zeros

    @property
    def low_share(self) -> float:
        return self.low_years / self.years

    @property
    def zero_periods(self) -> list[float]:
        """The return periods whose flow must be 0, because so many years have zero flow."""
        zero_share = self.zeros / self.years
        return [t for t, p in self.probabilities.items() if not is_above_low_share(p, zero_share)]

    @property
    def periods_below_threshold(self) -> list[float]:
        """The return periods whose flow is known only to lie below the threshold."""
        share = self.low_share
        low = [t for t, p in self.probabilities.items() if not is_above_low_share(p, share)]
        return [period for period in low if period not in self.zero_periods]


def _why_unfittable(ordered: Floats, threshold: float) -> str | None:
    floor = f"the threshold of {threshold:g}" if threshold else "zero"
    if len(ordered) < FEWEST_YEARS:
        flows = f"{count(len(ordered), 'year')} of flow above {floor}"
        return f"the record has {flows}, and a fit needs at least {FEWEST_YEARS}"
    if ordered[-1] <= ordered[0] * (1 + 1e-12):
        return f"the record has the same flow in every year above {floor}"
    return None


def annual_record(
    data: Any, settings: Settings, hints: dict[str, Any]
) -> tuple[Record, int | None, list[str]]:
    """Return the annual record, the days averaged if the data were daily, and any warnings."""
    record = as_record(data, Need(settings.extreme, settings.low_threshold), hints)
    if record.side:
        raise InputError(f"{record.source} has censored values, which no procedure can fit")
    if record.peaks and settings.kind == "lowflow":
        raise InputError(f"{record.source} holds annual peaks, not low flows; use `flood`")
    policy = settings.annualising.negatives
    if negative_flows.is_policy_unused(record, policy):
        remark = f"no flow is negative, so {option('negatives', policy)} had no effect"
        record = replace(record, notes=[*record.notes, remark])
    record, days, warnings = _annualise(record, settings)
    if record.is_other_quantity:
        warnings.append(f"the column {record.column!r} does not look like a flow")
    record, about_years = span_and_exclusions.select(record, settings.years, settings.exclude)
    record, about_negatives = negative_flows.apply_policy(record, policy)
    _check_length(record, settings)
    if record.step == "none":
        record = replace(record, flows=record.flows.set_axis(record.flows.index + 1))
    return record, days, warnings + about_years + about_negatives


def _annualise(record: Record, settings: Settings) -> tuple[Record, int | None, list[str]]:
    how, extreme = settings.annualising, settings.extreme
    if record.step == "month":
        warning = f"these are {extreme}ima of monthly values, not of daily flows or peaks"
        return to_annual(record, extreme, how), None, [warning]
    if record.step == "day" or how.year_start is not None or how.season is not None:
        warning = "these are maxima of daily means, which understate instantaneous peaks"
        warnings = [warning] if settings.kind == "flood" else []
        return to_annual(record, extreme, how), how.window_days(extreme), warnings
    warnings = [
        f"the values are already annual, so {option(name, value)} had no effect"
        for name, value in [("days", how.days), ("max_missing", how.max_missing)]
        if value
    ]
    if statistic_of(record.column) not in (None, extreme):
        warnings.append(f"check that the column {record.column!r} holds annual {extreme}ima")
    return record, None, warnings


def _check_length(record: Record, settings: Settings) -> None:
    n, are_years = len(record.flows), record.source == IN_MEMORY or record.step == "year"
    if n > (_MOST_YEARS if are_years else _MOST_UNDATED):
        raise InputError(
            f"{record.source} has {n:,} undated values, too many to be years; "
            f"daily flows need dates, and years must lie from {YEARS[0]} to {YEARS[-1]}"
        )
    if n < FEWEST_YEARS:
        problem = (
            f"{record.source} has {count(n, 'year')} at site {record.site}, "
            f"and a frequency analysis needs at least {FEWEST_YEARS}"
        )
        causes = _explain_lost_years(record, settings, FEWEST_YEARS - n)
        raise InputError("; ".join([problem, *causes]))


def check_answerable(record: Record, inputs: FitInput, settings: Settings) -> None:
    """Raise an error if nothing can be fitted, unless the zero years make a design flow 0.

    A flood record in which every year is zero is always refused.
    """
    never_flows = settings.kind == "flood" and inputs.zeros == inputs.years
    if not inputs.why_unfittable or (inputs.zero_periods and not never_flows):
        return
    parts = [f"{record.source}, site {record.site}: {inputs.why_unfittable}"]
    if inputs.zeros:
        parts.append(f"the flow is zero in {count(inputs.zeros, 'year')}")
    if below := inputs.below_threshold:
        threshold = option("low_threshold", inputs.threshold)
        parts.append(f"{threshold} leaves {count(below, 'year')} out of the fit")
    if (needed := FEWEST_YEARS - len(inputs.ordered)) > 0:
        parts += _explain_lost_years(record, settings, needed)
    raise InputError("; ".join(parts))


def _explain_lost_years(record: Record, settings: Settings, needed: int) -> list[str]:
    """Return clauses for an error that say why years were left out and how to keep more."""
    omitting = option("negatives", "omit")
    options = {span_and_exclusions.EXCLUDED: option("exclude"), negative_flows.REASON: omitting}
    outside = [note for note in record.notes if note.endswith(span_and_exclusions.OUTSIDE)]
    clauses = [f"{note} ({option('years')})" for note in outside]
    for why, which in left_out_by_reason(record.left_out).items():
        cause = f" ({options[why]})" if why in options else ""
        clauses.append(f"left out {which}: {why}{cause}")
    if record.step == "none" and settings.annualising.negatives == "omit":
        clauses.append(f"{omitting} leaves out any negative values")
    if isinstance(record, AnnualisedRecord):
        if record.left_out and (season := settings.annualising.season):
            clauses.append(f"a year needs all the days of {option('season', season)}")
        wanted = record.left_out.keys() - span_and_exclusions.parse_excluded(settings.exclude)
        clauses.append(record.gaps.advice(wanted, needed))
    return [clause for clause in clauses if clause]
