"""The (3,6)-regular LDPC codes that BMST is compared with."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from bmst_stream.codes import splitmix
from bmst_stream.codes.checks import whole_number
from bmst_stream.errors import ParameterError

MAX_FRAME_BITS = 1 << 23
_SMALLEST_LIFTING = 32  # smaller graphs cannot always be rid of their short cycles


@dataclass(frozen=True)
class LdpcCode:
    """The spatially coupled code with B0 = [2 1] and B1 = [1 2], or if not `coupled` the block code with B = [3 3].

    Each edge is lifted by its own random permutation of size M = `lifting`, and no cycle has length four.
    A coupled frame is `length` layers of 2 M bits, 50 unless given; a block is one such layer.

    >>> LdpcCode(2500).rate, LdpcCode(2500, coupled=False).rate
    (0.49, 0.5)
    """

    lifting: int = 2500
    coupled: bool = True
    length: int = None  # type: ignore[assignment]  # settled below
    seed: int = 0

    def __post_init__(self) -> None:
        least, usual, most = (2, 50, 10_000) if self.coupled else (1, 1, 1)
        length = usual if self.length is None else self.length
        settled = {
            "coupled": bool(self.coupled),
            "lifting": whole_number("the lifting", self.lifting, _SMALLEST_LIFTING, MAX_FRAME_BITS // 2),
            "length": whole_number(f"the length of the {self.name} code", length, least, most),
            "seed": whole_number("the code's seed", self.seed, 0, (1 << 64) - 1),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if self.n * self.length > MAX_FRAME_BITS:
            raise ParameterError(f"this LDPC frame has {self.n * self.length} bits; the limit is {MAX_FRAME_BITS}")

    @property
    def name(self) -> str:
        return "(3,6) SC-LDPC" if self.coupled else "(3,6) LDPC block"

    @property
    def memory(self) -> int:
        return int(self.coupled)

    @property
    def n(self) -> int:
        """Coded bits in a layer."""
        return 2 * self.lifting

    @property
    def rate(self) -> float:
        return (self.length - self.memory) / (2 * self.length)

    @property
    def default_delay(self) -> int:
        return 5 if self.coupled else 0


def edge_lags(code: LdpcCode) -> np.ndarray:
    """For each of a layer's six bundles of edges, three a column, how many rows on its checks lie."""
    return np.array([0, 0, 1, 0, 1, 1] if code.coupled else [0] * 6, np.int64)


@lru_cache(maxsize=2)
def wiring(code: LdpcCode) -> np.ndarray:
    """[layer, bundle, check]: the bit of that bundle's column which the check takes in."""
    size, bundles = code.lifting, code.length * 6
    permutations = [splitmix.permutation(splitmix.subseed(code.seed, index), size) for index in range(bundles)]
    checks = np.array(permutations).reshape(code.length, 6, size)
    attempt = bundles
    while len(faults := _short_cycles(code, checks)):
        partners = splitmix.draws(splitmix.subseed(code.seed, attempt), len(faults)) % np.uint64(size)
        for (layer, edge, bit), partner in zip(faults.tolist(), partners.tolist(), strict=True):
            checks[layer, edge, [bit, partner]] = checks[layer, edge, [partner, bit]]
        attempt += 1
    return np.argsort(checks, axis=2).astype(np.uint32)


def _short_cycles(code: LdpcCode, checks: np.ndarray) -> np.ndarray:
    """(layer, bundle, bit) of one edge on each double edge and each cycle of length four."""
    rows = np.arange(code.length)[:, None] + edge_lags(code)
    numbered = checks + rows[..., None] * code.lifting
    pairs = np.array([pair for column in (range(3), range(3, 6)) for pair in combinations(column, 2)])
    first, second = numbered[:, pairs[:, 0]].ravel(), numbered[:, pairs[:, 1]].ravel()
    keys = np.minimum(first, second) << 32 | np.maximum(first, second)
    order = np.argsort(keys, kind="stable")
    repeats = order[1:][np.diff(keys[order]) == 0]
    layers, pair, bits = np.unravel_index(np.union1d(repeats, np.flatnonzero(first == second)), checks.shape)
    return np.transpose([layers, pairs[pair, 1], bits])
