"""Families made from SciPy's distributions, both classic (`stats.t`) and new (`stats.Normal`)."""

import ast
import functools
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from ppccsim._support.checks import Floats, InputError, as_float, suggest
from ppccsim._support.interruptible import in_pieces
from ppccsim._support.user_code import PicklesByValue
from ppccsim._support.warnings import foreign_warnings_ignored
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import DEFAULT_POSITIONS, Family, Shape, Stated
from ppccsim.families.inverse_distribution import solve
from ppccsim.families.user_functions import from_function

PREFIX = "scipy:"

# The parameters of SciPy's new style that are only a location or a scale, by class.
_NEW_STYLE_LOCATION_AND_SCALE = {
    "Normal": ("mu", "sigma"),
    "Uniform": ("a", "b"),
    "ShiftedScaledDistribution": ("loc", "scale"),
}

_SLOW_TO_INVERT = {"scipy:invgauss", "scipy:wald"}  # their own inverses stall in the tails


@dataclass(frozen=True)
class _SciPyQuantile(PicklesByValue):
    """A SciPy quantile function that inverts each tail separately, to be accurate in both."""

    distribution: Any
    """The SciPy object: a classic distribution, or a class or an instance of the new style."""
    name: str
    fixed: tuple[tuple[str, float], ...] = ()
    shape_name: str | None = None

    def __call__(self, p: Floats, q: Floats, shape: Any = np.nan) -> Floats:
        p, q, shapes = np.broadcast_arrays(p, q, shape)
        lower, x = p <= 0.5, np.empty(p.shape)
        with np.errstate(all="ignore"), foreign_warnings_ignored():  # the values are checked later
            try:
                self._check(np.unique(shape))
                x[lower] = self._inverse(p[lower], shapes[lower], upper=False)
                x[~lower] = self._inverse(q[~lower], shapes[~lower], upper=True)
            except InputError:
                raise
            except Exception as error:  # a user's subclass may raise anything
                raise InputError(f"SciPy cannot find quantiles of {self.name}: {error}") from error
        return x

    def _parameters(self, shapes: Any) -> dict[str, Any]:
        return dict(self.fixed) | ({self.shape_name: shapes} if self.shape_name else {})

    def _check(self, shapes: Floats) -> None:
        if _is_classic(self.distribution):
            ends = self.distribution.support(**self._parameters(shapes))
        else:
            ends = self._instance(shapes).support()
        if (forbidden := np.broadcast_to(np.isnan(ends[0]), shapes.shape)).any():
            parameters = self._parameters(float(shapes[forbidden][0]))
            raise InputError(f"SciPy does not allow {self.name}{_as_arguments(parameters)}")

    def _instance(self, shapes: Floats) -> Any:
        is_class = isinstance(self.distribution, type)
        return self.distribution(**self._parameters(shapes)) if is_class else self.distribution

    def _inverse(self, tail: Floats, shapes: Floats, upper: bool) -> Floats:
        if not _is_classic(self.distribution):
            instance = self._instance(shapes)
            return instance.iccdf(tail) if upper else instance.icdf(tail)
        has_own_inverse = type(self.distribution)._ppf is not scipy.stats.rv_continuous._ppf
        if has_own_inverse and self.name not in _SLOW_TO_INVERT:
            inverse = self.distribution.isf if upper else self.distribution.ppf
            return in_pieces(lambda p, s: inverse(p, **self._parameters(s)), tail, shapes)
        # SciPy would solve for one probability at a time, which takes a hundred times as long.
        function = self.distribution.sf if upper else self.distribution.cdf
        support = self.distribution.support(**self._parameters(shapes))
        x = solve(lambda x, s: function(x, **self._parameters(s)), tail, shapes, support)
        return np.where(tail == 0, support[upper], x)


def continuous_names() -> list[str]:
    return [name for name, value in vars(scipy.stats).items() if _is_classic(value)]


