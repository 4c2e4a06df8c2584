"""The reading and checking of a config, from TOML or a dict. docs/configs.md lists the keys."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import ValidationError

from ppccsim._support import checks
from ppccsim._support.checks import InputError, suggest
from ppccsim._support.text import read_unicode
from ppccsim._support.warnings import prefixed_messages, warn_unused
from ppccsim.experiments.config_values import MOST_CELLS, as_toml_values, distinct
from ppccsim.experiments.sections.critical_values import CalibrationSection, TableSection
from ppccsim.experiments.sections.estimator_bias import BiasSection
from ppccsim.experiments.sections.power import PowerSection
from ppccsim.experiments.sections.section import Section
from ppccsim.families.find_family import find_family
from ppccsim.samples.plotting_positions import check_positions
from ppccsim.statistics.find_statistic import find_statistic
from ppccsim.tables.files import check_name

DEFAULT_REPLICATES = 100_000
FIRST_REPLICATES = 10_000
"""The replicates to start with when a precision is asked for: enough for every standard level."""

_SECTIONS: list[type[Section]] = [TableSection, CalibrationSection, PowerSection, BiasSection]
_KINDS = {section.kind: section for section in _SECTIONS}
_ACCURACY_KEYS = ("replicates", "precision")
_PRECISIONS = (1e-5, 0.5)


@dataclass(frozen=True)
class Config:
    """A config that has been checked, so that every one of its cells can be simulated."""

    text: str
    seed: int
    sections: list[Section]


def read_config(path: Path) -> Config:
    try:
        text = read_unicode(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not a TOML config: it is not UTF-8 text") from None
    with prefixed_messages(str(path)):
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"broken TOML: {error}") from None
        return Config(text, *_parse(document, [path.parent, Path()]))


def config_from(keys: Mapping[str, Any]) -> Config:
    """Check a config given as a dict. Unlike TOML, it may hold family objects and arrays."""
    document = {
        key: [value] if key in _KINDS and isinstance(value, dict) else value
        for key, value in as_toml_values(dict(keys)).items()
    }
    seed, sections = _parse(document, [Path()])
    return Config(tomli_w.dumps(_with_names(document)), seed, sections)


def _with_names(value: Any, key: str = "") -> Any:
    """Replace each object or function by its name, so that the config can be written as TOML."""
    if isinstance(value, dict):
        return {key: _with_names(item, key) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_names(item, key) for item in value]
    if isinstance(value, str | int | float):
        return value
    if key == "positions":
        return str(check_positions(value))
    return (find_statistic if key == "statistic" else find_family)(value).name


def _parse(document: dict[str, Any], folders: list[Path]) -> tuple[int, list[Section]]:
    known = ["seed", *_ACCURACY_KEYS, *_KINDS]
    if unknown := [key for key in document if key not in known]:
        raise InputError(f"unknown key {unknown[0]!r}; {suggest(str(unknown[0]), known)}")
    seed = document.get("seed", 0)
    if type(seed) is not int or seed < 0:
        raise InputError(f"seed must be a non-negative integer, not {seed!r}")
    accuracy = _accuracy(document)
    if "replicates" in accuracy:
        checks.as_count(accuracy["replicates"], "replicates", checks.REPLICATES)
    sections, cells = [], 0
    for kind in (key for key in document if key in _KINDS):
        entries = document[kind]
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"write each {kind} under [[{kind}]], with double brackets")
        for number, entry in enumerate(entries, start=1):
            with prefixed_messages(f"{kind} {entry.get('name', number)!r}"):
                sections.append(make_section(_KINDS[kind], entry, accuracy, folders))
                cells += sections[-1].count_cells()
    if not sections:
        raise InputError("there is nothing to run; add a [[table]]")
    check_cell_count(cells)
    if "precision" in accuracy:
        for kind, section_type in _KINDS.items():
            is_study = "precision" not in section_type.model_fields
            if is_study and any("replicates" not in entry for entry in document.get(kind, [])):
                reason = f"a study has none: it gets {DEFAULT_REPLICATES:,} replicates"
                warn_unused(f"for [[{kind}]], precision", reason)
    distinct([section.name for section in sections], "name")
    for section in sections:
        with prefixed_messages(f"{section.kind} {section.name!r}"):
            section.check()
    return seed, sections


def check_cell_count(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"it has {cells:,} cells, and a config may have {MOST_CELLS:,}")


def _accuracy(keys: dict[str, Any]) -> dict[str, Any]:
    """Return a dict of whichever of `replicates` and `precision` is given. Refuse both at once."""
    if all(key in keys for key in _ACCURACY_KEYS):
        raise InputError("precision stands in for replicates; give only one of them")
    if "precision" in keys:
        return {"precision": _check_precision(keys["precision"])}
    return {"replicates": keys["replicates"]} if "replicates" in keys else {}


def _check_precision(precision: Any) -> float:
    value = checks.as_float(precision, "precision")
    if not _PRECISIONS[0] <= value <= _PRECISIONS[1]:
        raise InputError(
            "precision is a relative standard error of 1 - r, such as 0.005, and must be "
            f"from {_PRECISIONS[0]:g} to {_PRECISIONS[1]:g}, not {value:g}"
        )
    return value


def make_section(
    kind: type[Section], entry: dict[str, Any], inherited: dict[str, Any], folders: list[Path]
) -> Section:
    """Build a section, inheriting the config's replicates or (for tables only) its precision."""
    accuracy = _accuracy(entry) or {k: v for k, v in inherited.items() if k in kind.model_fields}
    start = {"replicates": FIRST_REPLICATES if "precision" in accuracy else DEFAULT_REPLICATES}
    try:
        section = kind.model_validate(start | entry | accuracy, context=folders)
    except ValidationError as error:
        raise InputError(_explain(error, kind)) from None
    check_name(section.name)
    return section


def _explain(error: ValidationError, kind: type[Section]) -> str:
    # A misspelt key also makes the right one go missing, so report the misspelling first.
    problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        if key == "seed":
            return "seed belongs at the top of the file, before the first section"
        outer, _, inner = key.rpartition(".")
        model = get_args(kind.model_fields[outer].annotation)[0] if outer else kind
        return f"unknown key {key!r}; {suggest(inner, model.model_fields)}"
    if problem["type"] == "value_error":
        return f"{key}: {problem['ctx']['error']}"
    if problem["type"] == "missing":
        return f"the key {key!r} is missing"
    if problem["type"] == "too_short":
        return f"{key} is empty"
    return f"{key} {problem['msg'].removeprefix('Input ')}, not {problem['input']!r}"
