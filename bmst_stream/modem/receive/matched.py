"""The filter that matches the pulse."""

import math

import numpy as np

from bmst_stream.channel.resampler import filter_table, taps_of
from bmst_stream.kernels.channel.resample import ONE_SAMPLE, resample
from bmst_stream.modem.pulses import root_raised_cosine
from bmst_stream.modem.receive.buffer import SampleBuffer

_PHASES_PER_SYMBOL = 128


class MatchedFilter:
    """A root raised cosine filter that can be read at any time, whole or not."""

    def __init__(self, rolloff: float, samples_per_symbol: float) -> None:
        self.rolloff, self.samples_per_symbol = rolloff, samples_per_symbol
        self.table = filter_table(
            lambda times: root_raised_cosine(times / samples_per_symbol, rolloff) / samples_per_symbol,
            span=max(2 / rolloff, 8) * samples_per_symbol,
            phases=math.ceil(_PHASES_PER_SYMBOL / samples_per_symbol),
        )
        self.taps = taps_of(self.table)

    def read(self, buffer: SampleBuffer, time: float, spacing: float, count: int, frequency: float) -> np.ndarray:
        """Outputs from `time` on, as complex128. The signal is first moved down by `frequency`, from phase 0."""
        lowest = math.floor(time) - (self.taps // 2 - 1)
        samples = buffer[lowest : math.floor(time + (count - 1) * spacing) + self.taps // 2 + 2]
        turns = frequency * (np.arange(len(samples)) + (lowest - time))
        angles = (turns - np.rint(turns)).astype(np.float32) * np.float32(-2 * np.pi)
        mixed = (samples * (np.cos(angles) + 1j * np.sin(angles).astype(np.float64))).astype(np.complex64)
        out = np.empty(count, np.complex64)
        start, step = int(time % 1 * ONE_SAMPLE), int(spacing * ONE_SAMPLE)
        resample(self.table, mixed.view(np.float32), start, step, out.view(np.float32))
        return out.astype(np.complex128)
