"""What BMST asks of a basic code."""

from typing import Protocol, runtime_checkable

import numpy as np

MAX_BASIC_LENGTH = 1024


@runtime_checkable
class BasicCode(Protocol):
    """A short binary code [n, k]. Any object with these members can be `Code(basic=...)`.

    Both methods work on many words at once, one a row. A positive LLR means 1.
    The all-zero input must give the all-zero word, because frames end in a zero tail.
    """

    @property
    def n(self) -> int:
        """Bits in a codeword."""

    @property
    def k(self) -> int:
        """Information bits in a codeword."""

    def encode(self, bits: np.ndarray) -> np.ndarray:
        """Bits of shape (words, k) to codewords of shape (words, n)."""

    def decode(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """LLRs of shape (words, n) to extrinsic LLRs (words, n) and a-posteriori information LLRs (words, k)."""
