"""What a demodulator hands to the receiver."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Llrs(np.ndarray):
    """True log-likelihood ratios of coded bits, as float32: positive for 1, and zero where nothing is known.

    A receiver takes them as they are, where it would estimate the noise in a plain array. Each pair (index, count)
    of `gaps` says that `count` of them are missing before that index. A slice or a copy has no gaps.

    >>> [(missing, piece.tolist()) for missing, piece in Llrs([1, -2, 3], gaps=[(2, 500)]).pieces()]
    [(0, [1.0, -2.0]), (500, [3.0])]
    """

    gaps: tuple[tuple[int, int], ...] = ()

    def __new__(cls, values: ArrayLike, gaps: Iterable[tuple[int, int]] = ()) -> "Llrs":
        llrs = np.asarray(values, np.float32).reshape(-1).view(cls)
        llrs.gaps = tuple(gaps)
        return llrs

    def pieces(self) -> Iterator[tuple[int, np.ndarray]]:
        """Each unbroken run, after the count of LLRs that are missing before it."""
        values, start, missing = np.asarray(self, np.float32).reshape(-1), 0, 0
        for index, count in self.gaps:
            yield missing, values[start:index]
            start, missing = index, count
        yield missing, values[start:]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return Llrs, (np.asarray(self), self.gaps)
