import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bmst_stream import Code, Waveform
from bmst_stream.cli.commands.latency.view import summary
from bmst_stream.link.layout import Layout
from tests.released.record import keys_of, recorded
from tests.support.running import until


def test_a_sweep_measures_what_is_held_and_says_what_is_not(cli):
    pytest.importorskip("matplotlib")
    outcome = cli("latency --rate 500k,50G --ebn0 2 --duration 1 --warmup 0.5 --seed 1 --json --plot plot.png", 0)
    lines = [json.loads(line) for line in outcome.out.splitlines()]
    held, swamped = (line for line in lines if line["final"])
    assert len(lines) > 4 and lines[-1] == swamped

    assert set(recorded("reports.json")["latency"]) <= set().union(*map(keys_of, lines))
    assert held["window_bits"] == 30720
    assert held["window_ms"] == pytest.approx(10 * 8 * Layout(Code()).layer_bytes / 500)
    assert (held["bit_errors"], held["bits_lost"]) == (0, 0) and 0 < held["bits"] < 750_000
    latency, waiting = held["latency_ms"], held["latency_parts_ms"]["waiting"]
    assert waiting["p50"] < latency["p50"] <= latency["p99"] <= latency["p99.9"] <= latency["max"]
    # Waiting is read off the source's timetable, so it does not depend on how busy the machine is.
    assert waiting["p50"] == pytest.approx(held["delay_layers_mean"] * held["window_ms"] / 10, rel=0.3)
    assert all(word in summary(held) for word in ("p99.9", "waiting for layers", "decoding", "transport", "30720"))

    assert not swamped["rate_held"] and swamped["latency_ms"]["p50"] > 400
    assert "not held" in outcome.err and "NOT held" in summary(swamped)
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_spread_and_the_modem_are_counted_and_the_symbol_rate_sets_the_pace(cli):
    signal = "--spread 16 --modulation qpsk --symbol-rate 500k --carrier-offset 60k --max-offset 70k"
    last = json.loads(cli(f"latency {signal} --ebn0 3 --duration 1.5 --warmup 0.2 --json", 0).out.splitlines()[-1])
    waveform = Waveform(500e3, 1e6, "qpsk")
    assert last["rate_mbps"] == pytest.approx(0.5 * waveform.payload_per_symbol(Layout(Code()).rate))
    assert last["window_bits"] == 3072 * (10 + 16) + last["modem_bits"]
    assert last["modem_bits"] == pytest.approx(2 * waveform.latency_symbols, rel=0.04)
    assert last["window_ms"] == pytest.approx(last["window_bits"] / 1000, rel=0.06)
    assert (last["bit_errors"], last["bits_lost"]) == (0, 0) and last["bits"] > 0
    assert 16 / 26 < last["latency_parts_ms"]["waiting"]["p50"] / last["window_ms"] < 1
    assert all(row in summary(last) for row in ("spread 16", "49152 coded bits", "together"))


def test_a_stage_that_dies_as_it_starts_is_an_error_not_a_hang(cli, monkeypatch, folder):
    (folder / "python").write_text("#!/bin/sh\necho 'No module named bmst_stream' >&2\nexit 1\n")
    (folder / "python").chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(folder / "python"))
    assert "failed: No module named" in cli("latency", 2).err


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_interrupt_leaves_no_process_and_no_socket(start, folder):
    os.mkdir("scratch")
    tool = start("latency --rate 500k --duration 600", env=os.environ | {"TMPDIR": str(folder / "scratch")})
    until(lambda: "latency now" in tool.err)
    listing = subprocess.run(["grep", "-ls", f"^PPid:\t{tool.pid}$", *Path("/proc").glob("*/status")], stdout=-1)
    children = listing.stdout.split()
    assert len(children) == 4 and os.listdir("scratch")
    tool.send_signal(signal.SIGTERM)
    assert tool.outcome().status == 130
    assert not any(map(os.path.exists, children)) and not os.listdir("scratch")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--rate 0", "--rate"), ("--rate 100", "longer --duration"), ("--delay 9999 --rate 1G", "delay")]
    + [("--rate 100k --spread 1000", "longer --duration"), ("--clock-offset 5", "modem")]
    + [("--plot plot.doc", "must end in .png"), ("--plot absent/plot.png", "cannot write")],
)
def test_impossible_runs(cli, flags, cause):
    if "--plot" in flags:
        pytest.importorskip("matplotlib")
    assert cli(f"latency {flags}").refused(cause)
