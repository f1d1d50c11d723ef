"""Whatever a socket's data meets on its way in, it arrives whole, or the loss is counted, told once and fails."""

import socket
import time
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq

from bmst_stream import Code, Receiver, Transmitter
from bmst_stream.transport import ZmqSink, ZmqSource
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.zeromq import parting, zmtp
from bmst_stream.transport.zeromq.input import ZmqInput
from tests.support.peers import in_background, sending, tagged
from tests.support.running import PATIENCE, free_address, last_report, messages_in, random_bytes, until

DATA = random_bytes(188 * 200)
PIECES = [DATA[start : start + 3760] for start in range(0, len(DATA), 3760)]


def through_tx(cli, messages, status, flags="", address="ipc://peer", **how):
    """What tx said, and what rx then made of its signal. rx must end as tx did."""
    with sending(messages, address, **how):
        said = cli(f"tx -q -i {address} {flags} -o signal --report tx.jsonl --timeout {PATIENCE}", status).err
    cli("rx -i signal -o copy", status)
    return said, Path("copy").read_bytes()


def test_a_slow_input_gets_all_that_a_sender_left_behind(folder):
    pieces = [random_bytes(4096, seed) for seed in range(100)]
    arrived = []
    with sending(pieces):
        for piece in (source := ZmqSource("ipc://peer", "bytes", timeout=PATIENCE)):
            arrived.append(piece)
            time.sleep(0.001)
    assert arrived == pieces and source.problems == []


@pytest.mark.parametrize("system_tells", [True, False])
def test_a_slow_libzmq_reader_gets_all_that_we_sent(folder, peer, monkeypatch, system_tells):
    if not system_tells:
        monkeypatch.setattr(parting, "unread_in_socket", lambda _: None)
    pull, sink = peer(zmq.PULL, queue=1), ZmqSink("ipc://peer", "bytes", bind=False, timeout=PATIENCE)
    pull.rcvtimeo = 10_000
    with in_background(lambda: ([sink.process(piece) for piece in PIECES], sink.flush())):
        for piece in PIECES:
            assert pull.recv() == piece
            time.sleep(0.02)


def test_the_parts_of_a_message_are_all_data(cli):
    assert through_tx(cli, [PIECES[0], PIECES[1:4], [b"", b"", PIECES[4]], PIECES[5:]], 0)[1] == DATA


def test_only_a_publisher_s_short_first_part_is_a_key(cli):
    assert through_tx(cli, [[b"key", *PIECES[:3]], PIECES[3:]], 0, "--sub", kind=zmq.XPUB)[1] == DATA


