"""Finding a peer: through tunnels, by name, and more than one."""

import contextlib
import socket
import threading
import time
from pathlib import Path

import pytest
import zmq

from bmst_stream.transport import ZmqSource
from bmst_stream.transport.watch import Watch
from bmst_stream.transport.zeromq import zmtp
from bmst_stream.transport.zeromq.input import ZmqInput
from tests.support.peers import in_background, sending
from tests.support.running import PATIENCE, free_address, random_bytes, until

LINES = ["rx -o out -i", "tx --test-bits 8 --connect-output -o"]


def has_ipv6_loopback():
    with contextlib.suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True
    return False


@contextlib.contextmanager
def server_that(answers):
    """The address of a plain server, which says this and hangs up, and a list of its visitors."""
    visitors, done = [], threading.Event()

    def serve():
        while not done.is_set():
            with contextlib.suppress(OSError), server.accept()[0] as line:
                visitors.append(line)
                if answers:
                    line.sendall(answers)
                    line.recv(100)

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.02)
        with in_background(serve):
            try:
                yield f"tcp://127.0.0.1:{server.getsockname()[1]}", visitors
            finally:
                done.set()


@pytest.mark.parametrize("line", LINES)
def test_a_tunnel_without_its_far_end_is_an_absent_peer(cli, line):
    with server_that(b"") as (address, visitors):
        assert cli(f"{line} {address} --timeout 0.8").refused("timed out after 0.8 s waiting for a ")
    assert len(visitors) > 1


@pytest.mark.parametrize("line", LINES)
def test_another_protocol_is_named(cli, line):
    with server_that(b"SSH-2.0-server\r\n") as (address, _):
        assert cli(f"{line} {address} --timeout {PATIENCE}").refused("does not speak ZeroMQ")


def test_a_peer_that_wants_a_password_is_named(cli):
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.plain_server = True
        push.bind("ipc://peer")
        assert cli(f"ber -i ipc://peer --timeout {PATIENCE}").refused("password")


@pytest.mark.parametrize(("kind", "line"), [(zmq.PUSH, "tx -o out -i"), (zmq.PULL, LINES[1])])
def test_a_name_is_looked_up_again_at_each_retry(cli, peer, monkeypatch, kind, line):
    port, asked, look_up = free_address().rpartition(":")[2], [], socket.getaddrinfo

    def moving(host, *arguments, **options):
        asked.append(host)
        return look_up("127.0.0.2" if len(asked) < 2 else "127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", moving)
    address = f"tcp://127.0.0.1:{port}"
    with sending([b"data"], address) if kind == zmq.PUSH else in_background(peer(kind, address=address).recv):
        cli(f"{line} tcp://radio:{port} --timeout 20", 0)
    assert asked[:2] == ["radio", "radio"]


@pytest.mark.parametrize("address", ["tcp://lo:PORT", "tcp://localhost:PORT", "ipc://@bmst-PORT"])
def test_an_input_binds_by_any_name(folder, address):
    address = address.replace("PORT", free_address().rpartition(":")[2])
    with sending([b"hello"], address.replace("//lo:", "//127.0.0.1:"), bind=False):
        assert list(ZmqSource(address, "bytes", bind=True, timeout=PATIENCE)) == [b"hello"]


@pytest.mark.parametrize(("scheme", "busy_seconds"), [("ipc", 0), ("ipc", 0.9), ("tcp", 0.9)])
def test_a_sender_s_heartbeats_are_answered_even_by_a_busy_stage(folder, scheme, busy_seconds):
    address, arrived = free_address() if scheme == "tcp" else "ipc://peer", []

    def send():
        with zmq.Context() as context, context.socket(zmq.PUSH) as push:
            push.heartbeat_ivl, push.heartbeat_timeout, push.linger = 20, 600, 1000
            push.bind(address)
            push.send(b"before")
            time.sleep(0.8)
            push.send(b"after", zmq.NOBLOCK)
            until(lambda: len(arrived) == 2)

    with in_background(send):
        for piece in ZmqSource(address, "bytes", timeout=PATIENCE):
            arrived.append(piece)
            time.sleep(busy_seconds * (piece == b"before"))
        assert arrived == [b"before", b"after"]


@pytest.mark.parametrize("kind", [zmq.PUSH, zmq.XPUB])
@pytest.mark.parametrize("bind", [False, True])
@pytest.mark.parametrize("place", ["ipc://peer", "tcp://127.0.0.1:PORT", "tcp://[::1]:PORT"])
def test_a_libzmq_sender_is_heard_in_any_arrangement_and_again_after_a_restart(folder, kind, bind, place):
    if "::1" in place and not has_ipv6_loopback():
        pytest.skip("this system has no IPv6 loopback")
    address = place.replace("PORT", free_address().rpartition(":")[2])
    with contextlib.closing(ZmqInput(address, Watch(PATIENCE), bind=bind, sub=kind == zmq.XPUB)) as source:
        for seed in range(2):
            messages = [random_bytes(size, seed) for size in (0, 1, 255, 256, 70_000)]
            with sending(messages, address, bind=not bind, kind=kind):
                assert [source.read() for _ in messages] == messages
        assert source.dropped == 0


@pytest.mark.parametrize(("kind", "bind"), [(zmq.PUSH, False), (zmq.PUSH, True), (zmq.XPUB, False)])
def test_a_sender_in_this_process_is_heard(kind, bind):
    address = f"inproc://sender-{kind}-{bind}"
    source = ZmqInput(address, Watch(PATIENCE), bind=bind, sub=kind == zmq.XPUB)
    with contextlib.closing(source), zmq.Context.instance().socket(kind) as sender:
        (sender.connect if bind else sender.bind)(address)
        while kind == zmq.XPUB and not sender.poll(10):
            source.poll(0)
        sender.send(b"hello")
        assert source.read() == b"hello"


def test_a_sender_that_is_still_shaking_hands_is_waited_for(folder):
    source = ZmqInput("ipc://in", Watch(PATIENCE), bind=True)
    source.ends_with_peer = True
    with contextlib.closing(source), socket.socket(socket.AF_UNIX) as late:
        late.connect("in")
        with sending([b"first"], "ipc://in", bind=False):
            assert source.read() == b"first"
        assert source.read(time.monotonic() + 0.2) is None
        late.sendall(zmtp.GREETING + zmtp.ready("PUSH") + b"\0\4late")
        assert source.read() == b"late"


@pytest.mark.parametrize("flags", ["", "--output-format s8", "--pub"])
def test_rx_follows_one_sender_after_another(cli, start, flags):
    cli("tx --test-bits 8 -o signal", 0)
    theirs = flags.replace("output", "input").replace("pub", "sub")
    rx = start(f"rx -q --follow -i ipc://a {theirs} -o copy --report rx.jsonl --interval 0.05")
    until(lambda: Path("rx.jsonl").exists() and Path("rx.jsonl").read_text())
    for count, word in enumerate((b"first", b"other"), 1):
        Path("file").write_bytes(word)
        cli(f"tx -i file -o ipc://a {flags} --timeout {PATIENCE}", 0)
        until(lambda count=count: Path("copy").stat().st_size == 5 * count)
    assert Path("copy").read_bytes() == b"firstother" and rx.poll() is None and "repeated" not in rx.err
