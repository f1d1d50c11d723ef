"""The checksum at the end of each link layer, and the repair of a few weak bits by it.

A layer ends in six bytes: three bits of kind, then a 45-bit CRC of all that goes before. The CRC is
offset by a key made from the layer's index, so neither zeros nor a layer out of place can pass.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import int8, int32, uint64

from bmst_stream.kernels.runtime.jit import inline, kernel, routine
from bmst_stream.kernels.runtime.kinds import Bytes, Matrix
from bmst_stream.kernels.runtime.workspace import Int32s, Int64s, Workspace, opener, pointer_to, workspace
from bmst_stream.kernels.simd.bits import count_ones, load_big_endian, lowest_one, mask_word, store_packed
from bmst_stream.kernels.simd.vector import lanes, load, magnitude, min_unsigned

# Generates the even-weight, double-error-correcting BCH code of length 2^22 - 1: distance 6 for any layer.
POLYNOMIAL = 0x21CB194D7B87
CRC_BITS, KIND_BITS, TRAILER_BYTES = 45, 3, 6
KEY_STEP = 0x13C6EF372FE9
EARLY_WEAK = 16  # before its deadline, a layer is tried only with this many weak bits or fewer
MOST_WEAK = 32  # and at its deadline, flips are tried among this many
WIDENINGS = 5  # at its deadline a layer is tried with this many ever wider notions of "weak"
_CRC_MASK = (1 << CRC_BITS) - 1
_ALIGN = 64 - CRC_BITS


@workspace
class Checksum(Workspace):
    size: int  # whole bytes in a layer
    weak_below: int  # the magnitude of a soft value under which its bit may be flipped
    tables: Int64s  # [i, byte]: what the byte, followed by i more, adds to the CRC in the top of a word
    columns: Int64s  # what flipping each bit does to the syndrome
    weak_bits: Int64s
    weak_columns: Int32s  # their low halves, to compare all at once


open_checksum = opener(Checksum)


def new_checksum(layer_bits: int, weak_below: int = 0) -> Checksum:
    size = layer_bits // 8
    powers = _powers_of_x(max(8 * size, CRC_BITS + 64))
    tables = np.zeros((8, 256), np.int64)
    for bit in range(8):
        tables[:, (np.arange(256) >> bit) & 1 == 1] ^= powers[CRC_BITS + bit : CRC_BITS + 64 : 8, None] << _ALIGN
    return Checksum(
        size=size,
        weak_below=weak_below,
        tables=tables,
        columns=powers[: 8 * size][::-1],
        weak_bits=MOST_WEAK + 3,
        weak_columns=MOST_WEAK,
    )


@lru_cache(maxsize=4)
def _powers_of_x(count: int) -> np.ndarray:
    powers, power = [], 1
    for _ in range(count):
        powers.append(power)
        power = (power << 1) ^ (POLYNOMIAL if power >> (CRC_BITS - 1) else 0)
    return np.array(powers, np.int64)


@routine
def _syndrome(checksum: Any, layer: Any, index: int) -> int:
    """Zero for a sound layer of this index."""
    tables, payload = checksum.tables, checksum.size - TRAILER_BYTES
    register = 0
    for word in range(payload >> 3):
        mixed = register ^ np.int64(load_big_endian(layer, 8 * word))
        register = 0
        for byte in range(8):
            register ^= tables[256 * byte + ((mixed >> (8 * byte)) & 255)]
    for byte in range(payload & ~7, payload):
        register = (register << 8) ^ tables[((register >> 56) ^ layer[byte]) & 255]
    trailer = np.int64(load_big_endian(layer, payload - 2)) & ((1 << 48) - 1)
    register = (register << KIND_BITS) ^ tables[((register >> (64 - KIND_BITS)) ^ (trailer >> CRC_BITS)) & 7]
    return ((register >> _ALIGN) ^ trailer ^ ((index + 1) * KEY_STEP)) & _CRC_MASK


@kernel
def seal(address: int, layers: Matrix[Bytes], first_index: int) -> None:
    """Make the CRC of each row of `layers` hold, whatever its field held before."""
    checksum = open_checksum(address)
    for number in range(len(layers)):
        layer = layers[number]
        syndrome = _syndrome(checksum, pointer_to(layer), first_index + number)
        for byte in range(TRAILER_BYTES):
            layer[checksum.size - 1 - byte] ^= (syndrome >> (8 * byte)) & 255


@inline
def _weak_word(soft: Any, at: int, limit: int, bits: int) -> Any:
    word = mask_word(min_unsigned(magnitude(load(lanes(int8, 64), soft, at)), 127) < limit)
    return word if bits - at >= 64 else word & ((uint64(1) << uint64(bits - at)) - uint64(1))


@inline
def count_weak(soft: Any, bits: int, limit: int) -> int:
    count = 0
    for at in range(0, bits, 64):
        count += count_ones(_weak_word(soft, at, limit, bits))
    return count


@routine
def harden(soft: Any, bits: int, layer: Any) -> None:
    """Pack the decisions, in whole words of 64. Inside the kernels a negative value means 1."""
    for at in range(0, bits, 64):
        store_packed(layer, at >> 3, load(lanes(int8, 64), soft, at) < 0)


@inline
def _flip(layer: Any, bit: int) -> None:
    layer[bit >> 3] ^= 128 >> (bit & 7)


@routine
def _list_weak(checksum: Any, soft: Any, limit: int, most: int) -> int:
    """Note the bits below `limit` and return how many there are, or 0 if they are over `most`."""
    bits, weak_bits, found = 8 * checksum.size, checksum.weak_bits, 0
    for at in range(0, bits, 64):
        word = _weak_word(soft, at, limit, bits)
        count = count_ones(word)
        if found + count > most:
            return 0
        # Three a word whether they exist or not: a branch on so random a count would cost more.
        for place in range(found, found + max(count, 3)):
            weak_bits[place] = at + lowest_one(word)
            word &= word - uint64(1)
        found += count
    for place in range(found):
        checksum.weak_columns[place] = checksum.columns[weak_bits[place]]
    return found


@inline
def _flip_last(checksum: Any, rest: int, among: int, layer: Any) -> bool:
    """Flip the one of the first `among` weak bits whose column is `rest`, if there is one."""
    alike = mask_word(load(lanes(int32, MOST_WEAK), checksum.weak_columns, 0) == rest)
    alike &= (uint64(1) << uint64(among)) - uint64(1)
    while alike:
        bit = checksum.weak_bits[lowest_one(alike)]
        if checksum.columns[bit] == rest:
            _flip(layer, bit)
            return True
        alike &= alike - uint64(1)
    return False


@routine
def _flip_weak(checksum: Any, found: int, syndrome: int, layer: Any) -> bool:
    """Look for at most three of the weak bits that explain the syndrome, and flip them."""
    columns, bits = checksum.columns, checksum.weak_bits
    # Every column has odd weight, so the syndrome's weight tells an odd number of errors from an even one.
    odd = count_ones(uint64(syndrome)) & 1
    if odd and _flip_last(checksum, syndrome, found, layer):
        return True
    for first in range(found):
        rest = syndrome ^ columns[bits[first]]
        if not odd and _flip_last(checksum, rest, first, layer):
            _flip(layer, bits[first])
            return True
        for second in range(first if odd else 0):
            if _flip_last(checksum, rest ^ columns[bits[second]], second, layer):
                _flip(layer, bits[first])
                _flip(layer, bits[second])
                return True
    return False


@routine
def verify(checksum: Any, soft: Any, index: int, layer: Any, weak: int, last_chance: bool) -> bool:
    """Write the decisions to `layer` and say whether its checksum holds, after repair if need be.

    `weak` is the number of its bits below `checksum.weak_below`.
    """
    harden(soft, 8 * checksum.size, layer)
    syndrome = _syndrome(checksum, layer, index)
    if syndrome == 0:
        return True
    if not last_chance:
        # The fewer bits are weak, the further the search can reach and still try no more than EARLY_WEAK of them.
        reach = checksum.weak_below * 2 * EARLY_WEAK // (EARLY_WEAK + weak)
        most = np.int64(EARLY_WEAK)  # a literal would have the listing compiled again
        found = _list_weak(checksum, soft, reach, most) or _list_weak(checksum, soft, checksum.weak_below, most)
        return _flip_weak(checksum, found, syndrome, layer)
    for bit in range(8 * checksum.size):
        if checksum.columns[bit] == syndrome:
            _flip(layer, bit)
            return True
    for widening in range(1, WIDENINGS + 1):
        found = _list_weak(checksum, soft, min(127, widening * checksum.weak_below), np.int64(MOST_WEAK))
        if _flip_weak(checksum, found, syndrome, layer):
            return True
    return False
