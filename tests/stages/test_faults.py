import subprocess
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code
from bmst_stream.link.layout import Layout
from bmst_stream.link.prbs import Prbs
from tests.support.running import last_report, messages_in

FRAME, LAYER = Layout(Code()).frame_symbols, Code().n
DATA = Prbs().take(500_000)


@pytest.fixture
def channel(cli):
    cli("tx --test-bits 4e6 -o signal", 0)
    return lambda flags: cli(f"channel --seed 1 -i signal -o noisy {flags} --report channel.jsonl", 0)


def test_one_burst_is_erased_in_each_stretch(channel):
    channel("--ebn0 2 --erase-every 100k --erase-length 500 --output-format f32")
    erased = np.fromfile("noisy", np.float32)[:8_000_000].reshape(-1, 100_000) == 0
    assert set(erased.sum(axis=1)) <= {500, 501}
    assert len(set(erased.argmax(axis=1))) > 70


def test_fading_is_rayleigh_and_holds_for_a_block(channel):
    channel("--esn0 90 --fading-block 100 --output-format f32")
    gains = np.abs(np.fromfile("noisy", np.float32)[:8_000_000]).reshape(-1, 100)
    assert gains.std(axis=1).max() < 1e-3
    power = gains[:, 0] ** 2
    assert (power.mean(), np.mean(power < 0.1)) == pytest.approx((1, 1 - np.exp(-0.1)), rel=0.05)


def test_dropped_messages_are_counted_at_both_ends(cli, channel):
    channel("--ebn0 3 --drop 0.05")
    dropped = last_report("channel.jsonl")["messages_dropped"]
    assert dropped == len(messages_in("signal")) - len(messages_in("noisy")) > 0
    assert messages_in("noisy")[0]["channel"]["drop"] == 0.05
    assert "a gap in the input" in cli("rx -i noisy -o copy --report rx.jsonl", 1).err
    report, copy = last_report("rx.jsonl"), bytearray(Path("copy").read_bytes())
    assert 0 < report["gaps"] <= dropped
    for first, end in report["lost_ranges"]:
        copy[first:end] = DATA[first:end]
    assert copy == DATA[: len(copy)] and report["layers_lost"] < report["layers"] / 2


def test_rescue_is_on_for_files_and_mends_an_erased_layer_in_each_frame(cli, channel, start):
    channel(f"--ebn0 2 --erase-every {FRAME} --erase-length {LAYER}")
    cli("rx -i noisy -o by-path", 0)
    with open("noisy", "rb") as file:
        assert start("rx -o redirected", stdin=file).outcome().status == 0
    assert Path("by-path").read_bytes() == Path("redirected").read_bytes() == DATA
    cli("rx --no-rescue -i noisy -o copy", 1)
    for flag, status in (("", 1), ("--rescue", 0)):
        with subprocess.Popen(["cat", "noisy"], stdout=subprocess.PIPE) as cat:
            cli(f"rx {flag} -i /dev/fd/{cat.stdout.fileno()} -o copy", status)
