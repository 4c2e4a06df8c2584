"""A location or scale that is known in advance, from a keyword or a SciPy distribution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ppccsim._support.checks import Floats, InputError, as_floats, option
from ppccsim._support.warnings import warn, warn_unused
from ppccsim.families.family import Family, Stated
from ppccsim.families.find_family import find_family
from ppccsim.families.scipy_distributions import is_frozen_at_defaults
from ppccsim.statistics.ppcc import PPCC
from ppccsim.statistics.statistic import Statistic

# The built-in families that hold the lower bound at zero, by testing ln x.
_BOUNDED_AT_ZERO = {"scipy:lognorm": "lognormal", "scipy:weibull_min": "weibull"}


class Known(NamedTuple):
    """The known location and scale, each of which is None if it is to be fitted."""

    loc: Floats | None = None
    scale: Floats | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name, value in self._asdict().items() if value is not None)


@dataclass(frozen=True)
class _Standardised:
    """A quantile function with its location and scale taken out again."""

    quantile: Callable[..., Floats]
    loc: float
    scale: float

    def __call__(self, *arguments: Any) -> Floats:
        return (self.quantile(*arguments) - self.loc) / self.scale


def split_known(
    distribution: Any, statistic: Statistic = PPCC, loc: Any = None, scale: Any = None
) -> tuple[Family, Known]:
    """Return a distribution's family, and what is known of its location and scale.

    If the statistic cannot see a location or a scale, then none is known, and the user is told.
    """
    family = find_family(distribution)
    stated, family = family.stated, replace(family, stated=None)
    known = known_values(statistic, loc, scale)
    if stated and not statistic.uses_fit:
        reason = f"{_is_blind(statistic)}: both are free in the test of {family.name}"
        if stated.loc == 0 and family.name in _BOUNDED_AT_ZERO:
            reason += f"; {_BOUNDED_AT_ZERO[family.name]!r} holds the lower bound at zero"
        warn_unused(stated.text, reason)
    return _with_stated(family, stated, known) if stated and statistic.uses_fit else (family, known)


def known_values(statistic: Statistic, loc: Any, scale: Any) -> Known:
    """Return the checked keywords `loc` and `scale`, or warn that the statistic ignores them."""
    given = {name: value for name, value in [("loc", loc), ("scale", scale)] if value is not None}
    values = {name: as_floats(value, name) for name, value in given.items()}
    if (values.get("scale", np.ones(1)) <= 0).any():
        raise InputError(f"scale must be positive, not {values['scale'].min():g}")
    if given and not statistic.uses_fit:
        reason = f"{_is_blind(statistic)}; {option('statistic', 'ad')} can take them as known"
        warn_unused(", ".join(option(*pair) for pair in given.items()), reason)
        return Known()
    return Known(**values)


def warn_of_likely_mistakes(distribution: Any, family: Family, known: Known) -> None:
    """Warn if a test that fits parameters seems to be of another hypothesis than the user means."""
    if not known.names and is_frozen_at_defaults(distribution):
        warn(
            f"the loc and scale of {family.name} are fitted, since they were not stated; give "
            f"{option('loc', 0)} and {option('scale', 1)} to test the standard distribution itself"
        )
    if family.log and known.names == ("loc",) and np.all(known.loc == 0):
        warn(
            f"{option('loc', 0)} fixes the location of ln x; {family.name} already has its lower "
            "bound at zero, so leave loc out to test the family with both parameters fitted"
        )


def _is_blind(statistic: Statistic) -> str:
    return f"{statistic.symbol} cannot see a location or a scale"


def _with_stated(family: Family, stated: Stated, known: Known) -> tuple[Family, Known]:
    values = {name: getattr(known, name) for name in known.names}
    for name, own in ("loc", stated.loc), ("scale", stated.scale):
        if own is not None and (values.setdefault(name, np.array(own)) != own).any():
            raise InputError(f"{name} is given twice: the distribution already has {stated.text}")
    if stated.scale is not None and stated.scale <= 0:
        raise InputError(f"the scale must be positive, but the distribution has {stated.text}")
    if stated.is_in_quantiles:
        standard = _Standardised(family.quantile, stated.loc or 0.0, stated.scale or 1.0)
        family = replace(family, quantile=standard)
    return family, Known(**values)
