"""Results that merge exactly, whatever the order: integer counts.

The law of 1 − r is kept in bins 1/4096 of an octave wide, named by the leading bits of a float32.
"""

import zlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats, Integers
from ppccsim.engine.compiling import kernel

_SHIFT = 11
_FLOOR, _CEILING = np.float32(2.0**-44), np.float32(2.0)
_FIRST_BIN = int(_FLOOR.view(np.int32)) >> _SHIFT
_BINS = (int(_CEILING.view(np.int32)) >> _SHIFT) - _FIRST_BIN


@dataclass(frozen=True, eq=False)
class Tally:
    """A long vector of integers, of which only the stretch from `first` on is not zero."""

    first: int = 0
    counts: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(cls, vector: Integers) -> "Tally":
        used = vector != 0
        if not used.any():
            return cls()
        first = int(used.argmax())
        return cls(first, vector[first : len(vector) - used[::-1].argmax()].astype(np.int64))

    def __add__(self, other: "Tally") -> "Tally":
        parts = [part for part in (self, other) if len(part.counts)]
        if len(parts) < 2:
            return parts[0] if parts else self
        first = min(part.first for part in parts)
        counts = np.zeros(max(part.first + len(part.counts) for part in parts) - first, np.int64)
        for part in parts:
            counts[part.first - first :][: len(part.counts)] += part.counts
        return Tally(first, counts)

    def dense(self, length: int) -> Integers:
        return np.pad(self.counts, (self.first, length - self.first - len(self.counts)))

    def to_bytes(self) -> bytes:
        words = np.append(self.first, self.counts).astype("<i8")
        return zlib.compress(words.view(np.uint8).reshape(-1, 8).T.tobytes(), 1)  # zeros together

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Tally":
        planes = np.frombuffer(zlib.decompress(blob), np.uint8).reshape(8, -1)
        words = planes.T.copy().view("<i8").ravel()
        return cls(int(words[0]), words[1:])


def empty_bins() -> Integers:
    return np.zeros(_BINS, np.int64)


@kernel
def count_into(bins: Integers, one_minus_r: NDArray[np.float32]) -> None:
    """Add values to `empty_bins`. Those under the floor, by rounding even negative, join bin 0."""
    for bits in one_minus_r.view(np.int32):
        bins[np.uintp(min(max((bits >> _SHIFT) - _FIRST_BIN, 0), _BINS - 1))] += 1


def exceedances(tally: Tally) -> tuple[Floats, Floats]:
    """Edges of the bins of 1 − r, and how many replicates lie above each."""
    bins = _FIRST_BIN + tally.first + np.arange(len(tally.counts) + 1, dtype=np.int32)
    above = np.append(np.cumsum(tally.counts[::-1])[::-1], 0)
    return (bins << _SHIFT).view(np.float32).astype(np.float64), above.astype(np.float64)
