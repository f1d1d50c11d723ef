"""The waveform is a promise: it is what its page says, and the golden vectors never change."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Modulator, Waveform
from bmst_stream.codes.presets import preset_data
from bmst_stream.modem.framer import Framer
from bmst_stream.modem.header import Header, Kind, Settings, read_header
from tests.support import plain_waveform
from tests.support.air import random_bits
from tools.modem import golden_waveform

GOLDEN = json.loads((Path(__file__).parent.parent / "golden" / "waveform-v1.json").read_text())


def stored_samples(case):
    return {int(index): complex(value) for index, value in case["samples"].items()}


@pytest.mark.parametrize("name", GOLDEN)
def test_the_modulator_gives_the_golden_vectors(name):
    golden = GOLDEN[name]
    made = golden_waveform.entry(Waveform(**golden["waveform"]), golden["preset"], golden["spread"], golden["ends"])
    assert made | {"samples": None} == golden | {"samples": None}
    assert stored_samples(made) == pytest.approx(stored_samples(golden), abs=2e-4)


@pytest.mark.parametrize("name", GOLDEN)
def test_the_page_gives_the_golden_vectors(name):
    golden, symbols = GOLDEN[name], []
    shape = dict(golden["waveform"])
    settings = shape.pop("modulation"), golden["preset"], golden["spread"]
    for start, bits in zip([0, *golden["ends"]], golden_waveform.bursts(golden["ends"]), strict=False):
        symbols += plain_waveform.burst(bits.tolist(), start, *settings)
    assert np.packbits(plain_waveform.field_bits(0, *settings, 0)).tobytes().hex() == golden["opening_fields"]
    assert golden_waveform.fingerprint(np.array(symbols, np.complex64)) == golden["symbols"]
    assert math.ceil(len(symbols) * shape["sample_rate"] / shape["symbol_rate"]) == golden["sample_count"]
    for index, value in stored_samples(golden).items():
        assert plain_waveform.sample(symbols, index, **shape) == pytest.approx(value, abs=0.005)


@pytest.mark.parametrize("slot", [700, 701, 702, 703, 704, 8 * 704 - 1, 8192 * 704 - 1])
def test_bursts_near_each_period_follow_the_page(slot):
    bits, position = random_bits(150), 128 * slot + 7
    framer = Framer(Settings("qpsk", None, 5), position)
    symbols = np.append(framer.process(bits), framer.end_burst())
    assert symbols == pytest.approx(plain_waveform.burst(bits.tolist(), position, "qpsk", "other", 5), abs=1e-6)


@pytest.mark.parametrize("preset", preset_data())
def test_every_preset_has_its_number_on_the_air(preset):
    code = Code.preset(preset)
    symbols = np.array(plain_waveform.header(1, "8psk", preset, code.default_spread, 999))
    assert read_header(symbols) == Header(Kind.OPENING, Modulator(code, Waveform(1, 2, "8psk")).settings, 999)


@pytest.mark.parametrize(("kind", "spread", "position"), [(0, 0, 64), (1, 1025, 64), (2, 0, 64), (2, 0, 704 * 64 + 1)])
def test_a_header_that_the_page_does_not_allow_is_ignored(kind, spread, position):
    assert read_header(np.array(plain_waveform.header(kind, "bpsk", "default", spread, position))) is None


def test_noise_is_no_header():
    noise = np.random.default_rng(0).standard_normal((100, 2 * 715)).view(complex)
    assert not any(map(read_header, noise))
