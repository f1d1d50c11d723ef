"""The tracker's models: kinds of oscillator, and what a slot tells at each Es/N0."""

from functools import cache

import numpy as np

from bmst_stream.kernels.modem import carrier
from bmst_stream.kernels.modem.quality import LEVELS, Quality
from bmst_stream.kernels.modem.slots import RING
from bmst_stream.modem.constellations import DIAGONAL, constellation
from bmst_stream.modem.receive.anchor import Anchor
from bmst_stream.modem.slots import DATA_SYMBOLS, SLOT_SYMBOLS

SQUARINGS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 2}  # that turn every point, or most, to one angle

# The variances that a slot adds to the phase and to the frequency; whether the filter follows a steady drift;
# whether it hears the data; and its score at the start.
_OSCILLATORS = np.array(
    [
        (1e-7, 1e-12, 0, 1, 0),
        (1e-5, 1e-11, 0, 1, 0),
        (1e-4, 1e-10, 0, 1, 0),
        (6e-4, 1e-9, 0, 1, -1),
        (3e-3, 1e-8, 0, 1, -1),
        (1.5e-2, 1e-7, 0, 1, -2),
        (6e-2, 1e-6, 0, 1, -4),
        (1e-6, 1e-9, 1, 1, -1),
        (1e-5, 3e-8, 1, 1, -1),
        (1e-4, 1e-6, 1, 1, -2),
        (1e-3, 3e-5, 1, 1, -3),
        (3e-3, 1e-3, 1, 1, -5),
        (1e-3, 1e-8, 0, 0, -3),
        (2e-2, 1e-6, 0, 0, -4),
        (1e-3, 1e-4, 1, 0, -5),
        (3e-1, 1e-3, 0, 0, -8),
    ]
).T

_ESN0_DB = np.concatenate([np.arange(-8, 14), np.arange(14, 31, 2)])  # of lanes 1 and up
_COHERENCES = np.append(0, (1 + 10 ** (-_ESN0_DB / 10)) ** -0.5)


def new_carrier(modulation: str, anchor: Anchor, slots_away: int) -> carrier.Carrier:
    phase_wander, frequency_wander, follows_drift, hears_data, scores = _OSCILLATORS
    frequency_variance = anchor.frequency_variance * SLOT_SYMBOLS**2 + (phase_wander / 8 + frequency_wander * 4)
    predicted = np.zeros(carrier.STATE)
    for row, values in {
        carrier.PHASE_VARIANCE: anchor.phase_variance + slots_away**2 * frequency_variance + phase_wander,
        carrier.COVARIANCE: slots_away * frequency_variance,
        carrier.FREQUENCY_VARIANCE: frequency_variance,
    }.items():
        predicted[row : row + carrier.FILTERS] = values
    return carrier.Carrier(
        squarings=SQUARINGS[modulation],
        phase_wander=phase_wander,
        frequency_wander=frequency_wander,
        follows_drift=follows_drift,
        hears_data=hears_data,
        scores=scores,
        predicted=predicted,
        filtered=RING * carrier.STATE,
        best=RING,
        smoothed_phase=RING,
        smoothed_frequency=RING,
    )


def new_quality(esn0: float) -> Quality:
    belief = np.append(1e-9, np.exp(-0.5 * (_ESN0_DB - np.clip(10 * np.log10(esn0), -8, 30)) ** 2) + 1e-9)
    precisions = 1 / (1 - _COHERENCES**2)
    return Quality(
        coherences=_COHERENCES,
        precisions=precisions,
        log_precisions=np.log(precisions),
        after_jump=np.append(0.5, np.full(LEVELS - 1, 0.5 / (LEVELS - 1))),
        recent_power=1.0,
        predicted=belief / belief.sum(),
        padded=LEVELS + 2,
        powers=RING,
        jumps=RING,
        likelihoods=RING * LEVELS,
        filtered=RING * LEVELS,
        smoothed_coherence=RING,
    )


@cache
def slot_weights(modulation: str) -> np.ndarray:
    """A row for each quality: the weights of the pilot and the harmonic, their information, and the signal's share.

    The harmonic is taken to be Gaussian. Its mean and variance come from Gauss and Hermite's quadrature.
    """
    coherence = np.maximum(_COHERENCES, 0.3)  # with no signal, still listen a little, to find its phase if it returns
    noise, order = 1 - coherence**2, 1 << SQUARINGS[modulation]
    nodes, masses = np.polynomial.hermite.hermgauss(12)
    offsets, masses = (nodes[:, None] + 1j * nodes).ravel(), np.outer(masses, masses).ravel() / np.pi
    points = constellation(modulation)[:, None] / DIAGONAL
    heard = coherence[:, None, None] * points + np.sqrt(noise)[:, None, None] * offsets
    harmonics = np.abs(heard) ** 2 * (heard / np.abs(heard)) ** order
    mean, variance = ((values * masses).sum(axis=2).mean(axis=1) for values in (harmonics.real, harmonics.imag**2))
    mean[0] = 0
    information = 2 * coherence**2 / noise, DATA_SYMBOLS * (order * mean) ** 2 / variance
    return np.column_stack([2 * coherence / noise, mean / variance, *information, _COHERENCES**2])
