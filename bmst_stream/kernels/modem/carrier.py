"""The carrier's phase: a bank of Kalman filters, one a lane, each made for another kind of oscillator.

Every filter is scored by how well it predicts the next slot, and the best one steers the mixer and is smoothed. That
is how the demodulator chooses its own smoothing. Phases and frequencies are in radians and radians a slot, against
the mixer's. A filter hears the pilot, and most also hear the *harmonic*: the data raised to the power that removes
its modulation. The others cannot slip to a neighbouring point, so they take over if the rest do.
"""

import math
from typing import Any

from numba import float32, float64

from bmst_stream.kernels.modem.slots import RING
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.kinds import Doubles, Floats, Int64s
from bmst_stream.kernels.runtime.workspace import Workspace, offset, opener, workspace
from bmst_stream.kernels.simd.elementary import ROUNDER
from bmst_stream.kernels.simd.pairs import lane_numbers, phasor
from bmst_stream.kernels.simd.vector import at_least, lanes, load, magnitude, max_lane, store, where

FILTERS = 16
# The rows of a state, each with a lane for every filter.
PHASE, FREQUENCY, PHASE_VARIANCE, COVARIANCE, FREQUENCY_VARIANCE, DRIFT, PHASE_UPDATE, FREQUENCY_UPDATE = range(
    0, 8 * FILTERS, FILTERS
)
STATE = 8 * FILTERS
_WORST_SCORE = -12.0  # in nats, against the best; a floor lets any filter take over soon after things change
_ASTRAY = 0.35  # radians, or radians a slot


@workspace
class Carrier(Workspace):
    """The bank, and what it believed after each of the last slots."""

    squarings: int  # that raise a symbol to its harmonic
    phase_wander: Floats  # variances that each filter expects a slot to add
    frequency_wander: Floats
    follows_drift: Floats  # 1 or 0
    hears_data: Floats  # 1 or 0
    scores: Floats
    predicted: Floats  # a state
    filtered: Floats  # a ring of states
    best: Int64s  # a ring
    smoothed_phase: Doubles  # a ring
    smoothed_frequency: Doubles  # a ring


open_carrier = opener(Carrier)


@inline
def _wrap(angle: Any) -> Any:
    return angle - ((angle * (0.5 / math.pi) + ROUNDER) - ROUNDER) * (2 * math.pi)


@inline
def _hear(carrier: Any, pilot: complex, harmonic: complex, weights: Any) -> tuple[Any, Any, Any]:
    """For each filter: its score with this slot's log-likelihood, that likelihood's gradient, and its information."""
    like = lanes(float32, FILTERS)
    pilot_weight, harmonic_weight = weights[0], weights[1]
    pilot_information, harmonic_information = weights[2], weights[3]
    cosine, sine = phasor(load(like, carrier.predicted, PHASE))
    score = load(like, carrier.scores, 0) + (cosine * pilot.real + sine * pilot.imag) * pilot_weight
    gradient = (cosine * pilot.imag - sine * pilot.real) * pilot_weight
    for _ in range(carrier.squarings):
        cosine, sine = cosine * cosine - sine * sine, (cosine + cosine) * sine
    score = score + (cosine * harmonic.real + sine * harmonic.imag) * harmonic_weight
    data_gradient = (cosine * harmonic.imag - sine * harmonic.real) * (harmonic_weight * (1 << carrier.squarings))
    hears_data = load(like, carrier.hears_data, 0)
    return score, gradient + hears_data * data_gradient, hears_data * harmonic_information + pilot_information


@inline
def _correct(carrier: Any, state: Any, gradient: Any, information: Any) -> None:
    """Kalman's update, from the predicted state into `state`."""
    like, now = lanes(float32, FILTERS), carrier.predicted
    phase_variance, covariance = load(like, now, PHASE_VARIANCE), load(like, now, COVARIANCE)
    shrink = 1 / (phase_variance * information + 1)
    frequency_update, learnt = covariance * shrink * gradient, covariance * covariance * information * shrink
    store(state, PHASE, _wrap(load(like, now, PHASE) + phase_variance * shrink * gradient))
    store(state, FREQUENCY, load(like, now, FREQUENCY) + frequency_update)
    store(state, PHASE_VARIANCE, phase_variance * shrink)
    store(state, COVARIANCE, covariance * shrink)
    store(state, FREQUENCY_VARIANCE, load(like, now, FREQUENCY_VARIANCE) - learnt)
    drift_gain = load(like, carrier.follows_drift, 0) * covariance / (phase_variance * 4)
    store(state, DRIFT, load(like, now, DRIFT) + frequency_update * drift_gain)


