"""A rule for plotting positions that a user's function computes.

A function has no stable name, so it is recognised by its values at some fixed sizes and shapes.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Self

import numpy as np

from ppccsim._support.checks import Floats, InputError, option
from ppccsim._support.scales import logit
from ppccsim._support.user_code import SHAPE_NAMES, PicklesByValue, positional_arguments
from ppccsim._support.warnings import foreign_warnings_ignored

_PROBED_RANKS = [
    *((np.arange(1, n + 1), n) for n in (3, 5, 10, 20, 50)),
    *((np.array([1, 2, n // 3, n - 1, n]), n) for n in (100, 300, 1000, 10_000)),
]
_PROBED_SHAPES = (-1.1, -0.3, -0.07, 0.04, 0.2, 0.6, 1.5, 4.0, 20.0)
_TOLERANCE = 1e-6  # for the rounding of another machine or another version of a library


@dataclass(frozen=True)
class UserPositions(PicklesByValue):
    name: str
    """The function's name with brackets, which no built-in rule's name has."""
    fingerprint: tuple[float | None, ...] = ()
    """A checksum of the positions at each probed size and shape, or None where there are none."""
    function: Callable[..., Any] | None = field(default=None, hash=False)
    """The user's function. It is None in a rule that was read from a table file."""
    takes_shape: bool = False
    needs_shape: bool = False

    @classmethod
    def of(cls, function: Callable[..., Any]) -> Self:
        """Return the rule of a function of the rank, the size and perhaps the shape."""
        name = re.sub(r"\W", "", getattr(function, "__name__", "rule")) + "()"
        required, optional = positional_arguments(function, ["i", "n", "shape"], usual=2)
        if len(required) > 3 or len(required + optional) < 2:
            raise InputError(
                f"a rule for positions takes (i, n) or (i, n, shape), but {name} takes "
                f"({', '.join(required)})"
            )
        needs_shape = len(required) == 3
        takes_shape = needs_shape or any(x in SHAPE_NAMES for x in (required + optional)[2:3])
        rule = cls(name, (), function, takes_shape, needs_shape)
        cases = product(_PROBED_RANKS, _PROBED_SHAPES if takes_shape else [np.nan])
        return replace(rule, fingerprint=tuple(rule._checksum(i, n, x) for (i, n), x in cases))

    @classmethod
    def from_text(cls, name: str, fingerprint: str) -> Self:
        return cls(name, tuple(json.loads(fingerprint)))

    def fingerprint_text(self) -> str:
        return json.dumps(self.fingerprint, separators=(",", ":"))

    def agrees_with(self, other: object) -> bool:
        if not isinstance(other, UserPositions) or len(self.fingerprint) != len(other.fingerprint):
            return False
        ours, theirs = (np.array(own.fingerprint, dtype=float) for own in (self, other))
        return bool(np.allclose(ours, theirs, rtol=0, atol=_TOLERANCE, equal_nan=True))

    def __str__(self) -> str:
        return self.name

    def at(self, i: Any, n: int, shape: Any) -> Floats:
        """Return the checked positions of ranks `i`, with a row for each of a column of shapes.

        The function gets all the whole ranks. A fractional one is interpolated between them.
        """
        whole, shape = np.arange(1, n + 1), shape if self.takes_shape else np.nan
        rows = [np.interp(i, whole, self._checked(whole, n, x)) for x in np.ravel(shape).tolist()]
        return np.reshape(rows, np.broadcast_shapes(i.shape, np.shape(shape)))

    def _checked(self, i: Any, n: int, shape: float) -> Floats:
        where = f"at n = {n:,}" + ("" if np.isnan(shape) else f" and a shape of {shape:.4g}")
        p = self._evaluate(i, n, shape, where)
        advice = "ranks run from 1 to n"
        advice += (
            "" if np.isnan(shape) else f", and {option('shape_range')} limits an estimated shape"
        )
        if (outside := ~((p > 0) & (p < 1))).any():
            raise InputError(
                f"the positions {self.name} must lie between 0 and 1, but {where} rank "
                f"{i[outside][0]:g} gets {p[outside][0]:.4g}; {advice}"
            )
        if (falls := np.diff(p) <= 0).any():
            raise InputError(
                f"the positions {self.name} must increase with the rank, but {where} they do not "
                f"after rank {i[:-1][falls][0]:g}"
            )
        return p

    def _evaluate(self, i: Any, n: int, shape: float, where: str) -> Floats:
        """Return the function's value at each rank, whether it takes arrays or single numbers."""
        if self.function is None:
            raise InputError(
                f"the table was made with your own positions {self.name}; "
                f"give that function again, with {option('positions')}"
            )
        others = (n,) if np.isnan(shape) else (n, shape)
        with np.errstate(all="ignore"), foreign_warnings_ignored():  # the values are checked
            with suppress(Exception):  # a real fault will recur below, with single numbers
                p = np.asarray(self.function(i.copy(), *others), dtype=np.float64)
                if p.shape == i.shape:
                    return p
            try:
                return np.array([float(self.function(rank, *others)) for rank in i.tolist()])
            except Exception as error:  # the function is the user's code
                raise InputError(
                    f"the positions {self.name} must give one number for each rank, but {where} "
                    f"raised {type(error).__name__}: {error}"
                ) from error

    def _checksum(self, i: Any, n: int, shape: float) -> float | None:
        try:
            logits = logit(self._checked(i, n, shape))
        except InputError:  # a rule need not serve every size and shape
            return None
        return round(float(logits @ np.linspace(1, 2, len(i)) ** 2), 8)
