"""Which procedures an analysis runs, and which of them leads."""

from dataclasses import dataclass

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, InputError, choose, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.hydrology.analysis.fitting_task import Task
from ppccsim.hydrology.analysis.settings import CONFIDENCE, SEED, Settings
from ppccsim.hydrology.fitting.procedures import (
    CONDIE_NIX,
    CONDIE_NIX_ORDER,
    FIXED_TAIL,
    FREE_TAIL,
    PROCEDURES,
    REGIONAL_SHAPES,
    STANDARD,
    Procedure,
    tail_procedures,
    with_known_shape,
)
from ppccsim.records.record import Record

_TAIL_SHARE = 0.4  # Loaiciga & Mariño settle on 30 values of 76


@dataclass(frozen=True)
class Plan:
    design: str
    names: list[str]
    """Of the fits to give."""
    procedures: list[Procedure]
    """Those to run. Condie and Nix's only picks among three of them."""

    def design_alone(self) -> "Plan":
        needed = _needed_for([self.design])
        return Plan(self.design, [self.design], [p for p in self.procedures if p.name in needed])


def plan(settings: Settings, task: Task) -> Plan:
    available = PROCEDURES + (
        _tail_procedures(settings, task) if settings.kind == "lowflow" else []
    )
    known = [procedure.name for procedure in available]
    known.insert(known.index(CONDIE_NIX_ORDER[1]) + 1, CONDIE_NIX)
    if settings.procedures is None:
        names, design = known, STANDARD
    elif len(settings.procedures) == 0:
        raise InputError(f"{option('procedures')} must name at least one")
    else:
        names = list(
            dict.fromkeys(choose(name, known, "procedure") for name in settings.procedures)
        )
        design = names[0]
    if settings.design is not None:
        design = choose(settings.design, known, "procedure")
        names = names if design in names else [design, *names]
    needed = _needed_for(names)
    procedures = {p.name: p for p in available if p.name in needed}
    for shape, name in REGIONAL_SHAPES.items():
        if (value := getattr(settings, shape)) is None:
            continue
        if name not in procedures:
            raise InputError(f"{option(shape)} is for {name}, which is not among the procedures")
        procedures[name] = with_known_shape(procedures[name], shape, value)
    return Plan(design, names, list(procedures.values()))


def _needed_for(names: list[str]) -> set[str]:
    return {*names, *(CONDIE_NIX_ORDER if CONDIE_NIX in names else ())}


def _tail_procedures(settings: Settings, task: Task) -> list[Procedure]:
    n = len(task.ordered)
    size = max(3, round(_TAIL_SHARE * n)) if settings.tail_size is None else settings.tail_size
    if not task.obstacle:
        size = checks.as_count(size, "the tail size", (3, n - 1))
    return tail_procedures(size, checks.as_float(settings.tail_bound or 0, "the tail bound"))


def warn_of_unused(settings: Settings, chosen: Plan, record: Record) -> None:
    """Warn of each such choice. One that has its default value is taken as not having been made."""
    if not settings.replicates:
        reason = f"{option('replicates', 0)} skips the bootstrap"
        if settings.confidence != CONFIDENCE:
            warn(f"{reason}, so {option('confidence', settings.confidence)} had no effect")
        if not (isinstance(settings.rng, int) and settings.rng == SEED):
            warn(f"{reason}, so {'--seed' if IN_COMMAND.get() else 'rng'} had no effect")
    threshold = settings.low_threshold
    if threshold and record.flows.min() >= threshold and not record._has_non_detects:
        reason = f"no annual flow of site {record.site} lies below it"
        warn_unused(option("low_threshold", threshold), reason)
    if settings.tail_size is not None and not {FREE_TAIL, FIXED_TAIL} & set(chosen.names):
        warn(
            f"neither {FREE_TAIL} nor {FIXED_TAIL} is among the procedures, "
            f"so {option('tail_size', settings.tail_size)} had no effect"
        )
    if settings.tail_bound and FIXED_TAIL not in chosen.names:
        warn(
            f"{FIXED_TAIL} is not among the procedures, "
            f"so {option('tail_bound', settings.tail_bound)} had no effect"
        )
