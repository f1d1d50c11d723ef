from pathlib import Path

import msgpack
import numpy as np
import pytest

from bmst_stream import StreamError
from bmst_stream.formats.messages import Message
from bmst_stream.formats.samples import FORMATS
from bmst_stream.formats.settings import Sampling
from bmst_stream.formats.splitter import Splitter, parse_frame
from bmst_stream.formats.wire import pack
from bmst_stream.link.prbs import Prbs
from tests.support.running import messages_in

GOLDEN = {kind: Path(__file__).parents[1] / f"golden/messages-v1-{kind}.msgpack" for kind in ("tx", "channel", "rx")}
COMMON = ["bmst", "kind", "code", "stream", "position", "end", "clock"]
SIGNAL = [*COMMON, "format", "count", "unit", "marks", "due", "channel", "data"]
LAYERS = [*COMMON, "sizes", "verified", "delays", "due", "waited", "decoding", "ebn0_db", "intact", "data"]


def split(*pieces):
    splitter = Splitter()
    return [item for piece in pieces for item in splitter.feed(piece)] + list(splitter.finish())


def test_the_stored_messages_still_decode(cli):
    for kind in ("tx", "channel"):
        cli(f"rx -i {GOLDEN[kind]} -o copy", 0)
        assert Path("copy").read_bytes() == Prbs().take(50)
    assert "400 bit" in cli(f"ber -i {GOLDEN['rx']}", 0).out


@pytest.mark.parametrize(("kind", "keys"), [("tx", SIGNAL), ("channel", SIGNAL), ("rx", LAYERS)])
def test_messages_are_written_as_they_were_stored(kind, keys):
    stored, written = GOLDEN[kind].read_bytes(), b""
    for message, plain in zip(split(stored), messages_in(GOLDEN[kind]), strict=True):
        assert list(plain) == keys
        written += b"".join(pack(message, FORMATS.get(plain.get("format")), plain.get("unit")))
    assert written == stored


@pytest.mark.parametrize("name", ["qpsk.msgpack", "qpsk.wav", "modem.msgpack", "modem.sigmf-meta"])
def test_the_stored_samples_of_version_2_still_decode(cli, name):
    cli(f"rx -i {GOLDEN['tx'].with_name(f'messages-v2-{name}')} -o copy", 0)
    assert Path("copy").read_bytes() == Prbs().take(50)


@pytest.mark.parametrize("key", ["spread", "modulation", "sample_rate", "symbol_rate", "rolloff", "shift"])
def test_settings_that_cannot_be_are_refused(key):
    plain = messages_in(GOLDEN["tx"].with_name("messages-v2-modem.msgpack"))[0]
    assert parse_frame(msgpack.packb(plain)).sampling == Sampling("16qam", 2500, 1000, 0.35, -100)
    for value in (-(2**60), "text", [[]], {"a": []}, float("nan"), 1e15):
        assert isinstance(parse_frame(msgpack.packb(plain | {key: value})), StreamError), value


def test_any_cut_gives_the_same_messages():
    stored = GOLDEN["tx"].read_bytes()
    whole, single = split(stored), split(*(bytes([byte]) for byte in stored))
    assert [pack(message)[0] for message in single] == [pack(message)[0] for message in whole]
    assert all(np.array_equal(one.symbols, other.symbols) for one, other in zip(whole, single, strict=True))


def test_messages_are_found_after_garbage():
    stored = GOLDEN["rx"].read_bytes()
    found = split(b"garbage " * 5 + stored[:3], stored[3:] + b"\x8e\xa4bmst\x01\xc1" + stored)
    expected = split(stored)
    assert [item if isinstance(item, Message) else None for item in found] == [None, *expected, None, *expected]


@pytest.mark.parametrize("kind", GOLDEN)
def test_damage_gives_a_message_or_a_fault_and_never_a_crash(kind):
    rng, stored, faults = np.random.default_rng(1), GOLDEN[kind].read_bytes(), 0
    for _ in range(1000):
        damaged = np.frombuffer(stored, np.uint8)[: rng.integers(250, 2 * len(stored))].copy()
        damaged[rng.integers(0, 250, 2)] = rng.integers(0, 256, 2)
        faults += any(isinstance(item, StreamError) for item in split(damaged.tobytes()))
    assert faults > 500


@pytest.mark.parametrize("kind", GOLDEN)
def test_a_field_of_the_wrong_type_is_refused_or_ignored(kind):
    plain = messages_in(GOLDEN[kind])[0]
    for key in plain:
        for value in (-1, "text", [[]], [-1], [2**63], {"a": []}, float("nan")):
            found = parse_frame(msgpack.packb(plain | {key: value}))
            optional = key in ("end", "clock", "channel", "ebn0_db", "intact")
            assert isinstance(found, Message if optional else StreamError), (key, value)


def test_unknown_fields_are_ignored():
    plain = messages_in(GOLDEN["rx"])[0]
    assert parse_frame(msgpack.packb({"bmst": 1, "later": [1, 2]} | plain)) == parse_frame(msgpack.packb(plain))
