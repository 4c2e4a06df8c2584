"""Histograms of simulated distances from the hypothesis, and the quantiles that they give.

The counts are integers, so they add up exactly in any order. There are 4096 bins between one power
of two and the next, and the leading bits of a distance as a float32 are its bin's number.
"""

import struct
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ppccsim._support.checks import Floats, Integers
from ppccsim.engine.simd.compilation import inlined, kernel
from ppccsim.statistics.null_distributions import NullDistributions, monte_carlo_pvalue
from ppccsim.statistics.statistic import Statistic

_HEADER = struct.Struct("<qqB")
_DEVIATE_OF_95_PERCENT = 1.96
_SHIFT = 11
_FLOOR, _CEILING = np.float32(2.0**-44), np.float32(2.0**64)
_FIRST_BIN = int(_FLOOR.view(np.int32)) >> _SHIFT
_BINS = (int(_CEILING.view(np.int32)) >> _SHIFT) - _FIRST_BIN


@dataclass(frozen=True, eq=False)
class Tally:
    """A long vector of counts, stored without the zeros at its ends. It starts at index `first`."""

    first: int = 0
    counts: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    unconverged: int = 0
    """The number of replicates whose fit did not converge. They are counted as they ended."""

    @classmethod
    def of(cls, vector: Integers) -> "Tally":
        used = np.flatnonzero(vector)
        if not len(used):
            return cls()
        return cls(int(used[0]), vector[used[0] : used[-1] + 1].astype(np.int64))

    def __add__(self, other: "Tally") -> "Tally":
        parts = [part for part in (self, other) if len(part.counts)]
        unconverged = self.unconverged + other.unconverged
        if len(parts) < 2:
            return replace(parts[0] if parts else self, unconverged=unconverged)
        first = min(part.first for part in parts)
        counts = np.zeros(max(part.first + len(part.counts) for part in parts) - first, np.int64)
        for part in parts:
            counts[part.first - first :][: len(part.counts)] += part.counts
        return Tally(first, counts, unconverged)

    def dense(self, length: int) -> Integers:
        return np.pad(self.counts, (self.first, length - self.first - len(self.counts)))

    def to_bytes(self) -> bytes:
        """Return the tally as compressed bytes, using the narrowest integers that hold it."""
        width = np.min_scalar_type(self.counts.max(initial=0)).itemsize
        words = self.counts.astype(f"<u{width}")
        planes = words.view(np.uint8).reshape(-1, width).T  # the high bytes compress best together
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
        header = _HEADER.pack(self.first, self.unconverged, width)
        return packer.compress(header + planes.tobytes()) + packer.flush()

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Tally":
        packed = zlib.decompress(blob)
        first, unconverged, width = _HEADER.unpack_from(packed)
        planes = np.frombuffer(packed, np.uint8, offset=_HEADER.size).reshape(width, -1)
        return cls(first, planes.T.copy().view(f"<u{width}").ravel().astype(np.int64), unconverged)


def tally_distances(distances: NDArray[Any]) -> Tally:
    """Count distances into bins. The first bin also takes any that rounding made negative."""
    bits = np.ascontiguousarray(distances, np.float32).view(np.int32)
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


@dataclass(frozen=True, eq=False)
class TalliedDistribution(NullDistributions):
    """The simulated distribution of a distance, taken to be uniform within each bin."""

    tally: Tally
    statistic: Statistic

    def critical_value(self, alpha: Floats) -> Floats:
        return self.statistic.from_distance(self.quantile(alpha))

    def pvalue(self, values: Floats) -> tuple[Floats, NDArray[np.str_]]:
        above = np.interp(self.statistic.distance(values), *self._survival)
        return monte_carlo_pvalue(above, self._replicates), np.where(above == 0, "<", "=")

    def take(self, cases: Integers) -> "TalliedDistribution":
        return self  # a tally holds only one distribution

    def quantile(self, alpha: Floats) -> Floats:
        """Return the distance that a fraction `alpha` of the replicates exceed."""
        at, counts = self._bin_of_level(alpha), self.tally.counts
        above_end = self._replicates - self._cumulative[at]
        start, end = self._edges(at), self._edges(at + 1)
        return end - (end - start) * (alpha * self._replicates - above_end) / counts[at]

    def standard_error(self, alpha: Floats) -> Floats:
        """Return the standard error of the quantile at `alpha`, from sampling and from binning.

        The sampling error is the binomial error of `alpha`, times the quantile function's slope.
        """
        error = np.sqrt(alpha * (1 - alpha) / self._replicates)
        reach = np.maximum(2 * error, _bandwidth(alpha, self._replicates))
        low, high = np.maximum(alpha - reach, 0), np.minimum(alpha + reach, 1)
        above, below = self.quantile(np.array([low, high]))
        sampling = error * (above - below) / (high - low)
        return np.hypot(sampling, self._binning_error(alpha))

    @cached_property
    def _cumulative(self) -> Integers:
        """The number of replicates in each bin or below it."""
        return np.cumsum(self.tally.counts)

    @property
    def _replicates(self) -> int:
        return int(self._cumulative[-1])

    @cached_property
    def _survival(self) -> tuple[Floats, Floats]:
        """The edges of the bins, and the number of replicates above each edge."""
        above = self._replicates - np.append(0.0, self._cumulative)
        return self._edges(np.arange(len(above))), above

    def _edges(self, bins: Integers) -> Floats:
        """Return the distance at which each of these bins starts."""
        bits = np.asarray((_FIRST_BIN + self.tally.first + bins) << _SHIFT, np.int32)
        return bits.view(np.float32).astype(np.float64)

    def _bin_of_level(self, alpha: Floats) -> Integers:
        beyond = alpha * self._replicates * (1 + 1e-15)  # or 0.0003 × 10,000 would fall short of 3
        return np.searchsorted(self._cumulative, self._replicates - np.asarray(beyond, np.int64))

    def _binning_error(self, alpha: Floats) -> Floats:
        """Return a quantile's error from binning, which rises to half a bin at a spike."""
        # Very heavy tails make such spikes, by giving many samples almost the same distance.
        at, counts = self._bin_of_level(alpha), self.tally.counts
        before = np.where(at > 0, counts[at - 1], 0)
        after = np.where(at + 1 < len(counts), counts.take(at + 1, mode="clip"), 0)
        roughness = np.abs(before + after - 2 * counts[at]) / counts[at]
        return np.minimum(roughness, 1) * (self._edges(at + 1) - self._edges(at)) / 2


def _bandwidth(alpha: Floats, replicates: int) -> Floats:
    """Return the range of levels, on each side, over which to take a quantile function's slope.

    This is the rule of Hall and Sheather (1988). A narrower range would make standard errors noisy,
    and a table that asks for a precision would then take more rounds to reach it. The range is kept
    to a fifth of the tail, beyond which the quantile function bends too much.
    """
    squares = scipy.special.ndtri(alpha) ** 2
    density = np.exp(-squares / 2) / np.sqrt(2 * np.pi)
    rule = np.cbrt(1.5 * (_DEVIATE_OF_95_PERCENT * density) ** 2 / (2 * squares + 1) / replicates)
    return np.minimum(rule, np.minimum(alpha, 1 - alpha) / 5)
