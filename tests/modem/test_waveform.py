from dataclasses import FrozenInstanceError

import pytest

from bmst_stream import ParameterError, Waveform


def test_it_is_a_frozen_value():
    waveform = Waveform(symbol_rate=250_000, sample_rate=1e6, modulation="QPSK")
    assert {waveform, Waveform(250e3, 1_000_000, "qpsk", 0.25, 0)} == {waveform}
    with pytest.raises(FrozenInstanceError):
        waveform.shift = 1


def test_rounding_does_not_put_the_limits_themselves_out_of_reach():
    assert Waveform(0.1 + 0.2, 0.6).samples_per_symbol < 2
    assert Waveform(0.7 + 0.1, 800).samples_per_symbol > 1000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1000, 1999), "1.999 samples a symbol, and the modem needs from 2 to 1,000"),
        ((1, 2e6), "2,000,000 samples a symbol"),
        ((0, 2000), "the symbol rate"),
        ((1000, float("nan")), "the sample rate"),
        ((1000, 2000, "64qam"), "one of bpsk, qpsk, 8psk, 16qam"),
        ((1000, 2000, "bpsk", 0.05), "the roll-off"),
        ((1000, 2000, "bpsk", 0.25, -400), "edge at 1,025 Hz, beyond the 1,000 Hz"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(ParameterError, match=cause):
        Waveform(*arguments)


def test_audio_needs_room_beside_its_mirror_image():
    Waveform(2000, 5000, shift=1250).require_audio()
    with pytest.raises(ParameterError, match="shift from 1,250 to 2,750 Hz, not 1,000"):
        Waveform(2000, 8000, shift=1000).require_audio()
    with pytest.raises(ParameterError, match="sample rate of at least 5,000"):
        Waveform(2000, 4800).require_audio()
