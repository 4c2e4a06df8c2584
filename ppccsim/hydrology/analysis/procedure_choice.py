"""Choosing the fitting procedures that an analysis runs, and warning of unused options."""

from dataclasses import dataclass

from ppccsim._support import checks
from ppccsim._support.checks import IN_COMMAND, InputError, choose, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.hydrology.analysis.fit_input import FitInput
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

_TAIL_SHARE = 0.4  # Loaiciga & Mariño fit the lowest 30 of their 76 values


@dataclass(frozen=True)
class ProcedureChoice:
    design: str
    """The name of the procedure that gives the design flows."""
    names: list[str]
    """The names of the fits to report."""
    procedures: list[Procedure]
    """The procedures to run. W3-CN is never listed, as it only picks one of three other fits."""

    def design_alone(self) -> "ProcedureChoice":
        needed = _needed_for([self.design])
        procedures = [p for p in self.procedures if p.name in needed]
        return ProcedureChoice(self.design, [self.design], procedures)


def choose_procedures(settings: Settings, inputs: FitInput) -> ProcedureChoice:
    tails = _tail_procedures(settings, inputs) if settings.kind == "lowflow" else []
    available = PROCEDURES + tails
    known = [procedure.name for procedure in available]
    known.insert(known.index(CONDIE_NIX_ORDER[1]) + 1, CONDIE_NIX)
    if settings.procedures is None:
        names, design = known, STANDARD
    elif len(settings.procedures) == 0:
        raise InputError(f"{option('procedures')} must name at least one")
    else:
        given = [choose(name, known, "procedure") for name in settings.procedures]
        names, design = list(dict.fromkeys(given)), given[0]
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
    return ProcedureChoice(design, names, list(procedures.values()))


def _needed_for(names: list[str]) -> set[str]:
    return {*names, *(CONDIE_NIX_ORDER if CONDIE_NIX in names else ())}


def _tail_procedures(settings: Settings, inputs: FitInput) -> list[Procedure]:
    n = len(inputs.ordered)
    size = max(3, round(_TAIL_SHARE * n)) if settings.tail_size is None else settings.tail_size
    if not inputs.why_unfittable:
        size = checks.as_count(size, "the tail size", (3, n - 1))
    return tail_procedures(size, checks.as_float(settings.tail_bound or 0, "the tail bound"))


def warn_of_unused(settings: Settings, chosen: ProcedureChoice, record: Record) -> None:
    """Warn of each option that had no effect. An option at its default counts as not given."""
    if not settings.replicates:
        reason = f"{option('replicates', 0)} skips the bootstrap"
        if settings.confidence != CONFIDENCE:
            warn(f"{reason}, so {option('confidence', settings.confidence)} had no effect")
        if not (isinstance(settings.rng, int) and settings.rng == SEED):
            warn(f"{reason}, so {'--seed' if IN_COMMAND.get() else 'rng'} had no effect")
    threshold = settings.low_threshold
    if threshold and record.flows.min() >= threshold and not record.has_non_detects:
        reason = f"no annual flow of site {record.site} lies below it"
        warn_unused(option("low_threshold", threshold), reason)
    if settings.tail_size is not None and not {FREE_TAIL, FIXED_TAIL} & set(chosen.names):
        reason = f"neither {FREE_TAIL} nor {FIXED_TAIL} is among the procedures"
        warn(f"{reason}, so {option('tail_size', settings.tail_size)} had no effect")
    if settings.tail_bound and FIXED_TAIL not in chosen.names:
        reason = f"{FIXED_TAIL} is not among the procedures"
        warn(f"{reason}, so {option('tail_bound', settings.tail_bound)} had no effect")
