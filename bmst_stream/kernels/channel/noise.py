"""Gaussian noise on vectors: xoshiro128++ in every lane, then Box and Muller's transform.

The radius takes 40 random bits, so the tails are Gaussian to beyond 7 sigma.
"""

import math
from typing import Any

from numba import float32, int32, uint8

from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.kinds import Bytes, Floats, Int32s, ReadOnly
from bmst_stream.kernels.simd.elementary import logarithm, sine_and_cosine
from bmst_stream.kernels.simd.vector import convert, lanes, load, magnitude, reinterpret, square_root, store, where

LANES = 32
GROUP = 2 * LANES  # samples made at a time
STATE_WORDS = 4 * LANES
_SIGN = -(1 << 31)


@inline
def _rotate(word: Any, count: int) -> Any:
    return (word << count) | (word >> (32 - count))


@inline
def _next(a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any, Any, Any, Any]:
    c, d_mixed = c ^ a, d ^ b
    return _rotate(a + d, 7) + a, a ^ d_mixed, b ^ c, c ^ (b << 9), _rotate(d_mixed, 11)


@inline
def _with_sign(value: Any, word: Any) -> Any:
    return reinterpret(reinterpret(value, int32) ^ (word & _SIGN), float32)


@kernel
def add_noise(state: Int32s, bits: ReadOnly[Bytes], amplitude: float, sigma: float, out: Floats) -> None:
    """out = amplitude (2 bits - 1) + sigma noise, for whole groups. `state` is STATE_WORDS of int32."""
    words = lanes(int32, LANES)
    a, b = load(words, state, 0), load(words, state, LANES)
    c, d = load(words, state, 2 * LANES), load(words, state, 3 * LANES)
    for at in range(0, len(out) - GROUP + 1, GROUP):
        first, a, b, c, d = _next(a, b, c, d)
        second, a, b, c, d = _next(a, b, c, d)
        uniform = convert(first >> 1, float32) * 2.0**-31 + (convert(second & 511, float32) + 0.5) * 2.0**-40
        radius = square_root(magnitude(logarithm(uniform)) * (2 * sigma * sigma))
        # An angle in the first eighth of the circle; three more bits reflect it into any of the eight.
        sine, cosine = sine_and_cosine((convert((second >> 9) & 0x1FFFFF, float32) + 0.5) * (math.pi / 4 / 2**21))
        swap = (first << 31) < 0
        pair = _with_sign(where(swap, sine, cosine), second), _with_sign(where(swap, cosine, sine), second << 1)
        for half in range(2):
            sent = convert(convert(load(lanes(uint8, LANES), bits, at + half * LANES), int32), float32)
            store(out, at + half * LANES, (sent * (2 * amplitude) - amplitude) + radius * pair[half])
    store(state, 0, a)
    store(state, LANES, b)
    store(state, 2 * LANES, c)
    store(state, 3 * LANES, d)
