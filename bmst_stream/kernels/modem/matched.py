"""The matched filter over one slot, with a quicker way for two samples a symbol."""

from typing import Any

from numba import float32

from bmst_stream.kernels.channel.resample import ONE_SAMPLE, TAP_GROUP, TIME_BITS, filter_at, row_at
from bmst_stream.kernels.modem.pairs import add_neighbours, tile
from bmst_stream.kernels.modem.slots import DATA_SYMBOLS
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.workspace import offset
from bmst_stream.kernels.simd.vector import lanes, load, multiply_add, store

_GROUP = 16  # outputs that share a row of the table
_SYMBOL_FLOATS = 4  # two complex samples
_GROUP_FLOATS = _GROUP * _SYMBOL_FLOATS
_NEARLY_TWO = ONE_SAMPLE // 256  # so that no output of a group is early or late by more than 0.015 symbols


@inline
def _filter_group(row: Any, taps: int, samples: Any, out: Any) -> None:
    """Outputs two samples apart have the same taps, so they can be summed side by side."""
    total, two_taps = lanes(float32, _GROUP_FLOATS), lanes(float32, _SYMBOL_FLOATS)
    for first in range(0, 2 * taps, 2 * TAP_GROUP):
        # LLVM unrolls a loop of fixed length, and the steps then share most of their loads.
        for step in range(TAP_GROUP // 2):
            at = first + step * _SYMBOL_FLOATS
            total = multiply_add(load(total, samples, at), tile(total, load(two_taps, row, at)), total)
    store(out, 0, add_neighbours(total))


@routine
def filter_slot(table: Any, phases: int, taps: int, samples: Any, time: int, step: int, count: int, out: Any) -> None:
    """As `filter_at`, for at least a slot's data symbols."""
    excess = step - 2 * ONE_SAMPLE
    grouped = DATA_SYMBOLS if abs(excess) < _NEARLY_TWO else 0
    for first in range(0, grouped, _GROUP):
        centred = time + first * step + excess * (_GROUP - 1) // 2
        row = offset(table, row_at(centred, phases, taps))
        _filter_group(row, taps, offset(samples, 2 * (centred >> TIME_BITS)), offset(out, 2 * first))
    filter_at(table, phases, taps, samples, time + grouped * step, step, count - grouped, offset(out, 2 * grouped))
