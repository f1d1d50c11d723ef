"""The m + 1 interleavers of a code, as docs/specs/format.md specifies them.

Each permutes blocks and rotates every block. A random interleaver is the case of one-bit blocks.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bmst_stream.codes import splitmix
from bmst_stream.codes.code import RANDOM, SMALLEST_BLOCK, Code

_FEWEST_ROWS = 8
_SHIFT_TRIES = 16


class Interleavers(NamedTuple):
    """Bit z of block r of w_i is bit (z + shift[i, r]) mod size of block source[i, r] of v; -1 leaves it out."""

    size: int
    source: np.ndarray
    shift: np.ndarray

    def taps(self) -> np.ndarray:
        """Indexes such that c_t[p] is the sum over i of v_(t-i)[taps[i, p]], or -1 where nothing is superposed."""
        source, within = self.source[..., None], np.arange(self.size, dtype=np.int32)
        picks = source * self.size + (within + self.shift[..., None]) % self.size
        return np.where(source < 0, -1, picks).reshape(len(source), -1).astype(np.int32)


def interleavers(code: Code) -> Interleavers:
    return _build(_block_size(code), code.order, code.n, code.memory, code.seed, code.superposition)


def taps(code: Code) -> np.ndarray:
    return interleavers(code).taps()


def _block_size(code: Code) -> int:
    """Long blocks decode faster, but a layer needs a few of them to mix well."""
    if code.interleaver == RANDOM:
        return 1
    fitting = (size for size in (256, 128) if code.order % size == 0 and code.n >= _FEWEST_ROWS * size)
    return next(fitting, SMALLEST_BLOCK)


@lru_cache(maxsize=8)
def _build(size: int, order: int, n: int, memory: int, seed: int, superposition: float) -> Interleavers:
    rows = n // size
    kept = max(1, (round(superposition * 1e6) * rows + 500_000) // 1_000_000)
    source = np.empty((memory + 1, rows), np.int32)
    for lag in range(memory + 1):
        picks = splitmix.permutation(splitmix.subseed(seed, 2 * lag), rows)
        # Lags take turns round the layer, so that every block is superposed about equally often.
        superposed = (picks - (lag - 1) * kept) % rows < (kept if lag else rows)
        source[lag] = np.where(superposed, picks, -1)
    shift = _shifts(source, size, order // size, seed) if size > 1 else np.zeros_like(source)
    source.flags.writeable = shift.flags.writeable = False
    return Interleavers(size, source, shift)


def _shifts(source: np.ndarray, size: int, groups: int, seed: int) -> np.ndarray:
    """For each block, the first of its candidate shifts that closes no cycle of length four."""
    shift = np.zeros_like(source)
    rows = source.shape[1]
    joined: list[list[tuple[int, int, int]]] = [[] for _ in range(rows)]
    taken: set[int] = set()
    for lag in range(len(source)):
        candidates = splitmix.draws(splitmix.subseed(seed, 2 * lag + 1), rows * _SHIFT_TRIES) % np.uint64(size)
        for row, block in enumerate(source[lag].tolist()):
            if block < 0:
                continue
            group = block % groups
            for candidate in candidates[row * _SHIFT_TRIES : (row + 1) * _SHIFT_TRIES].tolist():
                pairs = [
                    (((lag - other_lag) * groups + group) * groups + other_group) * size + (candidate - other) % size
                    for other_lag, other_group, other in joined[row]
                ]
                if taken.isdisjoint(pairs):
                    break
            taken.update(pairs)
            joined[row].append((lag, group, candidate))
            shift[lag, row] = candidate
    return shift
