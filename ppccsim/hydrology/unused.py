"""Warnings of the choices that other choices leave without effect."""

from ppccsim._cautions import caution, unused
from ppccsim._checks import IN_COMMAND, option
from ppccsim.hydrology.choosing import Plan
from ppccsim.hydrology.procedures import FIXED_TAIL, FREE_TAIL
from ppccsim.hydrology.settings import CONFIDENCE, SEED, Settings
from ppccsim.records.record import Record


def warn_of_unused(settings: Settings, chosen: Plan, record: Record) -> None:
    """Warn of each such choice. One that has its default value is taken as not having been made."""
    if not settings.replicates:
        reason = f"{option('replicates', 0)} skips the bootstrap"
        if settings.confidence != CONFIDENCE:
            caution(f"{reason}, so {option('confidence', settings.confidence)} had no effect")
        if not (isinstance(settings.rng, int) and settings.rng == SEED):
            caution(f"{reason}, so {'--seed' if IN_COMMAND.get() else 'rng'} had no effect")
    threshold = settings.low_threshold
    if threshold and record.flows.min() >= threshold and not record._has_non_detects:
        reason = f"no annual flow of site {record.site} lies below it"
        unused(option("low_threshold", threshold), reason)
    if settings.tail_size is not None and not {FREE_TAIL, FIXED_TAIL} & set(chosen.names):
        caution(
            f"neither {FREE_TAIL} nor {FIXED_TAIL} is among the procedures, "
            f"so {option('tail_size', settings.tail_size)} had no effect"
        )
    if settings.tail_bound and FIXED_TAIL not in chosen.names:
        caution(
            f"{FIXED_TAIL} is not among the procedures, "
            f"so {option('tail_bound', settings.tail_bound)} had no effect"
        )
