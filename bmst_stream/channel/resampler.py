"""Filtering and resampling by any ratio, as a stream."""

import math
from collections.abc import Callable

import numpy as np

from bmst_stream.kernels.channel.resample import ONE_SAMPLE, TAP_GROUP, TIME_BITS, resample

_PIECE = 1 << 20  # samples in one call of the kernel, whose times must fit 64 bits


def filter_table(response: Callable[[np.ndarray], np.ndarray], span: float, phases: int) -> np.ndarray:
    """The polyphase table of an impulse response, which is a function of time in samples, cut to `span` samples."""
    taps = TAP_GROUP * int(np.ceil(span / TAP_GROUP))
    times = np.arange(taps) - (taps // 2 - 1) - np.arange(phases + 1)[:, None] / phases
    return np.repeat(response(times), 2, axis=1).astype(np.float32)


def taps_of(table: np.ndarray) -> int:
    return table.shape[1] // 2


def kaiser(times: np.ndarray, span: float, beta: float) -> np.ndarray:
    """Kaiser's window as a function of time, and zero outside its span."""
    inside = 1 - (2 * times / span) ** 2
    return np.where(inside > 0, np.i0(beta * np.sqrt(np.abs(inside))) / np.i0(beta), 0)


class Resampler:
    """A filter on complex64 whose output number n lies at the time of input number n * `step`, less `delay`.

    Zeros are taken to stand before the first input.
    """

    _held: np.ndarray
    _time: int  # of the next output, from the first sample held

    def __init__(self, table: np.ndarray, step: float, delay: int = 0) -> None:
        self._table, self._taps = table, taps_of(table)
        self._step, self._delay = math.ceil(step * ONE_SAMPLE), delay  # rounding down could add an output
        self.reset()

    def process(self, samples: np.ndarray) -> np.ndarray:
        if len(samples) > _PIECE:
            return np.concatenate([self.process(samples[at : at + _PIECE]) for at in range(0, len(samples), _PIECE)])
        held = np.concatenate([self._held, samples], dtype=np.complex64)
        end = (len(held) - self._taps + 1) << TIME_BITS
        out = np.empty(max(0, -((self._time - end) // self._step)), np.complex64)
        resample(self._table, held.view(np.float32), self._time, self._step, out.view(np.float32))
        self._time += len(out) * self._step
        used = min(self._time >> TIME_BITS, len(held))
        self._held = held[used:].copy()
        self._time -= used << TIME_BITS
        return out

    def flush(self) -> np.ndarray:
        """The outputs up to the time of the last input."""
        out = self.process(np.zeros(self._taps // 2, np.complex64))
        self.reset()
        return out

    def reset(self) -> None:
        self._held = np.zeros(self._taps // 2 - 1 + self._delay, np.complex64)
        self._time = 0
