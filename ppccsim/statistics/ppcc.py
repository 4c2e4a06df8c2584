"""The statistic r."""

import numpy as np

from ppccsim._support.checks import Floats


def standardise(ordered: Floats) -> Floats:
    """Ordered rows, centred and of unit length. No location or scale overflows or cancels."""
    _, exponent = np.frexp(np.maximum(np.abs(ordered[..., :1]), np.abs(ordered[..., -1:])))
    z = np.ldexp(ordered, -exponent)
    z = z - z[..., ordered.shape[-1] // 2, None]
    z -= z.mean(axis=-1, keepdims=True)
    return z / np.sqrt(np.sum(z * z, axis=-1, keepdims=True))


def one_minus_r(ordered: Floats, expected: Floats) -> Floats:
    """1 − r (Vogel & Kroll 1989, Eq. 1), as half the squared distance between unit vectors."""
    return np.sum((standardise(ordered) - standardise(expected)) ** 2, axis=-1) / 2
