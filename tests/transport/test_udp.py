import contextlib
import socket
import sys
import time
from pathlib import Path

import pytest

from bmst_stream.formats.kiss import KissParser, kiss_frame
from bmst_stream.transport import udp
from bmst_stream.transport.addresses import Address
from bmst_stream.transport.watch import Watch
from tests.support.peers import in_background
from tests.support.running import PATIENCE, free_udp_port, last_report, random_bytes, until

PACKETS = [random_bytes(size, size) for size in (1, 0, 1316, 65_507, 188)]


@pytest.fixture
def datagrams():
    with socket.socket(type=socket.SOCK_DGRAM) as made:
        made.bind(("127.0.0.1", 0))
        made.settimeout(PATIENCE)
        yield made


def through_tx(cli, flags, send, status):
    """What tx said, and the packets in its signal. `send` gets tx's address once tx is listening."""
    place = ("127.0.0.1", free_udp_port())
    with in_background(lambda: until(lambda: last_report("tx.jsonl")) and send(place)):
        line = f"tx -q -i udp://127.0.0.1:{place[1]} {flags} -o signal --timeout 0.7 --report tx.jsonl --interval 0.02"
        said = cli(line, status).err
    cli("rx -i signal --output-format kiss -o copy", status)
    return said, list(KissParser().feed(Path("copy").read_bytes()))


@pytest.mark.parametrize("flags", ["", "--continuous --rate 2M"])
def test_datagrams_go_in_and_silence_ends_the_stream(cli, datagrams, flags):
    assert through_tx(cli, flags, lambda to: [datagrams.sendto(packet, to) for packet in PACKETS], 0)[1] == PACKETS


def test_datagrams_come_out_and_one_that_is_too_large_is_counted(cli, datagrams):
    Path("packets").write_bytes(b"".join(map(kiss_frame, [bytes(65_508), *PACKETS])))
    cli("tx --input-format kiss -i packets -o signal", 0)
    said = cli(f"rx -i signal -o udp://127.0.0.1:{datagrams.getsockname()[1]} --report rx.jsonl", 1).err
    assert [datagrams.recv(1 << 16) for _ in PACKETS] == PACKETS and "cannot send a packet" in said
    assert (last_report("rx.jsonl")["packets"], last_report("rx.jsonl")["packets_lost"]) == (len(PACKETS), 1)


@pytest.mark.parametrize("flags", ["", "--continuous"])
def test_what_the_link_cannot_take_in_time_is_dropped_whole_and_counted(cli, datagrams, flags):
    packets = [random_bytes(1000, seed) for seed in range(80)]  # enough for 3.2 s
    said, arrived = through_tx(cli, f"--rate 200k {flags}", lambda to: [datagrams.sendto(p, to) for p in packets], 1)
    left, report = iter(packets), last_report("tx.jsonl")
    assert all(packet in left for packet in arrived) and said.count("faster than the link") == 1
    assert 0 < len(arrived) == report["packets"] == len(packets) - report["packets_dropped"] < 60


def test_a_stage_that_stalls_holds_only_so_much(datagrams, monkeypatch):
    monkeypatch.setattr(udp, "_MOST_HELD_BYTES", 10_000)
    port = free_udp_port()
    with contextlib.closing(udp.UdpInput(f"udp://127.0.0.1:{port}", Watch(0.3, notify=len), PATIENCE)) as source:
        for _ in range(50):
            datagrams.sendto(bytes(1000), ("127.0.0.1", port))
        time.sleep(0.3)
        kept = 0
        with pytest.raises(EOFError):
            while source.read():
                kept += 1
    assert kept == 50 - source.dropped < 25


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_what_the_kernel_has_no_room_for_is_counted(datagrams, monkeypatch):
    monkeypatch.setattr(udp, "_KERNEL_BUFFER", 4096)
    monkeypatch.setattr(udp.UdpInput, "_gather", lambda _: None)
    port = free_udp_port()
    with contextlib.closing(udp.UdpInput(f"udp://127.0.0.1:{port}", Watch(notify=len))) as source:
        for _ in range(50):
            datagrams.sendto(bytes(1000), ("127.0.0.1", port))
        assert source.poll(0) is None and 30 < source.dropped < 50


def test_a_port_that_is_taken_or_stays_silent(cli, datagrams):
    assert cli(f"tx -i udp://127.0.0.1:{datagrams.getsockname()[1]} -o signal").refused("already in use")
    assert cli(f"tx -i udp://127.0.0.1:{free_udp_port()} -o signal --timeout 0.1").refused("timed out")


@pytest.mark.parametrize(("host", "notices"), [("127.0.0.1", 0), ("0.0.0.0", 1)])
def test_listening_beyond_loopback_says_so_once(monkeypatch, host, notices):
    listen, said = udp._listen, []
    monkeypatch.setattr(udp, "_listen", lambda _: listen(Address("", "", "127.0.0.1")))
    udp.UdpInput(f"udp://{host}:5000", Watch(notify=said.append)).close()
    assert ["other hosts" in line for line in said] == [True] * notices
