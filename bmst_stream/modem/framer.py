"""Coded bits to symbols: slots with their pilots, and the headers around and among them."""

import numpy as np

from bmst_stream.modem import slots
from bmst_stream.modem.constellations import BITS_PER_SYMBOL, DIAGONAL, constellation
from bmst_stream.modem.header import Header, Kind, Settings


class Framer:
    """Lays out one stream as docs/specs/waveform.md says. Its first bit is at `position`."""

    def __init__(self, settings: Settings, position: int = 0) -> None:
        self.settings = settings
        self.in_burst = False
        self._position = position  # of the next bit
        self._slot = self._opening_slot = 0  # the next data slot to send, and the burst's first
        self._held = np.empty(0, np.uint8)

    def process(self, bits: np.ndarray) -> np.ndarray:
        opening = [self._open_burst()] if len(bits) and not self.in_burst else []
        self._position += len(bits)
        return _joined([*opening, *self._fill_slots(bits)])

    def end_burst(self) -> np.ndarray:
        if not self.in_burst:
            return _joined([])
        slot_bits = self.settings.slot_bits
        padding = slots.slot_after_burst(self._position, slot_bits) * slot_bits - self._position
        rest = self._fill_slots(np.zeros(padding, np.uint8))
        self.in_burst = False
        return _joined([*rest, self._header(Kind.CLOSING, self._position), np.zeros(slots.GUARD_SYMBOLS)])

    def _open_burst(self) -> np.ndarray:
        """Each bit has a fixed place in a slot, so a burst that starts within a slot pads its front."""
        self._slot, padding = divmod(self._position, self.settings.slot_bits)
        self._opening_slot, self._held, self.in_burst = self._slot, np.zeros(padding, np.uint8), True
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
        modulation, numbers = self.settings.modulation, np.arange(self._slot, self._slot + len(rows))
        rows = rows ^ slots.scrambler(BITS_PER_SYMBOL[modulation])[numbers % slots.SCRAMBLER_SLOTS]
        labels = rows[:, : slots.DATA_SYMBOLS]
        for start in range(slots.DATA_SYMBOLS, rows.shape[1], slots.DATA_SYMBOLS):
            labels = 2 * labels + rows[:, start : start + slots.DATA_SYMBOLS]
        first_pilot = slots.air_slot(self._slot) % slots.PILOT_PERIOD
        pilots = DIAGONAL * slots.pilots()[first_pilot : first_pilot + len(rows)]
        return slots.with_pilots(constellation(modulation).take(labels), pilots)


def _joined(runs: list[np.ndarray]) -> np.ndarray:
    return np.concatenate(runs, dtype=np.complex64) if runs else np.empty(0, np.complex64)
