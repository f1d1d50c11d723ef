"""The signal is a promise: it is what the format page says, and stored recordings keep decoding."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Encoder
from bmst_stream.codes.presets import preset_data
from tests.support import plain_link
from tests.support.signals import coded, joined, random_bytes, receive

GOLDEN = Path(__file__).parent.parent / "golden"
SIGNALS = json.loads((GOLDEN / "signals-v1.json").read_text())


def message(size):
    return hashlib.shake_128(b"bmst-stream").digest(size)


def fingerprint(bits):
    return hashlib.sha256(np.packbits(bits).tobytes()).hexdigest()


@pytest.mark.parametrize(
    ("code", "size"),
    [
        (Code(), 400),
        (Code(order=128, memory=0, length=3), 25),
        (Code("SPC[4,3]", 256, 3, 4, seed=2**64 - 1, superposition=0.6), 352),
        (Code("R[2,1]+SPC[3,2]", 71, 2, 5, superposition=0.5), 200),
        (Code("Hamming[7,4]", 64, 1, 2), 0),
    ],
)
def test_the_transmitter_follows_the_format_page(code, size):
    data, generator = random_bytes(size), code.basic_code.generator.tolist()
    fields = code.order, code.memory, code.length, code.interleaver, code.seed, round(code.superposition * 1e6)
    assert coded(code, data).tolist() == plain_link.transmit(data, code.basic, generator, *fields)


@pytest.mark.parametrize("name", SIGNALS["signals"])
def test_golden_signals(name):
    golden = SIGNALS["signals"][name]
    code, data = Code.from_description(golden["code"]), message(golden["bytes"])
    assert fingerprint(coded(code, data)) == golden["link"]
    assert fingerprint(Encoder(code).process(np.unpackbits(np.frombuffer(data, np.uint8)))) == golden["bare"]


@pytest.mark.parametrize("name", preset_data())
def test_presets_never_change(name):
    assert Code.preset(name).describe() == SIGNALS["signals"][name]["code"]


def test_the_golden_recording_decodes():
    layers, stats = receive(Code(), np.fromfile(GOLDEN / "recording-v1.s8", np.int8))
    assert joined(layers) == message(SIGNALS["recording_bytes"])
    assert not stats.problems()
