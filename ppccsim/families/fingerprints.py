"""The recognition of a user's family by its quantiles, since a function has no stable name.

A function may even read a variable that a notebook changes between calls. So caches are keyed by a
hash of its exact values, and a table file holds a `Signature`, which tolerates rounding.
"""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ppccsim._support.checks import Floats, InputError
from ppccsim._support.scales import LOGIT
from ppccsim.families.family import Family
from ppccsim.samples.moments import standardise

_FEW_P = LOGIT.inverse(np.linspace(-18, 18, 73))  # quick enough to check at every call
_MANY_P = LOGIT.inverse(np.linspace(-18, 18, 1153))  # for results that outlive the process

_SIGNATURE_P = np.array([1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.3, 0.4])
_SIGNATURE_P = np.concatenate([_SIGNATURE_P, [0.5], 1 - _SIGNATURE_P[::-1]])
_SIGNATURE_TOLERANCE = 1e-6  # for the rounding of another machine or another version of a library


def hashed_at(family: Family, shapes: Any) -> Family:
    """Return the family with a hash of its quantiles at `shapes`, so that it can key a cache."""
    return replace(family, digest=_digest(family, shapes, _FEW_P)) if family.is_custom else family


def persistent_digest(family: Family, shapes: Floats) -> str:
    """Return a hash of many quantiles at each shape, for checkpoints and the cache on disk."""
    digests = (_digest_of_many(hashed_at(family, shape), repr(shape)) for shape in shapes.tolist())
    return hashlib.sha256(b"".join(digests)).hexdigest()


@lru_cache(maxsize=256)
def _digest_of_many(family: Family, shape: str) -> bytes:
    """Return a hash of the quantiles at one shape. The shape is text, as NaN cannot key a cache."""
    return _digest(family, float(shape), _MANY_P)


def _digest(family: Family, shapes: Any, p: Floats) -> bytes:
    digest = hashlib.sha256()
    for shape in np.ravel(shapes).tolist():
        try:
            digest.update(family.at(shape)(p, 1 - p).tobytes())
        except InputError:  # the family does not have this shape
            digest.update(b"none")
    return digest.digest()


@dataclass(frozen=True)
class Signature:
    """A few standardised quantiles at several shapes, which identify a user's family in a file."""

    shapes: tuple[float | None, ...]
    quantiles: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, family: Family, shapes: Floats, known: tuple[str, ...] = ()) -> "Signature":
        """Return a family's signature. It also records a location or scale that is `known`."""
        kept, rows = shapes.tolist() if family.shape else [None], []
        with np.errstate(all="ignore"):
            for shape, origin in zip(kept, family.origin_at(shapes), strict=False):
                x = family.at(shape)(_SIGNATURE_P, 1 - _SIGNATURE_P)
                placing = {
                    "loc": np.arcsinh((x[0] - origin) / np.ptp(x)),
                    "scale": np.log(np.ptp(x)),
                }
                rows.append([*standardise(x), *(placing[name] for name in known)])
        return cls(tuple(kept), tuple(map(tuple, np.round(rows, 9).tolist())))

    def fits(self, family: Family, known: tuple[str, ...] = ()) -> bool:
        if (family.shape is None) != (self.shapes == (None,)):
            return False
        try:
            return self.agrees(Signature.of(family, np.array(self.shapes, float), known))
        except InputError:  # the family does not have these shapes
            return False

    def agrees(self, other: "Signature") -> bool:
        theirs = dict(zip(other.shapes, other.quantiles, strict=True))
        return all(
            np.allclose(ours, theirs[shape], rtol=0, atol=_SIGNATURE_TOLERANCE)
            for shape, ours in zip(self.shapes, self.quantiles, strict=True)
            if shape in theirs
        )

    def to_text(self) -> str:
        return json.dumps([self.shapes, self.quantiles], separators=(",", ":"))

    @classmethod
    def parse(cls, text: str) -> "Signature":
        shapes, quantiles = json.loads(text)
        return cls(tuple(shapes), tuple(map(tuple, quantiles)))
