"""Finds a header's exact place, reads it, and measures the signal on it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from bmst_stream.kernels.modem.slots import PREAMBLE_SLOTS, SLOT_SYMBOLS
from bmst_stream.modem.constellations import DIAGONAL
from bmst_stream.modem.header import Header, preamble, read_header
from bmst_stream.modem.pulses import raised_cosine
from bmst_stream.modem.receive.anchor import Anchor
from bmst_stream.modem.receive.buffer import SampleBuffer
from bmst_stream.modem.receive.matched import MatchedFilter
from bmst_stream.modem.receive.search import Candidate
from bmst_stream.modem.slots import HEADER_SYMBOLS

REACH = 2 * SLOT_SYMBOLS  # a header may start so many symbols before or after a candidate
_PREAMBLE = PREAMBLE_SLOTS * SLOT_SYMBOLS
_OVERSAMPLING, _FFT_SIZE = 4, 540
_COARSE_FREQUENCIES = np.arange(-2, 3) / 512  # in turns a symbol
_FINE_FREQUENCIES = np.linspace(-1, 1, 101) / 400
_GROUP = 13  # symbols that can be summed at any of the fine frequencies
_PREAMBLE_THRESHOLD = 18  # where noise gives a mean of 1
_CLOCK_TOLERANCE = 300e-6  # the standard deviation expected of a clock, before it is measured
_FROM_MIDDLE = np.arange(HEADER_SYMBOLS) - HEADER_SYMBOLS // 2


@dataclass(frozen=True)
class Sighting:
    """A preamble that starts at sample `start`. If its header could be read, `anchor` lies at its middle symbol."""

    start: float
    header: Header | None = None
    anchor: Anchor | None = None


def samples_needed(matched: MatchedFilter, candidate: Candidate) -> float:
    """The index that the buffer must reach before `acquire` is called."""
    return candidate.time + (REACH + HEADER_SYMBOLS + 2) * matched.samples_per_symbol + matched.taps


def acquire(matched: MatchedFilter, buffer: SampleBuffer, candidate: Candidate) -> Sighting | None:
    if (found := _find_preamble(matched, buffer, candidate)) is None:
        return None
    start, frequency, mirrored = found
    spacing = matched.samples_per_symbol
    symbols = matched.read(buffer, start, spacing, HEADER_SYMBOLS, frequency)
    if mirrored:
        symbols, frequency = symbols.conj(), -frequency
    power = float(np.mean(np.abs(symbols) ** 2))
    symbols /= power**0.5
    residual, phase = _find_carrier(symbols)
    symbols *= np.exp(-2j * np.pi * (phase + residual * _FROM_MIDDLE))
    if (header := read_header(symbols)) is None:
        return Sighting(start)

    # With every symbol known, straight lines through the errors of phase and of timing refine all four estimates.
    sent = header.symbols()
    slopes = np.convolve(sent, _pulse_slopes(matched.rolloff), "same")
    coherence = float(np.mean(symbols * sent.conj()).real)
    errors = symbols / coherence - sent
    noise = max(float(np.mean(np.abs(errors) ** 2)), 1e-3)
    turn, turn_variances = _fit_line(errors, 1j * sent, noise, slope_deviation=1.0)
    early, early_variances = _fit_line(errors, slopes, noise, _CLOCK_TOLERANCE)
    frequency += residual / spacing
    time_error = -early[0] * spacing
    anchor = Anchor(
        time=start + HEADER_SYMBOLS // 2 * spacing + time_error,
        time_variance=early_variances[0],
        stretch=-early[1],
        stretch_variance=early_variances[1],
        phase=(frequency * spacing - residual) * (HEADER_SYMBOLS // 2)
        + frequency * time_error
        + phase
        + (turn[0] + np.angle(DIAGONAL)) / (2 * np.pi),
        phase_variance=turn_variances[0],
        frequency=frequency + turn[1] / (2 * np.pi * spacing),
        frequency_variance=turn_variances[1],
        mirrored=mirrored,
        power=power,
        esn0=1 / noise,
    )
    return Sighting(start, header, anchor)


def _find_preamble(matched: MatchedFilter, buffer: SampleBuffer, near: Candidate) -> tuple[float, float, bool] | None:
    """Its start, its frequency, and whether it is mirrored."""
    spacing = matched.samples_per_symbol
    first, count = near.time - REACH * spacing, (2 * REACH + _PREAMBLE) * _OVERSAMPLING
    outputs = matched.read(buffer, first, spacing / _OVERSAMPLING, count, near.frequency).reshape(-1, _OVERSAMPLING).T
    outputs = (outputs / (np.abs(outputs).max() or 1)).astype(np.complex64)
    templates, spectra = _templates()
    matches = np.abs(fft.ifft(fft.fft(outputs, _FFT_SIZE) * spectra[:, :, None])[..., : 2 * REACH])
    mirrored, coarse, fraction, lag = map(int, np.unravel_index(matches.argmax(), matches.shape))

    products = outputs[fraction, lag : lag + _PREAMBLE] * templates[mirrored, coarse].conj()
    whole, word = complex(products.mean()), complex(products[-SLOT_SYMBOLS:].mean())
    stands_out = _PREAMBLE * abs(whole) ** 2 > _PREAMBLE_THRESHOLD * np.mean(np.abs(products) ** 2)
    # Dotting alone matches three quarters of the preamble, at many lags.
    if not stands_out or (word * whole.conjugate()).real < 0.45 * abs(whole) ** 2:
        return None
    start = first + (lag + fraction / _OVERSAMPLING) * spacing
    return start, near.frequency + _COARSE_FREQUENCIES[coarse] / spacing, bool(mirrored)


def _find_carrier(symbols: np.ndarray) -> tuple[float, float]:
    """The frequency and the middle symbol's phase, in turns, from the preamble and from the squares of the fields."""
    known = (symbols[:_PREAMBLE] * preamble().conj()).reshape(-1, _GROUP).sum(axis=1)
    squares = ((symbols[_PREAMBLE:] / DIAGONAL) ** 2).reshape(-1, _GROUP).sum(axis=1)
    turned = _fine_turns()
    by_preamble = (turned[:, : len(known)] * known).sum(axis=1)
    by_fields = (turned[:, len(known) :] ** 2 * squares).sum(axis=1)
    coherence = np.abs(by_preamble).max() / _PREAMBLE
    # Squaring leaves the sign open, and the preamble settles it.
    by_fields *= coherence / (2 + 2 * coherence**2) * np.exp(-1j * np.angle(by_preamble))
    best = np.argmax(np.abs(by_preamble) + (by_fields * np.exp(-1j * np.angle(by_preamble))).real)
    return _FINE_FREQUENCIES[best], np.angle(by_preamble[best] + 4 * by_fields[best]) / (2 * np.pi)


