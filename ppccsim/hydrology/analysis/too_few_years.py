"""Refusals of a record that has too few years to fit. Each says what removed the others."""

from ppccsim._support.checks import InputError, option
from ppccsim._support.text import count
from ppccsim.hydrology.analysis.fitting_task import FEWEST_YEARS, Task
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
        raise InputError("; ".join([problem, *_losses(record, settings, FEWEST_YEARS - n)]))


def check_answerable(record: Record, task: Task, settings: Settings) -> None:
    """Where nothing can be fitted, zero years may still settle a flow; but not every flood."""
    never_flows = settings.kind == "flood" and task.zeros == len(record.flows)
    if not task.obstacle or (task.settled and not never_flows):
        return
    parts = [f"{record.source}, site {record.site}: {task.obstacle}"]
    if task.zeros:
        parts.append(f"the flow is zero in {count(task.zeros, 'year')}")
    if below := task.low - task.zeros:
        threshold = option("low_threshold", task.threshold)
        parts.append(f"{threshold} leaves {count(below, 'year')} out of the fit")
    if (needed := FEWEST_YEARS - len(task.ordered)) > 0:
        parts += _losses(record, settings, needed)
    raise InputError("; ".join(parts))


def _losses(record: Record, settings: Settings, needed: int) -> list[str]:
    """Return a clause for each thing that removed years, and then advice on any gaps."""
    omitting = option("negatives", "omit")
    options = {year_selection.EXCLUDED: option("exclude"), negative_flows.REASON: omitting}
    clauses = [
        f"{note} ({option('years')})"
        for note in record.notes
        if note.endswith(year_selection.OUTSIDE)
    ]
    for why, which in left_out_by_reason(record.left_out).items():
        clauses.append(
            f"left out {which}: {why}" + (f" ({options[why]})" if why in options else "")
        )
    if record.step == "none" and settings.annualising.negatives == "omit":
        clauses.append(f"{omitting} leaves out any negative values")
    if isinstance(record, AnnualisedRecord):
        if record.left_out and (season := settings.annualising.season):
            clauses.append(f"a year needs all the days of {option('season', season)}")
        wanted = record.left_out.keys() - year_selection.parse_excluded(settings.exclude)
        clauses.append(record.gaps.advice(wanted, needed))
    return [clause for clause in clauses if clause]
