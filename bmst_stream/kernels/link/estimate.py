"""A block of samples to LLRs, in the order of the air: DC offset, spikes, carrier, and then the gain."""

import math
from typing import Any

import numpy as np
from numba import boolean, float32, int64

from bmst_stream.kernels.link.carrier import Carrier, derotate, open_carrier
from bmst_stream.kernels.link.dc_offset import DcOffset, centre_and_measure, open_dc_offset
from bmst_stream.kernels.link.gains import Gains, choose_gains, open_gains
from bmst_stream.kernels.link.segments import (
    LANES,
    LARGEST,
    SEGMENT,
    end_of,
    measure,
    open_segments,
    remove_outliers,
)
from bmst_stream.kernels.runtime.jit import Direct, inline, routine
from bmst_stream.kernels.runtime.kinds import Floats
from bmst_stream.kernels.runtime.workspace import Workspace, floats_at, offset, opener, workspace
from bmst_stream.kernels.simd.vector import at_least, at_most, lanes, load, magnitude, store, where


@workspace
class Estimator(Workspace):
    """All that is estimated of a signal."""

    block: int  # samples at a time
    components: int  # floats in a sample
    fixed_gain: float  # if the noise is known; the samples are then taken as they are
    most_among_spikes: float  # the largest LLR: a spike can make any sample wrong
    in_phase: DcOffset
    quadrature: DcOffset
    carrier: Carrier
    gains: Gains
    scratch: Floats


open_estimator = opener(Estimator)


@routine
def _along_carrier(estimator: Any, segments: Any, out: Any) -> None:
    across = open_segments(open_dc_offset(estimator.quadrature).segments)
    for number in range(segments.count):
        start, end = number * SEGMENT, end_of(segments, number)
        power = (segments.squares[number] + across.squares[number]) / (end - start)
        scale = min(1 / math.sqrt(power), LARGEST) if segments.kept[number] or across.kept[number] else 0.0
        derotate(open_carrier(estimator.carrier), out, estimator.scratch, start, end, scale)
        measure(segments, out, number)


@inline
def _among_spikes(llr: Any, most: float, spike: float) -> Any:
    """Trust in a sample falls to nothing as it grows to the size of a spike."""
    size = at_most(at_most(magnitude(llr), most), at_least((spike - magnitude(llr)) * 2, 0))
    return where(llr < 0, 0 - size, size)


@routine
def estimate_block(estimator: Any, samples: Any, out: Any) -> None:
    """`out` needs room for a vector beyond the block."""
    like, is_blind, gains = lanes(float32, LANES), not estimator.fixed_gain, open_gains(estimator.gains)
    for which in range(estimator.components):
        dc_offset = open_dc_offset(estimator.quadrature if which else estimator.in_phase)
        values = estimator.scratch if which else out
        centre_and_measure(dc_offset, samples, estimator.components, int64(which), boolean(is_blind), values)
        if is_blind:
            remove_outliers(open_segments(dc_offset.segments), values)
    segments = open_segments(open_dc_offset(estimator.in_phase).segments)
    if estimator.components == 2:
        _along_carrier(estimator, segments, out)
    choose_gains(gains, segments)
    is_spiky = is_blind and gains.fears_spikes != 0
    for number in range(segments.count):
        gain = np.float32(min(gains.gains[number], LARGEST) if is_blind else estimator.fixed_gain)
        for at in range(number * SEGMENT, end_of(segments, number), LANES):
            llr = load(like, out, at) * gain
            if is_spiky:
                llr = _among_spikes(llr, estimator.most_among_spikes, gains.spike_llrs[number])
            store(out, at, llr)


@Direct
def estimate_blocks(address: int, samples: int, count: int, out: int) -> None:
    """So many blocks, from the floats at one address to those at another."""
    estimator = open_estimator(address)
    for number in range(count):
        at = number * estimator.block
        estimate_block(estimator, offset(floats_at(samples), at * estimator.components), offset(floats_at(out), at))
