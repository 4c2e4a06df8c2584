"""Which values of an ordered sample are censored."""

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
    """A value censored on the left is known only to lie below its limit, and on the right above."""

    side: str
    count: int
    pattern: bytes | None = None
    """The mask in rank order. None for a single limit, where all lie at the side's end."""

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
        raise one_side_only()
    return None if side is None else choose(side, SIDES, "side")


def warn_of_unused_side(side: Any) -> None:
    """Call this where no censored values were given."""
    if side is not None:
        warn_unused(
            option("side", side), f"no values are marked with {option('censored').rstrip('=')}"
        )


def one_side_only() -> InputError:
    return InputError(
        "censoring must be all on the left or all on the right; "
        "there is no test for both sides at once, or for intervals"
    )


def parse_censored(
    n: Integers, censored: Any, side: Any
) -> tuple[list[Censoring | None], Integers]:
    """A user's counts, or one mask in rank order: the distinct censorings, and which each is."""
    if censored is None:
        warn_of_unused_side(check_side(side, is_censored=False))
        return [None], np.array(0)
    given = np.asarray(censored)
    is_flags = given.dtype.kind in "iu" and n.size == 1 and given.shape == (n.item(),)
    if given.dtype == bool or (is_flags and np.isin(given, [0, 1]).all()):
        if n.size != 1 or given.shape != (n.item(),):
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
