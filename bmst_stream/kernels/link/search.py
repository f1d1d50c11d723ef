"""Screens every position of a signal for two markers, by the signs of its samples alone."""

from typing import Any

from numba import float32, int32, int64

from bmst_stream.kernels.runtime.jit import inline, kernel
from bmst_stream.kernels.runtime.kinds import Floats, Int64s, Matrix, ReadOnly
from bmst_stream.kernels.simd.bits import lowest_one, mask_word
from bmst_stream.kernels.simd.vector import convert, even_and_odd, lanes, load, ones_in_lanes


@inline
def _correlations(signs: Any, word: int, markers: Any, shifts: Any) -> tuple[Any, Any]:
    """With each marker, at the 64 positions that start in this word of signs."""
    words = markers.shape[1]
    first = second = lanes(int64, 64)
    for part in range(words):
        seen = (signs[word + part] >> shifts) | ((signs[word + part + 1] << 1) << (63 - shifts))
        first = first + ones_in_lanes(seen ^ markers[0, part])
        second = second + ones_in_lanes(seen ^ markers[1, part])
    return 64 * words - 2 * convert(convert(first, int32), float32), 64 * words - 2 * convert(
        convert(second, int32), float32
    )


@kernel
def screen(
    samples: ReadOnly[Floats],
    start: int,
    count: int,
    parts: int,
    markers: Matrix[Int64s],
    least: float,
    signs: Matrix[Int64s],
) -> int:
    """The first of `count` positions from `start` where a marker's squared correlation exceeds `least`, or `count`.

    A sample has one part, or two if complex. `signs` is scratch: a row for each part, and 0 to 63 in a third.
    """
    like, words = lanes(float32, 64), (count + 63) // 64
    for word in range(words + markers.shape[1]):
        at = (start + 64 * word) * parts
        real = load(like, samples, at)
        if parts == 2:
            real, imaginary = even_and_odd(real, load(like, samples, at + 64))
            signs[1, word] = mask_word(imaginary > 0)
        signs[0, word] = mask_word(real > 0)
    shifts = load(lanes(int64, 64), signs[2], 0)
    for word in range(words):
        start_power = tail_power = like
        for part in range(parts):
            with_start, with_tail = _correlations(signs[part], word, markers, shifts)
            start_power, tail_power = start_power + with_start * with_start, tail_power + with_tail * with_tail
        hits = mask_word(start_power > least) | mask_word(tail_power > least)
        if hits:
            return min(64 * word + lowest_one(hits), count)
    return count
