"""A bounded record of a reception, to draw it from."""

import math
from typing import NamedTuple

import numpy as np

from bmst_stream.modem.receive.spectrum import finite, frequencies, power_spectrum, spectrum_size
from bmst_stream.modem.status import ModemStatus
from bmst_stream.modem.waveform import Waveform

_MOST_READINGS = 1024
_FIRST_INTERVAL = 512  # symbols
_SEGMENTS = 8  # of the spectrum, at each reading


class History(NamedTuple):
    """Readings against time. A value is NaN where there was no lock, or for the level no input but zeros."""

    seconds: np.ndarray
    level_db: np.ndarray
    esn0_db: np.ndarray
    carrier_offset_hz: np.ndarray


class Record:
    """Takes a reading at even intervals. When it is full it drops every other one, and doubles the interval."""

    def __init__(self, waveform: Waveform) -> None:
        self._sample_rate, self._size = waveform.sample_rate, spectrum_size(waveform) // 2
        self._interval = max(round(_FIRST_INTERVAL * waveform.samples_per_symbol), self._size)
        self.samples_wanted = _SEGMENTS * self._size
        self.due = self._interval  # the index of the sample before which the next reading is taken
        self._readings: list[tuple[float | None, ...]] = []
        self._power, self._spectra = np.zeros(self._size), 0
        self._points = np.empty(0, np.complex64)
        self._is_real = False

    def add(self, index: int, status: ModemStatus, recent: np.ndarray, points: np.ndarray) -> None:
        locked = (status.esn0_db, status.carrier_offset_hz) if status.locked else (None, None)
        self._readings.append((index / self._sample_rate, _level_db(recent), *locked))
        if len(self._readings) == _MOST_READINGS:
            self._readings, self._interval = self._readings[1::2], 2 * self._interval
        self.due = index + self._interval
        self._points, self._is_real = points, recent.dtype.kind != "c"
        if len(recent):
            self._power += self._interval * power_spectrum(finite(recent), self._size)
            self._spectra += self._interval

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies in Hz, and the mean power at each in dB. Audio has only the positive ones."""
        hertz, power = frequencies(self._size, self._sample_rate), self._power / max(self._spectra, 1)
        shown = hertz >= 0 if self._is_real else slice(None)
        return hertz[shown], 10 * np.log10(np.maximum(power[shown], 1e-15 * power.max() or 1e-30))

    def constellation(self) -> np.ndarray:
        """The last symbols demodulated, on the constellation's scale."""
        return self._points

    def history(self) -> History:
        return History(*np.array(self._readings, float).reshape(-1, len(History._fields)).T)


def _level_db(samples: np.ndarray) -> float | None:
    """Against samples of magnitude 1."""
    energy = np.sum(np.abs(finite(samples)) ** 2)
    return 10 * math.log10(energy / len(samples)) if energy else None
