"""Faults that a channel can add to its noise. Each depends only on the position in the stream."""

import numpy as np

from bmst_stream.codes import splitmix


def _uniform(seed: int, first: int, count: int) -> np.ndarray:
    """Numbers strictly between 0 and 1."""
    return ((splitmix.draws(seed, count, first) >> np.uint64(12)) + 0.5) * 2.0**-52


def fading_gains(seed: int, block: int, position: int, count: int) -> np.ndarray:
    """Rayleigh amplitudes of mean power 1, each held for `block` symbols."""
    first, last = position // block, (position + count - 1) // block
    gains = np.sqrt(-np.log(_uniform(seed, first, last - first + 1))).astype(np.float32)
    edges = np.clip(np.arange(first, last + 2) * block, position, position + count)
    return np.repeat(gains, np.diff(edges))


def erase_bursts(seed: int, every: int, length: int, position: int, symbols: np.ndarray) -> None:
    """Zero one burst of `length` symbols, at a random place, in each stretch of `every`."""
    first, last = position // every, (position + len(symbols) - 1) // every
    places = (_uniform(seed, first, last - first + 1) * (every - length + 1)).astype(np.int64)
    for start in (np.arange(first, last + 1) * every + places - position).tolist():
        symbols[max(start, 0) : max(start + length, 0)] = 0
