"""Follows the phase and the frequency of complex BPSK symbols, a segment at a time, with a Kalman filter.

Squaring a symbol removes its data and leaves twice its phase.
"""

import math
from typing import Any

import numpy as np
from numba import float32

from bmst_stream.kernels.link.segments import LANES, SEGMENT
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace
from bmst_stream.kernels.simd.vector import lanes, load, store, sum_lanes

UNKNOWN_PHASE = 1.0  # a variance
_PHASE_NOISE = 0.004**2  # variances gained in a segment
_STEADY_DRIFT = 1.5e-4**2
_DRIFT_SHARE = 0.015**2  # of the recent frequency: a carrier that is off is taken to wander too
_SURELY_SIGNAL = 3.5  # the strength of a squared segment; that of noise is about 1


@workspace
class Carrier(Workspace):
    """Angles are in radians, and the unit of time is a segment."""

    weakest: float  # the strength of a squared segment where the code just works
    unknown_frequency: float  # a variance

    phase: float
    frequency: float
    phase_variance: float
    covariance: float
    frequency_variance: float
    recent_square: float  # of the frequency


open_carrier = opener(Carrier)


@inline
def _predict(carrier: Any, time: float) -> None:
    carrier.phase += carrier.frequency * time
    carrier.phase_variance += time * (2 * carrier.covariance + time * carrier.frequency_variance + _PHASE_NOISE)
    carrier.covariance += time * carrier.frequency_variance
    drift = _STEADY_DRIFT + _DRIFT_SHARE * carrier.recent_square
    carrier.frequency_variance = min(carrier.frequency_variance + time * drift, carrier.unknown_frequency)
    if carrier.phase_variance > UNKNOWN_PHASE:
        carrier.phase_variance, carrier.covariance = UNKNOWN_PHASE, 0.0


@inline
def _correct(carrier: Any, doubled_phase: float, strength: float) -> None:
    error = doubled_phase / 2 - carrier.phase
    error -= math.pi * math.floor(error / math.pi + 0.5)
    noise = 1 / (8 * strength * max(carrier.weakest, strength - 2))
    if strength > _SURELY_SIGNAL and error * error > 25 * (carrier.phase_variance + noise):
        carrier.phase_variance, carrier.covariance = UNKNOWN_PHASE, 0.0
        carrier.frequency_variance = carrier.unknown_frequency
    phase_gain = carrier.phase_variance / (carrier.phase_variance + noise)
    frequency_gain = carrier.covariance / (carrier.phase_variance + noise)
    most = 2.5 * math.sqrt(carrier.unknown_frequency)
    carrier.phase += phase_gain * error
    carrier.frequency = min(max(carrier.frequency + frequency_gain * error, -most), most)
    carrier.frequency_variance -= frequency_gain * carrier.covariance
    carrier.covariance *= 1 - phase_gain
    carrier.phase_variance *= 1 - phase_gain
    carrier.recent_square += (carrier.frequency * carrier.frequency - carrier.recent_square) / 256


@routine
def derotate(carrier: Any, in_phase: Any, quadrature: Any, start: int, end: int, scale: float) -> None:
    """Replace a segment's I by its part along the carrier. Times `scale`, its samples are of about size 1."""
    like = real = imaginary = energy = lanes(float32, LANES)
    for at in range(start, end, LANES):
        i, q = load(like, in_phase, at) * scale, load(like, quadrature, at) * scale
        real, imaginary = real + (i * i - q * q), imaginary + 2 * i * q
        energy = energy + (i * i + q * q) * (i * i + q * q)
    _predict(carrier, (end - start) / SEGMENT)
    x, y = np.float64(sum_lanes(real)), np.float64(sum_lanes(imaginary))
    strength = math.sqrt((x * x + y * y) / sum_lanes(energy))
    if 0.55 * carrier.weakest * math.sqrt((end - start) / SEGMENT) < strength < np.inf:
        _correct(carrier, math.atan2(y, x), strength)
    cosine, sine = math.cos(carrier.phase), math.sin(carrier.phase)
    for at in range(start, end, LANES):
        store(in_phase, at, load(like, in_phase, at) * cosine + load(like, quadrature, at) * sine)
