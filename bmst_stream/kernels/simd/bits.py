"""Between 64 lanes and 64-bit words."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bmst_stream.kernels.simd.vector import Vector, address_of, shuffle

_WORD = ir.IntType(64)
_EIGHT_BYTES = ir.VectorType(ir.IntType(8), 8)
_MASK = Vector(types.boolean, 64)
_FIRST_BIT_HIGHEST = [lane ^ 7 for lane in range(64)]


@intrinsic
def mask_word(_: Any, mask: Any) -> Any:
    """Lane i of a comparison as bit i."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), _WORD)

    return types.uint64(mask), lower


@intrinsic
def store_packed(_: Any, memory: Any, index: Any, mask: Any) -> Any:
    """A comparison as eight bytes, most significant bit first."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        word = builder.bitcast(shuffle(builder, values[2], values[2], _FIRST_BIT_HIGHEST), _WORD)
        builder.store(word, address_of(context, builder, memory, values[0], values[1], _WORD), align=1)

    return types.void(memory, types.intp, _MASK), lower


@intrinsic
def load_packed(_: Any, memory: Any, index: Any) -> Any:
    """The inverse of `store_packed`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Not a cast from the word, which NEON would take a bit at a time.
        packed = builder.load(address_of(context, builder, memory, values[0], values[1], _EIGHT_BYTES), align=1)
        spread = shuffle(builder, packed, packed, [lane // 8 for lane in range(64)])
        own_bits = spread.type([128 >> lane % 8 for lane in range(64)])
        return builder.icmp_unsigned("==", builder.and_(spread, own_bits), own_bits)

    return _MASK(memory, types.intp), lower


@intrinsic
def load_big_endian(_: Any, memory: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bswap(builder.load(address_of(context, builder, memory, values[0], values[1], _WORD), align=1))

    return types.uint64(memory, types.intp), lower


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def lowest_one(_: Any, word: Any) -> Any:
    """64 for a word of zeros."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.uint64), lower


@intrinsic
def load_pair(_: Any, memory: Any, index: Any) -> Any:
    """Two uint32 in one load, on a little-endian CPU like all the rest."""
    result = types.UniTuple(types.int64, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.load(address_of(context, builder, memory, values[0], values[1], _WORD), align=4)
        return context.make_tuple(
            builder, result, [builder.and_(word, _WORD(2**32 - 1)), builder.lshr(word, _WORD(32))]
        )

    return result(memory, types.intp), lower
