import numpy as np
import pytest

from bmst_stream import ParameterError
from bmst_stream.channel.oscillators import CarrierFaults, ClockOffset

RATE = 48_000
TIMES = np.arange(20_000) / RATE


def through(block, samples, cuts=()):
    return np.concatenate([*map(block.process, np.split(samples, cuts)), block.flush()])


def test_offset_and_drift_follow_the_formula():
    out = through(CarrierFaults(RATE, offset=-700, drift=900), np.ones(len(TIMES), complex))
    assert np.abs(out - np.exp(2j * np.pi * (-700 * TIMES + 450 * TIMES**2))).max() < 1e-5


def test_phase_noise_is_given_for_one_symbol():
    out = through(CarrierFaults(RATE, phase_noise=2, symbol_rate=RATE / 4, seed=1), np.ones(len(TIMES), complex))
    assert np.std(np.angle(out[4::4] / out[:-4:4], deg=True)) == pytest.approx(2, rel=0.04)


def test_audio_moves_as_one_sideband():
    out = through(CarrierFaults(RATE, offset=50), np.cos(2 * np.pi * 1000 * TIMES))
    assert out.dtype == np.float32
    assert np.abs(out - np.cos(2 * np.pi * 1050 * TIMES))[200:-200].max() < 2e-3


@pytest.mark.parametrize("ppm", [-3000, 50])
@pytest.mark.parametrize("frequency", [1000, -0.43 * RATE])
def test_a_fast_clock_raises_a_tone_and_shortens_it(ppm, frequency):
    out = through(ClockOffset(ppm), np.exp(2j * np.pi * frequency * TIMES))
    assert len(out) == np.ceil(len(TIMES) / (1 + ppm * 1e-6))
    expected = np.exp(2j * np.pi * frequency * (1 + ppm * 1e-6) * np.arange(len(out)) / RATE)
    assert np.sqrt(np.mean(np.abs(out - expected)[20:-20] ** 2)) < 1e-3


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("block", [CarrierFaults(RATE, 300, 20, 1, seed=3), ClockOffset(120)])
def test_output_does_not_depend_on_the_cuts(block, dtype):
    samples = np.random.default_rng(0).standard_normal(6000, np.float32).view(dtype)
    block.reset()
    whole = through(block, samples)
    block.reset()
    assert whole.dtype == dtype
    assert np.array_equal(whole, through(block, samples, [0, 1, 2, 9, 9, 700, 2999]))


def test_impossible_faults_are_refused():
    with pytest.raises(ParameterError, match="carrier offset"):
        CarrierFaults(RATE, offset=RATE)
    with pytest.raises(ParameterError, match="clock offset"):
        ClockOffset(float("nan"))
