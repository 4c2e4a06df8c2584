"""Reads a TOML config into checked sections. docs/configs.md lists the keys."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from ppccsim import _checks
from ppccsim._checks import InputError, about, suggest
from ppccsim._text import read_unicode
from ppccsim.experiments.bias import BiasSection
from ppccsim.experiments.calibration import CalibrationSection
from ppccsim.experiments.power import PowerSection
from ppccsim.experiments.sections import Section, TableSection, distinct

MOST_CELLS = 100_000

_SECTIONS: list[type[Section]] = [TableSection, CalibrationSection, PowerSection, BiasSection]
_KINDS = {section.kind: section for section in _SECTIONS}


@dataclass(frozen=True)
class Config:
    text: str
    seed: int
    sections: list[Section]


def read_config(path: Path) -> Config:
    """A config whose every cell is known to be possible."""
    try:
        text = read_unicode(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a TOML config: it is not UTF-8 text") from None
    with about(str(path)):
        config = parse_config(text)
        for section in config.sections:
            with about(f"{section.kind} {section.name!r}"):
                section.check()
    return config


def parse_config(text: str) -> Config:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"broken TOML: {error}") from None
    known = ["seed", "replicates", *_KINDS]
    if unknown := [key for key in document if key not in known]:
        raise InputError(f"unknown key {unknown[0]!r}; {suggest(unknown[0], known)}")
    seed, replicates = document.pop("seed", 0), document.pop("replicates", 100_000)
    if type(seed) is not int or seed < 0:
        raise InputError(f"seed must be a non-negative integer, not {seed!r}")
    replicates = _checks.as_count(replicates, "replicates", _checks.REPLICATES)
    sections, cells = [], 0
    for kind, entries in document.items():
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"write each {kind} under [[{kind}]], with double brackets")
        for number, entry in enumerate(entries, start=1):
            with about(f"{kind} {entry.get('name', number)!r}"):
                sections.append(_section(_KINDS[kind], {"replicates": replicates} | entry))
                cells += sections[-1].count_cells()
    if not sections:
        raise InputError("there is nothing to run; add a [[table]]")
    if cells > MOST_CELLS:
        raise InputError(f"it has {cells:,} cells, and a config may have {MOST_CELLS:,}")
    distinct([section.name for section in sections], "name")
    return Config(text, seed, sections)


def _section(kind: type[Section], entry: dict[str, Any]) -> Section:
    try:
        section = kind.model_validate(entry)
    except ValidationError as error:
        raise InputError(_explain(error, kind)) from None
    if not re.fullmatch(r"\w[\w .+-]*", section.name):
        raise InputError("a name may hold only letters, digits, spaces and the signs _ . + -")
    return section


def _explain(error: ValidationError, kind: type[Section]) -> str:
    # A misspelt key also makes the right one go missing, so it comes first.
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        if key == "seed":
            return "seed belongs at the top of the file, before the first section"
        outer, _, inner = key.rpartition(".")
        model = get_args(kind.model_fields[outer].annotation)[0] if outer else kind
        return f"unknown key {key!r}; {suggest(inner, model.model_fields)}"
    if problem["type"] == "missing":
        return f"the key {key!r} is missing"
    if problem["type"] == "too_short":
        return f"{key} is empty"
    return f"{key} {problem['msg'].removeprefix('Input ')}, not {problem['input']!r}"