def _fit_line(errors: np.ndarray, effect: np.ndarray, noise: float, slope_deviation: float) -> tuple[list, list]:
    """Fit errors = effect (a + b t), with t from the middle. Returns a and b, and their variances."""
    basis = np.array([effect, effect * _FROM_MIDDLE])
    information = (basis[:, None] * basis.conj()).real.sum(axis=2) * 2 / noise + np.diag([0, slope_deviation**-2])
    covariance = np.linalg.inv(information)
    return (covariance @ (basis.conj() * errors).real.sum(axis=1) * 2 / noise).tolist(), covariance.diagonal().tolist()


@cache
def _templates() -> tuple[np.ndarray, np.ndarray]:
    """The preamble, true and mirrored, at each coarse frequency; and the spectra that correlate with them."""
    turns = np.exp(2j * np.pi * _COARSE_FREQUENCIES[:, None] * np.arange(_PREAMBLE))
    templates = np.array([preamble() * turns, preamble().conj() * turns], np.complex64)
    return templates, fft.fft(templates, _FFT_SIZE).conj()


@cache
def _fine_turns() -> np.ndarray:
    return np.exp(-2j * np.pi * _FINE_FREQUENCIES[:, None] * _FROM_MIDDLE[_GROUP // 2 :: _GROUP])


@cache
def _pulse_slopes(rolloff: float) -> np.ndarray:
    """The derivative of the matched filter's response to a pulse, a symbol apart."""
    times = np.arange(-12, 13)
    return (raised_cosine(times + 0.01, rolloff) - raised_cosine(times - 0.01, rolloff)) / 0.02
