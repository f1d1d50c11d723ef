"""Coded bits to IQ samples."""

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.channel.oscillators import CarrierFaults
from bmst_stream.channel.resampler import Resampler, filter_table
from bmst_stream.codes.code import Code
from bmst_stream.inputs import as_bits, require_code
from bmst_stream.link.settings import LinkSettings
from bmst_stream.modem.framer import Framer
from bmst_stream.modem.header import Settings, preset_of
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
        return self._framer.in_burst

    def process(self, bits: ArrayLike) -> np.ndarray:
        return self._shape(self._framer.process(as_bits(bits)))

    def end_burst(self) -> np.ndarray:
        """Send what is held, a closing header and a short silence. More input begins a new burst of the same stream."""
        return self._shape(self._framer.end_burst())

    def flush(self) -> np.ndarray:
        """End the burst and the stream. More input would begin a new stream."""
        samples = self.end_burst()
        self.reset()
        return samples

    def reset(self) -> None:
        self._framer = Framer(self.settings)
        self._shaper.reset()
        self._shifter.reset()

    def _shape(self, symbols: np.ndarray) -> np.ndarray:
        if not len(symbols):
            return symbols
        samples = self._shaper.process(symbols)
        return self._shifter.process(samples) if self.waveform.shift else samples
