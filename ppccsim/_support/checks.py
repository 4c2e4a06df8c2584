"""The package's error and warning, its limits, and the checks that every part shares."""

import difflib
import shlex
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Numbers: TypeAlias = float | Floats
"""A float for a single case, and an array for many."""
Range: TypeAlias = tuple[float, float]

INTERNAL = {"internal": True}
"""The metadata of a result's field that only the package uses. The JSON output leaves it out."""

SIZES = (3, 1_000_000)
REPLICATES = (100, 10**12)


class InputError(ValueError):
    """Input that ppccsim cannot use. The message names the cause.

    Examples
    --------
    >>> try:
    ...     ppccsim.critical_value("gev", 50)
    ... except ppccsim.InputError as error:
    ...     print(error)
    gev needs a shape (kappa)
    """


class PpccWarning(UserWarning):
    """A result stands, but with a caveat: it was simulated, is a bound, or rests on ties.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ppccsim.PpccWarning):
    ...     ppccsim.pvalue("normal", 50, 0.5)
    0.0001
    """


IN_COMMAND = ContextVar("in_command", default=False)


def option(keyword: str, value: object = None) -> str:
    """An option in the caller's language: a keyword in Python, and a flag in a command."""
    if not IN_COMMAND.get():
        return f"{keyword}={'' if value is None else repr(value)}"
    flag = "--" + keyword.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


def either(keyword: str, *values: object) -> str:
    """An option with its alternatives, as in `--duplicates first, last or mean`."""
    first, *middle, last = values
    spell = str if IN_COMMAND.get() else repr
    return f"{', '.join([option(keyword, first), *map(spell, middle)])} or {spell(last)}"


def choose(name: object, known: Iterable[str], what: str) -> str:
    """The entry of `known` that `name` spells, in any letter case."""
    spellings = {entry.lower(): entry for entry in known}
    wanted = str(name).strip().lower()
    if wanted in spellings:
        return spellings[wanted]
    raise InputError(f"unknown {what} {name!r}; {suggest(wanted, spellings.values())}")


def suggest(name: str, known: Iterable[str]) -> str:
    """The second half of a message about a misspelt name."""
    known = list(known)
    close = difflib.get_close_matches(name, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def as_floats(values: Any, what: str) -> Floats:
    """`values` as an array of finite real numbers."""
    try:
        if values is None or np.asarray(values).dtype.kind in "bcmMSU":
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {values!r}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} must be finite, not {array[~np.isfinite(array)][0]}")
    return array


def as_float(value: Any, what: str) -> float:
    array = as_floats(value, what)
    if array.ndim:
        raise InputError(f"{what} must be a single number, not {value!r}")
    return float(array)


def as_range(ends: Any, what: str) -> Range:
    array = as_floats(ends, what)
    if array.shape != (2,) or array[0] > array[1]:
        raise InputError(f"{what} must be a pair (low, high), not {ends!r}")
    return float(array[0]), float(array[1])


def as_counts(values: ArrayLike, what: str, limits: tuple[int, int]) -> Integers:
    """`values` as an array of whole numbers within `limits`."""
    array = as_floats(values, what)
    wrong = (array != np.round(array)) | (array < limits[0]) | (array > limits[1])
    if wrong.any():
        raise InputError(
            f"{what} must be a whole number from {limits[0]:,} to {limits[1]:,}, "
            f"not {array[wrong][0]:,.14g}"
        )
    return array.astype(np.int64)


def as_count(value: Any, what: str, limits: tuple[int, int]) -> int:
    return int(as_counts(as_float(value, what), what, limits))


def as_levels(alpha: ArrayLike, what: str = "alpha") -> Floats:
    """`alpha` as an array of probabilities strictly between 0 and 1."""
    array = as_floats(alpha, what)
    wrong = (array <= 0) | (array >= 1)
    if wrong.any():
        raise InputError(f"{what} must lie between 0 and 1 (0.05 for 5%), not {array[wrong][0]:g}")
    return array


def as_level(value: Any, what: str = "alpha") -> float:
    return float(as_levels(as_float(value, what), what))


def as_generator(rng: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a non-negative integer or a NumPy generator, not {rng!r}"
        ) from None


def broadcast(**arrays: ArrayLike) -> tuple[NDArray[Any], ...]:
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(array)}" for name, array in arrays.items())
        raise InputError(f"these arrays do not broadcast together: {shapes}") from None


def unwrap(array: ArrayLike) -> Any:
    """A plain Python scalar for a single value, and the array otherwise."""
    array = np.asarray(array)
    return array if array.ndim else array.item()
