"""The points that carry bits. Each constellation is Gray coded, has mean power 1, and holds the diagonal."""

from functools import cache

import numpy as np

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4}
MODULATIONS = tuple(BITS_PER_SYMBOL)  # in the order of their numbers in the header
DIAGONAL = (1 + 1j) / 2**0.5  # pilots and headers are this or its negative, whatever the modulation


@cache
def constellation(modulation: str) -> np.ndarray:
    """The points, by their labels. A symbol's first bit is its label's most significant.

    >>> (constellation("qpsk") * 2**0.5).round().tolist()
    [(-1-1j), (-1+1j), (1-1j), (1+1j)]
    """
    if modulation == "bpsk":
        points = np.array([-DIAGONAL, DIAGONAL])
    elif modulation == "8psk":
        eighths_of_a_turn = np.array([0, 1, 3, 2, 7, 6, 4, 5])
        points = np.exp(2j * np.pi * eighths_of_a_turn / 8)
    else:
        levels = np.array([-1, 1] if modulation == "qpsk" else [-3, -1, 3, 1])
        points = (levels[:, None] + 1j * levels).ravel()
    return (points / np.sqrt(np.mean(np.abs(points) ** 2))).astype(np.complex64)
