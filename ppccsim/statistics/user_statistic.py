"""A statistic that a user's NumPy function computes, and the public function `define_statistic`.

A function has no stable name, so it is recognised by its values on a few fixed samples.
"""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.user_code import PicklesByValue
from ppccsim._support.warnings import foreign_warnings_ignored
from ppccsim.samples.ranks import Ranks
from ppccsim.statistics.statistic import DistanceStatistic, Statistic

if TYPE_CHECKING:
    from ppccsim.statistics.null_model import NullModel

_PROBED_SIZES = (8, 20, 50, 200)
_CHANGES = {"location": (1.0, 7.3), "scale": (3.7, 0.0)}  # each is a factor and a shift
_TOLERANCE = 1e-5  # relative, for the rounding of the function's own arithmetic
_USUAL_VALUES = (1e-9, 1e12)  # tallies reach well beyond these
_LARGEST = 2.0**64


@dataclass(frozen=True, repr=False)
class UserStatistic(PicklesByValue, DistanceStatistic):
    """A statistic of your own, from `define_statistic`. Pass it as `statistic`.

    Attributes
    ----------
    name : str
        The name that is shown in results, tables and plots.

    Examples
    --------
    >>> ppccsim.define_statistic(lambda x: np.ptp(x, axis=1) / x.std(axis=1), name="range")
    <statistic range>
    """

    name: str = ""
    fingerprint: tuple[float | None, ...] = ()
    """The function's values on fixed samples, with None for a size that it does not take."""
    function: Callable[[Floats], Any] | None = field(default=None, hash=False)
    """The user's function. It is None in a statistic that was read from a table file."""

    kernel = "ppccsim.engine.kernels.user_statistic"
    distance_array = "statistic"

    def __getattr__(self, attribute: str) -> str:
        """Give the name wherever a built-in statistic has a title or a symbol."""
        if attribute not in ("title", "symbol", "distance_symbol"):
            raise AttributeError(attribute)
        return self.name

    def measure(self, model: "NullModel", ranks: Ranks, ordered: Floats, shapes: Floats) -> Floats:
        return self.evaluate(ordered.copy())

    def check_size(self, n: int) -> None:
        self._check_invariance(_probe(n))

    def evaluate(self, ordered: Floats) -> Floats:
        """Return the function's checked value for each row. The function may overwrite the rows."""
        values = self._call(ordered)
        for is_wrong, demand in [
            (~np.isfinite(values), "be finite"),
            (values < 0, "not be negative"),
            (values >= _LARGEST, f"be less than {_LARGEST:.0e}"),
        ]:
            if is_wrong.any():
                raise InputError(
                    f"the statistic {self.name} must {demand}, but is {values[is_wrong][0]:g} "
                    f"for a sample of {ordered.shape[1]:,}"
                )
        return values

    def probed(self) -> Self:
        """Return the statistic with a new fingerprint, after checking its function afresh."""
        fingerprint: list[float | None] = []
        failures = []
        for n in _PROBED_SIZES:
            try:
                self._call(_probe(n))
            except InputError as error:
                failures.append(error)
                fingerprint += [None] * len(_probe(n))
            else:
                fingerprint += self._check_invariance(_probe(n)).tolist()
        if len(failures) == len(_PROBED_SIZES):
            raise failures[0]
        largest = max(value or 0 for value in fingerprint)
        if not _USUAL_VALUES[0] < largest < _USUAL_VALUES[1]:
            raise InputError(
                f"the statistic {self.name} reaches {largest:g} on ordinary samples; "
                "rescale it to lie from {:g} to {:g}".format(*_USUAL_VALUES)
            )
        return replace(self, fingerprint=tuple(fingerprint))

    def agrees_with(self, other: Statistic) -> bool:
        if not isinstance(other, UserStatistic):
            return False
        ours, theirs = (np.array(own.fingerprint, dtype=float) for own in (self, other))
        return bool(np.allclose(ours, theirs, rtol=_TOLERANCE, atol=0, equal_nan=True))

    def settings(self) -> dict[str, str]:
        values = [value and float(f"{value:.8g}") for value in self.fingerprint]
        return {"statistic": self.name, "statistic_values": json.dumps(values)}

    def _call(self, ordered: Floats) -> Floats:
        assert self.function is not None
        demand = f"the statistic {self.name} must give one number for each row of a 2-D array"
        with np.errstate(all="ignore"), foreign_warnings_ignored():  # the values are checked
            try:
                values = np.asarray(self.function(ordered))
            except Exception as error:  # the function is the user's code
                cause = f"{type(error).__name__}: {error}"
                raise InputError(
                    f"{demand}, but at n = {ordered.shape[1]:,} raised {cause}"
                ) from error
        if values.shape != (len(ordered),) or values.dtype.kind not in "iuf":
            raise InputError(
                f"{demand}, but for the shape {ordered.shape} it gave {values.dtype} values of "
                f"the shape {values.shape}; reduce along axis=1"
            )
        return values.astype(np.float64)

    def _check_invariance(self, ordered: Floats) -> Floats:
        """Return the values of these samples, unless anything but a sample's form changes them."""
        values = self.evaluate(ordered.copy())
        allowed = _TOLERANCE * values.max()
        if np.abs(self._call(ordered[:2].copy()) - values[:2]).max() > allowed:
            raise InputError(
                f"the statistic {self.name} of one sample is random, or depends on the other rows; "
                "check that every mean and sum has axis=1"
            )
        for what, (factor, shift) in _CHANGES.items():
            if not np.abs(self._call(factor * ordered + shift) - values).max() <= allowed:
                raise InputError(
                    f"the statistic {self.name} changes with the {what} of the data, so it has no "
                    "single null distribution; standardise each row inside the function"
                )
        return values


