import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.link.layout import Layout
from bmst_stream.link.prbs import Prbs
from tests.support.running import (
    last_report,
    messages_in,
    peak_megabytes,
    pipeline,
    random_bytes,
    read_exactly,
    reports,
    until,
)

LAYOUT = Layout(Code())


def test_a_file_comes_through_pipes_unchanged(start):
    Path("file").write_bytes(data := random_bytes(1_000_001))
    with open("file", "rb") as source, open("copy", "wb") as copy:
        stages = pipeline(start, "tx", "channel --ebn0 1.5 --seed 1", "rx", stdin=source, stdout=copy)
    assert [stage.outcome().status for stage in stages] == [0, 0, 0]
    assert Path("copy").read_bytes() == data
    assert "0 of" in stages[2].err and "\x1b" not in stages[2].err


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_small_and_stays_so(start):
    lines = ("tx --test-bits 1e12", "channel --ebn0 1.5 --seed 1", "rx", "ber --report ber.jsonl --interval 0.05")
    stages = pipeline(start, *lines)
    peaks = []
    for bits in (3e7, 3e8):
        until(lambda bits=bits: last_report("ber.jsonl").get("bits", 0) > bits)
        peaks.append(np.array([peak_megabytes(stage) for stage in stages]))
    assert peaks[1].max() < 300
    assert (peaks[1] - peaks[0]).max() < 3
    assert last_report("ber.jsonl")["bit_errors"] == 0


@pytest.mark.parametrize("size", [0, 1, LAYOUT.layer_bytes - 8, LAYOUT.frame_bytes, 2 * LAYOUT.frame_bytes + 1])
def test_any_length_needs_no_channel(cli, size):
    Path("file").write_bytes(data := random_bytes(size))
    Path("copy").write_bytes(b"something older, and longer than a byte")
    cli("tx -i file -o signal", 0)
    cli("rx -i signal -o copy", 0)
    assert Path("copy").read_bytes() == data


@pytest.mark.parametrize("flags", ["--preset LOW-latency", "--basic 'spc[4,3]' --order 256 --memory 3 --code-seed 7"])
def test_later_stages_learn_the_code(cli, flags):
    cli(f"tx --test-bits 300001 {flags} -o signal", 0)
    cli("channel --ebn0 5 --seed 1 -i signal -o noisy", 0)
    cli("rx -i noisy -o copy", 0)
    assert Path("copy").read_bytes() == Prbs().take(37_501)


def test_every_stage_reports(cli):
    cli("tx --test-bits 4e6 -o signal --report tx.jsonl", 0)
    cli("channel --ebn0 1.5 --seed 2 -i signal -o noisy --report channel.jsonl", 0)
    cli("rx -i noisy -o copy --report rx.jsonl --interval 0.001", 0)
    summary = cli("ber -i copy --report ber.jsonl", 0).out
    tx, channel, rx, ber = (last_report(f"{name}.jsonl") for name in ("tx", "channel", "rx", "ber"))
    assert [report["final"] for report in reports("rx.jsonl")][-2:] == [False, True]
    assert tx["payload_bits"] == rx["payload_bits"] == ber["bits"] == 4_000_000
    assert channel["symbols"] == tx["symbols"] and channel["ebn0_db"] == 1.5
    assert rx["ebn0_db"] == pytest.approx(1.5, abs=0.15)
    assert (rx["layers_lost"], rx["lost_ranges"], rx["problems"]) == (0, [], [])
    assert 0 < rx["delay_layers_mean"] <= rx["delay_layers_max"] <= 9
    assert (ber["bit_errors"], ber["bits_lost"], ber["ber"]) == (0, 0, 0) and ber["throughput_mbps"] > 0
    assert "4 Mbit" in summary and "BER 0" in summary


@pytest.mark.parametrize(("flag", "rate"), [("--ebn0", LAYOUT.rate), ("--esn0", 1)])
@pytest.mark.parametrize("db", [-6, 1.5, 20])
def test_the_noise_is_what_was_asked_for(cli, flag, rate, db):
    cli("tx --test-bits 1e6 -o signal", 0)
    cli(f"channel {flag} {db} --seed 3 -i signal -o noisy", 0)
    cli("tx --test-bits 1e6 --output-format f32 -o clean", 0)
    kinds = {"f32": "<f4", "s16": "<i2", "s8": "i1"}
    noisy = [np.frombuffer(m["data"], kinds[m["format"]]) / m["unit"] for m in messages_in("noisy") if m["count"]]
    noise = np.concatenate(noisy) - np.fromfile("clean", "<f4")
    assert 10 * np.log10(0.5 / rate / noise.var()) == pytest.approx(db, abs=0.02)


def test_ber_counts_what_a_failing_link_does(cli):
    cli("tx --test-bits 3e6 -o signal", 0)
    cli("channel --ebn0 0.6 --seed 4 -i signal -o noisy", 0)
    assert "lost" in cli("rx --no-rescue -i noisy -o copy --report rx.jsonl", 1).err
    cli("rx --no-rescue -i noisy -o layers --output-format msgpack", 1)
    cli("ber -i copy --report plain.jsonl", 0)
    cli("ber -i layers --report layers.jsonl", 0)
    copy = np.fromfile("copy", np.uint8)
    wrong = copy ^ np.frombuffer(Prbs().take(len(copy)), np.uint8)
    plain, layers = last_report("plain.jsonl"), last_report("layers.jsonl")
    assert plain["bit_errors"] > 1000 and plain["bits"] + plain["bits_lost"] == 8 * len(copy)
    assert plain["bit_errors"] == pytest.approx(int(np.unpackbits(wrong[copy != 0]).sum()), rel=0.02)
    assert layers["bit_errors"] == pytest.approx(plain["bit_errors"], rel=0.01)
    assert "latency_ms" not in layers, "times in a file are stale"
    for first, end in last_report("rx.jsonl")["lost_ranges"]:
        wrong[first:end] = 0
    assert not wrong.any()


def test_streams_in_different_codes_follow_one_another(cli):
    for name, flags in (("a", ""), ("b", "--preset low-latency"), ("c", "--preset low-latency")):
        cli(f"tx --test-bits 80000 {flags} -o {name}", 0)
    Path("all").write_bytes(b"".join(Path(name).read_bytes() for name in "abc"))
    cli("channel --ebn0 3 --seed 1 -i all -o noisy", 0)
    assert "starts at byte 20000" in cli("rx -i noisy -o copy --report rx.jsonl", 0).err
    assert Path("copy").read_bytes() == 3 * Prbs().take(10_000)
    assert last_report("rx.jsonl")["payload_bits"] == 240_000


def test_payload_as_one_bit_a_byte(cli):
    np.unpackbits(np.frombuffer(Prbs().take(5000), np.uint8)).tofile("bits")
    cli("tx --input-format bits -i bits -o signal", 0)
    cli("rx --output-format bits -i signal -o copy", 0)
    assert Path("copy").read_bytes() == Path("bits").read_bytes()
    assert "40 kbit" in cli("ber --input-format bits -i copy", 0).out


def test_lines_come_out_while_the_pipe_stays_open(start):
    stages = pipeline(start, "tx", "channel --ebn0 3 --seed 1", "rx", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    for line in (b"hello\n", random_bytes(3000).hex().encode() + b"\n", b"goodbye\n"):
        stages[0].stdin.write(line)
        assert read_exactly(stages[-1].stdout, len(line)) == line
    stages[0].stdin.close()
    assert [stage.outcome().status for stage in stages] == [0, 0, 0]
