"""A 16-entry table look-up in every byte lane: one instruction on x86 and on ARM, with the same result on all.

Indexes are unsigned. The entries stand at FIRST and the 15 indexes after it, and every higher index reads zero.
That is what x86's byte shuffle does by itself. No index may be below FIRST.
"""

from typing import Any

from llvmlite import ir
from numba.extending import intrinsic

from bmst_stream.kernels.runtime.internals import for_range, on_stack
from bmst_stream.kernels.simd.processor import byte_shuffle
from bmst_stream.kernels.simd.vector import I32, call_llvm, join, shuffle, split

FIRST, ENTRIES = 112, 16
_BYTE = ir.IntType(8)


def _by_shuffles(builder: Any, table: Any, index: Any) -> Any:
    name, count = byte_shuffle()
    if "neon" in name:
        index = builder.sub(index, ir.Constant(index.type, [FIRST] * index.type.count))
    entries = shuffle(builder, table, table, [lane % ENTRIES for lane in range(count)])
    pieces = split(builder, index, count)
    return join(builder, [call_llvm(builder, name, piece.type, [entries, piece]) for piece in pieces])


def _lane_by_lane(builder: Any, table: Any, index: Any) -> Any:
    """As a loop in memory: code for each of 256 lanes would take minutes to compile."""
    entries, work = on_stack(builder, table), on_stack(builder, index)
    entry_bytes, work_bytes = (builder.bitcast(pointer, _BYTE.as_pointer()) for pointer in (entries, work))
    with for_range(builder, I32(index.type.count)) as loop:
        lane = builder.gep(work_bytes, [loop.index])
        pick = builder.load(lane)
        entry = builder.load(builder.gep(entry_bytes, [builder.and_(pick, _BYTE(ENTRIES - 1))]))
        builder.store(builder.select(builder.icmp_signed("<", pick, _BYTE(0)), _BYTE(0), entry), lane)
    return builder.load(work)


@intrinsic
def look_up(_: Any, table: Any, index: Any) -> Any:
    """`table` is a vector of ENTRIES bytes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return (_by_shuffles if byte_shuffle().name else _lane_by_lane)(builder, *values)

    return index(table, index), lower
