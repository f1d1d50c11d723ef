"""Samples to the symbols of one slot, and the sums over them that the estimators need."""

import math
from typing import Any

from numba import float32, int32

from bmst_stream.kernels.modem.pairs import swap_parts
from bmst_stream.kernels.modem.slots import DATA_SYMBOLS, LANES, PILOT_AT
from bmst_stream.kernels.runtime.jit import routine
from bmst_stream.kernels.simd.pairs import TURN, interleave, lane_numbers, load_pairs, phasor
from bmst_stream.kernels.simd.vector import convert, fill, lanes, load, multiply_add, store, sum_lanes

MIX_GROUP = 16  # samples


@routine
def mix(samples: Any, count: int, phase: float, frequency: float, gain: float, mirror: float, out: Any) -> None:
    """Scale whole groups, conjugate them if `mirror` is -1, and turn them back. The phase is in turns.

    An output pair is the input pair times `straight`, plus the swapped pair times `crossed`. Both move on by rotation.
    """
    integers, step, radians = lanes(int32, MIX_GROUP), int(frequency * TURN), 2 * math.pi / TURN
    cosine, sine = phasor(convert(lane_numbers(integers) * step + int(phase * TURN), float32) * radians)
    straight, crossed = interleave(cosine, cosine * mirror) * gain, interleave(sine * mirror, 0 - sine) * gain
    cosine, sine = phasor(convert(fill(integers, MIX_GROUP * step), float32) * radians)
    keep, forth = interleave(cosine, cosine), interleave(sine, 0 - sine) * mirror
    back = 0 - forth
    for at in range(0, 2 * count, 2 * MIX_GROUP):
        pairs = load(straight, samples, at)
        store(out, at, multiply_add(pairs, straight, swap_parts(pairs) * crossed))
        straight, crossed = multiply_add(straight, keep, crossed * back), multiply_add(crossed, keep, straight * forth)


@routine
def summarise(symbols: Any, squarings: int) -> tuple[float, complex, complex]:
    """Three sums over the data symbols: their power, their harmonic, and their match with the dotting.

    The harmonic keeps each symbol's power, and doubles its angle `squarings` times.
    """
    power = harmonic_real = harmonic_imaginary = dotting_real = dotting_imaginary = zeros = lanes(float32, LANES)
    alternation = 1 - convert(lane_numbers(lanes(int32, LANES)) & 1, float32) * 2
    for at in range(0, DATA_SYMBOLS, LANES):
        real, imaginary = load_pairs(zeros, symbols, at + (at >= PILOT_AT))
        signs = alternation * (1 if at < PILOT_AT else -1)
        dotting_real, dotting_imaginary = dotting_real + real * signs, dotting_imaginary + imaginary * signs
        own_power = real * real + imaginary * imaginary
        inverse = 1 / (own_power + 1e-30)
        real, imaginary = (real * real - imaginary * imaginary) * inverse, (real + real) * imaginary * inverse
        for _ in range(squarings - 1):
            real, imaginary = real * real - imaginary * imaginary, (real + real) * imaginary
        power = power + own_power
        harmonic_real, harmonic_imaginary = harmonic_real + real * own_power, harmonic_imaginary + imaginary * own_power
    return (
        sum_lanes(power),
        complex(sum_lanes(harmonic_real), sum_lanes(harmonic_imaginary)),
        complex(sum_lanes(dotting_real), sum_lanes(dotting_imaginary)),
    )
