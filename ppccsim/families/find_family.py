"""The conversion of a `distribution` argument to a family, with advice on misspelt names."""

import difflib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from ppccsim._support import user_code
from ppccsim._support.checks import InputError
from ppccsim.families import scipy_distributions
from ppccsim.families.built_in import FAMILIES
from ppccsim.families.family import Family
from ppccsim.families.scipy_distributions import PREFIX as SCIPY_PREFIX
from ppccsim.families.user_functions import from_function


class _Classic(Protocol):
    def ppf(self, *args: Any, **kwargs: Any) -> Any: ...


class _NewStyle(Protocol):
    def icdf(self, *args: Any, **kwargs: Any) -> Any: ...


Distribution: TypeAlias = str | Family | _Classic | _NewStyle | Callable[..., Any]

# Names in common use that no family has. The closest spelling would be another distribution.
_SYNONYMS = {
    "chisquare": "scipy:chi2",
    "chisquared": "scipy:chi2",
    "frechet": "scipy:invweibull",
    "gaussian": "normal",
    "halfnormal": "scipy:halfnorm",
    "inversegamma": "pearson5",
    "inversegaussian": "scipy:invgauss",
    "loggumbel": "scipy:invweibull",
    "loglogistic": "scipy:fisk",
    "lognormal2": "lognormal",
    "lp3": "logpearson3",
    "student": "scipy:t",
    "studentt": "scipy:t",
    "triangular": "scipy:triang",
    "weibull2": "weibull",
}
_LEAST_SIMILARITY = 0.75  # between a misspelt name and the one that is suggested


def find_family(distribution: Any, *, expect_shape: bool = False) -> Family:
    """Return the family that a name, a SciPy distribution or a quantile function describes.

    It keeps any stated location and scale, which `statistics/known_parameters.py` deals with.
    """
    if isinstance(distribution, str) and distribution.startswith(user_code.PREFIX):
        distribution = user_code.find_object(distribution, [Path()])
    if isinstance(distribution, str):
        return _from_name(distribution)
    if isinstance(distribution, Family):
        return distribution
    if family := scipy_distributions.from_object(distribution):
        return family
    function = getattr(distribution, "ppf", distribution)  # any object with a ppf will do
    if callable(function) and not isinstance(function, type):
        return from_function(function, expect_shape)
    raise InputError(
        "distribution must be a family's name, a SciPy distribution or a quantile function, "
        f"not {distribution!r}"
    )


def standard_family(name: str) -> Family | None:
    """Return the built-in or SciPy family of this name, or None. No user's code is ever run."""
    if name.startswith(SCIPY_PREFIX):
        with suppress(InputError):
            return _from_name(name)
    return FAMILIES.get(name)


def _from_name(text: str) -> Family:
    name = text.strip().lower()
    if name in FAMILIES:
        return FAMILIES[name]
    if scipy_distributions.has_distribution(text.removeprefix(SCIPY_PREFIX)):
        return scipy_distributions.from_name(text)
    raise _unknown(text)


def _unknown(text: str) -> InputError:
    """Return the error for a name that no family has, with the one that was probably meant."""
    name = text.removeprefix(SCIPY_PREFIX).partition("(")[0].strip().lower()
    # All names are searched together, so that a misspelt gumbel_l does not lead to gumbel.
    known = {key: SCIPY_PREFIX + key for key in scipy_distributions.continuous_names()}
    known |= {key: key for key in FAMILIES} | _SYNONYMS
    # A prefix such as log or half makes another distribution, and is not a typing error.
    alike = [key for key in known if key[:1] == name[:1] and not name.endswith(key, 2)]
    close = difflib.get_close_matches(name, alike, n=1, cutoff=_LEAST_SIMILARITY)
    meant = _SYNONYMS.get(re.sub(r"[\W_]", "", name)) or (close and known[close[0]])
    choices = f"choose from {', '.join(FAMILIES)}, scipy:NAME or python:MODULE:NAME"
    advice = f"did you mean {meant!r}?" if meant else choices
    if text.startswith(SCIPY_PREFIX):
        return InputError(f"SciPy has no continuous distribution {name!r}; {advice}")
    return InputError(f"unknown distribution {text!r}; {advice}")
