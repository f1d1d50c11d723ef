"""Coded bits to IQ samples."""

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.channel.oscillators import CarrierFaults
from bmst_stream.channel.resampler import Resampler, filter_table
from bmst_stream.codes.code import Code
from bmst_stream.inputs import as_bits, require_code
from bmst_stream.link.settings import LinkSettings
from bmst_stream.modem import slots
from bmst_stream.modem.constellations import DIAGONAL, constellation
from bmst_stream.modem.header import Header, Kind, Settings, preset_of
from bmst_stream.modem.pulses import pulse_span, root_raised_cosine
from bmst_stream.modem.waveform import Waveform, require_waveform

_PULSE_PHASES = 1024


class Modulator:
    """Turns coded bits into complex64 samples of mean power 1, whose I and Q stay within `waveform.peak`.

    The code and the spread only go into the headers, for the receiver to read; the transmitter applies them.

    >>> modulator = Modulator(Code.preset("default"), Waveform(1000, 4000, "qpsk"))
    >>> len(modulator.process(np.ones(1000, np.uint8))), len(modulator.flush())
    (4680, 4680)
    """

    _in_burst: bool
    _position: int  # of the next bit in the stream

    def __init__(self, code: Code, waveform: Waveform, spread: int | None = None) -> None:
        self.code, self.waveform = require_code(code), require_waveform(waveform)
        self.settings = Settings(waveform.modulation, preset_of(code), LinkSettings(code, spread).spread)
        span = pulse_span(waveform.rolloff)
        table = filter_table(lambda times: root_raised_cosine(times, waveform.rolloff), span, _PULSE_PHASES)
        self._shaper = Resampler(table, 1 / waveform.samples_per_symbol, delay=span // 2)
        self._shifter = CarrierFaults(waveform.sample_rate, waveform.shift, seed=0)
        self.reset()

    @property
    def holding(self) -> bool:
        """Whether a burst is open, so that some bit cannot be demodulated until more is sent."""
        return self._in_burst

    def process(self, bits: ArrayLike) -> np.ndarray:
        bits = as_bits(bits)
        if not len(bits):
            return np.empty(0, np.complex64)
        opening = [] if self._in_burst else [self._open_burst()]
        self._position += len(bits)
        return self._shape([*opening, *self._fill_slots(bits)])

    def end_burst(self) -> np.ndarray:
        """Send what is held, a closing header and a short silence. More input begins a new burst of the same stream."""
        if not self._in_burst:
            return np.empty(0, np.complex64)
        slot_bits = self.settings.slot_bits
        padding = slots.slot_after_burst(self._position, slot_bits) * slot_bits - self._position
        rest = self._fill_slots(np.zeros(padding, np.uint8))
        self._in_burst = False
        return self._shape([*rest, self._header(Kind.CLOSING, self._position), np.zeros(slots.GUARD_SYMBOLS)])

    def flush(self) -> np.ndarray:
        """End the burst and the stream. More input would begin a new stream."""
        samples = self.end_burst()
        self.reset()
        return samples

    def reset(self) -> None:
        self._shaper.reset()
        self._shifter.reset()
        self._in_burst = False
        self._position = 0
        self._slot = self._opening_slot = 0  # the next data slot to send, and the burst's first
        self._held = np.empty(0, np.uint8)

    def _open_burst(self) -> np.ndarray:
        """Each bit has a fixed place in a slot, so a burst that starts within a slot pads its front."""
        self._slot, padding = divmod(self._position, self.settings.slot_bits)
        self._opening_slot, self._held, self._in_burst = self._slot, np.zeros(padding, np.uint8), True
        return self._header(Kind.OPENING if self._position else Kind.FIRST, self._position)

    def _header(self, kind: Kind, position: int) -> np.ndarray:
        return Header(kind, self.settings, position).symbols()

    def _fill_slots(self, bits: np.ndarray) -> list[np.ndarray]:
        """The symbols of every slot that these bits complete, and of the recurring headers among them."""
        slot_bits, symbols = self.settings.slot_bits, []
        waiting = np.concatenate([self._held, bits])
        while len(waiting) >= slot_bits:
            within = self._slot % slots.SEGMENT_DATA_SLOTS
            if within == 0 and self._slot != self._opening_slot:
                symbols.append(self._header(Kind.RECURRING, self._slot * slot_bits))
            count = min(len(waiting) // slot_bits, slots.SEGMENT_DATA_SLOTS - within)
            symbols.append(self._data_slots(waiting[: count * slot_bits].reshape(count, slot_bits)))
            waiting = waiting[count * slot_bits :]
            self._slot += count
        self._held = waiting.copy()
        return symbols

    def _data_slots(self, rows: np.ndarray) -> np.ndarray:
        """Slots of one segment. Symbol i of a slot takes its bits i, i + 64, i + 128 and so on."""
        numbers = np.arange(self._slot, self._slot + len(rows))
        rows = rows ^ slots.scrambler(self.waveform.bits_per_symbol)[numbers % slots.SCRAMBLER_SLOTS]
        labels = rows[:, : slots.DATA_SYMBOLS]
        for start in range(slots.DATA_SYMBOLS, rows.shape[1], slots.DATA_SYMBOLS):
            labels = 2 * labels + rows[:, start : start + slots.DATA_SYMBOLS]
        first_pilot = slots.air_slot(self._slot) % slots.PILOT_PERIOD
        pilots = DIAGONAL * slots.pilots()[first_pilot : first_pilot + len(rows)]
        return slots.with_pilots(constellation(self.waveform.modulation).take(labels), pilots)

    def _shape(self, symbols: list[np.ndarray]) -> np.ndarray:
        if not symbols:
            return np.empty(0, np.complex64)
        samples = self._shaper.process(np.concatenate(symbols, dtype=np.complex64))
        return self._shifter.process(samples) if self.waveform.shift else samples
