import numpy as np
import pytest

from bmst_stream.link.prbs import PERIOD, Prbs, obeys_rule, phase_of


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def test_it_is_the_sequence_of_its_polynomial_however_it_is_taken():
    pattern = Prbs()
    sizes = np.random.default_rng(1).integers(0, 90_000, 30)
    bits = bits_of(b"".join(pattern.take(int(size)) for size in [0, 1, 3, *sizes]))
    assert bits[:31].all()
    assert np.array_equal(bits[31:], bits[3:-28] ^ bits[:-31])
    assert pattern.phase == len(bits)


@pytest.mark.parametrize("phase", [1, 7, 8, 12_345, 799_999])
def test_it_starts_at_any_bit(phase):
    assert np.array_equal(bits_of(Prbs(phase).take(50)), bits_of(Prbs().take(100_100))[phase : phase + 400])


def test_it_repeats_after_its_period():
    assert Prbs(PERIOD - 80).take(30)[10:] == Prbs().take(20)


@pytest.mark.parametrize("phase", [0, 1, 2**18 - 1, 2**18, 2**18 + 1, 987_654_321, PERIOD - 1])
def test_four_bytes_tell_the_phase(phase):
    assert phase_of(Prbs(phase).take(4)) == phase


def test_one_wrong_bit_breaks_the_rule():
    data = np.frombuffer(Prbs(999).take(100), np.uint8).copy()
    assert obeys_rule(data).all()
    data[50] ^= 4
    assert not obeys_rule(data)[46]
