"""SplitMix64, the one generator behind interleavers, scrambler and markers.

NumPy's own streams may change between releases, and a recording must decode for ever.
"""

import numpy as np

_GAMMA = 0x9E3779B97F4A7C15


def draws(seed: int, count: int, first: int = 0) -> np.ndarray:
    """Outputs number `first` to `first + count - 1` of SplitMix64.

    >>> hex(draws(0, 1)[0])
    '0xe220a8397b1dcdaf'
    """
    state = np.arange(first + 1, first + count + 1, dtype=np.uint64) * np.uint64(_GAMMA) + np.uint64(seed)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def subseed(seed: int, index: int) -> int:
    """The seed of an independent stream: output number `index`."""
    return int(draws(seed, 1, index)[0])


def permutation(seed: int, size: int) -> np.ndarray:
    """The indexes that sort the first `size` outputs."""
    return np.argsort(draws(seed, size), kind="stable")


def bits(seed: int, count: int) -> np.ndarray:
    """The first `count` bits of the outputs, most significant first."""
    return np.unpackbits(draws(seed, -(-count // 64)).astype(">u8").view(np.uint8))[:count]
