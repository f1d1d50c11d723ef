"""What the demodulator says when it cannot lock must be true."""

import re

import numpy as np
import pytest
from scipy import signal

from bmst_stream import Demodulator, Waveform
from bmst_stream.modem.receive.diagnosis import describe
from tests.support.air import add_noise, impair, modulate

RADIO, AUDIO = Waveform(250e3, 1e6), Waveform(2000, 48_000, shift=1500)
COUNT = 100_000
NOISE = add_noise(np.zeros(COUNT, np.complex64), RADIO, 6)


def tone(hertz, sample_rate=1e6):
    return np.exp(2j * np.pi * hertz / sample_rate * np.arange(COUNT))


def sent(symbol_rate, offset=0.0, shift=0.0):
    waveform = Waveform(symbol_rate, 1e6, "qpsk", shift=shift)
    return impair(modulate(waveform, int(COUNT / waveform.samples_per_symbol))[1], waveform, 3, offset=offset)[:COUNT]


def filtered_noise():
    return signal.lfilter(signal.firwin(65, 0.3), 1, NOISE) + 0.1 * NOISE[::-1]


def narrow_noise():
    return signal.resample_poly(NOISE[: COUNT // 500], 500, 1)


CASES = {
    "silence": (RADIO, lambda: 0 * NOISE, "the input is silent"),
    "a constant": (RADIO, lambda: 0 * NOISE + 1, "the input is constant"),
    "no numbers": (RADIO, lambda: np.append(NOISE, np.nan * NOISE), r"50.0% of the samples are not finite numbers"),
    "noise": (RADIO, lambda: NOISE + 30, "the spectrum is flat, as of noise alone"),
    "a little noise": (RADIO, lambda: NOISE[:2000], "nothing stands out of the noise"),
    "a tone": (RADIO, lambda: NOISE + 0.3 * tone(-71e3), "there is a tone at about -71,000 Hz"),
    "a clean audio tone": (AUDIO, lambda: tone(620, 48e3).real, "there is a tone at about 620 Hz"),
    "tones like dotting": (RADIO, lambda: 2 * tone(125e3) + tone(-125e3), "there is a tone at about 125,000 Hz"),
    "a hiss": (RADIO, lambda: NOISE + narrow_noise() * tone(3e4), "there is a narrow peak at about (29|30),.00 Hz"),
    "filtered noise": (RADIO, filtered_noise, "a band about .* shows no symbol rate"),
    "spurs in that": (RADIO, lambda: filtered_noise() + 0.2 * (tone(9e4) + tone(-8e4)), "there is a tone .*"),
    "a slower signal": (RADIO, lambda: sent(125e3), "there is a signal of 125,000 symbols a second, not 250,000"),
    "nearly the rate": (RADIO, lambda: sent(248e3), "there is a signal of 248,000 symbols a second, not 250,000"),
    "too far off": (RADIO, lambda: sent(250e3, 0.3), r".* this symbol rate about 7.,000 Hz .* beyond the 25,000 Hz .*"),
    "swapped I and Q": (
        Waveform(250e3, 1e6, shift=200e3),
        lambda: sent(250e3, shift=200e3).conj(),
        ".* if I and Q are swapped, give a shift of -200,000",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_it_gives_nothing_and_says_what_it_sees(case):
    waveform, make, expected = CASES[case]
    demodulator = Demodulator(waveform)
    assert len(demodulator.process(make())) == 0
    assert re.fullmatch(expected, demodulator.explain())
    assert not demodulator.status.ever_locked


def test_noise_of_any_length_is_never_taken_for_anything():
    random = np.random.default_rng(0)
    for length in np.geomspace(1, 30_000, 40).astype(int):
        demodulator = Demodulator(AUDIO)
        demodulator.process(random.standard_normal(length + 1))
        assert demodulator.explain() is None or demodulator.explain().endswith(("noise", "noise alone"))


def test_it_says_nothing_before_any_input_or_while_locked():
    demodulator = Demodulator(RADIO)
    assert demodulator.explain() is None
    demodulator.process(sent(250e3))
    assert (demodulator.status.locked, demodulator.explain()) == (True, None)


def test_a_short_stretch_of_narrow_noise_is_no_tone():
    random, said = np.random.default_rng(1), []
    for _ in range(40):
        white, other = random.standard_normal((2, 10_000)).view(complex)
        narrow = signal.lfilter(signal.firwin(999, 0.006), 1, other)
        said.append(describe(white + 3 * narrow, RADIO, 25e3))
    assert any("narrow peak" in sentence for sentence in said)
    assert not any("tone" in sentence for sentence in said)
