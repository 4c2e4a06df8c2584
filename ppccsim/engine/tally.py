"""Results that merge exactly, whatever the order: integer counts.

The law of 1 − r is kept in bins 1/4096 of an octave wide, named by the leading bits of a float32.
"""

import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppccsim._checks import Floats, Integers
from ppccsim.engine.compiling import inlined, kernel

_HEADER = struct.Struct("<qB")
_SHIFT = 11
_FLOOR, _CEILING = np.float32(2.0**-44), np.float32(2.0)
_FIRST_BIN = int(_FLOOR.view(np.int32)) >> _SHIFT
_BINS = (int(_CEILING.view(np.int32)) >> _SHIFT) - _FIRST_BIN


@dataclass(frozen=True, eq=False)
class Tally:
    """A long vector of counts, of which only the stretch from `first` on is not zero."""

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
        """In the narrowest integers that hold the counts, which then hardly compress."""
        width = np.min_scalar_type(self.counts.max(initial=0)).itemsize
        words = self.counts.astype(f"<u{width}")
        planes = words.view(np.uint8).reshape(-1, width).T  # the high bytes together
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
        return packer.compress(_HEADER.pack(self.first, width) + planes.tobytes()) + packer.flush()

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Tally":
        packed = zlib.decompress(blob)
        first, width = _HEADER.unpack_from(packed)
        planes = np.frombuffer(packed, np.uint8, offset=_HEADER.size).reshape(width, -1)
        return cls(first, planes.T.copy().view(f"<u{width}").ravel().astype(np.int64))


def tally_of_law(one_minus_r: NDArray[Any]) -> Tally:
    """Values under the floor, by rounding even negative, join the first bin."""
    bits = np.ascontiguousarray(one_minus_r, np.float32).view(np.int32)
    if not len(bits):
        return Tally()
    first, last = (_bin(int(end)) for end in (bits.min(), bits.max()))
    counts = np.zeros(last + 1 - first, np.int64)
    _count(bits, first, counts)
    return Tally(first, counts)


def _bin(bits: int) -> int:
    return min(max((bits >> _SHIFT) - _FIRST_BIN, 0), _BINS - 1)


_compiled_bin = inlined(_bin)


@kernel
def _count(bits: NDArray[np.int32], first: int, counts: Integers) -> None:
    for value in bits:
        counts[np.uintp(_compiled_bin(value) - first)] += 1


def exceedances(tally: Tally) -> tuple[Floats, Floats]:
    """Edges of the bins of 1 − r, and how many replicates lie above each."""
    bins = _FIRST_BIN + tally.first + np.arange(len(tally.counts) + 1, dtype=np.int32)
    above = np.append(np.cumsum(tally.counts[::-1])[::-1], 0)
    return (bins << _SHIFT).view(np.float32).astype(np.float64), above.astype(np.float64)
