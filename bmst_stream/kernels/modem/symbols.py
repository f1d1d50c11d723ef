"""Samples to the symbols of one slot, and the sums over them that the estimators need."""

from typing import Any

from numba import float32, int32

from bmst_stream.kernels.modem.slots import DATA_SYMBOLS, LANES, PILOT_AT
from bmst_stream.kernels.runtime.jit import routine
from bmst_stream.kernels.simd.pairs import TURN, interleave, lane_numbers, load_pairs, turn_back
from bmst_stream.kernels.simd.vector import at_least, at_most, convert, lanes, store, sum_lanes

_LARGEST = 1e12  # squares of sums of these fit a float32


@routine
def mix(samples: Any, count: int, phase: float, frequency: float, gain: float, mirror: float, out: Any) -> None:
    """Scale, conjugate if `mirror` is -1, and turn back. The phase is in turns. It works in whole vectors."""
    like, step = lanes(float32, LANES), int(frequency * TURN)
    phases = lane_numbers(lanes(int32, LANES)) * step + int(phase * TURN)
    for at in range(0, count, LANES):
        real, imaginary = load_pairs(like, samples, at)
        real = at_most(at_least(real * gain, -_LARGEST), _LARGEST)
        imaginary = at_most(at_least(imaginary * (gain * mirror), -_LARGEST), _LARGEST)
        real, imaginary = turn_back(real, imaginary, phases)
        store(out, 2 * at, interleave(real, imaginary))
        phases = phases + LANES * step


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
