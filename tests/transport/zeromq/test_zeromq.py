import itertools
import os
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgpack
import pytest
import zmq

from bmst_stream import Code
from bmst_stream.cli.main import run
from bmst_stream.formats.samples import FORMATS
from bmst_stream.link.layout import Layout
from bmst_stream.link.prbs import Prbs
from bmst_stream.transport.addresses import Address, parse_address
from bmst_stream.transport.zeromq import connection
from tests.support.running import PATIENCE, free_address, last_report, messages_in, peak_megabytes, random_bytes, until

FRAME_BITS = 8 * Layout(Code()).frame_bytes
REPORTING = "--interval 0.05 --report"


def bits_at(name):
    report = last_report(name)
    return report.get("bits", report.get("payload_bits", 0))


def wait_for_more(name, bits=3 * FRAME_BITS):
    goal = bits_at(name) + bits
    until(lambda: bits_at(name) > goal)


@pytest.mark.parametrize("order", list(itertools.permutations(["tx", "channel", "rx"])), ids="-".join)
def test_a_file_arrives_whatever_the_start_order(start, order):
    Path("file").write_bytes(data := random_bytes(20_000_000 if order == ("tx", "channel", "rx") else 1_000_000))
    first, second = (free_address(), "ipc://second") if order[0] < order[1] else ("ipc://first", free_address())
    sides = ("--connect-output", "--bind-input") if order[1] < order[2] else ("", "")
    lines = {
        "tx": f"tx -i file -o {first} {sides[0]}",
        "channel": f"channel --ebn0 1.5 --seed 1 -i {first} {sides[1]} -o {second}",
        "rx": f"rx -i {second} -o copy",
    }
    stages = []
    for name in order:
        stages.append(start(f"{lines[name]} {REPORTING} {name}.jsonl"))
        until(lambda name=name: last_report(f"{name}.jsonl"))
    assert [stage.outcome().status for stage in stages] == [0, 0, 0]
    assert Path("copy").read_bytes() == data
    assert not {"first", "second"} & set(os.listdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_paused_last_stage_holds_the_others_and_loses_nothing(start):
    stages = [
        start(f"tx --test-bits 2e8 -o ipc://a {REPORTING} tx.jsonl"),
        start("channel --ebn0 2 --seed 1 -i ipc://a -o ipc://b"),
        start("rx -i ipc://b -o ipc://c"),
        start(f"ber -i ipc://c {REPORTING} ber.jsonl"),
    ]
    wait_for_more("ber.jsonl")
    stages[-1].send_signal(signal.SIGSTOP)
    before = [peak_megabytes(stage) for stage in stages]
    until(lambda: all("to go on" in stage.err for stage in stages[:3]))
    assert bits_at("tx.jsonl") < 1e8
    assert max(peak_megabytes(stage) - size for stage, size in zip(stages, before, strict=True)) < 16
    stages[-1].send_signal(signal.SIGCONT)
    assert [stage.outcome().status for stage in stages] == [0, 0, 0, 0]
    report = last_report("ber.jsonl")
    assert (report["bits"], report["bit_errors"], report["bits_lost"]) == (2e8, 0, 0)
    assert report["latency_ms"]["max"] > 2000


def test_the_end_of_a_stream_waits_for_a_slow_reader(cli, peer):
    pull = peer(zmq.PULL, queue=1)

    def read_slowly():
        while not (message := msgpack.unpackb(pull.recv()))["end"]:
            time.sleep(0.05)
        return message["position"]

    with ThreadPoolExecutor() as pool:
        reading = pool.submit(read_slowly)
        cli("tx --test-bits 1e6 -o ipc://peer --connect-output --report tx.jsonl", 0)
        assert reading.result() == last_report("tx.jsonl")["symbols"]


def test_each_stage_can_be_killed_and_restarted(start):
    lines = {
        "tx": "tx --test-bits 1e12 --rate 10M -o ipc://a",
        "channel": f"channel --ebn0 2 --seed 1 -i ipc://a -o {(middle := free_address())}",
        "rx": f"rx -i {middle} -o ipc://c {REPORTING} rx.jsonl",
    }
    stages = {name: start(line) for name, line in lines.items()}
    ber = start(f"ber -i ipc://c {REPORTING} ber.jsonl")
    wait_for_more("ber.jsonl")
    for name in ("channel", "rx"):
        before = last_report("ber.jsonl")
        stages[name].send_signal(signal.SIGSTOP)
        time.sleep(0.05)  # so that it dies with messages on their way to it
        stages[name].kill()
        stages[name].wait()
        stages[name] = start(lines[name])
        until(lambda before=before: last_report("ber.jsonl")["gaps"] > before["gaps"])
        wait_for_more("ber.jsonl")
        assert "a gap in the input" in stages["rx"].err
        assert 0 < last_report("ber.jsonl")["bits_lost"] - before["bits_lost"] < 8 * FRAME_BITS
        assert last_report("ber.jsonl")["streams"] == 1
    before = last_report("ber.jsonl")
    stages["tx"].kill()
    stages["tx"].wait()
    stages["tx"] = start("tx --test-bits 2e6 -o ipc://a")
    assert [stage.outcome().status for stage in (*stages.values(), ber)] == [0, 1, 1, 0]
    assert all("a new stream begins" in stage.err for stage in (stages["rx"], ber))
    after = last_report("ber.jsonl")
    assert (after["streams"], after["slips"], after["bits_lost"]) == (2, 0, before["bits_lost"])
    assert after["bits"] >= before["bits"] + 2e6 and after["bit_errors"] - before["bit_errors"] < 10_000


def test_a_late_listener_starts_at_the_next_frame(cli, start):
    cli("tx --test-bits 8 -o signal", 0)
    cli("rx -i signal -o copy", 0)  # so that the listener needs no time to start
    tx = start(f"tx --test-bits 1e7 --rate 3M --pub --output-key news -o ipc://a {REPORTING} tx.jsonl")
    wait_for_more("tx.jsonl", FRAME_BITS // 2)
    said = cli("rx --sub --input-key news -i ipc://a -o copy --report rx.jsonl", 1).err
    (first, end), copy = last_report("rx.jsonl")["lost_ranges"][0], Path("copy").read_bytes()
    joined = int(said.partition("a gap in the input: symbols 0 to ")[2].split()[0])
    assert (first, end) == (0, -(-joined // Layout(Code()).frame_symbols) * FRAME_BITS // 8)
    assert copy[end : end + 1000] == Prbs(8 * end).take(1000) and len(copy) == 1_250_000
    assert tx.outcome().status == 0


@pytest.mark.parametrize(("line", "awaited"), [("rx -o out -i", "a sender"), ("tx --test-bits 8 -o", "a reader")])
def test_a_peer_that_never_comes(cli, line, awaited):
    assert cli(f"{line} ipc://nobody --timeout 0.1").refused(f"timed out after 0.1 s waiting for {awaited}")


def test_ctrl_c_ends_a_wait_that_was_announced(start):
    stages = [start("ber -i ipc://nobody"), start("tx --test-bits 8 -o ipc://unheard")]
    for stage in stages:
        until(lambda stage=stage: "waiting for a" in stage.err)
        stage.send_signal(signal.SIGINT)
        assert stage.outcome().status == 130
    assert "unheard" not in os.listdir()


def feed(cli, push, frames, line, status):
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(lambda: [push.send(frame) for frame in frames])
        outcome = cli(f"{line} -i ipc://peer", status)
        sending.result()
    return outcome


@pytest.fixture
def frames(cli):
    cli("tx --test-bits 2e6 -o signal", 0)
    return [msgpack.packb(message) for message in messages_in("signal")]


def test_a_peer_that_falls_silent(cli, peer, frames):
    assert "timed out" in feed(cli, peer(zmq.PUSH), frames[:5], "rx -o copy --timeout 1", 1).err
    assert Path("copy").read_bytes()[:35_000] == Prbs().take(35_000)


def test_garbage_and_repeats_are_skipped_and_counted(cli, peer, frames):
    oversized = msgpack.packb(msgpack.unpackb(frames[3]) | {"data": bytes(9 << 20)})
    junk = [
        b"",
        random_bytes(999),
        frames[3][:-1],
        frames[3] + b"x",
        oversized,
        msgpack.packb({"bmst": 1, "data": b""}),
    ]
    mixed = [b"first", *frames[:3], *junk, frames[2], frames[0], *frames[3:]]
    feed(cli, peer(zmq.PUSH), mixed, "rx -o copy --report rx.jsonl", 0)
    assert Path("copy").read_bytes() == Prbs().take(250_000)
    report = last_report("rx.jsonl")
    assert (report["messages_refused"], report["messages_repeated"], report["gaps"]) == (7, 2, 0)


def test_reordered_messages_cost_only_their_frame(cli, peer, frames):
    frames[2:4] = frames[3], frames[2]
    feed(cli, peer(zmq.PUSH), frames, "rx -o copy --report rx.jsonl", 1)
    assert Path("copy").read_bytes()[FRAME_BITS // 8 :] == Prbs(FRAME_BITS).take(250_000 - FRAME_BITS // 8)
    assert (last_report("rx.jsonl")["gaps"], last_report("rx.jsonl")["messages_repeated"]) == (1, 1)


def test_a_frame_too_large_to_read_does_not_end_the_input(cli, peer, frames):
    push = peer(zmq.PUSH)

    def send():
        push.send(bytes(17 << 20))
        until(lambda: last_report("rx.jsonl").get("messages_refused"))
        for frame in frames:
            push.send(frame)

    with ThreadPoolExecutor() as pool:
        pool.submit(send)
        assert "more than 16 MiB" in cli(f"rx -i ipc://peer -o copy --timeout 30 {REPORTING} rx.jsonl", 0).err


@pytest.mark.parametrize("form", FORMATS)
def test_raw_samples_end_by_themselves(folder, form):
    formats = f"--input-format {form} --output-format {form}"
    lines = [
        f"tx --test-bits 3e5 --output-format {form} -o ipc://a --output-tags",
        f"channel --ebn0 5 --seed 1 {formats} -i ipc://a -o ipc://b",
        f"rx --input-format {form} -i ipc://b -o ipc://c --output-format bytes",
        "ber -i ipc://c --report ber.jsonl",
    ]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, [f"{line} --timeout {PATIENCE}".split() for line in lines])) == [0, 0, 0, 0]
    assert (last_report("ber.jsonl")["bits"], last_report("ber.jsonl")["bit_errors"]) == (3e5, 0)


def test_another_clock_gives_no_latency(cli, peer, frames):
    cli("rx -i signal -o layers --output-format msgpack", 0)
    times = lambda m: {"clock": "elsewhere", "due": [5] * len(m["sizes"]), "waited": [1] * len(m["sizes"])}  # noqa: E731
    layers = [msgpack.packb(message | times(message)) for message in messages_in("layers")]
    outcome = feed(cli, peer(zmq.PUSH), layers, "ber --report ber.jsonl", 0)
    assert outcome.err.count("another clock") == 1
    assert "latency" not in outcome.out and "latency_ms" not in last_report("ber.jsonl")


@pytest.mark.parametrize(
    ("kind", "line", "advice"),
    [
        (zmq.PUB, "ber -i", "add --sub"),
        (zmq.PUSH, "ber --sub -i", "leave out --sub"),
        (zmq.SUB, "tx --test-bits 8 --connect-output -o", "add --pub"),
    ],
)
def test_the_wrong_socket_type_is_named(cli, peer, kind, line, advice):
    peer(kind)
    assert cli(f"{line} ipc://peer --timeout {PATIENCE}").refused(advice)


@pytest.mark.parametrize(
    "address",
    ["tcp://127.0.0.1", "tcp:/127.0.0.1:PORT", "tpc://127.0.0.1:PORT", "127.0.0.1:PORT", "tcp://127.0.0.1:99999"]
    + ["tcp://127.0.1:PORT", "ipc://", "ipc://no/such/folder", "ipc://" + "x" * 200, "inproc://a"],
)
@pytest.mark.parametrize("line", ["ber -i", "tx --test-bits 8 -o"])
def test_a_mistyped_address(cli, line, address):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = address.replace("PORT", str(server.getsockname()[1]))
        assert cli(f"{line} {address} --timeout 1").refused(address.removesuffix("a"))


def test_an_address_in_use(cli, peer):
    with socket.create_server(("127.0.0.1", 0)) as server:
        assert cli(f"tx --test-bits 8 -o tcp://localhost:{server.getsockname()[1]}").refused("already in use")
    peer(zmq.PUSH)
    assert cli("tx --test-bits 8 -o ipc://peer").refused("already in use")
    Path("document").write_text("precious")
    assert cli("tx --test-bits 8 -o ipc://document").refused("not a socket")
    assert Path("document").read_text() == "precious"


def test_binding_beyond_loopback_says_so_once(cli, monkeypatch):
    hosts = {"*": True, "0.0.0.0": True, "[::]": True, "127.0.0.1": False, "localhost": False, "[::1]": False}
    assert {host: parse_address(f"tcp://{host}:1", bind=True).exposed for host in hosts} == hosts
    line = f"tx --test-bits 8 -o {free_address()} --timeout 0.01"
    assert "authenticated" not in cli(line, 2).err
    # A test opens no port to the world, so loopback stands in for it.
    monkeypatch.setattr(connection, "parse_address", lambda text, bind: Address(text, text, host="0.0.0.0"))
    assert cli(line, 2).err.count("authenticated") == 1
