"""The flowgraphs as a user gets them: `bmst-stream gnuradio`, `grcc`, then the system's own Python."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bmst_stream import Code, Waveform
from bmst_stream.link.layout import Layout
from tests.blocks.needs_gnuradio import require_gnuradio

require_gnuradio()

import yaml  # noqa: E402

FLOWGRAPHS = Path(__file__).parents[2] / "flowgraphs"
SYSTEM_PYTHON = Path(sys.base_prefix, "bin", "python3")
LAYOUT = Layout(Code.preset("default"))
MODEM_EBN0_DB, RADIO_EBN0_DB = 1.1, 1.3  # docs/gnuradio.md


def call(*command, **options):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=240, **options)


def other_blocks():
    """A flowgraph of the blocks and settings that the examples leave out. It prints their reports."""
    code, byte = "dict(order=256, memory=4, length=20)", {"type": "byte"}
    bare = [
        ("bmst_prbs_source", {"bits": 25600}),
        ("blocks_unpack_k_bits_bb", {"k": 8}),
        ("bmst_encoder", {"code": code}),
        ("bmst_channel", {"ebn0_db": 6, "sender": "bare", "code": code, "llrs": True, "seed": 1}),
        ("bmst_decoder", {"code": code, "delay": 6}),
        ("blocks_pack_k_bits_bb", {"k": 8}),
        ("bmst_ber_sink", {}),
        ("blocks_message_debug", {}),
    ]
    packets = [
        ("bmst_prbs_source", {"bits": 8000}),
        ("blocks_stream_to_tagged_stream", {**byte, "packet_len": 100}),
        ("pdu_tagged_stream_to_pdu", byte),
        ("bmst_pdu_transmitter", {"code": code, "padding": 100, "spread": 3, "counted": True}),
        ("bmst_channel", {"ebn0_db": 3, "sender": "any", "seed": 1}),
        ("blocks_float_to_complex", {}),
        ("bmst_pdu_receiver", {"code": code, "type": "complex", "rescue": True, "spread": 3}),
        ("blocks_message_debug", {}),
    ]
    ports = {"blocks_message_debug": ("status", "print"), "bmst_pdu_transmitter": ("pdus", "pdus")}
    graph = yaml.safe_load((FLOWGRAPHS / "loopback.grc").read_text())
    graph["options"]["parameters"]["id"], graph["blocks"], graph["connections"] = "others", [], []
    for prefix, parts in (("bare", bare), ("packets", packets)):
        for index, (kind, settings) in enumerate(parts):
            name, settings = f"{prefix}{index}", {key: str(value) for key, value in settings.items()}
            graph["blocks"].append({"name": name, "id": kind, "parameters": settings, "states": {"state": "enabled"}})
            if index:
                out, into = ports.get(kind, ("0", "0"))
                graph["connections"].append([f"{prefix}{index - 1}", out, name, into])
    graph["blocks"].append(
        {"name": "sink", "id": "blocks_message_debug", "parameters": {}, "states": {"state": "enabled"}}
    )
    graph["connections"].append(["packets6", "pdus", "sink", "store"])
    return yaml.safe_dump(graph)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("GRC_", "XDG_"))}
    environment["HOME"] = str(home)
    (home / "others.grc").write_text(other_blocks())
    added = call(sys.executable, "-m", "bmst_stream", "gnuradio", env=environment)
    assert added.returncode == 0, added.stderr
    built = call("grcc", "-o", home, *FLOWGRAPHS.glob("*.grc"), home / "others.grc", env=environment)
    assert built.returncode == 0 and ".block.yml" not in built.stderr, built.stdout + built.stderr
    return home


def final_reports(output):
    return [dict(re.findall(r"\((\w+) \. ([^()]+)\)", line)) for line in output.splitlines() if "(final . #t)" in line]


def send(compiled, folder, size, ebn0_db, script="bmst_modem.py"):
    data = np.random.default_rng(size).bytes(size)
    (folder / "sent").write_bytes(data)
    line = f"--source sent --copy copy --ebn0 {ebn0_db}"
    answer = call(SYSTEM_PYTHON, compiled / script, *line.split(), cwd=folder)
    return answer, (folder / "copy").read_bytes() == data


def test_the_loopback_counts_every_bit(compiled):
    answer = call(SYSTEM_PYTHON, compiled / "bmst_loopback.py", "--bits", "2M")
    [report] = final_reports(answer.stdout)
    assert (answer.returncode, report["bits"], report["bit_errors"], report["bits_lost"]) == (0, "2000000", "0", "0")


def test_the_loopback_shows_a_channel_that_is_too_noisy(compiled):
    answer = call(SYSTEM_PYTHON, compiled / "bmst_loopback.py", "--bits", "1M", "--ebn0", "0.3")
    [report] = final_reports(answer.stdout)
    assert int(report["bit_errors"]) + int(report["bits_lost"]) > 10_000


@pytest.mark.parametrize("size", [0, 1, LAYOUT.layer_bytes + 1, 2 * LAYOUT.frame_bytes + 1000])
def test_the_modem_delivers_a_file_at_its_documented_level(compiled, tmp_path, size):
    answer, identical = send(compiled, tmp_path, size, MODEM_EBN0_DB)
    assert identical and answer.returncode == 0, answer.stderr
    if size > LAYOUT.frame_bytes:
        # The noise is as strong as claimed, and the loops cost little.
        assert MODEM_EBN0_DB - 0.2 < float(final_reports(answer.stdout)[0]["ebn0_db"]) < MODEM_EBN0_DB


def test_the_modem_fails_aloud(compiled, tmp_path):
    answer, identical = send(compiled, tmp_path, 10_000, 0.3)
    assert not identical and answer.returncode == 1 and answer.stderr.startswith("bmst_receiver: ")


def test_our_own_modem_delivers_a_file_through_gnuradios_channel_model(compiled, tmp_path):
    answer, identical = send(compiled, tmp_path, 3 * LAYOUT.frame_bytes, RADIO_EBN0_DB, "bmst_radio.py")
    assert identical and (answer.returncode, answer.stderr) == (0, "")
    # The noise is as strong as claimed, and the offsets are real.
    readings = dict(re.findall(r"\((mean_esn0_db|carrier_offset_hz|clock_offset_ppm) \. ([-.\de]+)\)", answer.stdout))
    esn0_db = RADIO_EBN0_DB + 10 * np.log10(Waveform(1, 4, "qpsk").payload_per_symbol(LAYOUT.rate))
    assert float(readings["mean_esn0_db"]) == pytest.approx(esn0_db, abs=0.12)
    assert float(readings["carrier_offset_hz"]) == pytest.approx(7500, abs=30)
    assert float(readings["clock_offset_ppm"]) == pytest.approx(50, abs=10)


def test_the_other_blocks_work_from_companion(compiled):
    answer = call(SYSTEM_PYTHON, compiled / "others.py")
    assert answer.returncode == 0 and not answer.stderr
    found = dict(re.findall(r"\((bits|bit_errors|pdus) \. (\d+)\)", answer.stdout))
    assert found == {"bits": "25600", "bit_errors": "0", "pdus": "10"}
