"""The tracker's loop: measure slot after slot, and release each batch once its look-ahead has been measured.

The loop runs backwards in time as well as forwards.
"""

import math
from typing import Any

from bmst_stream.kernels.modem.carrier import open_carrier, smooth_carrier
from bmst_stream.kernels.modem.demap import demap, open_demapper
from bmst_stream.kernels.modem.measure import measure
from bmst_stream.kernels.modem.quality import local_power, open_quality, smooth_quality
from bmst_stream.kernels.modem.slots import (
    BATCH_SLOTS,
    DATA_SYMBOLS,
    HEADER_SLOTS,
    LOOKAHEAD_SLOTS,
    RING,
    SEGMENT_SLOTS,
    SLOT_SYMBOLS,
)
from bmst_stream.kernels.modem.track_state import DOTTING, FULL, LOST, SLOT_FLOATS, STARVED, open_track
from bmst_stream.kernels.runtime.jit import inline, kernel, routine
from bmst_stream.kernels.runtime.kinds import Floats, Matrix, ReadOnly
from bmst_stream.kernels.runtime.workspace import offset, pointer_to

_LEAST_COHERENCE = 0.2  # -14 dB
_LOST_AFTER = 48  # slots without a signal


@inline
def _note_signal(state: Any, place: int, air_slot: int, noise: float) -> None:
    """This slot is now the last that held a signal. `noise` is the noise's share of its power."""
    state.dead_slots = 0
    state.live_slots += 1
    state.noise_sum += noise
    state.recent_noise += (noise - state.recent_noise) / min(state.live_slots, state.noise_memory)
    state.live_slot, state.live_time = air_slot, state.times[place]
    state.live_frequency, state.live_rate = state.frequencies[place], state.rates[place]


@inline
def _write_llrs(state: Any, place: int, data_slot: int, llrs: Any) -> None:
    quality, carrier, demapper = open_quality(state.quality), open_carrier(state.carrier), open_demapper(state.demapper)
    phase = carrier.smoothed_phase[place] - math.pi / 4  # the pilots were sent on the diagonal
    slope = state.direction * carrier.smoothed_frequency[place] / SLOT_SYMBOLS
    power, coherence = local_power(quality, place), quality.smoothed_coherence[place]
    symbols = offset(state.symbols, place * SLOT_FLOATS)
    out = offset(llrs, state.written * demapper.bits * DATA_SYMBOLS)
    demap(demapper, symbols, data_slot, phase, slope, power, coherence, out)
    state.written_slots[state.written], state.written_times[state.written] = data_slot, state.times[place]
    state.written += 1


@routine
def _release(state: Any, wanted_end: int, end: int, llrs: Any) -> None:
    """Demap the slots up to `wanted_end - 1` that hold data and a signal, knowing those up to `end - 1`."""
    quality = open_quality(state.quality)
    smooth_carrier(open_carrier(state.carrier), state.released, end)
    smooth_quality(quality, state.released, wanted_end, end)
    for slot in range(state.released, wanted_end):
        place, air_slot = slot & (RING - 1), state.first_slot + state.direction * slot
        coherence = quality.smoothed_coherence[place]
        if not coherence > _LEAST_COHERENCE:
            state.dead_slots += 1
            continue
        _note_signal(state, place, air_slot, 1 - coherence * coherence)
        if air_slot % SEGMENT_SLOTS >= HEADER_SLOTS:
            _write_llrs(state, place, air_slot - (air_slot // SEGMENT_SLOTS + 1) * HEADER_SLOTS, llrs)
    state.released = wanted_end


@kernel
def track(address: int, samples: ReadOnly[Floats], first_sample: int, last_slots: int, llrs: Matrix[Floats]) -> int:
    """Run until there is a reason to stop, and return it.

    `samples` are pairs, from index `first_sample` on. Each slot that is released gets a row of `llrs`, which must
    have at least RING. If `last_slots` is not negative, the signal ended after so many slots: release them all, and
    measure no more.
    """
    state, has_ended = open_track(address), last_slots >= 0
    state.written = 0
    while True:
        end = min(last_slots, state.measured) if has_ended else state.measured
        wanted_end = end if has_ended else state.released + BATCH_SLOTS
        if wanted_end > state.released and (has_ended or end >= wanted_end + LOOKAHEAD_SLOTS):
            _release(state, wanted_end, end, pointer_to(llrs))
            if state.dead_slots >= _LOST_AFTER:
                return LOST
            if state.written + RING > len(llrs):
                return FULL
        lowest = int(math.floor(state.time)) - state.reach
        start = lowest - first_sample
        has_samples = 0 <= start <= len(samples) // 2 - 2 * state.reach
        if has_ended or not has_samples or state.measured >= state.most_slots:
            return STARVED
        if measure(state, offset(pointer_to(samples), 2 * start), lowest):
            return DOTTING
