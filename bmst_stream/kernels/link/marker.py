"""Weighs the samples at one position against both markers."""

import math
from typing import Any

import numpy as np
from numba import float32, int32

from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.workspace import Doubles, Workspace, floats_at, opener, workspace
from bmst_stream.kernels.simd.bits import count_ones, mask_word
from bmst_stream.kernels.simd.vector import fill, lanes, load, magnitude, max_lane, reinterpret


@workspace
class Match(Workspace):
    length: int  # a multiple of 64
    symbols: Doubles  # of the start marker, then of the tail marker

    is_tail: int
    cosine: float  # of the signal's phase
    sine: float
    agreement: Doubles  # each sample's projection on the symbol that was sent
    clipped: int  # whether a quarter of those have the largest size, as hard or clipped samples do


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
def _tamed(floats: Any, at: int, limit: float) -> float:
    value = np.float64(floats[at])
    return limit if value > limit else -limit if value < -limit else value if value == value else 0.0


@kernel
def weigh(address: int, samples: int, parts: int) -> float:
    """The better marker's correlation, in standard deviations of that with noise; the rest is left in the match.

    NaN counts as zero, and no value is let be so large that it would outweigh the others.
    """
    match, floats = open_match(address), floats_at(samples)
    length, strength = match.length, 0.0
    limit = min(4 * _upper_quartile(floats, parts * length), 1e39)
    for which in range(2):
        real = imaginary = 0.0
        for at in range(length):
            real += match.symbols[which * length + at] * _tamed(floats, parts * at, limit)
            imaginary += match.symbols[which * length + at] * _tamed(floats, 2 * at + 1, limit) if parts == 2 else 0.0
        size = math.sqrt(real * real + imaginary * imaginary)
        if size > strength:
            strength, match.is_tail, match.cosine, match.sine = size, which, real / size, imaginary / size
    if not strength:
        return 0.0
    power = peak = 0.0
    for at in range(length):
        along = _tamed(floats, parts * at, limit) * match.cosine
        along += _tamed(floats, 2 * at + 1, limit) * match.sine if parts == 2 else 0.0
        match.agreement[at] = along * match.symbols[match.is_tail * length + at]
        power, peak = power + along * along, max(peak, abs(along))
    present = at_peak = 0
    for at in range(length):
        present += match.agreement[at] != 0
        at_peak += abs(match.agreement[at]) > 0.999 * peak
    match.clipped = at_peak >= present // 4
    return strength / math.sqrt(power)
