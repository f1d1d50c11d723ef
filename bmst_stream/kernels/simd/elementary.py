"""exp, ln, sine and cosine on float32 vectors, from their series, each good to about 2e-7."""

import math
from typing import Any

from numba import float32, int32

from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.simd.vector import convert, reinterpret

ROUNDER = 1.5 * 2**23  # adding it leaves the nearest integer in a float32's low bits
_LN2 = math.log(2)
_LN2_HIGH = 0.693359375  # few enough bits that its multiples are exact
_ROOT_HALF_BITS = 0x3F3504F3


@inline
def exponential(x: Any) -> Any:
    """For |x| below 87: 2^n e^r, with |r| at most ln(2) / 2."""
    rounded = x * (1 / _LN2) + ROUNDER
    n = rounded - ROUNDER
    r = (x - n * _LN2_HIGH) - n * (_LN2 - _LN2_HIGH)
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
    return reinterpret(reinterpret(series, int32) + (reinterpret(rounded, int32) << 23), float32)


@inline
def logarithm(x: Any) -> Any:
    """For positive normal x = 2^n f, with f between the roots of 1/2 and 2: ln f = 2 artanh((f - 1) / (f + 1))."""
    shifted = reinterpret(x, int32) + (0x3F800000 - _ROOT_HALF_BITS)
    f = reinterpret((shifted & 0x7FFFFF) + _ROOT_HALF_BITS, float32)
    t = (f - 1) / (f + 1)
    square = t * t
    return convert((shifted >> 23) - 127, float32) * _LN2 + t * (
        2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7)))
    )


@inline
def sine_and_cosine(x: Any) -> tuple[Any, Any]:
    """For |x| at most pi / 4."""
    square = x * x
    sine = x * (1 + square * (-1 / 6 + square * (1 / 120 + square * (-1 / 5040))))
    return sine, 1 + square * (-1 / 2 + square * (1 / 24 + square * (-1 / 720 + square * (1 / 40320))))
