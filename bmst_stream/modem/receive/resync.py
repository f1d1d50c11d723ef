"""Finds a lost signal again by its pilots, without waiting for a header."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import fft

from bmst_stream.modem.receive.anchor import Anchor
from bmst_stream.modem.receive.buffer import SampleBuffer
from bmst_stream.modem.receive.matched import MatchedFilter
from bmst_stream.modem.slots import PILOT_PERIOD, SLOT_SYMBOLS, pilots

_THRESHOLD = 24.0  # noise passes it, at some time and place, once in 30,000 tries
_TRIES = (0, 1, 2, 4, 8, 16)  # in windows after the loss; later than that, a header is as near
_ANCHOR_SLOTS = 15


@dataclass(frozen=True)
class Refound:
    """An anchor, and the number of its air slot modulo the pilots' period."""

    anchor: Anchor
    slot: int


class PilotSearch:
    """Correlates windows of symbols with the pilots' whole sequence, at the frequency and the clock last seen."""

    def __init__(self, matched: MatchedFilter, last_seen: Anchor, start: float) -> None:
        self._matched, self._last_seen = matched, last_seen
        self._spacing = matched.samples_per_symbol * (1 + last_seen.stretch)
        self._slots = int(np.clip(2 * _THRESHOLD * (1 + 1 / last_seen.esn0), 64, 320))
        self._length = self._slots * SLOT_SYMBOLS * self._spacing
        self._starts = [start + index * self._length for index in _TRIES]

    @property
    def samples_needed(self) -> float:
        """The index that the buffer must reach before the next try, which is infinite if there is none."""
        return self._starts[0] + self._length + self._matched.taps if self._starts else np.inf

    def try_next(self, buffer: SampleBuffer) -> Refound | None:
        start, last_seen, half = self._starts.pop(0), self._last_seen, self._spacing / 2
        frequency = -last_seen.frequency if last_seen.mirrored else last_seen.frequency
        outputs = self._matched.read(buffer, start, half, 2 * SLOT_SYMBOLS * self._slots, frequency)
        outputs = (outputs.conj() if last_seen.mirrored else outputs).reshape(self._slots, -1)
        powers = np.mean(np.abs(outputs) ** 2, axis=1)
        if not powers.any():
            return None
        # Each row is one guess at where in a slot the pilots lie.
        rows = (outputs / np.sqrt(powers + 1e-12 * powers.max())[:, None]).T.astype(np.complex64)
        matches = np.abs(fft.ifft(fft.fft(rows, PILOT_PERIOD).conj() * _pilot_spectrum(), overwrite_x=True))
        row, first_slot = map(int, np.unravel_index(matches.argmax(), matches.shape))
        if matches[row, first_slot] ** 2 < _THRESHOLD * self._slots:
            return None

        # The signal may fill only part of the window, so anchor where it is clearest.
        signs = pilots().take(np.arange(first_slot, first_slot + self._slots), mode="wrap")
        heard = rows[row] * signs
        along = np.exp(-1j * np.angle(heard.sum()))
        sums = np.convolve(heard, np.ones(_ANCHOR_SLOTS), "valid")
        first = int(np.argmax((sums * along).real))
        middle = first + _ANCHOR_SLOTS // 2
        near = outputs.ravel().take(np.arange(self._slots) * len(rows) + row + np.array([[-1], [0], [1]]), mode="clip")
        before, peak, after = np.abs((near * signs).sum(axis=1))
        fraction = np.clip((after - before) / (2 * max(2 * peak - before - after, 1e-3 * peak)), -0.5, 0.5)
        elapsed = (middle * len(rows) + row + fraction) * half
        anchor = replace(
            last_seen,
            time=start + elapsed,
            phase=last_seen.frequency * elapsed + np.angle(sums[first]) / (2 * np.pi),
            phase_variance=1 / (2 * last_seen.esn0 * _ANCHOR_SLOTS),
            power=float(powers[first : first + _ANCHOR_SLOTS].mean()),
        )
        return Refound(anchor, (first_slot + middle) % PILOT_PERIOD)


@cache
def _pilot_spectrum() -> np.ndarray:
    return fft.fft(pilots()).astype(np.complex64)
