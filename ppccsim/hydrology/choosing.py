"""Which procedures an analysis runs, and which of them leads."""

from dataclasses import dataclass

from ppccsim import _checks
from ppccsim._checks import InputError, choose, option
from ppccsim.hydrology.procedures import (
    CONDIE_NIX,
    CONDIE_NIX_ORDER,
    PROCEDURES,
    REGIONAL_SHAPES,
    STANDARD,
    Procedure,
    tail_procedures,
    with_known_shape,
)
from ppccsim.hydrology.settings import Settings
from ppccsim.hydrology.task import Task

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
        size = _checks.as_count(size, "the tail size", (3, n - 1))
    return tail_procedures(size, _checks.as_float(settings.tail_bound or 0, "the tail bound"))
