"""Follows the DC offset of the samples, and takes it off. Scrambled symbols have a mean of zero."""

from typing import Any

import numpy as np
from numba import float32

from bmst_stream.kernels.link.segments import LANES, LARGEST, SEGMENT, Segments, end_of, measure, open_segments
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.kinds import Doubles, Floats
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace
from bmst_stream.kernels.simd.bits import mask_word
from bmst_stream.kernels.simd.vector import at_least, at_most, even_and_odd, lanes, load, store, where

_MEMORY = 1 << 14  # samples over which a small offset can show
# Squared deviations before the level moves: seldom by chance where there is no offset, and promptly where there is.
_TO_BEGIN, _TO_FOLLOW = 16.0, 3.0


@workspace
class DcOffset(Workspace):
    """That of real samples, or of their I or their Q."""

    segments: Segments
    level: float  # exactly zero unless the samples show an offset
    levels: Doubles  # for each segment of this block
    leftover: float  # the weighted sum of the means since the level last moved
    leftover_weight: float
    lane_numbers: Floats


open_dc_offset = opener(DcOffset)


@inline
def load_component(samples: Any, at: int, components: int, which: int) -> Any:
    """Real samples, or the I or the Q of complex ones."""
    like = lanes(float32, LANES)
    if components == 1:
        return load(like, samples, at)
    real, imaginary = even_and_odd(load(like, samples, 2 * at), load(like, samples, 2 * at + LANES))
    return imaginary if which else real


@inline
def centred(value: Any, level: float) -> Any:
    """Finite, and without the offset. NaN and runs of zeros are erasures, and come out as zeros."""
    if level and mask_word(value == 0) != (1 << LANES) - 1:
        value = value - level
    return at_least(at_most(where(value == value, value, 0), LARGEST), -LARGEST)


@inline
def _revise_levels(offset: Any, segments: Any) -> bool:
    """Fit what is left of the offset by a constant, a line, or each segment's own mean, as far as the means demand."""
    weight = moment = spread = total = tilt = squares = 0.0
    for number in range(segments.count):
        part, mean = segments.mean_weights[number], segments.means[number]
        if 0 < part < np.inf:
            weight, moment, spread = weight + part, moment + part * number, spread + part * number * number
            total, tilt, squares = total + part * mean, tilt + part * mean * number, squares + part * mean * mean
    if not weight:
        return False
    middle, shift = moment / weight, total / weight
    spread, tilt = spread - moment * middle, tilt - total * middle
    slope = tilt / spread if spread > 1e-6 * weight else 0.0
    decay, least = max(1 - segments.block / _MEMORY, 0.0), _TO_FOLLOW if offset.level else _TO_BEGIN
    offset.leftover, offset.leftover_weight = decay * offset.leftover + total, decay * offset.leftover_weight + weight
    is_rough = squares - shift * total - slope * tilt > 2 * segments.count + 22
    if not (is_rough or shift * total > least or slope * tilt > least):
        if offset.leftover * offset.leftover < 0.6 * least * offset.leftover_weight:
            return False
        shift, weight = offset.leftover / offset.leftover_weight, offset.leftover_weight
    for number in range(segments.count):
        line = shift + (slope * (number - middle) if slope * tilt > _TO_FOLLOW else 0.0)
        offset.levels[number] += segments.means[number] if is_rough and segments.mean_weights[number] > 0 else line
    level = offset.levels[segments.count - 1]
    offset.level = level if level * level * weight > 4 else 0.0
    offset.leftover = offset.leftover_weight = 0.0
    return True


@routine
def centre_and_measure(offset: Any, samples: Any, components: int, which: int, follows: bool, out: Any) -> None:
    """Copy one component of a block to `out`, without its offset if that is followed, and measure its segments."""
    segments, like = open_segments(offset.segments), lanes(float32, LANES)
    for number in range(segments.count):
        offset.levels[number] = offset.level
    for attempt in range(2):
        for number in range(segments.count):
            level, end = offset.levels[number], end_of(segments, number)
            for at in range(number * SEGMENT, end, LANES):
                value = centred(load_component(samples, at, components, which), level)
                if at + LANES > end:
                    value = where(load(like, offset.lane_numbers, 0) < end - at, value, 0)
                store(out, at, value)
            measure(segments, out, number)
        if attempt or not follows or not _revise_levels(offset, segments):
            return