def has_distribution(text: str) -> bool:
    """Return whether SciPy has a distribution of this name, ignoring any parameters after it."""
    found = vars(scipy.stats).get(text.partition("(")[0].strip())
    return _is_classic(found) or isinstance(found, scipy.stats.rv_discrete)


def with_parameters(name: Any, parameters: Mapping[str, float]) -> Any:
    """Return a SciPy name and its parameters as one string, such as `scipy:beta(a=2, b=5)`."""
    if not parameters:
        return name
    is_plain = isinstance(name, str) and "(" not in name and name not in FAMILIES
    if not (is_plain and has_distribution(name.removeprefix(PREFIX))):
        raise InputError(f"parameters go with a plain 'scipy:NAME', not with {name!r}")
    return PREFIX + name.removeprefix(PREFIX) + _as_arguments(parameters)


def from_name(text: str) -> Family:
    name, bracket, arguments = text.removeprefix(PREFIX).partition("(")
    try:
        call = ast.parse(f"f({arguments if bracket else ')'}", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            raise ValueError
        parameters = {str(word.arg): float(ast.unparse(word.value)) for word in call.keywords}
    except (SyntaxError, ValueError):
        raise InputError(f"cannot read {text!r}; write it like 'scipy:beta(a=2, b=5)'") from None
    return _from_classic(getattr(scipy.stats, name.strip()), parameters)


def from_object(candidate: Any) -> Family | None:
    """Return the family of a SciPy distribution or a `functools.partial` of one, or else None."""
    given: dict[str, Any] = {}
    function = candidate
    if isinstance(candidate, functools.partial) and not candidate.args:
        candidate, given = candidate.func, candidate.keywords
    if hasattr(candidate, "icdf"):
        return _from_new_style(candidate, given)
    owner: Any = getattr(candidate, "__self__", None)
    if hasattr(owner, "icdf") and candidate == owner.icdf:
        return replace(from_function(function), stated=_stated_in_new_style(owner))
    if hasattr(owner, "ppf") and candidate == owner.ppf:
        if not getattr(owner, "numargs", 0):  # it serves as any other quantile function does
            stated = _stated(given | _frozen_parameters(owner), is_in_quantiles=True)
            return replace(from_function(function), stated=stated) if stated else None
        candidate = owner  # its signature would hide the shape
    if not hasattr(candidate, "ppf"):
        return None
    generator = getattr(candidate, "dist", candidate)
    if not isinstance(generator, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        return None
    return _from_classic(generator, given | _frozen_parameters(candidate))


def is_frozen_at_defaults(candidate: Any) -> bool:
    """Return whether this is an object such as `stats.norm()`, which was given no parameter."""
    if hasattr(candidate, "icdf"):
        return not isinstance(candidate, type) and str(candidate).endswith("()")
    generator = getattr(candidate, "dist", None)
    return generator is not None and _is_classic(generator) and not _frozen_parameters(candidate)


def _frozen_parameters(candidate: Any) -> dict[str, Any]:
    """Return the parameters that a classic distribution was frozen with, by name."""
    if not hasattr(getattr(candidate, "dist", None), "shapes"):
        return {}
    keys = [*_shape_names(candidate.dist), "loc", "scale"]
    return dict(zip(keys, candidate.args, strict=False)) | candidate.kwds


def _stated(
    given: Mapping[str, Any],
    keys: tuple[str, ...] = ("loc", "scale"),
    is_in_quantiles: bool = False,
) -> Stated | None:
    """Return the location and scale among a distribution's parameters, which `keys` name."""
    if not (text := ", ".join(f"{key}={given[key]}" for key in keys if key in given)):
        return None
    loc, scale = (as_float(given[key], key) if key in given else None for key in keys)
    return Stated(loc, scale, text, is_in_quantiles)


def _stated_in_new_style(instance: Any) -> Stated | None:
    kind = type(instance).__name__
    given = getattr(instance, "_original_parameters", {})  # SciPy has no public way to them
    stated = _stated(given, _NEW_STYLE_LOCATION_AND_SCALE.get(kind, ()), is_in_quantiles=True)
    if stated and kind == "Uniform":  # its second parameter is the upper end
        return replace(stated, scale=float(instance.b - instance.a))
    return stated


def _from_classic(generator: Any, given: Mapping[str, Any]) -> Family:
    if isinstance(generator, scipy.stats.rv_discrete):
        raise _discrete(PREFIX + generator.name)
    standard = vars(scipy.stats).get(generator.name)
    support = generator.a, generator.b
    is_standard = type(standard) is type(generator) and (standard.a, standard.b) == support
    name, keys = (PREFIX if is_standard else "") + generator.name, _shape_names(generator)
    _refuse_unknown(name, given, [*keys, "loc", "scale"])
    if as_float(given.get("scale", 1), "scale") <= 0:
        raise InputError(f"the scale of {name} must be positive, not {given['scale']}")
    # Leaving the location and scale out of the quantile function keeps digits.
    family = _family(standard if is_standard else generator, name, keys, given)
    return replace(family, is_custom=not is_standard, stated=_stated(given))


def _from_new_style(candidate: Any, given: Mapping[str, Any]) -> Family:
    kind = candidate if isinstance(candidate, type) else type(candidate)
    if any(base.__name__ == "DiscreteDistribution" for base in kind.__mro__):
        raise _discrete(kind.__name__)
    if candidate is not kind:
        family = _family(candidate, str(candidate), [], {})
        return replace(family, stated=_stated_in_new_style(candidate))
    with suppress(TypeError, ValueError):  # these mean that a parameter is left open
        return _from_new_style(kind(**given), {})
    # The new style has no public list of a class's parameters.
    choices = [list(choice.parameters) for choice in getattr(kind, "_parameterizations", [])]
    keys = max(choices, key=lambda keys: len(given.keys() & keys), default=[])
    _refuse_unknown(kind.__name__, given, keys)
    name = str(kind(**dict.fromkeys(keys, 1.0))).partition("(")[0]
    return _family(kind, name, keys, given)


def _family(distribution: Any, name: str, keys: list[str], given: Mapping[str, Any]) -> Family:
    """Return a family with the `given` parameters fixed. A remaining parameter is its shape."""
    fixed = {key: _parameter(given[key], key) for key in keys if key in given}
    free = [key for key in keys if key not in fixed]
    if len(free) > 1:
        raise InputError(
            f"{name} needs its parameters {', '.join(free)}, or all but one of them, "
            f"as in {name + _as_arguments(dict.fromkeys(keys[1:], 2))!r}"
        )
    shape = Shape(free[0]) if free else None
    quantile = _SciPyQuantile(distribution, name, tuple(fixed.items()), free[0] if free else None)
    return Family(name + _as_arguments(fixed), quantile, DEFAULT_POSITIONS, shape, is_custom=True)


def _parameter(value: Any, key: str) -> float:
    """Return a parameter as a float. Infinity is allowed, because the parameter may be a bound."""
    is_infinite = isinstance(value, float) and np.isinf(value)
    return float(value) if is_infinite else as_float(value, key)


def _refuse_unknown(name: str, given: Mapping[str, Any], known: list[str]) -> None:
    if unknown := given.keys() - set(known):
        key = min(unknown)
        raise InputError(f"{name} has no parameter {key!r}; {suggest(key, known)}")


def _as_arguments(parameters: Mapping[str, float]) -> str:
    pairs = ", ".join(f"{key}={value!r}" for key, value in sorted(parameters.items()))
    return f"({pairs})" if pairs else ""


def _is_classic(candidate: Any) -> bool:
    return isinstance(candidate, scipy.stats.rv_continuous)


def _shape_names(generator: Any) -> list[str]:
    return (generator.shapes or "").replace(",", " ").split()


def _discrete(name: str) -> InputError:
    return InputError(f"{name} is discrete; a test needs a continuous distribution")
