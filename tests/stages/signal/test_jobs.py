"""Several jobs write what one job writes, and judge their input as it does."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import zmq

from bmst_stream import Channel, Code, Transmitter
from bmst_stream.cores import core_count
from bmst_stream.link.layout import Layout
from bmst_stream.link.receive import parallel
from bmst_stream.stages import rx
from tests.support.peers import in_background
from tests.support.running import PATIENCE, last_report, random_bytes, until

CODE, FLAGS = Code(order=512, memory=4, length=20), "--order 512 --memory 4 --length 20"
LAYOUT = Layout(CODE)
DATA = random_bytes(12 * LAYOUT.frame_bytes)
VARYING = ("elapsed_s", "throughput_mbps", "ebn0_db", "esn0_db", "margin_db")


@pytest.fixture(autouse=True)
def jobs_used(monkeypatch):
    """Makes each frame a job's work, and lists how many jobs each receiver has."""
    used = []

    class Listed(rx.Receiver):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            used.append(self.jobs)

    monkeypatch.setattr(parallel, "STRETCH_SYMBOLS", 1)
    monkeypatch.setattr(rx, "Receiver", Listed)
    return used


def symbols(data=DATA):
    transmitter = Transmitter(CODE)
    return Channel(4, LAYOUT.rate, seed=1).process(np.append(transmitter.process(data), transmitter.flush()))


def outcome(cli, flags):
    status = cli(f"rx {flags} -o copy --report rx.jsonl").status
    report = {key: value for key, value in last_report("rx.jsonl").items() if key not in VARYING}
    return status, Path("copy").read_bytes(), report


def written():
    return Path("copy").read_bytes() if Path("copy").exists() else b""


@pytest.mark.parametrize("signal", ["", "--spread 4", "--modulation qpsk --symbol-rate 1k --sample-rate 2k"])
def test_the_output_is_that_of_one_job(cli, jobs_used, signal):
    Path("file").write_bytes(DATA)
    cli(f"tx {FLAGS} {signal} -i file -o sent", 0)
    cli("channel --ebn0 3 --seed 1 --erase-every 60k --erase-length 6k -i sent -o heard", 0)
    alone, together = (outcome(cli, f"-i heard --no-rescue --jobs {jobs}") for jobs in (1, 3))
    assert together == alone and jobs_used == [1, 3]
    assert 0 < alone[2]["layers_lost"] < alone[2]["layers"]


def test_a_file_uses_every_core_and_a_pipe_one(cli, jobs_used):
    cli("tx --test-bits 80 -o signal", 0)
    cli("rx -i signal -o copy", 0)
    source, sink = os.pipe()
    with open(source, "rb"):
        with open(sink, "wb") as pipe:
            pipe.write(Path("signal").read_bytes())
        cli(f"rx -i /dev/fd/{source} -o copy", 0)
    assert (jobs_used[0], jobs_used[-1]) == (core_count(), 1)
    assert cli("rx -i signal -o copy --jobs 0").refused("--jobs must be from 1")


@pytest.mark.parametrize(("streams_before", "into_next", "status"), [(1, 0, 1), (1, 15_000, 0), (0, 15_000, 0)])
def test_a_gap_is_judged_by_where_it_falls(cli, streams_before, into_next, status):
    """One between two streams may have held a third."""
    pytest.importorskip("sigmf")
    one = symbols()
    place = streams_before * len(one) + into_next
    np.delete(np.tile(one, 2), range(place, place + (50 if into_next else 0))).tofile("a.sigmf-data")
    captures = [{"core:sample_start": 0}, {"core:sample_start": place, "core:global_index": place + 50}]
    Path("a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "rf32_le"}, "captures": captures}))
    for jobs in (1, 3):
        assert outcome(cli, f"{FLAGS} -i a.sigmf-meta --jobs {jobs}")[:2] == (status, 2 * DATA)


def test_layers_come_out_while_a_pipe_pauses(cli):
    source, sink = os.pipe()
    first, rest = np.split(symbols(), [3 * LAYOUT.frame_symbols + 1000])

    def send_with_a_pause():
        with open(sink, "wb", buffering=0) as pipe:
            first.tofile(pipe)
            until(lambda: len(written()) >= 3 * LAYOUT.frame_bytes)
            rest.tofile(pipe)

    with open(source, "rb"), in_background(send_with_a_pause):
        cli(f"rx {FLAGS} --jobs 2 --input-format f32 -i /dev/fd/{source} -o copy", 0)
    assert written() == DATA


def test_a_raw_stream_s_end_is_seen_while_its_sender_stays(cli):
    with zmq.Context() as context, context.socket(zmq.PUSH) as push:
        push.linger, push.sndtimeo = 0, 1000 * PATIENCE
        push.bind("ipc://socket")
        with in_background(lambda: [push.send(piece) for piece in np.array_split(symbols(), 20)]):
            said = cli(f"rx {FLAGS} --jobs 2 --input-format f32 -i ipc://socket -o copy --timeout 20", 0)
    assert written() == DATA and "waiting for data" not in said.err
