import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from bmst_stream.link.prbs import Prbs
from tests.support.running import last_report, messages_in, random_bytes, read_exactly, save_messages, until

DATA = Prbs().take(100_000)
READERS = ["channel --ebn0 3 -o out", "rx -o out", "ber"]


@pytest.fixture
def signal_file(cli):
    cli("tx --test-bits 800000 -o signal", 0)
    return Path("signal")


@pytest.mark.parametrize("stage", [*READERS, "rx --input-format f32 -o out"])
@pytest.mark.parametrize(("path", "cause"), [("empty", "is empty"), ("absent", "No such file"), (".", "directory")])
def test_no_input(cli, stage, path, cause):
    Path("empty").touch()
    assert cli(f"{stage} -i {path}").refused(cause)


@pytest.mark.parametrize("stage", READERS)
@pytest.mark.parametrize("data", [b"hi\n", b"some text\n" * 999, random_bytes(300_000)], ids=len)
def test_foreign_input_is_refused_and_destroys_nothing(cli, stage, data):
    Path("foreign").write_bytes(data)
    Path("out").write_text("precious")
    assert cli(f"{stage} -i foreign").refused("no PRBS-31" if stage == "ber" else "not a bmst-stream message")
    assert Path("out").read_text() == "precious"


def test_endless_foreign_input_is_refused(cli):
    assert cli("rx -i /dev/zero -o out").refused("not a bmst-stream message")


def test_foreign_input_on_an_open_pipe_is_refused(cli):
    reading, writing = os.pipe()
    with open(reading, "rb"), open(writing, "wb", buffering=0) as pipe:
        pipe.write(b"this is no signal\n")
        assert cli(f"rx -i /dev/fd/{reading} -o out").refused("not a bmst-stream message")


def test_stages_in_the_wrong_order(cli, signal_file):
    cli("rx -i signal -o layers --output-format msgpack", 0)
    assert cli("ber -i signal").refused("needs rx first")
    assert cli("rx -i layers -o out").refused("already decoded")
    assert cli("channel --ebn0 1 -i layers -o out").refused("already decoded")
    assert cli("rx --input-format s8 -i signal -o out").refused("drop --input-format")
    assert cli("rx --memory 3 -i signal -o out").refused("another code")


@pytest.mark.parametrize("kept", [0.1, 0.5, 0.999])
def test_all_that_can_be_decoded_of_a_cut_input_is_written(cli, signal_file, kept):
    cli("channel --ebn0 3 --seed 1 -i signal -o noisy", 0)
    os.truncate("noisy", int(kept * os.path.getsize("noisy")))
    assert "cut short" in cli("rx -i noisy -o copy", 1).err
    safe = int(kept * len(DATA)) - 1500
    assert Path("copy").read_bytes()[:safe] == DATA[:safe]


def test_a_cut_passes_through_the_channel(cli, signal_file):
    os.truncate("signal", 50_000)
    assert "cut short" in cli("channel --ebn0 3 -i signal -o noisy", 1).err
    cli("rx -i noisy -o copy", 1)
    os.truncate("signal", 30)
    assert cli("rx -i signal -o copy").refused("cut short")


