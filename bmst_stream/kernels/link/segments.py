"""Measures a block of samples in segments, leaving out the spikes."""

import math
from typing import Any

import numpy as np
from numba import float32, int32

from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.kinds import Doubles
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace
from bmst_stream.kernels.simd.vector import (
    at_least,
    at_most,
    convert,
    fill,
    lanes,
    load,
    magnitude,
    max_lane,
    reinterpret,
    store,
    sum_lanes,
    where,
)

LANES = 16
SEGMENT = 256  # samples; the last segment of a block takes the rest as well
LARGEST = 1e38
_SPIKE = 5.2  # times the mean size. Noise alone gets there once in 30,000, and a signal far less often.
_SURE = 2.0  # times the mean size: what stands for a huge value that is no spike


@workspace
class Segments(Workspace):
    """What was measured of each segment of a block."""

    count: int  # of segments
    block: int  # of samples
    kept: Doubles  # samples that are neither erased nor outliers
    sizes: Doubles  # their sum of |y|
    squares: Doubles
    peaks: Doubles
    outliers: Doubles
    limits: Doubles  # the size from which a sample is an outlier
    means: Doubles
    mean_weights: Doubles  # one over the variance of each mean


open_segments = opener(Segments)


@inline
def end_of(segments: Any, number: int) -> int:
    return segments.block if number == segments.count - 1 else (number + 1) * SEGMENT


@routine
def _add_up(segments: Any, values: Any, number: int, scale: float, limit: float) -> None:
    """The samples below `limit`. They are summed times `scale`, which keeps their squares within float32."""
    like, start, end = lanes(float32, LANES), number * SEGMENT, end_of(segments, number)
    counts = sums = sizes = squares = above = below = like
    steps = fill(like, LARGEST)
    for at in range(start, end, LANES):
        value = load(like, values, at)
        value = where(magnitude(value) < limit, value, 0) * scale
        size = magnitude(value)
        counts, sums, sizes, squares = (
            where(size > 0, counts + 1, counts),
            sums + value,
            sizes + size,
            squares + size * size,
        )
        above, below, steps = (
            at_least(above, value),
            at_most(below, value),
            where(size > 0, at_most(steps, size), steps),
        )
    count, power = np.float64(sum_lanes(counts)), np.float64(sum_lanes(squares))
    highest, lowest = np.float64(max_lane(above)), np.float64(max_lane(0 - below))
    mean, mean_square = np.float64(sum_lanes(sums)) / (end - start), power / (end - start)
    variance = mean_square - mean * mean
    segments.means[number] = mean / scale
    segments.mean_weights[number] = (end - start) * scale * scale / variance if variance > 1e-5 * mean_square else 0.0
    # Zeros are erasures, but for as many as rounding to the finest step present would give.
    if 0 < count < end - start and power > 0:
        count += min(end - start - count, 0.27 * count * -max_lane(0 - steps) / math.sqrt(power / count))
    # Scrambled symbols take both signs. What does not is silence with an offset, such as 127 or 128 in u8.
    segments.kept[number] = count if highest and lowest else 0.0
    segments.sizes[number], segments.squares[number] = sum_lanes(sizes) / scale, power / (scale * scale)
    segments.peaks[number] = max(highest, lowest) / scale


@routine
def _geometric_mean(values: Any, start: int, end: int, limit: float) -> tuple[float, float]:
    """Of the sizes between zero and `limit`, and how many they are. A float's bits are nearly its logarithm."""
    counts = logarithms = like = lanes(float32, LANES)
    for at in range(start, end, LANES):
        size = magnitude(load(like, values, at))
        size = where(size < limit, size, 0)
        counts = where(size > 0, counts + 1, counts)
        logarithms = logarithms + convert(reinterpret(size, int32), float32)
    count = np.float64(sum_lanes(counts))
    return math.exp(math.log(2) * (sum_lanes(logarithms) / (max(count, 1.0) * 2.0**23) - 127)), count


@routine
def _measure_among_outliers(segments: Any, values: Any, number: int) -> None:
    start, end = number * SEGMENT, end_of(segments, number)
    plain_mean, plain_weight = segments.means[number], segments.mean_weights[number]
    typical, present = _geometric_mean(values, start, end, np.inf)
    for _ in range(2):
        typical = _geometric_mean(values, start, end, 12 * typical)[0]
    scale, limit = min(1 / typical, LARGEST), 12 * typical
    for _ in range(2):
        _add_up(segments, values, number, scale, limit)
        segments.limits[number] = limit
        if segments.kept[number]:
            limit = _SPIKE * segments.sizes[number] / segments.kept[number]
    segments.outliers[number] = present - _geometric_mean(values, start, end, segments.limits[number])[1]
    # So many are no spikes, but may be the upper level of probabilities, which the DC offset must take in.
    if 4 * segments.outliers[number] > present and plain_weight > 0:
        segments.means[number], segments.mean_weights[number] = plain_mean, plain_weight


@inline
def measure(segments: Any, values: Any, number: int) -> None:
    """One segment of `values`, which are finite, and zero beyond the block."""
    _add_up(segments, values, number, np.float64(1), np.float64(np.inf))
    segments.outliers[number] = 0
    sizes, squares, peak = segments.sizes[number], segments.squares[number], segments.peaks[number]
    count = segments.kept[number]
    if peak and not (
        1e-25 < squares < 1e35 and peak * count <= _SPIKE * sizes and sizes * sizes > 0.55 * count * squares
    ):
        _measure_among_outliers(segments, values, number)


@routine
def remove_outliers(segments: Any, values: Any) -> None:
    """A few outliers are spikes, and are erased. Where they abound throughout, they are taken for sure symbols."""
    like, abound = lanes(float32, LANES), True
    for number in range(segments.count):
        abound &= segments.outliers[number] * 20 > SEGMENT
    for number in range(segments.count):
        if segments.outliers[number]:
            sure = _SURE * segments.sizes[number] / segments.kept[number] if abound and segments.kept[number] else 0.0
            for at in range(number * SEGMENT, end_of(segments, number), LANES):
                value = load(like, values, at)
                stand_in = where(value > 0, fill(like, sure), -sure)
                store(values, at, where(magnitude(value) < segments.limits[number], value, stand_in))
