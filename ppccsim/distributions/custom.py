"""Users' own distributions as families: SciPy's, by object or by name, and quantile functions."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from ppccsim._checks import Floats, InputError, as_float, choose, suggest
from ppccsim.distributions.families import FAMILIES, Family, Shape

_POSITIONS = "cunnane"
_PREFIX = "scipy:"


def find_family(distribution: Any) -> Family:
    """The family that a name, a SciPy distribution or a quantile function stands for."""
    if isinstance(distribution, Family):
        return distribution
    if isinstance(distribution, str):
        if distribution.startswith(_PREFIX):
            return _from_name(distribution)
        return FAMILIES[choose(distribution, FAMILIES, "distribution")]
    if hasattr(distribution, "icdf") and not isinstance(distribution, type):
        name = str(distribution)
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__):
            raise _discrete(name)
        return Family(name, _two_sided(distribution.icdf, distribution.iccdf), _POSITIONS)
    if hasattr(distribution, "ppf"):
        return _from_classic(distribution)
    if callable(distribution):
        name = getattr(distribution, "__name__", type(distribution).__name__)
        if re.fullmatch(r"(log)?(pdf|pmf|c?cdf|sf)|gaussian_kde", name):
            raise InputError(f"{name} is not a quantile function; pass the distribution or its ppf")
        return Family(name, lambda p, q: _evaluate(distribution, p), _POSITIONS)
    raise InputError(
        "distribution must be a family's name, a SciPy distribution or a quantile function, "
        f"not {distribution!r}"
    )


def with_parameters(name: str, parameters: Mapping[str, float]) -> str:
    """The spelling `scipy:beta(a=0.5, b=0.5)`, which holds a distribution in one string."""
    if not parameters:
        return name
    if not name.startswith(_PREFIX) or "(" in name:
        raise InputError(f"parameters go with a plain 'scipy:NAME', not with {name!r}")
    return f"{name}({', '.join(f'{key}={value!r}' for key, value in sorted(parameters.items()))})"


def _from_name(text: str) -> Family:
    name, bracket, arguments = text.removeprefix(_PREFIX).partition("(")
    generator = getattr(scipy.stats, name.strip(), None)
    if isinstance(generator, scipy.stats.rv_discrete):
        raise _discrete(text)
    if not isinstance(generator, scipy.stats.rv_continuous):
        kind = scipy.stats.rv_continuous
        known = [key for key, value in vars(scipy.stats).items() if isinstance(value, kind)]
        raise InputError(f"SciPy has no continuous distribution {name!r}; {suggest(name, known)}")
    try:
        call = ast.parse(f"f({arguments if bracket else ')'}", mode="eval").body
        if not isinstance(call, ast.Call) or call.args:
            raise ValueError
        parameters = {str(word.arg): float(ast.unparse(word.value)) for word in call.keywords}
    except (SyntaxError, ValueError):
        raise InputError(f"cannot read {text!r}; write it like 'scipy:beta(a=2, b=5)'") from None
    return _from_generator(generator, parameters)


def _from_classic(distribution: Any) -> Family:
    generator = getattr(distribution, "dist", distribution)
    if isinstance(generator, scipy.stats.rv_discrete):
        raise _discrete(_PREFIX + generator.name)
    if not isinstance(generator, scipy.stats.rv_continuous):  # a look-alike with a `ppf`
        return find_family(distribution.ppf)
    keys = [*_shape_names(generator), "loc", "scale"]
    parameters = dict(zip(keys, getattr(distribution, "args", ()), strict=False))
    return _from_generator(generator, parameters | getattr(distribution, "kwds", {}))


def _from_generator(generator: Any, given: Mapping[str, Any]) -> Family:
    """A SciPy family. One shape parameter may stay open, and is then the family's `shape`."""
    name, keys = _PREFIX + generator.name, _shape_names(generator)
    known = [*keys, "loc", "scale"]
    for key in given.keys() - set(known):
        raise InputError(f"{name} has no parameter {key!r}; {suggest(key, known)}")
    if as_float(given.get("scale", 1), "scale") <= 0:
        raise InputError(f"the scale of {name} must be positive, not {given['scale']}")
    # r ignores location and scale, and leaving them out keeps digits.
    fixed = {
        key: float(given[key])
        if np.all(np.abs(given[key]) == np.inf)
        else as_float(given[key], key)
        for key in keys
        if key in given
    }
    free = [key for key in keys if key not in fixed]
    if len(free) > 1:
        example = with_parameters(name, dict.fromkeys(keys, 2))
        raise InputError(f"{name} needs its parameters {', '.join(free)}, as in {example!r}")

    def quantile(p: Floats, q: Floats, *shape: Any) -> Floats:
        values = fixed | dict(zip(free, shape, strict=True))
        if np.isnan(generator.support(**values)).any():
            raise InputError(f"SciPy does not allow {with_parameters(name, values)}")
        return _two_sided(
            lambda p: generator.ppf(p, **values), lambda q: generator.isf(q, **values)
        )(p, q)

    shape = Shape(free[0]) if free else None
    return Family(with_parameters(name, fixed), quantile, _POSITIONS, shape)


def _shape_names(generator: Any) -> list[str]:
    return (generator.shapes or "").replace(",", " ").split()


def _two_sided(lower: Callable[..., Any], upper: Callable[..., Any]) -> Callable[..., Floats]:
    def quantile(p: Floats, q: Floats) -> Floats:
        x = np.empty(p.shape)
        x[p <= 0.5], x[p > 0.5] = _evaluate(lower, p[p <= 0.5]), _evaluate(upper, q[p > 0.5])
        return x

    return quantile


def _evaluate(function: Callable[..., Any], p: Floats) -> Floats:
    """A user's function at every `p`, whether it takes arrays or single numbers."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the values themselves are checked
        try:
            x = np.asarray(function(p.copy()), dtype=np.float64)
            if x.shape == p.shape:
                return x
        except (TypeError, ValueError, ArithmeticError):
            pass
        try:
            return np.array([float(function(value)) for value in p.tolist()])
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(
                f"a quantile function must give one number for each p between 0 and 1: {error}"
            ) from error


def _discrete(name: str) -> InputError:
    return InputError(f"{name} is discrete; a PPCC test needs a continuous distribution")
