"""Estimates amplitude and noise from the samples alone, and so the gain that turns samples into LLRs.

Three measures of samples y = +-A + noise do not depend on their scale:

share   A^2 over their power: the signal's part of it
shape   mean |y| over rms y. It rises with the share, from 0.798 for noise to 1 for clean BPSK.
crest   the peak of a segment over rms y. Where it is not what the shape foretells, the noise is not Gaussian: the
        samples were clipped or have spikes, and the shape misleads.

A "factor" is the LLR of a sample of rms size.
"""

import math
from typing import Any

import numpy as np

from bmst_stream.kernels.link.segments import SEGMENT
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.kinds import Doubles
from bmst_stream.kernels.runtime.workspace import Workspace, opener, workspace

TABLE_SIZE = 64
NOISE_SHAPE = math.sqrt(2 / math.pi)
CREST_SPREAD = 0.38  # of one segment's crest, in deviations of the noise
_SHAPE_SPREAD = 0.2  # the standard deviation of the shape of N samples is at most this over root N
_REPORT_SAMPLES = 1 << 20
_SURPRISE = 12.0  # in nats: the cost of a change that has no simple cause
# A false alarm can cost a frame, so a steady signal must pass these in all but one layer in 1e9.
_MOST_CHANCE = 20.0  # nats
_MOST_UNEVEN = 1.6  # the loudest segment of a block over the quietest
_CREST_MEMORY = 256  # segments
_FADING_MEMORY = 1 << 14  # samples, after the last fade
# What may have changed the samples since the last were measured.
NOTHING, FADE, GAIN_STEP, SILENCE, ANYTHING = range(5)
GAUSSIAN, CLIPPED, SPIKY = range(3)


@workspace
class Gains(Workspace):
    """The running estimate, and for each segment of the block at hand its gain."""

    shares: Doubles  # a rising table, and for each entry:
    shapes: Doubles
    crests: Doubles
    least_shape: float  # where the code could just work
    working_shape: float  # where it does work
    working_factor: float
    hard_factor: float  # the same for hard decisions
    memory: float  # samples that the shape is averaged over
    silence_cost: float  # how unlikely a dropout is taken to be, in nats

    marker_factor: float  # as much as the last marker's errors bear out
    shape: float
    weight: float
    power: float
    noise: float
    cause: int
    fading: float  # samples for which fades are still expected
    crest_excess: float  # in deviations of the noise
    crest_weight: float
    noise_kind: int
    fears_spikes: int
    has_worked: int  # whether the shape has been one that can decode
    reported_shape: float
    reported_crest_excess: float
    reported_weight: float

    gains: Doubles
    spike_llrs: Doubles  # a larger LLR is more likely a spike's


open_gains = opener(Gains)


@routine
def _interpolate(value: float, rising: Any, wanted: Any) -> float:
    step = 0
    for size in (32, 16, 8, 4, 2, 1):
        step += size if step + size < TABLE_SIZE - 1 and rising[step + size] <= value else 0
    part = min(max((value - rising[step]) / (rising[step + 1] - rising[step]), 0.0), 1.0)
    return wanted[step] * (1 - part) + wanted[step + 1] * part


@inline
def _cost(shape: float, expected: float, count: float) -> float:
    """Minus the log-likelihood of a shape, in nats."""
    return (shape - expected) ** 2 * count / (2 * _SHAPE_SPREAD**2)


@inline
def _explain(state: Any, shape: float, power: float, count: float) -> tuple[int, float]:
    """The likeliest cause of a stretch of samples, given those before it, and the shape that follows from that."""
    if not state.weight:
        return ANYTHING, shape
    same = _cost(shape, state.shape, 1 / (1 / count + 1 / state.weight))
    silent = _cost(shape, NOISE_SHAPE, count) + (-1.0 if state.cause == SILENCE else state.silence_cost)
    is_level = power < 1.5 * state.power and state.power < 1.5 * power
    # Other noise than Gaussian upsets the shape too much to tell causes apart.
    if (is_level and not state.fading and same < min(silent, _MOST_CHANCE)) or state.noise_kind == SPIKY:
        return NOTHING, shape
    faded_share = max(1 - state.noise / power, 0.0)
    faded_shape = _interpolate(faded_share, state.shares, state.shapes)
    cause, least = ANYTHING, _SURPRISE
    for candidate, cost in (
        (FADE, _cost(shape, faded_shape, count) + (0.0 if state.fading else 0.5)),
        (GAIN_STEP, same + (4.0 if state.fading else 2.0)),
        (SILENCE, silent),
    ):
        if cost < least:
            cause, least = candidate, cost
    # So little signal cannot be told from none.
    if cause == FADE and faded_share < 0.4 * min(_interpolate(state.least_shape, state.shapes, state.shares), 0.5):
        cause = SILENCE
    # No signal has a shape below that of noise. This is a mixture of levels, which must not become the estimate.
    if cause == ANYTHING and shape < NOISE_SHAPE and state.shape > state.least_shape:
        cause = SILENCE
    return cause, faded_shape if cause == FADE else state.shape if cause == GAIN_STEP else shape


@inline
def _follow(state: Any, cause: int, shape: float, own_shape: float, power: float, count: float) -> None:
    if cause == NOTHING:
        state.weight = min(state.weight, state.memory) + count
        state.shape += (shape - state.shape) * count / state.weight
    elif cause != GAIN_STEP:
        state.shape, state.weight = shape, count * (8 if cause == FADE else 1)
    if cause == FADE and not (power < 1.5 * state.power and state.power < 1.5 * power):
        state.fading = _FADING_MEMORY
    share = _interpolate(state.shape, state.shapes, state.shares)
    if not state.fading:
        state.noise = power * (1 - share)
    elif share > 0.6:
        # Only a strong signal shows its noise apart. A stretch across the edge of a fade shows too much.
        shown = power * (1 - _interpolate(own_shape, state.shapes, state.shares)) / state.noise
        state.noise *= 1 + (min(max(shown, 0.6), 1.4) - 1) * min(count / 4096, 1.0)
    state.power, state.fading = power, max(state.fading - count, 0.0)


