"""The encoder: Algorithm 1 of the paper, on one bit a byte."""

from typing import Any

from numba import int8

from bmst_stream.kernels.runtime.jit import kernel, routine
from bmst_stream.kernels.runtime.workspace import Bytes, Int32s, Int64s, Workspace, offset, opener, workspace
from bmst_stream.kernels.simd.bits import load_packed
from bmst_stream.kernels.simd.vector import lanes, load, store, where


@workspace
class Superposer(Workspace):
    n: int
    order: int
    lag_count: int
    word_count: int
    words: Int64s  # pairs: n and k
    size: int  # of an interleaver's blocks: 1, or a multiple of 64
    sources: Int32s  # [row, lag]: where the block starts in a stored layer
    shifts: Int32s
    layer: int
    ring_mask: int
    stride: int  # of the stored layers: each block has its first 64 bits again, and a block of zeros follows
    history: Bytes
    bits: Bytes
    coded: Bytes
    starts: Int64s

    scrambler: Bytes
    scrambler_step: int
    scrambler_period: int
    row_bytes: int
    rows: Bytes  # arriving layers, packed


open_superposer = opener(Superposer)


@routine
def _encode_words(state: Any) -> None:
    """The basic code. Vectors run past the end of each position, so positions are written in order."""
    like, order, bits, coded = lanes(int8, 64), state.order, state.bits, state.coded
    for word in range(state.word_count):
        n, k = state.words[2 * word], state.words[2 * word + 1]
        for position in range(n):
            for at in range(0, order, 64):
                value = like
                for source in range(position if position < k else 0, min(position + 1, k)):
                    value = value ^ load(like, bits, source * order + at)
                store(coded, position * order + at, value)
        bits, coded = offset(bits, k * order), offset(coded, n * order)


@routine
def _remember(state: Any) -> None:
    like, size, coded = lanes(int8, 64), state.size, state.coded
    stored = offset(state.history, (state.layer & state.ring_mask) * state.stride)
    if size == 1:
        for at in range(state.n):
            stored[at] = coded[at]
    else:
        for block in range(state.n // size):
            for at in range(0, size + 64, 64):
                store(stored, block * (size + 64) + at, load(like, coded, block * size + (at & (size - 1))))
    for lag in range(state.lag_count):
        state.starts[lag] = ((state.layer - lag) & state.ring_mask) * state.stride


@routine
def _superpose(state: Any, scrambler: Any, out: Any, first: int) -> None:
    like, size, lags = lanes(int8, 64), state.size, state.lag_count
    history, starts, sources, shifts = state.history, state.starts, state.sources, state.shifts
    for row in range(state.n // size):
        if size == 1:
            bit = scrambler[row] ^ 0
            for lag in range(lags):
                bit ^= history[starts[lag] + sources[row * lags + lag]]
            out[first + row] = bit
            continue
        for at in range(0, size, 64):
            total = load(like, scrambler, row * size + at)
            for lag in range(lags):
                start = starts[lag] + sources[row * lags + lag] + ((at + shifts[row * lags + lag]) & (size - 1))
                total = total ^ load(like, history, start)
            store(out, first + row * size + at, total)


@kernel
def encode_layers(address: int, count: int, out: Bytes) -> None:
    """Encode `count` layers from `rows` into `out`."""
    state = open_superposer(address)
    for number in range(count):
        row = offset(state.rows, number * state.row_bytes)
        for at in range(0, state.row_bytes, 8):
            store(state.bits, 8 * at, where(load_packed(row, at), 1, lanes(int8, 64)))
        _encode_words(state)
        _remember(state)
        scrambler = offset(state.scrambler, state.layer * state.scrambler_step % state.scrambler_period)
        _superpose(state, scrambler, out, number * state.n)
        state.layer += 1
