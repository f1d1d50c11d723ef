"""Cleans raw samples a block at a time: blanks what is not finite and what is a spike, removes DC, and tunes."""

from typing import Any

from numba import float32, int32

from bmst_stream.kernels.modem.pairs import swap_parts
from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.kinds import Floats, ReadOnly
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace
from bmst_stream.kernels.simd.pairs import TURN, interleave, lane_numbers, load_pairs, turn_back
from bmst_stream.kernels.simd.vector import (
    at_least,
    even_and_odd,
    lanes,
    load,
    magnitude,
    max_lane,
    store,
    sum_lanes,
    where,
)

BLOCK = 128  # complex samples
LARGEST = 1e33  # sums of thousands of these still fit a float32
_LANES = 8
_FLOATS = 2 * _LANES
_MOST_BLANKED = BLOCK // 8  # more large samples than this are a signal


@workspace
class Conditioner(Workspace):
    """The state that `condition` carries from block to block."""

    spike_ratio: float  # to the block's mean of |I| + |Q|
    dc_memory: float  # in samples
    dc_samples: float  # averaged so far
    dc_real: float
    dc_imaginary: float
    phase: int  # of the tuner, in 2^-32 turns
    phase_step: int


_open = opener(Conditioner)


@inline
def _survey(samples: Any, start: int, limit: float) -> tuple[float, float, float, float, float]:
    """Of the samples whose |I| + |Q| is below the limit: their count, its sum and maximum, and the sums of I and Q."""
    count = total = largest = reals = imaginaries = zeros = lanes(float32, _LANES)
    for at in range(start, start + BLOCK, _LANES):
        real, imaginary = load_pairs(zeros, samples, at)
        size = magnitude(real) + magnitude(imaginary)
        kept = size < limit
        count, total = count + where(kept, 1, zeros), total + where(kept, size, zeros)
        largest = at_least(where(kept, size, zeros), largest)
        reals, imaginaries = reals + where(kept, real, zeros), imaginaries + where(kept, imaginary, zeros)
    return sum_lanes(count), sum_lanes(total), max_lane(largest), sum_lanes(reals), sum_lanes(imaginaries)


@inline
def _follow_dc(state: Any, count: float, total: float, reals: float, imaginaries: float) -> None:
    # DC cannot be larger than the samples that hold it: what was learnt belongs to something that has ended.
    if (abs(state.dc_real) + abs(state.dc_imaginary)) * count > 2 * total:
        state.dc_samples = state.dc_real = state.dc_imaginary = 0.0
    if count:
        state.dc_samples = min(state.dc_samples + count, state.dc_memory)
        state.dc_real += (reals - count * state.dc_real) / state.dc_samples
        state.dc_imaginary += (imaginaries - count * state.dc_imaginary) / state.dc_samples


@inline
def _copy_if_clean(state: Any, samples: Any, start: int, out: Any) -> bool:
    """The quick way for a block that has nothing to blank."""
    total = largest = sums = zeros = lanes(float32, _FLOATS)
    for at in range(2 * start, 2 * (start + BLOCK), _FLOATS):
        pairs = load(zeros, samples, at)
        sizes = magnitude(pairs)
        total, sums, largest = total + sizes, sums + pairs, at_least(sizes + swap_parts(sizes), largest)
    size = sum_lanes(total)
    if not (size < LARGEST and max_lane(largest) * BLOCK <= state.spike_ratio * size):
        return False
    reals, imaginaries = even_and_odd(sums, zeros)
    _follow_dc(state, 1.0 * BLOCK, size, sum_lanes(reals), sum_lanes(imaginaries))
    dc = interleave(lanes(float32, _LANES) + state.dc_real, lanes(float32, _LANES) + state.dc_imaginary)
    for at in range(2 * start, 2 * (start + BLOCK), _FLOATS):
        store(out, at, load(zeros, samples, at) - dc)
    return True


@inline
def _copy_and_blank(state: Any, samples: Any, start: int, out: Any) -> None:
    # Large spikes raise the mean and hide smaller ones, so look again after each lowering of the limit.
    limit, is_signal = LARGEST, False
    while True:
        count, total, largest, reals, imaginaries = _survey(samples, start, limit)
        if limit < LARGEST and (count < BLOCK - _MOST_BLANKED or total == 0):
            limit, is_signal = LARGEST, True
        elif is_signal or largest * count <= state.spike_ratio * total:
            break
        else:
            limit = state.spike_ratio * total / count * 0.999
    _follow_dc(state, count, total, reals, imaginaries)
    zeros = lanes(float32, _LANES)
    for at in range(start, start + BLOCK, _LANES):
        real, imaginary = load_pairs(zeros, samples, at)
        kept = magnitude(real) + magnitude(imaginary) < limit
        real, imaginary = where(kept, real - state.dc_real, zeros), where(kept, imaginary - state.dc_imaginary, zeros)
        store(out, 2 * at, interleave(real, imaginary))


@inline
def _tune(state: Any, samples: Any, start: int) -> None:
    steps = lane_numbers(lanes(int32, _LANES)) * state.phase_step
    for at in range(start, start + BLOCK, _LANES):
        real, imaginary = load_pairs(lanes(float32, _LANES), samples, at)
        real, imaginary = turn_back(real, imaginary, steps + state.phase)
        store(samples, 2 * at, interleave(real, imaginary))
        state.phase = (state.phase + _LANES * state.phase_step) & (TURN - 1)


@kernel
def condition(address: int, samples: ReadOnly[Floats], out: Floats) -> None:
    """Both arrays are whole blocks of pairs."""
    state = _open(address)
    for start in range(0, len(samples) // 2, BLOCK):
        if not _copy_if_clean(state, samples, start, out):
            _copy_and_blank(state, samples, start, out)
        if state.phase_step:
            _tune(state, out, start)
