"""The signal's quality in each slot: a hidden Markov model, with a lane for each Es/N0 and lane 0 for no signal.

With a slot scaled to unit power, its pilot is the *coherence* c plus noise of variance 1 - c^2. So gain does not
matter, while a fade, a dropout and a slip all show. The quality drifts slowly, or jumps; a jump is far likelier
where the power has just changed.
"""

from typing import Any

from numba import float32, int32

from bmst_stream.kernels.modem.slots import RING, SLOT_SYMBOLS
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.kinds import Doubles, Floats
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace
from bmst_stream.kernels.simd.elementary import exponential
from bmst_stream.kernels.simd.pairs import lane_numbers
from bmst_stream.kernels.simd.vector import (
    at_least,
    at_most,
    fill,
    lanes,
    load,
    magnitude,
    max_lane,
    store,
    sum_lanes,
    where,
)

LEVELS = 32
SILENCE = 1e-20  # as a power, against that of the header which was locked on to
_DRIFT, _JUMP, _LIKELIEST_JUMP, _REVIVAL = 1e-3, 1e-9, 10.0, 1e-5  # odds in one slot
_POWER_MEMORY = 8
_POWER_REACH, _SAME_POWER = 6, 1.5  # slots on each side, and the ratio within which they count as alike


@workspace
class Quality(Workspace):
    """The model, and what it believed after each of the last slots."""

    coherences: Floats
    precisions: Floats  # 1 / (1 - c^2)
    log_precisions: Floats
    after_jump: Floats  # where a jump lands
    recent_power: float
    predicted: Floats
    padded: Floats  # room to shift the lanes
    powers: Floats  # a ring, as are the rest
    jumps: Doubles
    likelihoods: Floats
    filtered: Floats
    smoothed_coherence: Doubles


open_quality = opener(Quality)


@routine
def follow_quality(quality: Any, place: int, pilot: complex, power: float) -> int:
    """Take in a slot, and return the likeliest lane."""
    like = lanes(float32, LEVELS)
    is_signal = lane_numbers(like) > 0
    change = 2 * (power - quality.recent_power) / (power + quality.recent_power + SILENCE)
    surprise = exponential(fill(lanes(float32, 1), min(change * change * SLOT_SYMBOLS / 2, 40.0)))
    jump = quality.jumps[place] = min(_JUMP * sum_lanes(surprise), _LIKELIEST_JUMP)
    quality.recent_power += (power - quality.recent_power) * min(max(jump, 1 / _POWER_MEMORY), 1)
    quality.powers[place] = power

    error = load(like, quality.coherences, 0) - pilot.real
    fit = load(like, quality.log_precisions, 0) - (error * error + pilot.imag**2) * load(like, quality.precisions, 0)
    if power < SILENCE:
        fit = where(is_signal, -100, like)
    likelihood = exponential(at_least(fit - max_lane(fit), -25))
    belief = (load(like, quality.predicted, 0) + load(like, quality.after_jump, 0) * jump) * likelihood
    belief = belief * (1 / sum_lanes(belief))
    store(quality.likelihoods, place * LEVELS, likelihood)
    store(quality.filtered, place * LEVELS, belief)

    store(quality.padded, 1, where(is_signal, belief, like))
    drifted = (load(like, quality.padded, 0) + load(like, quality.padded, 2) - belief - belief) * _DRIFT
    revived = load(like, quality.after_jump, 0) * (_REVIVAL * quality.filtered[place * LEVELS])
    store(quality.predicted, 0, belief + where(is_signal, drifted + revived, like))
    return int(max_lane(where(belief == max_lane(belief), lane_numbers(like), like)))


@inline
def smooth_quality(quality: Any, first: int, wanted_end: int, end: int) -> None:
    """The mean coherence of slots `first` to `wanted_end - 1`, given all up to `end - 1`."""
    like = lanes(float32, LEVELS)
    after_jump, revival = load(like, quality.after_jump, 0), where(lane_numbers(like) > 0, like, _REVIVAL)
    coherences, future = load(like, quality.coherences, 0), like + 1
    for slot in range(end - 1, first - 1, -1):
        place = slot & (RING - 1)
        if slot < wanted_end:
            belief = future * load(like, quality.filtered, place * LEVELS)
            quality.smoothed_coherence[place] = sum_lanes(belief * coherences) / sum_lanes(belief)
        future = future * load(like, quality.likelihoods, place * LEVELS)
        future = future * (1 / sum_lanes(future * after_jump)) + (revival + quality.jumps[place])


@inline
def local_power(quality: Any, place: int) -> float:
    """The mean power of the slots nearby, leaving out those beyond a step in gain."""
    like = lanes(float32, RING)
    powers, own = load(like, quality.powers, 0), quality.powers[place] + SILENCE
    distance = magnitude(((lane_numbers(lanes(int32, RING)) + (RING + RING // 2 - place)) & (RING - 1)) - RING // 2)
    is_alike = at_most(powers * _SAME_POWER - own, own * _SAME_POWER - powers) > 0
    weights = where(distance < _POWER_REACH + 1, where(is_alike, 1, like), like)
    return max(sum_lanes(weights * powers) / max(sum_lanes(weights), 1), SILENCE)
