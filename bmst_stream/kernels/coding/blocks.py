"""Blocks of 64 to 256 soft bits, stored so that a rotation is only a load: the first WRAP bytes follow again."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bmst_stream.kernels.simd.processor import byte_shuffle
from bmst_stream.kernels.simd.vector import Vector, address_of, join, split

WRAP = 64
_RUN = ir.VectorType(ir.IntType(8), WRAP)


@intrinsic
def load_rotated(_: Any, like: Any, block: Any, size: Any, start: Any) -> Any:
    """The vector that begins at `start`, taken modulo the block's size."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = values[3].type
        starts = (builder.add(values[3], index(at)) for at in range(0, like.width, WRAP))
        wrapped = (builder.and_(start, builder.sub(values[2], index(1))) for start in starts)
        places = [address_of(context, builder, block, values[1], start, _RUN) for start in wrapped]
        return join(builder, [builder.load(place, align=1) for place in places])

    return like(like, block, types.intp, types.intp), lower


@intrinsic
def store_wrapped(_: Any, block: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        runs = split(builder, values[1], WRAP)
        for number, run in enumerate([*runs, runs[0]]):
            start = context.get_constant(types.intp, number * WRAP)
            builder.store(run, address_of(context, builder, block, values[0], start, _RUN), align=1)

    return types.void(block, value), lower


@intrinsic(prefer_literal=True)
def piece_of(_: Any, like: Any, registers: Any) -> Any:
    """Zeros, as wide as this many of the processor's registers, but at least WRAP and at most a block."""
    piece = Vector(like.element, min(like.width, max(WRAP, registers.literal_value * byte_shuffle().width)))
    return piece(like, registers), lambda *_: ir.Constant(piece.llvm, None)
