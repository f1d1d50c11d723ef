"""The faults of a radio's oscillators: a carrier that is off, drifts and jitters, and a clock that is off."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.channel.resampler import Resampler, filter_table, kaiser
from bmst_stream.codes.checks import real_number, whole_number
from bmst_stream.errors import ParameterError
from bmst_stream.inputs import as_numbers

MAX_CLOCK_OFFSET_PPM = 100_000
_CLOCK_TAPS, _HILBERT_TAPS = 32, 256


def _as_samples(chunk: ArrayLike) -> tuple[np.ndarray, bool]:
    """The samples as complex64, and whether they were real."""
    samples = as_numbers(chunk, "samples", "iufc")
    with np.errstate(over="ignore"):
        return samples.astype(np.complex64, copy=False), samples.dtype.kind != "c"


def _hilbert_table() -> np.ndarray:
    """Turns x + jx into the analytic signal of x: it passes the real part, and transforms the imaginary part."""
    table = filter_table(lambda times: times == 0, _HILBERT_TAPS, 1)
    lags = _HILBERT_TAPS // 2 - 1 - np.arange(_HILBERT_TAPS)
    odd = lags % 2 == 1
    table[0, 1::2] = np.where(odd, 2 / (np.pi * np.where(odd, lags, 1)), 0) * kaiser(lags, _HILBERT_TAPS, 6)
    return table


class CarrierFaults:
    """Moves a signal by `offset` Hz plus `drift` Hz a second, and lets its phase walk at random.

    `phase_noise` is the walk's standard deviation over one symbol, in degrees; a symbol is one sample unless
    `symbol_rate` is given. Real samples are audio: they stay real, and move as in a mistuned SSB receiver.

    >>> np.angle(CarrierFaults(1000, offset=125).process(np.ones(3, complex)), deg=True).round().tolist()
    [0.0, 45.0, 90.0]
    """

    _analytic: Resampler | None  # only for real samples
    _position: int

    def __init__(
        self,
        sample_rate: float,
        offset: float = 0.0,
        drift: float = 0.0,
        phase_noise: float = 0.0,
        *,
        symbol_rate: float | None = None,
        seed: int | None = None,
    ) -> None:
        rate = real_number("the sample rate", sample_rate, 1e-3, 1e12)
        self._offset = real_number("the carrier offset in Hz", offset, -rate / 2, rate / 2) / rate
        self._drift = real_number("the drift in Hz a second", drift, -(rate**2), rate**2) / rate**2
        symbols_per_sample = 1 if symbol_rate is None else real_number("the symbol rate", symbol_rate, 0, rate) / rate
        self._walk = real_number("the phase noise in degrees", phase_noise, 0, 180) / 360 * symbols_per_sample**0.5
        self._seeds = np.random.SeedSequence(None if seed is None else whole_number("seed", seed, 0, (1 << 128) - 1))
        self.reset()

    def process(self, samples: ArrayLike) -> np.ndarray:
        values, is_real = _as_samples(samples)
        if not len(values):
            return np.empty(0, np.float32 if is_real else np.complex64)
        if self._position and not is_real and self._analytic:
            raise ParameterError("the samples changed from real to complex in mid-stream")
        if not is_real:
            return self._turn(values)
        self._analytic = self._analytic or Resampler(_hilbert_table(), 1)
        return self._turn(self._analytic.process(values * np.complex64(1 + 1j))).real.copy()

    def flush(self) -> np.ndarray:
        """The last real samples, which the Hilbert transform held. Complex samples are never held."""
        return self._turn(self._analytic.flush()).real.copy() if self._analytic else np.empty(0, np.complex64)

    def reset(self) -> None:
        """Start the same faults again."""
        self._random = np.random.default_rng(self._seeds)
        self._analytic = None
        self._position, self._walked = 0, 0.0

    def _turn(self, samples: np.ndarray) -> np.ndarray:
        times = np.arange(self._position, self._position + len(samples), dtype=np.float64)
        self._position += len(samples)
        turns = times * (self._offset + self._drift / 2 * times if self._drift else self._offset)
        if self._walk:
            walk = np.cumsum(np.append(self._walked, self._walk * self._random.standard_normal(len(samples))))
            turns += walk[1:]
            self._walked = walk[-1]
        angles = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * math.pi)
        cosine, sine = np.cos(angles), np.sin(angles)
        # Part by part, since the rounding of NumPy's complex product can depend on a sample's place in the array.
        out = np.empty(len(samples), np.complex64)
        with np.errstate(invalid="ignore", over="ignore"):
            out.real = samples.real * cosine - samples.imag * sine
            out.imag = samples.real * sine + samples.imag * cosine
        return out


class ClockOffset:
    """Resamples a signal as if its transmitter's clock ran `ppm` parts per million fast, so it takes fewer samples.

    It is accurate to -60 dB for signals within 0.43 of the sample rate from zero. Real samples stay real.

    >>> clock = ClockOffset(1000)
    >>> len(clock.process(np.ones(10_010))) + len(clock.flush())
    10000
    """

    def __init__(self, ppm: float) -> None:
        self.ppm = real_number("the clock offset in ppm", ppm, -MAX_CLOCK_OFFSET_PPM, MAX_CLOCK_OFFSET_PPM)
        table = filter_table(lambda times: np.sinc(times) * kaiser(times, _CLOCK_TAPS, 6.5), _CLOCK_TAPS, 2048)
        self._resampler = Resampler(table, 1 + self.ppm * 1e-6)
        self._is_real = False

    def process(self, samples: ArrayLike) -> np.ndarray:
        values, is_real = _as_samples(samples)
        if len(values):
            self._is_real = is_real
        return self._as_given(self._resampler.process(values))

    def flush(self) -> np.ndarray:
        return self._as_given(self._resampler.flush())

    def reset(self) -> None:
        self._resampler.reset()

    def _as_given(self, samples: np.ndarray) -> np.ndarray:
        return samples.real.copy() if self._is_real else samples
