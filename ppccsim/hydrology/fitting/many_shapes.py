"""A few quantiles at each of a bootstrap's many shapes, by Chebyshev interpolation in the shape."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ppccsim._support.checks import Floats
from ppccsim._support.scales import Scale

_TERMS, _MANY = 32, 200
_TOLERANCE = 1e-7  # for the last coefficients, relative to the least distance between the quantiles
_NODES = chebyshev.chebpts1(_TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))


def across_shapes(quantile: Callable[..., Floats], scale: Scale, p: Floats, shape: Any) -> Floats:
    """Return `quantile(p, 1 - p, shape)`, interpolated if that is both quicker and accurate."""
    row = p.reshape(-1, p.shape[-1])[0] if p.ndim else p
    if np.shape(shape)[1:] != (1,) or len(shape) < _MANY or row.size < 2 or (p != row).any():
        return quantile(p, 1 - p, shape)
    with np.errstate(all="ignore"):  # a failed fit may have any shape
        u = scale.forward(shape[:, 0])
        middle, half = (u.max() + u.min()) / 2, np.ptp(u) / 2
        values = quantile(row, 1 - row, scale.inverse(middle + half * _NODES)[:, None])
        coefficients = np.einsum("ij,jk->ik", _TO_COEFFICIENTS, values)
        error = np.abs(coefficients[-3:]).max() / np.ptp(values, axis=1).min()
    if not (half > 0 and error < _TOLERANCE):
        return quantile(p, 1 - p, shape)
    return np.einsum(
        "ij,jk->ik", chebyshev.chebvander((u - middle) / half, _TERMS - 1), coefficients
    )
