"""The checking and sorting of the data that a user passes to a test or an estimator."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import Floats, InputError, Integers, choose
from ppccsim.samples.censoring import Censoring, both_sides_error, check_side, warn_of_unused_side
from ppccsim.samples.ranks import Ranks

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch of sorted samples, one in each row. Short rows are padded with NaN."""

    ordered: Floats
    observed: Integers
    """The number of uncensored values in each sample. It is 0 for a sample that is not tested."""
    censorings: list[Censoring | None]
    censoring: Integers
    """The index of each sample's censoring in `censorings`."""
    layout: tuple[int, ...]
    """The shape of an array with one result for each sample."""

    @property
    def censored(self) -> Integers:
        counts = np.array([kind.count if kind else 0 for kind in self.censorings])
        return np.where(self.observed > 0, counts[self.censoring], 0)

    @property
    def n(self) -> Integers:
        return self.observed + self.censored

    def groups(self) -> Iterator[tuple[Any, Ranks, Floats]]:
        """Yield the row numbers, ranks and values of the samples of each size and censoring."""
        kind = np.where(self.observed > 0, self.observed * len(self.censorings) + self.censoring, 0)
        sizes, order = self.n, np.argsort(kind, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1):
            if kind[rows[0]]:
                ranks = Ranks(int(sizes[rows[0]]), self.censorings[self.censoring[rows[0]]])
                own = slice(None) if len(rows) == len(order) else rows
                yield rows, ranks, self.ordered[own, : ranks.observed]

    def shaped(self, values: NDArray[Any]) -> Any:
        return checks.unwrap(values.reshape(self.layout))


def as_numbers(x: Any) -> tuple[Floats, Mask | None]:
    """Return data as floats, with NaN for missing values, and the mask of a masked array."""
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


def unpack_censored(x: Any, censored: Any, side: Any) -> tuple[Any, Any, Any]:
    """Return the values, mask and side of a SciPy `CensoredData`. Other input is returned as is."""
    if not hasattr(x, "num_censored"):
        return x, censored, side
    if censored is not None:
        raise InputError("CensoredData says which values are censored, so it takes no mask")
    observed, left, right = x._uncensored, x._left, x._right  # SciPy has no public way to them
    if len(x._interval) or (len(left) and len(right)):
        raise both_sides_error()
    own = "left" if len(left) else "right" if len(right) else side
    if side is not None and check_side(side, True) != own:
        raise InputError(f"these data are censored on the {own}, not on the {side}")
    values = np.concatenate([observed, left, right])
    return values, np.arange(len(values)) >= len(observed), own


def check_nan_policy(nan_policy: str) -> str:
    return choose(nan_policy, ["raise", "omit", "propagate"], "nan_policy")


def order_samples(
    x: Any,
    axis: int | None,
    nan_policy: str,
    log_for: str | None = None,
    censored: Any = None,
    side: Any = None,
) -> Samples:
    """Check and sort data along `axis`. `log_for` names a family that needs positive values."""
    nan_policy = check_nan_policy(nan_policy)
    values, mask = as_numbers(x)
    flags = None if censored is None else _as_flags(censored, x, values)
    side = check_side(side, flags is not None and bool(flags.any()))
    if flags is None:
        warn_of_unused_side(side)
    if axis is not None and values.ndim:
        if not isinstance(axis, int | np.integer) or not -values.ndim <= axis < values.ndim:
            raise InputError(f"axis {axis!r} does not exist in data of shape {values.shape}")
        layout = np.moveaxis(values, axis, -1).shape[:-1]
    else:
        axis, layout = None, ()
    length = values.size // max(int(np.prod(layout)), 1)
    if length < 3:
        raise InputError(f"a sample needs at least 3 values, not {length}")

    def in_rows(array: NDArray[Any]) -> NDArray[Any]:
        moved = array if axis is None else np.moveaxis(array, axis, -1)
        return np.array(moved, order="C").reshape(-1, length)

    def refuse(wrong: Mask, problem: str) -> None:
        if wrong.any():
            index = ", ".join(map(str, np.unravel_index(wrong.argmax(), layout or 1)))
            raise InputError(f"{f'sample {index}' if layout else 'the sample'} {problem}")

    ordered = in_rows(values)
    present = length - np.count_nonzero(np.isnan(ordered), axis=1)
    has_nan = present + (0 if mask is None else in_rows(mask).sum(axis=1)) < length
    refuse(has_nan & (nan_policy == "raise"), 'holds NaN; nan_policy="omit" leaves it out')
    used = ~(has_nan & (nan_policy == "propagate"))
    censorings: list[Censoring | None] = [None]
    censoring, observed = np.zeros(len(ordered), np.int64), present
    if flags is not None and side and flags.any():
        flagged = in_rows(flags)
        censorings, censoring = _censorings(ordered, flagged, side, present)
        ordered[flagged], observed = np.nan, present - flagged.sum(axis=1)
    ordered.sort()
    ends = np.column_stack([ordered[:, 0], ordered[np.arange(len(ordered)), observed - 1]])
    refuse(used & np.isinf(ends).any(axis=1), "holds an infinite value")
    refuse(used & (present < 3), "needs at least 3 values that are not missing")
    refuse(used & (observed < 3), "has too few observed values: at least 3 must not be censored")
    refuse(present > checks.SIZES[1], f"may have at most {checks.SIZES[1]:,} values")
    if log_for:
        refuse(used & (ends[:, 0] < 0), f"holds negative values, and {log_for} takes logarithms")
        refuse(used & (ends[:, 0] == 0), f"holds zeros, and {log_for} takes logarithms")
        ends = np.log(np.where(used[:, None], ends, 1))
    refuse(used & (ends[:, 0] == ends[:, 1]), "is constant, so it has no shape to judge")
    return Samples(ordered, np.where(used, observed, 0), censorings, censoring, layout)


def _as_flags(censored: Any, x: Any, values: Floats) -> Mask:
    flags, shape = np.asarray(censored), values.shape
    labels = zip(getattr(x, "axes", []), getattr(censored, "axes", []), strict=False)
    if not all(ours.equals(theirs) for ours, theirs in labels):
        raise InputError("the mask's labels are not the data's, in the same order; reindex it")
    if flags.shape != shape:
        raise InputError(
            f"censored must be a mask of the data's shape, {shape}, with True for each censored "
            f"value; it has the shape {flags.shape}"
        )
    if flags.dtype.kind in "SU" or not all(flag in (0, 1) for flag in set(flags.ravel().tolist())):
        raise InputError("censored must hold only True and False")
    if np.isnan(values[flags.astype(bool)]).any():
        raise InputError(
            "a value that is marked as censored is missing; give its limit, "
            "or -inf for a non-detect that lies below all observed values"
        )
    return flags.astype(bool)


def _censorings(
    values: Floats, flags: Mask, side: str, present: Integers
) -> tuple[list[Censoring | None], Integers]:
    """Return the distinct censorings of the rows, and each row's index among them."""
    # A censored value that equals an observed one lies on the censored side of it.
    order = np.lexsort((flags if side == "right" else ~flags, values))
    masks = np.take_along_axis(flags, order, axis=1)
    numbers: dict[Censoring | None, int] = {}
    kinds = (Censoring.of(mask[:n], side) for mask, n in zip(masks, present, strict=True))
    which = [numbers.setdefault(kind, len(numbers)) for kind in kinds]
    return list(numbers), np.array(which)
