import itertools

import numpy as np
import pytest
from numba import njit

from bmst_stream.kernels.coding.checksum import POLYNOMIAL, count_weak, new_checksum, open_checksum, seal, verify
from bmst_stream.kernels.runtime.workspace import pointer_to
from tests.support import plain_link
from tests.support.signals import random_bytes

BITS, WEAK, STRONG = 1536, 5, 110


@njit
def _verify(address, soft, index, layer, last_chance):
    checksum = open_checksum(address)
    weak = count_weak(pointer_to(soft), 8 * checksum.size, checksum.weak_below)
    return verify(checksum, pointer_to(soft), index, pointer_to(layer), weak, last_chance)


def check(bits, index=3, weak=(), wrong=(), last_chance=False):
    """Whether a layer passes with these bits wrong, and the bits that come out."""
    sizes, received = np.full(BITS, STRONG), bits.copy()
    sizes[list(weak)] = WEAK
    received[list(wrong)] ^= 1
    checksum, layer = new_checksum(BITS, 20), np.zeros(BITS // 8, np.uint8)
    soft = np.where(received, -sizes, sizes).astype(np.int8)
    return _verify(checksum.address, soft, index, layer, last_chance), np.unpackbits(layer)


@pytest.fixture(scope="module")
def sound():
    return np.array(plain_link.layer_bits(random_bytes(BITS // 8 - 6), 0b011, 3, BITS), np.uint8)


@pytest.mark.parametrize("size", [16, 17, 23, 24, 30, 192, 1001])
def test_sealing_matches_long_division(size):
    payload = random_bytes(size - 6)
    rows, checksum = np.frombuffer(payload + b"\xa0" + bytes(5), np.uint8).reshape(1, -1).copy(), new_checksum(8 * size)
    seal(checksum.address, rows, 41)
    assert np.unpackbits(rows).tolist() == plain_link.layer_bits(payload, 0b101, 41, 8 * size)


def test_the_polynomial_has_the_roots_that_give_distance_six():
    """1, a and a^3, for an element a of order 2^22 - 1."""

    def remainder(value):
        while value.bit_length() > 22:
            value ^= 0x5A6B35 << value.bit_length() - 23
        return value

    def power_of_a(exponent):
        result = 1
        for bit in bin(exponent)[2:]:
            result = remainder(int("0".join(bin(result)[2:]), 2) << int(bit))
        return result

    order = 2**22 - 1
    assert power_of_a(order) == 1
    assert all(power_of_a(order // prime) != 1 for prime in (3, 23, 89, 683))
    assert POLYNOMIAL.bit_count() % 2 == remainder(POLYNOMIAL) == 0
    assert remainder(int("00".join(bin(POLYNOMIAL)[2:]), 2)) == 0


def test_up_to_three_weak_bits_are_repaired_and_four_are_not(sound):
    weak = [0, 1, 2, 3, 63, 700, 1489, 1535]
    for count in range(5):
        for wrong in itertools.combinations(weak, count):
            passed, bits = check(sound, weak=weak, wrong=wrong)
            assert passed == (count <= 3) == np.array_equal(bits, sound)


def test_a_strong_bit_is_repaired_only_at_the_last_chance(sound):
    assert not check(sound, wrong=[99])[0]
    passed, bits = check(sound, wrong=[99], last_chance=True)
    assert passed
    assert np.array_equal(bits, sound)


def test_nothing_is_tried_among_many_weak_bits(sound):
    assert not check(sound, weak=range(0, 1000, 10), wrong=[10, 20], last_chance=True)[0]


def test_neither_zeros_nor_ones_nor_a_misplaced_layer_pass(sound):
    for index in range(400):
        assert not check(np.zeros(BITS, np.uint8), index, last_chance=True)[0]
        assert not check(np.ones(BITS, np.uint8), index, last_chance=True)[0]
        assert check(sound, index, weak=range(1504, 1536), last_chance=True)[0] == (index == 3)
