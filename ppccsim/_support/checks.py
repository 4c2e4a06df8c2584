"""The package's error and warning classes, its limits on sizes, and its checks of arguments."""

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
"""The type of a result that is a float for a single case, and an array for many."""
Range: TypeAlias = tuple[float, float]

INTERNAL = {"internal": True}
"""This metadata marks a result's field as private to the package, so JSON output omits it."""

SIZES = (3, 1_000_000)
REPLICATES = (100, 10**12)


class InputError(ValueError):
    """This error is raised for input that ppccsim cannot use. Its message names the cause.

    Examples
    --------
    >>> try:
    ...     ppccsim.critical_value("gev", 50)
    ... except ppccsim.InputError as error:
    ...     print(error)
    gev needs a shape (kappa)
    """


class PpccWarning(UserWarning):
    """This warning qualifies a result: for example, it is only a bound, or is affected by ties.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ppccsim.PpccWarning):
    ...     ppccsim.pvalue("normal", 50, 0.5)
    1e-10
    """


IN_COMMAND = ContextVar("in_command", default=False)


def option(keyword: str, value: object = None) -> str:
    """Return an option as the user would type it: a keyword in Python, or a flag in a command."""
    if not IN_COMMAND.get():
        return f"{keyword}={'' if value is None else repr(value)}"
    flag = "--" + keyword.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


def either(keyword: str, *values: object) -> str:
    """Return an option with its possible values, as in `--duplicates first, last or mean`."""
    first, *middle, last = values
    show = str if IN_COMMAND.get() else repr
    return f"{', '.join([option(keyword, first), *map(show, middle)])} or {show(last)}"


def choose(name: object, known: Iterable[str], what: str) -> str:
    """Return the entry of `known` that equals `name` in any letter case, or raise an error."""
    spellings = {entry.lower(): entry for entry in known}
    wanted = str(name).strip().lower()
    if wanted in spellings:
        return spellings[wanted]
    raise InputError(f"unknown {what} {name!r}; {suggest(wanted, spellings.values())}")


def suggest(name: str, known: Iterable[str]) -> str:
    """Return advice on a misspelt name: the closest known name, or else a list of them all."""
    known = list(known)
    close = difflib.get_close_matches(name, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


def as_floats(values: Any, what: str) -> Floats:
    """Return `values` as an array of finite real numbers, or raise an error that names `what`."""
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
    """Return `values` as an array of whole numbers within `limits`, or raise an error."""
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
    """Return `alpha` as an array of probabilities strictly between 0 and 1, or raise an error."""
    array = as_floats(alpha, what)
    wrong = (array <= 0) | (array >= 1)
    if wrong.any():
        raise InputError(f"{what} must lie between 0 and 1 (0.05 for 5%), not {array[wrong][0]:g}")
    return array


def as_level(value: Any, what: str = "alpha") -> float:
    return float(as_levels(as_float(value, what), what))


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is None:
        return None
    if isinstance(n_jobs, int | np.integer) and n_jobs != 0:
        return int(n_jobs)
    raise InputError(f"the number of jobs must be 1 or more, or -1 for every core, not {n_jobs!r}")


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
    """Return a zero-dimensional array as a Python scalar, and any other array unchanged."""
    array = np.asarray(array)
    return array if array.ndim else array.item()
