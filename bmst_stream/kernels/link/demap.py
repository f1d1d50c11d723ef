"""A frame's symbols to its decoder's LLRs, a layer at a time: spread, scrambler, and the watch for the tail marker."""

import math
from typing import Any

from numba import float32, int32, int64, uint8

from bmst_stream.kernels.coding.window import open_window
from bmst_stream.kernels.link.carrier import open_carrier
from bmst_stream.kernels.link.dc_offset import centred, load_component, open_dc_offset
from bmst_stream.kernels.link.estimate import Estimator, estimate_block, open_estimator
from bmst_stream.kernels.link.segments import LANES, SEGMENT
from bmst_stream.kernels.runtime.jit import Direct, inline, routine
from bmst_stream.kernels.runtime.kinds import Bytes, Floats, Int64s
from bmst_stream.kernels.runtime.workspace import Workspace, floats_at, offset, opener, workspace
from bmst_stream.kernels.simd.vector import convert, lanes, load, reinterpret, store, sum_lanes, where

_TAIL_DEVIATIONS = 7.0  # a layer of data passes for the tail marker about once in 1e12
_BRANCHES = 64


@workspace
class Demapper(Workspace):
    """A frame's layout, and how far into it the LLRs have been taken."""

    estimator: Estimator
    n: int
    memory: int
    marker_length: int
    tail_marker: Floats
    marker_symbols: Floats  # what stands where the tail marker might
    scrambler: Bytes
    scrambler_step: int
    scrambler_period: int
    branch_delays: Int64s
    reach: int  # the longest of those

    given_llrs: int  # whether the samples are LLRs already
    sign: int  # -1 for an inverted signal; that of complex samples lies in their carrier's phase
    position: int  # of the next layer, in the input
    index: int
    length: int
    in_tail: int
    tail_seen: int
    done: int


open_demapper = opener(Demapper)


@routine
def _despread(state: Any, llrs: Any, count: int, out: Any) -> None:
    if not state.reach:
        for at in range(0, count, LANES):
            store(out, at, load(lanes(float32, LANES), llrs, at))
        return
    delays = state.branch_delays
    for branch in range(_BRANCHES):
        late = offset(llrs, delays[branch])
        for at in range(branch, count, _BRANCHES):
            out[at] = late[at]


@inline
def _along_carrier(estimator: Any, samples: Any, count: int, out: Any) -> None:
    """Without a new estimate of anything, since these samples may be the start of a layer."""
    carrier, components = open_carrier(estimator.carrier), estimator.components
    phase = carrier.phase + carrier.frequency * (1 + count / SEGMENT) / 2
    cosine, sine = math.cos(phase), math.sin(phase)
    for at in range(0, count, LANES):
        value = centred(load_component(samples, at, components, int64(0)), open_dc_offset(estimator.in_phase).level)
        if components == 2:
            level = open_dc_offset(estimator.quadrature).level
            value = value * cosine + centred(load_component(samples, at, components, int64(1)), level) * sine
        store(out, at, value)


@routine
def _is_tail_marker(state: Any, samples: Any, sign: int) -> bool:
    if state.given_llrs:
        _despread(state, samples, state.marker_length, state.marker_symbols)
    else:
        _along_carrier(open_estimator(state.estimator), samples, state.marker_length, state.marker_symbols)
    votes = voters = like = lanes(float32, LANES)
    for at in range(0, state.marker_length, LANES):
        agreement = load(like, state.marker_symbols, at) * load(like, state.tail_marker, at)
        vote = where(agreement > 0, 1, where(agreement < 0, -1, like))
        votes, voters = votes + vote, voters + vote * vote
    return sign * sum_lanes(votes) > _TAIL_DEVIATIONS * math.sqrt(sum_lanes(voters))


@routine
def _demap_layer(state: Any, samples: Any, sign: int, out: Any) -> None:
    if state.given_llrs:
        _despread(state, samples, state.n, out)
    else:
        estimate_block(open_estimator(state.estimator), samples, out)
    scrambler = offset(state.scrambler, state.index * state.scrambler_step % state.scrambler_period)
    for at in range(0, state.n, LANES):
        flips = (convert(load(lanes(uint8, LANES), scrambler, at), int32) ^ int64(sign < 0)) << 31
        store(out, at, reinterpret(reinterpret(load(lanes(float32, LANES), out, at), int32) ^ flips, float32))


@Direct
def demap(address: int, samples: int, start: int, end: int, most: int, window_address: int) -> int:
    """Turn up to `most` layers into a window's LLRs, and return how many. Tell it if the frame ends early.

    `samples` is the address of the floats for positions `start` to `end`.
    """
    state, window, count = open_demapper(address), open_window(window_address), 0
    estimator = open_estimator(state.estimator)
    components = 1 if state.given_llrs else estimator.components
    sign, ready = state.sign if components == 1 else 1, end - state.reach
    while not state.done:
        here = offset(floats_at(samples), (state.position - start) * components)
        if not state.in_tail:
            if state.position + state.marker_length > ready:
                break
            state.tail_seen = state.index > 0 and _is_tail_marker(state, here, sign)
            if state.tail_seen or state.index == state.length:
                window.length = state.length = state.index
                state.in_tail = 1
                state.position += state.marker_length
                state.done = state.memory == 0
                if not state.given_llrs:
                    carrier = open_carrier(estimator.carrier)
                    carrier.phase += carrier.frequency * state.marker_length / SEGMENT
                continue
        if count == most or state.position + state.n > ready:
            break
        _demap_layer(state, here, sign, offset(window.llrs, count * state.n))
        state.position += state.n
        state.index += 1
        state.done = state.in_tail and state.index == state.length + state.memory
        count += 1
    return count
