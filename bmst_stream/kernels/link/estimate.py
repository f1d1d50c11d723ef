"""Estimates amplitude and noise from the samples alone, and so the factor that turns samples into LLRs.

The "shape" of some samples is mean |y| over rms y. It does not depend on their scale, and rises from
0.798 for noise to 1 for clean BPSK. So each layer gives its own scale, and the shape is averaged over many.
"""

import math
from typing import Any

import numpy as np
from numba import float32

from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.workspace import Doubles, Int64s, Workspace, opener, workspace
from bmst_stream.kernels.simd.vector import at_least, at_most, fill, lanes, load, magnitude, max_lane, sum_lanes, where

LANES = 16
SEGMENT = 256  # samples; an uneven layer is scaled a segment at a time
SHAPE_STEPS = 64
_SHAPE_SPREAD = 0.2  # the standard deviation of the shape of N samples is at most this over root N
_REPORT_SAMPLES = 1 << 20


@workspace
class Estimator(Workspace):
    shapes: Doubles  # a rising table, and for each entry:
    factors: Doubles  # the LLR of a sample of rms size
    least_shape: float  # where the code could just work
    memory: float  # samples that the shape is averaged over
    ceiling: float  # for the factor: clipped samples look cleaner than they are
    fixed_gain: float  # if the noise is known

    shape: float
    weight: float
    reported_shape: float
    reported_weight: float

    counts: Doubles  # for each segment of the layer: samples that count, their sum of |y|, and of y^2
    sums: Doubles
    squares: Doubles
    gains: Doubles
    octaves: Int64s


open_estimator = opener(Estimator)


@routine
def _measure_with_outliers(estimator: Any, samples: Any, start: int, end: int, segment: int) -> None:
    """In double precision, leaving out what lies far above the lower quartile."""
    octaves, present = estimator.octaves, 0
    for octave in range(320):
        octaves[octave] = 0
    for at in range(start, end):
        if samples[at] != 0:
            octaves[math.frexp(np.float64(samples[at]))[1] + 160] += 1
            present += 1
    quartile = below = 0
    while 4 * (below + octaves[quartile]) < present:
        below += octaves[quartile]
        quartile += 1
    count = total = squares = 0.0
    limit = math.ldexp(16.0, quartile - 160)
    for at in range(start, end):
        size = abs(np.float64(samples[at]))
        if 0 < size < limit:
            count, total, squares = count + 1, total + size, squares + size * size
    estimator.counts[segment], estimator.sums[segment], estimator.squares[segment] = count, total, squares


@inline
def measure(estimator: Any, samples: Any, start: int, end: int, segment: int) -> None:
    """Zeros are erasures, but for as many as rounding to the finest step present would give."""
    like = lanes(float32, LANES)
    counts = sums = squares = peaks = like
    steps = fill(like, 3e38)
    for at in range(start, end, LANES):
        size = magnitude(load(like, samples, at))
        counts, sums, squares = where(size > 0, counts + 1, counts), sums + size, squares + size * size
        peaks, steps = at_least(peaks, size), where(size > 0, at_most(steps, size), steps)
    count, total, power = np.float64(sum_lanes(counts)), np.float64(sum_lanes(sums)), np.float64(sum_lanes(squares))
    peak = np.float64(max_lane(peaks))
    if count and not (
        1e-25 < power < 1e35 and peak * peak * count < 40 * power and total * total > 0.57 * count * power
    ):
        _measure_with_outliers(estimator, samples, start, end, segment)
        return
    if 0 < count < end - start:
        count += min(end - start - count, 0.27 * count * -max_lane(0 - steps) / math.sqrt(power / count))
    estimator.counts[segment], estimator.sums[segment], estimator.squares[segment] = count, total, power


@routine
def _gain(estimator: Any, shape: float, weight: float, mean_square: float) -> float:
    # An estimate below what the code needs gets the benefit of its doubt.
    shape = max(shape, min(estimator.least_shape, shape + 2 * _SHAPE_SPREAD / math.sqrt(weight)))
    shapes, step = estimator.shapes, 0
    for size in (32, 16, 8, 4, 2, 1):
        step += size if step + size < SHAPE_STEPS - 1 and shapes[step + size] <= shape else 0
    share = min(max((shape - shapes[step]) / (shapes[step + 1] - shapes[step]), 0.0), 1.0)
    factor = estimator.factors[step] * (1 - share) + estimator.factors[step + 1] * share
    return min(factor, estimator.ceiling) / math.sqrt(mean_square)


@inline
def _agrees(estimator: Any, shape: float, count: float, deviations: float) -> bool:
    spread = _SHAPE_SPREAD * math.sqrt(1 / count + 1 / estimator.weight) if estimator.weight else 0.0
    return abs(shape - estimator.shape) < deviations * spread


@routine
def choose_gains(estimator: Any, segments: int) -> None:
    """From the measured segments of one layer, the LLR of a sample of size 1 in each."""
    count = total = power = loudest = 0.0
    quietest = np.inf
    for segment in range(segments):
        size, squares = estimator.counts[segment], estimator.squares[segment]
        count, total, power = count + size, total + estimator.sums[segment], power + squares
        if size >= SEGMENT // 4:
            loudest, quietest = max(loudest, squares / size), min(quietest, squares / size)
    even, gain = loudest <= 2 * quietest, 0.0
    if even and count:
        shape = total / math.sqrt(count * power)
        weight = min(estimator.weight, estimator.memory) if _agrees(estimator, shape, count, 4.5) else 0.0
        estimator.weight = weight + count
        estimator.shape += (shape - estimator.shape) * count / estimator.weight
        estimator.reported_weight = min(estimator.reported_weight, _REPORT_SAMPLES) + count
        estimator.reported_shape += (shape - estimator.reported_shape) * count / estimator.reported_weight
        gain = _gain(estimator, estimator.shape, estimator.weight, power / count)
    for segment in range(segments):
        size, squares = estimator.counts[segment], estimator.squares[segment]
        if not even and size:
            shape = estimator.sums[segment] / math.sqrt(size * squares)
            known = _agrees(estimator, shape, size, 2.5)
            gain = _gain(
                estimator, estimator.shape if known else shape, estimator.weight if known else size, squares / size
            )
        estimator.gains[segment] = estimator.fixed_gain if estimator.fixed_gain else gain if size else 0.0
