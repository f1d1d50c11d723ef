"""One frame's encoding, shared by the bare encoder and the link's transmitter."""

from typing import NamedTuple

import numpy as np

from bmst_stream.codes.code import Code
from bmst_stream.codes.interleavers import interleavers
from bmst_stream.codes.words import WordCode
from bmst_stream.errors import ParameterError
from bmst_stream.kernels.coding.encode import Superposer, encode_layers

_BATCH_BYTES = 1 << 16


class Scrambler(NamedTuple):
    """Layer t of a frame is added to the n bits that start at (t * step) mod period."""

    bits: np.ndarray
    step: int
    period: int


def encode_basic(code: Code, bits: np.ndarray) -> np.ndarray:
    """The basic code on layers of shape (count, k). Bit i of word b is at i * B + b, on both sides."""
    basic, count = code.basic_code, len(bits)
    words = bits.reshape(count, basic.k, code.order).transpose(0, 2, 1).reshape(-1, basic.k)
    coded = np.asarray(basic.encode(words))
    if coded.shape != (len(words), basic.n) or ((coded != 0) & (coded != 1)).any():
        raise ParameterError(f"the basic code's encode must return 0s and 1s of shape (words, {basic.n})")
    return coded.astype(np.uint8).reshape(count, code.order, basic.n).transpose(0, 2, 1).reshape(count, code.n)


class FrameEncoder:
    """Encodes packed layers. After the tail it is ready for the next frame."""

    def __init__(self, code: Code, scrambler: Scrambler | None = None) -> None:
        self._code, self.n = code, code.n
        basic = code.basic_code
        # Any other basic code is encoded here, and passes through the kernel as words of one bit.
        self._words_in_kernel = isinstance(basic, WordCode)
        words = list(basic.words) if isinstance(basic, WordCode) else [(1, 1)] * basic.n
        size, source, shift = interleavers(code)
        block_stride, rows = 1 if size == 1 else size + 64, code.n // size
        ring = 1 << code.memory.bit_length()
        row_bytes = -(-(code.k if self._words_in_kernel else code.n) // 8)
        self._batch = max(1, _BATCH_BYTES // row_bytes)
        scrambler = scrambler or Scrambler(np.zeros(code.n, np.uint8), 0, 1)
        self._state = Superposer(
            n=code.n,
            order=code.order,
            lag_count=code.memory + 1,
            word_count=len(words),
            words=words,
            size=size,
            sources=np.where(source < 0, rows, source).T * block_stride,
            shifts=shift.T,
            ring_mask=ring - 1,
            stride=(rows + 1) * block_stride,
            history=ring * (rows + 1) * block_stride,
            bits=code.n,
            coded=code.n,
            starts=code.memory + 1,
            scrambler=scrambler.bits,
            scrambler_step=scrambler.step,
            scrambler_period=scrambler.period,
            row_bytes=row_bytes,
            rows=self._batch * row_bytes,
        )

    @property
    def layers(self) -> int:
        """Layers of this frame so far."""
        return self._state.layer

    def encode(self, rows: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Layers of k bits, packed one a row, to coded bits at the start of `out`. Returns the rest of `out`."""
        code, state = self._code, self._state
        for start in range(0, len(rows), self._batch):
            batch = rows[start : start + self._batch]
            if not self._words_in_kernel:
                batch = np.packbits(encode_basic(code, np.unpackbits(batch, axis=1, count=code.k)), axis=1)
            state.rows[: batch.size] = batch.ravel()
            encode_layers(state.address, len(batch), out)
            out = out[len(batch) * state.n :]
        return out

    def encode_tail(self, out: np.ndarray) -> np.ndarray:
        """The m layers that bring the encoder back to zero."""
        out = self.encode(np.zeros((self._code.memory, -(-self._code.k // 8)), np.uint8), out)
        self.restart()
        return out

    def restart(self) -> None:
        self._state.history[:] = 0
        self._state.layer = 0
