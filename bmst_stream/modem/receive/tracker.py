"""Follows a signal from an anchor, and turns its slots into LLRs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bmst_stream.kernels.modem.demap import SHOWN_SLOTS, SUMS, Demapper
from bmst_stream.kernels.modem.slots import RING
from bmst_stream.kernels.modem.symbols import MIX_GROUP
from bmst_stream.kernels.modem.timing import Timing
from bmst_stream.kernels.modem.track import track
from bmst_stream.kernels.modem.track_state import SLOT_FLOATS, Track
from bmst_stream.modem import slots
from bmst_stream.modem.constellations import BITS_PER_SYMBOL, constellation
from bmst_stream.modem.receive import models
from bmst_stream.modem.receive.anchor import Anchor
from bmst_stream.modem.receive.buffer import SampleBuffer
from bmst_stream.modem.receive.matched import MatchedFilter
from bmst_stream.modem.slots import DATA_SYMBOLS, SLOT_SYMBOLS

_CAPACITY = 1100  # slots that one call of the kernel can write: all of one step of the demodulator
_LEAST_NOISE_MEMORY = 128  # slots
_NO_SAMPLES = np.empty(0, np.complex64)


class Slots(NamedTuple):
    """Data slots in the order of the air: their numbers, the times of their pilots, and a row of LLRs for each."""

    numbers: np.ndarray
    times: np.ndarray
    llrs: np.ndarray


class Tracker:
    """One run along a signal, forwards or backwards in time. Slots in which there is no signal are left out.

    The anchor lies at the pilot of air slot `anchor_slot`, and the run begins `slots_away` from there: backwards if
    that is negative.
    """

    def __init__(self, matched: MatchedFilter, modulation: str, anchor: Anchor, anchor_slot: int, slots_away: int):
        self.modulation, self._anchor, self._bits = modulation, anchor, BITS_PER_SYMBOL[modulation]
        direction, spacing = -1 if slots_away < 0 else 1, matched.samples_per_symbol
        elapsed = slots_away * SLOT_SYMBOLS * spacing * (1 + anchor.stretch)
        reach = math.ceil(((slots.PILOT_AT + 0.75) * spacing + matched.taps / 2 + 1) * 2 / MIX_GROUP) * MIX_GROUP // 2
        quality = models.new_quality(anchor.esn0)
        self.state = Track(
            timing=_new_timing(matched.rolloff, anchor, slots_away),
            carrier=models.new_carrier(modulation, anchor, abs(slots_away)),
            quality=quality,
            demapper=_new_demapper(modulation),
            pilots=slots.pilots(),
            samples_per_symbol=spacing,
            weights=models.slot_weights(modulation),
            table=matched.table,
            phases=len(matched.table) - 1,
            taps=matched.taps,
            reach=reach,
            mixed=4 * reach,
            between=SLOT_FLOATS,
            first_slot=anchor_slot + slots_away,
            direction=direction,
            most_slots=1 << 62,
            gain=min(anchor.power**-0.5, 1e38),
            mirror=-1.0 if anchor.mirrored else 1.0,
            time=anchor.time + elapsed,
            phase=(anchor.phase + anchor.frequency * elapsed) % 1,
            frequency=anchor.frequency,
            level=int(quality.predicted.argmax()),
            dottings=2,
            symbols=RING * SLOT_FLOATS,
            times=RING,
            frequencies=RING,
            rates=RING,
            live_slot=anchor_slot,
            live_time=anchor.time,
            live_frequency=anchor.frequency,
            live_rate=direction * anchor.stretch * SLOT_SYMBOLS,
            recent_noise=1 / (1 + anchor.esn0),
            noise_memory=_LEAST_NOISE_MEMORY,
            written_slots=_CAPACITY,
            written_times=_CAPACITY,
        )

    @property
    def next_slot(self) -> int:
        """The air slot that is to be measured next, whose pilot is at `state.time`."""
        return self.state.first_slot + self.state.direction * self.state.measured

    @property
    def frequency_as_received(self) -> float:
        return self.state.mirror * self.state.frequency

    @property
    def stretch(self) -> float:
        """How much longer than nominal a symbol was when the signal was last seen, as a fraction."""
        return self.state.direction * self.state.live_rate / SLOT_SYMBOLS

    def last_seen(self) -> Anchor:
        """The signal as it was in the last slot released that held it, with the doubt that a break would add."""
        state = self.state
        return replace(
            self._anchor,
            time=state.live_time,
            time_variance=0.08**2,
            stretch=self.stretch,
            stretch_variance=min(state.timing.rate_variance / SLOT_SYMBOLS**2, 100e-6**2) + 10e-6**2,
            frequency=state.live_frequency,
            frequency_variance=(0.01 / SLOT_SYMBOLS) ** 2,
            esn0=1 / state.recent_noise - 1,
        )

    def slot_at(self, time: float) -> float:
        """The air slot that the signal would have reached by then, going on as it was last seen."""
        slot_length = SLOT_SYMBOLS * (1 + self.stretch) * self.state.samples_per_symbol
        return self.state.live_slot + (time - self.state.live_time) / slot_length

    def run(self, buffer: SampleBuffer, earliest: int) -> tuple[int, Slots]:
        """Go on as far as the samples from `earliest` allow. Returns why it stopped, and what it released."""
        slots_ahead = (buffer.end - earliest) / (SLOT_SYMBOLS * self.state.samples_per_symbol)
        return self._call(buffer[earliest : buffer.end], earliest, -1, min(int(slots_ahead) + 2 * RING, _CAPACITY))

    def finish(self, end_slot: int) -> Slots:
        """Release what is held, up to the air slot at which the signal ended."""
        count = max(0, (end_slot - self.state.first_slot) * self.state.direction)
        return self._call(_NO_SAMPLES, 0, count, RING)[1]

    def points(self) -> np.ndarray:
        """The last symbols that were demapped, on the constellation's scale."""
        demapper = self.state.demapper
        parts = demapper.shown.reshape(SHOWN_SLOTS, 2, DATA_SYMBOLS)[: demapper.shown_count]
        return (parts[:, 0] + np.complex64(1j) * parts[:, 1]).ravel()

    def _call(self, samples: np.ndarray, first_sample: int, last_slots: int, room: int) -> tuple[int, Slots]:
        state, llrs = self.state, np.empty((room, self._bits * DATA_SYMBOLS), np.float32)
        reason = track(state.address, samples.view(np.float32), first_sample, last_slots, llrs)
        count, order = state.written, slice(None, None, state.direction)
        numbers, times = state.written_slots[:count][order].copy(), state.written_times[:count][order].copy()
        return reason, Slots(numbers, times, llrs[:count][order])


def _new_timing(rolloff: float, anchor: Anchor, slots_away: int) -> Timing:
    rate_variance = anchor.stretch_variance * SLOT_SYMBOLS**2
    return Timing(
        rolloff=rolloff,
        rate=(-1 if slots_away < 0 else 1) * anchor.stretch * SLOT_SYMBOLS,
        time_variance=anchor.time_variance + slots_away**2 * rate_variance,
        covariance=abs(slots_away) * rate_variance,
        rate_variance=rate_variance,
        line_real=SLOT_SYMBOLS * rolloff / 2 * anchor.esn0 / (1 + anchor.esn0),
    )


def _new_demapper(modulation: str) -> Demapper:
    bits = BITS_PER_SYMBOL[modulation]
    return Demapper(
        bits=bits,
        points=constellation(modulation).view(np.float32),
        scrambler=1 - 2 * slots.scrambler(bits).astype(np.int8),
        sums=SUMS,
        shown=2 * SHOWN_SLOTS * DATA_SYMBOLS,
    )
