"""From whatever a user calls a distribution to its family."""

import difflib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

from ppccsim._checks import InputError
from ppccsim.distributions import modules, scipy_families
from ppccsim.distributions.families import FAMILIES, Family
from ppccsim.distributions.functions import from_function


class _Classic(Protocol):
    def ppf(self, *args: Any, **kwargs: Any) -> Any: ...


class _NewStyle(Protocol):
    def icdf(self, *args: Any, **kwargs: Any) -> Any: ...


Distribution: TypeAlias = str | Family | _Classic | _NewStyle | Callable[..., Any]

_PROBE_P = np.array([1e-6, 0.001, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999, 1 - 1e-6])
_PROBE_PLACES = np.array([0, 0.37, 0.71, 1])
_PROBE_SHAPES = np.array([-0.3, 0.4, 1.7, 9])  # for a family that has no range yet


def find_family(distribution: Any, *, expect_shape: bool = False) -> Family:
    """The family that a name, a SciPy distribution or a quantile function stands for."""
    if isinstance(distribution, str) and distribution.startswith(modules.PREFIX):
        distribution = modules.find_object(distribution, [Path()])
    if isinstance(distribution, str):
        return _from_name(distribution)
    family = _from_object(distribution, expect_shape)
    return replace(family, probe=_probe(family)) if family.is_own else family


def stock_family(name: str) -> Family | None:
    """The built-in or SciPy family that a table file names. It never leads to a user's code."""
    if name.startswith(scipy_families.PREFIX):
        with suppress(InputError):
            return scipy_families.from_name(name)
    return FAMILIES.get(name)


def _from_name(text: str) -> Family:
    name = text.strip().lower()
    if name in FAMILIES:
        return FAMILIES[name]
    if text.startswith(scipy_families.PREFIX) or scipy_families.has_distribution(text):
        return scipy_families.from_name(text)
    # One list, so that a slip in gumbel_l does not lead to gumbel, its mirror image.
    known = [*FAMILIES, *scipy_families.continuous_names()]
    close = difflib.get_close_matches(name.partition("(")[0], known, n=1)
    advice = f"choose from {', '.join(FAMILIES)}, scipy:NAME or python:MODULE:NAME"
    if close:
        spelled = close[0] if close[0] in FAMILIES else scipy_families.PREFIX + close[0]
        advice = f"did you mean {spelled!r}?"
    raise InputError(f"unknown distribution {text!r}; {advice}")


def _from_object(distribution: Any, expect_shape: bool) -> Family:
    if isinstance(distribution, Family):
        return distribution
    if family := scipy_families.from_object(distribution):
        return family
    function = getattr(distribution, "ppf", distribution)  # of a look-alike
    if callable(function) and not isinstance(function, type):
        return from_function(function, expect_shape)
    raise InputError(
        "distribution must be a family's name, a SciPy distribution or a quantile function, "
        f"not {distribution!r}"
    )


def _probe(family: Family) -> bytes:
    """See `Family.probe`. A function may read a variable that a notebook changes between calls."""
    if family.shape is None:
        shapes = np.array([np.nan])
    else:
        search = family.shape.search
        shapes = search.shapes_at(_PROBE_PLACES) if search else _PROBE_SHAPES
    values = b""
    for shape in shapes.tolist():
        try:
            values += family.at(shape)(_PROBE_P, 1 - _PROBE_P).tobytes()
        except InputError:
            continue
    return values
