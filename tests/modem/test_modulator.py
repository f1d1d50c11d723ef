import numpy as np
import pytest
from scipy import signal

from bmst_stream import Modulator, ParameterError, Waveform
from tests.support.air import CODE, modulate, random_bits, whole

QPSK = Waveform(1000, 3700, "qpsk", shift=200)


@pytest.mark.parametrize("ratio", [2, 3.7, 16])
@pytest.mark.parametrize("bits", [random_bits(40_000), np.zeros(40_000, np.uint8)], ids=["random", "zeros"])
def test_the_spectrum_is_40_db_down_beyond_three_quarters_of_the_symbol_rate(ratio, bits):
    samples = whole(Modulator(CODE, Waveform(1, ratio, "qpsk")), bits)
    offsets, density = signal.welch(samples, ratio, nperseg=512, return_onesided=False, detrend=False)
    assert density[abs(offsets) > 0.75].max() < 1e-4 * np.median(density[abs(offsets) < 0.3])


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam"])
@pytest.mark.parametrize(("rolloff", "shift"), [(0.25, 0), (0.1, 0), (1, 700)])
def test_the_power_is_1_and_the_peak_is_a_close_bound(modulation, rolloff, shift):
    waveform = Waveform(1000, 4300, modulation, rolloff, shift)
    samples = Modulator(CODE, waveform).process(random_bits(60_000))
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, abs=0.02)
    assert 0.7 * waveform.peak < np.abs(samples.view(np.float32)).max() <= waveform.peak


def test_pilots_and_headers_cost_what_is_stated_and_under_0_15_db():
    waveform, bits = Waveform(1, 2), 10 * 704 * 64
    symbols = len(Modulator(CODE, waveform).process(random_bits(bits))) / 2
    assert 10 * np.log10(symbols / bits) == pytest.approx(waveform.overhead_db)
    assert waveform.overhead_db < 0.15


def test_a_burst_adds_what_is_stated():
    waveform = Waveform(1, 2)
    assert len(modulate(waveform, 640)[1]) / 2 == 650 + waveform.burst_symbols


def test_output_does_not_depend_on_the_cuts():
    bits, modulator = random_bits(100_000), Modulator(CODE, QPSK)
    expected = whole(modulator, bits)
    chunks = np.split(bits, [0, 1, 2, 127, 128, 128, 5000, 90_111, 90_112, 90_113])
    assert expected.dtype == np.complex64
    assert np.array_equal(np.concatenate([*map(modulator.process, chunks), modulator.flush()]), expected)


def test_it_is_silent_until_it_has_bits_and_new_after_a_reset():
    modulator, bits = Modulator(CODE, QPSK), random_bits(1000)
    assert [len(modulator.process([])), len(modulator.end_burst()), len(modulator.flush())] == [0, 0, 0]
    assert not modulator.holding
    first = modulator.process(bits)
    assert modulator.holding
    modulator.reset()
    assert np.array_equal(modulator.process(bits), first)


def test_mistakes_are_named():
    with pytest.raises(ParameterError, match="expected a Waveform"):
        Modulator(CODE, 1000)
    with pytest.raises(ParameterError, match="Code"):
        Modulator(QPSK, CODE)
    with pytest.raises(ParameterError, match="spread"):
        Modulator(CODE, QPSK, spread=1025)
    with pytest.raises(ParameterError, match="0 or 1|0 and 1"):
        Modulator(CODE, QPSK).process([0, 2])
