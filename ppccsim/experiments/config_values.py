"""The types of value that a config's keys take: numbers, ranges and distributions."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from ppccsim._support import checks, user_code
from ppccsim._support.checks import InputError, choose
from ppccsim._support.scales import LINEAR, LOGARITHMIC
from ppccsim.families.define_family import with_shape_range
from ppccsim.families.family import Family
from ppccsim.families.scipy_distributions import with_parameters

MOST_CELLS = 100_000

_SPACINGS = {"linear": LINEAR, "log": LOGARITHMIC}


def as_toml_values(value: Any) -> Any:
    """Convert sequences and NumPy values to the types that TOML gives. Drop keys set to None."""
    if isinstance(value, dict):
        return {key: as_toml_values(item) for key, item in value.items() if item is not None}
    if isinstance(value, range) and len(value) > MOST_CELLS:
        raise InputError(f"{value} has more than {MOST_CELLS:,} values")
    if isinstance(value, list | tuple | range):
        return [as_toml_values(item) for item in value]
    return as_toml_values(value.tolist()) if hasattr(value, "tolist") else value


def _expand_ranges(value: Any, info: ValidationInfo) -> list[Any]:
    """Expand the ranges in a config's list into numbers, skipping any that are already listed."""
    entries = value if isinstance(value, list) else [value]
    values = [entry for entry in entries if not isinstance(entry, dict)]
    for entry in entries:
        if isinstance(entry, dict):
            numbers = _range(entry, whole=info.field_name == "n")
            taken = {x for x in values if isinstance(x, int | float)}
            values += [x for x in dict.fromkeys(numbers) if x not in taken]
    return values


def _range(keys: dict[str, Any], whole: bool) -> list[float]:
    if keys.keys() - {"spacing"} == {"from", "to", "count"}:
        spacing = _SPACINGS[choose(keys.get("spacing", "linear"), _SPACINGS, "spacing")]
        low, high = _ends(keys)
        if spacing is LOGARITHMIC and low <= 0:
            raise InputError(f"a range with log spacing must start above 0, not at {low:g}")
        count = checks.as_count(keys["count"], "a range's count", (2, MOST_CELLS))
        values = spacing.spread((low, high), np.linspace(0, 1, count))
        values = np.round(values) if whole else values
    elif keys.keys() - {"step"} == {"from", "to"} and (whole or "step" in keys):
        (low, high), step = _ends(keys), checks.as_float(keys.get("step", 1), "a range's step")
        steps = (high - low) / step if step > 0 else np.inf
        if steps > MOST_CELLS:
            raise InputError(f"a range needs a positive step, and at most {MOST_CELLS:,} values")
        if abs(steps - round(steps)) > 1e-6:
            raise InputError(f"steps of {step:g} do not lead from {low:g} to {high:g} exactly")
        values = np.linspace(low, high, round(steps) + 1)
    else:
        raise InputError(
            "write a range as {from = 10, to = 100, step = 5}, "
            'or as {from = 10, to = 1000, count = 15, spacing = "log"}'
        )
    # Rounding makes values such as 0.3 and 0 exactly equal to those typed in a list.
    decimals = 12 - int(np.log10(np.abs(values).max()))
    return [round(value, decimals) + 0.0 for value in values.tolist()]


def _ends(keys: dict[str, Any]) -> tuple[float, float]:
    low, high = (checks.as_float(keys[key], f"a range's {key!r}") for key in ("from", "to"))
    if low >= high:
        raise InputError(f"a range must rise, but runs from {low:g} to {high:g}")
    return low, high


NumberList = Annotated[
    list[float],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    Field(min_length=1),
]
"""The type of a key that takes one number or a list of numbers."""

AxisValues = Annotated[list[float], BeforeValidator(_expand_ranges), Field(min_length=1)]
"""The type of a key that takes a number, a range, or a list of numbers and ranges."""


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


def _import_if_asked(value: Any, info: ValidationInfo) -> Any:
    """If a config names an object in a user's module, import it. Leave other values alone."""
    if isinstance(value, str) and value.startswith(user_code.PREFIX):
        return user_code.find_object(value, info.context or [Path()])
    return value


class StatisticKeys(Strict):
    statistic: Annotated[Any, AfterValidator(_import_if_asked)] = "ppcc"
    positions: Annotated[Any, AfterValidator(_import_if_asked)] = None
    loc: float | None = None
    scale: float | None = None


class FamilyKeys(Strict):
    distribution: Annotated[Any, AfterValidator(_import_if_asked)]
    parameters: dict[str, float] = Field(default_factory=dict)
    shape_range: list[float] | None = None

    @cached_property
    def family(self) -> Family:
        distribution = with_parameters(self.distribution, self.parameters)
        return with_shape_range(distribution, self.shape_range)


def distinct(values: list[Any], what: str) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            text = value if isinstance(value, str) else f"{value:g}"
            raise InputError(f"{what} lists {text} twice")
        seen.add(value)
    return values
