"""Complex numbers on vectors. In memory they are pairs of float32; in registers, a vector of each part."""

import math
from typing import Any

from numba import float32
from numba.extending import intrinsic

from bmst_stream.kernels.runtime.jit import inline
from bmst_stream.kernels.simd.elementary import sine_and_cosine
from bmst_stream.kernels.simd.vector import Vector, convert, even_and_odd, load, shuffle, split, width

TURN = 1 << 32  # An int32 phase wraps round as an angle does, so it stays exact however long it runs.


@inline
def load_pairs(like: Any, memory: Any, index: int) -> tuple[Any, Any]:
    """The real and the imaginary parts of the complex numbers from number `index` on."""
    return even_and_odd(load(like, memory, 2 * index), load(like, memory, 2 * index + width(like)))


@intrinsic
def interleave(_: Any, real: Any, imaginary: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        picks = [lane + part * real.width for lane in range(real.width) for part in (0, 1)]
        return shuffle(builder, values[0], values[1], picks)

    return Vector(real.element, 2 * real.width)(real, imaginary), lower


@intrinsic
def sum_pairs(_: Any, value: Any) -> Any:
    """The sum of interleaved complex numbers, as a vector of two lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while rest.type.count > 2:
            rest = builder.fadd(*split(builder, rest, rest.type.count // 2))
        return rest

    return Vector(value.element, 2)(value), lower


@intrinsic
def lane_numbers(_: Any, like: Any) -> Any:
    """0, 1, 2 and so on."""

    def lower(*_: Any) -> Any:
        return like.llvm(list(range(like.width)))

    return like(like), lower


@inline
def phasor(angle: Any) -> tuple[Any, Any]:
    """The cosine and the sine of angles from -pi to pi: those of a quarter of the angle, doubled twice."""
    sine, cosine = sine_and_cosine(angle * 0.25)
    cosine, sine = cosine * cosine - sine * sine, (cosine + cosine) * sine
    return cosine * cosine - sine * sine, (cosine + cosine) * sine


@inline
def turn_back(real: Any, imaginary: Any, phase: Any) -> tuple[Any, Any]:
    """Rotate clockwise by int32 phases."""
    cosine, sine = phasor(convert(phase, float32) * (2 * math.pi / TURN))
    return real * cosine + imaginary * sine, imaginary * cosine - real * sine
