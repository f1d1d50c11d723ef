"""Samples of a frame to LLRs, a layer at a time: phase, scrambler, scale, and the watch for the tail marker."""

import math
from typing import Any

from numba import float32, int32, uint8

from bmst_stream.kernels.coding.window import open_window
from bmst_stream.kernels.link.estimate import LANES, SEGMENT, Estimator, choose_gains, measure, open_estimator
from bmst_stream.kernels.runtime.jit import Direct, inline, routine
from bmst_stream.kernels.runtime.workspace import Bytes, Floats, Workspace, floats_at, offset, opener, workspace
from bmst_stream.kernels.simd.vector import (
    at_least,
    at_most,
    convert,
    even_and_odd,
    lanes,
    load,
    max_lane,
    reinterpret,
    store,
    sum_lanes,
    where,
)

_LARGEST = 1e38
_TAIL_DEVIATIONS = 7.0  # a layer of data passes for the tail marker about once in 1e12
_PHASE_STEP = 1 / 8  # of the error that a layer shows


@workspace
class Demapper(Workspace):
    estimator: Estimator
    n: int
    memory: int
    marker_length: int
    tail_marker: Floats
    scrambler: Bytes
    scrambler_step: int
    scrambler_period: int
    lane_numbers: Floats

    parts: int  # floats in a sample
    cosine: float  # of the signal's phase
    sine: float
    position: int  # of the next layer, in the input
    index: int
    length: int
    in_tail: int
    tail_seen: int
    done: int


open_demapper = opener(Demapper)


@inline
def _finite(value: Any) -> Any:
    return at_least(at_most(where(value == value, value, 0), _LARGEST), -_LARGEST)


@inline
def _project(samples: Any, at: int, parts: int, cosine: float, sine: float) -> tuple[Any, Any]:
    """The parts of some samples along the signal's phase, and across it."""
    like = lanes(float32, LANES)
    if parts == 1:
        return _finite(load(like, samples, at)) * cosine, like
    first, second = _finite(load(like, samples, 2 * at)), _finite(load(like, samples, 2 * at + LANES))
    real, imaginary = even_and_odd(first, second)
    return real * cosine + imaginary * sine, imaginary * cosine - real * sine


@routine
def _is_tail_marker(state: Any, samples: Any) -> bool:
    votes = voters = like = lanes(float32, LANES)
    for at in range(0, state.marker_length, LANES):
        agreement = _project(samples, at, state.parts, state.cosine, state.sine)[0] * load(like, state.tail_marker, at)
        vote = where(agreement > 0, 1, where(agreement < 0, -1, like))
        votes, voters = votes + vote, voters + vote * vote
    return sum_lanes(votes) > _TAIL_DEVIATIONS * math.sqrt(sum_lanes(voters))


@routine
def _follow_phase(state: Any, samples: Any) -> None:
    """Squaring removes the data, and leaves twice the phase error."""
    real = imaginary = lanes(float32, LANES)
    for at in range(0, state.n - LANES + 1, LANES):
        along, across = _project(samples, at, 2, state.cosine, state.sine)
        real, imaginary = real + (along * along - across * across), imaginary + 2 * along * across
    if 0 < sum_lanes(real) < _LARGEST and abs(sum_lanes(imaginary)) < _LARGEST:
        turn = _PHASE_STEP * math.atan2(sum_lanes(imaginary), sum_lanes(real)) / 2
        phase = math.atan2(state.sine, state.cosine) + turn
        state.cosine, state.sine = math.cos(phase), math.sin(phase)


@routine
def _demap_layer(state: Any, samples: Any, out: Any) -> None:
    estimator, like, n = open_estimator(state.estimator), lanes(float32, LANES), state.n
    parts, cosine, sine, numbers = state.parts, state.cosine, state.sine, load(like, state.lane_numbers, 0)
    scrambler = offset(state.scrambler, state.index * state.scrambler_step % state.scrambler_period)
    segments = max(1, n // SEGMENT)
    for segment in range(segments):
        start, end = segment * SEGMENT, n if segment == segments - 1 else (segment + 1) * SEGMENT
        above = below = like
        for at in range(start, end, LANES):
            value = _project(samples, at, parts, cosine, sine)[0]
            if at + LANES > n:
                value = where(numbers < n - at, value, 0)
            above, below = at_least(above, value), at_most(below, value)
            sign = convert(load(lanes(uint8, LANES), scrambler, at), int32) << 31
            store(out, at, reinterpret(reinterpret(value, int32) ^ sign, float32))
        measure(estimator, out, start, end, segment)
        # Scrambled symbols take both signs. This is silence with an offset, such as 127 or 128 in u8.
        if not (max_lane(above) and max_lane(0 - below)):
            estimator.counts[segment] = estimator.sums[segment] = estimator.squares[segment] = 0
    choose_gains(estimator, segments)
    for segment in range(segments):
        gain = min(estimator.gains[segment], _LARGEST)
        for at in range(segment * SEGMENT, n if segment == segments - 1 else (segment + 1) * SEGMENT, LANES):
            store(out, at, load(like, out, at) * gain)
    if parts == 2:
        _follow_phase(state, samples)


@Direct
def demap(address: int, samples: int, start: int, end: int, most: int, window_address: int) -> int:
    """Turn up to `most` layers into a window's LLRs, and return how many. Tell it if the frame ends early.

    `samples` is the address of the floats for positions `start` to `end`.
    """
    state, window, count = open_demapper(address), open_window(window_address), 0
    while not state.done:
        here = offset(floats_at(samples), (state.position - start) * state.parts)
        if not state.in_tail:
            if state.position + state.marker_length > end:
                break
            state.tail_seen = state.index > 0 and _is_tail_marker(state, here)
            if state.tail_seen or state.index == state.length:
                window.length = state.length = state.index
                state.in_tail = 1
                state.position += state.marker_length
                state.done = state.memory == 0
                continue
        if count == most or state.position + state.n > end:
            break
        _demap_layer(state, here, offset(window.llrs, count * state.n))
        state.position += state.n
        state.index += 1
        state.done = state.in_tail and state.index == state.length + state.memory
        count += 1
    return count
