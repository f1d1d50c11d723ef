"""Operations on vectors of interleaved complex numbers that only the modem needs."""

from typing import Any

from numba.extending import intrinsic

from bmst_stream.kernels.simd.vector import Vector, shuffle


@intrinsic
def swap_parts(_: Any, pairs: Any) -> Any:
    """Interleaved complex numbers, each with its imaginary part first."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[0], [lane ^ 1 for lane in range(pairs.width)])

    return pairs(pairs), lower


@intrinsic
def tile(_: Any, like: Any, part: Any) -> Any:
    """`part` over and over."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[1], values[1], [lane % part.width for lane in range(like.width)])

    return like(like, part), lower


@intrinsic
def add_neighbours(_: Any, pairs: Any) -> Any:
    """The sum of each two complex numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        firsts = [lane for lane in range(pairs.width) if lane % 4 < 2]
        seconds = [lane + 2 for lane in firsts]
        return builder.fadd(*(shuffle(builder, values[0], values[0], picks) for picks in (firsts, seconds)))

    return Vector(pairs.element, pairs.width // 2)(pairs), lower
