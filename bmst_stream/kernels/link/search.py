"""Looks at every position of a signal for two markers, by the signs of its samples alone."""

from typing import Any

from numba import float32, int8, int16, int32, int64

from bmst_stream.kernels.runtime.jit import Direct, inline, routine
from bmst_stream.kernels.runtime.kinds import Int8s, Int32s, Int64s
from bmst_stream.kernels.runtime.workspace import Workspace, floats_at, offset, opener, workspace
from bmst_stream.kernels.simd.bits import count_ones, lowest_one, mask_word
from bmst_stream.kernels.simd.vector import (
    convert,
    even_and_odd,
    fill,
    lanes,
    load,
    magnitude,
    ones_in_lanes,
    reinterpret,
    store,
    sum_lanes,
    where,
)

SIGN_WORD = 64
_BALANCED = 7  # signs from an even split, within which there is too little DC offset to matter
_OCTAVE = 1 << 23  # in the bits of a float32
_INFINITY = 255 * _OCTAVE


@workspace
class SignSearch(Workspace):
    """The two markers in the forms that the searches need, and their scratch."""

    length: int  # a multiple of 64
    words: Int64s  # the markers' bits
    stride: int
    sign_words: Int64s  # of I, and from `stride` on of Q
    lane_numbers: Int64s

    symbols: Int8s  # the markers as -1 and 1
    branch_delays: Int64s
    signs: Int8s
    totals: Int32s  # for each 64 positions, 64 int16 for one marker and then 64 for the other


open_search = opener(SignSearch)


@inline
def _mean_without_spikes(values: Any) -> Any:
    """Of 64 values, leaving out what is far beyond their geometric mean."""
    size = magnitude(values)
    present = max(count_ones(mask_word(size > 0)), 1)
    typical = sum_lanes(where(size > 0, convert(reinterpret(size, int32), float32), 0)) / present
    limit = reinterpret(fill(lanes(int32, SIGN_WORD), min(int64(typical) + 3 * _OCTAVE, _INFINITY)), float32)
    return sum_lanes(where(size < limit, values, 0) * (1 / max(count_ones(mask_word(size < limit)), 1)))


@routine
def _sign_word(values: Any) -> Any:
    """Which of 64 values lie above their DC offset."""
    is_balanced = abs(count_ones(mask_word(values > 0)) - SIGN_WORD // 2) <= _BALANCED
    return mask_word(values > (float32(0) if is_balanced else _mean_without_spikes(values)))


@inline
def _correlations(search: Any, signs: Any) -> tuple[Any, Any]:
    """With each marker, at the 64 positions that start in the first word of signs."""
    words, shifts = search.length // SIGN_WORD, load(lanes(int64, SIGN_WORD), search.lane_numbers, 0)
    start = tail = lanes(int64, SIGN_WORD)
    for word in range(words):
        seen = (signs[word] >> shifts) | ((signs[word + 1] << 1) << (63 - shifts))
        start = start + ones_in_lanes(seen ^ search.words[word])
        tail = tail + ones_in_lanes(seen ^ search.words[words + word])
    start_errors, tail_errors = convert(convert(start, int32), float32), convert(convert(tail, int32), float32)
    return search.length - 2 * start_errors, search.length - 2 * tail_errors


@Direct
def correlate_signs(address: int, samples: int, count: int, components: int, least: float) -> int:
    """The first of `count` positions where a marker's squared correlation exceeds `least`, or `count`."""
    search, floats, like = open_search(address), floats_at(samples), lanes(float32, SIGN_WORD)
    words = (count + SIGN_WORD - 1) // SIGN_WORD
    for word in range(words + search.length // SIGN_WORD):
        real = load(like, floats, SIGN_WORD * word * components)
        if components == 2:
            real, imaginary = even_and_odd(real, load(like, floats, SIGN_WORD * (2 * word + 1)))
            search.sign_words[search.stride + word] = _sign_word(imaginary)
        search.sign_words[word] = _sign_word(real)
    for word in range(words):
        start_power = tail_power = like
        for which in range(components):
            with_start, with_tail = _correlations(search, offset(search.sign_words, which * search.stride + word))
            start_power, tail_power = start_power + with_start * with_start, tail_power + with_tail * with_tail
        hits = mask_word(start_power > least) | mask_word(tail_power > least)
        if hits:
            return min(SIGN_WORD * word + lowest_one(hits), count)
    return count


@Direct
def correlate_spread_signs(address: int, samples: int, count: int, least: float) -> int:
    """The same for real samples and markers that are spread: each branch of the interleaver adds its part."""
    search, floats, like = open_search(address), floats_at(samples), lanes(int16, SIGN_WORD)
    length, signs, symbols, totals = search.length, search.signs, search.symbols, search.totals
    for at in range(0, count, SIGN_WORD):
        store(totals, at, like)
        store(totals, at + SIGN_WORD // 2, like)
    for branch in range(SIGN_WORD):
        late = offset(floats, branch + search.branch_delays[branch])
        for at in range(0, count + length - SIGN_WORD, SIGN_WORD):
            store(signs, at, where(load(lanes(float32, SIGN_WORD), late, at) > 0, fill(lanes(int8, SIGN_WORD), 1), -1))
        for at in range(0, count, SIGN_WORD):
            with_start, with_tail = load(like, totals, at), load(like, totals, at + SIGN_WORD // 2)
            for place in range(0, length, SIGN_WORD):
                seen = convert(load(lanes(int8, SIGN_WORD), signs, at + place), int16)
                with_start = with_start + seen * symbols[place + branch]
                with_tail = with_tail + seen * symbols[length + place + branch]
            store(totals, at, with_start)
            store(totals, at + SIGN_WORD // 2, with_tail)
    for at in range(0, count, SIGN_WORD):
        start = convert(load(like, totals, at), float32)
        tail = convert(load(like, totals, at + SIGN_WORD // 2), float32)
        hits = mask_word(start * start > least) | mask_word(tail * tail > least)
        if hits:
            return min(at + lowest_one(hits), count)
    return count
