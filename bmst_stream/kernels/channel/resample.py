"""A polyphase filter on complex samples, with its outputs at any spacing."""

from typing import Any

from numba import float32

from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.kinds import Floats, Matrix, ReadOnly
from bmst_stream.kernels.simd.pairs import sum_pairs
from bmst_stream.kernels.simd.vector import lanes, load, multiply_add, store

TIME_BITS = 40  # Times are in fixed point, so that no rounding depends on where a call began.
ONE_SAMPLE = 1 << TIME_BITS
TAP_GROUP = 8  # the number of taps is a multiple of this
_FLOATS = 2 * TAP_GROUP


@inline
def row_at(time: int, phases: int, taps: int) -> int:
    """Where the table's row for a time starts. Rows go from a fraction of 0 to 1 inclusive, and the nearest serves."""
    return 2 * taps * (((time & (ONE_SAMPLE - 1)) * phases + ONE_SAMPLE // 2) >> TIME_BITS)


@inline
def filter_at(table: Any, phases: int, taps: int, samples: Any, time: int, step: int, count: int, out: Any) -> None:
    """Write `count` complex outputs.

    An output's taps start at the sample that is the whole part of its time. The fraction picks a row of `table`,
    which holds each tap twice, for the real and the imaginary part.
    """
    zeros, row_length = lanes(float32, _FLOATS), 2 * taps
    for index in range(count):
        start, row = 2 * (time >> TIME_BITS), row_at(time, phases, taps)
        total = load(zeros, samples, start) * load(zeros, table, row)
        at = _FLOATS
        while at < row_length:
            total = multiply_add(load(zeros, samples, start + at), load(zeros, table, row + at), total)
            at += _FLOATS
        store(out, 2 * index, sum_pairs(total))
        time += step


@kernel
def resample(table: Matrix[ReadOnly[Floats]], samples: ReadOnly[Floats], time: int, step: int, out: Floats) -> None:
    """Fill `out`. Both it and `samples` are pairs of float32."""
    filter_at(table, table.shape[0] - 1, table.shape[1] // 2, samples, time, step, len(out) // 2, out)
