"""Spectra of raw samples, for the record and the diagnosis."""

import math

import numpy as np
from scipy import fft

from bmst_stream.modem.waveform import Waveform


def finite(samples: np.ndarray) -> np.ndarray:
    """A copy in double precision, with zero for what is not finite."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(samples), samples, 0).astype(np.result_type(samples, np.float64))


def spectrum_size(waveform: Waveform) -> int:
    """Enough bins for 32 or more across the symbol rate."""
    return max(1024, 1 << math.ceil(math.log2(32 * waveform.samples_per_symbol)))


def frequencies(size: int, sample_rate: float) -> np.ndarray:
    return fft.fftshift(fft.fftfreq(size, 1 / sample_rate))


def power_spectrum(samples: np.ndarray, size: int) -> np.ndarray:
    """Welch's estimate, from the lowest frequency up. White noise gives its power in every bin."""
    length = min(size, len(samples))
    window = np.hanning(length + 2)[1:-1]
    segments = np.lib.stride_tricks.sliding_window_view(samples, length)[:: max(length // 2, 1)]
    spectra = fft.fft(segments * window, size)
    return fft.fftshift(np.mean(spectra.real**2 + spectra.imag**2, axis=0)) / np.sum(window**2)
