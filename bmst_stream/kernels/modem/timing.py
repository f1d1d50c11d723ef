"""Symbol timing: Gardner's detector, and a Kalman filter on the time and the clock's rate.

A signal's power ripples at the symbol rate. The *line* is that ripple over one slot, as a complex number whose
angle is the timing error.
"""

import math
from typing import Any

from numba import float32

from bmst_stream.kernels.modem.slots import DATA_SYMBOLS, SLOT_SYMBOLS
from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace
from bmst_stream.kernels.simd.vector import lanes, load, sum_lanes

_SETTLED = 0.015**2  # a variance at which timing costs nothing, so that most slots can skip the detector
_SETTLED_INTERVAL = 4
_TIME_WANDER, _RATE_WANDER = 1e-7, 1e-11  # variances that each slot adds
_LINE_MEMORY = 8
_MAX_RATE = 0.005 * SLOT_SYMBOLS


@workspace
class Timing(Workspace):
    """Times are in symbols, and the rate is how much later each slot is than its nominal length says."""

    rolloff: float
    rate: float
    time_variance: float
    covariance: float
    rate_variance: float
    line_real: float  # averaged over a few slots, to notice a step
    line_imaginary: float
    skipped: int


open_timing = opener(Timing)


@inline
def wants_measurement(timing: Any) -> bool:
    return timing.time_variance > _SETTLED or timing.skipped >= _SETTLED_INTERVAL - 1


@inline
def measure_line(symbols: Any, between: Any) -> tuple[float, float]:
    """`between` has the outputs half a symbol before each of the slot's symbols, and one after the last."""
    real = imaginary = like = lanes(float32, 16)
    for at in range(0, 2 * DATA_SYMBOLS, 16):
        on_time, before, after = load(like, symbols, at), load(like, between, at), load(like, between, at + 2)
        real = real + (on_time * on_time - before * before)
        imaginary = imaginary + on_time * (after - before)
    line_real, line_imaginary = sum_lanes(real), sum_lanes(imaginary)
    for at in range(2 * DATA_SYMBOLS, 2 * SLOT_SYMBOLS):
        line_real += symbols[at] * symbols[at] - between[at] * between[at]
        line_imaginary += symbols[at] * (between[at + 2] - between[at])
    return line_real, line_imaginary


@inline
def correct_timing(timing: Any, real: float, imaginary: float, signal_share: float) -> float:
    """How much later to sample, from the line of a slot that was scaled to unit power."""
    height = SLOT_SYMBOLS * timing.rolloff / 2 * signal_share
    noise = SLOT_SYMBOLS * timing.rolloff * (1 - signal_share * signal_share) * 0.6 + 1
    # A slot at the edge of a dropout has all its power in a few symbols, and can give any line.
    largest = 2 * height + 3 * math.sqrt(noise)
    real, imaginary = min(max(real, -largest), largest), min(max(imaginary, -largest), largest)
    slope = 2 * math.pi * height
    weight = slope / (noise + slope * slope * timing.time_variance)
    later = timing.time_variance * weight * imaginary
    timing.rate = min(max(timing.rate + timing.covariance * weight * imaginary, -_MAX_RATE), _MAX_RATE)
    timing.rate_variance -= timing.covariance * timing.covariance * weight * slope
    timing.covariance *= 1 - timing.time_variance * weight * slope
    timing.time_variance *= 1 - timing.time_variance * weight * slope
    timing.skipped = -1

    # A dropped sample or two moves the time at a stroke, which the filter would take hundreds of slots to believe.
    timing.line_real += (real - timing.line_real) / _LINE_MEMORY
    timing.line_imaginary += (imaginary - timing.line_imaginary) / _LINE_MEMORY
    astray = max(abs(timing.line_imaginary), height / 2 - timing.line_real)
    if astray * astray * (2 * _LINE_MEMORY - 1) > 25 * noise:
        later += math.atan2(timing.line_imaginary, timing.line_real) / (2 * math.pi)
        timing.time_variance += 0.1**2
        timing.rate_variance += 0.002**2
        timing.line_real, timing.line_imaginary = height, 0.0
    return later


@inline
def predict_timing(timing: Any) -> float:
    """Move on by a slot, and return how much later it is than nominal."""
    timing.time_variance += 2 * timing.covariance + timing.rate_variance + _TIME_WANDER
    timing.covariance += timing.rate_variance
    timing.rate_variance += _RATE_WANDER
    timing.skipped += 1
    return timing.rate
