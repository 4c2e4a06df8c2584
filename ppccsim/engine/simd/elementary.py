"""The exponential and the logarithm of float64 vectors, with relative errors of about 1e-13.

They are plain arithmetic, so they stay in vector registers, and CPUs agree on their results.
"""

import math

import numpy as np

from ppccsim.engine.simd.compilation import inlined
from ppccsim.engine.simd.lanes import Lanes, at_least, fill, fma, view

Product = tuple[Lanes, Lanes]
"""A product of many factors, held as a mantissa and an exponent so that it cannot overflow."""

_LN2 = math.log(2)
_MANTISSA_BITS = 52
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # adding this leaves a number's integer part in its low bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))

# Taylor's series, from the highest power down: of eʳ, and of ln((1 + s)/(1 − s))/s in s².
_EXP = tuple(1 / math.factorial(k) for k in range(10, -1, -1))
_LOG = tuple(2 / k for k in range(15, 0, -2))


@inlined
def absolute(x: Lanes) -> Lanes:
    return at_least(x, 0.0 - x)


@inlined
def exp(x: Lanes) -> Lanes:
    """Return eˣ, for x from −700 to 700."""
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    r = fma(rounded - _ROUNDER, -_LN2, x)
    series = fma(r, _EXP[0], _EXP[1])
    for coefficient in _EXP[2:]:
        series = fma(series, r, coefficient)
    return view(view(series, np.int64) + (view(rounded, np.int64) << _MANTISSA_BITS), np.float64)


@inlined
def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return the m from √½ to √2, and the integer k, for which x = m × 2ᵏ."""
    bits = view(x, np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    return view(bits - (exponent << _MANTISSA_BITS), np.float64), exponent


@inlined
def log(x: Lanes) -> Lanes:
    """Return ln x, for a positive x that is not subnormal."""
    return log_of_product(_split(x))


@inlined
def empty_product() -> Product:
    return fill(1.0), fill(np.int64(0))


@inlined
def times(product: Product, factor: Lanes) -> Product:
    """Multiply a product by a factor. Summing logarithms would take several times as long."""
    mantissa, exponent = _split(product[0] * factor)
    return mantissa, product[1] + exponent


@inlined
def log_of_product(product: Product) -> Lanes:
    mantissa, exponent = product
    s = (mantissa - 1) / (mantissa + 1)
    square = s * s
    series = fma(square, _LOG[0], _LOG[1])
    for coefficient in _LOG[2:]:
        series = fma(series, square, coefficient)
    return fma(view(exponent + _ROUNDER_BITS, np.float64) - _ROUNDER, _LN2, series * s)
