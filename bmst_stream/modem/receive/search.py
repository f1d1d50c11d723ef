"""The search for headers, over time and frequency."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from bmst_stream.kernels.modem.tones import SURROUND, ToneSearch, find_tones
from bmst_stream.modem.receive.buffer import SampleBuffer

_WINDOW, _HOP, _PADDED = 192, 96, 256  # symbols
_SAMPLES_AT_ONCE = 1 << 15


class Candidate(NamedTuple):
    """Dotting may start near this sample, at this frequency in turns a sample."""

    time: float
    frequency: float


class DottingSearch:
    """Takes the spectra of overlapping windows, and stops at each that holds the two tones of a header's dotting."""

    def __init__(self, samples_per_symbol: float, max_offset: float) -> None:
        """`max_offset` is in symbol rates."""
        self._window, self._hop = round(_WINDOW * samples_per_symbol), round(_HOP * samples_per_symbol)
        least = round(_PADDED * samples_per_symbol)
        sizes = sorted({fft.next_fast_len(size) for size in range(least, least * 9 // 8)})
        # Both tones should lie equally well on their bins.
        self._size = min(sizes, key=lambda size: round(abs((size / samples_per_symbol + 0.5) % 1 - 0.5), 1))
        apart = round(self._size / samples_per_symbol)
        reach = math.ceil(max_offset * apart) + 1
        lower = np.arange(-reach - SURROUND, reach + SURROUND + 1) - apart // 2
        self._frequencies = (lower[SURROUND:-SURROUND] + apart / 2) / self._size
        count = len(self._frequencies)
        self._state = ToneSearch(
            candidates=count,
            bins=np.append(lower, lower + apart) % self._size,
            sums=len(lower) + 1,
            heights=2 * count,
            usual_heights=2 * count,
        )
        self._padded = np.zeros((_SAMPLES_AT_ONCE // self._size + 1, self._size), np.complex64)
        self.position = 0  # of the next window

    def restart(self, time: float) -> None:
        self.position = math.floor(time)
        self._state.usual_heights[:] = 0

    def advance(self, buffer: SampleBuffer, end: float) -> Candidate | None:
        """Search the windows that end by sample `end`, as far as the buffer goes."""
        while (room := int(min(end, buffer.end)) - self.position - self._window) >= 0:
            count = min(room // self._hop + 1, len(self._padded))
            samples = buffer[self.position : self.position + (count - 1) * self._hop + self._window]
            strides = (self._hop * samples.itemsize, samples.itemsize)
            self._padded[:count, : self._window] = np.ndarray((count, self._window), samples.dtype, samples, 0, strides)
            spectra = fft.fft(self._padded[:count])
            row = find_tones(self._state.address, spectra.view(np.float32))
            self.position += min(row + 1, count) * self._hop
            if row < count:
                return Candidate(self.position - self._hop, float(self._frequencies[self._state.found]))
        return None
