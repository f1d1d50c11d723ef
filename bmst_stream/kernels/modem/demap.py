"""A slot's symbols to exact LLRs."""

import math
from typing import Any

from numba import float32, int8, int32

from bmst_stream.kernels.modem.slots import DATA_SYMBOLS, LANES, PILOT_AT, SCRAMBLER_SLOTS
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.kinds import Floats, Int8s
from bmst_stream.kernels.runtime.workspace import Workspace, offset, opener, workspace
from bmst_stream.kernels.simd.elementary import exponential, logarithm
from bmst_stream.kernels.simd.pairs import lane_numbers, load_pairs, phasor
from bmst_stream.kernels.simd.vector import at_least, at_most, convert, fill, lanes, load, store

SHOWN_SLOTS = 32
SUMS = 2 * 4 * LANES
_LEAST_NOISE = 0.01  # above 20 dB, other errors than noise matter more
_LARGEST_LLR = 80.0
_STEEPEST = 0.02  # radians a symbol, up to which the turn within a slot is a small angle


@workspace
class Demapper(Workspace):
    """A constellation and a scrambler. It keeps the last symbols that it saw, for a picture."""

    bits: int  # a symbol
    points: Floats  # pairs
    scrambler: Int8s  # -1 where a bit was inverted, and 1 elsewhere
    sums: Floats  # for each bit, the likelihoods of 0 and of 1
    shown: Floats  # a ring of slots, each as its real parts and then its imaginary ones
    shown_count: int


open_demapper = opener(Demapper)


@inline
def _sum_likelihoods(demapper: Any, real: Any, imaginary: Any, precision: float) -> None:
    zeros, bits, sums = lanes(float32, LANES), demapper.bits, demapper.sums
    store(sums, 0, lanes(float32, SUMS))
    for label in range(1 << bits):
        across, up = real - demapper.points[2 * label], imaginary - demapper.points[2 * label + 1]
        likelihood = exponential(at_least((across * across + up * up) * -precision, -_LARGEST_LLR))
        for bit in range(bits):
            at = (2 * bit + (label >> (bits - 1 - bit) & 1)) * LANES
            store(sums, at, load(zeros, sums, at) + likelihood)


@routine
def demap(
    demapper: Any, symbols: Any, number: int, phase: float, slope: float, power: float, coherence: float, out: Any
) -> None:
    """Turn data slot `number` back by `phase` at its pilot and `slope` a symbol, and write its LLRs."""
    zeros, bits = lanes(float32, LANES), demapper.bits
    scale = 1 / (coherence * math.sqrt(power))
    precision = 1 / max(1 / (coherence * coherence) - 1, _LEAST_NOISE)
    pilot_cosine, pilot_sine = phasor(fill(zeros, phase))
    pilot_cosine, pilot_sine = pilot_cosine * scale, pilot_sine * scale
    slope = min(max(slope, -_STEEPEST), _STEEPEST)
    shown = offset(demapper.shown, 2 * DATA_SYMBOLS * (demapper.shown_count & (SHOWN_SLOTS - 1)))
    demapper.shown_count += 1
    for at in range(0, DATA_SYMBOLS, LANES):
        index = at + (at >= PILOT_AT)
        real, imaginary = load_pairs(zeros, symbols, index)
        angle = (lane_numbers(zeros) + (index - PILOT_AT)) * slope
        along = 1 - angle * angle * 0.5
        cosine, sine = pilot_cosine * along - pilot_sine * angle, pilot_sine * along + pilot_cosine * angle
        real, imaginary = real * cosine + imaginary * sine, imaginary * cosine - real * sine
        store(shown, at, real)
        store(shown, at + DATA_SYMBOLS, imaginary)
        if bits == 1:
            store(out, at, (real + imaginary) * (math.sqrt(8) * precision))
        elif bits == 2:
            store(out, at, real * (math.sqrt(8) * precision))
            store(out, at + DATA_SYMBOLS, imaginary * (math.sqrt(8) * precision))
        else:
            _sum_likelihoods(demapper, real, imaginary, precision)
            for bit in range(bits):
                zero, one = (
                    load(zeros, demapper.sums, 2 * bit * LANES),
                    load(zeros, demapper.sums, (2 * bit + 1) * LANES),
                )
                store(out, at + bit * DATA_SYMBOLS, logarithm(one / zero))
    scrambler = offset(demapper.scrambler, number % SCRAMBLER_SLOTS * bits * DATA_SYMBOLS)
    for at in range(0, bits * DATA_SYMBOLS, LANES):
        signs = convert(convert(load(lanes(int8, LANES), scrambler, at), int32), float32)
        store(out, at, at_most(at_least(load(zeros, out, at), -_LARGEST_LLR), _LARGEST_LLR) * signs)