@routine
def _factor(state: Any, shape: float, power: float, count: float) -> float:
    """For a stretch of samples of one level, which the running estimate then takes in."""
    state.cause, likely_shape = _explain(state, shape, power, count)
    if state.cause == SILENCE:
        return 0.0
    _follow(state, state.cause, likely_shape, shape, power, count)
    # An estimate below what the code needs gets the benefit of its doubt.
    doubt = 0.0 if state.cause == FADE else 2 * _SHAPE_SPREAD / math.sqrt(state.weight)
    share = _interpolate(max(state.shape, min(state.least_shape, state.shape + doubt)), state.shapes, state.shares)
    factor = min(2 * math.sqrt(share) / (1 - share), 40.0)
    # LLRs that are right where the code just works also decode anything better, so they are the safe choice.
    if state.noise_kind == CLIPPED and state.shape > state.least_shape:
        state.fears_spikes = False
        hardness = min(max((state.shape - state.working_shape) / (1 - state.working_shape), 0.0), 1.0)
        safe = state.working_factor + hardness * (state.hard_factor - state.working_factor)
        return min(factor, max(safe, state.marker_factor))
    # Spikes as small as the noise's own peaks show only in a shape at which no Gaussian signal would decode.
    state.has_worked |= state.shape - doubt > state.least_shape
    looks_hopeless = not state.has_worked and state.weight > 8 * SEGMENT and state.shape + doubt / 2 < state.least_shape
    state.fears_spikes = state.noise_kind == SPIKY or looks_hopeless
    return max(factor, state.working_factor) if state.fears_spikes else factor


@inline
def _judge_noise(state: Any, segments: Any, shape: float, power: float) -> float:
    """Compare the peaks of a block of one level with those of Gaussian noise, and return their mean excess."""
    expected = _interpolate(shape, state.shapes, state.crests)
    deviation = math.sqrt(1 - _interpolate(shape, state.shapes, state.shares))
    total = measured = 0.0
    for number in range(segments.count):
        if 0.7 * SEGMENT < segments.kept[number] <= 1.5 * SEGMENT:
            excess = (segments.peaks[number] / math.sqrt(power) - expected) / deviation
            total, measured = total + (3.0 if segments.outliers[number] else min(max(excess, -3.0), 3.0)), measured + 1
        elif segments.kept[number] and segments.peaks[number] < 1.3 * math.sqrt(power):
            total, measured = total - 3.0, measured + 1
    if not measured:
        return 0.0
    state.crest_weight = min(state.crest_weight, _CREST_MEMORY) + measured
    state.crest_excess += (total - state.crest_excess * measured) / state.crest_weight
    chance = 3 * CREST_SPREAD / math.sqrt(state.crest_weight)
    is_clipped, is_spiky = state.crest_excess < -0.1 - chance, state.crest_excess > 0.3 + chance
    state.noise_kind = CLIPPED if is_clipped else SPIKY if is_spiky else GAUSSIAN
    return total / measured


@inline
def _report(state: Any, shape: float, crest_excess: float, count: float) -> None:
    state.reported_weight = min(state.reported_weight, _REPORT_SAMPLES) + count
    state.reported_shape += (shape - state.reported_shape) * count / state.reported_weight
    state.reported_crest_excess += (crest_excess - state.reported_crest_excess) * count / state.reported_weight


@routine
def choose_gains(state: Any, segments: Any) -> None:
    """From the measured segments of one block, the LLR of a sample of size 1 in each."""
    count = sizes = squares = loudest = 0.0
    quietest, has_dropout = np.inf, False
    for number in range(segments.count):
        kept, power = segments.kept[number], segments.squares[number]
        if kept:
            count, sizes, squares = count + kept, sizes + segments.sizes[number], squares + power
        if kept >= SEGMENT // 4:
            loudest, quietest = (
                max(loudest, segments.sizes[number] / kept),
                min(quietest, segments.sizes[number] / kept),
            )
            shape = segments.sizes[number] / math.sqrt(kept * power)
            evidence = _cost(shape, state.shape, kept) - _cost(shape, NOISE_SHAPE, kept)
            has_dropout |= state.weight > 0 and evidence > (0.0 if state.cause == SILENCE else state.silence_cost)
    is_level = loudest <= (1.15 if state.fading else _MOST_UNEVEN) * quietest
    is_even = is_level and not (has_dropout and state.noise_kind != SPIKY)
    factor = 0.0
    for number in range(segments.count):
        if not is_even:
            count, sizes, squares = segments.kept[number], segments.sizes[number], segments.squares[number]
        if count and (number == 0 or not is_even):
            shape = sizes / math.sqrt(count * squares)
            excess = _judge_noise(state, segments, shape, squares / count) if is_even and not state.fading else 0.0
            factor = _factor(state, shape, squares / count, count)
            if is_even and state.cause != SILENCE:
                _report(state, shape, excess, count)
        state.gains[number] = factor / math.sqrt(squares / count) if count and segments.kept[number] else 0.0
        # Noise seldom takes a sample further than this: the factor is about 2 A / sigma^2 times the rms.
        state.spike_llrs[number] = factor + 2.9 * math.sqrt(2 * factor)
