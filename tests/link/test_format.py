"""The signal is a promise: it is what the format page says, and stored recordings keep decoding."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Encoder, PacketReceiver, Transmitter
from bmst_stream.codes.presets import preset_data
from tests.support import plain_link
from tests.support.signals import coded, joined, random_bytes, receive
from tools import golden_signals

GOLDEN = Path(__file__).parent.parent / "golden"
SIGNALS = json.loads((GOLDEN / "signals-v1.json").read_text())
SIGNALS_2 = json.loads((GOLDEN / "signals-v2.json").read_text())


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
    golden = (SIGNALS["signals"] | SIGNALS_2["signals"])[name]
    assert Code.preset(name).describe() == golden["code"]
    assert Code.preset(name).default_spread == golden.get("spread", 0)


@pytest.mark.parametrize("spread", [1, 3, 40])
def test_the_spread_follows_the_format_page(spread):
    data, fields = random_bytes(70), (128, 2, 4, "quasi-cyclic", 0, 10**6)
    expected = plain_link.transmit(data, "R[2,1]", [[1, 1]], *fields, spread)
    assert coded(Code(order=128, memory=2, length=4), data, spread=spread).tolist() == expected


def test_fill_follows_the_format_page():
    pieces = [random_bytes(size, size) for size in (0, 5, 100, 25, 0, 0, 60, 0, 0, 0)]
    transmitter = Transmitter(Code(order=256, memory=2, length=4), continuous=True)
    bits = np.concatenate([part for piece in pieces for part in (transmitter.process(piece), transmitter.fill())])
    fields = 256, 2, 4, "quasi-cyclic", 0, 10**6
    expected = plain_link.transmit(pieces, "R[2,1]", [[1, 1]], *fields, framing=plain_link.continuous_frames)
    assert bits[: len(expected)].tolist() == expected
    assert len(expected) > len(bits) - 5 * 512


@pytest.mark.parametrize("name", SIGNALS_2["signals"])
def test_golden_signals_of_version_2(name):
    golden = SIGNALS_2["signals"][name]
    assert golden_signals.entry_2(Code.from_description(golden["code"]), golden["spread"]) == golden


def test_the_golden_recording_of_version_2_gives_its_packets():
    receiver = PacketReceiver(Code.preset("mobile"))
    packets = receiver.process(np.unpackbits(np.fromfile(GOLDEN / "recording-v2.packed", np.uint8))) + receiver.flush()
    assert (packets, receiver.problems()) == ([message(size) for size in golden_signals.PACKET_SIZES], [])


def test_the_golden_recording_decodes():
    layers, stats = receive(Code(), np.fromfile(GOLDEN / "recording-v1.s8", np.int8))
    assert joined(layers) == message(SIGNALS["recording_bytes"])
    assert not stats.problems()
