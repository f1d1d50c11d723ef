"""The tracker's loop: measure slot after slot, and release each batch once its look-ahead has been measured.

The mixer's phase puts the pilots on the real axis. The loop runs backwards in time as well as forwards.
"""

import math
from typing import Any

from numba import float32

from bmst_stream.kernels.channel.resample import ONE_SAMPLE
from bmst_stream.kernels.modem.carrier import follow_carrier, open_carrier, smooth_carrier
from bmst_stream.kernels.modem.demap import demap, open_demapper
from bmst_stream.kernels.modem.matched import filter_slot
from bmst_stream.kernels.modem.quality import SILENCE, follow_quality, local_power, open_quality, smooth_quality
from bmst_stream.kernels.modem.slots import (
    BATCH_SLOTS,
    DATA_SYMBOLS,
    DOTTING_SLOTS,
    HEADER_SLOTS,
    LOOKAHEAD_SLOTS,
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
from bmst_stream.kernels.modem.track_state import DOTTING, FULL, LOST, SLOT_FLOATS, STARVED, WEIGHTS, open_track
from bmst_stream.kernels.runtime.jit import kernel, routine
from bmst_stream.kernels.runtime.kinds import Floats, Matrix, ReadOnly
from bmst_stream.kernels.runtime.workspace import offset, pointer_to
from bmst_stream.kernels.simd.vector import lanes, store

_DOTTING_THRESHOLD = 15 * DOTTING_SLOTS * DATA_SYMBOLS
_OVERLOAD = 1e20  # a power near which sums would overflow
_LEAST_COHERENCE = 0.2  # -14 dB
_LOST_AFTER = 48  # slots without a signal


@routine
def _measure(state: Any, samples: Any, lowest: int) -> bool:
    """Take in the slot whose samples start at index `lowest`. Returns whether it ends a run of dotting."""
    timing, quality, carrier = open_timing(state.timing), open_quality(state.quality), open_carrier(state.carrier)
    place, air_slot = state.measured & (RING - 1), state.first_slot + state.direction * state.measured
    within = air_slot % SEGMENT_SLOTS
    symbols = offset(state.symbols, place * SLOT_FLOATS)
    spacing = state.samples_per_symbol * (1 + state.direction * timing.rate / SLOT_SYMBOLS)
    phase = state.phase + state.frequency * (lowest - state.time)
    mix(samples, 2 * state.reach, phase, state.frequency, state.gain, state.mirror, state.mixed)

    # Dotting would swamp the timing detector.
    measures_timing = wants_measurement(timing) and state.level > 0 and within >= DOTTING_SLOTS
    for between in range(1 + measures_timing):
        time = state.time - lowest - (PILOT_AT + between / 2) * spacing - (state.taps // 2 - 1)
        start, step, count = int(time * ONE_SAMPLE), int(spacing * ONE_SAMPLE), SLOT_SYMBOLS + between
        out = state.between if between else symbols
        filter_slot(state.table, state.phases, state.taps, state.mixed, start, step, count, out)

    power, harmonic, dotting = summarise(symbols, carrier.squarings)
    pilot = complex(1.0 * symbols[2 * PILOT_AT], 1.0 * symbols[2 * PILOT_AT + 1])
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
        later = correct_timing(timing, real * scale * scale, imaginary * scale * scale, weights[4])
    state.level = follow_quality(quality, place, pilot, power)

    state.times[place], state.frequencies[place], state.rates[place] = state.time, state.frequency, timing.rate
    elapsed = (state.direction * SLOT_SYMBOLS + later + predict_timing(timing)) * state.samples_per_symbol
    phase = state.phase + state.frequency * elapsed + phase_step / (2 * math.pi)
    state.time, state.phase = state.time + elapsed, phase - math.floor(phase)
    state.frequency += frequency_step / (2 * math.pi * state.direction * SLOT_SYMBOLS * state.samples_per_symbol)
    state.measured += 1

    # A slot has an odd length, so the dotting's sign alternates from one to the next.
    dotting *= scale
    run = dotting - state.dottings[0] + state.dottings[1]
    state.dottings[1], state.dottings[0] = state.dottings[0], dotting
    is_watched = state.direction > 0 and (state.checks_headers or within >= 2 * DOTTING_SLOTS - 1)
    return is_watched and run.real * run.real + run.imag * run.imag > _DOTTING_THRESHOLD


@routine
def _release(state: Any, wanted_end: int, end: int, llrs: Any) -> None:
    """Demap the slots up to `wanted_end - 1` that hold data and a signal, knowing those up to `end - 1`."""
    quality, carrier, demapper = open_quality(state.quality), open_carrier(state.carrier), open_demapper(state.demapper)
    smooth_carrier(carrier, state.released, end)
    smooth_quality(quality, state.released, wanted_end, end)
    for slot in range(state.released, wanted_end):
        place, air_slot = slot & (RING - 1), state.first_slot + state.direction * slot
        coherence = quality.smoothed_coherence[place]
        if not coherence > _LEAST_COHERENCE:
            state.dead_slots += 1
            continue
        state.dead_slots = 0
        state.live_slots += 1
        noise = 1 - coherence * coherence
        state.noise_sum += noise
        state.recent_noise += (noise - state.recent_noise) / min(state.live_slots, state.noise_memory)
        state.live_slot, state.live_time = air_slot, state.times[place]
        state.live_frequency, state.live_rate = state.frequencies[place], state.rates[place]
        segment = air_slot // SEGMENT_SLOTS
        if air_slot - segment * SEGMENT_SLOTS >= HEADER_SLOTS:
            number = air_slot - (segment + 1) * HEADER_SLOTS
            phase = carrier.smoothed_phase[place] - math.pi / 4
            slope = state.direction * carrier.smoothed_frequency[place] / SLOT_SYMBOLS
            symbols = offset(state.symbols, place * SLOT_FLOATS)
            out = offset(llrs, state.written * demapper.bits * DATA_SYMBOLS)
            demap(demapper, symbols, number, phase, slope, local_power(quality, place), coherence, out)
            state.written_slots[state.written], state.written_times[state.written] = number, state.times[place]
            state.written += 1
    state.released = wanted_end


@kernel
def track(address: int, samples: ReadOnly[Floats], first_sample: int, last_slots: int, llrs: Matrix[Floats]) -> int:
    """Run until there is a reason to stop, and return it. `samples` are pairs, from index `first_sample` on.
    Each slot that is released gets a row of `llrs`, which must have at least RING.

    If `last_slots` is not negative, the signal ended after so many slots: release them all, and measure no more.
    """
    state = open_track(address)
    state.written = 0
    while True:
        end = state.measured if last_slots < 0 else min(last_slots, state.measured)
        wanted_end = state.released + BATCH_SLOTS if last_slots < 0 else end
        if wanted_end > state.released and (last_slots >= 0 or end >= wanted_end + LOOKAHEAD_SLOTS):
            _release(state, wanted_end, end, pointer_to(llrs))
            if state.dead_slots >= _LOST_AFTER:
                return LOST
            if state.written + RING > len(llrs):
                return FULL
        lowest = int(math.floor(state.time)) - state.reach
        start = lowest - first_sample
        if (
            last_slots >= 0
            or state.measured >= state.most_slots
            or start < 0
            or start + 2 * state.reach > len(samples) // 2
        ):
            return STARVED
        if _measure(state, offset(pointer_to(samples), 2 * start), lowest):
            return DOTTING