@inline
def _restart_lost(carrier: Any, state: Any, score: Any, best: int) -> None:
    """A filter that has lost the carrier starts again from the best one."""
    like = lanes(float32, FILTERS)
    phase_astray = magnitude(_wrap(load(like, state, PHASE) - state[PHASE + best])) * load(like, carrier.hears_data, 0)
    frequency_astray = magnitude(load(like, state, FREQUENCY) - state[FREQUENCY + best])
    astray = where(score < _WORST_SCORE, at_least(phase_astray, frequency_astray), like)
    if max_lane(astray) > _ASTRAY:
        for row in range(0, PHASE_UPDATE, FILTERS):
            store(state, row, where(astray > _ASTRAY, state[row + best], load(like, state, row)))


@inline
def _predict(carrier: Any, state: Any, phase_step: float, frequency_step: float) -> None:
    """Keep this slot's updates for the smoother, and predict the next slot against a mixer that takes these steps."""
    like, now = lanes(float32, FILTERS), carrier.predicted
    phase, frequency = load(like, state, PHASE), load(like, state, FREQUENCY)
    store(state, PHASE_UPDATE, _wrap(phase - load(like, now, PHASE)))
    store(state, FREQUENCY_UPDATE, frequency - load(like, now, FREQUENCY))
    covariance, frequency_variance = load(like, state, COVARIANCE), load(like, state, FREQUENCY_VARIANCE)
    added = covariance + covariance + frequency_variance + load(like, carrier.phase_wander, 0)
    store(now, PHASE, _wrap(phase + frequency - phase_step))
    store(now, FREQUENCY, frequency + load(like, state, DRIFT) - frequency_step)
    store(now, PHASE_VARIANCE, load(like, state, PHASE_VARIANCE) + added)
    store(now, COVARIANCE, covariance + frequency_variance)
    store(now, FREQUENCY_VARIANCE, frequency_variance + load(like, carrier.frequency_wander, 0))
    store(now, DRIFT, load(like, state, DRIFT))


@routine
def follow_carrier(carrier: Any, place: int, pilot: complex, harmonic: complex, weights: Any) -> tuple[float, float]:
    """Take in a slot, and return what to add to the mixer's phase and frequency for the next.

    `weights` turn the pilot and the harmonic into log-likelihoods, and give the information in each.
    """
    like, state = lanes(float32, FILTERS), offset(carrier.filtered, place * STATE)
    score, gradient, information = _hear(carrier, pilot, harmonic, weights)
    _correct(carrier, state, gradient, information)
    score = score - max_lane(score)
    best = carrier.best[place] = int(max_lane(where(score == 0, lane_numbers(like), like)))
    store(carrier.scores, 0, at_least(score, _WORST_SCORE))
    _restart_lost(carrier, state, score, best)
    phase_step = state[PHASE + best] + state[FREQUENCY + best]
    frequency_step = state[FREQUENCY + best] + state[DRIFT + best]
    _predict(carrier, state, phase_step, frequency_step)
    return phase_step, frequency_step


@inline
def smooth_carrier(carrier: Any, first: int, end: int) -> None:
    """Rauch, Tung and Striebel's smoother, on the filter that was best at slot `end - 1`, back to slot `first`."""
    best = carrier.best[(end - 1) % RING]
    phase_wander, frequency_wander = carrier.phase_wander[best], carrier.frequency_wander[best]
    phase_surprise = frequency_surprise = 0.0  # of the following slot: smoothed less predicted
    for slot in range(end - 1, first - 1, -1):
        place = slot & (RING - 1)
        state = offset(carrier.filtered, place * STATE + best)
        p, c, f = float64(state[PHASE_VARIANCE]), float64(state[COVARIANCE]), float64(state[FREQUENCY_VARIANCE])
        next_p, next_c, next_f = p + 2 * c + f + phase_wander, c + f, f + frequency_wander
        inverse = 1 / max(next_p * next_f - next_c * next_c, 1e-6 * next_p * next_f)
        by_phase = (next_f * phase_surprise - next_c * frequency_surprise) * inverse
        by_frequency = (next_p * frequency_surprise - next_c * phase_surprise) * inverse
        phase_change, frequency_change = (p + c) * by_phase + c * by_frequency, (c + f) * by_phase + f * by_frequency
        carrier.smoothed_phase[place] = state[PHASE] + phase_change
        carrier.smoothed_frequency[place] = state[FREQUENCY] + frequency_change
        phase_surprise = phase_change + state[PHASE_UPDATE]
        frequency_surprise = frequency_change + state[FREQUENCY_UPDATE]
