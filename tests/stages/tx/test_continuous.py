import contextlib
import os
import socket
import time
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Receiver
from bmst_stream.link.layout import Layout
from bmst_stream.transport.backlog import unread_in_pipe
from tests.support.peers import in_background
from tests.support.running import free_udp_port, last_report, messages_in, random_bytes, until

CODE = Code()
LAYOUT = Layout(CODE)
PIECES = [random_bytes(size, size) for size in (5, 180, 3000, 1)]


@contextlib.contextmanager
def typing(pieces, pause):
    """The path of a pipe that gets these pieces one by one, once tx has begun to send."""
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb", buffering=0) as pipe:
            until(lambda: os.path.exists("signal") and os.path.getsize("signal"))
            for piece in pieces:
                pipe.write(piece)
                time.sleep(pause)

    with in_background(feed):
        yield f"/dev/fd/{reading}"
    os.close(reading)


@contextlib.contextmanager
def radio(listen):
    """The path of a pipe, whose other end `listen` gets."""
    reading, writing = os.pipe()
    with open(reading, "rb", buffering=0) as pipe, in_background(listen, pipe):
        try:
            yield f"/dev/fd/{writing}"
        finally:
            os.close(writing)


@pytest.mark.parametrize("modem", ["", "--modulation qpsk --symbol-rate 250k --sample-rate 500k"])
@pytest.mark.parametrize("spread", [0, 8])
def test_fill_stands_in_the_pauses_and_never_reaches_the_output(cli, modem, spread):
    with typing(PIECES, 0.06) as keyboard:
        flags = f"--spread {spread} {modem} --max-latency 5 --report tx.jsonl"
        cli(f"tx --continuous --rate 500k -i {keyboard} -o signal {flags}", 0)
    cli("channel --ebn0 3 --seed 1 -i signal -o noisy", 0)
    cli("rx -i noisy -o copy --report rx.jsonl", 0)
    assert Path("copy").read_bytes() == b"".join(PIECES)
    sent = last_report("tx.jsonl")
    assert sent["frames_ended_early"] == 0 and sent["symbols"] > 70 * CODE.n


def test_layers_are_due_at_the_rate_be_they_data_or_fill(cli):
    with typing(PIECES, 0.05) as keyboard:
        cli(f"tx --continuous --rate 5M -i {keyboard} -o signal", 0)
    ended = time.monotonic_ns()
    due = np.array([time for message in messages_in("signal") for time in message["due"]][:-1])
    assert np.diff(due) * 5e6 / 8e9 == pytest.approx(LAYOUT.frame_bytes / CODE.length, abs=1)
    assert len(due) > CODE.length and due[-1] <= ended


def test_a_long_stall_is_not_made_up_with_fill(cli):
    keyboard, typist = os.pipe()

    def listen_late(pipe):
        pipe.read(1)
        time.sleep(1.5)
        while last_report("tx.jsonl").get("symbols", 0) < 150 * CODE.n:
            pipe.read(1 << 16)
        os.close(typist)
        pipe.readall()

    with radio(listen_late) as air:
        flags = "--output-format bits --report tx.jsonl --interval 0.001"
        assert "behind --rate" in cli(f"tx --continuous --rate 500k -i /dev/fd/{keyboard} -o {air} {flags}", 0).err
    os.close(keyboard)
    report = last_report("tx.jsonl")
    assert report["symbols"] * LAYOUT.rate / 500e3 < report["elapsed_s"] - 0.7


def test_a_slow_radio_sets_the_pace_and_a_line_follows_within_a_window(cli):
    (keyboard, typist), layers_waited = os.pipe(), []

    def listen(pipe):
        receiver = Receiver(CODE)

        def hear():
            time.sleep(0.012)
            return b"".join(layer.data for layer in receiver.process(np.frombuffer(pipe.read(CODE.n), np.uint8)))

        for _ in range(30):
            assert not hear()
        os.write(typist, b"a line")
        layers_waited.extend(iter(hear, b"a line"))
        os.close(typist)
        pipe.readall()

    with radio(listen) as air:
        cli(f"tx --continuous -i /dev/fd/{keyboard} --output-format bits -o {air}", 0)
    os.close(keyboard)
    assert 0 < len(layers_waited) <= CODE.default_delay + 1


def test_datagrams_do_not_pile_up_in_the_pipe_to_a_slow_radio(cli):
    port, queues = free_udp_port(), []

    def listen(pipe):
        until(lambda: last_report("tx.jsonl"))
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for _ in range(100):
                sender.sendto(bytes(600), ("127.0.0.1", port))  # three times what the radio takes
                pipe.read(CODE.n // 8)
                queues.append(unread_in_pipe(pipe.fileno()))
                time.sleep(0.01)
        pipe.readall()

    with radio(listen) as air:
        flags = "--output-format packed --timeout 0.5 --report tx.jsonl --interval 0.02"
        cli(f"tx -i udp://127.0.0.1:{port} -o {air} {flags}", 1)
    assert max(queues) < 20_000 and last_report("tx.jsonl")["packets_dropped"]


def test_a_file_without_a_rate_is_not_swamped(cli):
    with typing([b"data"], 0.3) as keyboard:
        began = time.monotonic()
        assert cli(f"tx --continuous -i {keyboard} -o signal --report tx.jsonl", 0).err.count("give --rate") == 1
    assert last_report("tx.jsonl")["symbols"] / CODE.n < 20 + 100 * (time.monotonic() - began)
    cli("rx -i signal -o copy", 0)
    assert Path("copy").read_bytes() == b"data"


@pytest.mark.parametrize("flags", ["", "--rate 50M", "--order 256 --memory 4 --length 1 --rate 5M"])
def test_input_that_is_there_is_sent_without_fill(cli, flags):
    Path("file").write_bytes(data := random_bytes(2000 if "--order" in flags else 200_000))
    for name, mode in (("burst", ""), ("signal", "--continuous")):
        cli(f"tx -i file -o {name} {mode} {flags} --report {name}.jsonl", 0)
    assert last_report("signal.jsonl")["symbols"] <= 1.01 * last_report("burst.jsonl")["symbols"]
    cli("rx -i signal -o copy", 0)
    assert Path("copy").read_bytes() == data
