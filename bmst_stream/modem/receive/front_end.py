"""Raw samples to clean ones, centred and at a few samples a symbol."""

import math

import numpy as np

from bmst_stream.channel.resampler import Resampler, filter_table, kaiser
from bmst_stream.kernels.modem.condition import BLOCK, Conditioner, condition
from bmst_stream.kernels.simd.pairs import TURN
from bmst_stream.modem.receive.buffer import SampleBuffer
from bmst_stream.modem.waveform import Waveform

_DC_MEMORY = 2048  # symbols; the notch then takes -36 dB of the signal
_COMPLEX_SPIKE, _REAL_SPIKE = 4.0, 6.0  # Gaussian noise passes either once in 100,000 samples or less
_LEAST_TRANSITION = 0.55  # symbol rates between the band that is kept and its nearest alias


def _band(waveform: Waveform, max_offset: float) -> float:
    """The width in which the signal may lie, in symbol rates."""
    return (waveform.bandwidth + 2 * max_offset) / waveform.symbol_rate


def decimation_for(waveform: Waveform, max_offset: float) -> int:
    return max(1, math.floor(waveform.samples_per_symbol / (_band(waveform, max_offset) + _LEAST_TRANSITION) + 1e-9))


class FrontEnd:
    """Blanks spikes, removes DC, undoes the shift, and decimates as far as the band to be searched allows.

    Output number n lies at the time of input number n * `decimation`.
    """

    def __init__(self, waveform: Waveform, max_offset: float) -> None:
        ratio = waveform.samples_per_symbol
        self.decimation = decimation_for(waveform, max_offset)
        self.samples_per_symbol = ratio / self.decimation
        self._state = Conditioner(
            dc_memory=_DC_MEMORY * ratio, phase_step=round(waveform.shift / waveform.sample_rate * TURN)
        )
        self._held = np.empty(0, np.complex64)
        self._decimator = self._design_decimator(_band(waveform, max_offset)) if self.decimation > 1 else None

    @property
    def unit(self) -> int:
        """The stream can lose any multiple of so many samples, and its blocks and outputs keep their places."""
        return BLOCK * self.decimation

    def process(self, samples: np.ndarray, buffer: SampleBuffer) -> None:
        self._state.spike_ratio = _COMPLEX_SPIKE if samples.dtype.kind == "c" else _REAL_SPIKE
        if len(self._held) or samples.dtype != np.complex64 or not (samples.flags.contiguous and samples.flags.aligned):
            samples = np.concatenate([self._held, samples], dtype=np.complex64)
        count = len(samples) // BLOCK * BLOCK
        self._held = samples[count:].copy()
        if not count:
            return
        clean = np.empty(count, np.complex64) if self._decimator else buffer.extend(count)
        condition(self._state.address, samples[:count].view(np.float32), clean.view(np.float32))
        if self._decimator:
            decimated = self._decimator.process(clean)
            buffer.extend(len(decimated))[:] = decimated

    def _design_decimator(self, band: float) -> Resampler:
        """A Kaiser low-pass filter, 70 dB down on all that would alias into the band."""
        factor = self.decimation
        span = 4.4 * factor * self.samples_per_symbol / (self.samples_per_symbol - band)
        table = filter_table(lambda times: np.sinc(times / factor) * kaiser(times, span, 6.8) / factor, span, 1)
        return Resampler(table, factor)
