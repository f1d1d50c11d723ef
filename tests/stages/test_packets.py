"""Packets through the commands: as KISS frames, ZeroMQ messages and Python lists."""

from pathlib import Path

import numpy as np
import pytest
import zmq

from bmst_stream import Code, PacketReceiver, PacketTransmitter
from bmst_stream.formats.kiss import KissParser, kiss_frame
from bmst_stream.link.packets.slip import MAX_PACKET_BYTES
from tests.support.peers import sending
from tests.support.running import last_report, random_bytes

PACKETS = [b"", b"\xc0", b"\xdb\xde", *(random_bytes(size, size) for size in (1, 186, 1316, 65_507, 40))]


def save_kiss(path, packets):
    Path(path).write_bytes(b"".join(map(kiss_frame, packets)))


def received(cli, flags, status):
    cli(f"rx {flags} --output-format kiss -o copy --report rx.jsonl", status)
    return list(KissParser().feed(Path("copy").read_bytes()))


@pytest.mark.parametrize("flags", ["", "--continuous --spread 8"])
def test_kiss_frames_come_out_as_they_went_in(cli, flags):
    save_kiss("packets", PACKETS)
    cli(f"tx --input-format kiss -i packets -o signal {flags} --report tx.jsonl", 0)
    assert received(cli, "-i signal", 0) == PACKETS
    assert Path("copy").read_bytes() == Path("packets").read_bytes()
    sent, got = last_report("tx.jsonl"), last_report("rx.jsonl")
    assert (sent["packets"], sent["packets_dropped"]) == (got["packets"], got["packets_lost"]) == (len(PACKETS), 0)


def test_zeromq_messages_become_python_packets(cli):
    with sending([*PACKETS, [b"two ", b"parts"]]):
        cli("tx --packets -i ipc://peer --output-format f32 -o samples", 0)
    receiver = PacketReceiver(Code())
    assert receiver.process(np.fromfile("samples", np.float32)) + receiver.flush() == [*PACKETS, b"two parts"]
    assert receiver.problems() == []


def test_python_packets_become_zeromq_messages(cli, peer):
    transmitter, pull = PacketTransmitter(Code()), peer(zmq.PULL)
    np.concatenate([transmitter.process(PACKETS), transmitter.flush()]).tofile("bits")
    cli("rx --input-format bits -i bits --packets -o ipc://peer --connect-output", 0)
    assert [pull.recv() for _ in PACKETS] == PACKETS and not pull.poll(50)


def test_a_publisher_loses_none_of_a_burst_of_small_packets(cli, peer):
    packets, listener = [random_bytes(8, seed) for seed in range(3000)], peer(zmq.SUB, queue=0, bind=False)
    listener.subscribe(b"radio")
    save_kiss("packets", packets)
    cli("tx --input-format kiss -i packets -o signal", 0)
    cli("rx -i signal --packets -o ipc://peer --pub --output-key radio", 0)
    assert [listener.recv_multipart() for _ in packets] == [[b"radio", packet] for packet in packets]


@pytest.mark.parametrize("flags", ["", "--gaps skip"])
def test_a_channel_that_loses_frames_loses_whole_packets_and_they_are_counted(cli, flags):
    rng = np.random.default_rng(1)
    sizes = [65_507, *np.geomspace(1, 20_000, 200)[rng.permutation(200)].astype(int)]
    packets = [rng.bytes(size) for size in sizes]
    save_kiss("packets", packets)
    cli("tx --input-format kiss -i packets --length 40 -o signal", 0)
    cli("channel --ebn0 2 --erase-every 900k --erase-length 30k --seed 1 -i signal -o noisy", 0)
    arrived, left = received(cli, f"-i noisy --no-rescue {flags}", 1), iter(packets)
    assert all(packet in left for packet in arrived), "each was sent, and after the one before it"
    report = last_report("rx.jsonl")
    assert 100 < len(arrived) == report["packets"] == len(packets) - report["packets_lost"] < 195


def test_a_packet_that_tx_cannot_take_is_counted_and_leaves_the_stream_unsealed(cli):
    with sending([b"one", bytes(MAX_PACKET_BYTES + 1), bytes(MAX_PACKET_BYTES + 1), b"two"]):
        said = cli("tx --packets -i ipc://peer -o signal --report tx.jsonl", 1).err
    assert said.count("4 MiB") == 1 and "dropped 2 of 4 packets" in said
    assert received(cli, "-i signal", 1) == [b"one", b"two"]


def test_a_kiss_file_that_is_cut_short_fails(cli):
    Path("packets").write_bytes(kiss_frame(b"whole") + kiss_frame(b"cut")[:-1])
    assert "ends within" in cli("tx --input-format kiss -i packets -o signal", 1).err
    assert received(cli, "-i signal", 1) == [b"whole"]


def test_plain_bytes_are_no_packets(cli):
    Path("file").write_bytes(b"plain text")
    assert cli("tx --input-format kiss -i file -o signal").refused("no KISS frame")
    cli("tx -i file -o signal", 0)
    assert received(cli, "-i signal", 1) == []
    cli("rx -i signal -o copy --report rx.jsonl", 0)
    assert last_report("rx.jsonl")["packets"] is None


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx --packets -i file -o out", "--input-format kiss"),
        ("rx --packets -i file -o out", "--output-format kiss"),
        ("tx --packets --test-bits 8 -o out", "--test-bits"),
        ("tx --packets --input-format bits -i ipc://in -o out", "bits"),
        ("rx --packets --output-format msgpack -i file -o ipc://out", "msgpack"),
        ("rx --packets --output-tags -i file -o ipc://out", "tag headers"),
        ("tx -i file -o udp://127.0.0.1:9", "only packets"),
        ("rx -i udp://127.0.0.1:9 -o out", "only packets"),
        ("tx -i udp://127.0.0.1:9 --sub -o out", "ZeroMQ address"),
        ("tx -i udp://127.0.0.1 -o out", "such as udp://"),
    ],
)
def test_what_cannot_carry_packets_is_refused(cli, line, cause):
    cli("tx --test-bits 8 -o file", 0)
    assert cli(line).refused(cause)
