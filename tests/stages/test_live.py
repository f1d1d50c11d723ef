"""Late joiners, slow readers, and rates while a peer starts."""

import os
import sys
import time
from pathlib import Path

import pytest

from bmst_stream import Code
from bmst_stream.link.layout import Layout
from bmst_stream.stages.stage import Meter
from bmst_stream.transport.backlog import unread_in_pipe
from bmst_stream.transport.files import FileOutput
from tests.support.peers import in_background
from tests.support.running import last_report, messages_in, random_bytes, save_messages, until

LAYOUT = Layout(Code())
DATA = random_bytes(3 * LAYOUT.frame_bytes)


def test_gaps_can_be_skipped_and_a_late_joiner_is_told_so(cli):
    Path("file").write_bytes(DATA)
    cli("tx -i file -o signal", 0)
    messages = messages_in("signal")
    save_messages("late", messages[2:7] + messages[8:])
    assert cli("rx -i late -o zeros", 1).err.count("--gaps skip") == 1
    assert "--gaps" not in cli("rx -i late -o skipped --gaps SKIP --report rx.jsonl", 1).err
    kept = bytearray(DATA)
    for start, end in reversed(ranges := last_report("rx.jsonl")["lost_ranges"]):
        del kept[start:end]
    assert len(ranges) == 2 and Path("skipped").read_bytes() == kept
    assert len(Path("zeros").read_bytes()) == len(DATA)


def test_follow_outlasts_the_writers_of_a_named_pipe(cli):
    cli("tx --test-bits 80 --output-format s8 -o samples", 0)
    os.mkfifo("pipe")

    def write_twice():
        Path("pipe").write_bytes(Path("samples").read_bytes())
        until(lambda: Path("copy").exists() and Path("copy").stat().st_size)
        time.sleep(0.1)
        Path("pipe").write_bytes(Path("samples").read_bytes())

    with in_background(write_twice):
        cli("rx --follow --input-format s8 -i pipe -o copy --timeout 1.5", 0)
    assert Path("copy").stat().st_size == 20


def test_no_frame_is_ended_early_while_the_reader_is_behind(cli):
    cli("tx --test-bits 8 -o signal", 0)
    (source, feeder), (radio, sink) = os.pipe(), os.pipe()
    queues = []

    def trickle_into_a_slow_radio():
        with open(feeder, "wb", buffering=0) as feed:
            feed.write(b"first")
            until(lambda: unread_in_pipe(radio))
            for _ in range(40):
                feed.write(b"more")
                os.read(radio, 50)
                queues.append(unread_in_pipe(radio))
                time.sleep(0.01)

    with in_background(trickle_into_a_slow_radio):
        line = f"tx -i /dev/fd/{source} -o /dev/fd/{sink} --output-format packed --max-latency 10 --report tx.jsonl"
        said = cli(line, 0).err
    for descriptor in (source, radio, sink):
        os.close(descriptor)
    assert max(queues) < LAYOUT.symbols(1) // 8 and last_report("tx.jsonl")["frames_ended_early"] == 1
    assert said.count("--max-latency cannot be held") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux sizes its pipes")
@pytest.mark.parametrize(("seconds", "widened"), [(0.001, True), (1.0, False)])
def test_only_a_fast_reader_gets_a_long_queue(monkeypatch, seconds, widened):
    import fcntl

    reading, writing = os.pipe()
    clock = iter(range(1000))
    monkeypatch.setattr(time, "monotonic", lambda: seconds * next(clock))
    output = FileOutput(f"/dev/fd/{writing}")
    for _ in range(40):
        output.write(bytes(1 << 15))
        os.read(reading, 1 << 15)
    assert (fcntl.fcntl(reading, fcntl.F_GETPIPE_SZ) > 1 << 16) == widened
    output.close(), os.close(reading), os.close(writing)


@pytest.mark.parametrize(
    ("steps", "mbps"),
    [
        ([0.001] * 20 + [12] + [0.001] * 20 + [9] + [0.01] * 500, 10),
        ([5] * 10, 0.02),
        ([0.01] * 51 + [2] + [0.01] * 50, 10.1 / 3),
    ],
    ids=["two peers start", "a slow reader", "a pause halfway"],
)
def test_the_rate_leaves_out_only_the_wait_for_a_starting_peer(steps, mbps):
    now = 0
    meter = Meter(lambda: now)
    for step in steps:
        now += step
        meter.add(100_000)
    assert meter.mbps == pytest.approx(mbps)
