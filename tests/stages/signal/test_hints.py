import numpy as np
import pytest
from scipy import signal

from bmst_stream import Channel, Code, Modulator, Transmitter, Waveform
from bmst_stream.formats.samples import FORMATS
from bmst_stream.formats.settings import Sampling
from bmst_stream.link.layout import Layout
from bmst_stream.link.qpsk import QpskMapper
from bmst_stream.stages.signal.diagnosis import diagnose
from tests.support.running import random_bytes

LAYOUT = Layout(Code())
NO_HINT = "it may be noise"
# Each format's component, amplitude and middle, as other programs might have them.
STORED = {"f32": ("<f4", 0.01, 0), "f64": ("<f8", 300, 0), "s16": ("<i2", 900, 0), "s8": ("i1", 40, 0)}
STORED |= {"u8": ("u1", 30, 128), "cf32": ("<f4", 1, 0), "cs16": ("<i2", 40, 0), "cs8": ("i1", 20, 0)}
STORED |= {"cu8": ("u1", 25, 127.5), "rf32_be": (">f4", 1, 0), "cf64_le": ("<f8", 1, 0), "ri16_be": (">i2", 3000, 0)}
STORED |= {"ci16_be": (">i2", 500, 0), "ru16_le": ("<u2", 2000, 32768), "ri32_le": ("<i4", 1e8, 0)}


def bits_of(spread=0):
    return Transmitter(Code(), spread=spread).process(random_bytes(9000))


def noisy(symbols, ebn0_db=3):
    return Channel(ebn0_db, LAYOUT.rate, seed=1).disturb(symbols)


def hint(samples, form, sampling=None):
    return diagnose(samples.tobytes(), FORMATS[form], LAYOUT, sampling or Sampling())


@pytest.fixture(scope="module")
def symbols():
    return np.append(np.zeros(1000), 2.0 * bits_of() - 1).astype(np.float32)


def stored(symbols, name):
    if name in ("bits", "packed"):
        return (np.packbits if name == "packed" else np.uint8)(noisy(symbols) > 0)
    kind, amplitude, middle = STORED[name]
    values = noisy(symbols * np.complex64(np.exp(1.3j))).view(np.float32) if name[0] == "c" else noisy(symbols)
    values = values * amplitude + middle
    return (values if "f" in kind else np.rint(values).clip(np.iinfo(kind).min, np.iinfo(kind).max)).astype(kind)


@pytest.mark.parametrize("actual", [*STORED, "bits", "packed"])
def test_the_true_format_is_named(symbols, actual):
    samples = stored(symbols[:40_000], actual)
    for given in FORMATS.keys() - {actual}:
        said = hint(samples, given)
        assert said.endswith(f"--input-format {actual}" if actual in FORMATS else f"SigMF as {actual}"), given
        assert ("big-endian" in said) == actual.endswith("_be")


def test_samples_cut_at_an_odd_byte_are_not_simply_called_big_endian(symbols):
    assert "starts within a sample" in hint(stored(symbols[:40_000], "s16").view(np.uint8)[1:-1], "s16")


@pytest.mark.parametrize("amplitude", [3, 15, 64, 90, 200])
def test_signed_is_told_from_unsigned_at_any_amplitude(symbols, amplitude):
    signed = np.rint(amplitude * noisy(symbols[:40_000])).clip(-128, 127)
    assert hint(signed.astype("i1"), "u8").endswith("--input-format s8")
    assert hint((signed + 128).astype("u1"), "s8").endswith("--input-format u8")


@pytest.mark.parametrize("form", ["f32", "cf32", "s16", "cs8", "cu8", "packed"])
def test_noise_gets_no_hint(form):
    assert hint(stored(np.zeros(100_000, np.float32), form), form).startswith(NO_HINT)


def test_tones_and_filtered_noise_get_no_hint():
    noise, times = noisy(np.zeros(100_000, np.complex64)), np.arange(100_000)
    tones = [np.exp(0.3j * times), np.exp(0.3j * times) + np.exp(0.7j * times) + noise]
    for samples in [*tones, signal.lfilter(signal.firwin(99, 0.2), 1, noise)]:
        assert hint(samples.astype(np.complex64), "cf32").startswith(NO_HINT)


@pytest.mark.parametrize("ratio", [2, 5, 16])
def test_several_samples_a_symbol_are_counted(symbols, ratio):
    samples = noisy(np.repeat(symbols[: 300_000 // ratio], ratio))
    assert f" {ratio} samples a symbol" in hint(samples, "f32")


def test_the_modem_s_signal_is_recognised():
    samples = Modulator(Code(), Waveform(1000, 4370, "qpsk")).process(bits_of()[:100_000])
    assert "about 4.37 samples a symbol" in hint(noisy(samples), "cf32")


@pytest.mark.parametrize(("offset", "modulation"), [(0.002, "bpsk"), (-0.31, "bpsk"), (0.0421, "qpsk")])
def test_a_carrier_offset_is_named_with_its_size(symbols, offset, modulation):
    symbols = QpskMapper().process(symbols) if modulation == "qpsk" else symbols
    samples = noisy(symbols * np.exp(2j * np.pi * offset * np.arange(len(symbols))), 5)
    said = hint(samples, "cf32", Sampling(modulation, sample_rate=1e4))
    assert f"carrier offset of {offset:+} cycles a symbol (" in said
    assert float(said.partition("(")[2].partition(" Hz")[0]) == pytest.approx(offset * 1e4, abs=0.1)


def test_qpsk_that_turns_slowly_is_not_taken_for_another_format(symbols):
    pairs = QpskMapper().process(symbols)
    samples = noisy(pairs * np.exp(2j * np.pi * 1.2e-4 * np.arange(len(pairs))), 5)
    assert "carrier offset of +0.00012" in hint(samples, "cf32", Sampling("qpsk"))


def test_the_modulation_and_the_spread_are_named(symbols):
    pairs = noisy(QpskMapper().process(symbols) * np.complex64(1j), 8)
    assert hint(pairs, "cf32").endswith("use --modulation qpsk")
    assert hint(pairs, "f32").endswith("use --modulation qpsk")
    assert hint(noisy(symbols.astype(np.complex64)), "cf32", Sampling("qpsk")).endswith("use --modulation bpsk")
    assert hint(noisy(2.0 * bits_of(spread=32) - 1), "f32").endswith("use --spread 32")
