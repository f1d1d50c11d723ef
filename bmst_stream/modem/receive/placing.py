"""Puts demodulated slots at their places in the coded stream."""

import numpy as np

from bmst_stream.modem import slots
from bmst_stream.modem.header import Header, Kind, Settings
from bmst_stream.modem.pieces import Piece
from bmst_stream.modem.receive.tracker import Slots

_OVERLAP_SLOTS = 128  # a header this little behind the output was merely found late


class Placer:
    """Turns slots into pieces that never overlap, leaves out a burst's padding, and counts what is missing."""

    def __init__(self, decimation: int, samples_per_symbol: float) -> None:
        self._decimation, self._to_pilot = decimation, slots.PILOT_AT * samples_per_symbol
        self.settings: Settings | None = None
        self.position = 0  # just past the last LLR given out
        self._burst_start = 0
        self._is_new = False
        self._pieces: list[Piece] = []

    @property
    def next_slot(self) -> int:
        """The data slot that holds the first bit not yet given out."""
        return self.position // self.settings.slot_bits if self.settings else 0

    def locate(self, header: Header) -> int | None:
        """The header's full position if it belongs to the present stream. On the air, positions wrap round."""
        if header.kind == Kind.FIRST or header.settings != self.settings:
            return None
        period, overlap = (count * header.settings.slot_bits for count in (slots.SLOT_NUMBER_PERIOD, _OVERLAP_SLOTS))
        ahead = (header.position - self.position + overlap) % period - overlap
        return self.position + ahead if ahead < period // 2 and self.position + ahead >= 0 else None

    def begin_stream(self, settings: Settings) -> None:
        self.settings, self.position, self._burst_start, self._is_new = settings, 0, 0, True

    def begin_burst(self, position: int) -> None:
        """If the last burst's end went unseen, its padding was given out as data. That must not cost real data."""
        self.position, self._burst_start = min(self.position, position), position

    def add(self, released: Slots, burst_end: int | None = None) -> None:
        numbers, times, llrs = released
        if not len(numbers) or self.settings is None:
            return
        is_unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
        breaks = [] if is_unbroken else (np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()
        slot_bits = self.settings.slot_bits
        for first, end in zip([0, *breaks], [*breaks, len(numbers)], strict=True):
            origin = int(numbers[first]) * slot_bits
            start, stop = max(origin, self.position, self._burst_start), origin + (end - first) * slot_bits
            stop = stop if burst_end is None else min(stop, burst_end)
            if start < stop:
                time = times[first + (start - origin) // slot_bits] - self._to_pilot
                piece = Piece(
                    llrs=llrs[first:end].ravel()[start - origin : stop - origin],
                    position=start,
                    missing=start - self.position,
                    sample=max(0, round(time * self._decimation)),
                    settings=self.settings,
                    new_stream=self._is_new,
                    ends_burst=stop == burst_end,
                )
                self._pieces.append(piece)
                self.position, self._is_new = stop, False

    def take(self) -> list[Piece]:
        pieces, self._pieces = self._pieces, []
        return pieces
