"""The errors for a record with too few years to fit, which say what removed the other years."""

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import count
from ppccsim.hydrology.analysis.fit_input import FEWEST_YEARS, FitInput
from ppccsim.hydrology.analysis.settings import Settings
from ppccsim.hydrology.annual import negative_flows, year_selection
from ppccsim.hydrology.annual.extremes import AnnualisedRecord
from ppccsim.records.record import Record, left_out_by_reason


def check_enough_years(record: Record, settings: Settings) -> None:
    n = len(record.flows)
    if n < FEWEST_YEARS:
        problem = (
            f"{record.source} has {count(n, 'year')} at site {record.site}, "
            f"and a frequency analysis needs at least {FEWEST_YEARS}"
        )
        raise InputError(
            "; ".join([problem, *_explain_lost_years(record, settings, FEWEST_YEARS - n)])
        )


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
    """Return a clause for each cause that removed years, and then advice on any missing days."""
    omitting = option("negatives", "omit")
    options = {year_selection.EXCLUDED: option("exclude"), negative_flows.REASON: omitting}
    clauses = [
        f"{note} ({option('years')})"
        for note in record.notes
        if note.endswith(year_selection.OUTSIDE)
    ]
    for why, which in left_out_by_reason(record.left_out).items():
        cause = f" ({options[why]})" if why in options else ""
        clauses.append(f"left out {which}: {why}{cause}")
    if record.step == "none" and settings.annualising.negatives == "omit":
        clauses.append(f"{omitting} leaves out any negative values")
    if isinstance(record, AnnualisedRecord):
        if record.left_out and (season := settings.annualising.season):
            clauses.append(f"a year needs all the days of {option('season', season)}")
        wanted = record.left_out.keys() - year_selection.parse_excluded(settings.exclude)
        clauses.append(record.gaps.advice(wanted, needed))
    return [clause for clause in clauses if clause]
