"""Correlates the samples at one position with both markers."""

import math
from typing import Any

import numpy as np
from numba import float32, int32

from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.kinds import Doubles
from bmst_stream.kernels.runtime.workspace import Workspace, floats_at, offset, opener, workspace
from bmst_stream.kernels.simd.bits import count_ones, mask_word
from bmst_stream.kernels.simd.vector import fill, lanes, load, magnitude, max_lane, reinterpret

_SPIKE = 3.0  # times the upper quartile of the sizes


@workspace
class Match(Workspace):
    """The two markers, and what the last correlation with them showed."""

    length: int  # a multiple of 64
    symbols: Doubles  # of the start marker, then of the tail marker

    is_tail: int
    cosine: float  # of the signal's phase
    sine: float
    errors: int  # samples of the wrong sign
    centred: Doubles  # I, then Q


open_match = opener(Match)


@inline
def _count_above(floats: Any, count: int, bits: int) -> int:
    """How many sizes exceed the float32 that has these bits. NaN never does."""
    threshold, above = reinterpret(fill(lanes(int32, 64), bits), float32), 0
    for at in range(0, count, 64):
        above += count_ones(mask_word(magnitude(load(threshold, floats, at)) > threshold))
    return above


@inline
def _upper_quartile(floats: Any, count: int) -> float:
    """Of the sizes that are not zero. It is found a bit at a time, since positive floats sort as their bits do."""
    present, bits = _count_above(floats, count, np.int64(0)), 0  # a literal would have it compiled twice
    for place in range(30, -1, -1):
        if _count_above(floats, count, bits + (1 << place) - 1) >= max(present - present * 3 // 4, 1):
            bits += 1 << place
    return np.float64(max_lane(reinterpret(fill(lanes(int32, 1), bits), float32)))


@inline
def _centre(floats: Any, count: int, stride: int, limit: float, out: Any) -> None:
    """Copy one component without its DC offset, if it clearly has one. NaN and spikes become zeros."""
    kept = total = squares = 0.0
    for at in range(count):
        value = np.float64(floats[at * stride])
        if abs(value) < limit:
            kept, total, squares = kept + 1, total + value, squares + value * value
    level = total / kept if total * total > 9 * squares else 0.0
    for at in range(count):
        value = np.float64(floats[at * stride])
        out[at] = value - level if abs(value) < limit else 0.0


@kernel
def correlate(address: int, samples: int, components: int) -> float:
    """The better marker's correlation, in standard deviations of that with noise; the rest is left in the match."""
    match, floats = open_match(address), floats_at(samples)
    length, strength, centred = match.length, 0.0, match.centred
    limit = _SPIKE * _upper_quartile(floats, components * length)
    for which in range(components):
        _centre(offset(floats, which), length, components, limit, offset(centred, which * length))
    for which in range(2):
        real = imaginary = 0.0
        for at in range(length):
            real += match.symbols[which * length + at] * centred[at]
            imaginary += match.symbols[which * length + at] * centred[length + at] if components == 2 else 0.0
        size = math.sqrt(real * real + imaginary * imaginary)
        if size > strength:
            strength, match.is_tail, match.cosine, match.sine = size, which, real / size, imaginary / size
    if not strength:
        return 0.0
    power, match.errors = 0.0, 0
    for at in range(length):
        along = centred[at] * match.cosine + (centred[length + at] * match.sine if components == 2 else 0.0)
        power += along * along
        match.errors += along * match.symbols[match.is_tail * length + at] < 0
    return strength / math.sqrt(power)
