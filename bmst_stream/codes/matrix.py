"""Any short linear code, from its generator matrix, with an exact soft decoder."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.errors import ParameterError

MAX_DIMENSION = 16  # decoding weighs all 2^k codewords
MAX_LENGTH = 64
_METRICS_AT_ONCE = 1 << 18

NAMED_GENERATORS = {
    "Hamming[7,4]": "1000110,0100101,0010011,0001111",
    "Hamming[8,4]": "10001101,01001011,00100111,00011110",
}


class MatrixCode:
    """The code whose words are the sums of the generator's rows.

    >>> MatrixCode([[1, 0, 1], [0, 1, 1]]).name
    'G[101,011]'
    """

    def __init__(self, generator: ArrayLike) -> None:
        try:
            matrix = np.array(generator)
        except ValueError:
            raise ParameterError("the rows of a generator matrix must be of one length") from None
        if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or not matrix.size or not np.isin(matrix, (0, 1)).all():
            raise ParameterError("a generator matrix is a table of 0s and 1s, one row for each information bit")
        self.k, self.n = matrix.shape
        if self.k > MAX_DIMENSION or self.n > MAX_LENGTH:
            raise ParameterError(
                f"the generator matrix is {self.k} by {self.n}; the limit is {MAX_DIMENSION} by {MAX_LENGTH}"
            )
        self.generator = matrix.astype(np.uint8)
        self.generator.flags.writeable = False
        if not self.encode(self._messages[1:]).any(axis=1).all():
            raise ParameterError("the rows of the generator matrix are not independent, so it cannot be decoded")

    @cached_property
    def name(self) -> str:
        rows = ",".join("".join(map(str, row)) for row in self.generator)
        return next((name for name, known in NAMED_GENERATORS.items() if known == rows), f"G[{rows}]")

    def __repr__(self) -> str:
        return f"MatrixCode({self.generator.tolist()})"

    @cached_property
    def _messages(self) -> np.ndarray:
        return ((np.arange(1 << self.k)[:, None] >> np.arange(self.k)) & 1).astype(np.uint8)

    @cached_property
    def _codebook(self) -> np.ndarray:
        """A row for each codeword: its coded bits, then its information bits."""
        return np.hstack([self.encode(self._messages), self._messages]).astype(np.float64)

    def encode(self, bits: np.ndarray) -> np.ndarray:
        return (bits.astype(np.uint8) @ self.generator) & 1

    def decode(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bitwise MAP: LLR_j = log of the summed likelihoods of the words with bit j set, over those with it clear."""
        posterior = np.empty((len(llrs), self.n + self.k))
        step = max(1, _METRICS_AT_ONCE >> self.k)
        for start in range(0, len(llrs), step):
            metrics = llrs[start : start + step] @ self._codebook[:, : self.n].T
            # The floor keeps a sum from underflowing to zero; it bounds LLRs near 700.
            weights = np.exp(np.maximum(metrics - metrics.max(axis=1, keepdims=True), -700))
            ones, zeros = np.maximum(weights @ self._codebook, 1e-305), weights @ (1 - self._codebook)
            posterior[start : start + step] = np.log(ones) - np.log(zeros)
        return posterior[:, : self.n] - llrs, posterior[:, self.n :]