@pytest.mark.parametrize("bind", [False, True])
@pytest.mark.parametrize("parts", [1, 5])
def test_oversized_messages_cost_only_themselves(cli, bind, parts):
    large = [bytes(zmtp.LARGEST_MESSAGE // parts + 1)] * parts
    said, copy = through_tx(cli, [b"a", large, b"b", large], 1, "--bind-input" * bind, free_address(), bind=not bind)
    assert copy == b"ab" and said.count("16 MiB") == 1 and last_report("tx.jsonl")["messages_refused"] == 2


@pytest.mark.parametrize("last", [b"\0\x09cut", b"\1\3one", b"\x02\0\0", b"\xf0\0"], ids=repr)
def test_a_sender_that_breaks_off_within_a_message(cli, last):
    def send(server):
        with server.accept()[0] as line:
            line.sendall(zmtp.GREETING + zmtp.ready("PUSH"))
            line.recv(len(zmtp.GREETING + zmtp.ready("PULL")), socket.MSG_WAITALL)
            line.sendall(b"\0\5whole" + last)

    with socket.create_server(("127.0.0.1", 0)) as server, in_background(send, server):
        cli(f"tx -i tcp://127.0.0.1:{server.getsockname()[1]} -o signal --report tx.jsonl", 1)
    cli("rx -i signal -o copy", 1)
    assert Path("copy").read_bytes() == b"whole" and last_report("tx.jsonl")["messages_refused"] == 1


@pytest.mark.parametrize("width", [1, 2, 8, 188])
@pytest.mark.parametrize(
    ("order", "key"),
    [
        ("0123456789", None),
        ("012356789", "gaps"),
        ("023456789", "gaps"),
        ("123456789", "gaps"),
        ("01233456789", "messages_repeated"),
    ],
)
def test_the_tag_index_shows_what_is_missing_or_repeated(cli, width, order, key):
    messages = tagged(DATA, width, [3760 // width])
    copy = through_tx(cli, [messages[int(place)] for place in order], int(bool(key)))[1]
    assert copy == b"".join(PIECES[int(place)] for place in sorted(set(order)))
    counts = {name: last_report("tx.jsonl")[name] for name in ("gaps", "messages_repeated")}
    assert counts == {name: int(name == key) for name in counts}


def test_a_message_that_lacks_its_tag_header_is_a_loss(cli):
    said, copy = through_tx(cli, [*tagged(DATA, 4, [999]), b"stray", b"stray"], 1)
    assert copy == DATA and said.count("pass_tags") == 1


@pytest.mark.parametrize(
    ("form", "width", "sizes"), [("f32", 4 * 64, [9, 7]), ("f32", 4, [500]), ("cf32", 4, [999, 1001, 501])]
)
@pytest.mark.parametrize("missing", [None, 20])
def test_tagged_samples_keep_their_places(cli, form, width, sizes, missing):
    Path("file").write_bytes(DATA[:3000])
    cli(f"tx -i file --output-format {form} -o samples", 0)
    messages = tagged(Path("samples").read_bytes(), width, sizes)
    with sending([message for place, message in enumerate(messages) if place != missing]):
        cli(f"rx --input-format {form} -i ipc://peer -o copy --report rx.jsonl", 0)
    assert Path("copy").read_bytes() == DATA[:3000] and last_report("rx.jsonl")["gaps"] == bool(missing)


def test_samples_that_are_refused_fail_the_channel(cli):
    with sending([bytes(400), bytes(401), bytes(400)]):
        assert "1 message" in cli("channel --ebn0 3 --input-format f32 -i ipc://peer -o noisy", 1).err


def test_a_gap_after_a_raw_stream_may_have_held_another(cli):
    cli("tx --test-bits 8 --output-format s8 -o samples", 0)
    stream = Path("samples").read_bytes()
    third = tagged(3 * stream, 1, [len(stream)])[2]
    pieces = tagged(stream, 1, [len(stream) // 8])
    with sending([*pieces, third]):
        assert "may have held another" in cli("rx --input-format s8 -i ipc://peer -o copy", 1).err


def test_a_stream_that_is_refused_whole_is_a_loss_and_foreign_bytes_are_none(cli):
    cli("tx --test-bits 8 -o first", 0)
    cli("tx --test-bits 8 --preset low-latency -o second", 0)
    for after, status in ((Path("second").read_bytes(), 1), (b"some text at the end", 0)):
        Path("both").write_bytes(Path("first").read_bytes() + after)
        cli("rx --preset default -i both -o copy", status)


def test_a_second_stream_that_has_arrived_is_not_left_behind(cli, monkeypatch):
    for name in "ab":
        cli(f"tx --test-bits 80 -o {name}", 0)
    original = ZmqInput.poll

    def poll_late(self, seconds):
        time.sleep(0.1 * (not self.buffered))
        return original(self, seconds)

    monkeypatch.setattr(ZmqInput, "poll", poll_late)
    with sending([msgpack.packb(message) for name in "ab" for message in messages_in(name)]):
        cli("rx -i ipc://peer -o copy", 0)
    assert len(Path("copy").read_bytes()) == 20


def test_raw_data_on_its_way_to_a_reader_that_left_is_a_loss(folder):
    sink = ZmqSink("ipc://out", "bytes", timeout=PATIENCE)

    def read(until_data):
        source = ZmqInput("ipc://out", Watch(PATIENCE))
        while source.read() != until_data:
            pass
        source.close()

    with in_background(read, b"one"):
        sink.process(b"one")
    time.sleep(0.1)
    with in_background(read, b"two"):
        sink.process(b"two")
        sink.flush()
    assert "left before the end" in sink.problems[0]


def test_a_listener_that_is_left_behind_fails_a_publisher_of_raw_data(cli, peer):
    peer(zmq.SUB, queue=1, bind=False).subscribe(b"")
    assert cli("tx --test-bits 2e7 --output-format s8 -o ipc://peer --pub", 1).err.count("is too slow") == 1


def test_a_reader_that_leaves_data_unread_fails_the_sender(cli):
    def read_one():
        source = ZmqInput("ipc://out", Watch(PATIENCE))
        until(lambda: last_report("tx.jsonl").get("symbols"))
        time.sleep(0.2)
        source.close()

    with in_background(read_one):
        assert "closed" in cli("tx --test-bits 8 -o ipc://out --report tx.jsonl --interval 0.01", 1).err


def test_a_source_passes_on_what_the_receiver_could_not_verify(folder):
    transmitter, receiver = Transmitter(Code()), Receiver(Code())
    symbols = np.concatenate([transmitter.process(DATA), transmitter.flush()]) - np.float32(0.5)
    symbols[100_000:200_000] = 0
    layers = [layer for layer in receiver.process(symbols) + receiver.flush() if layer.position >= 0]
    sink, source = ZmqSink("ipc://a", code=Code(), timeout=PATIENCE), ZmqSource("ipc://a", timeout=PATIENCE)
    with in_background(lambda: (sink.process(layers), sink.flush())):
        verdicts = [layer.verified for chunk in source for layer in chunk]
    assert verdicts == [layer.verified for layer in layers] and set(verdicts) == {True, False}
    assert "could not verify" in source.problems[-1]


def test_a_source_lists_what_it_skipped(folder):
    with sending([bytes(8), bytes(7), bytes(8)]):
        assert sum(map(len, source := ZmqSource("ipc://peer", "f32", timeout=PATIENCE))) == 4
    assert source.problems == ["1 message of the input could not be used"]


@pytest.mark.parametrize("line", ["channel --ebn0 3 --input-format s8 -o out", "tx -o out"])
def test_raw_data_that_falls_silent_fails(cli, peer, line):
    push = peer(zmq.PUSH)
    with in_background(push.send, DATA):
        assert "timed out" in cli(f"{line} -i ipc://peer --timeout 0.5", 1).err


def test_a_reader_that_stops_reading_fails_the_sender(cli, peer):
    peer(zmq.PULL, queue=1)
    assert "timed out" in cli("tx --test-bits 1e9 -o ipc://peer --connect-output --timeout 0.5", 1).err
