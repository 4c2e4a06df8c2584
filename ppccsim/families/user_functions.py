"""The conversion of a user's quantile function to a family, and checked calls of that function."""

import functools
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.user_code import PicklesByValue, positional_arguments
from ppccsim._support.warnings import foreign_warnings_ignored
from ppccsim.families.family import DEFAULT_POSITIONS, Family, Shape

_PROBABILITIES = ("p", "q", "u", "prob", "probability")


@dataclass(frozen=True, eq=False)
class _UsersQuantile(PicklesByValue):
    """A wrapper that calls a user's function with one shape at a time, so it may branch on it."""

    function: Callable[..., Any]
    name: str
    shape_name: str | None

    def __call__(self, p: Floats, q: Floats, shape: Any = None) -> Floats:
        if shape is None:
            return _evaluate(self.function, p, self.name)
        rows = []
        for value in np.ravel(shape).tolist():
            label = f"{self.name} ({self.shape_name} = {value:.4g})"
            rows.append(_evaluate(self.function, p, label, value))
        return np.reshape(rows, np.broadcast_shapes(p.shape, np.shape(shape)))

    # Equality is by the function's identity, so caches work even if the function is unhashable.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, _UsersQuantile) and other.function is self.function

    def __hash__(self) -> int:
        return id(self.function)


def from_function(function: Callable[..., Any], expect_shape: bool = False) -> Family:
    """Return the family of a quantile function, whose second argument, if any, is the shape.

    A second argument that has a default counts as the shape only if `expect_shape` is true.
    """
    name = getattr(function, "__name__", type(function).__name__)
    if isinstance(function, functools.partial) and hasattr(function.func, "ppf"):
        raise InputError("fix a SciPy distribution's parameters by name: partial(stats.beta, b=2)")
    if re.fullmatch(r"(log)?(pdf|pmf|c?cdf|sf)|gaussian_kde", name):
        raise InputError(f"{name} is not a quantile function; pass the distribution or its ppf")
    required, optional = positional_arguments(function, ["p", "shape"], usual=1)
    if len(required) > 2:
        raise InputError(
            f"{name} takes {', '.join(required)}, but a family may have only one shape; "
            "fix the others, as with functools.partial"
        )
    if len(required) == 2 and required[1] in _PROBABILITIES and required[0] not in _PROBABILITIES:
        raise swapped_arguments_error(name)
    after_p = (required + optional if expect_shape else required)[1:]
    shape = Shape(after_p[0]) if after_p else None
    quantile = _UsersQuantile(function, name, shape.name if shape else None)
    return Family(name, quantile, DEFAULT_POSITIONS, shape, is_custom=True)


def swapped_arguments_error(name: str) -> InputError:
    return InputError(
        f"{name} seems to take the shape first and the probability second; "
        "wrap it, as in lambda p, shape: f(shape, p)"
    )


def _evaluate(function: Callable[..., Any], p: Floats, label: str, *shape: float) -> Floats:
    """Return a user's function's value at each `p`, whether it takes arrays or single numbers."""
    with np.errstate(all="ignore"), foreign_warnings_ignored():  # the values themselves are checked
        with suppress(Exception):  # a real fault will recur below, with single numbers
            x = np.asarray(function(p.copy(), *shape), dtype=np.float64)
            if x.shape == p.shape:
                return x
        try:
            return np.array([float(function(value, *shape)) for value in p.tolist()])
        except Exception as error:
            raise InputError(
                f"the quantile function of {label} must give one number for each p between 0 "
                f"and 1, but raised {type(error).__name__}: {error}"
            ) from error