def _probe(n: int) -> Floats:
    """Return six fixed ordered samples: even, bell-shaped and skewed either way."""
    p = np.sort((np.arange(1, 2 * n + 1) ** 2 * np.sqrt(0.5) % 1).reshape(2, n))
    return np.vstack([p[0], np.log(p / (1 - p)), -np.log1p(-p[0]), np.log(p[1]), p[1] ** 3])


def define_statistic(
    function: Callable[[Floats], Any], *, name: str | None = None
) -> UserStatistic:
    """Define your own test statistic, for use in simulations, tables, tests and power studies.

    It serves any family that has no shape, or whose shape is known.

    Parameters
    ----------
    function : callable
        It takes an array with one ordered sample in each row, and returns a number for each row.
        The number must be finite and not negative, and must not change with the location or the
        scale of the sample. A large value rejects.
    name : str, optional
        The name shown in results, tables and plots. The default is the function's name.

    Returns
    -------
    UserStatistic
        The new statistic. A config or a command can refer to it as ``python:MODULE:NAME``.

    Examples
    --------
    >>> def grubbs(x):
    ...     return (x[:, -1] - x.mean(axis=1)) / x.std(axis=1, ddof=1)
    >>> mine = ppccsim.define_statistic(grubbs)
    >>> round(ppccsim.simulate("normal", 20, statistic=mine, rng=1).critical_value(0.05), 1)
    2.6
    """
    if isinstance(function, UserStatistic) and function.function:
        function, name = function.function, name or function.name
    if not callable(function):
        raise InputError(f"a statistic must be a function of ordered samples, not {function!r}")
    if name is None:
        name = getattr(function, "__name__", "statistic").strip("<>")
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .'()+−-]*", name):
        raise InputError(
            f"a statistic's name may hold letters, digits, spaces and _ . ' ( ) + -, not {name!r}"
        )
    if name.lower() in ("ppcc", "ad", "cvm", "ks"):
        raise InputError(f"{name!r} is a built-in statistic; give yours another name")
    return UserStatistic(name, function=function).probed()