def test_damage_in_the_middle_costs_only_its_frame(cli, signal_file):
    data = signal_file.read_bytes()
    signal_file.write_bytes(data[:20_000] + random_bytes(30_000) + data[50_000:])
    assert "refused a message" in cli("rx -i signal -o copy --report rx.jsonl", 1).err
    assert Path("copy").read_bytes()[75_000:] == DATA[75_000:]
    assert last_report("rx.jsonl")["messages_refused"] == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx --order 0", "order"),
        ("tx --order 1e12", "order"),
        ("tx --order 64", "128"),
        ("tx --basic 'R[2,3]'", "R[2,3]"),
        ("tx --preset nonsense", "unknown preset"),
        ("tx --test-bits -5", "--test-bits"),
        ("tx --test-bits 8 -i signal", "one or the other"),
        ("tx --rate 0", "--rate"),
        ("tx --rate 1e-9", "--rate"),
        ("tx --max-latency nan", "--max-latency"),
        ("tx --output-format mp3", "--output-format"),
        ("tx --input-format bits -i signal", "other than 0 and 1"),
        ("tx --pub", "ZeroMQ address"),
        ("channel", "--ebn0"),
        ("channel --ebn0 1 --esn0 1", "either"),
        ("channel --ebn0 inf", "--ebn0"),
        ("channel --ebn0 1 --erase-length 5", "together"),
        ("channel --ebn0 1 --erase-length 5 --erase-every 4", "does not fit"),
        ("channel --ebn0 1 --drop 2", "--drop"),
        ("rx --delay 1e9 -i signal", "delay"),
        ("rx --decoder best", "--decoder"),
        ("rx -i ''", "empty"),
    ],
)
def test_impossible_parameters(cli, signal_file, line, cause):
    assert cli(f"{line} -o out").refused(cause)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m["code"].update(order=10**9), "order"),
        (lambda m: m["code"].update(basic="\x1b[31m"), "cannot be used"),
        (lambda m: m.update(count=10**12), "beyond the limit"),
        (lambda m: m.update(data=bytes(9 << 20)), "beyond the limit"),
        (lambda m: m.update(bmst=2), "version 2"),
    ],
)
def test_messages_beyond_the_limits(cli, signal_file, change, cause):
    messages = messages_in("signal")
    change(messages[0])
    save_messages("signal", messages)
    outcome = cli("rx -i signal -o out")
    assert outcome.refused(cause) and "\x1b" not in outcome.err


@pytest.mark.parametrize("line", ["tx -i signal -o link", "rx -i signal -o ./signal", "ber -i signal --report link"])
def test_the_output_may_not_be_the_input(cli, signal_file, line):
    os.symlink("signal", "link")
    before = signal_file.read_bytes()
    assert cli(line).refused("same file as the input")
    assert signal_file.read_bytes() == before


def test_nor_may_it_by_redirection(start):
    Path("file").write_bytes(DATA)
    with open("file", "rb") as source, open("file", "ab") as sink:
        assert start("tx", stdin=source, stdout=sink).outcome().refused("same file as the input")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("line", ["tx -o", "channel --ebn0 3 -o", "rx -o", "rx -o out --report"])
def test_a_full_disk(cli, signal_file, line):
    assert cli(f"{line} /dev/full -i signal").refused("/dev/full: No space left")


@pytest.mark.parametrize("through_channel", [False, True])
def test_nan_is_an_erasure_and_infinity_is_sure(cli, through_channel):
    cli("tx --test-bits 800000 --output-format f32 -o clean", 0)
    symbols = np.fromfile("clean", np.float32)
    symbols[::13], symbols[1::101], symbols[2::103] = np.nan, symbols[1::101] * np.inf, symbols[2::103] * 1e38
    symbols.tofile("odd")
    if through_channel:
        assert not cli("channel -q --ebn0 4 --seed 1 --input-format f32 -i odd -o noisy", 0).err
    assert not cli("rx -q -o copy " + ("-i noisy" if through_channel else "--input-format f32 -i odd"), 0).err
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize("line", ["tx --test-bits 1e15", "tx --max-latency 1"])
def test_a_reader_that_closes_ends_a_busy_or_an_idle_stage(start, line):
    tx = start(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    tx.stdin.write(b"x")
    read_exactly(tx.stdout, 10)
    tx.stdout.close()
    assert tx.outcome().status == 1 and "closed" in tx.err


@pytest.mark.parametrize("line", ["ber", "tx --test-bits 1e15"], ids=["waiting to read", "waiting to write"])
def test_ctrl_c_ends_a_stage_and_its_report(start, line):
    stage = start(f"{line} --report report.jsonl --interval 1e-6", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    until(lambda: last_report("report.jsonl"))
    stage.send_signal(signal.SIGINT)
    assert stage.outcome().status == 130
    assert last_report("report.jsonl")["problems"] == ["interrupted"]
