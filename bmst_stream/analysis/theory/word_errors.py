"""The BER of one repetition or parity-check word under bitwise MAP decoding."""

import math

import numpy as np
from scipy.special import expit, ndtr

from bmst_stream.codes.words import Word

_LEVELS = 300


def word_ber(word: Word, variances: np.ndarray) -> float:
    """The error rate of the information bits, when coded bit j arrives with a Gaussian LLR of variance variances[j]."""
    if word.k == 1:
        return float(ndtr(-math.sqrt(variances.sum()) / 2))
    if variances.min() > 4000:
        return 0.0  # below the smallest float
    # An extrinsic LLR is no larger than the weakest other input, so the second weakest bit sets the range.
    weak = np.sort(variances)[1]
    levels = np.linspace(0, weak / 2 + 7 * math.sqrt(weak), _LEVELS)
    total = 0.0
    for own, count in zip(*np.unique(variances[: word.k], return_counts=True), strict=True):
        others = np.delete(variances, np.argmax(variances == own))
        sigma = math.sqrt(own)
        helped, misled = ndtr(-(own / 2 + levels) / sigma), ndtr(-(own / 2 - levels) / sigma)
        total += count * _extrinsic_density(others, levels) @ (expit(levels) * helped + expit(-levels) * misled)
    return float(total / word.k)


def _extrinsic_density(variances: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The distribution of the magnitude of the box-plus of all inputs. A true LLR's magnitude fixes its sign's odds."""
    a, b = levels[:, None], levels[None, :]
    places = np.clip((np.logaddexp(0, a + b) - np.logaddexp(a, b)).ravel() / levels[1], 0, _LEVELS - 1.001)
    below = places.astype(np.intp)
    excess = places - below

    def combine(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        mass = np.outer(first, second).ravel()
        return np.bincount(below, mass * (1 - excess), _LEVELS) + np.bincount(below + 1, mass * excess, _LEVELS)

    factors = []
    for variance, count in zip(*np.unique(variances, return_counts=True), strict=True):
        power = _magnitude_density(variance, levels)
        for digit in range(int(count).bit_length()):
            power = combine(power, power) if digit else power
            if count >> digit & 1:
                factors.append(power)
    density = factors.pop()
    for factor in factors:
        density = combine(density, factor)
    return density


def _magnitude_density(variance: float, levels: np.ndarray) -> np.ndarray:
    density = np.exp(-((levels - variance / 2) ** 2) / (2 * variance)) * (1 + np.exp(-levels))
    density *= levels[1] / math.sqrt(2 * math.pi * variance)
    density[0] /= 2
    density[-1] = max(0.0, 1 - density[:-1].sum())
    return density
