"""What spectra show of a signal that was meant to be one sample a symbol, with its carrier taken off."""

import numpy as np

_LONGEST = 1 << 19
_BINS = 2048
_NARROWEST = 20 / _BINS  # a band that cannot be the skirt of a tone
_STANDS_OUT = 40.0  # a line's power over its neighbours' median; noise passes that in one bin of 1e12


def tamed(samples: np.ndarray) -> np.ndarray:
    """The first of the samples, at a common scale, without DC, NaN or huge values."""
    samples = samples[:_LONGEST].astype(np.complex128)
    samples[~np.isfinite(samples)] = 0
    sizes = np.abs(samples)
    limit = 4 * np.percentile(sizes[sizes > 0], 75) if sizes.any() else 1
    samples /= np.maximum(sizes, limit)
    return samples - samples.mean()


def carrier_offsets(samples: np.ndarray, phases: int) -> list[float]:
    """In cycles a sample. Symbols raised to the number of their phases show a line at that multiple of it."""
    power = np.abs(np.fft.fft(samples**phases)) ** 2
    if (peak := _line_in(power)) is None:
        return []
    offsets = (peak / len(power) + np.arange(phases)) / phases
    return sorted(((offsets + 0.5) % 1 - 0.5).tolist(), key=abs)


def samples_per_symbol(samples: np.ndarray) -> float | None:
    """From the line that the symbol rate leaves in a signal's power, if the width of its band bears that out."""
    if len(samples) < 8 * _BINS:
        return None
    samples = samples[: len(samples) // _BINS * _BINS]
    density = np.mean(np.abs(np.fft.fft(samples.reshape(-1, _BINS) * np.hanning(_BINS))) ** 2, axis=0)
    smooth = np.median([np.roll(density, step) for step in range(-4, 5)], axis=0)
    if smooth.sum() < 0.5 * density.sum():  # most of the power is in tones
        return None
    density = smooth
    floor = np.percentile(density, 10)
    band = np.where(density > 1.3 * floor, density - floor, 0)
    if band.max() <= 0.5 * floor or (width := band.sum() ** 2 / np.sum(band**2) / _BINS) < _NARROWEST:
        return None
    matched = np.fft.ifft(np.fft.fft(samples) * np.repeat(np.sqrt(band), len(samples) // _BINS))
    power = np.abs(np.fft.rfft(np.abs(matched) ** 2)) ** 2
    lowest, highest = (int(factor * width * len(samples)) for factor in (0.35, 1.3))
    peak = _line_in(power[lowest:highest]) if 0 < lowest < len(power) else None
    if peak is None or not _is_sharp(power, lowest + peak, len(samples) // _BINS):
        return None
    return len(samples) / (lowest + peak)


def _is_sharp(power: np.ndarray, peak: int, reach: int) -> bool:
    """Chance bumps in a band beat with each other, and make humps that are at least `reach` bins wide."""
    return bool(power[peak] > _STANDS_OUT * np.median(power[max(peak - reach, 0) : peak + reach + 1]))


def _line_in(power: np.ndarray) -> int | None:
    """The place of the line that stands highest above its neighbours, if any stands out."""
    if len(power) < 256:
        return None
    floors = [np.median(part) for part in np.array_split(power, len(power) // 256)]
    # Rounding errors are no floor to judge by.
    ratios = power / (np.interp(np.linspace(0, len(floors) - 1, len(power)), range(len(floors)), floors) + 1e-30)
    clear = np.where(ratios > _STANDS_OUT, power, 0)
    return int(clear.argmax()) if clear.max() > 1e-9 * power.sum() else None
