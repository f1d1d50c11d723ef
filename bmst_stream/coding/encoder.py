"""The bare code's encoder."""

import numpy as np
from numpy.typing import ArrayLike

from bmst_stream.codes.code import Code
from bmst_stream.coding.superposition import FrameEncoder
from bmst_stream.inputs import as_bits, require_code


class Encoder:
    """Bits to coded bits: c_t = sum over i of Pi_i(v_(t-i)), with m tail layers after every L layers.

    >>> encoder = Encoder(Code(order=64, memory=2, length=10))
    >>> len(encoder.process(np.ones(100, np.uint8))), len(encoder.flush())
    (128, 384)
    """

    def __init__(self, code: Code) -> None:
        self.code = require_code(code)
        self._frame = FrameEncoder(code)
        self._held = np.empty(0, np.uint8)

    def process(self, bits: ArrayLike) -> np.ndarray:
        code = self.code
        bits = np.concatenate([self._held, as_bits(bits)])
        count = len(bits) // code.k
        self._held = bits[count * code.k :].copy()
        rows = np.packbits(bits[: count * code.k].reshape(count, code.k), axis=1)
        tails = (self._frame.layers + count) // code.length
        coded = rest = np.empty((count + tails * code.memory) * code.n, np.uint8)
        while len(rows):
            run = min(len(rows), code.length - self._frame.layers)
            rest, rows = self._frame.encode(rows[:run], rest), rows[run:]
            if self._frame.layers == code.length:
                rest = self._frame.encode_tail(rest)
        return coded

    def flush(self) -> np.ndarray:
        """Fill the last layer with zeros, and end the frame with its tail."""
        last = self.process(np.zeros(-len(self._held) % self.code.k, np.uint8))
        if not self._frame.layers:
            return last
        tail = np.empty(self.code.memory * self.code.n, np.uint8)
        self._frame.encode_tail(tail)
        return np.concatenate([last, tail])

    def reset(self) -> None:
        self._frame.restart()
        self._held = self._held[:0]
