"""Lets results pickle though their family is a lambda, or a class that SciPy made on the spot."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.warnings import foreign_warnings_ignored
from ppccsim.families.family import DEFAULT_POSITIONS, Family, Shape


class PicklesByValue:
    """Its fields go through cloudpickle, which carries a function's code where it has no name."""

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[type, bytes]]:
        import cloudpickle

        return _rebuild, (type(self), cloudpickle.dumps(vars(self)))


def _rebuild(kind: type, fields: bytes) -> Any:
    import cloudpickle

    return kind(**cloudpickle.loads(fields))


_PROBABILITIES = ("p", "q", "u", "prob", "probability")


@dataclass(frozen=True, eq=False)
class _UsersQuantile(PicklesByValue):
    """Calls a function with one shape at a time, so that it may branch on the shape."""

    function: Callable[..., Any]
    name: str
    shape_name: str | None

    def __call__(self, p: Floats, q: Floats, shape: Any = None) -> Floats:
        if shape is None:
            return evaluate(self.function, p, self.name)
        rows = [self._at(p, value) for value in np.ravel(shape).tolist()]
        return np.reshape(rows, np.broadcast_shapes(p.shape, np.shape(shape)))

    def _at(self, p: Floats, shape: float) -> Floats:
        label = f"{self.name} ({self.shape_name} = {shape:.4g})"
        return evaluate(lambda p: self.function(p, shape), p, label)

    # The same function makes an equal family, and finds what was kept for it. It need not hash.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, _UsersQuantile) and other.function is self.function

    def __hash__(self) -> int:
        return id(self.function)


def from_function(function: Callable[..., Any], expect_shape: bool = False) -> Family:
    """A second argument is the shape. One with a default is that only if a shape is expected."""
    name = getattr(function, "__name__", type(function).__name__)
    if isinstance(function, functools.partial) and hasattr(function.func, "ppf"):
        raise InputError("fix a SciPy distribution's parameters by name: partial(stats.beta, b=2)")
    if re.fullmatch(r"(log)?(pdf|pmf|c?cdf|sf)|gaussian_kde", name):
        raise InputError(f"{name} is not a quantile function; pass the distribution or its ppf")
    required, optional = _arguments(function)
    if len(required) > 2:
        raise InputError(
            f"{name} takes {', '.join(required)}, but a family may have only one shape; "
            "fix the others, as with functools.partial"
        )
    if len(required) == 2 and required[1] in _PROBABILITIES and required[0] not in _PROBABILITIES:
        raise swapped_arguments(name)
    after_p = (required + optional if expect_shape else required)[1:]
    shape = Shape(after_p[0]) if after_p else None
    quantile = _UsersQuantile(function, name, shape.name if shape else None)
    return Family(name, quantile, DEFAULT_POSITIONS, shape, is_own=True)


def swapped_arguments(name: str) -> InputError:
    return InputError(
        f"{name} seems to take the shape first and the probability second; "
        "wrap it, as in lambda p, shape: f(shape, p)"
    )


def _arguments(function: Callable[..., Any]) -> tuple[list[str], list[str]]:
    """The names of the positional arguments that a function needs, and of those it may take."""
    unnamed = ["p", "shape"]
    if isinstance(function, np.ufunc):
        return [*unnamed, "more"][: function.nin], []
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()
    except (TypeError, ValueError):
        return unnamed[:1], unnamed[1:]
    positional = [x for x in parameters if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]
    required = [x.name for x in positional if x.default is x.empty]
    optional = [x.name for x in positional if x.default is not x.empty]
    if any(x.kind is x.VAR_POSITIONAL for x in parameters):
        optional += unnamed[len(positional) :]
    return required, optional


def evaluate(function: Callable[..., Any], p: Floats, label: str) -> Floats:
    """A user's function at every `p`, whether it takes arrays or single numbers."""
    with np.errstate(all="ignore"), foreign_warnings_ignored():  # the values themselves are checked
        try:
            x = np.asarray(function(p.copy()), dtype=np.float64)
            if x.shape == p.shape:
                return x
        except Exception:  # whatever is wrong, single numbers will meet it again below
            pass
        try:
            return np.array([float(function(value)) for value in p.tolist()])
        except Exception as error:
            raise InputError(
                f"the quantile function of {label} must give one number for each p between 0 "
                f"and 1, but raised {type(error).__name__}: {error}"
            ) from error
