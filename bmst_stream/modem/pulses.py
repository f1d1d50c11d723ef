"""The root raised cosine pulse."""

import math

import numpy as np


def root_raised_cosine(times: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse of unit energy, at times in symbols.

    Written as a sum of sincs, it has none of the usual formula's divisions by zero.

    >>> root_raised_cosine(np.array([0.0, 1.0]), 0.25).round(4).tolist()
    [1.0683, -0.0642]
    """
    early = np.sinc(rolloff * times + 0.25) * np.cos(np.pi * (times + 0.25))
    late = np.sinc(rolloff * times - 0.25) * np.cos(np.pi * (times - 0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * times) + rolloff * (early + late)


def raised_cosine(times: np.ndarray, rolloff: float) -> np.ndarray:
    """The pulse after its matched filter."""
    return np.sinc(times) * (np.sinc(rolloff * times + 0.5) + np.sinc(rolloff * times - 0.5)) * np.pi / 4


def pulse_span(rolloff: float) -> int:
    """The symbols that a transmitted pulse is cut to."""
    return 8 * max(2, math.ceil(0.5 / rolloff))
