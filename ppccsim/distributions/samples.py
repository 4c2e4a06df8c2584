"""Users' data, checked once and put in order."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim import _checks
from ppccsim._checks import Floats, InputError, Integers, choose


@dataclass(frozen=True, eq=False)
class Samples:
    """Ordered samples, one in each row. A short one is followed by NaN."""

    ordered: Floats
    n: Integers
    """0 for a sample whose NaN propagates."""
    layout: tuple[int, ...]
    """The shape of an array with one result for each sample."""

    def by_size(self) -> Iterator[tuple[Any, Floats]]:
        """For each size: which rows have it, and their values."""
        for n in np.unique(self.n[self.n > 0]):
            rows = slice(None) if (self.n == n).all() else self.n == n
            yield rows, self.ordered[rows, :n]

    def shaped(self, values: NDArray[Any]) -> Any:
        return _checks.unwrap(values.reshape(self.layout))


def as_numbers(x: Any) -> tuple[Floats, NDArray[np.bool_] | None]:
    """Data as floats, with NaN for what is missing; and the mask, if they have one."""
    try:
        if isinstance(x, list | tuple) and any(map(np.ma.isMaskedArray, x)):
            x = np.ma.stack(x)
        mask = np.ma.getmaskarray(x) if np.ma.isMaskedArray(x) else None
        array = np.asarray(x)
        if array.dtype == object and hasattr(x, "to_numpy"):  # pandas has missing values of its own
            array = x.to_numpy(dtype=object, na_value=np.nan)
        if array.dtype.kind not in "iufO":
            raise TypeError
        values = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError("the data must be real numbers, in samples of equal length") from None
    return (values, None) if mask is None else (np.where(mask, np.nan, values), mask)


def order_samples(x: Any, axis: int | None, nan_policy: str, log_for: str | None = None) -> Samples:
    """Sort along `axis`. `log_for` names a family that needs the logarithms."""
    nan_policy = choose(nan_policy, ["raise", "omit", "propagate"], "nan_policy")
    values, mask = as_numbers(x)
    if axis is None or not values.ndim:
        values, mask, axis = values.ravel(), None if mask is None else mask.ravel(), 0
    if not isinstance(axis, int | np.integer) or not -values.ndim <= axis < values.ndim:
        raise InputError(f"axis {axis!r} does not exist in data of shape {values.shape}")
    values = np.moveaxis(values, axis, -1)
    layout, length = values.shape[:-1], values.shape[-1]
    if length < 3 or not values.size:
        raise InputError(f"a sample needs at least 3 values, not {length if values.size else 0}")
    ordered = np.array(values, order="C").reshape(-1, length)
    ordered.sort()

    def refuse(wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            index = ", ".join(map(str, np.unravel_index(wrong.argmax(), layout or 1)))
            raise InputError(f"{f'sample {index}' if layout else 'the sample'} {problem}")

    n, gaps = np.full(len(ordered), length), np.isnan(ordered[:, -1])
    n[gaps] -= np.isnan(ordered[gaps]).sum(axis=1)
    has_nan = n + (0 if mask is None else mask.sum(axis).ravel()) < length
    refuse(has_nan & (nan_policy == "raise"), 'holds NaN; nan_policy="omit" leaves it out')
    used = ~(has_nan & (nan_policy == "propagate"))
    ends = np.column_stack([ordered[:, 0], ordered[np.arange(len(n)), n - 1]])
    refuse(used & np.isinf(ends).any(axis=1), "holds an infinite value")
    refuse(used & (n < 3), "needs at least 3 values that are not missing")
    refuse(n > _checks.SIZES[1], f"may have at most {_checks.SIZES[1]:,} values")
    if log_for:
        refuse(used & (ends[:, 0] < 0), f"holds negative values, and {log_for} takes logarithms")
        refuse(used & (ends[:, 0] == 0), f"holds zeros, and {log_for} takes logarithms")
        ordered[~used] = np.nan
        ordered, ends = np.log(ordered), np.log(np.where(used[:, None], ends, 1))
    refuse(used & (ends[:, 0] == ends[:, 1]), "is constant, so it has no shape to judge")
    return Samples(ordered, np.where(used, n, 0), layout)
