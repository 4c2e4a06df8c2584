"""The description of a sample's censoring, and the checks of `censored` and `side` arguments."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._support import checks
from ppccsim._support.checks import InputError, Integers, choose, option
from ppccsim._support.warnings import warn_unused

SIDES = ("left", "right")


@dataclass(frozen=True)
class Censoring:
    """Which ranks of a sample are known only to lie below a limit (left) or above one (right)."""

    side: str
    count: int
    pattern: bytes | None = None
    """The mask of censored values, in rank order, or None if they are all at one end."""

    @classmethod
    def of(cls, mask: NDArray[np.bool_], side: str) -> "Censoring | None":
        count = int(mask.sum())
        if not count:
            return None
        is_single = (mask[:count] if side == "left" else mask[-count:]).all()
        return cls(side, count, None if is_single else mask.tobytes())

    def mask(self, n: int) -> NDArray[np.bool_]:
        if self.pattern is not None:
            return np.frombuffer(self.pattern, np.bool_)
        return np.arange(n) < self.count if self.side == "left" else np.arange(n) >= n - self.count


def check_side(side: Any, is_censored: bool) -> str | None:
    if side is None and is_censored:
        raise InputError(
            f"say which side is censored: {option('side', 'left')} for values below a limit, such "
            f"as non-detects, or {option('side', 'right')} for those above, such as suspensions"
        )
    if side is not None and str(side).lower() in ("both", "interval"):
        raise both_sides_error()
    return None if side is None else choose(side, SIDES, "side")


def warn_of_unused_side(side: Any) -> None:
    if side is not None:
        censored = option("censored").rstrip("=")
        warn_unused(option("side", side), f"no values are marked with {censored}")


def both_sides_error() -> InputError:
    return InputError(
        "censoring must be all on the left or all on the right; "
        "there is no test for both sides at once, or for intervals"
    )


def parse_censored(
    n: Integers, censored: Any, side: Any
) -> tuple[list[Censoring | None], Integers]:
    """Return the distinct censorings that `censored` describes, and which one each case has.

    The argument holds either counts of censored values, or one sample's mask in rank order.
    """
    if censored is None:
        warn_of_unused_side(check_side(side, is_censored=False))
        return [None], np.array(0)
    given = np.asarray(censored)
    has_each_rank = n.size == 1 and given.shape == (n.item(),)
    is_zeros_and_ones = has_each_rank and given.dtype.kind in "iu" and np.isin(given, [0, 1]).all()
    if given.dtype == bool or is_zeros_and_ones:
        if not has_each_rank:
            raise InputError(
                "a mask of censored values must have one entry for each of the n ranks"
            )
        side = check_side(side, bool(given.any()))
        return [Censoring.of(given.astype(bool), side or "")], np.array(0)
    counts = checks.as_counts(censored, "censored", (0, checks.SIZES[1]))
    side = check_side(side, bool(counts.any()))
    distinct, which = np.unique(counts, return_inverse=True)
    censorings = [Censoring(side or "", count) if count else None for count in distinct.tolist()]
    return censorings, which.reshape(counts.shape)


def side_of(censorings: list[Censoring | None]) -> str | None:
    return next((kind.side for kind in censorings if kind), None)
