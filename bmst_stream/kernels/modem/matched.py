"""The matched filter over one slot, with a quicker way for two samples a symbol."""

from typing import Any

from numba import float32
from numba.extending import intrinsic

from bmst_stream.kernels.channel.resample import ONE_SAMPLE, TIME_BITS, filter_at, row_at
from bmst_stream.kernels.modem.slots import DATA_SYMBOLS
from bmst_stream.kernels.runtime.jit import inline, routine
from bmst_stream.kernels.runtime.workspace import offset
from bmst_stream.kernels.simd.vector import Vector, lanes, load, multiply_add, shuffle, store

_GROUP = 16  # outputs that share a row of the table
_SYMBOL_FLOATS = 4  # two complex samples
_GROUP_FLOATS = _GROUP * _SYMBOL_FLOATS
_NEARLY_TWO = ONE_SAMPLE // 256  # so that no output of a group is early or late by more than 0.015 symbols


@intrinsic
def _tile(_: Any, like: Any, part: Any) -> Any:
    """`part` over and over."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[1], values[1], [lane % part.width for lane in range(like.width)])

    return like(like, part), lower


@intrinsic
def _add_neighbours(_: Any, pairs: Any) -> Any:
    """The sum of each two complex numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        firsts = [lane for lane in range(pairs.width) if lane % _SYMBOL_FLOATS < 2]
        seconds = [lane + 2 for lane in firsts]
        return builder.fadd(*(shuffle(builder, values[0], values[0], picks) for picks in (firsts, seconds)))

    return Vector(pairs.element, pairs.width // 2)(pairs), lower


@inline
def _filter_group(row: Any, taps: int, samples: Any, out: Any) -> None:
    """Outputs two samples apart have the same taps, so they can be summed side by side."""
    total, two_taps = lanes(float32, _GROUP_FLOATS), lanes(float32, _SYMBOL_FLOATS)
    for at in range(0, 2 * taps, _SYMBOL_FLOATS):
        total = multiply_add(load(total, samples, at), _tile(total, load(two_taps, row, at)), total)
    store(out, 0, _add_neighbours(total))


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
