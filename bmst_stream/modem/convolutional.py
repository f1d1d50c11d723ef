"""The header's code: convolutional, of constraint length 9 and rate 1/6, ended with zeros."""

from functools import cache

import numpy as np

GENERATORS = (0o557, 0o663, 0o711, 0o561, 0o753, 0o473)  # the most significant bit taps the newest input
MEMORY = 8
_STATES = 1 << MEMORY


@cache
def _taps() -> np.ndarray:
    """A row for each generator, newest input first."""
    return np.array(GENERATORS)[:, None] >> np.arange(MEMORY, -1, -1) & 1


def encode(bits: np.ndarray) -> np.ndarray:
    """All outputs of the first generator, then all of the second, and so on."""
    return (np.concatenate([np.convolve(bits, taps) for taps in _taps()]) % 2).astype(np.uint8)


@cache
def _branch_signs() -> np.ndarray:
    """The outputs for each content of the register, whose newest input is its least significant bit."""
    registers = np.arange(2 * _STATES) >> np.arange(MEMORY + 1)[:, None] & 1
    return (2 * (_taps() @ registers % 2) - 1).astype(np.float32)


def decode(soft: np.ndarray) -> np.ndarray:
    """The likeliest bits, by Viterbi's algorithm. `soft` is positive for 1."""
    branches = (soft.reshape(len(GENERATORS), -1).T @ _branch_signs()).reshape(-1, 2, _STATES)
    metrics = np.where(np.arange(_STATES) == 0, 0, -np.inf)
    oldest_bits = []
    for branch in branches:
        after_zero, after_one = metrics.repeat(2).reshape(2, _STATES) + branch
        oldest_bits.append(after_one > after_zero)
        metrics = np.maximum(after_zero, after_one)
    state, bits = 0, []
    for oldest in reversed(oldest_bits):
        bits.append(state & 1)
        state = (state + _STATES * int(oldest[state])) >> 1
    return np.array(bits[::-1][:-MEMORY], np.uint8)
