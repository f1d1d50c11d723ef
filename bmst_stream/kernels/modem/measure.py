"""Measures one slot: its symbols, and what they say of the carrier, the timing and the signal's quality.

The mixer's phase puts the pilots on the real axis.
"""

import math
from typing import Any

from numba import float32, float64

from bmst_stream.kernels.channel.resample import ONE_SAMPLE
from bmst_stream.kernels.modem.carrier import follow_carrier, open_carrier
from bmst_stream.kernels.modem.matched import filter_slot
from bmst_stream.kernels.modem.quality import SILENCE, follow_quality, open_quality
from bmst_stream.kernels.modem.slots import (
    DATA_SYMBOLS,
    DOTTING_SLOTS,
    PILOT_AT,
    PILOT_PERIOD,
    RING,
    SEGMENT_SLOTS,
    SLOT_SYMBOLS,
)
from bmst_stream.kernels.modem.symbols import mix, summarise
from bmst_stream.kernels.modem.timing import (
    correct_timing,
    measure_line,
    open_timing,
    predict_timing,
    wants_measurement,
)
from bmst_stream.kernels.modem.track_state import SIGNAL_SHARE, SLOT_FLOATS, WEIGHTS
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.workspace import offset
from bmst_stream.kernels.simd.vector import lanes, store

_DOTTING_THRESHOLD = 15 * DOTTING_SLOTS * DATA_SYMBOLS
_OVERLOAD = 1e20  # a power near which sums would overflow


@inline
def _take_symbols(state: Any, samples: Any, lowest: int, symbols: Any, also_between: bool) -> None:
    """Mix the samples down, and read the matched filter at each symbol and perhaps between them."""
    phase = state.phase + state.frequency * (lowest - state.time)
    mix(samples, 2 * state.reach, phase, state.frequency, state.gain, state.mirror, state.mixed)
    spacing = state.samples_per_symbol * (1 + state.direction * open_timing(state.timing).rate / SLOT_SYMBOLS)
    for between in range(1 + also_between):
        time = state.time - lowest - (PILOT_AT + between / 2) * spacing - (state.taps // 2 - 1)
        start, step, count = int(time * ONE_SAMPLE), int(spacing * ONE_SAMPLE), SLOT_SYMBOLS + between
        out = state.between if between else symbols
        filter_slot(state.table, state.phases, state.taps, state.mixed, start, step, count, out)


@inline
def _move_on(state: Any, later: float, phase_step: float, frequency_step: float) -> None:
    """Note where this slot was, and aim at the next. The corrections are in symbols, radians and radians a slot."""
    timing, place = open_timing(state.timing), state.measured & (RING - 1)
    state.times[place], state.frequencies[place], state.rates[place] = state.time, state.frequency, timing.rate
    elapsed = (state.direction * SLOT_SYMBOLS + later + predict_timing(timing)) * state.samples_per_symbol
    phase = state.phase + state.frequency * elapsed + phase_step / (2 * math.pi)
    state.time, state.phase = state.time + elapsed, phase - math.floor(phase)
    state.frequency += frequency_step / (2 * math.pi * state.direction * SLOT_SYMBOLS * state.samples_per_symbol)
    state.measured += 1


@inline
def _ends_dotting(state: Any, dotting: complex, within_segment: int) -> bool:
    """Whether this slot and the two before it are dotting, at a place where that is news."""
    # A slot has an odd length, so the dotting's sign alternates from one to the next.
    run = dotting - state.dottings[0] + state.dottings[1]
    state.dottings[1], state.dottings[0] = state.dottings[0], dotting
    is_watched = state.direction > 0 and (state.checks_headers or within_segment >= 2 * DOTTING_SLOTS - 1)
    return is_watched and run.real * run.real + run.imag * run.imag > _DOTTING_THRESHOLD


@routine
def measure(state: Any, samples: Any, lowest: int) -> bool:
    """Take in the slot whose samples start at index `lowest`. Returns whether a header may have begun."""
    timing, quality, carrier = open_timing(state.timing), open_quality(state.quality), open_carrier(state.carrier)
    place, air_slot = state.measured & (RING - 1), state.first_slot + state.direction * state.measured
    symbols, within_segment = offset(state.symbols, place * SLOT_FLOATS), air_slot % SEGMENT_SLOTS
    # Dotting would swamp the timing detector.
    measures_timing = wants_measurement(timing) and state.level > 0 and within_segment >= DOTTING_SLOTS
    _take_symbols(state, samples, lowest, symbols, measures_timing)

    power, harmonic, dotting = summarise(symbols, carrier.squarings)
    pilot = complex(float64(symbols[2 * PILOT_AT]), float64(symbols[2 * PILOT_AT + 1]))
    power = (power + pilot.real * pilot.real + pilot.imag * pilot.imag) / SLOT_SYMBOLS
    if not power < _OVERLOAD:
        power, pilot, harmonic, dotting, measures_timing = 0.0, 0j, 0j, 0j, False
        store(symbols, 0, lanes(float32, SLOT_FLOATS))
    scale = 1 / math.sqrt(power + SILENCE)
    pilot *= scale * state.pilots[air_slot % PILOT_PERIOD]

    weights = offset(state.weights, WEIGHTS * state.level)
    phase_step, frequency_step = follow_carrier(carrier, place, pilot, harmonic * (scale * scale), weights)
    later = 0.0
    if measures_timing:
        real, imaginary = measure_line(symbols, state.between)
        later = correct_timing(timing, real * scale * scale, imaginary * scale * scale, weights[SIGNAL_SHARE])
    state.level = follow_quality(quality, place, pilot, power)
    _move_on(state, later, phase_step, frequency_step)
    return _ends_dotting(state, dotting * scale, within_segment)
