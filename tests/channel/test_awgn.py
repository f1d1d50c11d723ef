import numpy as np
import pytest
from scipy import stats

from bmst_stream import Channel, ParameterError
from tests.support.signals import random_bits

UNIT_NOISE_DB = 10 * np.log10(0.5)


def unit_noise(count, seed=1):
    return Channel(UNIT_NOISE_DB, 1, seed).disturb(np.zeros(count, np.float32))


def test_both_tails_are_gaussian_to_5_5_sigma():
    channel, zeros, rounds = Channel(UNIT_NOISE_DB, 1, seed=1), np.zeros(1 << 18, np.uint8), 8000
    far = np.concatenate([(y := channel.process(zeros))[(y > 2.5) | (y < -4.5)] for _ in range(rounds)]) + 1
    for edge in (3.6, 4, 4.5, 5, 5.5):
        expected = rounds * len(zeros) * stats.norm.sf(edge)
        for count in (np.count_nonzero(far > edge), np.count_nonzero(far < -edge)):
            assert abs(count - expected) < 3.5 * np.sqrt(expected)


def test_the_body_is_gaussian():
    counts, _ = np.histogram(unit_noise(1 << 23), stats.norm.ppf(np.linspace(0, 1, 1001)))
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("view", [np.positive, np.square, np.sign])
def test_samples_are_independent(view):
    """Squares would show a radius shared by two samples, which plain correlation cannot."""
    values = view(unit_noise(1 << 21).astype(float))
    values = (values - values.mean()) / values.std()
    correlation = np.fft.irfft(np.abs(np.fft.rfft(values)) ** 2)[1:20_000] / len(values)
    assert np.abs(correlation).max() < 5 / np.sqrt(len(values))


def test_seeds_give_unrelated_noise():
    first, second = unit_noise(1 << 18, 1), unit_noise(1 << 18, 2)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.01
    assert not np.array_equal(unit_noise(64, None), unit_noise(64, None))


@pytest.mark.parametrize("ebn0_db", [0, 4, 8])
def test_uncoded_ber_is_as_in_theory(ebn0_db):
    bits = random_bits(1 << 23)
    errors = np.count_nonzero((Channel(ebn0_db, 1, seed=1).process(bits) > 0) != bits)
    expected = len(bits) * stats.norm.sf(np.sqrt(2 * 10 ** (ebn0_db / 10)))
    assert abs(errors - expected) < 3.5 * np.sqrt(expected)


def test_each_stretch_has_one_erasure():
    erased = Channel(3, 0.5, 1, erase_every=1000, erase_length=50).process(random_bits(20_000)).reshape(20, -1) == 0
    starts = erased.argmax(axis=1)
    assert all(row[start : start + 50].all() and row.sum() == 50 for row, start in zip(erased, starts, strict=True))
    assert len(set(starts)) > 10


def test_fading_is_rayleigh_in_blocks():
    gains = Channel(150, 1, 1, fading_block=5).process(np.ones(50_000, np.uint8)).reshape(-1, 5)
    assert np.ptp(gains, axis=1).max() < 1e-5
    assert stats.kstest(gains[:, 0] ** 2, "expon").pvalue > 0.001


def test_complex_symbols_get_noise_on_both_axes():
    channel = Channel(3, 0.5, 1)
    noisy = channel.disturb(np.zeros(100_000, np.complex64))
    assert [noisy.real.std(), noisy.imag.std()] == pytest.approx([channel.sigma] * 2, rel=0.01)


@pytest.mark.parametrize("arguments", [(float("nan"), 0.5), (1e9, 0.5), (1, 0), (1, 1.5), (1, 0.5, -1), ("1", 0.5)])
def test_impossible_channels(arguments):
    with pytest.raises(ParameterError):
        Channel(*arguments)
