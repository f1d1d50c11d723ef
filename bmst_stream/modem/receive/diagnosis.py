"""Says what is in samples that the demodulator cannot lock on to. Each statement rests on a test that noise fails."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from bmst_stream.modem.receive.spectrum import finite, frequencies, power_spectrum, spectrum_size
from bmst_stream.modem.waveform import Waveform

_LEAST_SEGMENTS = 8
_SMOOTHING = 9  # bins
_TONE_HEIGHT = 10  # times the bins around it
_FLAT_SCATTER = 0.2  # with fewer samples than give this, a signal that could be decoded may not show
_LINE_HEIGHT = 28  # times the mean around it; noise passes that in one bin of 1e12
_RATE_TOLERANCE = 0.0015  # the clock offset beyond which a lock cannot be expected


class Band(NamedTuple):
    """A stretch of the spectrum that stands above the floor, in Hz."""

    centre: float
    width: float
    height_db: float


def samples_wanted(waveform: Waveform) -> int:
    return min(max(1 << 18, 128 * spectrum_size(waveform)), 1 << 20)


def describe(samples: np.ndarray, waveform: Waveform, max_offset: float) -> str | None:
    if not len(samples):
        return None
    if (unusable := np.mean(~np.isfinite(samples))) > 0.001:
        return f"{unusable:.1%} of the samples are not finite numbers"
    samples = finite(samples)
    if (samples == samples[0]).all():
        return "the input is silent" if samples[0] == 0 else "the input is constant"
    samples = samples - samples.mean()
    size = min(spectrum_size(waveform), 1 << (len(samples) // _LEAST_SEGMENTS).bit_length() >> 1)
    if size < 128:
        return None
    hertz, power = frequencies(size, waveform.sample_rate), power_spectrum(samples, size)
    if samples.dtype.kind != "c":
        hertz, power = hertz[size // 2 :], power[size // 2 :]
    around, scatter = _running_median(power, _SMOOTHING * 2 + 1), (size / len(samples)) ** 0.5
    bands = _bands(hertz, power, around, scatter / _SMOOTHING**0.5)
    for band in sorted(bands, key=lambda band: abs(band.centre - waveform.shift))[:3]:
        if rate := _symbol_rate(samples, waveform.sample_rate, band):
            return _describe_signal(band, rate, waveform, max_offset, waveform.sample_rate / len(samples))
    # Taking the mean away can itself leave a little at zero.
    is_peak = (power > around * (1.2 + 8 * scatter)) & (power > 0.01 * power.max())
    if is_peak.any() and (not bands or power.max() > _TONE_HEIGHT * around[power.argmax()]):
        peak = hertz[np.argmax(is_peak * power)]
        return _describe_peak(samples, waveform.sample_rate, peak, resolution=waveform.sample_rate / size)
    if not bands:
        return (
            "the spectrum is flat, as of noise alone" if scatter < _FLAT_SCATTER else "nothing stands out of the noise"
        )
    band = max(bands, key=lambda band: band.width)
    return (
        f"a band about {_hertz(band.width, band.width / 20)} wide at {_hertz(band.centre, band.width / 20)} stands "
        f"{band.height_db:.0f} dB above the rest, but shows no symbol rate"
    )


def _describe_signal(band: Band, rate: float, waveform: Waveform, max_offset: float, resolution: float) -> str:
    offset, precision, rate_precision = band.centre - waveform.shift, rate / 50, max(rate / 1000, 10 * resolution)
    is_beyond = abs(offset) > max_offset + precision
    where = f"about {_hertz(offset, precision)} from the centre"
    beyond = f"{where}, beyond the {max_offset:,.10g} Hz that are searched"
    if abs(rate - waveform.symbol_rate) > max(_RATE_TOLERANCE * waveform.symbol_rate, rate_precision):
        other = f"there is a signal of {_rounded(rate, rate_precision)} symbols a second"
        return f"{other}, not {waveform.symbol_rate:,.10g}" + (f", and it is {beyond}" if is_beyond else "")
    if not is_beyond:
        return f"there is a signal at this symbol rate, {where}"
    swapped = f"; if I and Q are swapped, give a shift of {-waveform.shift:,.10g}"
    is_image = waveform.shift and abs(band.centre + waveform.shift) < max_offset + precision
    return f"there is a signal at this symbol rate {beyond}{swapped if is_image else ''}"


def _describe_peak(samples: np.ndarray, sample_rate: float, near: float, resolution: float) -> str:
    """A tone stays as narrow when the spectrum is taken over all the samples at once."""
    hertz, power = frequencies(len(samples), sample_rate), power_spectrum(samples, len(samples))
    power = np.where(np.abs(hertz - near) < 1.5 * resolution, power, 0)
    peak = int(power.argmax())
    # Among few bins, noise too can put a large share into five.
    least_share = min(max(0.3, 25 / np.count_nonzero(power)), 0.9)
    if power[max(peak - 2, 0) : peak + 3].sum() > least_share * power.sum():
        return f"there is a tone at about {_hertz(hertz[peak], resolution)}"
    return f"there is a narrow peak at about {_hertz(np.average(hertz, weights=power), resolution)}"


def _bands(hertz: np.ndarray, with_peaks: np.ndarray, power: np.ndarray, scatter: float) -> list[Band]:
    """`power` is smoothed, and `scatter` is the relative standard deviation of a bin of noise in it."""
    floor = max(np.quantile(power, 0.1), 1e-6 * power.max())
    level = floor * (1.1 + 6 * scatter)
    # A second, higher level finds a signal that stands on filtered noise, or whose skirts are wide.
    levels = [level, *([power.max() / 2] if power.max() / 2 > level else [])]
    bands = []
    for level in reversed(levels):
        edges = np.flatnonzero(np.diff(np.concatenate([[0], power > level, [0]]))).reshape(-1, 2)
        for first, end in edges[np.diff(edges).ravel() > _SMOOTHING + 2]:
            if with_peaks[first:end].sum() > _TONE_HEIGHT * power[first:end].sum():
                continue  # these are only the skirts of tones
            excess = power[first:end] - floor
            width = (end - first) * (hertz[1] - hertz[0])
            height_db = 10 * math.log10(np.median(power[first:end]) / floor)
            bands.append(Band(float(np.average(hertz[first:end], weights=excess)), width, height_db))
    return bands


def _symbol_rate(samples: np.ndarray, sample_rate: float, band: Band) -> float | None:
    """The power of a train of pulses ripples at their rate, which is near the width of their band."""
    count = len(samples)
    spectrum = fft.fft(samples)
    half = min(round(0.75 * band.width / sample_rate * count), count // 2)
    kept = spectrum.take(np.arange(-half, half) + round(band.centre / sample_rate * count), mode="wrap")
    kept /= np.maximum(np.abs(kept), 3 * np.median(np.abs(kept)) + 1e-300)  # or two tones would beat, and ripple too
    envelope = np.abs(fft.ifft(kept, fft.next_fast_len(4 * half))) ** 2
    ripple = np.abs(fft.rfft(envelope)[: 2 * half]) ** 2
    first, end = round(half * 0.5), round(half * 1.9)
    if end - first < 256:
        return None
    rows = ripple[first : first + (end - first) // 128 * 128].reshape(-1, 128)
    heights = (rows / (np.median(rows, axis=1, keepdims=True) / math.log(2) + 1e-300)).ravel()
    return (first + int(heights.argmax())) * sample_rate / count if heights.max() > _LINE_HEIGHT else None


def _running_median(values: np.ndarray, width: int) -> np.ndarray:
    return np.median(np.lib.stride_tricks.sliding_window_view(np.pad(values, width // 2, "reflect"), width), axis=1)


def _rounded(value: float, precision: float) -> str:
    return f"{round(value, -math.floor(math.log10(precision))) + 0.0:,.10g}"


def _hertz(value: float, precision: float) -> str:
    return f"{_rounded(value, precision)} Hz"
